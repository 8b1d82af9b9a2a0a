import { pseudoInverse } from "ml-matrix";
import type { Parameter } from "../../../src/core/contracts/signals.ts";
import { modelPartOf, type Database } from "../../database/database.ts";
import { distanceBetween, gridPoints, indexOfLeast, positionOf, strideOf } from "../../database/parameters.ts";
import type { Aligned } from "../alignment/align.ts";
import { inTurn, transformedModel } from "../alignment/sample.ts";
import type { Fitted, Fitter } from "./fitter.ts";

/** The ranges of each region, the last parameter running fastest. */
export function regionRanges(parameters: readonly Parameter[], borders: readonly number[][]): Parameter[][] {
  return gridPoints(borders.map((ends) => [...ends.keys()].slice(1))).map((upper) =>
    parameters.map((parameter, k) => ({ ...parameter, min: borders[k][upper[k] - 1], max: borders[k][upper[k]] })),
  );
}

/**
 * One database of all regions. Each has a reference of its own, so a state would change its meaning at a border. A
 * region is therefore turned as a whole to its neighbour's coordinates, at the sample nearest their border's middle.
 */
export function stitched(
  parameters: readonly Parameter[],
  borders: readonly number[][],
  regions: readonly Fitted[],
  fitter: Fitter,
): { database: Database; regions: Fitted[] } {
  const cells = borders.map((ends) => ends.slice(1));
  const turned: Aligned[] = [];
  const joined = regions.map((region, r) => {
    const axis = positionOf(cells, r).findLastIndex((at) => at > 0);
    const before = r - strideOf(cells, axis);
    turned.push(axis < 0 ? region.aligned : turnedTo(region, { ...regions[before], aligned: turned[before] }));
    return axis < 0 ? region : { ...region, ...fitter.join(region.design, turned[r], region.fitting) };
  });
  const pieces = joined.map(({ database }) => database);
  const { interpolant, manifold } = pieces[0].header;
  const mades = pieces.map(({ header }) => header.made);
  const made = {
    ...mades[0],
    largestAngleDegrees: Math.max(...mades.map((one) => one.largestAngleDegrees)),
    jump: mades.find(({ jump }) => jump)?.jump,
  };
  const samples = parameters.map((_, k) =>
    [...new Set(pieces.flatMap(({ header }) => header.samples[k]))].sort((a, b) => a - b),
  );
  const shared = { ...modelPartOf(pieces[0].header), made };
  const own = pieces.map(({ header }) =>
    Object.fromEntries(Object.entries(header).filter(([key]) => !(key in shared))),
  );
  const database = {
    header: { ...shared, parameters, samples, interpolant, manifold, regions: own as never },
    arrays: Object.fromEntries(
      pieces.flatMap(({ arrays }, r) => Object.entries(arrays).map(([key, array]) => [`${r}/${key}`, array])),
    ),
  };
  return { database, regions: joined };
}

function turnedTo({ aligned, samples }: Fitted, neighbour: Fitted): Aligned {
  const theirs = new Map(neighbour.samples.map(({ point }, i) => [String(point), i]));
  const shared = [...samples.keys()].filter((i) => theirs.has(String(samples[i].point)));
  const middle = samples[0].shares.map(() => 0.5);
  const at = shared[indexOfLeast(shared.map((i) => distanceBetween(samples[i].shares, middle)))];
  const [from, to] = [aligned.transforms[at], neighbour.aligned.transforms[theirs.get(String(samples[at].point)) ?? 0]];
  // Rounding must not couple the rigid coordinates to the others.
  const [T, S] = (["T", "S"] as const).map((side) => {
    const turn = pseudoInverse(from[side]).mmul(to[side]);
    const floor = 1e-13 * turn.norm();
    return turn.apply((i, j) => void (Math.abs(turn.get(i, j)) < floor && turn.set(i, j, 0)));
  });
  return {
    header: aligned.header,
    models: aligned.models.map((matrices) => transformedModel({ header: aligned.header, matrices }, { T, S })),
    transforms: aligned.transforms.map((own) => inTurn(own, { T, S })),
  };
}
