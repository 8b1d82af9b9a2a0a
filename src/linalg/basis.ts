import { Matrix } from "ml-matrix";
import type { Random } from "../base/random.ts";

/** A tall matrix as a list of its columns. */
export type Basis = Float64Array[];

/** A vector with less than this share left after orthogonalisation adds no direction. */
const DEFLATION_TOLERANCE = 1e-13;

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

export function randomVector(n: number, random: Random): Float64Array {
  const x = new Float64Array(n);
  for (let i = 0; i < n; i++) x[i] = random.uniform() - 0.5;
  return x;
}

/** Wᵀ V */
export function innerProducts(W: Basis, V: Basis): Matrix {
  const products = new Matrix(W.length, V.length);
  W.forEach((w, i) => V.forEach((v, j) => products.set(i, j, inner(w, v))));
  return products;
}

/** V y */
export function mixture(V: Basis, y: ArrayLike<number>): Float64Array {
  const sum = new Float64Array(V[0].length);
  V.forEach((v, i) => addScaled(sum, y[i], v));
  return sum;
}

/** V T */
export function transformed(V: Basis, T: Matrix): Basis {
  return Array.from({ length: T.columns }, (_, j) => mixture(V, T.getColumn(j)));
}

/** x ← x − V Wᵀ x, for Wᵀ V = I; twice, because once leaves rounding behind. Returns Wᵀ x. */
export function removeComponents(x: Float64Array, V: Basis, W: Basis = V): Float64Array {
  const components = new Float64Array(V.length);
  for (let pass = 0; pass < 2; pass++) {
    for (let i = 0; i < V.length; i++) {
      const component = inner(W[i], x);
      addScaled(x, -component, V[i]);
      components[i] += component;
    }
  }
  return components;
}

/** Gram–Schmidt, in order. A vector that adds no direction is dropped. */
export function orthonormalised(vectors: Basis): Basis {
  const basis: Basis = [];
  for (const vector of vectors) {
    const x = vector.slice();
    removeComponents(x, basis);
    if (length(x) > DEFLATION_TOLERANCE * length(vector)) basis.push(scaled(x, 1 / length(x)));
  }
  return basis;
}
