import { MatrixExponential } from "../../src/linalg/exponential.ts";
import type { StateSpace } from "../../src/model/state-space.ts";

/**
 * Discretises dx/dt = A x + B u with u held over each step h:
 *
 *     exp([A B; 0 0] h) = [Ad Bd; 0 I]
 *
 * The block form never inverts A, so plants with integrators work (Van Loan, 1978).
 */
export class Discretiser {
  readonly #step: number;
  readonly #block: Float64Array;
  readonly #exponential: MatrixExponential;

  constructor(n: number, m: number, stepSeconds: number) {
    this.#step = stepSeconds;
    this.#block = new Float64Array((n + m) * (n + m));
    this.#exponential = new MatrixExponential(n + m);
  }

  /**
   * Runs in the cycle and allocates nothing. `discrete` may be `continuous` itself.
   * @returns false if the result is not finite
   */
  apply(continuous: StateSpace, discrete: StateSpace): boolean {
    const { n, m, A, B } = continuous;
    const block = this.#block;
    const size = n + m;
    block.fill(0, n * size);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) block[i * size + j] = A[i * n + j] * this.#step;
      for (let j = 0; j < m; j++) block[i * size + n + j] = B[i * m + j] * this.#step;
    }
    if (!this.#exponential.apply(block)) return false;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) discrete.A[i * n + j] = block[i * size + j];
      for (let j = 0; j < m; j++) discrete.B[i * m + j] = block[i * size + n + j];
    }
    discrete.C.set(continuous.C);
    discrete.D.set(continuous.D);
    return true;
  }
}
