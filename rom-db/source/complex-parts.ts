import type { YamlFile } from "../../src/core/base/yaml-file.ts";
import { MATRIX_NAMES } from "../../src/core/model/complex-model.ts";
import type { FullModel } from "../../src/core/model/full-model.ts";
import { combine, type Sparse } from "../../src/core/sparse/matrix.ts";
import type { InputSpec, ModelSpec, OutputSpec } from "./model-schema.ts";
import type { WrittenMatrices } from "./origins/origin.ts";

interface Beside {
  readonly sampleTime?: number;
  readonly moving?: object;
  readonly inputs: readonly InputSpec[];
  readonly outputs: readonly OutputSpec[];
}

/** @throws InputError if it is, and has something that needs a time domain */
export function isComplex(
  yaml: YamlFile,
  spec: ModelSpec,
  { complex, hertz, form }: WrittenMatrices,
  { sampleTime, moving, inputs, outputs }: Beside,
): boolean {
  if (!complex && !hertz && !spec.damping?.structural) return false;
  const lacks = (what: string, cure: string): string => `The model is complex, so it cannot have ${what}. ${cure}.`;
  if (sampleTime)
    throw yaml.error(["sample_time"], lacks("a sample time", "Give it real matrices, or make it continuous"));
  if (spec.nonlinear) throw yaml.error(["nonlinear"], lacks("nonlinear elements", "Give it viscous damping"));
  if (moving) throw yaml.error(["inputs"], lacks("an operating point that moves", "Give each `about` as a number"));
  const driven = inputs.findIndex(({ kind }) => kind === "velocity");
  if (driven >= 0) throw yaml.error(["inputs", driven, "kind"], lacks("a prescribed velocity", "Give a force"));
  const rate = outputs.findIndex(({ kind = "position" }) => kind !== "position");
  if (rate >= 0 && (hertz || form === "first-order"))
    throw yaml.error(["outputs", rate, "kind"], lacks("this beside a table or in first order", "Build it into C"));
  return true;
}

/** By name: the matrices of `imaginary`, with the structural damping η K. */
export function imaginaryParts({ damping }: ModelSpec, real: FullModel, imaginary: FullModel): Record<string, Sparse> {
  const all = imaginary as unknown as Record<string, Sparse>;
  const parts = Object.fromEntries(MATRIX_NAMES[real.form].map((name) => [name, all[name]]));
  if (real.form === "first-order" || !damping?.structural) return parts;
  return { ...parts, K: combine([parts.K, real.K], [1, damping.structural]) };
}
