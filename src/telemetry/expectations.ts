import type { Column } from "../contracts/recording.ts";

/** As in the experiment file. Times are the experiment's. */
export interface Expectation {
  readonly signal: string;
  readonly after?: number;
  readonly before?: number;
  /** Left out, it is the signal's reference if it has one, and else 0. */
  readonly of?: number;
  readonly within?: number;
  readonly rms_below?: number;
}

export interface ExpectationResult extends Expectation {
  /** Null if it was skipped, because this rig does not tell the signal. */
  readonly passed: boolean | null;
  readonly skipped: boolean;
  /** The largest error, and its RMS; null if no cycle fell in the window. */
  readonly worst: number | null;
  readonly rms: number | null;
}

export class ExpectationCheck {
  readonly #expectation: Expectation;
  readonly #signal: number;
  readonly #reference: number;
  readonly #time: number;
  #count = 0;
  #worst = 0;
  #squares = 0;

  /** @param hasReference - whether the experiment gives the signal a reference */
  constructor(expectation: Expectation, columns: readonly Column[], hasReference: boolean) {
    const indexOf = (name: string): number => columns.findIndex((column) => column.name === name);
    this.#expectation = expectation;
    this.#signal = indexOf(expectation.signal);
    this.#reference = hasReference ? indexOf(`${expectation.signal.replace(/\.estimate$/, "")}.reference`) : -1;
    this.#time = indexOf("loop.experiment_time");
  }

  add(row: Float64Array): void {
    const { after = 0, before = Infinity, of } = this.#expectation;
    const wanted = of ?? (this.#reference < 0 ? 0 : row[this.#reference]);
    if (this.#signal < 0 || !(row[this.#time] >= after && row[this.#time] < before) || Number.isNaN(wanted)) return;
    const error = Math.abs(row[this.#signal] - wanted);
    this.#count++;
    this.#worst = Math.max(this.#worst, error);
    this.#squares += error * error;
  }

  result(): ExpectationResult {
    const { within = Infinity, rms_below = Infinity } = this.#expectation;
    const skipped = this.#signal < 0;
    if (this.#count === 0)
      return { ...this.#expectation, passed: skipped ? null : false, skipped, worst: null, rms: null };
    const rms = Math.sqrt(this.#squares / this.#count);
    return { ...this.#expectation, passed: this.#worst <= within && rms < rms_below, skipped, worst: this.#worst, rms };
  }
}
