import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { JobError } from "../base/errors.ts";
import { SILENT, type Progress } from "../base/progress.ts";
import { Random } from "../base/random.ts";
import {
  GrowingBasis,
  inner,
  innerProducts,
  randomVector,
  removeComponents,
  removeFromAll,
  scaled,
  transformed,
} from "../linalg/basis.ts";
import type { Basis } from "../linalg/basis.ts";
import { applyTransposed, applyTransposedAll, diagonalOf, sizeOf, sizeRatio, type Sparse } from "./matrix.ts";
import type { ShiftedPencil } from "./residual-deflection.ts";
import { createPencilSolver, solvedAll, type CreateSolver, type Factors, type PencilSolver } from "./solver.ts";

/** A block finds as many copies of a repeated mode as it has vectors, and a free body has six rigid ones. */
const BLOCK = 6;
/** From this size on, a structure that is held starts with a smaller block, which needs half the vectors. The count tells if that was too small. */
const NARROW = { unknowns: 3000, block: 2 };
/** The shift rises tenfold at most so often. Beyond that, the rounding of a singular M would make a constrained structure definite. */
const MOST_REFUSALS = 19;
const RESIDUAL_TOLERANCE = 1e-10;
/** The shifted eigenvalues may span this ratio before the highest lose accuracy. */
const MAX_SPREAD = 1e5;
/** A mode is rigid if its strain energy is under this share of the terms that cancel in it. */
const RIGID_TOLERANCE = 4e-15;

export interface Modes {
  /** Ascending. Exactly zero for a rigid mode. */
  readonly values: number[];
  /** Φᵀ M Φ = I */
  readonly shapes: Basis;
}

export interface ModeOptions {
  readonly progress?: Progress;
  readonly createSolver?: CreateSolver;
  /** Gets the modes while their factors exist. The count of modes then takes over the factors' memory. */
  readonly whileFactored?: (modes: Modes, pencil: ShiftedPencil) => void;
  /** Leaves out that count, which costs a factorisation. */
  readonly uncounted?: boolean;
  /** About the highest eigenvalue that is wanted, if that is known. It spares a floating structure a second start. */
  readonly near?: number;
}

/**
 * The `count` lowest solutions of K φ = λ M φ, for symmetric K and positive semidefinite M, by block Lanczos on
 * (K + σ M)⁻¹ M. The negative pivots of K − λ M then show that none was missed. K may be singular or indefinite.
 * There are fewer if M's rank is lower, and the result is undefined if no σ makes K + σ M positive definite.
 */
export function lowestModes(K: Sparse, M: Sparse, count: number, options: ModeOptions = {}): Modes | undefined {
  const { progress = SILENT, createSolver = createPencilSolver } = options;
  const masses = diagonalOf(M);
  if (masses.some((mass) => mass < 0) || masses.every((mass) => mass === 0)) return undefined;
  const solver = createSolver([K, M]);
  let shift = Math.max(2e-14 * sizeRatio(K, M), (200 * (options.near ?? 0)) / MAX_SPREAD);
  const narrow =
    K.rows >= NARROW.unknowns && createSolver === createPencilSolver && !options.uncounted && !options.near;
  for (let refusals = 0, moves = 0, block = narrow ? NARROW.block : BLOCK; refusals <= MOST_REFUSALS;) {
    if (refusals + moves > 0) block = Math.max(block, BLOCK);
    progress.advance("Factoring", 0, 1);
    const factors = solver.factorDefinite([1, shift]);
    if (!factors) {
      refusals++;
      shift *= 10;
      continue;
    }
    const found = lanczos(factors, M, count, block, moves++ < 4 ? MAX_SPREAD : Infinity, progress);
    if (typeof found === "number") {
      factors.release();
      shift += 2 * found;
      continue;
    }
    const modes = describeModes(K, M, found);
    options.whileFactored?.(modes, { factors, M, shift });
    factors.release();
    progress.advance("Counting the modes", 0, 1);
    if (options.uncounted || noneIsMissed(solver, modes, shift, block)) return modes;
    if (block < BLOCK) continue;
    if (block >= count)
      throw new JobError(`Cannot find all of the lowest ${count} modes. Check that M is a mass matrix.`);
    block = Math.min(count, 4 * block);
  }
  return undefined;
}

/** Sylvester's law of inertia, in the highest gap between the modes, or just under them if they are all one. */
function noneIsMissed(solver: PencilSolver, { values }: Modes, shift: number, block: number): boolean {
  const margin = (k: number): number => 1e-3 * (values[k] + shift);
  const below = values.findLastIndex((value, k) => k === 0 || value - values[k - 1] > 2 * margin(k));
  const counted = values[below] === 0 ? undefined : solver.countNegative([1, margin(below) - values[below]]);
  return counted === undefined ? block >= BLOCK : counted <= below;
}

/** The modes; or, where the shift lies too close to the lowest one, how much to add to it. */
function lanczos(
  factors: Factors,
  M: Sparse,
  count: number,
  block: number,
  maxSpread: number,
  progress: Progress,
): Basis | number {
  const random = new Random(1);
  const basis = new GrowingBasis(1e-11, (x) => applyTransposed(M, x));
  const [V, MV, images]: Basis[] = [basis.vectors, basis.weighted, []];

  const projected: number[][] = [];
  let [exhausted, next] = [false, 0];
  for (let target = 3 * count + 4 * block; ; target += Math.max(2 * block, Math.ceil(target / 6))) {
    while (!exhausted && V.length < target) {
      progress.advance("Finding the modes", V.length, target + 3 * count);
      const fresh = images.slice(next, next + block);
      next += fresh.length;
      for (let k = basis.addAll(fresh).length; k < block && !exhausted; k++)
        exhausted = !basis.add(randomVector(M.rows, random));
      images.push(...solvedAll(factors, MV.slice(images.length)));
    }
    projected.push(...innerProducts(images.slice(projected.length), MV).to2DArray());
    const H = new Matrix(V.map((_, i) => V.map((_, j) => projected[Math.max(i, j)][Math.min(i, j)])));
    const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(H, { assumeSymmetric: true });
    const wanted = realEigenvalues
      .map((theta, k) => ({ theta, k }))
      .reverse()
      .slice(0, count);
    const [largest, smallest] = [wanted[0].theta, Math.max(wanted[wanted.length - 1].theta, 1e-14 * wanted[0].theta)];
    if (largest > maxSpread * smallest) return 100 / (maxSpread * smallest);

    // The other images lie inside the basis, but for rounding in the solves, which no further step would remove.
    const beyond = images.slice(next).map((image) => image.slice());
    removeFromAll(beyond, V, MV);
    const gram = innerProducts(beyond, applyTransposedAll(M, beyond));
    const converged = ({ theta, k }: { theta: number; k: number }): boolean => {
      const y = Matrix.columnVector(eigenvectorMatrix.getColumn(k).slice(next));
      return y.dot(gram.mmul(y)) < (RESIDUAL_TOLERANCE * theta) ** 2;
    };
    if (exhausted || wanted.every(converged)) {
      // The image, unlike the Ritz vector, has the right values at coordinates without mass.
      return transformed(images, eigenvectorMatrix.subMatrixColumn(wanted.map(({ k }) => k)));
    }
    if (V.length > 12 * count + 400) {
      throw new JobError(`The lowest ${count} modes did not converge: they lie too close together. Try another order.`);
    }
  }
}

/** Makes these near modes M-orthonormal, in their order, and finds their eigenvalues. */
export function describeModes(K: Sparse, M: Sparse, found: Basis): Modes {
  const shapes: Basis = [];
  const momenta: Basis = [];
  for (const shape of found) {
    removeComponents(shape, shapes, momenta);
    const momentum = applyTransposed(M, shape);
    const size = Math.sqrt(inner(shape, momentum));
    shapes.push(scaled(shape, 1 / size));
    momenta.push(scaled(momentum, 1 / size));
  }
  const energies = applyTransposedAll(K, shapes).map((force, k) => inner(shapes[k], force));
  const highest = Math.max(...energies.map(Math.abs));
  const largest = sizeOf(K);
  const values = shapes.map((shape, k) => {
    const peak = shape.reduce((most, value) => Math.max(most, value * value), 0);
    if (Math.abs(energies[k]) > RIGID_TOLERANCE * (largest * peak + highest)) return energies[k];
    let cancelling = 0;
    for (let j = 0; j < K.columns; j++) {
      for (let at = K.starts[j]; at < K.starts[j + 1]; at++) {
        cancelling += Math.abs(shape[K.indices[at]] * K.values[at] * shape[j]);
      }
    }
    return Math.abs(energies[k]) <= RIGID_TOLERANCE * (cancelling + highest) ? 0 : energies[k];
  });
  return { values, shapes };
}
