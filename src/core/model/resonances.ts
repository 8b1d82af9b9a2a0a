// Where in a band a response has to be looked at.
import { magnitude, type Complex } from "../linalg/eigenvalues.ts";
import type { Surroundings } from "./full-model.ts";
import { logSpaced, responseOf } from "./response.ts";
import type { Transfer } from "./transfer.ts";

type Band = readonly [number, number];

/** A pole with less damping has no peak that rounding leaves intact. */
const UNDAMPED = 1e-6;
/** Responses with such a pole are compared as if all modes had this much more damping. */
export const STATED_DAMPING = 0.01;
/** A tenth of the frequency apart, which resolves every pole with a damping ratio above `BROAD`. */
const PER_DECADE = 24;
const FEWEST = 32;
const BROAD = 0.25;
/** In half-widths, on both sides of a pole. The error of a damping or of a residue peaks off the middle. */
const FLANKS = [0.5, 1.2, 3, 15, 75, 400, 2000];

export function gridOver([low, high]: Band): number[] {
  return logSpaced(low, high, Math.max(FEWEST, Math.ceil(PER_DECADE * Math.log10(high / low))));
}

/** In Hz, of the poles that make a narrow peak in or beside the band. */
function peaksOf(poles: readonly Complex[], [low, high]: Band, damping: number): { at: number; width: number }[] {
  return poles
    .map(({ re, im }) => ({ at: im / (2 * Math.PI), width: Math.abs(re - damping * im) / (2 * Math.PI) }))
    .filter(({ at, width }) => width < BROAD * at && width > UNDAMPED * at)
    .filter(({ at, width }) => at + 3 * width > low && at - 3 * width < high);
}

/** The frequencies, in Hz, at which these poles make a narrow peak in the band. */
export function resonancesOf(poles: readonly Complex[], band: Band, damping = 0): number[] {
  return peaksOf(poles, band, damping)
    .map(({ at }) => at)
    .filter((hertz) => hertz > band[0] && hertz < band[1]);
}

/** The inverse of the least damping ratio among them; 0 if there is none. */
export function sharpnessOf(poles: readonly Complex[], band: Band, damping: number): number {
  return Math.max(0, ...peaksOf(poles, band, damping).map(({ at, width }) => at / width));
}

/**
 * The resonances and their flanks, but for any that the `known` frequencies, which rise, already stand for.
 * @param beyond - also the flanks that reach in from resonances outside the band
 */
export function acrossResonances(
  poles: readonly Complex[],
  band: Band,
  damping: number,
  known: readonly number[],
  beyond = false,
): number[] {
  const taken = [...known];
  const added: number[] = [];
  for (const { at, width } of peaksOf(poles, beyond ? [0, Infinity] : band, damping).sort(
    (a, b) => a.width - b.width,
  )) {
    for (const offset of [0, ...FLANKS.flatMap((flank) => [-flank, flank])]) {
      const hertz = at + offset * width;
      if (hertz <= band[0] || hertz >= band[1] || Math.abs(offset) * width > 2 * BROAD * at) continue;
      const place = placeAmong(taken, hertz);
      const distance = Math.min(hertz - (taken[place - 1] ?? 0), (taken[place] ?? Infinity) - hertz);
      if (distance < width * (Math.abs(offset) > 3 ? 0.6 * Math.abs(offset) : 0.2 + 0.15 * Math.abs(offset))) continue;
      taken.splice(place, 0, hertz);
      added.push(hertz);
    }
  }
  return added;
}

/** The index of the first that is not less. */
function placeAmong(rising: readonly number[], value: number): number {
  let [first, end] = [0, rising.length];
  while (first < end) {
    const middle = (first + end) >> 1;
    if (rising[middle] < value) first = middle + 1;
    else end = middle;
  }
  return first;
}

/** The frequencies of the poles in the band that have no damping, and that show in the response. */
export function undampedAmong(poles: readonly Complex[], band: Band, transfer: Transfer, ends: Surroundings): number[] {
  return poles
    .filter((pole) => pole.im > 0 && Math.abs(pole.re) <= UNDAMPED * magnitude(pole))
    .map(({ im }) => im / (2 * Math.PI))
    .filter((hertz) => {
      if (hertz < band[0] || hertz > band[1]) return false;
      const [near, far] = [2, 200].map((factor) => responseOf(transfer, ends, [hertz], factor * UNDAMPED));
      return near.re.some((re, k) => Math.hypot(re, near.im[k]) > 1.05 * Math.hypot(far.re[k], far.im[k]));
    });
}
