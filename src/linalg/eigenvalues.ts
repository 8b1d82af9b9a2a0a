import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { hessenberg, hessenbergEigenvalues } from "./hessenberg.ts";

const LARGE = 48;

export interface Complex {
  readonly re: number;
  readonly im: number;
}

export function magnitude({ re, im }: Complex): number {
  return Math.hypot(re, im);
}

/**
 * Replaces the row-major n × n matrix A by S⁻¹ A S, whose rows and columns have like sizes, and returns the diagonal
 * of S. These are powers of two, so nothing is rounded (Parlett and Reinsch). The diagonal counts towards the sizes:
 * else a tiny entry would shrink its mirror image to rounding level, where a Schur form drops it.
 */
export function balance(A: Float64Array, n: number): Float64Array {
  const scale = new Float64Array(n).fill(1);
  for (let sweep = 0, changed = true; changed && sweep < 100; sweep++) {
    changed = false;
    for (let i = 0; i < n; i++) {
      let [row, column] = [0, 0];
      for (let j = 0; j < n; j++) {
        row += Math.abs(A[i * n + j]);
        column += Math.abs(A[j * n + i]);
      }
      const factor = 2 ** Math.round(Math.log2(row / column) / 2);
      if (!(column * factor + row / factor < 0.95 * (column + row))) continue;
      for (let j = 0; j < n; j++) {
        A[i * n + j] /= factor;
        A[j * n + i] *= factor;
      }
      scale[i] *= factor;
      changed = true;
    }
  }
  return scale;
}

/** The eigenvalues of a row-major n × n matrix. ml-matrix does not balance, and never returns from a NaN. */
export function eigenvalues(A: Float64Array, n: number): Complex[] {
  if (n === 0) return [];
  if (!A.every(Number.isFinite)) return new Array(n).fill({ re: NaN, im: NaN });
  const balanced = A.slice();
  balance(balanced, n);
  // ml-matrix also finds the eigenvectors, which for a large matrix takes ten times as long.
  const columns =
    n > LARGE
      ? Array.from({ length: n }, (_, j) => balanced.slice(0, n).map((_, i) => balanced[i * n + j]))
      : undefined;
  const found = columns && hessenbergEigenvalues(hessenberg(columns, false).H);
  if (found) return found;
  const { realEigenvalues, imaginaryEigenvalues } = new EigenvalueDecomposition(Matrix.from1DArray(n, n, balanced));
  return realEigenvalues.map((re, i) => ({ re, im: imaginaryEigenvalues[i] }));
}
