import type { FirstOrderModel } from "../../../../src/core/model/full-model.ts";
import {
  combine,
  forEachEntry,
  fromColumns,
  product,
  selection,
  submatrix,
} from "../../../../src/core/sparse/matrix.ts";
import { toColumns, transpose, type Sparse } from "../../../../src/core/sparse/matrix.ts";
import { factorise, solvedAll } from "../../../../src/core/sparse/solver.ts";
import { SINGULAR_PIVOT } from "./structure.ts";

export function isRegular(X: Sparse): boolean {
  const factors = factorise(X);
  factors?.release();
  return factors !== undefined && factors.smallestPivot > SINGULAR_PIVOT / 100;
}

/**
 * The same transfer function, with no input into the algebraic equations and no output from the algebraic unknowns:
 * their share moves into B, C and D. Every shifted solve then satisfies those equations, so that a projection of this
 * model is one of the condensed model, which is never formed.
 *
 * Undefined unless E is regular but for zero rows and columns, and the index is 1.
 */
export function withoutAlgebraicPart(
  model: FirstOrderModel,
): { model: FirstOrderModel; algebraic: number } | undefined {
  const { E, A, B, C, D } = model;
  const n = E.rows;
  const used = [new Uint8Array(n), new Uint8Array(n)];
  forEachEntry(E, (i, j, value) => value !== 0 && (used[0][i] = used[1][j] = 1));
  const having = (mark: number): number[][] => used.map((marks) => [...marks.keys()].filter((i) => marks[i] === mark));
  const [[rows, columns], [otherRows, otherColumns]] = [having(0), having(1)];
  const regular = rows.length === columns.length && rows.length < n && isRegular(submatrix(E, otherRows, otherColumns));
  if (regular && rows.length === 0) return { model, algebraic: 0 };
  const factors = regular ? factorise(submatrix(A, rows, columns)) : undefined;
  if (!factors || factors.smallestPivot < SINGULAR_PIVOT / 100) return undefined;
  const [R, S] = [selection(n, rows), selection(n, columns)];
  const through = (X: Sparse, transposed: boolean): Sparse =>
    fromColumns(rows.length, solvedAll(factors, toColumns(X), transposed));
  const instant = product(S, through(product(transpose(R), B), false));
  const sensed = transpose(product(R, through(transpose(product(C, S)), true)));
  factors.release();
  const less = (X: Sparse, Y: Sparse): Sparse => combine([X, Y], [1, -1]);
  const matrices = { B: less(B, product(A, instant)), C: less(C, product(sensed, A)), D: less(D, product(C, instant)) };
  return { model: { ...model, ...matrices }, algebraic: rows.length };
}
