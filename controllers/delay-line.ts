/** Remembers the last `delay` + 1 vectors. Allocates nothing once made. */
export class DelayLine {
  readonly delay: number;
  readonly #width: number;
  readonly #values: Float64Array;
  #newest = 0;

  constructor(width: number, delay: number) {
    this.delay = delay;
    this.#width = width;
    this.#values = new Float64Array(width * (delay + 1));
  }

  push(vector: Float64Array): void {
    this.#newest = (this.#newest + 1) % (this.delay + 1);
    for (let i = 0; i < this.#width; i++) this.#values[this.#newest * this.#width + i] = vector[i];
  }

  fill(vector: Float64Array): void {
    for (let k = 0; k <= this.delay; k++) this.push(vector);
  }

  /** Copies out the vector of `back` pushes ago. */
  read(back: number, out: Float64Array): void {
    const slot = (this.#newest + this.delay + 1 - back) % (this.delay + 1);
    for (let i = 0; i < this.#width; i++) out[i] = this.#values[slot * this.#width + i];
  }
}
