import { inverse } from "ml-matrix";
import { InputError, JobError } from "../base/errors.ts";
import { Random } from "../base/random.ts";
import {
  innerProducts,
  length,
  orthonormalised,
  randomVector,
  removeComponents,
  scaled,
  transformed,
} from "../linalg/basis.ts";
import type { Basis } from "../linalg/basis.ts";
import { eigenvalues, magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { balancingScales, evenlyScaled } from "./even-scaling.ts";
import { apply, applyAll, applyTransposed, applyTransposedAll, sizeRatio, toColumns, type Sparse } from "./matrix.ts";
import type { ShiftedPencil } from "./residual-deflection.ts";
import { createPencilSolver, factorise, solved, solvedAll, type PencilSolver } from "./solver.ts";

/** Up to this size all eigenvalues are found, and so every unstable one, however fast. */
export const DENSE_LIMIT = 400;
const BLOCK = 3;
const SETTLED = 1e-6;
const MAX_SPREAD = 1e5;
const MAX_INVERSE_ITERATIONS = 200;

/** The factors of σ E − A, for a σ that is at least `shift` and no eigenvalue. */
export function shiftedPencil(A: Sparse, E: Sparse, shift: number): ShiftedPencil {
  const solver = createPencilSolver([A, E]);
  for (let tries = 0; tries < 20; tries++, shift *= 10) {
    const factors = solver.factor([-1, shift]);
    if (factors) return { factors, M: E, shift };
  }
  throw new InputError("The model's equations do not determine its unknowns. Look for a row or column of zeros.");
}

/**
 * The λ of A x = λ E x, from the smallest: all of them for a small pencil, and else about `count`.
 * @param roughly - a digit or two will do, which never fails, however close together they lie
 */
export function slowestEigenvalues(A: Sparse, E: Sparse, count: number, roughly = false): Complex[] {
  const factors = A.rows <= DENSE_LIMIT ? factorise(E) : undefined;
  const transposed = factors && toColumns(A).flatMap((column) => [...solved(factors, column)]);
  const found = transposed
    ? eigenvalues(Float64Array.from(transposed), A.rows)
    : nearOrigin(...evenlyScaled(A, E), count, roughly);
  return found.sort((a, b) => magnitude(a) - magnitude(b));
}

function nearOrigin(A: Sparse, E: Sparse, count: number, roughly: boolean): Complex[] {
  for (let attempt = 0, shift = 1e-12 * sizeRatio(A, E); ; attempt++) {
    const pencil = shiftedPencil(A, E, shift);
    const inverses = dominantEigenvalues(pencil, count, attempt < 4 ? MAX_SPREAD : Infinity, roughly);
    pencil.factors.release();
    if (typeof inverses === "number") shift = pencil.shift + inverses;
    else
      return inverses
        .map(({ re, im }) => ({ re: pencil.shift - re / (re * re + im * im), im: im / (re * re + im * im) }))
        .map((value, _, all) => (isLoneZero(value, all, pencil.shift) ? { re: 0, im: 0 } : value));
  }
}

/** Whether it cannot be told from zero, and is not one of a pair that rounding has split. */
function isLoneZero(value: Complex, all: readonly Complex[], shift: number): boolean {
  return (
    magnitude(value) < 100 * SETTLED * shift && all.every((other) => other === value || magnitude(other) > 1e-2 * shift)
  );
}

/** Block Arnoldi on (σ E − A)⁻¹ E. Where σ lies too close to an eigenvalue, it returns how much to add to σ. */
function dominantEigenvalues(
  { factors, M }: ShiftedPencil,
  count: number,
  maxSpread: number,
  roughly: boolean,
): Complex[] | number {
  const random = new Random(1);
  const scales = balancingScales(
    new Float64Array(M.rows).fill(1),
    (X) => solvedAll(factors, applyAll(M, X)),
    (X) => applyTransposedAll(M, solvedAll(factors, X, true)),
  );
  const imageOf = (x: Float64Array): Float64Array =>
    solved(
      factors,
      apply(
        M,
        x.map((value, i) => value * scales[i]),
      ),
    ).map((value, i) => value / scales[i]);
  const V: Basis = [];
  const images: Basis = [];
  const extend = (vector: Float64Array): boolean => {
    const x = vector.slice();
    removeComponents(x, V);
    if (V.length === M.rows || !(length(x) > 1e-12 * length(vector))) return false;
    V.push(scaled(x, 1 / length(x)));
    images.push(imageOf(V[V.length - 1]));
    return true;
  };
  for (let i = 0; i < BLOCK; i++) extend(randomVector(M.rows, random));
  let earlier: Complex[] = [];
  for (let target = 3 * count + 20, next = 0; target < 15 * count + 400; target = Math.ceil(1.4 * target)) {
    while (V.length < Math.min(target, M.rows)) {
      if (!(next < V.length && extend(images[next++]))) extend(randomVector(M.rows, random));
    }
    const all = eigenvalues(Float64Array.from(innerProducts(V, images).to1DArray()), V.length);
    all.sort((a, b) => magnitude(b) - magnitude(a));
    const largest = magnitude(all[0]);
    // A singular E has eigenvalues at infinity, whose inverses are zero.
    const finite = all.filter((theta) => magnitude(theta) > (maxSpread < Infinity ? 0 : 1e-11 * largest));
    const smallest = magnitude(finite[Math.min(count, finite.length) - 1]);
    if (largest > maxSpread * smallest && smallest > 1e-14 * largest) return 100 / (maxSpread * smallest);
    const wanted = finite.filter((theta) => magnitude(theta) >= Math.max(smallest, 1e-14 * largest));
    const settled = wanted.every((theta) => earlier.some((old) => distance(theta, old) < SETTLED * magnitude(theta)));
    if (settled || (roughly && earlier.length > 0) || V.length === M.rows) return wanted;
    earlier = all;
  }
  throw new JobError(`The slowest ${count} poles did not converge. Try another order.`);
}

/** Between eigenvalues, with a conjugate pair counted as one point. */
function distance(a: Complex, b: Complex): number {
  return Math.hypot(a.re - b.re, Math.abs(a.im) - Math.abs(b.im));
}

/** Eigenvalues that have to be kept or dropped together: conjugate, repeated or nearly so. */
export interface Cluster {
  readonly members: readonly Complex[];
  /** A point much nearer to them than to any other eigenvalue. */
  readonly near: Complex;
}

/** Groups eigenvalues, in their order. Those within `resolution` of each other always share a cluster. */
export function clustersOf(values: readonly Complex[], resolution: number): Cluster[] {
  const reach = (value: Complex): number => 1e-4 * magnitude(value) + resolution;
  const left = new Set(values);
  const clusters: Cluster[] = [];
  for (const first of left) {
    const members = [first];
    left.delete(first);
    for (const member of members) {
      for (const other of left) if (distance(member, other) <= reach(member) && left.delete(other)) members.push(other);
    }
    const mean = (part: (value: Complex) => number): number =>
      members.reduce((sum, member) => sum + part(member), 0) / members.length;
    const real = members.some(({ im }) => Math.abs(im) <= reach(first));
    const centre = { re: mean(({ re }) => re), im: real ? 0 : mean(({ im }) => Math.abs(im)) };
    const gaps = values.filter((value) => !members.includes(value)).map((value) => distance(value, centre));
    const gap = Math.min(100 * reach(first), ...gaps);
    clusters.push({ members, near: { re: centre.re + 0.01 * gap, im: centre.im } });
  }
  return clusters;
}

/** Real right and left bases of the clusters' invariant subspaces, with Wᵀ E V = I, for a Petrov–Galerkin projection. */
export function invariantBases(A: Sparse, E: Sparse, clusters: readonly Cluster[]): { V: Basis; W: Basis } {
  if (clusters.length === 0) return { V: [], W: [] };
  const solver = createPencilSolver([A, E]);
  const [V, left] = [false, true].map((transposed) =>
    orthonormalised(clusters.flatMap((cluster) => invariantSubspace(solver, E, cluster, transposed))),
  );
  const images = V.map((v) => apply(E, v));
  return { V, W: transformed(left, inverse(innerProducts(images, left))) };
}

/**
 * A real orthonormal basis of a cluster's invariant subspace, by inverse iteration on a block. Unlike eigenvectors,
 * it exists for a Jordan block too. `solver` is that of [A, E].
 */
function invariantSubspace(solver: PencilSolver, E: Sparse, { members, near }: Cluster, transposed: boolean): Basis {
  const factors = solver.factor([1, -near.re], [0, -near.im]);
  const random = new Random(2);
  let basis = members.map(() => randomVector(E.rows, random));
  let earlierChange = Infinity;
  for (let i = 0; factors && i < MAX_INVERSE_ITERATIONS; i++) {
    const images = basis.map((v) => (transposed ? applyTransposed : apply)(E, v));
    factors.solveAll(images, near.im === 0 ? undefined : images.map(() => new Float64Array(E.rows)), transposed);
    const next = orthonormalised(images);
    if (next.length < members.length) break;
    for (const old of basis) removeComponents(old, next);
    const change = Math.max(...basis.map(length));
    // Rounding sets a floor that depends on the conditioning, so a small change that stopped falling will do.
    if (change < 1e-13 || (change < 1e-6 && change >= earlierChange)) {
      factors.release();
      return next;
    }
    [basis, earlierChange] = [next, change];
  }
  throw new JobError(
    `Cannot separate the mode at ${near.re.toPrecision(3)} ± ${near.im.toPrecision(3)}i from its neighbours: ` +
      "the model is too far from normal for modal reduction. Lower the order, or keep all of its states.",
  );
}
