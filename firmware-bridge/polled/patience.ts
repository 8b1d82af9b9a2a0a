const LEAST = 0.02;

/** How long to wait for an answer: short enough to ride through a lost frame, and longer while answers stay away. */
export class Patience {
  readonly #most: number;
  #typical: number;
  #backoff = 1;

  constructor(timeout: number) {
    this.#most = timeout / 2;
    this.#typical = timeout / 8;
  }

  /** In seconds, beyond the time that the bytes take on the wire. */
  get seconds(): number {
    return Math.min(this.#most, Math.max(LEAST, 3 * this.#typical) * this.#backoff);
  }

  answered(after: number): void {
    this.#typical += (Math.max(0, after) - this.#typical) * (after > this.#typical ? 0.5 : 0.2);
    this.#backoff = 1;
  }

  /** Starts afresh. @returns whether answers have been staying away, so that the present one is not worth its wait */
  cutShort(): boolean {
    const troubled = this.#backoff > 1;
    this.#backoff = 1;
    return troubled;
  }

  missed(): void {
    this.#backoff = Math.min(2 * this.#backoff, 1024);
  }
}

/** One answer that is waited for, with a deadline. */
export class Awaited<Answer> {
  #settle: ((answer: Answer | undefined) => void) | undefined;

  wait(seconds: number): Promise<Answer | undefined> {
    return new Promise((resolve) => {
      // Timers run before input is read. If this process was held up, the answer may be waiting already.
      const timer = setTimeout(() => setImmediate(settle, undefined), Math.ceil(seconds * 1000));
      const settle = (answer: Answer | undefined): void => {
        clearTimeout(timer);
        if (this.#settle === settle) this.#settle = undefined;
        resolve(answer);
      };
      this.#settle = settle;
    });
  }

  give(answer: Answer | undefined): void {
    this.#settle?.(answer);
  }
}
