import type { Database } from "../database/database.ts";
import { distanceBetween, indexOfLeast, positionOf, sharesOf, strideOf } from "../database/parameters.ts";
import type { Responding } from "../database/responding-model.ts";
import { largestOf, type Errors } from "./error.ts";
import { LeaveOut } from "./leave-out.ts";

/**
 * Leaving a plane out of a grid doubles its spacing. That makes a linear interpolant four times as wrong, and others
 * more: on the crane, 3 to 53 times.
 */
const OVERSTATED_ON_GRID = 3;

/** By output: how far a reduced model is from the truth at a sample. */
export type ErrorAtSample = (system: Responding | undefined, sample: number) => number[];

/** For each sample, the error there of an interpolant without it. One that cannot be left out has its neighbours' mean. */
export function indicatorsOf(database: Database, errorOf: ErrorAtSample): number[] {
  const { samples, points, parameters } = database.header;
  const leaveOut = new LeaveOut(database);
  const known = new Map(leaveOut.candidates.map((i) => [i, Math.min(1e3, largestOf(errorOf(leaveOut.without(i), i)))]));
  const nearestKnown = (i: number): number[] => {
    const keys = [...known.keys()];
    const [here, ...others] = [i, ...keys].map((j) => sharesOf(parameters, leaveOut.points[j]));
    return keys.length > 0 ? [keys[indexOfLeast(others.map((other) => distanceBetween(here, other)))]] : [];
  };
  return leaveOut.points.map((_, i) => {
    if (known.has(i)) return known.get(i) as number;
    const neighbours = points
      ? nearestKnown(i)
      : positionOf(samples, i).map((at, k) => i + (at === 0 ? 1 : -1) * strideOf(samples, k));
    const errors = neighbours.flatMap((j) => known.get(j) ?? []);
    return errors.length > 0 ? errors.reduce((sum, error) => sum + error) / errors.length : 1;
  });
}

/** An estimate of the errors between the samples, for a source that gives no new points. `leftOut` counts those tried. */
export function crossValidated(database: Database, errorOf: ErrorAtSample): Errors & { leftOut: number } {
  const leaveOut = new LeaveOut(database);
  const candidates = new Set(leaveOut.candidates);
  const overstated = database.header.points ? 1 : OVERSTATED_ON_GRID;
  const errors = leaveOut.points.map((_, i) => {
    const own = errorOf(leaveOut.stored(i), i);
    if (!candidates.has(i)) return own;
    return errorOf(leaveOut.without(i), i).map((error, k) => own[k] + Math.max(0, error - own[k]) / overstated);
  });
  return { points: leaveOut.points, errors, leftOut: candidates.size };
}
