// Dense products on row-major arrays, in place. They run in the cycle, where ml-matrix would allocate.
// `out` is never one of the factors.
import { simdFor } from "./simd.ts";

/** Of work that is done in slices. */
export type Progress = "again" | "done" | "failed";

/** out (rows × columns) = A (rows × inner) · B (inner × columns) */
export function multiply(
  out: Float64Array,
  A: Float64Array,
  B: Float64Array,
  rows: number,
  inner: number,
  columns: number,
): void {
  if (columns === 1) multiplyVector(out, A, B, rows, inner);
  else stridedProduct(out, A, B, rows, inner, columns, inner, 1, columns, 1);
}

/** out (rows × columns) = Aᵀ · B, with A inner × rows and B inner × columns */
export function multiplyAtB(
  out: Float64Array,
  A: Float64Array,
  B: Float64Array,
  rows: number,
  inner: number,
  columns: number,
): void {
  stridedProduct(out, A, B, rows, inner, columns, 1, rows, columns, 1);
}

/** out (rows × columns) = A · Bᵀ, with A rows × inner and B columns × inner */
export function multiplyABt(
  out: Float64Array,
  A: Float64Array,
  B: Float64Array,
  rows: number,
  inner: number,
  columns: number,
): void {
  stridedProduct(out, A, B, rows, inner, columns, inner, 1, 1, inner);
}

/** Works on blocks of 2 × 4, so that each load feeds several products. A block at an edge repeats its last row or column. */
function stridedProduct(
  out: Float64Array,
  A: Float64Array,
  B: Float64Array,
  rows: number,
  inner: number,
  columns: number,
  aRow: number,
  aInner: number,
  bInner: number,
  bColumn: number,
): void {
  const size = rows * columns;
  const simd = columns >= 4 && simdFor(Math.max(rows, 4) * columns * inner, size + A.length + 2 * B.length);
  if (simd) {
    const second = size + A.length;
    const byRows = bColumn === 1 ? second : second + B.length;
    simd.heap.set(A, size);
    simd.heap.set(B, second);
    if (bColumn !== 1) simd.twins.transpose(byRows, second, columns, inner);
    simd.twins.product(0, size, byRows, rows, inner, columns, aRow, aInner);
    return simd.collect(out, size, 0);
  }
  const last = columns - 1;
  for (let i0 = 0; i0 < rows; i0 += 2) {
    const i1 = Math.min(i0 + 1, rows - 1);
    const down = (i1 - i0) * aRow;
    for (let j0 = 0; j0 < columns; j0 += 4) {
      const j1 = Math.min(j0 + 1, last),
        j2 = Math.min(j0 + 2, last),
        j3 = Math.min(j0 + 3, last);
      const right1 = (j1 - j0) * bColumn,
        right2 = (j2 - j0) * bColumn,
        right3 = (j3 - j0) * bColumn;
      let s00 = 0,
        s01 = 0,
        s02 = 0,
        s03 = 0,
        s10 = 0,
        s11 = 0,
        s12 = 0,
        s13 = 0;
      // "| 0" spares V8 an overflow check on every index.
      for (let k = 0, a = i0 * aRow, b = j0 * bColumn; k < inner; k++, a = (a + aInner) | 0, b = (b + bInner) | 0) {
        const a0 = A[a],
          a1 = A[(a + down) | 0];
        const b0 = B[b],
          b1 = B[(b + right1) | 0],
          b2 = B[(b + right2) | 0],
          b3 = B[(b + right3) | 0];
        s00 += a0 * b0;
        s01 += a0 * b1;
        s02 += a0 * b2;
        s03 += a0 * b3;
        s10 += a1 * b0;
        s11 += a1 * b1;
        s12 += a1 * b2;
        s13 += a1 * b3;
      }
      const top = i0 * columns,
        bottom = i1 * columns;
      out[top + j0] = s00;
      out[top + j1] = s01;
      out[top + j2] = s02;
      out[top + j3] = s03;
      out[bottom + j0] = s10;
      out[bottom + j1] = s11;
      out[bottom + j2] = s12;
      out[bottom + j3] = s13;
    }
  }
}

/** y += sign · A x, with A rows × columns */
export function addProduct(
  y: Float64Array,
  sign: 1 | -1,
  A: Float64Array,
  x: Float64Array,
  rows: number,
  columns: number,
): void {
  let i = 0;
  // Four sums at a time do not wait for each other.
  for (; i + 4 <= rows; i += 4) {
    let s0 = 0,
      s1 = 0,
      s2 = 0,
      s3 = 0;
    for (let j = 0, a = i * columns, b = a + 2 * columns; j < columns; j++, a = (a + 1) | 0, b = (b + 1) | 0) {
      const weight = x[j];
      s0 += A[a] * weight;
      s1 += A[(a + columns) | 0] * weight;
      s2 += A[b] * weight;
      s3 += A[(b + columns) | 0] * weight;
    }
    y[i] += sign * s0;
    y[i + 1] += sign * s1;
    y[i + 2] += sign * s2;
    y[i + 3] += sign * s3;
  }
  for (let a = i * columns; i < rows; i++) {
    let sum = 0;
    for (let j = 0; j < columns; j++) sum += A[a++] * x[j];
    y[i] += sign * sum;
  }
}

/** y = A x, with A rows × columns */
export function multiplyVector(y: Float64Array, A: Float64Array, x: Float64Array, rows: number, columns: number): void {
  const simd = simdFor(rows * columns, rows + A.length + x.length);
  if (simd) {
    simd.heap.set(A, rows);
    simd.heap.set(x, rows + A.length);
    simd.twins.multiplyVector(0, rows, rows + A.length, rows, columns);
    return simd.collect(y, rows, 0);
  }
  for (let i = 0; i < rows; i++) y[i] = 0;
  addProduct(y, 1, A, x, rows, columns);
}

/** A (n × n) −= Rᵀ R, with R rows × n. A symmetric A stays so to the bit. */
export function subtractGram(A: Float64Array, R: Float64Array, rows: number, n: number): void {
  const simd = simdFor(2 * rows * n * n, A.length + R.length);
  if (simd) {
    simd.heap.set(A, 0);
    simd.heap.set(R, A.length);
    simd.twins.subtractGram(0, A.length, rows, n);
    return simd.collect(A, n * n, 0);
  }
  for (let row = 0; row < rows * n; row += n) {
    for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) A[i * n + j] -= R[row + i] * R[row + j];
  }
}

/**
 * P ← G P Gᵀ + N, for a symmetric P (size × size) and a G that is the identity below its first n rows, F. N is n × n.
 * `work` has room for n × size.
 */
export function spreadCovariance(
  P: Float64Array,
  F: Float64Array,
  N: Float64Array,
  n: number,
  size: number,
  work: Float64Array,
): void {
  const simd = n >= 4 && simdFor(2 * n * size * size, P.length + F.length + N.length + 3 * n * size);
  if (simd) {
    const third = P.length + F.length;
    simd.heap.set(P, 0);
    simd.heap.set(F, P.length);
    simd.heap.set(N, third);
    simd.twins.spreadCovariance(0, P.length, third, n, size, third + N.length);
    return simd.collect(P, size * size, 0);
  }
  multiply(work, F, P, n, size, size);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k < size; k++) sum += work[i * size + k] * F[j * size + k];
      P[i * size + j] = P[j * size + i] = sum + N[i * n + j];
    }
    for (let j = n; j < size; j++) P[i * size + j] = P[j * size + i] = work[i * size + j];
  }
}

/** A += sign · B, over the length of A */
export function add(A: Float64Array, sign: 1 | -1, B: Float64Array): void {
  for (let i = 0; i < A.length; i++) A[i] += sign * B[i];
}

/** out (columns × rows) = Aᵀ */
export function transpose(out: Float64Array, A: Float64Array, rows: number, columns: number): void {
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) out[j * rows + i] = A[i * columns + j];
}

export function setIdentity(A: Float64Array, n: number): void {
  A.fill(0);
  for (let i = 0; i < n; i++) A[i * n + i] = 1;
}

/** A ← (A + Aᵀ) / 2 */
export function symmetrise(A: Float64Array, n: number): void {
  for (let i = 1; i < n; i++) {
    for (let j = 0; j < i; j++) A[i * n + j] = A[j * n + i] = (A[i * n + j] + A[j * n + i]) / 2;
  }
}

export function allFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}
