// Matrices as programs hold them.
import { SparseBuilder, type ComplexSparse } from "../../sparse/matrix.ts";
import { MAX_DIMENSION } from "./format.ts";

type RealMatrixInput =
  | readonly ArrayLike<number>[]
  | { to2DArray(): number[][] }
  | { readonly rows: number; readonly columns: number; readonly entries: readonly (readonly number[])[] };

/**
 * A list of rows, an `ml-matrix`, or the entries that are not zero, with rows and columns counted from 0. A complex
 * matrix is two of those, or has the imaginary part as a fourth number in its entries.
 * @example
 * const K: MatrixInput = { rows: 2, columns: 2, entries: [[0, 0, 40], [1, 1, 90]] };
 * const damped: MatrixInput = { re: [[40]], im: [[0.8]] };
 */
export type MatrixInput = RealMatrixInput | { readonly re: RealMatrixInput; readonly im: RealMatrixInput };

/** Its message follows the matrix's name. */
export class BadMatrix extends Error {}

const FORMS =
  "Give a list of rows, an ml-matrix, or { rows, columns, entries: [[i, j, value], …] } counted from 0; or two of them as { re, im }";

/** Whether it is meant as one, be it sound or not. */
export function looksLikeMatrix(given: unknown): boolean {
  // A list of terms is one level deeper than a list of rows.
  if (Array.isArray(given)) return typeof given[0] === "number" || typeof given[0]?.[0] === "number";
  return typeof given === "object" && given !== null && ["to2DArray", "entries", "re"].some((key) => key in given);
}

/** @throws BadMatrix */
export function matrixFrom(given: unknown): ComplexSparse {
  if (typeof given === "object" && given !== null && "re" in given && "im" in given) {
    const [re, im] = [matrixFrom(given.re), matrixFrom(given.im)];
    if (re.rows === im.rows && re.columns === im.columns && !re.imaginary && !im.imaginary)
      return { ...re, imaginary: im };
    throw new BadMatrix("whose re and im are not real matrices of one size");
  }
  const matrix = given as { to2DArray?(): number[][]; rows: number; columns: number; entries?: number[][] } | null;
  const dense = Array.isArray(given) ? (given as ArrayLike<number>[]) : matrix?.to2DArray?.();
  const whole = dense?.every((row) => row?.length > 0 && row.length === dense[0].length) ? dense : undefined;
  const [rows, columns] = whole ? [whole.length, whole[0]?.length ?? 0] : [matrix?.rows ?? NaN, matrix?.columns ?? NaN];
  const entries = whole ? [] : matrix?.entries;
  if (!Array.isArray(entries) || !entries.every(Array.isArray) || ![rows, columns].every(Number.isInteger))
    throw new BadMatrix(`that is no matrix. ${FORMS}`);
  if (Math.min(rows, columns) < 0 || Math.max(rows, columns) > MAX_DIMENSION)
    throw new BadMatrix(`of ${rows} × ${columns}, and the limit is ${MAX_DIMENSION} each way`);
  const re = new SparseBuilder(rows, columns);
  let im: SparseBuilder | undefined;
  const add = (part: SparseBuilder, i: number, j: number, value: number): void => {
    const inside = Number.isInteger(i) && Number.isInteger(j) && i >= 0 && i < rows && j >= 0 && j < columns;
    if (!inside || !Number.isFinite(value))
      throw new BadMatrix(`of ${rows} × ${columns} with ${value} in row ${i}, column ${j} (from 0)`);
    part.add(i, j, value);
  };
  for (const entry of entries) {
    add(re, entry[0], entry[1], entry[2]);
    if (entry.length > 3) add((im ??= new SparseBuilder(rows, columns)), entry[0], entry[1], entry[3]);
  }
  whole?.forEach((row, i) => {
    for (let j = 0; j < columns; j++) add(re, i, j, row[j]);
  });
  return im ? { ...re.build(), imaginary: im.build() } : re.build();
}
