const LEAST = 0.02;
/** What a link gets until it has lost a frame, since its device may just have become slow. */
const AT_FIRST = 0.15;
const LATE_GROWTH = 4;

/** How long to wait for an answer: short enough to ride through a lost frame, and longer while answers stay away. */
export class Patience {
  readonly #most: number;
  #least: number;
  #typical: number;
  #backoff = 1;

  constructor(timeout: number) {
    this.#most = timeout / 2;
    this.#least = Math.max(LEAST, Math.min(AT_FIRST, timeout / 3));
    this.#typical = timeout / 8;
  }

  /** In seconds, beyond the time that the bytes take on the wire. */
  get seconds(): number {
    return Math.min(this.#most, Math.max(this.#least, 3 * this.#typical) * this.#backoff);
  }

  answered(after: number): void {
    this.#typical += (Math.max(0, after) - this.#typical) * (after > this.#typical ? 0.5 : 0.2);
    this.#backoff = 1;
  }

  missed(): void {
    this.#backoff = Math.min(2 * this.#backoff, 1024);
  }

  /** An answer that was missed has come after all. */
  cameLate(): void {
    this.#least = Math.min(this.#most, LATE_GROWTH * Math.max(this.#least, this.#typical));
  }

  /** A later request has been answered first. */
  wasLost(): void {
    this.#least = LEAST;
  }

  /** Starts afresh. @returns what the present answer is worth when the safe output is due: nothing if others stay away */
  cutShort(): number {
    const troubled = this.#backoff > 1;
    this.#backoff = 1;
    return troubled ? 0 : Math.max(LEAST, 3 * this.#typical);
  }
}

/** One answer that is waited for, with a deadline. */
export class PendingAnswer<Answer> {
  #settle: ((answer: Answer | undefined) => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #earliest = 0;
  #deadline = 0;

  /** @param wire - the seconds before which no answer can be there, and from which `seconds` count */
  wait(seconds: number, wire = 0): Promise<Answer | undefined> {
    return new Promise((resolve) => {
      this.#settle = resolve;
      this.#earliest = performance.now() + wire * 1000;
      this.#deadline = Infinity;
      this.shorten(seconds);
    });
  }

  /** Lets the present wait take no more than this in all. */
  shorten(seconds: number): void {
    const settle = this.#settle;
    const deadline = this.#earliest + seconds * 1000;
    if (!settle || deadline >= this.#deadline) return;
    this.#deadline = deadline;
    clearTimeout(this.#timer);
    // Timers run before input is read. If this process was held up, the answer may be waiting already.
    const expire = (): unknown => setImmediate(() => this.#settle === settle && this.give(undefined));
    this.#timer = setTimeout(expire, Math.max(0, Math.ceil(deadline - performance.now())));
  }

  /** @returns whether it was waited for */
  give(answer: Answer | undefined): boolean {
    const settle = this.#settle;
    clearTimeout(this.#timer);
    this.#settle = undefined;
    settle?.(answer);
    return settle !== undefined;
  }
}
