import { InputError } from "../base/errors.ts";
import type { Sparse } from "./matrix.ts";

/** The diagonal is taken as the pivot, which keeps the fill low, unless it is under this share of the best one. */
const PIVOT_THRESHOLD = 0.01;
const MAX_FACTOR_ENTRIES = 5e7;

/** A triangular factor in compressed columns, without its diagonal, that grows as it is computed. */
class Triangle {
  readonly starts: Int32Array;
  indices = new Int32Array(0);
  re = new Float64Array(0);
  im = new Float64Array(0);
  size = 0;

  constructor(n: number) {
    this.starts = new Int32Array(n + 1);
  }

  reserve(more: number): void {
    if (this.size + more <= this.indices.length) return;
    if (this.size > MAX_FACTOR_ENTRIES) {
      throw new InputError(
        `The model is too large: a factor has over ${MAX_FACTOR_ENTRIES} entries. Use a coarser mesh.`,
      );
    }
    const { indices, re, im } = this;
    const capacity = 2 * (this.size + more);
    (this.indices = new Int32Array(capacity)).set(indices);
    (this.re = new Float64Array(capacity)).set(re);
    (this.im = new Float64Array(capacity)).set(im);
  }

  /** x ← x − (column j) x[source]. `xi` is null for a real system. */
  eliminate(j: number, source: number, xr: Float64Array, xi: Float64Array | null): void {
    const { indices, re, im } = this;
    const end = this.starts[j + 1];
    const a = xr[source];
    if (xi === null) {
      for (let k = this.starts[j]; k < end; k++) xr[indices[k]] -= re[k] * a;
      return;
    }
    const b = xi[source];
    for (let k = this.starts[j]; k < end; k++) {
      const i = indices[k];
      xr[i] -= re[k] * a - im[k] * b;
      xi[i] -= re[k] * b + im[k] * a;
    }
  }
}

/**
 * Left-looking sparse LU with threshold pivoting (Gilbert and Peierls), real or complex. Written here because the
 * registry's sparse solvers have no complex numbers, and allocate in every solve.
 */
export class SparseLu {
  /** Multiplications that the factorisation took. */
  work = 0;
  readonly #order: Int32Array;
  readonly #L: Triangle;
  readonly #U: Triangle;
  readonly #stepOfRow: Int32Array;
  readonly #rowScale: Float64Array;
  readonly #inverseRe: Float64Array;
  readonly #inverseIm: Float64Array;
  readonly #xr: Float64Array;
  readonly #xi: Float64Array;
  readonly #visited: Int32Array;
  readonly #reach: Int32Array;
  readonly #path: Int32Array;
  readonly #resume: Int32Array;
  /** Where the search may stop in each column of L (the pruning of Eisenstat and Liu); −1 while it is whole. */
  readonly #prunedEnd: Int32Array;

  /** @param order - the order in which the columns are eliminated */
  constructor(order: Int32Array) {
    const n = order.length;
    this.#order = order;
    this.#L = new Triangle(n);
    this.#U = new Triangle(n);
    this.#stepOfRow = new Int32Array(n).fill(-1);
    this.#rowScale = new Float64Array(n);
    this.#inverseRe = new Float64Array(n);
    this.#inverseIm = new Float64Array(n);
    this.#xr = new Float64Array(n);
    this.#xi = new Float64Array(n);
    this.#visited = new Int32Array(n).fill(-1);
    this.#reach = new Int32Array(n);
    this.#path = new Int32Array(n);
    this.#resume = new Int32Array(n);
    this.#prunedEnd = new Int32Array(n).fill(-1);
  }

  /**
   * Factors A + i·imaginary, once; `imaginary` has A's pattern. Returns false if that is singular. With `definite`
   * it pivots on the diagonal only, and returns false unless the (real, symmetric) matrix is positive definite.
   */
  factor(A: Sparse, imaginary: Float64Array | null, definite: boolean): boolean {
    const n = A.rows;
    const [L, U, xr, xi] = [this.#L, this.#U, this.#xr, this.#xi];
    const [reach, stepOfRow, scale] = [this.#reach, this.#stepOfRow, this.#rowScale];
    for (let k = 0; k < A.indices.length; k++) {
      const size = Math.abs(A.values[k]) + (imaginary ? Math.abs(imaginary[k]) : 0);
      if (size > scale[A.indices[k]]) scale[A.indices[k]] = size;
    }
    for (let i = 0; i < n; i++) scale[i] = scale[i] > 0 ? 1 / scale[i] : 1;

    for (let step = 0; step < n; step++) {
      const column = this.#order[step];
      let top = n;
      for (let k = A.starts[column]; k < A.starts[column + 1]; k++) {
        const row = A.indices[k];
        xr[row] = A.values[k] * scale[row];
        if (imaginary) xi[row] = imaginary[k] * scale[row];
        if (this.#visited[row] !== step) top = this.#search(row, step, top);
      }
      let pivot = -1;
      let largest = 0;
      for (let at = top; at < n; at++) {
        const row = reach[at];
        const earlier = stepOfRow[row];
        if (earlier >= 0) {
          L.eliminate(earlier, row, xr, imaginary && xi);
          this.work += L.starts[earlier + 1] - L.starts[earlier];
        } else if (Math.abs(xr[row]) + Math.abs(xi[row]) > largest) {
          largest = Math.abs(xr[row]) + Math.abs(xi[row]);
          pivot = row;
        }
      }
      if (pivot < 0 || largest === Infinity || (definite && !(xr[column] > 0))) return false;
      const onDiagonal = Math.abs(xr[column]) + Math.abs(xi[column]);
      if (stepOfRow[column] < 0 && (definite || onDiagonal >= PIVOT_THRESHOLD * largest)) pivot = column;
      this.#storeColumn(step, pivot, top);
      this.#prune(step, pivot);
    }
    for (let k = 0; k < L.size; k++) L.indices[k] = stepOfRow[L.indices[k]];
    this.work += L.size + U.size + n;
    return true;
  }

  /** Overwrites the right-hand side with the solution. A complex system needs `im`. Allocates nothing. */
  solve(re: Float64Array, im?: Float64Array): void {
    if (im) this.#solveComplex(re, im);
    else this.#solveReal(re);
  }

  // These two spell out `eliminate`: a chain's columns have an entry or two, and a call for each doubles the time.
  #solveReal(b: Float64Array): void {
    const x = this.#xr;
    const order = this.#order;
    const inverse = this.#inverseRe;
    const stepOfRow = this.#stepOfRow;
    const scale = this.#rowScale;
    const n = order.length;
    for (let i = 0; i < n; i++) x[stepOfRow[i]] = b[i] * scale[i];
    let { starts, indices, re } = this.#L;
    for (let j = 0, k = 0; j < n; j++) {
      for (const a = x[j], end = starts[j + 1]; k < end; k++) x[indices[k]] -= re[k] * a;
    }
    ({ starts, indices, re } = this.#U);
    for (let j = n - 1, k = starts[n] - 1; j >= 0; j--) {
      const a = (b[order[j]] = x[j] * inverse[j]);
      for (const first = starts[j]; k >= first; k--) x[indices[k]] -= re[k] * a;
    }
  }

  #solveComplex(br: Float64Array, bi: Float64Array): void {
    const xr = this.#xr;
    const xi = this.#xi;
    const order = this.#order;
    const inverseRe = this.#inverseRe;
    const inverseIm = this.#inverseIm;
    const stepOfRow = this.#stepOfRow;
    const scale = this.#rowScale;
    const n = order.length;
    for (let i = 0; i < n; i++) {
      xr[stepOfRow[i]] = br[i] * scale[i];
      xi[stepOfRow[i]] = bi[i] * scale[i];
    }
    let { starts, indices, re, im } = this.#L;
    for (let j = 0, k = 0; j < n; j++) {
      for (const a = xr[j], b = xi[j], end = starts[j + 1]; k < end; k++) {
        xr[indices[k]] -= re[k] * a - im[k] * b;
        xi[indices[k]] -= re[k] * b + im[k] * a;
      }
    }
    ({ starts, indices, re, im } = this.#U);
    for (let j = n - 1, k = starts[n] - 1; j >= 0; j--) {
      const a = (br[order[j]] = xr[j] * inverseRe[j] - xi[j] * inverseIm[j]);
      const b = (bi[order[j]] = xr[j] * inverseIm[j] + xi[j] * inverseRe[j]);
      for (const first = starts[j]; k >= first; k--) {
        xr[indices[k]] -= re[k] * a - im[k] * b;
        xi[indices[k]] -= re[k] * b + im[k] * a;
      }
    }
  }

  /** Depth-first search for the rows that `root` fills. They go before `top` in `reach`, each ahead of those it changes. */
  #search(root: number, step: number, top: number): number {
    const { starts, indices } = this.#L;
    const path = this.#path;
    const resume = this.#resume;
    const visited = this.#visited;
    path[0] = root;
    for (let depth = 0; depth >= 0;) {
      const row = path[depth];
      const j = this.#stepOfRow[row];
      let k = visited[row] === step ? resume[depth] : j < 0 ? 0 : starts[j];
      const end = j < 0 ? 0 : this.#prunedEnd[j] < 0 ? starts[j + 1] : this.#prunedEnd[j];
      visited[row] = step;
      while (k < end && visited[indices[k]] === step) k++;
      if (k < end) {
        resume[depth] = k + 1;
        path[++depth] = indices[k];
      } else {
        this.#reach[--top] = row;
        depth--;
      }
    }
    return top;
  }

  #storeColumn(step: number, pivot: number, top: number): void {
    const [L, U, xr, xi] = [this.#L, this.#U, this.#xr, this.#xi];
    const n = xr.length;
    const size = Math.abs(xr[pivot]) + Math.abs(xi[pivot]);
    const denominator = ((xr[pivot] / size) ** 2 + (xi[pivot] / size) ** 2) * size;
    const a = (this.#inverseRe[step] = xr[pivot] / size / denominator);
    const b = (this.#inverseIm[step] = -xi[pivot] / size / denominator);
    L.reserve(n - top);
    U.reserve(n - top);
    for (let at = top; at < n; at++) {
      const row = this.#reach[at];
      if (this.#stepOfRow[row] >= 0) {
        U.indices[U.size] = this.#stepOfRow[row];
        U.re[U.size] = xr[row];
        U.im[U.size++] = xi[row];
      } else if (row !== pivot) {
        L.indices[L.size] = row;
        L.re[L.size] = xr[row] * a - xi[row] * b;
        L.im[L.size++] = xr[row] * b + xi[row] * a;
      }
      xr[row] = xi[row] = 0;
    }
    this.#stepOfRow[pivot] = step;
    L.starts[step + 1] = L.size;
    U.starts[step + 1] = U.size;
  }

  /** A column that feeds this one and holds its pivot row reaches all its later rows through it. */
  #prune(step: number, pivot: number): void {
    const { starts, indices, re, im } = this.#L;
    const U = this.#U;
    for (let at = U.starts[step]; at < U.size; at++) {
      const j = U.indices[at];
      if (this.#prunedEnd[j] >= 0) continue;
      let found = starts[j];
      while (found < starts[j + 1] && indices[found] !== pivot) found++;
      if (found === starts[j + 1]) continue;
      let kept = starts[j];
      for (let k = kept; k < starts[j + 1]; k++) {
        if (this.#stepOfRow[indices[k]] < 0) continue;
        swap(indices, k, kept);
        swap(re, k, kept);
        swap(im, k, kept++);
      }
      this.#prunedEnd[j] = kept;
    }
  }
}

function swap(list: Int32Array | Float64Array, a: number, b: number): void {
  const held = list[a];
  list[a] = list[b];
  list[b] = held;
}
