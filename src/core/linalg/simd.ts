// The way to the SIMD twins of the in-place kernels. Operands are copied into one fixed WebAssembly memory, which
// takes far less time than the arithmetic saves, and lets callers keep plain arrays that the collector frees.
import fs from "node:fs";
import { packagePath } from "../base/installation.ts";

/** What assembly/in-place.ts exports. A matrix is its position in `heap`. */
// prettier-ignore
interface Twins {
  product(out: number, A: number, B: number, rows: number, inner: number, columns: number, aRow: number, aInner: number): void;
  transpose(out: number, A: number, rows: number, columns: number): void;
  multiplyVector(y: number, A: number, x: number, rows: number, columns: number): void;
  subtractGram(A: number, R: number, rows: number, n: number): void;
  spreadCovariance(P: number, F: number, N: number, n: number, size: number, work: number): void;
  factorCholesky(A: number, work: number, n: number): number;
  factorLu(A: number, pivots: number, n: number): number;
  solveLu(X: number, LU: number, n: number, columns: number): void;
  solveLowerRows(X: number, L: number, work: number, n: number, count: number): void;
}

// TypeScript declares this global only among the browser's.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Twins & { memory: { buffer: ArrayBuffer } } };
};

/** Below this many multiplications, the copies cost more than SIMD saves. */
const LEAST_WORK = 400;

export class Simd {
  /** A result is left at its start. */
  readonly heap: Float64Array;
  readonly twins: Twins;
  /** Whose matrix lies at the heap's end, where other work leaves it alone, and where it starts. */
  tenant: object | undefined;
  tenantAt = 0;
  /** `subarray` allocates, so there is one view for each length that a result has had. */
  readonly #results = new Map<number, Float64Array>();

  constructor() {
    const { exports } = new WebAssembly.Instance(
      new WebAssembly.Module(fs.readFileSync(packagePath("dist", "in-place.wasm"))),
    );
    this.twins = exports;
    this.heap = new Float64Array(exports.memory.buffer);
  }

  /** Copies the result to `out[at]` and on. */
  collect(out: Float64Array, length: number, at: number): void {
    let result = this.#results.get(length);
    if (!result) this.#results.set(length, (result = this.heap.subarray(0, length)));
    out.set(result, at);
  }
}

/** Null once it is known that this process cannot have one, as under a cap on its address space. */
let simd: Simd | null | undefined;

/** This thread's twins, if they pay for this many multiplications and have room for this many numbers. */
export function simdFor(work: number, numbers: number): Simd | undefined {
  if (work < LEAST_WORK) return undefined;
  if (simd === undefined) {
    try {
      simd = new Simd();
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      simd = null;
    }
  }
  if (!simd || numbers > simd.heap.length) return undefined;
  if (numbers > simd.tenantAt) simd.tenant = undefined;
  return simd;
}

/** For tests, which hold each twin against the plain function. */
export function withoutSimd<Result>(work: () => Result): Result {
  const kept = simd;
  simd = null;
  try {
    return work();
  } finally {
    simd = kept;
  }
}
