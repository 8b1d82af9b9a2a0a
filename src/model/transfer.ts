import { inner } from "../linalg/basis.ts";
import { mapped, type ComplexVector } from "../linalg/complex.ts";
import { balance, type Complex } from "../linalg/eigenvalues.ts";
import { schur, solveTriangular, type Schur } from "../linalg/schur.ts";
import type { StateSpace } from "./state-space.ts";

/** C (s I − A)⁻¹ B + D, row by row. */
export type Transfer = (s: Complex) => ComplexVector;

/** The Schur form of S⁻¹ A S, whose rows and columns have like sizes, and the diagonal of S. */
export function balancedSchur({ n, A }: StateSpace): { form: Schur; scale: Float64Array } {
  const even = A.slice();
  const scale = balance(even, n);
  const columns = Array.from({ length: n }, (_, j) => scale.map((_, i) => even[i * n + j]));
  return { form: n > 0 ? schur(columns) : { T: [], Q: [] }, scale };
}

/** In Schur's form each value of s costs n², not n³. A model that is not finite gives NaN. */
export function transferOf(system: StateSpace): Transfer {
  const { n, m, p, A, B, C, D } = system;
  if (!A.every(Number.isFinite)) return () => ({ re: D.map(() => NaN), im: D.map(() => NaN) });
  const { form, scale } = balancedSchur(system);
  const turned = (entry: (size: number, k: number) => number, sign: number): ComplexVector => {
    const x = scale.map(entry);
    return {
      re: Float64Array.from(form.Q, (q) => inner(q.re, x)),
      im: Float64Array.from(form.Q, (q) => sign * inner(q.im, x)),
    };
  };
  const sensors = Array.from({ length: p }, (_, i) => turned((size, j) => C[i * n + j] * size, 1));
  const loads = Array.from({ length: m }, (_, j) => turned((size, i) => B[i * m + j] / size, -1));
  return (s) => {
    const [re, im] = [D.slice(), new Float64Array(p * m)];
    loads.forEach((load, j) => {
      const x = mapped(load, (part) => part.slice());
      solveTriangular(form.T, s, x, n);
      sensors.forEach((c, i) => {
        re[i * m + j] += inner(c.im, x.im) - inner(c.re, x.re);
        im[i * m + j] = -inner(c.re, x.im) - inner(c.im, x.re);
      });
    });
    return { re, im };
  };
}
