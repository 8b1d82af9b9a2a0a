// Points at which a database is compared with the full model.
import { Random } from "../../src/core/base/random.ts";
import type { Parameter } from "../../src/core/contracts/signals.ts";
import type { DatabaseHeader } from "../database/database.ts";
import { gridPoints, pointAt, sampleValue, shareOf, valueAt } from "../database/parameters.ts";

/** A range of this ratio has to be right on either scale. */
const WIDE = 20;
const MOST_CORNERS = 8;

/** Where the model is reduced. */
export interface Sampling {
  readonly parameters: readonly Parameter[];
  readonly points: readonly number[][];
  /** For a grid: the values along each parameter. The last runs fastest in `points`. */
  readonly axes?: number[][];
}

/** All of a small grid. Of a large one, its two extreme corners and seeded points, half of them on its boundary. */
export function somePoints(axes: number[][], most: number, seed = 3): number[][] {
  if (axes.reduce((count, axis) => count * axis.length, 1) <= most) return gridPoints(axes);
  const random = new Random(seed);
  return Array.from({ length: most }, (_, k) =>
    axes.map((axis) => {
      const share = k < 2 ? k : k % 2 === 0 && axes.length > 1 ? Math.round(random.uniform()) : random.uniform();
      return axis[Math.min(axis.length - 1, Math.floor(share * axis.length))];
    }),
  );
}

export function between(parameter: Parameter, low: number, high: number, share = 0.5): number {
  return sampleValue(parameter, (1 - share) * shareOf(parameter, low) + share * shareOf(parameter, high));
}

export function cellMiddles(parameters: readonly Parameter[], axes: readonly number[][]): number[][] {
  return axes.map((values, k) => values.slice(1).map((high, cell) => between(parameters[k], values[cell], high)));
}

/** Seeded points all over the ranges. Errors are largest at the boundary, so every other one lies on it or in a corner. */
export function randomPoints(parameters: readonly Parameter[], count: number, seed: number): number[][] {
  if (parameters.length === 0) return [[]];
  const random = new Random(seed);
  const points = new Map<string, number[]>();
  for (let i = 0; points.size < count && i < 4 * count; i++) {
    const snapped = parameters.length > 1 ? [0, 0.5, 0, 1][i % 4] : 0;
    const point = parameters.map((parameter) => {
      const wide = parameter.min > 0 && parameter.max >= WIDE * parameter.min;
      const scale = wide ? (random.uniform() < 0.6 ? "log" : "linear") : parameter.scale;
      // With one parameter, each point has a strip of its own.
      const share = parameters.length > 1 ? random.uniform() : (i + random.uniform()) / count;
      return valueAt({ ...parameter, scale }, random.uniform() < snapped ? Math.round(share) : share);
    });
    points.set(String(point), point);
  }
  return [...points.values()];
}

export function distinct(points: readonly number[][], without: readonly number[][] = []): number[][] {
  const seen = new Set(without.map(String));
  return points.filter((point) => !seen.has(String(point)) && seen.add(String(point)));
}

/** For a quick look: the middles of some of a grid's cells. */
export function spotPoints({ parameters, axes, points }: Sampling, most: number, seed?: number): number[][] {
  if (axes) return distinct(somePoints(cellMiddles(parameters, axes), most, seed));
  return distinct(randomPoints(parameters, most, seed ?? 3), points);
}

/** For a promise: new points for each seed, half of them spread like the samples, which gather where it is hard. */
export function freshPoints(design: Sampling, count: number, seed: number): number[][] {
  const { parameters, axes, points } = design;
  if (parameters.length === 0) return [[]];
  const random = new Random(seed);
  const pick = (length: number): number => Math.floor(random.uniform() * length);
  const cells = axes?.reduce((product, { length }) => product * (length - 1), 1) ?? Infinity;
  const inCell = (cell: number): number[] =>
    (axes ?? []).map((values, k) => {
      const at = axes?.length === 1 ? cell : pick(values.length - 1);
      return between(parameters[k], values[at], values[at + 1], 0.35 + 0.3 * random.uniform());
    });
  const nearSample = (): number[] => {
    const reach = points.length ** (-1 / parameters.length);
    const from = points[pick(points.length)];
    return parameters.map((one, k) => valueAt(one, shareOf(one, from[k]) + reach * (random.uniform() - 0.5)));
  };
  // Along one parameter no cell goes without.
  const gathered = Array.from({ length: axes?.length === 1 ? cells : count >> 1 }, (_, k) =>
    axes ? inCell(k) : nearSample(),
  );
  return distinct([...gathered, ...randomPoints(parameters, count - (count >> 1), seed)], points);
}

/** Between the neighbouring samples whose subspaces differ most, if they differ much. */
export function pointsInJump({ parameters, made }: DatabaseHeader): number[][] {
  const [from, to] = made.jump?.between ?? [];
  if (!from || !to) return [];
  return [0.25, 0.5, 0.75].map((share) => parameters.map((one, k) => between(one, from[k], to[k], share)));
}

/** The corners, which are the ends of one parameter's range. What the order leaves out is mostly largest in one. */
export function cornerPoints(parameters: readonly Parameter[]): number[][] {
  return cornerShares(parameters, MOST_CORNERS).map((shares) => pointAt(parameters, shares));
}

/** All corners of the ranges as shares, or if there are more than `most`, the two extreme ones and seeded others. */
export function cornerShares(parameters: readonly Parameter[], most: number): number[][] {
  return somePoints(
    parameters.map(() => [0, 1]),
    most,
  );
}
