import { forEachEntry, type ComplexSparse, type Sparse } from "../sparse/matrix.ts";

/** Of two or more dimensions, the first running fastest. */
export interface DenseArray {
  readonly shape: readonly number[];
  readonly re: Float64Array;
  readonly im?: Float64Array;
}

/** What a MAT file or a NumPy archive gets under one name. */
export type Variable = ComplexSparse | DenseArray | { readonly fields: Readonly<Record<string, DenseArray>> };

function byColumns(X: Sparse): Float64Array {
  const entries = new Float64Array(X.rows * X.columns);
  forEachEntry(X, (i, j, value) => (entries[j * X.rows + i] = value));
  return entries;
}

export function denseArrayOf(X: ComplexSparse | DenseArray): DenseArray {
  if ("shape" in X) return X;
  return { shape: [X.rows, X.columns], re: byColumns(X), ...(X.imaginary && { im: byColumns(X.imaginary) }) };
}

/** These side by side, in an array of this shape. Entries beyond them are zero. */
export function entriesInTurn(parts: readonly ArrayLike<number>[], shape: readonly number[]): DenseArray {
  const re = new Float64Array(shape.reduce((a, b) => a * b));
  parts.forEach((part, k) => re.set(part, k * part.length));
  return { shape, re };
}

/** Views of a matrix's real columns. */
export function columnsIn({ shape: [rows, columns], re }: DenseArray): Float64Array[] {
  return Array.from({ length: columns }, (_, j) => re.subarray(j * rows, (j + 1) * rows));
}
