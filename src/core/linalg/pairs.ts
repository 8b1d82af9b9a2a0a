// A dense complex matrix as a real one of twice the size, with [a −b; b a] for each entry a + i b. The real transpose,
// product, polar factor and Cholesky factor of such matrices are the Hermitian transpose, product and factors.
import { Matrix } from "ml-matrix";
import { complexVector, type ComplexVector } from "./complex.ts";

/** From row-major parts. */
export function inPairs(rows: number, columns: number, { re, im }: ComplexVector): Matrix {
  const X = new Matrix(2 * rows, 2 * columns);
  for (let i = 0, at = 0; i < 2 * rows; i += 2)
    for (let j = 0; j < 2 * columns; j += 2, at++)
      X.set(i, j, re[at])
        .set(i + 1, j + 1, re[at])
        .set(i + 1, j, im[at])
        .set(i, j + 1, -im[at]);
  return X;
}

/** The nearest complex matrix. */
export function fromPairs(X: Matrix): ComplexVector {
  const { re, im } = complexVector(new Float64Array((X.rows * X.columns) / 4));
  for (let i = 0, at = 0; i < X.rows; i += 2) {
    for (let j = 0; j < X.columns; j += 2, at++) {
      re[at] = (X.get(i, j) + X.get(i + 1, j + 1)) / 2;
      im[at] = (X.get(i + 1, j) - X.get(i, j + 1)) / 2;
    }
  }
  return { re, im };
}
