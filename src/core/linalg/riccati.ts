import { add, multiply, multiplyABt, multiplyAtB, symmetrise, type Progress } from "./kernels.ts";
import { factorLu, solveLu } from "./lu.ts";

export const SLICES_PER_DOUBLING = 4;
export const STEPS_PER_DOUBLING = 9;
const TOLERANCE = 1e-11;

/**
 * Solves the discrete Riccati equation  X = Aᵀ X (I + G X)⁻¹ A + H,  with G = B R⁻¹ Bᵀ and H = Q, by doubling
 * (Chu, Fan, Lin and Wang, 2004). After k doublings H is the cost of 2ᵏ steps, so it needs no stable first guess, and
 * a fast loop rate costs only a few doublings more. Fill A, G and H, then call `advance`. Allocates nothing.
 */
export class Riccati {
  readonly A: Float64Array;
  readonly G: Float64Array;
  /** Becomes X. */
  readonly H: Float64Array;
  readonly #n: number;
  readonly #work: Float64Array;
  readonly #solvedA: Float64Array;
  readonly #solvedG: Float64Array;
  readonly #pivots: Int32Array;

  constructor(n: number) {
    const square = (): Float64Array => new Float64Array(n * n);
    this.#n = n;
    this.A = square();
    this.G = square();
    this.H = square();
    this.#work = square();
    this.#solvedA = square();
    this.#solvedG = square();
    this.#pivots = new Int32Array(n);
  }

  /** Does the slice of this number, counted from 0. Each is about 2 n³ multiplications. */
  advance(slice: number): Progress {
    const first = 2 * (slice % SLICES_PER_DOUBLING);
    this.step(first);
    const status = this.step(first + 1);
    return first + 3 === STEPS_PER_DOUBLING ? this.step(first + 2) : status;
  }

  /** The same in finer steps, each of one product or less. */
  step(count: number): Progress {
    const { A, G, H } = this;
    const n = this.#n,
      work = this.#work,
      solvedA = this.#solvedA,
      solvedG = this.#solvedG;
    switch (count % STEPS_PER_DOUBLING) {
      case 0:
        multiply(work, G, H, n, n, n);
        for (let i = 0; i < n; i++) work[i * n + i] += 1;
        break;
      case 1:
        return factorLu(work, this.#pivots, n) ? "again" : "failed";
      case 2:
        solvedA.set(A);
        solveLu(work, this.#pivots, solvedA, n, n);
        break;
      case 3:
        solvedG.set(G);
        solveLu(work, this.#pivots, solvedG, n, n);
        break;
      case 4:
        multiply(work, A, solvedG, n, n, n);
        break;
      case 5:
        multiplyABt(solvedG, work, A, n, n, n);
        add(G, 1, solvedG);
        symmetrise(G, n);
        break;
      case 6:
        multiply(work, H, solvedA, n, n, n);
        break;
      case 7:
        // From here on it holds the change of H.
        multiplyAtB(solvedG, A, work, n, n, n);
        add(H, 1, solvedG);
        symmetrise(H, n);
        break;
      default:
        multiply(work, A, solvedA, n, n, n);
        A.set(work);
        return this.#judge(solvedG);
    }
    return "again";
  }

  #judge(change: Float64Array): Progress {
    const n = this.#n;
    let trace = 0;
    for (let i = 0; i < n; i++) trace += this.H[i * n + i];
    if (!Number.isFinite(trace)) return "failed";
    for (let i = 0; i < n; i++) {
      if (Math.abs(change[i * n + i]) > TOLERANCE * (this.H[i * n + i] + 1e-9 * trace)) return "again";
    }
    return "done";
  }
}
