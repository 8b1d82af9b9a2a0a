import type { Progress } from "../src/base/progress.ts";
import { magnitude } from "../src/linalg/eigenvalues.ts";
import { stateCount, type FullModel } from "../src/model/full-model.ts";
import { polesOf } from "../src/model/poles.ts";
import type { Comparison } from "./accuracy.ts";
import { reducedAt, type Band } from "./assemble.ts";
import { evaluatorOf, stateSpaceAt } from "./evaluator.ts";
import type { ModelSource } from "./model-file.ts";
import { MAX_ORDER } from "./model-schema.ts";
import { valueAt } from "./parameters.ts";

export const DEFAULT_TOLERANCE = 1e-2;
/** A model with up to this many states is kept whole, unless its file says otherwise. */
const SMALL_STATES = 24;
/** The most states that the toolchain chooses when no tolerance is asked for; more would not fit a fast loop. */
const MOST_DEFAULT_STATES = 48;
const MOST_SEARCHED_STATES = 120;

/** From a tenth of the slowest pole to somewhat above the fourth slowest. */
export function chooseBand(source: ModelSource, centre: FullModel): Band {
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

export function givenOrder({ spec, yaml }: ModelSource, centre: FullModel): number | undefined {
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
export function searchOrder(
  source: ModelSource,
  centre: FullModel,
  comparison: Comparison,
  band: Band,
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
