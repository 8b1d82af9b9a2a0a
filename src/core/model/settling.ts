import { magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { compactTransferOf, eigenvaluesOf, type CompactForm } from "./compact-form.ts";
import { poleOf } from "./discrete.ts";
import type { FullModel, Surroundings } from "./full-model.ts";
import { gridOver, resonancesOf, STATED_DAMPING, undampedAmong } from "./resonances.ts";
import { gapsBetween, logSpaced, peaksOf, responseOf, type Response } from "./response.ts";
import type { Transfer } from "./transfer.ts";

/** A mode that has not shown yet may have as little damping as this, unless the model's kind says otherwise. */
const LEAST_DAMPING = 1e-5;
/** No smaller change can be told from rounding. */
const ROUNDING = 1e-10;
/** A response that is weaker than this share of its neighbours settles only as far as one of that size. */
const WEAK = 1e-4;
/** A change under this, that has not fallen to a quarter in so many rounds, is the rounding of an ill-conditioned model. */
const STALL = { change: 1e-5, rounds: 2 };

export interface Demands {
  readonly band: readonly [number, number];
  /** The share of its peak to which the response has to be right. */
  readonly resolution: number;
  /** For a model that has no resonances: so many frequencies are enough. */
  readonly frequencies?: number;
  /** The modes that have not shown are damped about as those that have. */
  readonly evenlyDamped?: boolean;
}

/**
 * Tells when a growing projection has the model's response. Beside the axis, where all is smooth, a mode that is still
 * missing shows by its residue, however narrow its peak. So the response has to stop changing there, to as many more
 * digits as such a peak would be higher; and then on the axis, at each pole.
 */
export class Settling {
  /** The frequencies that the latest round looked at, and for each whether it still changed too much. */
  open: { readonly hertz: number; readonly damping: number; readonly changing: boolean }[] = [];
  /** By how much of its peak the response last changed. */
  change = Infinity;
  readonly #demands: Demands;
  readonly #ends: Surroundings;
  readonly #grid: number[];
  readonly #beside: number;
  #earlier?: { readonly transfer: Transfer; readonly smooth: Response };
  #least = Infinity;
  #idle = 0;

  constructor({ inputs, outputs, sampleTime }: FullModel, demands: Demands) {
    this.#demands = demands;
    this.#ends = { inputs: inputs.map(() => ({})), outputs: outputs.map(() => ({})), sampleTime };
    this.#grid = demands.frequencies ? logSpaced(...demands.band, demands.frequencies) : gridOver(demands.band);
    this.#beside = demands.frequencies ? 0 : Math.log(this.#grid[1] / this.#grid[0]) / 3;
  }

  /** By output and input, in the latest round. */
  get peaks(): Float64Array | undefined {
    return this.#earlier && peaksOf(this.#earlier.smooth, WEAK);
  }

  /** Takes the next round's projection. */
  hasSettled(form: CompactForm, transfer = compactTransferOf(form)): boolean {
    const { band, resolution, frequencies } = this.#demands;
    const [earlier, smooth] = [this.#earlier, responseOf(transfer, this.#ends, this.#grid, this.#beside)];
    this.#earlier = { transfer, smooth };
    this.open = this.#grid.map((hertz) => ({ hertz, damping: this.#beside, changing: true }));
    if (!earlier) return false;
    const poles = (): Complex[] => eigenvaluesOf(form).map((value) => poleOf(value, this.#ends.sampleTime));
    const allowed = frequencies ? resolution : Math.max(ROUNDING, resolution * this.#sharpening(poles));
    this.open = [];
    this.change = 0;
    let excess = this.#compare(smooth, earlier.smooth, allowed);
    if (this.change < STALL.change && !frequencies) {
      const damping = undampedAmong(poles(), band, transfer, this.#ends).length > 0 ? STATED_DAMPING : 0;
      const hertz = [...band, ...resonancesOf(poles(), band, damping)];
      const [now, before] = [transfer, earlier.transfer].map((one) => responseOf(one, this.#ends, hertz, damping));
      excess = Math.max(excess, this.#compare(now, before, resolution));
    }
    [this.#least, this.#idle] = excess < this.#least / 4 ? [excess, 0] : [this.#least, this.#idle + 1];
    return excess <= 1 || (this.#idle >= STALL.rounds && this.change < STALL.change);
  }

  /** How much lower a missing mode shows beside the axis than on it. */
  #sharpening(poles: () => Complex[]): number {
    const ratios = this.#demands.evenlyDamped
      ? poles().flatMap((pole) => (pole.im > 0 ? [Math.abs(pole.re) / magnitude(pole)] : []))
      : [LEAST_DAMPING];
    return Math.min(1, ...ratios.map((ratio) => (ratio > 0 ? ratio : STATED_DAMPING) / this.#beside));
  }

  /** @returns the largest change, over what is allowed */
  #compare(now: Response, before: Response, allowed: number): number {
    const floors = this.peaks as Float64Array;
    const peaks = peaksOf(now, WEAK).map((peak, k) => Math.max(peak, floors[k]));
    const [gaps, width] = [gapsBetween(now, before, peaks), now.p * now.m];
    const largest = now.hertz.map((_, k) => Math.max(...gaps.subarray(k * width, (k + 1) * width)));
    this.open.push(
      ...now.hertz.map((hertz, k) => ({ hertz, damping: now.damping ?? 0, changing: largest[k] > allowed })),
    );
    this.change = Math.max(this.change, ...largest);
    return Math.max(...largest) / allowed;
  }
}
