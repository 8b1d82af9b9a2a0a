import { allFinite, multiply, type Progress } from "./kernels.ts";

/** The series is cut after the 8th power, where 0.11⁹ / 9! is below 1e-14. */
const SERIES_NORM = 0.11;
const MOST_SQUARINGS = 64;
/** The slices that come before the squarings. */
const SERIES_SLICES = 5;
const BALANCING_SWEEPS = 4;
const INVERSE_FACTORIALS = Float64Array.of(1, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720, 1 / 5040, 1 / 40320);

/**
 * The exponential of an n × n matrix: balancing, scaling, a Taylor series in four products, and squaring.
 * It carries exp(X) − I, so that the slow modes of a stiff matrix keep their digits through the squarings.
 */
export class MatrixExponential {
  readonly #n: number;
  readonly #scales: Float64Array;
  readonly #square: Float64Array;
  readonly #cube: Float64Array;
  readonly #sum: Float64Array;
  readonly #product: Float64Array;
  #squarings = 0;

  constructor(n: number) {
    this.#n = n;
    this.#scales = new Float64Array(n);
    this.#square = new Float64Array(n * n);
    this.#cube = new Float64Array(n * n);
    this.#sum = new Float64Array(n * n);
    this.#product = new Float64Array(n * n);
  }

  /**
   * X ← exp(X). Runs in the cycle and allocates nothing.
   * @returns false if the result is not finite
   */
  apply(X: Float64Array): boolean {
    let status: Progress = "again";
    for (let slice = 0; status === "again"; slice++) status = this.advance(X, slice);
    return status === "done";
  }

  /** The same in slices of at most one product, counted from 0. */
  advance(X: Float64Array, slice: number): Progress {
    const n = this.#n;
    const sum = this.#sum;
    const product = this.#product;
    const scales = this.#scales;
    if (slice === 0) {
      this.#balance(X);
      this.#squarings = this.#shrink(X);
    } else if (slice === 1) multiply(this.#square, X, X, n, n, n);
    else if (slice === 2) {
      multiply(this.#cube, this.#square, X, n, n, n);
      product.fill(0);
      this.#addTerms(X, 6);
    } else if (slice < SERIES_SLICES) {
      multiply(product, sum, this.#cube, n, n, n);
      this.#addTerms(X, slice === 3 ? 3 : 0);
    } else if (slice < SERIES_SLICES + this.#squarings) {
      multiply(product, sum, sum, n, n, n);
      for (let i = 0; i < n * n; i++) sum[i] = 2 * sum[i] + product[i];
    } else {
      for (let i = 0; i < n; i++) {
        for (let j = 0; j < n; j++) X[i * n + j] = (sum[i * n + j] * scales[i]) / scales[j];
        X[i * n + i] += 1;
      }
      return this.#squarings < MOST_SQUARINGS && allFinite(X) ? "done" : "failed";
    }
    return "again";
  }

  /** One step of Horner's rule in X³: sum = product + I / k! + X / (k + 1)! + X² / (k + 2)!, without I for k = 0. */
  #addTerms(X: Float64Array, k: number): void {
    const n = this.#n;
    const sum = this.#sum,
      product = this.#product,
      square = this.#square;
    const linear = INVERSE_FACTORIALS[k + 1],
      quadratic = INVERSE_FACTORIALS[k + 2];
    for (let i = 0; i < n * n; i++) sum[i] = product[i] + linear * X[i] + quadratic * square[i];
    if (k > 0) for (let i = 0; i < n; i++) sum[i * n + i] += INVERSE_FACTORIALS[k];
  }

  /** Evens out rows and columns by powers of two: in positions and velocities the norm falls from ω² to ω. */
  #balance(X: Float64Array): void {
    const n = this.#n;
    this.#scales.fill(1);
    for (let sweep = 0, changed = true; changed && sweep < BALANCING_SWEEPS; sweep++) {
      changed = false;
      for (let i = 0; i < n; i++) {
        // The floor settles a state that nothing drives, or that drives nothing.
        let row = SERIES_NORM / 64,
          column = SERIES_NORM / 64;
        for (let j = 0; j < n; j++) {
          if (j === i) continue;
          row += Math.abs(X[i * n + j]);
          column += Math.abs(X[j * n + i]);
        }
        let factor = 1;
        while (column * factor * factor * 4 < row && factor < 1e30) factor *= 2;
        while (column * factor * factor > row * 4 && factor > 1e-30) factor /= 2;
        if (factor === 1) continue;
        changed = true;
        this.#scales[i] *= factor;
        for (let j = 0; j < n; j++) {
          X[i * n + j] /= factor;
          X[j * n + i] *= factor;
        }
      }
    }
  }

  /** Halves X until the series is accurate, and returns how often. */
  #shrink(X: Float64Array): number {
    const n = this.#n;
    let norm = 0;
    for (let i = 0; i < n; i++) {
      let row = 0;
      for (let j = 0; j < n; j++) row += Math.abs(X[i * n + j]);
      norm = Math.max(norm, row);
    }
    let halvings = 0;
    let factor = 1;
    for (; norm * factor > SERIES_NORM && halvings < MOST_SQUARINGS; halvings++) factor /= 2;
    if (halvings > 0) for (let i = 0; i < n * n; i++) X[i] *= factor;
    return halvings;
  }
}
