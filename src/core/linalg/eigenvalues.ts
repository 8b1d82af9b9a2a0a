import { EigenvalueDecomposition, Matrix } from "ml-matrix";
import { length, type Basis } from "./basis.ts";
import { hessenberg } from "./hessenberg.ts";

const LARGE = 23;
/** Products of larger entries could overflow into a NaN. */
const HUGE = 2 ** 200;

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
 * else a tiny entry would shrink its mirror image to rounding level, where a Schur form drops it. So does `least`.
 */
export function balance(A: Float64Array, n: number, least = 0): Float64Array {
  const scale = new Float64Array(n).fill(1);
  for (let sweep = 0, changed = true; changed && sweep < 100; sweep++) {
    changed = false;
    for (let i = 0; i < n; i++) {
      let row = least;
      let column = least;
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
  if (A.some((value) => Math.abs(value) > HUGE)) {
    const smaller = A.map((value) => value / HUGE);
    return eigenvalues(smaller, n).map(({ re, im }) => ({ re: re * HUGE, im: im * HUGE }));
  }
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

/** The eigenvalues of a Hessenberg matrix, which is overwritten, by Francis's double shift. Undefined if it stalls. */
function hessenbergEigenvalues(H: Basis): Complex[] | undefined {
  const values: Complex[] = [];
  const floor = 1e-19 * Math.max(...H.map(length));
  const negligible = (k: number): boolean =>
    Math.abs(H[k - 1][k]) <= 2e-16 * (Math.abs(H[k][k]) + Math.abs(H[k - 1][k - 1])) + floor;
  for (let last = H.length - 1, sweeps = 0; last >= 0; sweeps++) {
    let first = last;
    while (first > 0 && !negligible(first)) first--;
    if (first > 0) H[first - 1][first] = 0;
    const d = H[last][last];
    if (first === last) {
      values.push({ re: d, im: 0 });
      [last, sweeps] = [last - 1, 0];
      continue;
    }
    const [a, coupling] = [H[last - 1][last - 1], H[last][last - 1] * H[last - 1][last]];
    if (first < last - 1) {
      if (sweeps > 200) return undefined;
      // An exceptional shift, against a stall.
      const offset = sweeps % 10 === 9 ? Math.abs(H[last - 1][last]) + Math.abs(H[last - 2][last - 1]) : 0;
      if (offset > 0) chase(H, first, last, d + 0.75 * offset, d + 0.75 * offset, -0.4375 * offset * offset);
      else chase(H, first, last, a, d, coupling);
      continue;
    }
    const half = (a - d) / 2;
    const root = Math.sqrt(Math.abs(half * half + coupling));
    const larger = half + (half < 0 ? -root : root);
    if (half * half + coupling < 0) values.push({ re: d + half, im: root }, { re: d + half, im: -root });
    else values.push({ re: d + larger, im: 0 }, { re: larger === 0 ? d : d - coupling / larger, im: 0 });
    [last, sweeps] = [last - 2, 0];
  }
  return values;
}

/** One sweep over a block, whose two shifts are the roots of (s − a)(s − d) − coupling. */
function chase(H: Basis, first: number, last: number, a: number, d: number, coupling: number): void {
  const top = H[first][first];
  let x = ((top - a) * (top - d) - coupling) / H[first][first + 1] + H[first + 1][first];
  let y = H[first + 1][first + 1] - a + (top - d);
  let z = H[first + 1][first + 2];
  for (let k = first; k < last; k++) {
    const three = k + 2 <= last;
    if (k > first) [x, y, z] = [H[k - 1][k], H[k - 1][k + 1], three ? H[k - 1][k + 2] : 0];
    const size = (x < 0 ? -1 : 1) * Math.hypot(x, y, z);
    if (size === 0) continue;
    // The reflection is I − weight · v vᵀ, with v = (1, p, q).
    const weight = (x + size) / size;
    const p = y / (x + size);
    const q = z / (x + size);
    if (k > first) H[k - 1].fill(0, k, Math.min(k + 3, last + 1))[k] = -size;
    for (let j = k; j <= last; j++) {
      const column = H[j];
      const sum = weight * (column[k] + p * column[k + 1] + (three ? q * column[k + 2] : 0));
      column[k] -= sum;
      column[k + 1] -= sum * p;
      if (three) column[k + 2] -= sum * q;
    }
    const u = H[k];
    const v = H[k + 1];
    const w = H[three ? k + 2 : k];
    for (let i = first, end = Math.min(last, k + 3); i <= end; i++) {
      const sum = weight * (u[i] + p * v[i] + q * w[i]);
      u[i] -= sum;
      v[i] -= sum * p;
      w[i] -= sum * q;
    }
  }
}
