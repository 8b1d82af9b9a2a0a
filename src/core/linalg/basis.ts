import { Matrix } from "ml-matrix";
import type { Random } from "../base/random.ts";
import { Workspace } from "./workspace.ts";

/** A tall matrix as a list of its columns. */
export type Basis = Float64Array[];

const DEFLATION_TOLERANCE = 1e-13;
/** Orthogonalisation ends with a pass that leaves this share of a vector's length. */
const SETTLED = 0.9;
const MOST_PASSES = 5;
const LATEST = 4;

/** Products of bases go through the SIMD kernels from this many multiplications on, so many rows at a time. */
const SIMD_WORK = 3e5;
const ROWS = 512;

export function inner(a: Float64Array, b: Float64Array): number {
  // Four sums, so that no addition waits for the one before it.
  let s0 = 0,
    s1 = 0,
    s2 = 0,
    s3 = 0,
    i = 0;
  for (const end = a.length - 3; i < end; i += 4) {
    s0 += a[i] * b[i];
    s1 += a[i + 1] * b[i + 1];
    s2 += a[i + 2] * b[i + 2];
    s3 += a[i + 3] * b[i + 3];
  }
  for (; i < a.length; i++) s0 += a[i] * b[i];
  return s0 + s1 + (s2 + s3);
}

export function length(a: Float64Array): number {
  return Math.sqrt(inner(a, a));
}

/** y ← y + factor · x */
export function addScaled(y: Float64Array, factor: number, x: Float64Array): void {
  let i = 0;
  for (const end = y.length - 3; i < end; i += 4) {
    y[i] += factor * x[i];
    y[i + 1] += factor * x[i + 1];
    y[i + 2] += factor * x[i + 2];
    y[i + 3] += factor * x[i + 3];
  }
  for (; i < y.length; i++) y[i] += factor * x[i];
}

export function scaled(x: Float64Array, factor: number): Float64Array {
  const y = new Float64Array(x.length);
  addScaled(y, factor, x);
  return y;
}

function rescale(x: Float64Array, factor: number): void {
  for (let i = 0; i < x.length; i++) x[i] *= factor;
}

export function randomVector(n: number, random: Random): Float64Array {
  const x = new Float64Array(n);
  for (let i = 0; i < n; i++) x[i] = random.uniform() - 0.5;
  return x;
}

/** Wᵀ V */
export function innerProducts(W: Basis, V: Basis): Matrix {
  const products = new Matrix(W.length, V.length);
  const [k, r] = [W.length, V.length];
  if (worthSimd(W, r)) {
    const workspace = Workspace.take(k * r + ROWS * (k + r));
    const { heap, kernels } = workspace;
    heap.fill(0, 0, k * r);
    for (let top = 0; top < V[0].length; top += ROWS) {
      const rows = Math.min(ROWS, V[0].length - top);
      [...W, ...V].forEach((column, j) => heap.set(column.subarray(top, top + rows), k * r + j * rows));
      for (let j = 0; j < r; j += 32) {
        kernels.addInner(j * k, k, k * r, rows, k * r + (k + j) * rows, rows, rows, k, Math.min(32, r - j), 1);
      }
    }
    for (let i = 0; i < k; i++) for (let j = 0; j < r; j++) products.set(i, j, heap[i + j * k]);
    workspace.handBack();
  } else if (k > r) V.forEach((v, j) => products.setColumn(j, componentsOf(v, W)));
  else W.forEach((w, i) => products.setRow(i, componentsOf(w, V)));
  return products;
}

function worthSimd(V: Basis, columns: number): boolean {
  return Math.min(V.length, columns) > 2 && V[0].length * V.length * columns > SIMD_WORK;
}

/** V y */
export function mixture(V: Basis, y: ArrayLike<number>): Float64Array {
  const sum = new Float64Array(V[0].length);
  addMixture(sum, 1, V, y);
  return sum;
}

/** V T */
export function transformed(V: Basis, T: Matrix): Basis {
  const [k, r] = [V.length, T.columns];
  if (!worthSimd(V, r)) return Array.from({ length: r }, (_, j) => mixture(V, T.getColumn(j)));
  const result = Array.from({ length: r }, () => new Float64Array(V[0].length));
  const workspace = Workspace.take(k * r + ROWS * (k + r));
  const { heap, kernels } = workspace;
  heap.set(T.to1DArray());
  for (let top = 0; top < V[0].length; top += ROWS) {
    const rows = Math.min(ROWS, V[0].length - top);
    const out = k * r + k * rows;
    V.forEach((column, j) => heap.set(column.subarray(top, top + rows), k * r + j * rows));
    heap.fill(0, out, out + r * rows);
    kernels.addOuter(out, rows, k * r, rows, 0, r, rows, r, k, 1, 0);
    result.forEach((column, j) => column.set(heap.subarray(out + j * rows, out + (j + 1) * rows), top));
  }
  workspace.handBack();
  return result;
}

/** The matrix with these columns. */
export function matrixOf(columns: Basis): Matrix {
  return new Matrix(columns).transpose();
}

export function columnsOf(A: Matrix): Basis {
  return Array.from({ length: A.columns }, (_, j) => Float64Array.from(A.getColumn(j)));
}

/** Wᵀ x. Four vectors share each pass over x. */
function componentsOf(x: Float64Array, W: Basis): Float64Array {
  const components = new Float64Array(W.length);
  let k = 0;
  for (; k + 4 <= W.length; k += 4) {
    const [a, b, c, d] = W.slice(k, k + 4);
    let s0 = 0,
      s1 = 0,
      s2 = 0,
      s3 = 0;
    for (let i = 0; i < x.length; i++) {
      const entry = x[i];
      s0 += a[i] * entry;
      s1 += b[i] * entry;
      s2 += c[i] * entry;
      s3 += d[i] * entry;
    }
    components.set([s0, s1, s2, s3], k);
  }
  for (; k < W.length; k++) components[k] = inner(W[k], x);
  return components;
}

/** x ← x + sign · V y, likewise. */
function addMixture(x: Float64Array, sign: number, V: Basis, y: ArrayLike<number>): void {
  let k = 0;
  for (; k + 4 <= V.length; k += 4) {
    const [a, b, c, d] = V.slice(k, k + 4);
    const [y0, y1, y2, y3] = [sign * y[k], sign * y[k + 1], sign * y[k + 2], sign * y[k + 3]];
    for (let i = 0; i < x.length; i++) x[i] += y0 * a[i] + y1 * b[i] + (y2 * c[i] + y3 * d[i]);
  }
  for (; k < V.length; k++) addScaled(x, sign * y[k], V[k]);
}

function removeOnce(x: Float64Array, V: Basis, W: Basis): Float64Array {
  const found = componentsOf(x, W);
  addMixture(x, -1, V, found);
  return found;
}

/**
 * x ← x − V Wᵀ x, for Wᵀ V = I. Returns Wᵀ x. One pass leaves rounding behind. So do two, of an x that lies in V, and
 * a basis that took such a rest would lose its orthogonality within a few more vectors.
 */
export function removeComponents(x: Float64Array, V: Basis, W: Basis = V): Float64Array {
  const components = new Float64Array(V.length);
  for (let pass = 0, before = Infinity; pass < MOST_PASSES; pass++) {
    addScaled(components, 1, removeOnce(x, V, W));
    const left = length(x);
    if (!(left < SETTLED * before)) break;
    before = left;
  }
  return components;
}

/** The same for several vectors at once, which is faster. Returns the length of each Wᵀ x. */
export function removeFromAll(X: Basis, V: Basis, W: Basis = V): number[] {
  if (X.length === 0 || !worthSimd(V, X.length)) return X.map((x) => length(removeComponents(x, V, W)));
  const [components] = [0, 1].map(() => {
    const products = innerProducts(W, X);
    transformed(V, products).forEach((inside, k) => addScaled(X[k], -1, inside));
    return products;
  });
  return columnsOf(components).map(length);
}

/** A basis that grows by Gram–Schmidt, orthonormal in xᵀ G y if `metric` gives G x as a new vector. */
export class GrowingBasis {
  readonly vectors: Basis = [];
  /** G times each. */
  readonly weighted: Basis = [];
  readonly #tolerance: number;
  readonly #metric?: (x: Float64Array) => Float64Array;

  /** A vector with less than `tolerance` of its length left after orthogonalisation adds no direction. */
  constructor(tolerance: number, metric?: (x: Float64Array) => Float64Array) {
    this.#tolerance = tolerance;
    this.#metric = metric;
  }

  /** Returns the new direction, if there is one. */
  add(vector: Float64Array): Float64Array | undefined {
    return this.#take(vector.slice(), 0, 0);
  }

  /** The same for several at once, which is faster. Returns the new directions. */
  addAll(vectors: Basis): Basis {
    const first = this.vectors.length;
    if (first === 0 || !worthSimd(this.vectors, vectors.length)) return vectors.flatMap((x) => this.add(x) ?? []);
    const X = vectors.map((x) => x.slice());
    const lost = removeFromAll(X, this.vectors, this.weighted);
    return X.flatMap((x, k) => this.#take(x, first, lost[k]) ?? []);
  }

  /** Of an x that has lost `lost` to the vectors before `first`, and is orthogonal to those. */
  #take(x: Float64Array, first: number, lost: number): Float64Array | undefined {
    const removeFrom = (start: number): number =>
      length(removeOnce(x, this.vectors.slice(start), this.weighted.slice(start)));
    // Most of a Krylov vector lies along the latest few. Once those are out, one pass over all is often enough.
    let removed = this.vectors.length - first > 3 * LATEST ? removeFrom(-LATEST) : 0;
    let [weighted, left] = [x, 0];
    for (let pass = 0, taken = Infinity; pass < MOST_PASSES && left < 2 * taken; pass++) {
      removed += taken = removeFrom(first);
      weighted = this.#metric?.(x) ?? x;
      left = Math.sqrt(inner(x, weighted));
    }
    if (!(left > this.#tolerance * (removed + lost) && left < Infinity) || this.vectors.length === x.length)
      return undefined;
    // What rounding left of the earlier vectors counts again once most of x is gone.
    if (first > 0 && left < 1e-3 * removed) return this.#take(x, 0, lost + removed);
    for (const own of new Set([x, weighted])) rescale(own, 1 / left);
    this.vectors.push(x);
    this.weighted.push(weighted);
    return x;
  }
}

/** Gram–Schmidt, in order. A vector that adds no direction is dropped. */
export function orthonormalised(vectors: Basis, tolerance = DEFLATION_TOLERANCE): Basis {
  const basis = new GrowingBasis(tolerance);
  for (let k = 0; k < vectors.length; k += 8) basis.addAll(vectors.slice(k, k + 8));
  return basis.vectors;
}
