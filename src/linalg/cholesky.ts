/**
 * Factors A = L Lᵀ in place, reading and writing the lower triangle only. A is n × n, row-major. Allocates nothing.
 * Rows [from, to) may be done in separate calls, in order.
 * @returns false if A is not positive definite
 */
export function factorCholesky(A: Float64Array, n: number, from: number = 0, to: number = n): boolean {
  for (let i = from; i < to; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = A[i * n + j];
      for (let k = 0; k < j; k++) sum -= A[i * n + k] * A[j * n + k];
      if (j < i) A[i * n + j] = sum / A[j * n + j];
      else if (sum > 0 && sum < Infinity) A[i * n + i] = Math.sqrt(sum);
      else return false;
    }
  }
  return true;
}

/** x ← L⁻¹ x, for the n entries of x from `at`. */
export function solveLower(L: Float64Array, n: number, x: Float64Array, at: number): void {
  for (let i = 0; i < n; i++) {
    let sum = x[at + i];
    for (let k = 0; k < i; k++) sum -= L[i * n + k] * x[at + k];
    x[at + i] = sum / L[i * n + i];
  }
}

/** x ← L⁻ᵀ x */
export function solveLowerTransposed(L: Float64Array, n: number, x: Float64Array): void {
  for (let i = n - 1; i >= 0; i--) {
    const value = (x[i] /= L[i * n + i]);
    for (let k = 0; k < i; k++) x[k] -= L[i * n + k] * value;
  }
}
