import type { Mailbox } from "./mailbox.ts";

/** The main thread's watch on the cycle. */
export class Heartbeat {
  readonly #mailbox: Mailbox;
  readonly #interval: number;
  #beat = 0;
  #lookedAt = NaN;
  #silence = 0;

  /** @param interval - the seconds between calls of `look` */
  constructor(mailbox: Mailbox, interval: number) {
    this.#mailbox = mailbox;
    this.#interval = interval;
  }

  /** @returns for how many seconds the cycle has been silent; 0 before its first beat */
  look(now: number): number {
    const { beat } = this.#mailbox;
    // Time in which we did not run either, as when the whole process was stopped, says nothing about the cycle.
    const watched = Math.min(now - this.#lookedAt, 2 * this.#interval);
    this.#silence = beat === this.#beat && beat !== 0 ? this.#silence + watched : 0;
    this.#beat = beat;
    this.#lookedAt = now;
    return this.#silence;
  }
}
