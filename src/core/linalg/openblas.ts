// The system's OpenBLAS, by way of the optional package koffi. Its wider vectors pay in large factorisations only.
import { createRequire } from "node:module";
import type * as Koffi from "koffi";
import { InputError, messageOf } from "../base/errors.ts";
import { PlainKernels } from "./plain-kernels.ts";

/** CBLAS's constants. */
const [BY_COLUMNS, PLAIN, TRANSPOSED, LOWER, UNIT, LEFT] = [102, 111, 112, 122, 132, 141];
/** Under this many multiplications, the call takes longer than the work. */
const LEAST_WORK = 500;
/** A triangle is updated in strips of so many columns. */
const STRIP = 192;

type Routine = (...args: number[]) => void;

export interface Blas {
  readonly gemm: Routine;
  readonly gemv: Routine;
  readonly trsm: Routine;
  addressOf(numbers: Float64Array): number;
}

const loaded = new Map<string, Blas | undefined>();

/** `ROMLOOP_BLAS` names another build of it, with 32-bit integers, or is `none`. */
export function findBlas(): Blas | undefined {
  const named = process.env.ROMLOOP_BLAS ?? "";
  if (named !== "none" && !loaded.has(named)) {
    try {
      loaded.set(named, load(named || "libopenblas.so.0"));
    } catch (error) {
      if (named)
        throw new InputError(`ROMLOOP_BLAS cannot be used: ${messageOf(error)}. Name OpenBLAS's library, or none.`);
      loaded.set(named, undefined);
    }
  }
  return loaded.get(named);
}

function load(name: string): Blas {
  const koffi: typeof Koffi = createRequire(import.meta.url)("koffi");
  const library = koffi.load(name);
  // Our own threads have the cores, and the digits must not depend on how many there are.
  library.func("void openblas_set_num_threads(int)")(1);
  const matrix = "uintptr_t, int";
  const moveNothing = library.func("uintptr_t memmove(void *, void *, size_t)");
  return {
    gemm: library.func(
      `void cblas_dgemm(int, int, int, int, int, int, double, ${matrix}, ${matrix}, double, ${matrix})`,
    ),
    gemv: library.func(`void cblas_dgemv(int, int, int, int, double, ${matrix}, ${matrix}, double, ${matrix})`),
    trsm: library.func(`void cblas_dtrsm(int, int, int, int, int, int, int, double, ${matrix}, ${matrix})`),
    addressOf: (numbers) => Number(moveNothing(numbers, numbers, 0)),
  };
}

// prettier-ignore
export class BlasKernels extends PlainKernels {
  readonly #blas: Blas;
  readonly #first: number;

  constructor(heap: Float64Array, blas: Blas) {
    super(heap);
    this.#blas = blas;
    this.#first = blas.addressOf(heap);
  }

  override addOuter(
    c: number, ldc: number, a: number, lda: number, b: number, ldb: number,
    m: number, n: number, k: number, sign: number, lower: number,
  ): void {
    for (let left = 0, width = lower ? STRIP : n; left < n && lower * left < m; left += width) {
      const top = lower * left;
      this.#blas.gemm(
        BY_COLUMNS, PLAIN, TRANSPOSED, m - top, Math.min(width, n - left), k,
        sign, this.#at(a + top), lda, this.#at(b + left), ldb, 1, this.#at(c + top + left * ldc), ldc,
      );
    }
  }

  override addProduct(
    y: number, ldy: number, a: number, lda: number, x: number, step: number, ldx: number,
    m: number, k: number, r: number, sign: number,
  ): void {
    if (m * k * r < LEAST_WORK || k < 2) return super.addProduct(y, ldy, a, lda, x, step, ldx, m, k, r, sign);
    if (r > 1 && step === 1)
      return this.#blas.gemm(BY_COLUMNS, PLAIN, PLAIN, m, r, k, sign, this.#at(a), lda, this.#at(x), ldx, 1, this.#at(y), ldy);
    for (let j = 0; j < r; j++)
      this.#blas.gemv(BY_COLUMNS, PLAIN, m, k, sign, this.#at(a), lda, this.#at(x + j * ldx), step, 1, this.#at(y + j * ldy), 1);
  }

  override addInner(
    y: number, ldy: number, a: number, lda: number, x: number, ldx: number,
    m: number, k: number, r: number, sign: number,
  ): void {
    if (m * k * r < LEAST_WORK || k < 2) super.addInner(y, ldy, a, lda, x, ldx, m, k, r, sign);
    else if (r === 1) this.#blas.gemv(BY_COLUMNS, TRANSPOSED, m, k, sign, this.#at(a), lda, this.#at(x), 1, 1, this.#at(y), 1);
    else this.#blas.gemm(BY_COLUMNS, TRANSPOSED, PLAIN, k, r, m, sign, this.#at(a), lda, this.#at(x), ldx, 1, this.#at(y), ldy);
  }

  override solveUnit(y: number, ldy: number, a: number, lda: number, k: number, r: number): void {
    if (k * k * r < 4 * LEAST_WORK) super.solveUnit(y, ldy, a, lda, k, r);
    else this.#blas.trsm(BY_COLUMNS, LEFT, LOWER, PLAIN, UNIT, k, r, 1, this.#at(a), lda, this.#at(y), ldy);
  }

  override solveUnitTransposed(y: number, ldy: number, a: number, lda: number, k: number, r: number): void {
    if (k * k * r < 4 * LEAST_WORK) super.solveUnitTransposed(y, ldy, a, lda, k, r);
    else this.#blas.trsm(BY_COLUMNS, LEFT, LOWER, TRANSPOSED, UNIT, k, r, 1, this.#at(a), lda, this.#at(y), ldy);
  }

  #at(position: number): number {
    return this.#first + 8 * position;
  }
}
