import { JobError, SettingError } from "../../src/core/base/errors.ts";
import { magnitude } from "../../src/core/linalg/eigenvalues.ts";
import { realPartOf } from "../../src/core/model/complex-model.ts";
import { bandOfTable } from "../../src/core/model/frequency-table.ts";
import { freePencil, stateCount, type FullModel } from "../../src/core/model/full-model.ts";
import { polesOf } from "../../src/core/model/poles.ts";
import { isSymmetric } from "../../src/core/sparse/matrix.ts";
import type { CreateSolver } from "../../src/core/sparse/solver.ts";
import { lowestModes } from "../../src/core/sparse/symmetric-modes.ts";
import { MAX_ORDER } from "../source/model-schema.ts";
import { aboutMatrices, solverOf, type Band, type ModelSource } from "../source/model-source.ts";
import { fullOrderOf, impliedOrderOf } from "./method-settings.ts";

/** A model with up to this many states is kept whole, unless its file says otherwise. */
const SMALL_STATES = 24;
/** The most states that the toolchain chooses when no tolerance is asked for; more would not fit a fast loop. */
const MOST_DEFAULT_STATES = 48;
const MOST_SEARCHED_STATES = 120;

type LowestValues = (count: number) => number[] | undefined;

/**
 * From a tenth of the slowest pole to somewhat above so many of the slowest, or the one that `order` can just hold.
 * @param lowestValues - finds a symmetric model's, for a caller that needs its modes anyway
 */
export function chooseBand(
  source: ModelSource,
  centre: FullModel,
  mostPoles: number,
  lowestValues?: LowestValues,
): Band {
  if (centre.complex?.hertz) return bandOfTable(centre.complex.hertz);
  const count = Math.min(mostPoles, Math.ceil((source.spec.reduce?.order ?? Infinity) / 2));
  const sizes = aboutMatrices(source, () =>
    slowestRates(realPartOf(centre), count + 8, solverOf(source), lowestValues),
  ).map((rate) => rate / (2 * Math.PI));
  const hertz = sizes.filter((size) => size > 1e-7 * Math.max(...sizes)).sort((a, b) => a - b);
  const top = centre.sampleTime ? 0.5 / centre.sampleTime : Infinity;
  const [low, high] = hertz.length === 0 ? [0.01, 10] : [hertz[0] / 10, 1.5 * hertz[Math.min(count, hertz.length) - 1]];
  return [Number(Math.min(low, top / 10).toPrecision(2)), Math.min(Number(high.toPrecision(2)), top)];
}

/** The magnitudes of about `count` of the slowest poles, with a pair counted once. */
function slowestRates(
  model: FullModel,
  count: number,
  createSolver: CreateSolver,
  lowestValues?: LowestValues,
): number[] {
  const { K, M } = freePencil(model);
  const symmetric = stateCount(model) > SMALL_STATES && !model.sampleTime && isSymmetric(K) && isSymmetric(M);
  const values =
    symmetric &&
    (lowestValues ? lowestValues(count) : lowestModes(K, M, count, { uncounted: true, createSolver })?.values);
  if (values) return values.map((value) => Math.abs(value) ** (model.form === "second-order" ? 0.5 : 1));
  const bare = { ...model, inputs: model.inputs.map(() => ({})), outputs: model.outputs.map(() => ({})) };
  const poles = polesOf(bare, 2 * count, true).filter(({ im }) => im >= 0);
  return poles.slice(0, 2 * count).map(magnitude);
}

/** The order that the file gives, or that its masters or points imply. */
export function givenOrder(source: ModelSource, centre: FullModel): number | undefined {
  const { spec } = source;
  const { tolerance, order = tolerance ? undefined : impliedOrderOf(source, centre) } = spec.reduce ?? {};
  const fullOrder = fullOrderOf(source, centre);
  if (order === undefined || order <= Math.min(fullOrder, MAX_ORDER)) return order;
  const what = centre.form === "first-order" || fullOrder > centre.B.rows ? "states" : "coordinates";
  throw new SettingError(
    ["reduce", "order"],
    `The model has ${fullOrder} ${what}. Give an order of at most ${Math.min(fullOrder, MAX_ORDER)}; found ${order}.`,
  );
}

/** The full order, for a model so small that it is kept whole unless a tolerance is asked for. */
export function wholeOrder(source: ModelSource, centre: FullModel): number | undefined {
  const small = stateCount(centre) <= SMALL_STATES || source.spec.transfer !== undefined;
  const order = fullOrderOf(source, centre);
  return !source.spec.reduce?.tolerance && small && order < Infinity ? order : undefined;
}

/** The highest order that a search tries. */
export function mostOrder(source: ModelSource, centre: FullModel, forLoop: boolean): number {
  const fullOrder = fullOrderOf(source, centre);
  const perOrder = centre.form === "second-order" && fullOrder === centre.B.rows ? 2 : 1;
  return Math.min(fullOrder, (forLoop ? MOST_DEFAULT_STATES : MOST_SEARCHED_STATES) / perOrder);
}

/** By doubling and then halving. `most` if none suffices. */
export function lowestSufficing(most: number, suffices: (order: number) => boolean): number {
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

/** A method may fail at one order and succeed at the next. */
export function unlessItFails<Result>(attempt: () => Result): Result | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof JobError) return undefined;
    throw error;
  }
}
