import { MatrixExponential } from "../linalg/exponential.ts";
import { allFinite, multiply, type Progress } from "../linalg/kernels.ts";
import type { StateSpace } from "./state-space.ts";

/** A step this near a whole number of samples is one. */
const WHOLE = 1e-6;

/**
 * Discretises dx/dt = A x + B u behind a zero-order hold (ZOH), over a step h:
 *
 *     exp([A B; 0 0] h) = [Ad Bd; 0 I]
 *
 * The block form never inverts A, so plants with integrators work (Van Loan, 1978). For a discrete model in delta form
 * the power (I + T [A B; 0 0])^(h / T) takes the exponential's place, with a straight line between two samples.
 */
export class Discretiser {
  /** h, in [0]. It may be changed between calls. */
  readonly step: Float64Array;
  /** The time that the block is taken over: h, or a discrete model's T. */
  readonly #unit = new Float64Array(1);
  readonly #block: Float64Array;
  readonly #exponential: MatrixExponential;
  readonly #power: Float64Array;
  readonly #product: Float64Array;

  constructor(n: number, m: number, stepSeconds: number) {
    this.step = Float64Array.of(stepSeconds);
    this.#block = new Float64Array((n + m) * (n + m));
    this.#power = this.#block.slice();
    this.#product = this.#block.slice();
    this.#exponential = new MatrixExponential(n + m);
  }

  /**
   * Runs in the cycle and allocates nothing. `discrete` may be `model` itself. Dead times are left out.
   * @returns false if the result is not finite
   */
  apply(model: StateSpace, discrete: StateSpace): boolean {
    this.#load(model);
    const finite = model.sampleTime === undefined ? this.#exponential.apply(this.#block) : this.#raise(model);
    if (finite) this.#store(model, discrete);
    return finite;
  }

  /** The same in slices, counted from 0. The first takes A and B, and only the last writes to `discrete`. */
  advance(model: StateSpace, discrete: StateSpace, slice: number): Progress {
    if (model.sampleTime !== undefined) return this.apply(model, discrete) ? "done" : "failed";
    if (slice === 0) this.#load(model);
    const status = this.#exponential.advance(this.#block, slice);
    if (status === "done") this.#store(model, discrete);
    return status;
  }

  #load(model: StateSpace): void {
    const { n, m, A, B } = model;
    const block = this.#block;
    const size = n + m;
    // A choice between an optional number and another would box them.
    this.#unit[0] = this.step[0];
    if (model.sampleTime !== undefined) this.#unit[0] = model.sampleTime;
    const step = this.#unit[0];
    block.fill(0, n * size);
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) block[i * size + j] = A[i * n + j] * step;
      for (let j = 0; j < m; j++) block[i * size + n + j] = B[i * m + j] * step;
    }
  }

  #store({ n, m, C, D }: StateSpace, discrete: StateSpace): void {
    const block = this.#block;
    const size = n + m;
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) discrete.A[i * n + j] = block[i * size + j];
      for (let j = 0; j < m; j++) discrete.B[i * m + j] = block[i * size + n + j];
    }
    discrete.C.set(C);
    discrete.D.set(D);
  }

  /** X ← (I + X)^(h / T), by squaring. Both factors are carried without their I, so that slow modes keep their digits. */
  #raise({ n, m }: StateSpace): boolean {
    const size = n + m;
    const result = this.#block,
      power = this.#power,
      product = this.#product;
    const samples = this.step[0] / this.#unit[0];
    let whole = Math.floor(samples + WHOLE);
    const rest = samples - whole < WHOLE ? 0 : samples - whole;
    power.set(result);
    for (let i = 0; i < result.length; i++) result[i] *= rest;
    for (; whole > 0; whole = Math.floor(whole / 2)) {
      if (whole % 2 === 1) {
        multiply(product, result, power, size, size, size);
        for (let i = 0; i < result.length; i++) result[i] += power[i] + product[i];
      }
      if (whole === 1) break;
      multiply(product, power, power, size, size, size);
      for (let i = 0; i < power.length; i++) power[i] += power[i] + product[i];
    }
    for (let i = 0; i < size; i++) result[i * size + i] += 1;
    return allFinite(result);
  }
}
