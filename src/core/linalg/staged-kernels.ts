import { PlainKernels, type Kernels } from "./plain-kernels.ts";

const TILE = { side: 256, depth: 64 };
export const STAGE_SIZE = TILE.side * (TILE.side + 2 * TILE.depth);

/** For a heap beyond WebAssembly's 4 GB, where there is no OpenBLAS: the large products are done on copies, tile by tile. */
export class StagedKernels extends PlainKernels {
  readonly #heap: Float64Array;
  readonly #stage: { heap: Float64Array; kernels: Kernels };

  constructor(heap: Float64Array, stage: { heap: Float64Array; kernels: Kernels }) {
    super(heap);
    this.#heap = heap;
    this.#stage = stage;
  }

  // prettier-ignore
  override addOuter(
    c: number, ldc: number, a: number, lda: number, b: number, ldb: number,
    m: number, n: number, k: number, sign: number, lower: number,
  ): void {
    const { side, depth } = TILE;
    const [heap, { heap: stage, kernels }] = [this.#heap, this.#stage];
    const [stagedA, stagedB] = [side * side, side * (side + depth)];
    for (let p = 0; p < k; p += depth) {
      const inner = Math.min(depth, k - p);
      for (let left = 0; left < n; left += side) {
        const width = Math.min(side, n - left);
        this.#copy(stagedB, b + left + p * ldb, ldb, width, inner);
        for (let top = lower * left; top < m; top += side) {
          const height = Math.min(side, m - top);
          this.#copy(stagedA, a + top + p * lda, lda, height, inner);
          stage.fill(0, 0, height * width);
          kernels.addOuter(0, height, stagedA, height, stagedB, width, height, width, inner, sign, top === left ? lower : 0);
          for (let j = 0, from = 0; j < width; j++)
            for (let to = c + top + (left + j) * ldc, end = to + height; to < end; ) heap[to++] += stage[from++];
        }
      }
    }
  }

  #copy(to: number, from: number, ld: number, rows: number, columns: number): void {
    const [heap, stage] = [this.#heap, this.#stage.heap];
    for (let j = 0; j < columns; j++) for (let i = 0; i < rows; i++) stage[to++] = heap[from + j * ld + i];
  }
}
