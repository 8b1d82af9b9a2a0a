/** The latest rows, by their number since the run began. Column 0 is the time. */
export class History {
  /** The number of the next row. */
  end = 0;
  readonly width: number;
  readonly values: Float64Array;
  readonly #capacity: number;

  constructor(width: number, capacity: number) {
    this.width = width;
    this.#capacity = capacity;
    this.values = new Float64Array(width * capacity);
  }

  /** The number of the oldest row that is kept. */
  get start(): number {
    return Math.max(0, this.end - this.#capacity);
  }

  /** Where a row starts in `values`. */
  offsetOf(row: number): number {
    return (row % this.#capacity) * this.width;
  }

  /** Keeps the first `width` values. */
  add(row: Float64Array): void {
    const at = this.offsetOf(this.end++);
    for (let c = 0; c < this.width; c++) this.values[at + c] = row[c];
  }

  /** The first row that is not before this time. */
  rowAt(time: number): number {
    let [low, high] = [this.start, this.end];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.values[this.offsetOf(middle)] < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** A copy of the rows from `from` up to `to`, with room for `spare` more. */
  copy(from: number, to: number, spare = 0): Float64Array {
    const first = Math.max(from, this.start);
    const length = Math.max(0, to - first) * this.width;
    const rows = new Float64Array(length + spare * this.width);
    const beforeWrap = this.values.subarray(this.offsetOf(first), this.offsetOf(first) + length);
    rows.set(beforeWrap);
    rows.set(this.values.subarray(0, length - beforeWrap.length), beforeWrap.length);
    return rows;
  }
}
