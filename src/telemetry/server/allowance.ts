/** A token bucket: so many uses a second, and a burst of two seconds' worth. */
export class Allowance {
  readonly #perMs: number;
  readonly #most: number;
  #left: number;
  #countedAt = performance.now();

  constructor(perSecond: number) {
    this.#perMs = perSecond / 1000;
    this.#left = this.#most = 2 * perSecond;
  }

  take(): boolean {
    const now = performance.now();
    this.#left = Math.min(this.#most, this.#left + (now - this.#countedAt) * this.#perMs);
    this.#countedAt = now;
    if (this.#left < 1) return false;
    this.#left--;
    return true;
  }
}
