import { parse } from "csv-parse/sync";
import { InputError, messageOf, type Place } from "../base/errors.ts";
import { decodeText, encodingOf, readBytes } from "../base/files.ts";
import { isMissing, isValue, markIn, parseNumber, type DecimalMark } from "./csv-cells.ts";
import { labelledRows, withoutLabViewHeaders, withoutMonitorStamps } from "./csv-instruments.ts";
import { findLastRow, findRow, firstRows, RowStore, rowsWhere, type Column, type Row, type Rows } from "./csv-rows.ts";
import { isClock, isDate, secondsOf } from "./csv-times.ts";

export const MAX_CSV_BYTES = 100_000_000;
const SNIFFED_ROWS = 200;
const [CR, LF] = [13, 10];
/** The parser copies its text, so it gets about so many characters at a time. */
const PIECE = 1 << 13;
/** In the order in which they win a tie. A space stands for any run of white space. */
const SEPARATORS = ["\t", ";", "|", ",", " "];
/** What labels a total below the data: a word, or a sign such as Σ. */
const LABEL = /\p{L}{2}|[^\p{ASCII}\p{Nd}−]|^[nN]$/u;

/** Columns of numbers under names. A column is parsed only when asked for, so that one of text does no harm. */
export interface Table {
  /** As in the header, with a row of units joined on in brackets; "1", "2", … if there is no header. */
  readonly names: readonly string[];
  /** NaN where a cell is empty. Times of day become seconds after the first. @throws InputError for any other text */
  column(index: number): Float64Array;
  /** By column, where the names do not give them. */
  readonly units?: readonly string[];
  /** Whether a column has times of day, whatever unit its heading gives. */
  holdsClock?(index: number): boolean;
  /** A row below the data that has numbers and no label. It is taken for totals, and left out. */
  readonly unlabelled?: Place;
  /** Where a row of the columns stands. */
  placeOf(row: number): Place;
}

export interface CsvTable extends Table {
  /** False for a column of text alone. */
  hasValues(index: number): boolean;
}

/** By line, from 0: when it came in. */
type Stamps = readonly (string | undefined)[];

/**
 * Reads a table as labs save it: any usual separator, encoding and decimal mark, with titles, notes and units. It has
 * two columns or more, unless `single` allows one.
 */
export function readCsvTable(file: string, namedAt?: Place, single = false): CsvTable {
  return parseCsvTable(
    textOf(() => readBytes(file, MAX_CSV_BYTES, namedAt)),
    file,
    single,
  );
}

/** It does the reading itself, so that nothing holds on to the bytes, which it overwrites. */
export function textOf(read: () => Uint8Array): string {
  return decodeText(withoutWindowsLineEnds(read()))
    .replace(/\r+\n?/g, "\n")
    .replaceAll("\x1a", "")
    .replaceAll("\ufeff", "");
}

/** In place, since replacing them in the text would take three times its size. */
function withoutWindowsLineEnds(bytes: Uint8Array): Uint8Array {
  if (!bytes.includes(CR) || encodingOf(bytes) === "utf-16") return bytes;
  let length = 0;
  for (let k = 0; k < bytes.length; k++) if (bytes[k] !== CR || bytes[k + 1] !== LF) bytes[length++] = bytes[k];
  return bytes.subarray(0, length);
}

export function parseCsvTable(decoded: string, file: string, single = false): CsvTable {
  if (decoded.includes("\0")) throw new InputError("This is not text. Save the table as CSV.", { file });
  const { text, stamps } = withoutMonitorStamps(withoutLabViewHeaders(decoded));
  const labelled = labelledRows(text);
  if (labelled) return tableFrom(labelled.names, labelled.rows, file, stamps);
  const table =
    (single && singleColumn(text, file, stamps)) ||
    tableOf(text, file, 2, stamps) ||
    (single && tableOf(text, file, 1));
  if (table) return table;
  const cause = `There are no rows of numbers${single ? "" : " in two or more columns"}`;
  throw new InputError(`${cause}. Check that it is the right file.`, { file });
}

/** Undefined if no row has `least` numbers. */
function tableOf(text: string, file: string, least: number, stamps?: Stamps): CsvTable | undefined {
  const start = text.slice(0, 200_000);
  const scores = SEPARATORS.map((separator) => shareOfValues(start, separator, least));
  const separator = SEPARATORS[scores.indexOf(Math.max(...scores))];
  let rows: Rows;
  try {
    rows = split(text, separator);
  } catch (error) {
    throw new InputError(`This is not valid CSV: ${messageOf(error).slice(0, 200)}. Mend it, or save it again.`, {
      file,
    });
  }

  const first = firstDataRow(rows, least);
  if (first < 0) return undefined;
  const above = firstRows(rows, first);
  const names = namesAbove(above, rows.at(first), separator);
  const header = new Set(above.map(({ cells }) => cells.join()));
  // Below the last row that starts like the first stand totals and notes.
  const leading = rows.at(first).cells.findIndex(isValue);
  const last = findLastRow(rows, ({ cells }) => {
    const start = cells[leading] ?? "";
    return (
      !isNote(cells) &&
      (isValue(start)
        ? separator !== " " || !cells.some((cell) => LABEL.test(cell)) || isData({ cells, line: 0 }, least)
        : start !== "" && !LABEL.test(start) && cells.some(isValue))
    );
  });
  const below = findRow(rows, ({ cells }) => cells.some(isValue) && !cells.some((cell) => LABEL.test(cell)), last + 1);
  const data = rowsWhere(rows, first, last, ({ cells, line }) => {
    if (isNote(cells) || header.has(cells.join())) return false;
    if (cells.findLastIndex((cell) => cell !== "") < names.length) return true;
    throw new InputError(
      `This row has more cells than the ${names.length} columns. If commas are decimal marks, separate the cells with semicolons.`,
      { file, line },
    );
  });
  return {
    ...tableFrom(names, data, file, stamps),
    unlabelled: below < 0 ? undefined : { file, line: rows.at(below).line },
  };
}

/** The times of arrival become a last column. */
function tableFrom(own: readonly string[], rows: Rows, file: string, stamps?: Stamps): CsvTable {
  const names = stamps ? [...own, "timestamp"] : own;
  const placeOf = (row: number): Place => ({ file, line: rows.at(row).line });
  const columnAt = (index: number): Column => ({
    length: rows.length,
    at: (row) => (stamps && index === own.length ? (stamps[rows.at(row).line - 1] ?? "") : rows.cell(row, index)),
  });
  let common: { mark?: DecimalMark } | undefined;
  const markOf = (index: number): DecimalMark | undefined =>
    decimalMarkIn(rows.length, (row) => [rows.cell(row, index)]) ??
    (common ??= { mark: decimalMarkIn(rows.length, (row) => rows.at(row).cells) }).mark;
  const holdsClock = (index: number): boolean => isClock(columnAt(index).at(0));
  return {
    names,
    placeOf,
    holdsClock,
    hasValues(index) {
      const column = columnAt(index);
      for (let row = 0; row < rows.length; row++) if (isValue(column.at(row))) return true;
      return false;
    },
    column(index) {
      const column = columnAt(index);
      const refuse = (row: number, cause: string): InputError =>
        new InputError(`In the column "${names[index]}", "${column.at(row).slice(0, 40)}" ${cause}`, placeOf(row));
      if (!holdsClock(index)) return readNumbers(column, markOf(index), refuse);
      // The dates may have a column of their own.
      const dates = isClock(`2000-01-01 ${column.at(0)}`) ? rows.at(0).cells.findIndex(isDate) : -1;
      return readClock(column, dates < 0 ? undefined : columnAt(dates), refuse);
    },
  };
}

/** A table with one number on each line. A comma in it is a decimal mark only under a heading that has none. */
function singleColumn(text: string, file: string, stamps?: Stamps): CsvTable | undefined {
  const rows = new RowStore();
  let [line, first] = [0, -1];
  for (const [whole] of text.matchAll(/^.*$/gm)) {
    const cell = whole
      .replace(/^[\s,;|]+|[\s,;|]+$/g, "")
      .replace(/^"([^"]*)"$/, "$1")
      .trim();
    line++;
    if (cell === "" || (first >= 0 && isNote([cell]))) continue;
    if (cell.split(/[\s;|]+|,(?=.*[,.])|(?<=\..*),/).filter(isValue).length > 1 && isValue(cell.split(/[\s,;|]/)[0]))
      return undefined;
    if (first < 0 && isValue(cell)) first = rows.length;
    rows.push([cell], line);
  }
  // A number with a remark beside it must not pass for a heading, or for a note at the end.
  const isRemarked = ({ cells: [cell] }: Row): boolean =>
    !isValue(cell) && isValue(cell.split(/\s*[,;|\t]\s*"?\p{L}/u)[0]);
  if (findRow(rows, isRemarked) >= 0) return tableOf(text, file, 1);
  if (first < 0) return undefined;
  // A spoilt first value must not pass for the heading.
  if (first > 1 && /^([+-]?inf|nan|n\/?a|#[A-Z/0]+[!?]?)$|(^|\s)\p{Nd}[\p{Nd}.,．]*$/iu.test(rows.cell(first - 1, 0)))
    first--;
  const above = firstRows(rows, first).map(({ cells: [cell] }) => cell.replace(/^[#%]+\s*/, ""));
  const unit = above.length > 1 && /^[([].*[)\]]$|^(k?Hz|rad\/s|-)$/.test(above[first - 1]) ? above.pop() : undefined;
  const heading = above.at(-1);
  const last = findLastRow(rows, ({ cells: [cell] }) => isValue(cell));
  const data = rowsWhere(rows, first, last, ({ cells: [cell] }) => cell !== heading);
  const hasSeparator = heading === undefined || /,/.test(text.split("\n", rows.at(first - 1).line).at(-1) ?? "");
  if (hasSeparator && findRow(data, ({ cells: [cell] }) => cell.includes(",")) >= 0) return undefined;
  const name = unit ? `${heading} (${unit.replace(/^[([]|[)\]]$/g, "")})` : (heading ?? "1");
  return tableFrom([name], data, file, stamps);
}

function split(text: string, separator: string): Rows {
  const rows = new RowStore();
  for (let [start, before, size] = [0, 0, PIECE]; start < text.length;) {
    const end = text.indexOf("\n", start + size) + 1 || text.length;
    const piece = text.slice(start, end);
    let found: Row[];
    try {
      found = rowsIn(piece, separator);
    } catch (error) {
      // The piece may end inside quotes. If the text does, the whole of it gives the error its true line.
      if (end === text.length) throw (rowsIn(text, separator), error);
      size *= 4;
      continue;
    }
    for (const { cells, line } of found) rows.push(cells, before + line);
    [start, before, size] = [end, before + piece.split("\n").length - 1, PIECE];
  }
  return rows;
}

function rowsIn(text: string, separator: string, to?: number): Row[] {
  const records: string[][] = parse(separator === " " ? text.replace(/[ \t]+/g, " ").replace(/^ | $/gm, "") : text, {
    delimiter: separator,
    record_delimiter: "\n",
    relax_column_count: true,
    relax_quotes: true,
    ...(to && { to_line: to }),
  });
  // The parser would tell each record's line too, but takes twice as long for that.
  let line = 0;
  const cleaned = (cell: string): string => {
    if (cell.includes("\n")) line += cell.split("\n").length - 1;
    return cell.includes('"') ? cell.trim().replace(/^"(.*)"$/, "$1") : cell.trim();
  };
  return records
    .map((record) => ({ cells: record.map(cleaned), line: ++line }))
    .filter(({ cells }) => cells.some((cell) => cell !== ""));
}

/** A spreadsheet's errors, such as #DIV/0!, start like a note but are cells. */
function isNote([first]: string[]): boolean {
  return first.startsWith("#") && !/^#(N\/A|[A-Z/0]+[!?])$/.test(first);
}

function isData({ cells }: Row, least: number): boolean {
  const values = cells.filter(isValue).length;
  return (
    values >= 1 &&
    cells.length >= 2 &&
    !isNote(cells) &&
    (values >= least || cells.every((cell) => isValue(cell) || isMissing(cell)))
  );
}

/** An oscilloscope lists its settings above the header, each a name and a number for each channel. */
function firstDataRow(rows: Rows, least: number): number {
  const first = findRow(rows, (_, k) => startsData(rows, k, least));
  const numeric = findRow(rows, ({ cells }) => isValue(cells[0]), first);
  const heading = numeric > first ? rows.at(numeric - 1).cells : [];
  const headed = heading.length >= 2 && !heading.some(isValue) && numeric + 1 < rows.length;
  return headed && startsData(rows, numeric, least) && isValue(rows.cell(numeric + 1, 0)) ? numeric : first;
}

/** Numbers in a title are followed by more titles, or by the header; those of the table by another such row. */
function startsData(rows: Rows, k: number, least: number): boolean {
  if (!isData(rows.at(k), least)) return false;
  const next = findRow(rows, ({ cells }) => !isNote(cells), k + 1);
  return next < 0 || isData(rows.at(next), least) || [k, next].every((row) => isValue(rows.cell(row, 0)));
}

function shareOfValues(text: string, separator: string, least: number): number {
  try {
    const rows = rowsIn(text, separator, SNIFFED_ROWS).filter((row) => isData(row, least));
    return rows.reduce(
      (sum, { cells }) => sum + cells.filter((cell) => isValue(cell) || isMissing(cell)).length / cells.length,
      0,
    );
  } catch {
    return 0;
  }
}

function namesAbove(above: Row[], first: Row, separator: string): string[] {
  const width = first.cells.findLastIndex((cell) => cell !== "") + 1;
  const filled = (cells: string[]): number => cells.filter((cell) => cell !== "").length;
  const candidates = above
    .map(({ cells }) => [cells[0].replace(/^[#%]+\s*/, ""), ...cells.slice(1)])
    .map((cells) => (separator === " " ? (cells.join(" ").match(/\S+(?: [([][^)\]]*[)\]])?/g) ?? []) : cells))
    .filter(
      (cells) =>
        cells.length >= width &&
        2 * filled(cells) > filled(first.cells) &&
        !cells.every((cell) => /^[-=:]*$/.test(cell)),
    );
  const [before, nearest] = [candidates.at(-2), candidates.at(-1)];
  if (!nearest) return first.cells.map((_, k) => String(k + 1));
  const units = before && nearest.some((cell) => /^[([].*[)\]]$|^(s|ms|sec|min|Hz|rad\/s)$/.test(cell));
  return units
    ? before.map((name, k) => (nearest[k] ? `${name} (${nearest[k].replace(/^[([]|[)\]]$/g, "")})` : name))
    : nearest;
}

/** The first mark that any of these cells proves. */
function decimalMarkIn(rows: number, cellsOf: (row: number) => string[]): DecimalMark | undefined {
  for (let row = 0; row < rows; row++) {
    const mark = cellsOf(row)
      .filter((cell) => /[.,]/.test(cell))
      .map(markIn)
      .find(Boolean);
    if (mark) return mark;
  }
  return undefined;
}

type Refuse = (row: number, cause: string) => InputError;

function readNumbers(column: Column, mark: DecimalMark | undefined, refuse: Refuse): Float64Array {
  const values = new Float64Array(column.length);
  for (let row = 0; row < values.length; row++) {
    const cell = column.at(row);
    values[row] = parseNumber(cell, mark ?? ".");
    if (Number.isNaN(values[row]) && !isMissing(cell))
      throw refuse(row, "is not a finite number. Mend the cell, or empty it.");
    if (!mark && cell.includes(","))
      throw refuse(row, "may have a decimal comma, or one between thousands. Write it with a decimal point.");
  }
  return values;
}

function readClock(times: Column, dates: Column | undefined, refuse: Refuse): Float64Array {
  const at = (row: number): string => {
    const [cell, date = ""] = [times.at(row), dates?.at(row)];
    if (!isClock(cell) && !isMissing(cell)) throw refuse(row, "is not a time. Mend the cell, or empty it.");
    return isDate(date) ? `${date} ${cell}` : cell;
  };
  return secondsOf({ length: times.length, at }, refuse);
}
