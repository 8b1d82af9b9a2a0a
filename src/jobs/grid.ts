// A database on a grid of its parameters, as the arrays of a state-space array and the offsets of an LPV model.
import type { Database } from "../../rom-db/database/database.ts";
import { stateSpaceAt } from "../../rom-db/database/evaluator.ts";
import { padeFormOf } from "../../rom-db/database/pade-form.ts";
import { evenAxis, gridPoints } from "../../rom-db/database/parameters.ts";
import { writtenModel } from "../../rom-db/database/written-model.ts";
import { InputError } from "../core/base/errors.ts";
import type { Progress } from "../core/base/progress.ts";
import type { Parameter } from "../core/contracts/signals.ts";
import { denseArrayOf, entriesInTurn, type Variable } from "../core/formats/dense-array.ts";
import { matVariableNames } from "../core/formats/mat-writer.ts";
import { parseAssignments } from "./assignments.ts";

const MOST_POINTS = 100_000;
const MOST_ENTRIES = 5e7;

/** Each parameter's values: so many as `grid` says, evenly over its range on its scale, or the one that `at` gives. */
export function parseGrid(
  grid: readonly string[],
  at: readonly string[],
  parameters: readonly Parameter[],
  file: string,
): number[][] {
  const unbounded = parameters.map((parameter) => ({ ...parameter, min: -Infinity, max: Infinity }));
  const [counts, held] = [
    parseAssignments("--grid", grid, unbounded, file),
    parseAssignments("--at", at, parameters, file),
  ];
  const total = counts.reduce((product, count) => product * (count || 1), 1);
  if (counts.every(Number.isNaN) || total > MOST_POINTS)
    throw new InputError(
      `--grid takes name=COUNT for one or more parameters, with up to ${MOST_POINTS} points in all.`,
      { file },
    );
  return parameters.map((parameter, k) => {
    const { name } = parameter;
    if (Number.isNaN(counts[k]) === Number.isNaN(held[k]))
      throw new InputError(
        `Give ${name} either a count, as in --grid ${name}=5, or a value, as in --at ${name}=${parameter.min}.`,
        { file },
      );
    if (Number.isNaN(counts[k])) return [held[k]];
    if (Number.isInteger(counts[k]) && counts[k] >= 2) return evenAxis(parameter, counts[k]);
    throw new InputError(`--grid: ${name} is ${counts[k]}. Give its number of values, from 2.`, { file });
  });
}

/** Each array has a dimension for each axis with several values, after its own two. */
export function gridVariables(
  database: Database,
  axes: readonly number[][],
  progress: Progress,
): Record<string, Variable> {
  const { parameters, inputs, outputs } = database.header;
  const varying = [...axes.keys()].filter((k) => axes[k].length > 1);
  const counts = varying.map((k) => axes[k].length);
  const points = gridPoints(axes.toReversed()).map((point) => point.toReversed());
  const { A, Ts } = writtenModel(database, points[0], true);
  if (points.length * (A.rows + inputs.length) * (A.rows + outputs.length) > MOST_ENTRIES)
    throw new InputError(
      `${points.length} models of ${A.rows} states take over ${(8 * MOST_ENTRIES) / 1e6} MB. Take a coarser --grid.`,
    );
  const evaluator = padeFormOf(database);
  const models = points.map((point, k) => {
    progress.advance("Interpolating", k, points.length);
    const { A, B, C, D } = writtenModel(database, point, true);
    const shift = stateSpaceAt(evaluator, point)?.operatingPoint;
    const column = (values: ArrayLike<number>): ReturnType<typeof entriesInTurn> =>
      entriesInTurn([values], [values.length, 1]);
    return {
      ...Object.fromEntries(Object.entries({ A, B, C, D }).map(([name, X]) => [name, denseArrayOf(X)])),
      x0: entriesInTurn([shift?.state ?? []], [A.rows, 1]),
      u0: column(inputs.map(({ about }, i) => about + (shift?.inputs[i] ?? 0))),
      y0: column(outputs.map(({ about }, j) => about + (shift?.outputs[j] ?? 0))),
    };
  });
  const stacked = Object.entries(models[0]).map(([name, { shape }]) => [
    name,
    entriesInTurn(
      models.map((model) => model[name as "x0"].re),
      [...shape, ...counts],
    ),
  ]);
  const names = matVariableNames(parameters.map(({ name }) => name));
  const shape = counts.length > 1 ? counts : [counts[0], 1];
  const fields = Object.fromEntries(
    varying.map((k) => [names[k], entriesInTurn([points.map((point) => point[k])], shape)]),
  );
  return { ...Object.fromEntries(stacked), ...(Ts && { Ts }), SamplingGrid: { fields } };
}
