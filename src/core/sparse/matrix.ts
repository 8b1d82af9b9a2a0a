/** Compressed columns: column j holds `values[k]` in row `indices[k]`, for k from `starts[j]` to `starts[j + 1]`. */
export interface Sparse {
  readonly rows: number;
  readonly columns: number;
  readonly starts: Int32Array;
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

/** A matrix that may be complex. Its own entries are then the real part. */
export interface ComplexSparse extends Sparse {
  readonly imaginary?: Sparse;
}

/** Collects entries in any order. Entries in one place add up, and zeros are dropped. */
export class SparseBuilder {
  readonly #rows: number;
  readonly #columns: number;
  #i = new Int32Array(8);
  #j = new Int32Array(8);
  #values = new Float64Array(8);
  #count = 0;

  constructor(rows: number, columns: number) {
    this.#rows = rows;
    this.#columns = columns;
  }

  add(row: number, column: number, value: number): this {
    if (value === 0) return this;
    if (this.#count === this.#values.length) this.#reserve(this.#count);
    this.#i[this.#count] = row;
    this.#j[this.#count] = column;
    this.#values[this.#count++] = value;
    return this;
  }

  /** Adds `factor` times a matrix, with its first entry at (row, column). */
  place(block: Sparse, row = 0, column = 0, factor = 1): this {
    if (this.#count + block.values.length > this.#values.length) {
      this.#reserve(Math.max(block.values.length, this.#count >> 1));
    }
    forEachEntry(block, (i, j, value) => this.add(row + i, column + j, factor * value));
    return this;
  }

  #reserve(more: number): void {
    const [i, j, values] = [this.#i, this.#j, this.#values];
    (this.#i = new Int32Array(this.#count + more)).set(i);
    (this.#j = new Int32Array(this.#count + more)).set(j);
    (this.#values = new Float64Array(this.#count + more)).set(values);
  }

  build(): Sparse {
    const [columns, count] = [this.#columns, this.#count];
    const bounds = startsOf(this.#j.subarray(0, count), columns);
    const next = bounds.slice();
    const byColumn = new Int32Array(count);
    for (let k = 0; k < count; k++) byColumn[next[this.#j[k]]++] = k;
    const sums = new ColumnSums(this.#rows, columns, count);
    for (let j = 0; j < columns; j++) {
      for (let at = bounds[j]; at < bounds[j + 1]; at++) sums.add(this.#i[byColumn[at]], this.#values[byColumn[at]]);
      sums.endColumn();
    }
    return sums.build();
  }
}

/** Where each of `count` groups starts, once these members are sorted by their group. */
export function startsOf(groups: Int32Array, count: number): Int32Array {
  const starts = new Int32Array(count + 1);
  for (let k = 0; k < groups.length; k++) starts[groups[k] + 1]++;
  for (let j = 0; j < count; j++) starts[j + 1] += starts[j];
  return starts;
}

/** Builds a matrix of at most `capacity` entries, one column after the other. */
class ColumnSums {
  readonly #matrix: Sparse;
  readonly #slotOfRow: Int32Array;
  #column = 0;
  #size = 0;

  constructor(rows: number, columns: number, capacity: number) {
    const [starts, indices] = [new Int32Array(columns + 1), new Int32Array(capacity)];
    this.#matrix = { rows, columns, starts, indices, values: new Float64Array(capacity) };
    this.#slotOfRow = new Int32Array(rows).fill(-1);
  }

  add(row: number, value: number): void {
    if (value === 0) return;
    const { starts, indices, values } = this.#matrix;
    if (this.#slotOfRow[row] < starts[this.#column]) indices[(this.#slotOfRow[row] = this.#size++)] = row;
    values[this.#slotOfRow[row]] += value;
  }

  addColumn({ starts, indices, values }: Sparse, j: number, factor: number): void {
    for (let k = starts[j]; k < starts[j + 1]; k++) this.add(indices[k], factor * values[k]);
  }

  endColumn(): void {
    this.#matrix.starts[++this.#column] = this.#size;
  }

  build(): Sparse {
    const { indices, values } = this.#matrix;
    if (this.#size === values.length) return this.#matrix;
    return { ...this.#matrix, indices: indices.slice(0, this.#size), values: values.slice(0, this.#size) };
  }
}

export function forEachEntry(A: Sparse, visit: (row: number, column: number, value: number) => void): void {
  for (let j = 0; j < A.columns; j++) {
    for (let k = A.starts[j]; k < A.starts[j + 1]; k++) visit(A.indices[k], j, A.values[k]);
  }
}

export function zeros(rows: number, columns: number): Sparse {
  return { rows, columns, starts: new Int32Array(columns + 1), indices: new Int32Array(), values: new Float64Array() };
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
  let count = 0;
  for (let k = 0; k < rows * columns; k++) if (entries[k] !== 0) count++;
  const sums = new ColumnSums(rows, columns, count);
  for (let j = 0; j < columns; j++) {
    for (let i = 0; i < rows; i++) sums.add(i, entries[i * columns + j]);
    sums.endColumn();
  }
  return sums.build();
}

/** To row-major entries. */
export function toDense(A: Sparse): Float64Array {
  const entries = new Float64Array(A.rows * A.columns);
  const { columns, starts, indices, values } = A;
  for (let j = 0; j < columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) entries[indices[k] * columns + j] = values[k];
  }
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
  const starts = startsOf(A.indices, A.rows);
  const [next, indices, values] = [starts.slice(), new Int32Array(A.indices.length), new Float64Array(A.values.length)];
  for (let j = 0; j < A.columns; j++) {
    for (let k = A.starts[j]; k < A.starts[j + 1]; k++) {
      const slot = next[A.indices[k]]++;
      indices[slot] = j;
      values[slot] = A.values[k];
    }
  }
  return { rows: A.columns, columns: A.rows, starts, indices, values };
}

/** Σ factors[k] · terms[k], for terms of one size. */
export function combine(terms: readonly Sparse[], factors: readonly number[]): Sparse {
  const [{ rows, columns }] = terms;
  if (terms.length === 1 && factors[0] === 1) return terms[0];
  const capacity = terms.reduce((sum, { values }) => sum + values.length, 0);
  const sums = new ColumnSums(rows, columns, capacity);
  for (let j = 0; j < columns; j++) {
    for (let t = 0; t < terms.length; t++) sums.addColumn(terms[t], j, factors[t]);
    sums.endColumn();
  }
  return sums.build();
}

export function product(A: Sparse, B: Sparse): Sparse {
  if (A.values.length === 0) return zeros(A.rows, B.columns);
  let products = 0;
  for (let k = 0; k < B.indices.length; k++) products += A.starts[B.indices[k] + 1] - A.starts[B.indices[k]];
  const sums = new ColumnSums(A.rows, B.columns, Math.min(products, A.rows * B.columns));
  for (let j = 0; j < B.columns; j++) {
    for (let k = B.starts[j]; k < B.starts[j + 1]; k++) sums.addColumn(A, B.indices[k], B.values[k]);
    sums.endColumn();
  }
  return sums.build();
}

/** These rows and columns of A, in their order. */
export function submatrix(A: Sparse, rows: readonly number[], columns: readonly number[]): Sparse {
  const all = (chosen: readonly number[], n: number): boolean => chosen.length === n && chosen.every((i, k) => i === k);
  if (all(rows, A.rows) && all(columns, A.columns)) return A;
  return product(transpose(selection(A.rows, rows)), product(A, selection(A.columns, columns)));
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

/** Aᵀ x */
export function applyTransposed({ columns, starts, indices, values }: Sparse, x: Float64Array): Float64Array {
  const y = new Float64Array(columns);
  for (let j = 0; j < columns; j++) {
    let sum = 0;
    for (let k = starts[j], end = starts[j + 1]; k < end; k++) sum += values[k] * x[indices[k]];
    y[j] = sum;
  }
  return y;
}

/** Aᵀ X. Four vectors share each pass over A, which is over twice as fast as one at a time. */
export function applyTransposedAll(A: Sparse, X: readonly Float64Array[]): Float64Array[] {
  const { rows, columns, starts, indices, values } = A;
  const images: Float64Array[] = [];
  const packed = new Float64Array(X.length > 1 ? 4 * rows : 0);
  while (X.length - images.length > 1) {
    const group = X.slice(images.length, images.length + 4);
    group.forEach((x, k) => {
      for (let i = 0; i < rows; i++) packed[4 * i + k] = x[i];
    });
    const [y0, y1, y2, y3] = [0, 1, 2, 3].map(() => new Float64Array(columns));
    for (let j = 0; j < columns; j++) {
      let s0 = 0,
        s1 = 0,
        s2 = 0,
        s3 = 0;
      for (let k = starts[j], end = starts[j + 1]; k < end; k++) {
        const value = values[k];
        const at = indices[k] << 2;
        s0 += value * packed[at];
        s1 += value * packed[at | 1];
        s2 += value * packed[at | 2];
        s3 += value * packed[at | 3];
      }
      y0[j] = s0;
      y1[j] = s1;
      y2[j] = s2;
      y3[j] = s3;
    }
    images.push(...[y0, y1, y2, y3].slice(0, group.length));
  }
  return images.length < X.length ? [...images, applyTransposed(A, X[images.length])] : images;
}

/** A X. For a wide A, such as a few sensors on a large model, this skips its empty columns. */
export function applyAll(A: Sparse, X: readonly Float64Array[]): Float64Array[] {
  const At = transpose(A);
  return X.map((x) => applyTransposed(At, x));
}

export function diagonalOf(A: Sparse): Float64Array {
  const entries = new Float64Array(A.rows);
  const { starts, indices, values } = A;
  for (let j = 0; j < A.columns; j++) {
    for (let k = starts[j], end = starts[j + 1]; k < end; k++) if (indices[k] === j) entries[j] = values[k];
  }
  return entries;
}

export function isZero(A: Sparse): boolean {
  return A.values.every((value) => value === 0);
}

/** Exports print about ten digits, so the two triangles may differ by that much of their diagonal entries. */
const SYMMETRY_TOLERANCE = 1e-9;

const symmetries = new WeakMap<Sparse, boolean>();
const summands = new WeakMap<Sparse, readonly Sparse[]>();

/** Notes that `sum` is a combination of terms which many sums share, so that their symmetry is tested once for all. */
export function noteSummands(sum: Sparse, terms: readonly Sparse[]): void {
  if (!terms.includes(sum)) summands.set(sum, terms);
}

const negatives = new WeakMap<Sparse, Sparse>();

/** −A, as the same object each time, which so keeps what is known of it. */
export function negated(A: Sparse): Sparse {
  if (!negatives.has(A)) {
    const values = new Float64Array(A.values.length);
    for (let k = 0; k < values.length; k++) values[k] = -A.values[k];
    const negative = { ...A, values };
    noteSummands(negative, summands.get(A) ?? [A]);
    negatives.set(A, negative);
  }
  return negatives.get(A) as Sparse;
}

export function isSymmetric(A: Sparse): boolean {
  if (!symmetries.has(A)) symmetries.set(A, summands.get(A)?.every(isSymmetric) || trianglesAgree(A));
  return symmetries.get(A) as boolean;
}

function trianglesAgree(A: Sparse): boolean {
  const scale = diagonalOf(A).map((entry) => Math.sqrt(Math.abs(entry)));
  const both = [A, transpose(A)];
  const difference = new Float64Array(A.rows);
  for (let j = 0; j < A.columns; j++) {
    for (let side = 0; side < 2; side++) {
      const { starts, indices, values } = both[side];
      for (let k = starts[j]; k < starts[j + 1]; k++) difference[indices[k]] += side ? -values[k] : values[k];
    }
    for (let side = 0; side < 2; side++) {
      const { starts, indices } = both[side];
      for (let k = starts[j]; k < starts[j + 1]; k++) {
        if (Math.abs(difference[indices[k]]) > SYMMETRY_TOLERANCE * scale[indices[k]] * scale[j]) return false;
        difference[indices[k]] = 0;
      }
    }
  }
  return true;
}

/** ‖A‖ / ‖B‖, a rough size of the pencil's eigenvalues; 1 if either is zero. */
export function sizeRatio(A: Sparse, B: Sparse): number {
  const [a, b] = [sizeOf(A), sizeOf(B)];
  return a > 0 && b > 0 ? a / b : 1;
}

/** The sum of its entries' magnitudes. */
export function sizeOf({ values }: Sparse): number {
  let sum = 0;
  for (let k = 0; k < values.length; k++) sum += Math.abs(values[k]);
  return sum;
}
