import { SettingError } from "../../src/core/base/errors.ts";
import type { Progress } from "../../src/core/base/progress.ts";
import { stateCount, type FullModel } from "../../src/core/model/full-model.ts";
import { DOMAIN_SOLVERS } from "../../src/core/sparse/domain/domain-solver.ts";
import { resolutionOf } from "../assess/truth.ts";
import { centreOf } from "../database/parameters.ts";
import type { ModelSpec } from "../source/model-schema.ts";
import { solverOf, type Band, type ModelSource } from "../source/model-source.ts";
import { isGlobal, METHOD_NAMES, methodKeys, methodNamed, METHODS, type MethodName } from "./methods/index.ts";
import type { ReductionMethod, Settings } from "./methods/method.ts";
import { optionOfKey, optionsOf, type Options } from "./methods/options.ts";

type ReduceSpec = NonNullable<ModelSpec["reduce"]>;

/** The given keys that only some methods take. A solver that serves every method, and its settings, are not among them. */
export function methodKeysOf(reduce: ReduceSpec = {}): string[] {
  const general = DOMAIN_SOLVERS.some((name) => name === reduce.solver)
    ? ["solver", "pieces", "partition"]
    : reduce.solver === "direct"
      ? ["solver"]
      : [];
  return [...Object.keys(methodKeys), "pieces", "partition"].filter(
    (key) => key !== "method" && reduce[key] !== undefined && !general.includes(key),
  );
}

/** Whether the settings leave the method to be chosen. */
export function isMethodOpen({ spec: { reduce } }: ModelSource): boolean {
  return reduce?.method === undefined && methodKeysOf(reduce).every((key) => key === "scale");
}

/** The method that reduces each sample. */
export function localMethodOf({ spec }: ModelSource): { name: MethodName; method: ReductionMethod } {
  const given = spec.reduce?.method;
  const name = given === undefined || isGlobal(given) ? "modal" : (given as MethodName);
  return { name, method: METHODS[name] };
}

/** The order at which the method leaves nothing out. @throws InputError if it needs parts, and there are none */
export function fullOrderOf(source: ModelSource, model: FullModel): number {
  const { name, method } = localMethodOf(source);
  if (method.needsParts && !(model.form === "second-order" && model.parts)) {
    throw new SettingError(
      ["reduce", "method"],
      `${name} needs the matrices of each part. Give them under \`parts\` in a model.yaml, or use craig-bampton, ` +
        "which cuts assembled matrices itself.",
    );
  }
  if (model.complex && (!method.complex || isGlobal(source.spec.reduce?.method))) {
    const takers = Object.entries<ReductionMethod>(METHODS).flatMap(([other, { complex }]) => (complex ? other : []));
    throw new SettingError(
      ["reduce", "method"],
      `${source.spec.reduce?.method} takes no complex model. Use ${takers.join(", ")}.`,
    );
  }
  if (method.complex === "fits") return Infinity;
  return method.lowers ? stateCount(model) : model.B.rows;
}

export function impliedOrderOf(source: ModelSource, model: FullModel): number | undefined {
  return isMethodOpen(source) ? undefined : localMethodOf(source).method.impliedOrder?.(model, checkedOptions(source));
}

export function settingsOf(source: ModelSource, band: Band, progress: Progress, atOnePoint = false): Settings {
  const alone = atOnePoint || (!source.spec.parameters && !source.spec.samples);
  const { order, static_correction: staticCorrection } = source.spec.reduce ?? {};
  return {
    ...checkedOptions(source),
    alone,
    band,
    progress,
    order,
    staticCorrection,
    createSolver: solverOf(source),
    resolution: resolutionOf(source.spec.reduce?.tolerance),
  };
}

function takes(name: (typeof METHOD_NAMES)[number], key: string): boolean {
  const { options, keys = {} } = methodNamed(name);
  return [...options, ...Object.keys(keys)].includes(optionOfKey(key));
}

/** @throws SettingError for a key that the method has no use for */
function checkedOptions(source: ModelSource): Options {
  const { reduce = {} } = source.spec;
  const { method = "modal", order } = reduce;
  const refuse = (key: string, cause: string): Error => new SettingError(["reduce", key], cause);
  for (const key of methodKeysOf(reduce)) {
    const takers = METHOD_NAMES.filter((name) => takes(name, key));
    if (takers.some((name) => name === method)) continue;
    const what = key === "solver" ? `solver ${reduce.solver}` : key === "at" ? "list of samples" : key;
    const also = key === "pieces" || key === "partition" ? ", or the solver schur" : "";
    throw refuse(key, `${method} takes no ${what}. Leave that out, or use ${takers.join(", ")}${also}.`);
  }
  const options = optionsOf(source);
  const { masters } = options;
  if (masters) {
    const rows = source.at(centreOf(source.parameters)).B.rows;
    const wrong = masters.find((i, k) => i >= rows || masters.indexOf(i) < k);
    if (wrong !== undefined)
      throw refuse("masters", `Row ${wrong + 1} is given twice, or is past the last, ${rows}. Mend the list.`);
    const exact = localMethodOf(source).method.impliedOrder !== undefined;
    if (order !== undefined && (exact ? order !== masters.length : order < masters.length)) {
      throw refuse(
        "order",
        `There are ${masters.length} masters, which does not fit order ${order}. Leave the order out.`,
      );
    }
  }
  return options;
}
