import { SILENT, type Progress } from "../src/base/progress.ts";
import type { Parameter } from "../src/contracts/signals.ts";
import { Comparison } from "./accuracy.ts";
import { assemble, type Plan } from "./assemble.ts";
import type { ModelSource } from "./model-file.ts";
import { valueAt } from "./parameters.ts";

/** The first grid, by the number of parameters. */
const FIRST_POINTS = [0, 9, 5, 5, 4, 3, 3, 3];
const MOST_REFINED_POINTS = 129;
/** A grid is refined up to this many samples, and this many unknowns in all of them. */
const MOST_REFINED_SAMPLES = 10_000;
const MOST_REFINED_UNKNOWNS = { byDefault: 1.5e5, forTolerance: 2e6 };

interface Axis {
  readonly parameter: Parameter;
  readonly points: number;
  /** Whether the file lets the toolchain change it. */
  readonly open: boolean;
}

/** Evenly spaced samples along each parameter, on its scale. */
export type Grid = readonly Axis[];

export function samplesOf(grid: Grid): number[][] {
  return grid.map(({ parameter, points }) =>
    Array.from({ length: points }, (_, i) => valueAt(parameter, i / (points - 1))),
  );
}

export function firstGrid({ parameters, spec: { sample } }: ModelSource): Grid {
  return parameters.map((parameter) => {
    const given: number | undefined =
      typeof sample?.points === "object" ? sample.points[parameter.name] : sample?.points;
    return {
      parameter,
      points: given ?? FIRST_POINTS[parameters.length] ?? 2,
      open: given === undefined || sample?.tolerance !== undefined,
    };
  });
}

/**
 * A grid that should meet `target`, or undefined if none is better. Each axis is tried alone, on the line through the
 * worst point, so that only those which need it get more samples, or a log scale where the file names no scale.
 */
export function refinedGrid(
  source: ModelSource,
  grid: Grid,
  plan: Plan,
  worstAt: readonly number[],
  target: number,
  progress: Progress,
): Grid | undefined {
  const lines = grid.map((axis, k) => {
    const line: ModelSource = {
      ...source,
      parameters: [axis.parameter],
      at: (point) => source.at(worstAt.with(k, point[0])),
    };
    const comparison = new Comparison(line, plan.band);
    const tried = (axis: Axis): { axis: Axis; error: number } => {
      progress.advance("Refining the grid", k, grid.length);
      const database = assemble(
        { ...line, parameters: [axis.parameter] },
        { ...plan, samples: samplesOf([axis]) },
        SILENT,
      );
      return { axis, error: Math.max(...comparison.accuracyOf(database, SILENT).errors) };
    };
    let best = axis.open ? tried(axis) : { axis, error: 0 };
    const { name, min, scale } = axis.parameter;
    if (best.error > target / grid.length && scale === "linear" && min > 0 && !source.spec.parameters?.[name].scale) {
      const logarithmic = tried({ ...axis, parameter: { ...axis.parameter, scale: "log" } });
      if (logarithmic.error < best.error / 2) best = logarithmic;
    }
    return { ...best, tried };
  });

  const { sample, reduce } = source.spec;
  const unknowns = MOST_REFINED_UNKNOWNS[(sample?.tolerance ?? reduce?.tolerance) ? "forTolerance" : "byDefault"];
  const most = Math.min(MOST_REFINED_SAMPLES, unknowns / source.at(worstAt).B.rows);
  while (lines.length > 0) {
    const worst = lines.reduce((a, b) => (b.error > a.error ? b : a));
    if (worst.error <= target / grid.length) break;
    const points = 2 * worst.axis.points - 1;
    const samples = lines.reduce((count, line) => count * (line === worst ? points : line.axis.points), 1);
    const finer = points <= MOST_REFINED_POINTS && samples <= most && worst.tried({ ...worst.axis, points });
    // An axis that gains nothing from more samples is left alone from then on.
    Object.assign(worst, finer && finer.error < 0.8 * worst.error ? finer : { error: 0 });
  }
  return lines.some(({ axis }, k) => axis !== grid[k]) ? lines.map(({ axis }) => axis) : undefined;
}
