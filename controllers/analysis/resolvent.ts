import { Random } from "../../src/core/base/random.ts";
import { minus, type ComplexVector } from "../../src/core/linalg/complex.ts";
import { balance, eigenvalues, magnitude, type Complex } from "../../src/core/linalg/eigenvalues.ts";
import { hessenberg } from "../../src/core/linalg/hessenberg.ts";
import { addProduct, multiply } from "../../src/core/linalg/kernels.ts";
import { shiftedSolverOf } from "../../src/core/linalg/shifted-hessenberg.ts";

/** Rounding can mistake poles for each other only within this share of the largest entry of A − I. */
const CLUSTER = 1e-4;
const ROUNDING = 2e-15;

/** C (z I − A)⁻¹ X for a discrete system, at many z. It works on A − I and z − 1, which keep the digits of slow poles. */
export class Resolvent {
  /** Each as z − 1. */
  readonly poles: readonly Complex[];
  /** How near to z = 1 rounding may have moved a pole. A double integrator's split by the root of the precision. */
  readonly blur: number;
  readonly #n: number;
  readonly #solve: ReturnType<typeof shiftedSolverOf>;
  readonly #into: Float64Array;
  readonly #outOf: Float64Array;
  readonly #work: ComplexVector[] = [];

  constructor(A: Float64Array, n: number, C: Float64Array) {
    const rows = n > 0 ? C.length / n : 0;
    const shifted = A.map((entry, at) => entry - Number(at % (n + 1) === 0));
    const scales = balance(shifted, n);
    const { H, Q } = hessenberg(Array.from({ length: n }, (_, j) => scales.map((_, i) => shifted[i * n + j])));
    this.#n = n;
    this.#solve = shiftedSolverOf(H);
    this.#into = A.map((_, at) => Q[Math.floor(at / n)][at % n] / scales[at % n]);
    this.#outOf = new Float64Array(rows * n);
    const back = A.map((_, at) => Q[at % n][Math.floor(at / n)] * scales[Math.floor(at / n)]);
    if (n > 0) multiply(this.#outOf, C, back, rows, n, n);
    this.poles = eigenvalues(shifted, n);
    this.blur = blurOf(shifted, n, this.poles);
  }

  /** Adds C (z I − A)⁻¹ X to each of `out`, column by column. */
  addResponse(zMinusOne: Complex, X: readonly ComplexVector[], out: readonly ComplexVector[]): void {
    const n = this.#n;
    if (n === 0) return;
    const work = this.#work;
    while (work.length < X.length) work.push({ re: new Float64Array(n), im: new Float64Array(n) });
    X.forEach(({ re, im }, k) => {
      addProduct(work[k].re.fill(0), 1, this.#into, re, n, n);
      addProduct(work[k].im.fill(0), 1, this.#into, im, n, n);
    });
    this.#solve(zMinusOne, work.length === X.length ? work : work.slice(0, X.length));
    const rows = this.#outOf.length / n;
    out.forEach(({ re, im }, k) => {
      addProduct(re, -1, this.#outOf, work[k].re, rows, n);
      addProduct(im, -1, this.#outOf, work[k].im, rows, n);
    });
  }
}

/** Rounds the matrix once more, and sees which poles that moves by as much as their own distance from z = 1. */
function blurOf(shifted: Float64Array, n: number, poles: readonly Complex[]): number {
  const size = shifted.reduce((most, entry) => Math.max(most, Math.abs(entry)), 0);
  if (poles.filter((pole) => magnitude(pole) < CLUSTER * size).length < 2) return 0;
  const random = new Random(1);
  const moved = eigenvalues(
    shifted.map((entry) => entry + ROUNDING * size * (2 * random.uniform() - 1)),
    n,
  );
  const blurs = moved.map((pole) => {
    const distance = Math.min(...poles.map((other) => magnitude(minus(pole, other))));
    return magnitude(pole) < 10 * distance ? Math.max(distance, magnitude(pole)) : 0;
  });
  return Math.max(...blurs);
}
