import { inner, mixture, type Basis } from "../linalg/basis.ts";
import { complexVector, mapped, type ComplexVector } from "../linalg/complex.ts";
import { balance, type Complex } from "../linalg/eigenvalues.ts";
import { hessenberg } from "../linalg/hessenberg.ts";
import { schur, type Schur } from "../linalg/schur.ts";
import { shiftedSolverOf } from "../linalg/shifted-hessenberg.ts";
import type { StateSpace } from "./state-space.ts";

const WIDE = 2 ** 16;
const LEAST_ROW = 1e-8;

/** C (s I − A)⁻¹ B + D, row by row. */
export type Transfer = (s: Complex) => ComplexVector;

/** The equations of the states alone. */
export type Driven = Pick<StateSpace, "n" | "m" | "A" | "B">;

/** S⁻¹ A S, whose rows and columns have like sizes, and the diagonal of S. */
function balancedColumns({ n, A }: Driven): { columns: Basis; scale: Float64Array } {
  const even = A.slice();
  let scale = balance(even, n);
  if (Math.max(...scale) > WIDE * Math.min(...scale)) {
    // A rigid mode's row is rounding alone. Balanced against that, its entry of B would swamp the others.
    const least = LEAST_ROW * even.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    even.set(A);
    scale = balance(even, n, least);
  }
  const columns = Array.from({ length: n }, () => new Float64Array(n));
  for (let i = 0; i < n; i++) for (let j = 0; j < n; j++) columns[j][i] = even[i * n + j];
  return { columns, scale };
}

/** The Schur form of that. */
export function balancedSchur(system: StateSpace): { form: Schur; scale: Float64Array } {
  const { columns, scale } = balancedColumns(system);
  return { form: system.n > 0 ? schur(columns) : { T: [], Q: [] }, scale };
}

/** In Hessenberg's form each value of s costs n², not n³. The states are −S Q times what `solvedAt` gives, until its next call. */
function inHessenbergForm(system: Driven): {
  Q: Basis;
  scale: Float64Array;
  solvedAt: (s: Complex) => ComplexVector[];
} {
  const { m, B } = system;
  const { columns, scale } = balancedColumns(system);
  const { H, Q } = hessenberg(columns);
  const loads = Array.from({ length: m }, (_, j) =>
    turned(
      Q,
      scale.map((size, i) => B[i * m + j] / size),
    ),
  );
  const solve = shiftedSolverOf(H);
  const X = loads.map((load) => complexVector(load.slice()));
  const solvedAt = (s: Complex): ComplexVector[] => {
    for (let j = 0; j < m; j++) {
      X[j].re.set(loads[j]);
      X[j].im.fill(0);
    }
    solve(s, X);
    return X;
  };
  return { Q, scale, solvedAt };
}

function turned(Q: Basis, x: Float64Array): Float64Array {
  return x.map((_, k) => inner(Q[k], x));
}

/** The columns of (s I − A)⁻¹ B. */
export function statesOf(system: Driven): (s: Complex) => ComplexVector[] {
  const { Q, scale, solvedAt } = inHessenbergForm(system);
  const back = Q.map((column) => column.map((value, i) => -value * scale[i]));
  return (s) => solvedAt(s).map((x) => mapped(x, (part) => mixture(back, part)));
}

/** A model that is not finite gives NaN. */
export function transferOf(system: StateSpace): Transfer {
  const { n, m, p, A, C, D } = system;
  if (!A.every(Number.isFinite)) return () => ({ re: D.map(() => NaN), im: D.map(() => NaN) });
  const { Q, scale, solvedAt } = inHessenbergForm(system);
  const sensors = Array.from({ length: p }, (_, i) =>
    turned(
      Q,
      scale.map((size, j) => C[i * n + j] * size),
    ),
  );
  return (s) => {
    const [re, im] = [D.slice(), new Float64Array(p * m)];
    solvedAt(s).forEach((x, j) =>
      sensors.forEach((c, i) => {
        re[i * m + j] -= inner(c, x.re);
        im[i * m + j] -= inner(c, x.im);
      }),
    );
    return { re, im };
  };
}
