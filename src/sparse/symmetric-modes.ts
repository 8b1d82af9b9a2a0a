import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { JobError } from "../base/errors.ts";
import { Random } from "../base/random.ts";
import { addScaled, inner, length, mixture, randomVector, removeComponents, scaled } from "../linalg/basis.ts";
import type { Basis } from "../linalg/basis.ts";
import { apply, diagonalOf, forEachEntry, sizeRatio, type Sparse } from "./matrix.ts";
import type { ShiftedPencil } from "./residual-deflection.ts";
import { createPencilSolver, solved, type Factors } from "./solver.ts";

/** A block finds as many copies of a repeated mode as it has vectors, and a free body has six rigid ones. */
const BLOCK = 6;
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
  readonly pencil: ShiftedPencil;
}

/**
 * The `count` lowest solutions of K φ = λ M φ, for symmetric K and positive semidefinite M, by block Lanczos on
 * (K + σ M)⁻¹ M. K may be singular or indefinite. There are fewer if M's rank is lower, and the result is
 * undefined if no σ makes K + σ M positive definite.
 */
export function lowestModes(K: Sparse, M: Sparse, count: number): Modes | undefined {
  const solver = createPencilSolver([K, M]);
  const masses = diagonalOf(M);
  if (masses.some((mass) => mass < 0) || masses.every((mass) => mass === 0)) return undefined;
  let shift = 1e-14 * sizeRatio(K, M);
  for (let tries = 0; !solver.factorDefinite([1, shift]); tries++) {
    if (tries > 30) return undefined;
    shift *= 10;
  }
  for (let attempt = 0; ; attempt++) {
    const factors = solver.factorDefinite([1, 2 * shift]);
    if (!factors) return undefined;
    const found = lanczos(factors, M, count, attempt < 4 ? MAX_SPREAD : Infinity);
    if (typeof found !== "number") return describeModes(K, M, found, factors, 2 * shift);
    shift += found;
  }
}

/** The modes; or, where the shift lies too close to the lowest one, how much to add to it. */
function lanczos(factors: Factors, M: Sparse, count: number, maxSpread: number): Basis | number {
  const random = new Random(1);
  const V: Basis = [];
  const MV: Basis = [];
  const images: Basis = [];
  const extend = (vector: Float64Array): boolean => {
    const x = vector.slice();
    const removed = length(removeComponents(x, V, MV));
    const Mx = apply(M, x);
    const left = Math.sqrt(inner(x, Mx));
    if (!(left > 1e-11 * removed) || V.length === M.rows) return false;
    V.push(scaled(x, 1 / left));
    MV.push(scaled(Mx, 1 / left));
    images.push(solved(factors, MV[V.length - 1]));
    return true;
  };
  const fresh = (): boolean => extend(randomVector(M.rows, random));
  for (let i = 0; i < BLOCK; i++) fresh();

  const projected: number[][] = [];
  let exhausted = false;
  for (let target = 3 * count + 4 * BLOCK, next = 0; ; target = Math.ceil(1.4 * target)) {
    while (!exhausted && V.length < target) exhausted = !(next < V.length && extend(images[next++])) && !fresh();
    for (let j = projected.length; j < V.length; j++)
      projected.push(MV.slice(0, j + 1).map((w) => inner(w, images[j])));
    const H = new Matrix(V.map((_, i) => V.map((_, j) => projected[Math.max(i, j)][Math.min(i, j)])));
    const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(H, { assumeSymmetric: true });
    const wanted = realEigenvalues
      .map((theta, k) => ({ theta, k }))
      .reverse()
      .slice(0, count);
    const [largest, smallest] = [wanted[0].theta, Math.max(wanted[wanted.length - 1].theta, 1e-14 * wanted[0].theta)];
    if (largest > maxSpread * smallest) return 100 / (maxSpread * smallest);

    let converged = true;
    const shapes = wanted.map(({ theta, k }) => {
      const y = eigenvectorMatrix.getColumn(k);
      // The image, unlike the Ritz vector, has the right values at coordinates without mass.
      const shape = scaled(mixture(images, y), 1 / theta);
      const residual = mixture(V, y);
      addScaled(residual, -1, shape);
      // Rounding in the solves leaves a residual inside the basis, which no further step would remove.
      removeComponents(residual, V, MV);
      converged &&= inner(residual, apply(M, residual)) < RESIDUAL_TOLERANCE ** 2;
      return shape;
    });
    if (converged || exhausted) return shapes;
    if (V.length > 12 * count + 400) {
      throw new JobError(`The lowest ${count} modes did not converge: they lie too close together. Try another order.`);
    }
  }
}

function describeModes(K: Sparse, M: Sparse, found: Basis, factors: Factors, shift: number): Modes {
  const shapes: Basis = [];
  const momenta: Basis = [];
  for (const shape of found) {
    removeComponents(shape, shapes, momenta);
    shapes.push(scaled(shape, 1 / Math.sqrt(inner(shape, apply(M, shape)))));
    momenta.push(apply(M, shapes[shapes.length - 1]));
  }
  const energies = shapes.map((shape) => inner(shape, apply(K, shape)));
  const highest = Math.max(...energies.map(Math.abs));
  const values = shapes.map((shape, k) => {
    let cancelling = 0;
    forEachEntry(K, (i, j, value) => (cancelling += Math.abs(shape[i] * value * shape[j])));
    return Math.abs(energies[k]) <= RIGID_TOLERANCE * (cancelling + highest) ? 0 : energies[k];
  });
  return { values, shapes, pencil: { factors, M, shift } };
}
