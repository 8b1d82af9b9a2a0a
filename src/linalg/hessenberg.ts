import { addScaled, inner, length, mixture, type Basis } from "./basis.ts";
import type { Complex } from "./eigenvalues.ts";

/** A = Q H Qᵀ with H upper Hessenberg, by Householder's reflections. All three are lists of columns. */
export function hessenberg(A: Basis, withQ = true): { H: Basis; Q: Basis } {
  const n = A.length;
  const H = A.map((column) => column.slice());
  const Q = (withQ ? A : []).map((_, j) => new Float64Array(n).fill(1, j, j + 1));
  for (let k = 0; k < n - 2; k++) {
    const v = H[k].slice(k + 1);
    if (length(v.subarray(1)) === 0) continue;
    v[0] += (v[0] < 0 ? -1 : 1) * length(v);
    const factor = -2 / inner(v, v);
    for (let j = k; j < n; j++) {
      const column = H[j];
      let sum = 0;
      for (let i = 0; i < v.length; i++) sum += v[i] * column[k + 1 + i];
      sum *= factor;
      for (let i = 0; i < v.length; i++) column[k + 1 + i] += sum * v[i];
    }
    H[k].fill(0, k + 2);
    for (const columns of withQ ? [H, Q] : [H]) {
      const image = mixture(columns.slice(k + 1), v);
      for (let j = 0; j < v.length; j++) addScaled(columns[k + 1 + j], factor * v[j], image);
    }
  }
  return { H, Q };
}

/** The eigenvalues of a Hessenberg matrix, which is overwritten, by Francis's double shift. Undefined if it stalls. */
export function hessenbergEigenvalues(H: Basis): Complex[] | undefined {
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
      const kick = sweeps % 10 === 9 ? Math.abs(H[last - 1][last]) + Math.abs(H[last - 2][last - 1]) : 0;
      if (kick > 0) chase(H, first, last, d + 0.75 * kick, d + 0.75 * kick, -0.4375 * kick * kick);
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
