const Word = { written: 0, awaited: 1, width: 2, capacity: 3, unlogged: 4, count: 6 } as const;
const PATIENCE_MS = 100;

/**
 * Rows of numbers in shared memory, with one writer and any number of readers. The writer never waits: it overwrites
 * the oldest row, and a reader that fell behind counts what it lost. Each thread wraps the same buffer.
 */
export class Ring {
  readonly buffer: SharedArrayBuffer;
  readonly width: number;
  readonly capacity: number;
  readonly words: Int32Array;
  readonly rows: Float64Array;

  static create(width: number, leastRows: number): Ring {
    // A power of two, so that the 32-bit count of rows may wrap.
    const capacity = 2 ** Math.ceil(Math.log2(leastRows));
    const buffer = new SharedArrayBuffer(4 * Word.count + 8 * width * capacity);
    // Filling it now spares the cycle a page fault in every few rows of the first lap.
    new Int32Array(buffer).fill(0).set([width, capacity], Word.width);
    return new Ring(buffer);
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.words = new Int32Array(buffer, 0, Word.count);
    this.rows = new Float64Array(buffer, 4 * Word.count);
    this.width = this.words[Word.width];
    this.capacity = this.words[Word.capacity];
  }

  /** The rows that did not reach the log, as its writer counts them. */
  get unlogged(): number {
    return Atomics.load(this.words, Word.unlogged) >>> 0;
  }

  set unlogged(rows: number) {
    Atomics.store(this.words, Word.unlogged, rows);
  }

  /** Runs in the cycle and allocates nothing. */
  record(row: Float64Array): void {
    const written = this.words[Word.written];
    this.rows.set(row, (written & (this.capacity - 1)) * this.width);
    Atomics.store(this.words, Word.written, (written + 1) | 0);
  }

  /** For a simulation, which has no deadline and must lose nothing: waits for the reader that sets the pace. */
  awaitRoom(): void {
    for (;;) {
      const read = Atomics.load(this.words, Word.awaited);
      if (((this.words[Word.written] - read) | 0) < this.capacity - 1) return;
      Atomics.wait(this.words, Word.awaited, read, PATIENCE_MS);
    }
  }
}

export class RingReader {
  /** Rows that were overwritten before they were read. */
  lost = 0;
  readonly #ring: Ring;
  #next = 0;

  constructor(ring: Ring) {
    this.#ring = ring;
  }

  /** Copies the next row to `into`, or returns false if there is none yet. */
  read(into: Float64Array): boolean {
    const { words, rows, width, capacity } = this.#ring;
    for (;;) {
      if (Atomics.load(words, Word.written) === this.#next) return false;
      const at = (this.#next & (capacity - 1)) * width;
      for (let i = 0; i < width; i++) into[i] = rows[at + i];
      // The copy is good only if the writer has not come round to this row meanwhile.
      const overtaken = ((Atomics.load(words, Word.written) - this.#next) | 0) - capacity + 1;
      this.#next = (this.#next + Math.max(overtaken, 1)) | 0;
      if (overtaken <= 0) return true;
      this.lost += overtaken;
    }
  }

  /** Skips to the newest row, and reads it if it has not been read yet. */
  readLatest(into: Float64Array): boolean {
    const written = Atomics.load(this.#ring.words, Word.written);
    if (written !== this.#next) this.#next = (written - 1) | 0;
    return this.read(into);
  }

  /** Lets a writer in `awaitRoom` go on. Only one reader may call this. */
  release(): void {
    Atomics.store(this.#ring.words, Word.awaited, this.#next);
    Atomics.notify(this.#ring.words, Word.awaited);
  }
}
