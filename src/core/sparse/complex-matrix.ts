import { complexVector, type ComplexVector } from "../linalg/complex.ts";
import { combine, isZero, joinBlocks, zeros, type ComplexSparse, type Sparse } from "./matrix.ts";

export function imaginaryOf(X: ComplexSparse): Sparse {
  return X.imaginary ?? zeros(X.rows, X.columns);
}

export function vanishes(X: ComplexSparse): boolean {
  return isZero(X) && (!X.imaginary || isZero(X.imaginary));
}

/** X x */
export function applyComplex(X: ComplexSparse, x: ComplexVector): ComplexVector {
  const y = complexVector(new Float64Array(X.rows));
  addToBoth(X, x.re, y.re, x.im, 1, y.im);
  if (X.imaginary) addToBoth(X.imaginary, x.re, y.im, x.im, -1, y.re);
  return y;
}

/** p ← p + A u and q ← q + sign · A v, in one pass over A. */
function addToBoth(A: Sparse, u: Float64Array, p: Float64Array, v: Float64Array, sign: number, q: Float64Array): void {
  const { columns, starts, indices, values } = A;
  for (let j = 0; j < columns && values.length > 0; j++) {
    const first = u[j];
    const second = sign * v[j];
    for (let k = starts[j], end = starts[j + 1]; k < end; k++) {
      p[indices[k]] += values[k] * first;
      q[indices[k]] += values[k] * second;
    }
  }
}

/** [Re −Im; Im Re], which adds, multiplies and divides as X does. */
export function realForm(X: ComplexSparse): Sparse {
  const im = imaginaryOf(X);
  return joinBlocks([
    [X, combine([im], [-1])],
    [im, X],
  ]);
}
