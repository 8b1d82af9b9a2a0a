import type { Progress } from "../src/base/progress.ts";
import type { FullModel } from "../src/model/full-model.ts";
import { polesOf } from "../src/model/poles.ts";
import { Comparison } from "./accuracy.ts";
import { assemble, reducedAt, type Plan } from "./assemble.ts";
import { firstGrid, refinedGrid, samplesOf, type Grid } from "./choose-grid.ts";
import { chooseBand, DEFAULT_TOLERANCE, givenOrder, searchOrder, wholeOrder } from "./choose-order.ts";
import type { Accuracy, Database } from "./database.ts";
import { evaluatorOf, stateSpaceAt } from "./evaluator.ts";
import { buildGlobal } from "./global-build.ts";
import { fullOrderOf } from "./method-settings.ts";
import { isGlobal } from "./methods/index.ts";
import type { ModelSource } from "./model-file.ts";
import { centreOf, describePoint } from "./parameters.ts";

const MOST_REFINEMENTS = 3;
/** Samples of a model that is kept whole cost little, so its grid is refined further. */
const WHOLE_TOLERANCE = 1e-4;
/** Beyond this angle between subspaces, a kept mode has most likely changed places with a dropped one. */
const TRUSTED_ANGLE_DEGREES = 45;

export interface Built {
  readonly database: Database;
  readonly accuracy: Accuracy;
  /** What the file left open, and how it was settled. */
  readonly choices: string[];
  readonly warnings: string[];
  /** Why a tolerance that the file asks for is not met. */
  readonly failure?: string;
}

/** Builds the database of a model file, choosing what the file leaves open, and measures it against the full model. */
export function buildDatabase(source: ModelSource, progress: Progress): Built {
  const { spec, parameters } = source;
  const centre = source.at(centreOf(parameters));
  const fullOrder = fullOrderOf(source, centre);
  const band = spec.band ? ([spec.band[0], spec.band[1]] as const) : chooseBand(source, centre);
  const comparison = new Comparison(source, band);
  if (isGlobal(spec.reduce?.method)) return buildGlobal(source, spec.reduce.method, band, comparison, progress);
  const attempt = (order: number, grid: Grid): Attempt => {
    const plan = { order, band, samples: samplesOf(grid) };
    const database = assemble({ ...source, parameters: grid.map(({ parameter }) => parameter) }, plan, progress);
    const accuracy = comparison.accuracyOf(database, progress);
    return { grid, plan, database, accuracy, error: Math.max(...accuracy.errors) };
  };

  const order =
    givenOrder(source, centre) ?? wholeOrder(source, centre) ?? searchOrder(source, centre, comparison, band, progress);
  let best = attempt(order, firstGrid(source));
  const asked = spec.sample?.tolerance ?? spec.reduce?.tolerance;
  const target = asked ?? (order >= fullOrder ? WHOLE_TOLERANCE : DEFAULT_TOLERANCE);
  for (let more = 1; !spec.reduce?.order && more <= 3 && best.error > target && crosses(best.database); more++) {
    const other = attempt(Math.min(fullOrder, order + more), best.grid);
    if (other.error < best.error) best = other;
  }
  for (let round = 0; round < MOST_REFINEMENTS && best.error > target; round++) {
    if (errorOfReduction(source, best, comparison) > Math.max(target, best.error / 2)) break;
    const grid = refinedGrid(source, best.grid, best.plan, best.accuracy.worstAt, target, progress);
    const finer = grid && attempt(best.plan.order, grid);
    if (!finer || finer.error >= best.error) break;
    best = finer;
  }

  const { header, arrays } = best.database;
  const { accuracy, error } = best;
  const missed = error > (asked ?? DEFAULT_TOLERANCE) ? explainError(source, best, comparison, asked) : undefined;
  return {
    database: { header: { ...header, made: { ...header.made, accuracy } }, arrays },
    accuracy,
    choices: describeChoices(source, best, centre),
    warnings: [...warningsOf(best), ...(missed && !asked ? [missed] : [])],
    failure: asked ? missed : undefined,
  };
}

interface Attempt {
  grid: Grid;
  plan: Plan;
  database: Database;
  accuracy: Accuracy;
  error: number;
}

/** The error that is left at the worst point when it is reduced there, with nothing interpolated. */
function errorOfReduction(source: ModelSource, { plan, accuracy }: Attempt, comparison: Comparison): number {
  const point = [...accuracy.worstAt];
  return Math.max(...comparison.errorsAt(reducedAt(source, point, plan.order, plan.band), point));
}

function crosses({ header }: Database): boolean {
  return header.made.largestAngleDegrees > TRUSTED_ANGLE_DEGREES;
}

function warningsOf({ database, accuracy: { unstableAt } }: Attempt): string[] {
  const { made, parameters, samples } = database.header;
  return [
    crosses(database) &&
      `The kept modes turn by up to ${made.largestAngleDegrees.toFixed(0)}° over the parameters' ranges, so one may ` +
        "change places with a dropped one. If the error is large, choose an order that cuts in a gap between the modes.",
    unstableAt?.some((value, k) => !samples[k].includes(value)) &&
      `The database is unstable at ${describePoint(parameters, unstableAt)}, between samples that are not. ` +
        "Unless the rig is too, raise sample.points or change reduce.order.",
  ].filter((warning) => typeof warning === "string");
}

function explainError(
  source: ModelSource,
  attempt: Attempt,
  comparison: Comparison,
  asked: number | undefined,
): string {
  const limit = asked ? `the tolerance of ${asked}` : DEFAULT_TOLERANCE;
  return `The error is ${attempt.error.toExponential(1)}, over ${limit}. ${causeOfError(source, attempt, comparison)}`;
}

function causeOfError(source: ModelSource, attempt: Attempt, comparison: Comparison): string {
  const { made, inputs, outputs } = attempt.database.header;
  if (errorOfReduction(source, attempt, comparison) > attempt.error / 2) {
    return made.method === "none" && [...inputs, ...outputs].some(({ delay }) => delay)
      ? "A delay is too long for the top of the band: narrow the band."
      : "The order is too low: raise reduce.order, or narrow the band.";
  }
  const system = stateSpaceAt(evaluatorOf(attempt.database), attempt.accuracy.worstAt);
  const undamped =
    system && polesOf(system).some(({ re, im }) => Math.abs(re) < 1e-6 * im && im < 2 * Math.PI * made.band[1]);
  return undamped
    ? "An undamped resonance has no finite peak, so the least shift of its frequency counts as a large error: give the model some damping."
    : "The samples are too few: raise sample.points, narrow the ranges, or give a parameter that spans decades a log scale.";
}

function describeChoices(
  { spec, inputs, outputs }: ModelSource,
  { database, grid }: Attempt,
  centre: FullModel,
): string[] {
  const { order, form, samples, made } = database.header;
  const names = (signals: readonly { name: string }[]): string => signals.map(({ name }) => name).join(", ");
  const given = spec.reduce?.order;
  return [
    !spec.inputs && `inputs: ${names(inputs)}`,
    !spec.outputs && `outputs: ${names(outputs)}`,
    !spec.band && `band: ${made.band[0]} to ${made.band[1]} Hz, round the slowest poles`,
    !given && (made.method === "none" ? "order: the whole model" : `order: ${order}, by the error in the band`),
    ...grid.map(
      ({ parameter: { name, scale } }) => scale === "log" && !spec.parameters?.[name].scale && `scale: log for ${name}`,
    ),
    form !== centre.form &&
      made.method === "modal" &&
      "form: first order, because M and K are not symmetric and definite",
    given &&
      form === centre.form &&
      order > given &&
      `order: ${order} in place of ${given}, to keep all unstable poles, integrators, pairs and repeated modes`,
    given && order < given && `order: ${order} in place of ${given}, because the method finds no more directions`,
    samples.length > 0 &&
      grid.some(({ open }) => open) &&
      `samples: ${samples.map(({ length }) => length).join(" × ")}`,
  ].filter((choice) => typeof choice === "string");
}
