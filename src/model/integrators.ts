import { JobError } from "../base/errors.ts";
import { MatrixExponential } from "../linalg/exponential.ts";
import { addProduct as addDenseProduct, multiplyVector } from "../linalg/kernels.ts";
import { addProduct, toColumns } from "../sparse/matrix.ts";
import { createPencilSolver, factorise } from "../sparse/solver.ts";
import type { FirstOrderModel } from "./full-model.ts";

/** Advances x by one step, in place, with u held. Allocates nothing. */
export type Integrator = (x: Float64Array, u: Float64Array) => void;

/** Exact, through exp([E⁻¹A E⁻¹B; 0 0] h). Dense: n³ to set up, n² a step. Undefined if E is singular. */
export function exactIntegrator({ E, A, B }: FirstOrderModel, h: number): Integrator | undefined {
  const [n, m] = [B.rows, B.columns];
  const factors = factorise(E);
  const block = new Float64Array((n + m) ** 2);
  if (!factors) return undefined;
  [...toColumns(A), ...toColumns(B)].forEach((column, j) => {
    factors.solve(column);
    column.forEach((value, i) => (block[i * (n + m) + j] = value * h));
  });
  if (!new MatrixExponential(n + m).apply(block)) return undefined;
  const [Ad, Bd, next] = [new Float64Array(n * n), new Float64Array(n * m), new Float64Array(n)];
  // Entries that underflow are slow to multiply with, and add nothing.
  const entry = (i: number, j: number): number =>
    Math.abs(block[i * (n + m) + j]) < 1e-100 ? 0 : block[i * (n + m) + j];
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) Ad[i * n + j] = entry(i, j);
    for (let j = 0; j < m; j++) Bd[i * m + j] = entry(i, n + j);
  }
  return (x, u) => {
    multiplyVector(next, Ad, x, n, n);
    addDenseProduct(next, 1, Bd, u, n, m);
    x.set(next);
  };
}

/** (R(z) − 1) / z = Σ wₖ / (z − zₖ), for the Padé approximant R of exp with degrees 2 over 3: one real term, one pair. */
const REAL_POLE = 3.6378342527444905;
const REAL_WEIGHT = -5.029777857812426;
const PAIR_POLE = { re: 2.6810828736277577, im: 3.0504301992474137 };
const PAIR_WEIGHT = { re: 2.01488892890621, im: -0.7365075550407821 };

/**
 * Radau IIA, of order five and L-stable, as one real and one complex sparse solve a step. E may be singular.
 *
 *     x ← x + h Σ wₖ (h A − zₖ E)⁻¹ (A x + B u)
 *
 * Modes well above the step's Nyquist frequency are damped out, and keep their static share.
 */
export function sparseIntegrator({ E, A, B }: FirstOrderModel, h: number): Integrator {
  const solver = createPencilSolver([A, E]);
  const real = solver.factor([1, -REAL_POLE / h]);
  const pair = solver.factor([1, -PAIR_POLE.re / h], [0, -PAIR_POLE.im / h]);
  if (!real || !pair) {
    throw new JobError("Cannot simulate the model: its equations are singular. Look for a row or column of zeros.");
  }
  const [slope, re, im] = [0, 1, 2].map(() => new Float64Array(A.rows));
  return (x, u) => {
    slope.fill(0);
    addProduct(A, x, slope);
    addProduct(B, u, slope);
    re.set(slope);
    im.fill(0);
    real.solve(slope);
    pair.solve(re, im);
    for (let i = 0; i < x.length; i++)
      x[i] += REAL_WEIGHT * slope[i] + 2 * (PAIR_WEIGHT.re * re[i] - PAIR_WEIGHT.im * im[i]);
  };
}
