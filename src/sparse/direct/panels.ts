import type { Workspace } from "../../linalg/workspace.ts";

/** `table` has, for each panel: its position in the heap, its height and width, and its position in the index lists. */
const FIELDS = 4;

/**
 * P A Q = L D Uᵀ, with L and U unit lower triangular, and one matrix if A is symmetric. D has blocks of size 1, or 2 if
 * A is symmetric. Columns lie in panels, each with its own list of rows. A panel's column holds L's real part, then
 * its imaginary part if there is one, then U's parts if it has its own.
 */
export class Panels {
  readonly n: number;
  /** 2 if complex. */
  readonly parts: number;
  /** 2 if U is not L. */
  readonly sides: number;
  readonly workspace: Workspace;
  /** By step: the row and the column that it eliminates. */
  readonly rowAt: Int32Array;
  readonly columnAt: Int32Array;
  /** D⁻¹ by step: its diagonal entry and the one below that, each as a real and an imaginary part. */
  readonly inverse: Float64Array;
  steps = 0;
  /** Where the next panel starts in the heap. */
  end: number;
  #table: Int32Array = new Int32Array(64);
  #count = 0;
  #lists: Int32Array[];
  #listed = 0;

  constructor(n: number, parts: number, sides: number, workspace: Workspace, start: number) {
    this.n = n;
    this.parts = parts;
    this.sides = sides;
    this.workspace = workspace;
    this.end = start;
    this.rowAt = new Int32Array(n);
    this.columnAt = sides === 1 ? this.rowAt : new Int32Array(n);
    this.inverse = new Float64Array(4 * n);
    this.#lists = Array.from({ length: sides }, () => new Int32Array(4 * n));
  }

  /** Takes in the panel that was written at `end`. It has a front's rows and columns from `first` on. */
  append(rows: Int32Array, columns: Int32Array, first: number, height: number, width: number): void {
    const at = FIELDS * this.#count++;
    const table = (this.#table = withRoom(this.#table, at + FIELDS));
    table[at] = this.end;
    table[at + 1] = height;
    table[at + 2] = width;
    table[at + 3] = this.#listed;
    for (let side = 0; side < this.sides; side++) {
      const list = (this.#lists[side] = withRoom(this.#lists[side], this.#listed + height));
      const from = side === 0 ? rows : columns;
      const byStep = side === 0 ? this.rowAt : this.columnAt;
      for (let i = 0; i < width; i++) byStep[this.steps + i] = from[first + i];
      for (let i = width; i < height; i++) list[this.#listed + i - width] = from[first + i];
    }
    this.steps += width;
    this.#listed += height - width;
    this.end += this.sides * this.parts * height * width;
  }

  /** Once all steps are known, makes the lists count in steps. Unknowns that were not eliminated pass through. */
  finish(): void {
    for (let step = this.steps; step < this.n; step++) {
      this.rowAt[step] = this.columnAt[step] = step;
      this.inverse[4 * step] = 1;
    }
    const stepOf = new Int32Array(this.n);
    this.#lists.forEach((list, side) => {
      const byStep = side === 0 ? this.rowAt : this.columnAt;
      for (let step = 0; step < this.n; step++) stepOf[byStep[step]] = step;
      for (let k = 0; k < this.#listed; k++) list[k] = stepOf[list[k]];
    });
  }

  /**
   * X ← (L D Uᵀ)⁻¹ X, or with its transpose, for `count` columns at `x`, each with its imaginary part behind its real
   * one. `scratch` has as much room. Allocates nothing.
   */
  solve(x: number, count: number, scratch: number, transposed: boolean): void {
    this.condense(x, count, scratch, transposed);
    this.expand(x, count, scratch, transposed);
  }

  /** The first half of `solve`: X ← (L D)⁻¹ X. */
  condense(x: number, count: number, scratch: number, transposed: boolean): void {
    const last = this.sides - 1;
    for (let k = 0, step = 0; k < this.#count; step += this.#table[FIELDS * k++ + 2]) {
      this.#forward(FIELDS * k, transposed ? last : 0, x, step, count, scratch);
    }
    for (let j = 0; j < count; j++) this.#divide(x + j * this.parts * this.n);
  }

  /** The second half: X ← U⁻ᵀ X. */
  expand(x: number, count: number, scratch: number, transposed: boolean): void {
    const last = this.sides - 1;
    for (let k = this.#count - 1, step = this.steps; k >= 0; k--) {
      this.#backward(FIELDS * k, transposed ? 0 : last, x, (step -= this.#table[FIELDS * k + 2]), count, scratch);
    }
  }

  #forward(entry: number, side: number, x: number, step: number, count: number, t: number): void {
    const { n, parts } = this;
    const { heap, kernels } = this.workspace;
    const height = this.#table[entry + 1];
    const width = this.#table[entry + 2];
    const listed = this.#table[entry + 3];
    const list = this.#lists[side];
    const panel = this.#table[entry] + side * parts * height;
    const ld = this.sides * parts * height;
    const below = height - width;
    if (parts === 1) kernels.solveUnit(x + step, n, panel, ld, width, count);
    for (let j = 0, y = x + step; parts === 2 && j < count; j++, y += 2 * n) {
      for (let p = 0, l = panel; p < width - 1; p++, l += ld) {
        const re = heap[y + p];
        const im = heap[y + n + p];
        for (let i = p + 1; i < width; i++) {
          heap[y + i] -= heap[l + i] * re - heap[l + height + i] * im;
          heap[y + n + i] -= heap[l + i] * im + heap[l + height + i] * re;
        }
      }
    }
    if (count * below > 64) heap.fill(0, t, t + count * parts * below);
    else for (let i = t, end = t + count * parts * below; i < end; i++) heap[i] = 0;
    const l = panel + width;
    kernels.addProduct(t, below, l, ld, x + step, 1, n, below, width, count * parts, 1);
    if (parts === 2) {
      kernels.addProduct(t, 2 * below, l + height, ld, x + step + n, 1, 2 * n, below, width, count, -1);
      kernels.addProduct(t + below, 2 * below, l + height, ld, x + step, 1, 2 * n, below, width, count, 1);
    }
    for (let j = 0; j < count * parts; j++, x += n, t += below) {
      for (let i = 0; i < below; i++) heap[x + list[listed + i]] -= heap[t + i];
    }
  }

  #divide(x: number): void {
    const { n, inverse: d } = this;
    const { heap } = this.workspace;
    const complex = this.parts === 2;
    let carriedRe = 0;
    let carriedIm = 0;
    for (let i = x, k = 0; i < x + n; i++, k += 4) {
      const re = heap[i];
      const im = complex ? heap[i + n] : 0;
      let sumRe = carriedRe + d[k] * re - d[k + 1] * im;
      let sumIm = carriedIm + d[k] * im + d[k + 1] * re;
      carriedRe = carriedIm = 0;
      if (d[k + 2] !== 0 || d[k + 3] !== 0) {
        const nextIm = complex ? heap[i + n + 1] : 0;
        sumRe += d[k + 2] * heap[i + 1] - d[k + 3] * nextIm;
        sumIm += d[k + 2] * nextIm + d[k + 3] * heap[i + 1];
        carriedRe = d[k + 2] * re - d[k + 3] * im;
        carriedIm = d[k + 2] * im + d[k + 3] * re;
      }
      heap[i] = sumRe;
      if (complex) heap[i + n] = sumIm;
    }
  }

  #backward(entry: number, side: number, x: number, step: number, count: number, t: number): void {
    const { n, parts } = this;
    const { heap, kernels } = this.workspace;
    const height = this.#table[entry + 1];
    const width = this.#table[entry + 2];
    const listed = this.#table[entry + 3];
    const list = this.#lists[side];
    const panel = this.#table[entry] + side * parts * height;
    const ld = this.sides * parts * height;
    const below = height - width;
    for (let j = 0, from = x, to = t; j < count * parts; j++, from += n, to += below) {
      for (let i = 0; i < below; i++) heap[to + i] = heap[from + list[listed + i]];
    }
    kernels.addInner(x + step, n, panel + width, ld, t, below, below, width, count * parts, -1);
    if (parts === 1) return kernels.solveUnitTransposed(x + step, n, panel, ld, width, count);
    kernels.addInner(x + step, 2 * n, panel + width + height, ld, t + below, 2 * below, below, width, count, 1);
    kernels.addInner(x + step + n, 2 * n, panel + width + height, ld, t, 2 * below, below, width, count, -1);
    for (let j = 0, y = x + step; j < count; j++, y += 2 * n) {
      for (let p = width - 2, u = panel + p * ld; p >= 0; p--, u -= ld) {
        let re = 0;
        let im = 0;
        for (let i = p + 1; i < width; i++) {
          re += heap[u + i] * heap[y + i] - heap[u + height + i] * heap[y + n + i];
          im += heap[u + i] * heap[y + n + i] + heap[u + height + i] * heap[y + i];
        }
        heap[y + p] -= re;
        heap[y + n + p] -= im;
      }
    }
  }
}

export function withRoom(list: Int32Array, size: number): Int32Array {
  if (size <= list.length) return list;
  const longer = new Int32Array(2 * size);
  longer.set(list);
  return longer;
}
