import { SILENT, type Progress } from "../src/base/progress.ts";
import { magnitude } from "../src/linalg/eigenvalues.ts";
import { stateCount, type FullModel } from "../src/model/full-model.ts";
import { polesOf } from "../src/model/poles.ts";
import { Comparison } from "./accuracy.ts";
import { assemble, type Plan } from "./assemble.ts";
import { sampleCount, type Accuracy, type Database } from "./database.ts";
import { evaluatorOf, stateSpaceAt } from "./evaluator.ts";
import type { ModelSource } from "./model-file.ts";
import { MAX_ORDER, MAX_POINTS } from "./model-schema.ts";
import { centreOf, valueAt } from "./parameters.ts";

/** A model with up to this many states is kept whole, unless its file says otherwise. */
const SMALL_STATES = 24;
/** The most states that the toolchain chooses when no tolerance is asked for; more would not fit a fast loop. */
const MOST_DEFAULT_STATES = 48;
const MOST_SEARCHED_STATES = 120;
const DEFAULT_TOLERANCE = 1e-2;
/** Samples of a model that is kept whole cost little, so its grid is refined further. */
const WHOLE_TOLERANCE = 1e-4;
/** The first grid, by the number of parameters. */
const FIRST_POINTS = [0, 9, 5, 5, 4, 3, 3, 3];
/** Unknowns times samples, up to which a grid is refined. */
const REFINEMENT_BUDGET = 2e5;
const MOST_REFINED_SAMPLES = 5000;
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
  const fullOrder = centre.B.rows;
  const band = spec.band ? ([spec.band[0], spec.band[1]] as const) : chooseBand(source, centre);
  const comparison = new Comparison(source, band);
  const counts = parameters.map(({ name }) => {
    const points = spec.sample?.points;
    return typeof points === "object" ? points[name] : points;
  });
  const gridOf = (sizes: number[]): number[][] =>
    parameters.map((parameter, k) =>
      Array.from({ length: sizes[k] }, (_, i) => valueAt(parameter, i / (sizes[k] - 1))),
    );
  const attempt = (plan: Plan): Attempt => {
    const database = assemble(source, plan, progress);
    const accuracy = comparison.accuracyOf(database, progress);
    return { plan, database, accuracy, error: Math.max(...accuracy.errors) };
  };

  const order = givenOrder(source, centre) ?? searchOrder(source, centre, comparison, band, progress);
  let best = attempt({
    order,
    band,
    samples: gridOf(counts.map((count) => count ?? FIRST_POINTS[parameters.length] ?? 2)),
  });
  const asked = spec.sample?.tolerance ?? spec.reduce?.tolerance;
  const target = asked ?? (order >= fullOrder ? WHOLE_TOLERANCE : DEFAULT_TOLERANCE);
  for (let more = 1; !spec.reduce?.order && more <= 3 && best.error > target && crosses(best.database); more++) {
    const other = attempt({ ...best.plan, order: Math.min(fullOrder, order + more) });
    if (other.error < best.error) best = other;
  }
  while (best.error > target) {
    const refinable = counts.map((count) => count === undefined || spec.sample?.tolerance !== undefined);
    const sizes = best.plan.samples.map(({ length }, k) =>
      refinable[k] ? Math.min(MAX_POINTS, 2 * length - 1) : length,
    );
    const samples = gridOf(sizes);
    const most = Math.min(MOST_REFINED_SAMPLES, REFINEMENT_BUDGET / fullOrder);
    if (sampleCount(samples) === sampleCount(best.plan.samples) || sampleCount(samples) > most) break;
    if (errorOfReduction(source, best, comparison) > best.error / 2) break;
    const finer = attempt({ ...best.plan, samples });
    if (finer.error >= best.error) break;
    best = finer;
  }

  const { header, arrays } = best.database;
  const { accuracy, error } = best;
  const missed = error > (asked ?? DEFAULT_TOLERANCE) ? explainError(source, best, comparison, asked) : undefined;
  return {
    database: { header: { ...header, made: { ...header.made, accuracy } }, arrays },
    accuracy,
    choices: describeChoices(source, best, centre),
    warnings: [
      ...(crosses(best.database) ? [crossingWarning(best.database)] : []),
      ...(missed && !asked ? [missed] : []),
    ],
    failure: asked ? missed : undefined,
  };
}

interface Attempt {
  plan: Plan;
  database: Database;
  accuracy: Accuracy;
  error: number;
}

/** A database that holds one point, to try an order on. */
function reducedAt(source: ModelSource, point: readonly number[], order: number, band: Plan["band"]): Database {
  const fixed: ModelSource = { ...source, parameters: [], at: () => source.at(point) };
  return assemble(fixed, { order, samples: [], band }, SILENT);
}

/** The error that is left at the worst point when it is reduced there, with nothing interpolated. */
function errorOfReduction(source: ModelSource, { plan, accuracy }: Attempt, comparison: Comparison): number {
  const point = [...accuracy.worstAt];
  return Math.max(...comparison.errorsAt(reducedAt(source, point, plan.order, plan.band), point));
}

/** From a tenth of the slowest pole to somewhat above the fourth slowest. */
function chooseBand(source: ModelSource, centre: FullModel): readonly [number, number] {
  const order = stateCount(centre) <= SMALL_STATES ? centre.B.rows : centre.form === "second-order" ? 12 : 16;
  const bare = { ...centre, inputs: centre.inputs.map(() => ({})), outputs: centre.outputs.map(() => ({})) };
  const system = stateSpaceAt(evaluatorOf(reducedAt({ ...source, at: () => bare }, [], order, [1, 1])), []);
  const poles = system ? polesOf(system).filter(({ im }) => im >= 0) : [];
  const sizes = poles.map((pole) => magnitude(pole) / (2 * Math.PI));
  const hertz = sizes.filter((size) => size > 1e-7 * Math.max(...sizes));
  if (hertz.length === 0) return [0.01, 10];
  const highest = Math.min(
    3,
    Math.max(0, Math.ceil((source.spec.reduce?.order ?? Infinity) / 2) - 1),
    hertz.length - 1,
  );
  return [Number((hertz[0] / 10).toPrecision(2)), Number((1.5 * hertz[highest]).toPrecision(2))];
}

function givenOrder({ spec, yaml }: ModelSource, centre: FullModel): number | undefined {
  const { order, tolerance } = spec.reduce ?? {};
  const fullOrder = centre.B.rows;
  if (order === undefined) return !tolerance && stateCount(centre) <= SMALL_STATES ? fullOrder : undefined;
  if (order <= Math.min(fullOrder, MAX_ORDER)) return order;
  const what = centre.form === "first-order" ? "states" : "coordinates";
  throw yaml.error(
    ["reduce", "order"],
    `The model has ${fullOrder} ${what}. Give at most ${Math.min(fullOrder, MAX_ORDER)}; found ${order}.`,
  );
}

/** The lowest order that meets the tolerance at the centre and the two extreme corners, with room for interpolation. */
function searchOrder(
  source: ModelSource,
  centre: FullModel,
  comparison: Comparison,
  band: Plan["band"],
  progress: Progress,
): number {
  const { spec, parameters } = source;
  const asked = spec.reduce?.tolerance ?? spec.sample?.tolerance;
  const tolerance = (asked ?? DEFAULT_TOLERANCE) * (parameters.length > 0 ? 0.8 : 1);
  const perOrder = centre.form === "second-order" ? 2 : 1;
  const most = Math.min(centre.B.rows, (asked ? MOST_SEARCHED_STATES : MOST_DEFAULT_STATES) / perOrder);
  const points = (parameters.length > 0 ? [0.5, 0, 1] : [0]).map((share) =>
    parameters.map((parameter) => valueAt(parameter, share)),
  );
  const suffices = (order: number): boolean => {
    progress.advance("Choosing the order", order, most);
    return points.every(
      (point) => Math.max(...comparison.errorsAt(reducedAt(source, point, order, band), point)) <= tolerance,
    );
  };
  let [short, enough] = [0, Math.min(4, most)];
  while (!suffices(enough)) {
    if (enough === most) return most;
    [short, enough] = [enough, Math.min(2 * enough, most)];
  }
  while (enough - short > 1) {
    const middle = (short + enough) >> 1;
    if (suffices(middle)) enough = middle;
    else short = middle;
  }
  return enough;
}

function crosses({ header }: Database): boolean {
  return header.made.largestAngleDegrees > TRUSTED_ANGLE_DEGREES;
}

function crossingWarning({ header }: Database): string {
  return (
    `The kept modes turn by up to ${header.made.largestAngleDegrees.toFixed(0)}° over the parameters' ranges, so one may ` +
    "change places with a dropped one. If the error is large, choose an order that cuts in a gap between the modes."
  );
}

function explainError(
  source: ModelSource,
  attempt: Attempt,
  comparison: Comparison,
  asked: number | undefined,
): string {
  const { header } = attempt.database;
  const delayed = [...header.inputs, ...header.outputs].some(({ delay }) => delay);
  const remedy =
    errorOfReduction(source, attempt, comparison) <= attempt.error / 2
      ? "The samples are too few: raise sample.points, narrow the ranges, or give a parameter that spans decades a log scale."
      : header.made.method === "none" && delayed
        ? "A delay is too long for the top of the band: narrow the band."
        : "The order is too low: raise reduce.order, or narrow the band.";
  return `The error is ${attempt.error.toExponential(1)}, over ${asked ? "the tolerance of " : ""}${asked ?? DEFAULT_TOLERANCE}. ${remedy}`;
}

function describeChoices({ spec, inputs, outputs }: ModelSource, { database }: Attempt, centre: FullModel): string[] {
  const { order, form, samples, made } = database.header;
  const names = (signals: readonly { name: string }[]): string => signals.map(({ name }) => name).join(", ");
  const given = spec.reduce?.order;
  return [
    !spec.inputs && `inputs: ${names(inputs)}`,
    !spec.outputs && `outputs: ${names(outputs)}`,
    !spec.band && `band: ${made.band[0]} to ${made.band[1]} Hz, round the slowest poles`,
    !given && (made.method === "none" ? "order: the whole model" : `order: ${order}, by the error in the band`),
    form !== centre.form && "form: first order, because M and K are not symmetric and definite",
    given &&
      form === centre.form &&
      order > given &&
      `order: ${order} in place of ${given}, to keep all unstable poles, integrators, pairs and repeated modes`,
    given && order < given && `order: ${order} in place of ${given}, because the model has no more modes`,
    samples.length > 0 &&
      (!spec.sample?.points || spec.sample.tolerance) &&
      `samples: ${samples.map(({ length }) => length).join(" × ")}`,
  ].filter((choice) => typeof choice === "string");
}
