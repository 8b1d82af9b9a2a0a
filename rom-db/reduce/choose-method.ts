import { JobError, SettingError } from "../../src/core/base/errors.ts";
import { realPartOf } from "../../src/core/model/complex-model.ts";
import { freePencil, stateCount, type FullModel } from "../../src/core/model/full-model.ts";
import { diagonalOf, isSymmetric, isZero, type Sparse } from "../../src/core/sparse/matrix.ts";
import { isBetter, meets, type Judged } from "../assess/error.ts";
import type { ModelSource } from "../source/model-source.ts";
import { isMethodOpen, localMethodOf } from "./method-settings.ts";
import type { MethodName } from "./methods/index.ts";
import { DENSE_STATES } from "./methods/shared/balancing.ts";

const FEW_STATES = 64;

export interface MethodChoice {
  readonly method: MethodName;
  /** Follows "because". A method that is named has none. */
  readonly reason?: string;
}

/** The methods to try on a model, in turn: a later one is for when those before it refuse, or miss the tolerance. */
export function methodsFor(source: ModelSource, model: FullModel): MethodChoice[] {
  if (!isMethodOpen(source)) return [{ method: localMethodOf(source).name }];
  if (model.complex) return methodsForComplex(model);
  const { align, interpolate, stability } = source.spec;
  const suiting = methodsSuiting(model, source.spec);
  if (suiting[0].method === "modal" || !(align ?? stability ?? interpolate?.manifold ?? interpolate?.bases))
    return suiting;
  const reason = "it keeps the symmetry and the meaning of the states, on which the settings for joining them rest";
  return [{ method: "modal", reason }, ...suiting.filter(({ method }) => method !== "modal")];
}

export function isSymmetricWhereFree(model: FullModel): boolean {
  return model.form === "second-order" && Object.values(freePencil(model)).every(isSymmetric);
}

function methodsForComplex(model: FullModel): MethodChoice[] {
  const derivative: MethodChoice = {
    method: "derivative",
    reason: "the model is complex: it matches the response and its derivatives",
  };
  const structure =
    !model.complex?.hertz && isSymmetricWhereFree(realPartOf(model)) && isZero(model.complex?.imaginary.M as Sparse);
  return structure
    ? [{ method: "modal", reason: "the model is a symmetric structure: it keeps the undamped modes" }, derivative]
    : [derivative];
}

/** Whether it has Lagrange multipliers: unknowns with neither mass nor stiffness of their own. */
function isConstrained(model: FullModel): boolean {
  const { K, M } = freePencil(model);
  const springs = diagonalOf(K);
  return diagonalOf(M).some((mass, i) => mass === 0 && springs[i] === 0);
}

function methodsSuiting(model: FullModel, { parameters = {}, reduce }: ModelSource["spec"]): MethodChoice[] {
  const krylov: MethodChoice = {
    method: "krylov",
    reason: "it takes any model, and spends all its states on the band",
  };
  const modal: MethodChoice = { method: "modal", reason: "it needs neither Gramians nor a regular E" };
  if (isConstrained(model)) return [krylov, modal];
  if (isSymmetricWhereFree(model)) {
    return [
      { ...modal, reason: "M and K are symmetric: it keeps the second-order form, the frequencies and the stability" },
      { ...krylov, reason: "too many modes take part in the response, and its vectors follow the loads" },
      { method: "balanced", reason: "it keeps only what the inputs move and the outputs see" },
    ];
  }
  const form = model.form === "first-order" ? "the model is in first order" : "M or K is not symmetric";
  const balanced: MethodChoice = {
    method: "balanced",
    reason: `${form}: it keeps the stability, and bounds the error`,
  };
  const { K, M } = freePencil(model);
  const joined = Object.keys(parameters).length > 0;
  // Balanced samples join better, so those of a plain flow stay.
  const plain =
    model.form === "first-order" && ((isSymmetric(K) && isSymmetric(M)) || (joined && !diagonalOf(M).includes(0)));
  // Each lightly damped pole costs the Gramians a factorisation and the result two states, in the band or not.
  const most = reduce?.tolerance && !joined ? FEW_STATES : DENSE_STATES;
  return stateCount(model) > most && !plain ? [krylov, balanced, modal] : [balanced, krylov, modal];
}

/** The one rule by which `reduce` and `build` choose. Try each method that it yields, and tell it the result or the refusal. */
export class MethodSearch<Found extends Judged> {
  readonly #source: ModelSource;
  readonly #choices: readonly MethodChoice[];
  readonly #aim: number;
  #best: (Found & MethodChoice) | undefined;
  #refusal: unknown;

  constructor(source: ModelSource, choices: readonly MethodChoice[], aim: number) {
    this.#source = source;
    this.#choices = choices;
    this.#aim = aim;
  }

  *[Symbol.iterator](): Generator<MethodChoice> {
    for (const choice of this.#choices) {
      yield choice;
      if (meets(this.#best, this.#aim)) return;
    }
  }

  take(choice: MethodChoice, found: Found): void {
    if (isBetter(found, this.#best)) this.#best = { ...found, ...choice };
  }

  refuse(error: unknown): void {
    // A solver that fails would only fail again.
    const ofMethod = error instanceof SettingError || (this.#source.affine && error instanceof JobError);
    if (!ofMethod) throw error;
    this.#refusal ??= error;
  }

  /** @throws the first refusal, if no method has taken the model */
  best(): Found & MethodChoice {
    if (this.#best) return this.#best;
    throw this.#refusal;
  }
}
