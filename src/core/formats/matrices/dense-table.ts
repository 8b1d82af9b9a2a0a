import { InputError } from "../../base/errors.ts";
import type { ComplexSparse } from "../../sparse/matrix.ts";
import { MAX_CSV_BYTES, parseCsvTable, textOf } from "../csv-reader.ts";
import { CheckedBuilder } from "./arrays.ts";
import { byParts, refuser, type MatrixFormat } from "./format.ts";
import type { StoredFile } from "./stored-file.ts";
import { isNumber, TextLines } from "./text-lines.ts";

const ROW_OF_NUMBERS = /^(?=.*\d)(?:[-+−\d\s.,;|"'ed()ij]|(?<=\di)m)+$/i;
const UNSIGNED = /(?:\d+[.,]?\d*|[.,]\d+)(?:[ed][+-]?\d+)?/.source;
/** A real part and perhaps an imaginary one, or an imaginary one alone. */
const COMPLEX_NUMBER = new RegExp(
  `^(?:([+-]?${UNSIGNED})(?:([+-]${UNSIGNED})(?:im?|j))?|([+-]?${UNSIGNED})(?:im?|j))$`,
  "i",
);

export const denseTable: MatrixFormat = {
  name: "Dense CSV",
  family: "CSV",
  recognises: ({ headLines }) =>
    headLines.some((line) => ROW_OF_NUMBERS.test(line)) && !headLines.some((line) => /\0|MatrixMarket/i.test(line)),
  list: (file) => [{ name: "", read: () => read(file) }],
};

function read(file: StoredFile): ComplexSparse {
  const refuse = refuser("", { file: file.path });
  const numeric = file.headLines.filter((line) => ROW_OF_NUMBERS.test(line));
  if (hasIndexColumn(file.headLines))
    throw refuse("has its rows numbered in its first column. Save it with no row or column labels.");
  if (numeric.some((line) => /[\d.][ij]/i.test(line))) {
    const { width, parts } = TextLines.read(file, readComplexRows);
    return byParts(true, (part) =>
      new CheckedBuilder([parts[0].length / width, width], refuse).addDense(parts[part], false).build(),
    );
  }
  const columns = numeric.every((line) => !/[\s,;|]/.test(line.trim()))
    ? [TextLines.read(file, readColumn)]
    : readColumns(file);
  const built = new CheckedBuilder([columns[0]?.length ?? 0, columns.length], refuse);
  columns.forEach((column, j) => column.forEach((value, i) => built.add(i, j, value)));
  return built.build();
}

/** pandas and R number the rows unless told not to, under a heading that is empty. */
function hasIndexColumn([heading = "", ...rows]: readonly string[]): boolean {
  const firsts = rows.slice(0, 3).flatMap((row) => /^"?(\d+)"?[,;\t]/.exec(row)?.[1] ?? []);
  return /^("")?[,;\t]"?\p{L}/u.test(heading) && /^(0,1|0,1,2|1,2|1,2,3)$/.test(firsts.join());
}

/** As MATLAB, NumPy and Julia write them: 1-2i, (1-2j), 1 - 2im. Titles may stand above. */
function readComplexRows(lines: TextLines): { width: number; parts: [number[], number[]] } {
  const parts: [number[], number[]] = [[], []];
  let width = 0;
  for (let line = lines.next("#"); line !== undefined; line = lines.next("#")) {
    const text = line.replaceAll("−", "-").replace(/\s+([+-])\s+|\+(-)/g, "$1$2");
    const cells = text.split(/[;\t|]/.test(text) ? /[\s;|"'()]+/ : /[\s,"'()]+/).filter((cell) => cell !== "");
    if (cells.length === 0 || (width === 0 && !cells.some((cell) => COMPLEX_NUMBER.test(cell)))) continue;
    if (cells.length !== (width ||= cells.length))
      throw lines.error(`This row has ${cells.length} numbers, and the first has ${width}. Write its zeros out.`);
    for (const cell of cells) {
      const [, re = "0", im = "0", alone] = COMPLEX_NUMBER.exec(cell) ?? [cell, cell];
      parts[0].push(lines.value(re));
      parts[1].push(lines.value(alone ?? im));
    }
  }
  return { width, parts };
}

/** One number to a line, below any titles. */
function readColumn(lines: TextLines): Float64Array {
  const values: number[] = [];
  for (let line = lines.next("#"); line !== undefined; line = lines.next("#")) {
    const word = line.trim().replace(/^"(.*)"$/, "$1");
    if (values.length > 0 || isNumber(word) || /^[+-]?(nan|inf)/i.test(word)) values.push(lines.value(word));
  }
  return Float64Array.from(values);
}

function readColumns(file: StoredFile): Float64Array[] {
  const table = parseCsvTable(
    textOf(() => file.bytes(MAX_CSV_BYTES)),
    file.path,
  );
  // A separator at the end of each line, or an empty margin, makes a column with nothing in it.
  const all = table.names.map((_, j) => table.column(j));
  const filled = all.map((column) => !column.every(Number.isNaN));
  const columns = all.slice(filled.indexOf(true), filled.lastIndexOf(true) + 1);
  if (table.names.some((name, j) => isNumber(name) && name !== String(j + 1)))
    throw new InputError("The row above this one has both numbers and text. Mend it, or remove it.", table.placeOf(0));
  for (const column of columns) {
    const gap = column.findIndex(Number.isNaN);
    if (gap >= 0)
      throw new InputError(
        "This row has a cell with no number. Write its zeros out, and save the matrix with no row or column labels.",
        table.placeOf(gap),
      );
  }
  return columns;
}
