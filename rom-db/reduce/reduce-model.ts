import type { Progress } from "../../src/core/base/progress.ts";
import { hasRealPoles, type TrueResponse } from "../../src/core/model/true-response.ts";
import { growthLostFrom, unresolvedIn } from "../assess/diagnosis.ts";
import { DEFAULT_TOLERANCE } from "../assess/error.ts";
import { truthOf } from "../assess/truth.ts";
import { aboutMatrices, solverOf, withMethod, type Band, type ModelSource } from "../source/model-source.ts";
import { MethodSearch, methodsFor } from "./choose-method.ts";
import { chooseBand, givenOrder } from "./choose-order.ts";
import { isMethodOpen } from "./method-settings.ts";
import { lowestValuesFor } from "./methods/modal.ts";
import { BAND_POLES } from "./survey.ts";
import { tryMethod, type Trial, type TrialPlan } from "./trial.ts";

export interface Reduction extends Trial {
  readonly band: Band;
  readonly truth: TrueResponse;
  /** What was left open, and how it was settled. */
  readonly choices: string[];
  readonly warnings: string[];
  /** Why a tolerance that was asked for is not met. */
  readonly failure?: string;
}

/** Reduces a source without parameters, choosing what it leaves open, and measures the result against the full model. */
export function reduceModel(source: ModelSource, progress: Progress): Reduction {
  const { spec } = source;
  const reduce = spec.reduce ?? {};
  const model = source.at([]);
  const searched = (isMethodOpen(source) ? reduce.order : givenOrder(source, model)) === undefined;
  const methods = methodsFor(source, model);
  const effort = { order: reduce.order, progress, createSolver: solverOf(source) };
  const byModes = methods[0].method === "modal" && !model.complex;
  const band: Band = spec.band
    ? [spec.band[0], spec.band[1]]
    : chooseBand(
        source,
        model,
        reduce.order ? Infinity : BAND_POLES.alone,
        byModes ? (count) => lowestValuesFor(model, count, effort) : undefined,
      );
  const tolerance = reduce.tolerance ?? DEFAULT_TOLERANCE;
  const plan: TrialPlan = {
    band,
    resonant: !hasRealPoles(model, band, solverOf(source)),
    tolerance: reduce.tolerance,
    alone: true,
    aim: tolerance,
    norm: "hinf",
    forLoop: false,
    pade: true,
  };
  let found: TrueResponse | undefined;
  const truth = (): TrueResponse => (found ??= aboutMatrices(source, () => truthOf(source, plan, progress)));
  const search = new MethodSearch<Trial>(source, methods, tolerance);
  for (const choice of search) {
    try {
      search.take(
        choice,
        aboutMatrices(source, () => tryMethod(withMethod(source, choice.method), plan, truth, progress)),
      );
    } catch (error) {
      search.refuse(error);
    }
  }
  const best = search.best();

  const { order, made } = best.database.header;
  const choices = [
    best.reason && made.method !== "none" && `method: ${made.method}, because ${best.reason}`,
    !spec.band && `band: ${band[0]} to ${band[1]} Hz, round the slowest poles`,
    searched && best.error <= tolerance && `order: ${order}, the lowest found with an error under ${tolerance}`,
    reduce.order &&
      order !== reduce.order &&
      `order: ${order} in place of ${reduce.order}, ` +
        (order > reduce.order
          ? "to keep all unstable poles, rigid modes, masters, pairs and repeated modes"
          : "because the method finds no more directions"),
  ];
  const unstable =
    Boolean(best.spurious) &&
    "The reduced model is unstable, and the full one is not. Try another order, or use balanced or krylov.";
  const error = best.error.toExponential(1);
  const { stability } = best;
  const cure =
    model.complex && stability
      ? "Not every complex response is that of a real, stable model. Narrow the band, or keep it complex with the method derivative."
      : "Narrow the band, or choose another method.";
  const missed =
    best.error > tolerance &&
    (searched || reduce.tolerance !== undefined
      ? `No order that was tried has an error under ${tolerance}: the least is ${error}, at order ${order}. ${cure}`
      : `The error is ${error}, which is over ${tolerance}. Raise the order, or narrow the band.`);
  const lost = stability && stability !== "unstable" && growthLostFrom(truth(), Boolean(missed));
  const faults = [missed, unstable, lost, unresolvedIn(truth())].filter((text) => typeof text === "string");
  return {
    ...best,
    band,
    choices: choices.filter((text) => typeof text === "string"),
    truth: truth(),
    warnings: reduce.tolerance ? [] : faults,
    failure: (reduce.tolerance && faults.join(" ")) || undefined,
  };
}
