// One method on one model: the order that it needs, and how the result compares with the full model.
import { SettingError } from "../../src/core/base/errors.ts";
import { SILENT, type Progress } from "../../src/core/base/progress.ts";
import type { Complex } from "../../src/core/linalg/eigenvalues.ts";
import { polesOf, stabilityOf, type Stability } from "../../src/core/model/poles.ts";
import type { TrueResponse } from "../../src/core/model/true-response.ts";
import { compared, type Comparison } from "../assess/comparison.ts";
import { isBetter, largestOf, meets, type Judged, type Norm } from "../assess/error.ts";
import { stabilityUpTo, truthOf, type Sounding } from "../assess/truth.ts";
import type { Database } from "../database/database.ts";
import { evaluatorOf, stateSpaceAt } from "../database/evaluator.ts";
import { padeFormOf } from "../database/pade-form.ts";
import { respondingModels, type Responding } from "../database/responding-model.ts";
import { aboutMatrices, type ModelSource } from "../source/model-source.ts";
import { pointTask, type Where } from "../source/point-tasks.ts";
import { keepsWhole, stored } from "./assemble.ts";
import { givenOrder, lowestSufficing, mostOrder, unlessItFails } from "./choose-order.ts";
import { localMethodOf, settingsOf } from "./method-settings.ts";
import type { Reducer, Subspace } from "./methods/method.ts";
import { wholeSpace } from "./project.ts";

/** A closer look may find a peak higher, and so an error lower, but not by this factor. */
const SURELY = 1.2;

export interface TrialPlan extends Sounding {
  /** The error that a search for the order aims at. */
  readonly aim: number;
  readonly norm: Norm;
  /** Whether it has to fit a fast loop, which bounds the order that is searched. */
  readonly forLoop: boolean;
  /** It is to be written with Padé approximants for its dead times, so that form has to be right. */
  readonly pade?: boolean;
  /** See `Survey`. */
  readonly loss?: number;
}

export interface Trial extends Judged, Comparison, Pick<Subspace, "bound" | "singularValues" | "notes"> {
  readonly database: Database;
  /** What the method was asked for, which the database's own order may differ from. */
  readonly order: number;
  /** The highest order that was open to it. */
  readonly most: number;
  /** As it was compared. */
  readonly system: Responding;
  readonly subspace: Subspace;
  readonly poles: Complex[];
  /** A complex model has none, and no poles. */
  readonly stability?: Stability;
}

/** Reduces a source without parameters to any order. The work that orders share is done once, when it is first needed. */
function reducerOf(
  source: ModelSource,
  { band, alone, loss }: TrialPlan,
  progress: Progress,
): (order: number) => { database: Database; subspace: Subspace } {
  const model = source.at([]);
  const { name, method } = localMethodOf(source);
  let reduce: Reducer | undefined;
  return (order) => {
    const whole = keepsWhole(source, model, order);
    const subspace = whole
      ? wholeSpace(model)
      : aboutMatrices(source, () =>
          (reduce ??= method.prepare(model, { ...settingsOf(source, band, progress, alone), loss }))(order),
        );
    return {
      subspace,
      database: stored(source, { samples: [], band }, [subspace], { method: whole ? "none" : name }, SILENT),
    };
  };
}

/** At the order that is given, or else at the lowest that meets the aim; failing that, at the best. */
export function tryMethod(source: ModelSource, plan: TrialPlan, truth: () => TrueResponse, progress: Progress): Trial {
  const model = source.at([]);
  const reduce = reducerOf(source, plan, progress);
  const { name, method } = localMethodOf(source);
  const given = givenOrder(source, model);
  const most = given ?? mostOrder(source, model, plan.forLoop);
  let fullStability: Stability | undefined;
  const measured = (order: number, { database, subspace } = reduce(order)): Trial => {
    const scrutiny = plan.alone ? "closely" : "both";
    if (database.header.complex) {
      const system = respondingModels(database)([]) as Responding;
      const found = compared(truth(), system, plan.norm, scrutiny);
      return {
        ...found,
        database,
        system,
        subspace,
        order,
        most,
        error: largestOf(found.errors),
        poles: [],
        notes: subspace.notes,
      };
    }
    const [exact, withStates] = [evaluatorOf, padeFormOf].map((formOf) => stateSpaceAt(formOf(database), []));
    // Past samples are exact.
    const system = plan.pade && !model.sampleTime ? withStates : exact;
    if (!system || !withStates)
      throw new SettingError(
        ["matrices"],
        "M (or E) is singular. Check its terms, and keep masses above zero over the whole range.",
      );
    const poles = polesOf(withStates);
    const { responses, errors } = compared(truth(), system, plan.norm, scrutiny, poles);
    const stability = stabilityOf(poles);
    // W = V keeps a structure's stability. A discrete model's Gramians, and so their bound, are not those of its delta form.
    const faithful =
      (method.keepsStability && !(model.sampleTime && subspace.singularValues)) ||
      (subspace.form === "second-order" && !subspace.W);
    const spurious =
      stability === "unstable" &&
      !faithful &&
      (fullStability ??= stabilityUpTo(source, 0, plan.alone ? plan.band : undefined)) !== "unstable";
    const { singularValues, notes } = subspace;
    const bound = model.sampleTime ? undefined : subspace.bound;
    const error = largestOf(errors);
    return {
      database,
      system,
      subspace,
      order,
      most,
      responses,
      errors,
      error,
      poles,
      stability,
      spurious,
      bound,
      singularValues,
      notes,
    };
  };

  if (given !== undefined) {
    const reduced = reduce(given);
    // These count coordinates, and lower a model that is not symmetric; the order asked for is that of the result.
    const { form, V } = reduced.subspace;
    const lowered = form !== model.form && (name === "modal" || (!method.lowers && V.length > given));
    return lowered ? measured(Math.ceil(given / 2)) : measured(given, reduced);
  }
  const tried = new Map<number, Trial>();
  /** The orders that miss the aim at a glance, which needs no poles. */
  const missing: { error: number; measure: () => Trial }[] = [];
  const lowest = lowestSufficing(most, (size) => {
    progress.advance("Choosing the order", size, most);
    const found = unlessItFails(() => {
      const reduced = reduce(size);
      const system = respondingModels(reduced.database)([]);
      const error = system ? largestOf(compared(truth(), system, plan.norm, "glance").errors) : 0;
      if (error > SURELY * plan.aim) return void missing.push({ error, measure: () => measured(size, reduced) });
      return measured(size, reduced);
    });
    if (found) tried.set(size, found);
    return meets(found, plan.aim);
  });
  let best = tried.get(lowest);
  if (best && meets(best, plan.aim)) return best;
  for (const one of tried.values()) if (isBetter(one, best)) best = one;
  for (const { error, measure } of missing.sort((a, b) => a.error - b.error)) {
    const one = meets(best, error) ? undefined : unlessItFails(measure);
    if (one && isBetter(one, best)) best = one;
  }
  return best ?? measured(lowest);
}

export const trial = pointTask("rom-db/reduce/trial.ts", "trial", (source, plan: TrialPlan & Where) => {
  let truth: TrueResponse | undefined;
  const { order, most, error, spurious } = tryMethod(source, plan, () => (truth ??= truthOf(source, plan)), SILENT);
  return { order, most, error, spurious };
});
