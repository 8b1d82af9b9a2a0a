import type { Basis } from "./basis.ts";
import { complexVector, type ComplexVector } from "./complex.ts";
import type { Complex } from "./eigenvalues.ts";

/**
 * X ← (H − shift)⁻¹ X for an upper Hessenberg H. From the right, each column clears the other's lowest entry, the larger
 * one being the pivot, and is used at once; so no factor is stored (Henry). A zero pivot is moved by rounding.
 */
export function shiftedSolverOf(H: Basis): (shift: Complex, X: readonly ComplexVector[]) => void {
  const n = H.length;
  const [{ re: carriedRe, im: carriedIm }, factors] = [0, 1].map(() => complexVector(new Float64Array(n)));
  const swaps = new Uint8Array(n);
  /** By column: its first entry that is not zero. A model in its modes has only a few above the diagonal. */
  const tops = H.map((column, j) => Math.min(j, column.findIndex((value) => value !== 0) >>> 0));
  return (shift, X) => {
    if (n === 0) return;
    const least = 1e-16 * (Math.abs(shift.re) + Math.abs(shift.im)) + 1e-150;
    carriedRe.set(H[n - 1]);
    carriedRe[n - 1] -= shift.re;
    carriedIm.fill(0)[n - 1] = -shift.im;
    for (let k = n - 1, top = tops[k]; k >= 0; k--) {
      const next = H[k > 0 ? k - 1 : 0];
      const below = k > 0 ? next[k] : 0;
      const size = Math.abs(carriedRe[k]) + Math.abs(carriedIm[k]);
      const swapped = Math.abs(below) > size;
      const pivotRe = swapped ? below : size > least ? carriedRe[k] : least;
      const pivotIm = swapped || !(size > least) ? 0 : carriedIm[k];
      // Divided by its size first, so that its square cannot overflow.
      const scale = 1 / (Math.abs(pivotRe) + Math.abs(pivotIm));
      const divisor = scale / ((pivotRe * scale) ** 2 + (pivotIm * scale) ** 2);
      const inverseRe = pivotRe * scale * divisor;
      const inverseIm = -pivotIm * scale * divisor;
      if (k > 0) top = Math.min(top, tops[k - 1]);
      for (let j = 0; j < X.length; j++) {
        const { re, im } = X[j];
        const a = re[k] * inverseRe - im[k] * inverseIm;
        const b = re[k] * inverseIm + im[k] * inverseRe;
        re[k] = a;
        im[k] = b;
        if (swapped) {
          for (let i = top; i < k; i++) {
            re[i] -= a * next[i];
            im[i] -= b * next[i];
          }
          re[k - 1] += a * shift.re - b * shift.im;
          im[k - 1] += a * shift.im + b * shift.re;
        } else {
          for (let i = top; i < k; i++) {
            const c = carriedRe[i];
            const d = carriedIm[i];
            re[i] -= a * c - b * d;
            im[i] -= a * d + b * c;
          }
        }
      }
      if (k === 0) break;
      const a = (factors.re[k] = (swapped ? carriedRe[k] : below) * inverseRe);
      const b = (factors.im[k] = swapped ? carriedIm[k] * inverseRe : below * inverseIm);
      swaps[k] = swapped ? 1 : 0;
      if (swapped) {
        for (let i = top; i < k; i++) {
          carriedRe[i] -= a * next[i];
          carriedIm[i] -= b * next[i];
        }
        carriedRe[k - 1] += a * shift.re - b * shift.im;
        carriedIm[k - 1] += a * shift.im + b * shift.re;
      } else {
        for (let i = top; i < k; i++) {
          const c = carriedRe[i];
          const d = carriedIm[i];
          carriedRe[i] = next[i] - (a * c - b * d);
          carriedIm[i] = -(a * d + b * c);
        }
        carriedRe[k - 1] -= shift.re;
        carriedIm[k - 1] -= shift.im;
        if (below === 0) top = tops[k - 1];
      }
    }
    // So far X has the weights of the pivots' columns.
    for (const { re, im } of X) {
      for (let k = 1; k < n; k++) {
        const a = re[k] - (factors.re[k] * re[k - 1] - factors.im[k] * im[k - 1]);
        const b = im[k] - (factors.re[k] * im[k - 1] + factors.im[k] * re[k - 1]);
        re[k] = re[k - 1];
        im[k] = im[k - 1];
        re[k - swaps[k]] = a;
        im[k - swaps[k]] = b;
      }
    }
  };
}
