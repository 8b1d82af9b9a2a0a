import { multiplyVector } from "./kernels.ts";
import { simdFor } from "./simd.ts";

/** Multiplies many vectors by one matrix, which stays in the SIMD twins' memory: to copy it takes as long as a product. */
export class KeptMatrix {
  #changed = true;

  /** The matrix of the next product may differ from that of the last. */
  forget(): void {
    this.#changed = true;
  }

  /** As `multiplyVector`. Allocates nothing. */
  multiply(y: Float64Array, A: Float64Array, x: Float64Array, rows: number, columns: number): void {
    const simd = simdFor(rows * columns, rows + x.length);
    if (!simd || rows + x.length + A.length > simd.heap.length) return multiplyVector(y, A, x, rows, columns);
    if (this.#changed || simd.tenant !== this) {
      simd.tenant = this;
      simd.tenantAt = simd.heap.length - A.length;
      simd.heap.set(A, simd.tenantAt);
      this.#changed = false;
    }
    simd.heap.set(x, rows);
    simd.twins.multiplyVector(0, simd.tenantAt, rows, rows, columns);
    simd.collect(y, rows, 0);
  }
}
