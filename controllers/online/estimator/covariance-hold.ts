/** The most cycles for which a covariance is held before a step shows whether it still may be. */
const MOST_HELD = 128;
/** It is held while no variance changes by more than this share of itself in one radian at the plant's pace. */
const SETTLED = 0.05;

/**
 * A step of the covariance costs the cube of the states, and one that has settled is a fixed point of that step. So a heavy
 * filter holds it, and with it the gain. One step now and then, and after each new model, tells whether it has to go on
 * stepping. Readings that often fail to come keep it from settling. Allocates nothing once made.
 */
export class CovarianceHold {
  readonly #variances: Float64Array;
  readonly #tolerance = new Float64Array(1);
  #left = 0;

  /** @param angle - of the plant's pace, in one period */
  constructor(size: number, angle: number) {
    this.#variances = new Float64Array(size);
    this.#tolerance[0] = SETTLED * angle;
  }

  get holds(): boolean {
    return this.#left > 0;
  }

  /** The next cycle steps. */
  release(): void {
    this.#left = Math.min(this.#left, 1);
  }

  /**
   * Call it once in each cycle, with the covariance before the readings.
   * @param regular - whether one period has passed, and every sensor has a new reading
   */
  look(P: Float64Array, regular: boolean): void {
    const variances = this.#variances;
    // A sensor that has fallen silent uses the time up sooner.
    if (this.#left > 0) return void (this.#left -= regular ? 1 : MOST_HELD / 8);
    let settled = regular;
    for (let i = 0; i < variances.length; i++) {
      const variance = P[i * (variances.length + 1)];
      settled &&= Math.abs(variance - variances[i]) <= this.#tolerance[0] * variance;
      variances[i] = variance;
    }
    if (settled) this.#left = MOST_HELD;
  }
}
