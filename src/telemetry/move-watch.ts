import { Overview } from "./thinning.ts";

/** A signal has settled within this share of its move. */
const BAND = 0.02;
/** A reference is still when, at its present speed, it would cover this share of the move in the time since it began. */
const STILL = 1e-3;
/** A stay in the band that ends early counts if it lasts for this share of the time up to the next move. */
const LONG_STAY = 0.25;
const PATH_ROWS = 4096;

export interface MoveFigures {
  readonly size: number;
  /** From the start of the move. Null if the signal did not settle. */
  readonly settlingTime: number | null;
  /** As a share of the move. */
  readonly overshoot: number;
}

/** One move of a reference, and how the signal followed it. */
class Move {
  readonly start: number;
  readonly from: number;
  /** Where the reference came to rest. */
  to: number | undefined;
  /** When the signal last entered the band, or NaN while it is outside. */
  enteredAt = NaN;
  /** The signal's path, which cannot be judged before `to` is known. */
  readonly #path: Overview;
  readonly #point = new Float64Array(2);
  readonly #longest = { from: NaN, seconds: 0, overshoot: 0 };
  /** The largest excess from which the signal has turned back. */
  #peak = 0;
  #excess = -Infinity;
  #now: number;

  constructor(start: number, from: number, rate: number) {
    this.start = this.#now = start;
    this.from = from;
    this.#path = new Overview(2, rate, PATH_ROWS);
  }

  add(time: number, value: number): void {
    if (this.to !== undefined) return this.#judge(time, value, this.to);
    this.#point[0] = time;
    this.#point[1] = value;
    this.#path.add(this.#point);
  }

  rest(to: number): void {
    this.to = to;
    const path = this.#path.rows();
    for (let at = 0; at < path.length; at += 2) this.#judge(path[at], path[at + 1], to);
  }

  get overshoot(): number {
    return Math.max(this.#peak, this.#excess);
  }

  /** At the end of the run, or of an arming. */
  figuresAtEnd(): MoveFigures | undefined {
    return this.#figures(this.enteredAt, this.overshoot);
  }

  /** Is given how things stood when the next move began. */
  figuresBeforeNext({ enteredAt, overshoot }: Pick<Move, "enteredAt" | "overshoot">): MoveFigures | undefined {
    // A controller that looks ahead leaves the band before the reference does.
    const stay = this.#longest;
    const leftEarly = Number.isNaN(enteredAt) && stay.seconds >= LONG_STAY * (this.#now - this.start);
    return leftEarly ? this.#figures(stay.from, stay.overshoot) : this.#figures(enteredAt, overshoot);
  }

  #figures(settledAt: number, overshoot: number): MoveFigures | undefined {
    if (this.to === undefined || this.to === this.from) return undefined;
    const settlingTime = Number.isNaN(settledAt) ? null : settledAt - this.start;
    return { size: Math.abs(this.to - this.from), settlingTime, overshoot };
  }

  #judge(time: number, value: number, to: number): void {
    if (Number.isNaN(value)) return;
    const excess = (value - to) / (to - this.from);
    if (excess < this.#excess) this.#peak = this.overshoot;
    this.#excess = excess;
    this.#now = time;
    if (!(Math.abs(excess) <= BAND)) this.enteredAt = NaN;
    else if (Number.isNaN(this.enteredAt)) this.enteredAt = time;
    else if (time - this.enteredAt > this.#longest.seconds) {
      this.#longest.from = this.enteredAt;
      this.#longest.seconds = time - this.enteredAt;
      this.#longest.overshoot = this.#peak;
    }
  }
}

/** Finds the moves in a reference, row by row, and keeps the figures of the largest. Of equal ones the first counts. */
export class MoveWatch {
  readonly #rate: number;
  #move: Move | undefined;
  #largest: MoveFigures | undefined;
  readonly #last = { time: 0, reference: 0, speed: 0 };
  /** The last moment at which the reference was still, and not gathering speed. */
  readonly #onset = { time: 0, reference: 0, enteredAt: NaN, overshoot: 0 };

  constructor(rate: number) {
    this.#rate = rate;
  }

  add(time: number, value: number, reference: number): void {
    const last = this.#last;
    const onset = this.#onset;
    const speed = this.#move ? Math.abs(reference - last.reference) / (time - last.time) : Infinity;
    let move = (this.#move ??= new Move(time, value, this.#rate));
    if (move.to !== undefined && Math.abs(reference - onset.reference) > BAND * Math.abs(move.to - move.from)) {
      this.#keep(move.figuresBeforeNext(onset));
      move = this.#move = new Move(onset.time, onset.reference, this.#rate);
    }
    move.add(time, value);
    if (speed * (time - move.start) <= STILL * Math.abs(reference - move.from) && speed <= last.speed) {
      if (move.to === undefined) move.rest(reference);
      onset.time = time + 1 / this.#rate;
      onset.reference = reference;
      onset.enteredAt = move.enteredAt;
      onset.overshoot = move.overshoot;
    }
    last.time = time;
    last.reference = reference;
    last.speed = speed;
  }

  /** The loop has opened. */
  interrupt(): void {
    this.#keep(this.#move?.figuresAtEnd());
    this.#move = undefined;
  }

  largest(): MoveFigures | undefined {
    this.interrupt();
    return this.#largest;
  }

  #keep(figures: MoveFigures | undefined): void {
    if (figures && figures.size > (1 + BAND) * (this.#largest?.size ?? 0)) this.#largest = figures;
  }
}
