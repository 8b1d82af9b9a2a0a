import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import type { Place } from "../src/base/errors.ts";
import { suggest } from "../src/base/suggest.ts";
import { YamlFile } from "../src/base/yaml-file.ts";
import type { ModelSignals } from "../src/contracts/signals.ts";
import { matrixFormatOf } from "../src/formats/matrix-file.ts";
import { StoredFile } from "../src/formats/matrices/stored-file.ts";
import type { FullModel, SecondOrderModel } from "../src/model/full-model.ts";
import { combine, identity, zeros, type Sparse } from "../src/sparse/matrix.ts";
import { AffineMatrices } from "./affine-matrices.ts";
import {
  MODEL_FORMAT_VERSION,
  modelSchema,
  type InputSpec,
  type MatrixName,
  type ModelSpec,
  type OutputSpec,
} from "./model-schema.ts";
import { checkNames, readChannels, readParameters, readSignals } from "./model-signals.ts";
import { centreOf } from "./parameters.ts";
import { applyKinds } from "./signal-kinds.ts";

export { modelSchema };

/** A model file, with all the files that it names read and checked. */
export interface ModelSource extends ModelSignals {
  /** The full model at these parameters, in their order. */
  at(parameters: ArrayLike<number>): FullModel;
  readonly spec: ModelSpec;
  /** For errors that point into the file. */
  readonly yaml: YamlFile;
  /** Its own path, and those of the files that it names. */
  readonly files: readonly string[];
  /** A hash of what the file says and of the files that it names. */
  readonly fingerprint: string;
}

/** Whether this is a folder or a file of matrices, rather than a model.yaml. */
export function holdsMatrices(file: string, namedAt?: Place): boolean {
  if (fs.existsSync(file) && fs.statSync(file).isDirectory()) return true;
  if (/\.(ya?ml|json)$/i.test(file)) return false;
  return /\.(mat|mtx)$/i.test(file) || matrixFormatOf(new StoredFile(file, namedAt)) !== undefined;
}

/**
 * Reads a model.yaml, or a file or folder of matrices as if one named it.
 * @throws InputError that names the file, the place and the cause
 */
export function loadModelFile(file: string, namedAt?: Place): ModelSource {
  const yaml = holdsMatrices(file, namedAt)
    ? YamlFile.standIn(file, { matrices: path.resolve(file) })
    : YamlFile.read(file, namedAt);
  const spec = yaml.parse(modelSchema, MODEL_FORMAT_VERSION);
  const parameters = readParameters(yaml, spec);
  checkSettings(yaml, spec);
  const matrices = new AffineMatrices(yaml, spec, parameters, spec.matrices, ["matrices"]);
  const { unknowns: n, inputs: m, outputs: p } = matrices;
  const inputs = readSignals<InputSpec>(yaml, "inputs", spec.inputs, m);
  const outputs = readSignals<OutputSpec>(yaml, "outputs", spec.outputs, p);
  checkNames(yaml, { parameters, inputs, outputs });
  const ends = { inputs: readChannels(yaml, "inputs", inputs), outputs: readChannels(yaml, "outputs", outputs) };

  function at(point: ArrayLike<number>): FullModel {
    const get = (name: MatrixName, rows = n, columns = n): Sparse => matrices.at(name, point) ?? zeros(rows, columns);
    const shared = { ...ends, B: get("B"), C: get("C") };
    const written: FullModel =
      matrices.form === "first-order"
        ? { form: "first-order", ...shared, E: matrices.at("E", point) ?? identity(n), A: get("A"), D: get("D", p, m) }
        : {
            form: "second-order",
            ...shared,
            ...damped(get("M"), get("D"), get("K"), spec.damping),
            Cv: get("Cv", p),
            Ca: zeros(p, n),
            F: get("F", p, m),
            prescribed: [],
          };
    return applyKinds(yaml, written, inputs, outputs);
  }
  // What is wrong at every point should be said now.
  at(centreOf(parameters));

  const hash = createHash("sha256").update(JSON.stringify(spec));
  for (const stored of matrices.files.values()) hash.update(stored.digest());
  return {
    name: spec.name ?? "model",
    parameters,
    inputs: inputs.map(({ name, unit = "", role = "command", about = 0 }) => ({
      name,
      unit: String(unit),
      role,
      about,
    })),
    outputs: outputs.map(({ name, unit = "", about = 0 }) => ({ name, unit: String(unit), about })),
    at,
    spec,
    yaml,
    files: [file, ...matrices.files.keys()],
    fingerprint: hash.digest("hex"),
  };
}

function damped(
  M: Sparse,
  D: Sparse,
  K: Sparse,
  { modal, rayleigh }: ModelSpec["damping"] = {},
): Pick<SecondOrderModel, "M" | "D" | "K" | "modalDamping"> {
  return { M, K, D: rayleigh ? combine([D, M, K], [1, ...rayleigh]) : D, ...(modal && { modalDamping: modal }) };
}

function checkSettings(yaml: YamlFile, { band, reduce, sample, parameters = {} }: ModelSpec): void {
  if (band && !(band[0] < band[1]))
    throw yaml.error(["band"], "Give the lower frequency first, and a higher one second.");
  if (reduce?.order && reduce.tolerance)
    throw yaml.error(["reduce", "tolerance"], "Give an order or a tolerance, not both.");
  const names = Object.keys(parameters);
  const unknown =
    typeof sample?.points === "object" && Object.keys(sample.points).find((name) => !names.includes(name));
  if (unknown)
    throw yaml.error(["sample", "points", unknown], `"${unknown}" is not a parameter. ${suggest(unknown, names)}`);
}
