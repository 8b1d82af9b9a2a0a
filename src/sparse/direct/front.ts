import { PANEL } from "./analysis.ts";
import type { Panels } from "./panels.ts";

/** A pivot is taken if it is at least this share of the largest entry in its column. */
const THRESHOLD = 0.01;

/** Copies within a heap; `to` may overlap `from` from below. */
export function copy(heap: Float64Array, to: number, from: number, count: number): void {
  if (count > 32) heap.copyWithin(to, from, from + count);
  else for (let i = 0; i < count; i++) heap[to + i] = heap[from + i];
}

/**
 * Eliminates in one dense frontal matrix, a panel at a time, with threshold pivoting. A column is brought up to date
 * only when it is tried, and the rest of the front once for each panel. A symmetric front keeps its lower triangle.
 */
export class Front {
  /** The unknowns at each position. */
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  /** For real symmetric matrices, how many eigenvalues are negative. */
  negatives = 0;
  smallestPivot = Infinity;
  readonly #panels: Panels;
  readonly #parts: number;
  readonly #symmetric: boolean;
  readonly #definite: boolean;
  #heap: Float64Array = new Float64Array(0);
  /** The front: size × size, each column with its imaginary part behind its real one. */
  #at = 0;
  #size = 0;
  /** The first so many positions have all their entries, and may be pivots. */
  #summed = 0;
  /** The panel covers the positions from `first` on, and those before `next` are eliminated. */
  #first = 0;
  #next = 0;
  #height = 0;
  /** The panel's columns of U D, laid out like the front's. */
  #products = 0;
  /** What the last search of a column found. */
  #largest = 0;
  #best = 0;

  constructor(panels: Panels, definite: boolean) {
    this.#panels = panels;
    this.#parts = panels.parts;
    this.#symmetric = panels.sides === 1;
    this.#definite = definite;
    this.rows = new Int32Array(panels.n);
    this.columns = this.#symmetric ? this.rows : new Int32Array(panels.n);
  }

  /** Returns how many pivots it found; what is left of the front is their Schur complement. Needs room behind it. */
  eliminate(at: number, size: number, summed: number): number {
    const panels = this.#panels;
    this.#at = at;
    this.#size = size;
    this.#summed = summed;
    this.#products = at + this.#parts * size * size;
    this.#next = 0;
    for (let failures = 0, candidate = 0; failures < summed - this.#next;) {
      this.#first = this.#next;
      this.#height = size - this.#first;
      const widest = Math.min(PANEL, summed - this.#first) + 1;
      panels.workspace.reserve(panels.end + panels.sides * this.#parts * this.#height * widest);
      this.#heap = panels.workspace.heap;
      for (; this.#next - this.#first < PANEL && failures < summed - this.#next; candidate++) {
        if (candidate < this.#next || candidate >= summed) candidate = this.#next;
        const found = this.#symmetric ? this.#trySymmetric(candidate) : this.#tryGeneral(candidate);
        if (!found && this.#definite) return this.#next;
        failures = found ? 0 : failures + 1;
      }
      if (this.#next > this.#first) this.#closePanel();
    }
    return this.#next;
  }

  /** Where position 0 would lie in the panel's column of L for this step. */
  #factorColumn(step: number): number {
    return this.#panels.end + (step - this.#first) * this.#panels.sides * this.#parts * this.#height - this.#first;
  }

  #productColumn(step: number): number {
    return this.#products + (step - this.#first) * this.#parts * this.#height - this.#first;
  }

  /** Writes column j of the Schur complement to `to`, or row j with `across`. */
  #load(to: number, j: number, across: boolean): void {
    const heap = this.#heap;
    const next = this.#next;
    const size = this.#size;
    const height = this.#height;
    const ld = this.#parts * size;
    const turn = across ? size : this.#symmetric ? j : next;
    for (let part = 0; part < this.#parts; part++) {
      const from = this.#at + part * size;
      for (let i = next; i < turn; i++) heap[to + part * height + i] = heap[from + j + i * ld];
      copy(heap, to + part * height + turn, from + turn + j * ld, size - turn);
    }
    const depth = next - this.#first;
    if (depth === 0) return;
    const { kernels } = this.#panels.workspace;
    const ldProducts = this.#parts * height;
    const ldFactor = this.#panels.sides * ldProducts;
    const a = (across ? this.#productColumn(this.#first) : this.#factorColumn(this.#first)) + next;
    const x = (across ? this.#factorColumn(this.#first) : this.#productColumn(this.#first)) + j;
    const lda = across ? ldProducts : ldFactor;
    const step = across ? ldFactor : ldProducts;
    kernels.addProduct(to + next, height, a, lda, x, step, height, size - next, depth, this.#parts, -1);
    if (this.#parts === 1) return;
    kernels.addProduct(to + next, 0, a + height, lda, x + height, step, 0, size - next, depth, 1, 1);
    kernels.addProduct(to + height + next, 0, a + height, lda, x, step, 0, size - next, depth, 1, -1);
  }

  #magnitude(at: number): number {
    return Math.abs(this.#heap[at]) + (this.#parts === 2 ? Math.abs(this.#heap[at + this.#height]) : 0);
  }

  #imaginary(at: number): number {
    return this.#parts === 2 ? this.#heap[at + this.#height] : 0;
  }

  /** Finds a column's largest entry, and the position of the largest that may be a pivot (or −1), but for two rows. */
  #search(column: number, skipped: number, alsoSkipped: number): void {
    let largest = 0;
    this.#best = -1;
    for (let i = this.#next; i < this.#size; i++) {
      const size = this.#magnitude(column + i);
      if (size <= largest || i === skipped || i === alsoSkipped) continue;
      largest = size;
      if (i < this.#summed) this.#best = i;
    }
    this.#largest = largest;
  }

  #acceptable(at: number): boolean {
    const size = this.#magnitude(at);
    return size > 0 && size < Infinity && size >= THRESHOLD * this.#largest;
  }

  #tryGeneral(j: number): boolean {
    const next = this.#next;
    const column = this.#factorColumn(next);
    this.#load(column, j, false);
    this.#search(column, j, j);
    const i = this.#acceptable(column + j) ? j : this.#best;
    if (i < 0 || !this.#acceptable(column + i)) return false;
    const ld = this.#parts * this.#size;
    if (i !== next) {
      this.#swap(
        this.#at + next + next * ld,
        this.#at + i + next * ld,
        this.#size,
        this.#size,
        this.#parts * (this.#size - next),
      );
      this.#swapInPanel(this.#factorColumn(this.#first), next, i, 2 * (next + 1 - this.#first));
      [this.rows[next], this.rows[i]] = [this.rows[i], this.rows[next]];
    }
    if (j !== next) {
      this.#swap(this.#at + next * ld, this.#at + j * ld, 1, 1, ld);
      this.#swapInPanel(this.#productColumn(this.#first), next, j, next - this.#first);
      [this.columns[next], this.columns[j]] = [this.columns[j], this.columns[next]];
    }
    this.#load(this.#productColumn(next), next, true);
    this.#takeSingle(column);
    return true;
  }

  #trySymmetric(j: number): boolean {
    const next = this.#next;
    const column = this.#productColumn(next);
    this.#load(column, j, false);
    if (this.#definite) {
      if (!(this.#heap[column + j] > 0)) return false;
    } else this.#search(column, j, j);
    if (this.#acceptable(column + j)) {
      this.#swapSymmetric(next, j, 1);
      this.#takeSingle(column);
      return true;
    }
    const partner = this.#best;
    if (this.#definite || partner < 0 || !this.#tryPair(j, partner)) return false;
    this.#swapSymmetric(next, j, 2);
    this.#swapSymmetric(next + 1, partner === next ? j : partner, 2);
    const second = this.#productColumn(next + 1);
    const d = 4 * (this.#panels.steps + next - this.#first);
    this.#scale(this.#factorColumn(next), column, d, next + 2, false);
    this.#scale(this.#factorColumn(next), second, d + 2, next + 2, true);
    this.#scale(this.#factorColumn(next + 1), column, d + 2, next + 2, false);
    this.#scale(this.#factorColumn(next + 1), second, d + 4, next + 2, true);
    for (let part = 0; part < this.#parts; part++)
      this.#heap[this.#factorColumn(next) + part * this.#height + next + 1] = 0;
    this.#next += 2;
    return true;
  }

  /** Tests the pivot [a b; b c] at these positions (Duff and Reid), and stores its inverse if it will do. */
  #tryPair(j: number, partner: number): boolean {
    const [first, second] = [this.#productColumn(this.#next), this.#productColumn(this.#next + 1)];
    this.#load(second, partner, false);
    const places = [first + j, first + partner, second + partner];
    const [ar, br, cr] = places.map((at) => this.#heap[at]);
    const [ai, bi, ci] = places.map((at) => this.#imaginary(at));
    const [a, b, c] = [Math.hypot(ar, ai), Math.hypot(br, bi), Math.hypot(cr, ci)];
    const [re, im] = [ar * cr - ai * ci - br * br + bi * bi, ar * ci + ai * cr - 2 * br * bi];
    const size = Math.hypot(re, im);
    const [u, v] = [first, second].map((column) => (this.#search(column, j, partner), this.#largest));
    if (!(size > 0.5 * b * b && size < Infinity && size >= THRESHOLD * Math.max(c * u + b * v, b * u + a * v)))
      return false;
    const over = (x: number, y: number): number[] => [(x * re + y * im) / size / size, (y * re - x * im) / size / size];
    const d = 4 * (this.#panels.steps + this.#next - this.#first);
    this.#panels.inverse.set([...over(cr, ci), ...over(-br, -bi), ...over(ar, ai)], d);
    this.negatives += re < 0 ? 1 : ar < 0 ? 2 : 0;
    this.smallestPivot = Math.min(this.smallestPivot, size / Math.max(a, b, c));
    return true;
  }

  #takeSingle(column: number): void {
    const next = this.#next++;
    const re = this.#heap[column + next];
    const im = this.#imaginary(column + next);
    const size = Math.abs(re) + Math.abs(im);
    const squared = (re / size) * re + (im / size) * im;
    const d = 4 * (this.#panels.steps + next - this.#first);
    this.#panels.inverse[d] = re / size / squared;
    this.#panels.inverse[d + 1] = -im / size / squared;
    if (re < 0) this.negatives++;
    if (size < this.smallestPivot) this.smallestPivot = size;
    this.#scale(this.#factorColumn(next), column, d, next + 1, false);
  }

  /** From position `start` on, one column becomes (or gains) another times an entry of D⁻¹. */
  #scale(to: number, from: number, d: number, start: number, add: boolean): void {
    const heap = this.#heap;
    const height = this.#height;
    const size = this.#size;
    const re = this.#panels.inverse[d];
    const im = this.#panels.inverse[d + 1];
    if (this.#parts === 1) {
      for (let i = start; i < size; i++) heap[to + i] = (add ? heap[to + i] : 0) + re * heap[from + i];
      return;
    }
    for (let i = start; i < size; i++) {
      const x = heap[from + i];
      const y = heap[from + height + i];
      heap[to + i] = (add ? heap[to + i] : 0) + re * x - im * y;
      heap[to + height + i] = (add ? heap[to + height + i] : 0) + re * y + im * x;
    }
  }

  #swap(a: number, b: number, stepA: number, stepB: number, count: number): void {
    const heap = this.#heap;
    for (let k = 0; k < count; k++, a += stepA, b += stepB) {
      const kept = heap[a];
      heap[a] = heap[b];
      heap[b] = kept;
    }
  }

  #swapInPanel(column: number, p: number, q: number, width: number): void {
    this.#swap(column + p, column + q, this.#height, this.#height, this.#parts * width);
  }

  /** Swaps the positions p ≤ q, in the front's lower triangle, the panel and the `loaded` columns beside it. */
  #swapSymmetric(p: number, q: number, loaded: number): void {
    if (p === q) return;
    const [size, next, ld] = [this.#size, this.#next, this.#parts * this.#size];
    for (let part = 0, at = this.#at; part < this.#parts; part++, at += size) {
      this.#swap(at + p + next * ld, at + q + next * ld, ld, ld, p - next);
      this.#swap(at + p + p * ld, at + q + q * ld, 0, 0, 1);
      this.#swap(at + p + 1 + p * ld, at + q + (p + 1) * ld, 1, ld, q - p - 1);
      this.#swap(at + q + 1 + p * ld, at + q + 1 + q * ld, 1, 1, size - q - 1);
    }
    this.#swapInPanel(this.#factorColumn(this.#first), p, q, next - this.#first);
    this.#swapInPanel(this.#productColumn(this.#first), p, q, next - this.#first + loaded);
    [this.rows[p], this.rows[q]] = [this.rows[q], this.rows[p]];
  }

  #closePanel(): void {
    const panels = this.#panels;
    const { kernels } = panels.workspace;
    const first = this.#first;
    const next = this.#next;
    const size = this.#size;
    const height = this.#height;
    const ld = this.#parts * size;
    const ldw = this.#parts * height;
    const ldl = panels.sides * ldw;
    const rest = this.#at + next + next * ld;
    const l = this.#factorColumn(first) + next;
    const w = this.#productColumn(first) + next;
    const lower = Number(this.#symmetric);
    for (let p = 0; p < this.#parts; p++) {
      for (let q = 0; q < this.#parts; q++) {
        // prettier-ignore
        kernels.addOuter(
          rest + (p ^ q) * size, ld, l + p * height, ldl, w + q * height, ldw,
          size - next, size - next, next - first, p & q ? 1 : -1, lower,
        );
      }
    }
    for (let step = first; step < next && !this.#symmetric; step++) {
      const d = 4 * (panels.steps + step - first);
      this.#scale(this.#factorColumn(step) + ldw, this.#productColumn(step), d, step + 1, false);
    }
    panels.append(this.rows, this.columns, first, height, next - first);
  }
}
