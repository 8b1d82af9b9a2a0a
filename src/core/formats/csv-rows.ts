// A table's cells in little more memory than its text takes. A string and an array for each would take twenty times that.

const PAGE_CELLS = 1 << 12;
/** A page of a wide table has at least so many rows, unless that makes more cells than this. */
const WIDE = { rows: 32, cells: 1 << 18 };
/** No text that gets here has this character. */
const BETWEEN = "\0";

export interface Row {
  readonly cells: string[];
  readonly line: number;
}

/** Rows of cells, counted from 0. Going through them in order is quick, by rows or down one column. */
export interface Rows {
  readonly length: number;
  at(row: number): Row;
  /** Empty beyond the row's end. */
  cell(row: number, column: number): string;
}

export interface Column {
  readonly length: number;
  at(row: number): string;
}

interface Page {
  readonly first: number;
  /** Each column's cells, joined. */
  readonly columns: string[];
  /** By row: its line, and its number of cells. */
  readonly lines: Int32Array;
  readonly widths: Int32Array;
}

export class RowStore implements Rows {
  length = 0;
  readonly #pages: Page[] = [];
  #pending: Row[] = [];
  #widest = 0;
  /** The page that was read last, with those of its columns that have been split. */
  #open = { index: 0, columns: [] as string[][] };

  push(cells: string[], line: number): void {
    const size = Math.max(this.#widest, cells.length) * this.#pending.length;
    if (size > (this.#pending.length < WIDE.rows ? WIDE.cells : PAGE_CELLS)) this.#closePage();
    this.#pending.push({ cells, line });
    this.#widest = Math.max(this.#widest, cells.length);
    this.length++;
  }

  at(row: number): Row {
    const { first, lines, widths } = this.#pageOf(row);
    const cells: string[] = [];
    for (let column = 0; column < widths[row - first]; column++) cells.push(this.cell(row, column));
    return { cells, line: lines[row - first] };
  }

  cell(row: number, column: number): string {
    const { first, columns } = this.#pageOf(row);
    return column < columns.length ? (this.#open.columns[column] ??= columns[column].split(BETWEEN))[row - first] : "";
  }

  #closePage(): void {
    const rows = this.#pending;
    this.#pages.push({
      first: this.length - rows.length,
      columns: Array.from({ length: this.#widest }, (_, column) =>
        rows.map(({ cells }) => cells[column]).join(BETWEEN),
      ),
      lines: Int32Array.from(rows, ({ line }) => line),
      widths: Int32Array.from(rows, ({ cells }) => cells.length),
    });
    [this.#pending, this.#widest] = [[], 0];
  }

  #pageOf(row: number): Page {
    if (this.#pending.length > 0) this.#closePage();
    let { index } = this.#open;
    while (row < this.#pages[index].first) index--;
    while (row >= this.#pages[index + 1]?.first) index++;
    if (index !== this.#open.index) this.#open = { index, columns: [] };
    return this.#pages[index];
  }
}

/** The first row from `from` on that passes the test, or −1. A `step` of −1 searches upwards. */
export function findRow(rows: Rows, test: (row: Row, index: number) => boolean, from = 0, step = 1): number {
  for (let k = from; k >= 0 && k < rows.length; k += step) if (test(rows.at(k), k)) return k;
  return -1;
}

export function findLastRow(rows: Rows, test: (row: Row) => boolean): number {
  return findRow(rows, test, rows.length - 1, -1);
}

/** Those from `first` to `last` that pass the test. */
export function rowsWhere(rows: Rows, first: number, last: number, test: (row: Row) => boolean): Rows {
  const kept = new Int32Array(Math.max(0, last + 1 - first));
  let length = 0;
  for (let k = first; k <= last; k++) if (test(rows.at(k))) kept[length++] = k;
  return { length, at: (row) => rows.at(kept[row]), cell: (row, column) => rows.cell(kept[row], column) };
}

export function firstRows(rows: Rows, count: number): Row[] {
  return Array.from({ length: count }, (_, k) => rows.at(k));
}
