import type { MoveFigures } from "./move-figures.ts";
import { Overview } from "./thinning.ts";

/** A signal has settled within this share of its move. */
const BAND = 0.02;
const RISE = { from: 0.1, to: 0.9 };
/** A last stay in the band that is shorter than this share of the settling time may be a passage. */
const SHORT_STAY = 0.1;
/** A stay that ends early counts only if it lasts for this share of the time up to the next move. */
const LONG_STAY = 0.25;
const PATH_ROWS = 1024;

/** One move of a target, and how the signal follows it. One from a level to itself is a hold, which has no figures. */
export class Move {
  readonly #what: Pick<MoveFigures, "signal" | "at" | "from" | "to">;
  /** The times and the values, in which the next move looks for its start. */
  readonly #path: Overview;
  readonly #point = new Float64Array(2);
  readonly #longest = { from: NaN, to: NaN, overshoot: 0 };
  #before: Overview | undefined;
  #start = NaN;
  #time = NaN;
  /** Of the move, so 1 on the target. */
  #share = NaN;
  #error = NaN;
  #iae = 0;
  #overshoot = 0;
  /** The largest overshoot from which the signal has turned back. */
  #turnedAt = 0;
  #risingFrom = NaN;
  #risenAt = NaN;
  /** NaN while the signal is outside the band. */
  #enteredAt = NaN;
  #enteredWith = NaN;

  constructor(what: Pick<MoveFigures, "signal" | "at" | "from" | "to">, rate: number, before?: Move) {
    this.#what = what;
    this.#path = new Overview(2, rate, PATH_ROWS);
    this.#before = before && before.#path;
  }

  add(time: number, value: number, asked: number): void {
    const [share, error] = [this.#shareOf(value), Math.abs(value - asked)];
    if (Number.isNaN(this.#start)) this.#begin(time, share);
    else this.#iae += ((error + this.#error) / 2) * (time - this.#time);
    if (Number.isNaN(this.#risingFrom) && share >= RISE.from) this.#risingFrom = this.#crossing(RISE.from, time, share);
    if (Number.isNaN(this.#risenAt) && share >= RISE.to) this.#risenAt = this.#crossing(RISE.to, time, share);
    if (share < this.#share) this.#turnedAt = this.#overshoot;
    this.#overshoot = Math.max(this.#overshoot, share - 1);
    this.#watchBand(time, share);
    this.#point[0] = this.#time = time;
    this.#point[1] = value;
    this.#path.add(this.#point);
    this.#share = share;
    this.#error = error;
  }

  /** @param next - the target of the move that ends this one */
  figures(next = NaN): MoveFigures | undefined {
    const { from, to } = this.#what;
    if (from === to || Number.isNaN(this.#start)) return undefined;
    const stay = this.#longest;
    const stayed = stay.to - stay.from;
    // A controller that looks ahead sets out for the next target before that is due.
    const setOut = Math.abs(this.#share - 1) > BAND && (this.#share - 1) * (this.#shareOf(next) - 1) > 0;
    const leftEarly = setOut && stayed >= LONG_STAY * (this.#time - this.#start) && this.#time - stay.to <= stayed;
    const settledAt = leftEarly ? stay.from : this.#mayBePassing() ? NaN : this.#enteredAt;
    const orNull = (seconds: number): number | null => (Number.isNaN(seconds) ? null : seconds);
    return {
      ...this.#what,
      rise: orNull(this.#risenAt - this.#risingFrom),
      overshoot: leftEarly ? stay.overshoot : this.#overshoot,
      settling: orNull(settledAt - this.#start),
      iae: this.#iae,
      lasted: this.#time - this.#start,
    };
  }

  #shareOf(value: number): number {
    return (value - this.#what.from) / (this.#what.to - this.#what.from);
  }

  /** A signal that is ahead of its move began to rise before it. */
  #begin(time: number, share: number): void {
    const rows = share >= RISE.from && Number.isFinite(share) ? (this.#before?.rows() ?? []) : [];
    this.#start = time;
    this.#before = undefined;
    for (let at = rows.length - 2, later = { time, share }; at >= 0 && Number.isNaN(this.#risingFrom); at -= 2) {
      this.#time = rows[at];
      this.#share = this.#shareOf(rows[at + 1]);
      if (Number.isNaN(this.#share)) continue;
      if (later.share >= RISE.to && this.#share < RISE.to)
        this.#risenAt = this.#crossing(RISE.to, later.time, later.share);
      if (this.#share < RISE.from) this.#risingFrom = this.#crossing(RISE.from, later.time, later.share);
      later = { time: this.#time, share: this.#share };
    }
    this.#share = NaN;
  }

  /** When the straight line from the last sample to this one reaches a level. */
  #crossing(level: number, time: number, share: number): number {
    return this.#share < level ? time - ((time - this.#time) * (share - level)) / (share - this.#share) : time;
  }

  #watchBand(time: number, share: number): void {
    const longest = this.#longest;
    if (!(Math.abs(share - 1) <= BAND)) this.#enteredAt = NaN;
    else if (Number.isNaN(this.#enteredAt)) [this.#enteredAt, this.#enteredWith] = [time, share];
    else if (!(time - this.#enteredAt <= longest.to - longest.from)) {
      longest.from = this.#enteredAt;
      longest.to = time;
      longest.overshoot = this.#turnedAt;
    }
  }

  /** It has only just entered the band, and has swung through it before, or would be out again after as long. */
  #mayBePassing(): boolean {
    const brief = this.#time - this.#enteredAt < SHORT_STAY * (this.#enteredAt - this.#start);
    return brief && (this.#overshoot > BAND || Math.abs(2 * this.#share - this.#enteredWith - 1) > 1.5 * BAND);
  }
}
