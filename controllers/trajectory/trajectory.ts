import type { ActiveSegment, Preview, ReferenceSource, Script, Segment } from "../../src/contracts/reference.ts";
import { Piece } from "./piece.ts";

/** Room for moves by command, beside the script's. */
const LIVE_MOVES = 32;
/** The most segments of a script that are under way or previewed at once. */
const MOST_ACTIVE = 256;

export interface TrajectoryOptions {
  readonly script: Script;
  /** Per signal: its operating point. */
  readonly about: readonly number[];
  /** Per signal: seconds in which it goes to the operating point at the start, or 0 to stay where it is. */
  readonly homing?: readonly number[];
  /** Seconds by which the reference runs ahead, to make up for the link's delay. */
  readonly lead?: number;
  /** How far ahead anyone previews, in seconds. */
  readonly lookAhead?: number;
}

/**
 * Plays a script. Each signal is a level plus the pieces that are under way. Pieces add up, so a new target in the
 * middle of a move is as smooth as the moves themselves. Allocates nothing once made.
 */
export class Trajectory implements ReferenceSource {
  readonly value: Float64Array;
  readonly active: readonly ActiveSegment[];
  activeCount = 0;
  readonly #pieces: Piece[];
  readonly #script: Script;
  readonly #about: readonly number[];
  readonly #homing: readonly Segment[];
  readonly #lead: number;
  readonly #lookAhead: number;
  /** Per signal: the level with finished pieces counted in, and with all admitted ones. */
  readonly #level: Float64Array;
  readonly #destination: Float64Array;
  /** 1 where the script still commands the signal. */
  readonly #scripted: Uint8Array;
  readonly #now: Preview = { first: 0, step: 0, count: 1, comingSteps: true, longestMove: Infinity };
  #time = -Infinity;
  #next = 0;
  #lap = 0;

  constructor({ script, about, homing = [], lead = 0, lookAhead = 0 }: TrajectoryOptions) {
    this.#script = script;
    this.#about = about;
    // It waits a little first, because a controller with preview starts on a move before it is due.
    this.#homing = homing.flatMap((duration, signal): Segment[] =>
      duration > 0 ? [{ kind: "move", signal, at: lead + duration / 2, duration, to: about[signal] }] : [],
    );
    this.#lead = lead;
    this.#lookAhead = lookAhead;
    this.value = Float64Array.from(about);
    this.#level = Float64Array.from(about);
    this.#destination = Float64Array.from(about);
    this.#scripted = new Uint8Array(about.length);
    const capacity = Math.min(3 * script.segments.length, MOST_ACTIVE) + about.length + LIVE_MOVES;
    this.active = this.#pieces = Array.from({ length: capacity }, () => new Piece());
  }

  start(levels: Float64Array): void {
    this.hold(levels);
    this.#scripted.fill(1);
    this.#time = -Infinity;
    this.#next = this.#lap = 0;
    for (let i = 0; i < this.#homing.length; i++)
      this.#pieces[this.activeCount++].takeSegment(this.#homing[i], this.#destination);
  }

  hold(levels: Float64Array): void {
    for (let j = 0; j < this.#about.length; j++) this.value[j] = this.#level[j] = this.#destination[j] = levels[j];
    this.#scripted.fill(0);
    this.activeCount = 0;
  }

  retarget(target: { readonly index: number; readonly value: number; readonly duration: number }): boolean {
    if (this.activeCount === this.#pieces.length) return false;
    this.#scripted[target.index] = 0;
    for (let i = this.activeCount - 1; i >= 0; i--) {
      const piece = this.#pieces[i];
      if (piece.signal !== target.index || piece.start <= this.#time) continue;
      this.#destination[piece.signal] -= piece.size;
      this.#remove(i);
    }
    this.#pieces[this.activeCount++].takeTarget(target, this.#destination);
    return true;
  }

  advance(clock: { readonly time: number }): void {
    // A piece is kept for one cycle after its end, so that a look back over the last cycle still finds it.
    for (let i = this.activeCount - 1; i >= 0; i--) {
      const piece = this.#pieces[i];
      if (!(this.#time >= piece.start + piece.duration)) continue;
      this.#level[piece.signal] += piece.size;
      this.#remove(i);
    }
    this.#time = clock.time + this.#lead;
    this.#admit();
    for (let i = 0; i < this.activeCount; i++) {
      const piece = this.#pieces[i];
      if (Number.isNaN(piece.start)) piece.start = this.#time;
      piece.elapsed = this.#time - piece.start;
    }
    this.preview(this.#now, this.value);
  }

  preview(times: Preview, out: Float64Array): void {
    const signals = this.#level.length;
    for (let k = 0; k < times.count; k++) for (let j = 0; j < signals; j++) out[k * signals + j] = this.#level[j];
    for (let i = 0; i < this.activeCount; i++) this.#pieces[i].addTo(times, out, signals);
  }

  #admit(): void {
    const { segments, repeat } = this.#script;
    const room = this.#pieces.length - LIVE_MOVES;
    while (this.#next < segments.length) {
      const segment = segments[this.#next];
      const start = segment.at + (this.#lap > 0 ? this.#lap * repeat : 0);
      if (start > this.#time + this.#lookAhead) return;
      if (this.#scripted[segment.signal] === 1) {
        if (this.activeCount >= room) return;
        const piece = this.#pieces[this.activeCount++];
        piece.takeSegment(segment, this.#destination);
        piece.start = start;
      }
      if (++this.#next === segments.length && repeat < Infinity) {
        this.#next = 0;
        this.#lap++;
      }
    }
  }

  #remove(index: number): void {
    const piece = this.#pieces[index];
    this.#pieces[index] = this.#pieces[--this.activeCount];
    this.#pieces[this.activeCount] = piece;
  }
}
