/** Compressed columns: column j holds `values[k]` in row `indices[k]`, for k from `starts[j]` to `starts[j + 1]`. */
export interface Sparse {
  readonly rows: number;
  readonly columns: number;
  readonly starts: Int32Array;
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

/** Collects entries in any order. Entries in one place add up, and zeros are dropped. */
export class SparseBuilder {
  readonly #rows: number;
  readonly #columns: number;
  readonly #i: number[] = [];
  readonly #j: number[] = [];
  readonly #values: number[] = [];

  constructor(rows: number, columns: number) {
    this.#rows = rows;
    this.#columns = columns;
  }

  add(row: number, column: number, value: number): this {
    if (value === 0) return this;
    this.#i.push(row);
    this.#j.push(column);
    this.#values.push(value);
    return this;
  }

  /** Adds `factor` times a matrix, with its first entry at (row, column). */
  place(block: Sparse, row = 0, column = 0, factor = 1): this {
    forEachEntry(block, (i, j, value) => this.add(row + i, column + j, factor * value));
    return this;
  }

  build(): Sparse {
    const [rows, columns, count] = [this.#rows, this.#columns, this.#values.length];
    const bounds = new Int32Array(columns + 1);
    for (let k = 0; k < count; k++) bounds[this.#j[k] + 1]++;
    for (let j = 0; j < columns; j++) bounds[j + 1] += bounds[j];
    const next = bounds.slice();
    const byColumn = new Int32Array(count);
    for (let k = 0; k < count; k++) byColumn[next[this.#j[k]]++] = k;

    const starts = new Int32Array(columns + 1);
    const indices = new Int32Array(count);
    const values = new Float64Array(count);
    const slotOfRow = new Int32Array(rows).fill(-1);
    let size = 0;
    for (let j = 0; j < columns; j++) {
      for (let at = bounds[j]; at < bounds[j + 1]; at++) {
        const row = this.#i[byColumn[at]];
        if (slotOfRow[row] < starts[j]) {
          slotOfRow[row] = size;
          indices[size++] = row;
        }
        values[slotOfRow[row]] += this.#values[byColumn[at]];
      }
      starts[j + 1] = size;
    }
    return { rows, columns, starts, indices: indices.slice(0, size), values: values.slice(0, size) };
  }
}

export function forEachEntry(A: Sparse, visit: (row: number, column: number, value: number) => void): void {
  for (let j = 0; j < A.columns; j++) {
    for (let k = A.starts[j]; k < A.starts[j + 1]; k++) visit(A.indices[k], j, A.values[k]);
  }
}

export function zeros(rows: number, columns: number): Sparse {
  return new SparseBuilder(rows, columns).build();
}

export function diagonal(entries: ArrayLike<number>): Sparse {
  const built = new SparseBuilder(entries.length, entries.length);
  for (let i = 0; i < entries.length; i++) built.add(i, i, entries[i]);
  return built.build();
}

export function identity(n: number): Sparse {
  return diagonal(new Float64Array(n).fill(1));
}

/** From row-major entries. */
export function fromDense(rows: number, columns: number, entries: ArrayLike<number>): Sparse {
  const built = new SparseBuilder(rows, columns);
  for (let i = 0; i < rows; i++) for (let j = 0; j < columns; j++) built.add(i, j, entries[i * columns + j]);
  return built.build();
}

/** To row-major entries. */
export function toDense(A: Sparse): Float64Array {
  const entries = new Float64Array(A.rows * A.columns);
  forEachEntry(A, (i, j, value) => (entries[i * A.columns + j] = value));
  return entries;
}

export function fromColumns(rows: number, columns: readonly Float64Array[]): Sparse {
  const built = new SparseBuilder(rows, columns.length);
  columns.forEach((column, j) => column.forEach((value, i) => built.add(i, j, value)));
  return built.build();
}

export function toColumns(A: Sparse): Float64Array[] {
  const columns = Array.from({ length: A.columns }, () => new Float64Array(A.rows));
  forEachEntry(A, (i, j, value) => (columns[j][i] = value));
  return columns;
}

export function transpose(A: Sparse): Sparse {
  const built = new SparseBuilder(A.columns, A.rows);
  forEachEntry(A, (i, j, value) => built.add(j, i, value));
  return built.build();
}

/** Σ factors[k] · terms[k], for terms of one size. */
export function combine(terms: readonly Sparse[], factors: readonly number[]): Sparse {
  const built = new SparseBuilder(terms[0].rows, terms[0].columns);
  terms.forEach((term, k) => built.place(term, 0, 0, factors[k]));
  return built.build();
}

export function product(A: Sparse, B: Sparse): Sparse {
  const built = new SparseBuilder(A.rows, B.columns);
  forEachEntry(B, (inner, j, value) => {
    for (let k = A.starts[inner]; k < A.starts[inner + 1]; k++) built.add(A.indices[k], j, A.values[k] * value);
  });
  return built.build();
}

/** Joins a table of blocks. Null is a block of zeros; every row and column of the table needs one that is not. */
export function joinBlocks(table: readonly (readonly (Sparse | null)[])[]): Sparse {
  const heights = table.map((row) => Math.max(...row.map((block) => block?.rows ?? 0)));
  const widths = table[0].map((_, j) => Math.max(...table.map((row) => row[j]?.columns ?? 0)));
  const before = (sizes: number[], end: number): number => sizes.slice(0, end).reduce((sum, size) => sum + size, 0);
  const built = new SparseBuilder(before(heights, heights.length), before(widths, widths.length));
  table.forEach((row, i) =>
    row.forEach((block, j) => block && built.place(block, before(heights, i), before(widths, j))),
  );
  return built.build();
}

/** The n × k matrix S for which A S is these k columns of A. */
export function selection(n: number, chosen: readonly number[]): Sparse {
  const built = new SparseBuilder(n, chosen.length);
  chosen.forEach((index, k) => built.add(index, k, 1));
  return built.build();
}

/** y ← y + A x. Allocates nothing. */
export function addProduct(A: Sparse, x: Float64Array, y: Float64Array): void {
  const { starts, indices, values } = A;
  for (let j = 0; j < A.columns; j++) {
    const xj = x[j];
    for (let k = starts[j], end = starts[j + 1]; k < end; k++) y[indices[k]] += values[k] * xj;
  }
}

export function apply(A: Sparse, x: Float64Array): Float64Array {
  const y = new Float64Array(A.rows);
  addProduct(A, x, y);
  return y;
}

export function diagonalOf(A: Sparse): Float64Array {
  const entries = new Float64Array(A.rows);
  forEachEntry(A, (i, j, value) => i === j && (entries[i] = value));
  return entries;
}

export function isZero(A: Sparse): boolean {
  return A.values.every((value) => value === 0);
}

/** Exports print about ten digits, so the two triangles may differ by that much of their diagonal entries. */
const SYMMETRY_TOLERANCE = 1e-9;

export function isSymmetric(A: Sparse): boolean {
  const scale = diagonalOf(A).map((entry) => Math.sqrt(Math.abs(entry)));
  let symmetric = true;
  forEachEntry(combine([A, transpose(A)], [1, -1]), (i, j, difference) => {
    if (Math.abs(difference) > SYMMETRY_TOLERANCE * scale[i] * scale[j]) symmetric = false;
  });
  return symmetric;
}

/** ‖A‖ / ‖B‖, a rough size of the pencil's eigenvalues; 1 if either is zero. */
export function sizeRatio(A: Sparse, B: Sparse): number {
  const [a, b] = [A, B].map(({ values }) => values.reduce((sum, value) => sum + Math.abs(value), 0));
  return a > 0 && b > 0 ? a / b : 1;
}
