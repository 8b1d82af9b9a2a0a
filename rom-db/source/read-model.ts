import fs from "node:fs";
import path from "node:path";
import type { z } from "zod";
import type { Place } from "../../src/core/base/errors.ts";
import { hashOf } from "../../src/core/base/hash.ts";
import { YamlFile } from "../../src/core/base/yaml-file.ts";
import { StoredFile } from "../../src/core/formats/matrices/stored-file.ts";
import { matrixFormatOf } from "../../src/core/formats/matrix-file.ts";
import type { Complex } from "../../src/core/linalg/eigenvalues.ts";
import { deltaForm } from "../../src/core/model/discrete.ts";
import type { FullModel, SecondOrderModel } from "../../src/core/model/full-model.ts";
import { identity, zeros, type Sparse } from "../../src/core/sparse/matrix.ts";
import { RepeatedSum } from "../../src/core/sparse/repeated-sum.ts";
import { endsAt, type Ends } from "../database/delays.ts";
import { centreOf, describePoint, nearestToCentre } from "../database/parameters.ts";
import { imaginaryParts, isComplex } from "./complex-parts.ts";
import { readModalDamping } from "./modal-damping.ts";
import {
  MODEL_FORMAT_VERSION,
  sourceSchema,
  type InputSpec,
  type MatrixName,
  type ModelSpec,
  type OutputSpec,
} from "./model-schema.ts";
import { checkNames, MAX_FAR_FIELD, readChannels, readParameters, readSignals } from "./model-signals.ts";
import type { ModelSource } from "./model-source.ts";
import { readOperatingPoints } from "./operating-point.ts";
import { ORIGINS, type OriginName } from "./origins/index.ts";
import type { WrittenMatrices } from "./origins/origin.ts";
import { rangesOfSamples } from "./origins/samples.ts";
import { applyKinds } from "./signal-kinds.ts";

export interface ModelFile extends ModelSource {
  /** For errors that point into the file. */
  readonly yaml: YamlFile;
  /** A hash of its `content`, and of all else that the file says. */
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
export function readModel(file: string, namedAt?: Place, schema: z.ZodType<ModelSpec> = sourceSchema): ModelFile {
  const yaml = holdsMatrices(file, namedAt)
    ? YamlFile.standIn(file, { matrices: path.resolve(file) })
    : YamlFile.read(file, namedAt);
  const spec = yaml.parse(schema, MODEL_FORMAT_VERSION);
  const originName = originNameOf(yaml, spec);
  const parameters = readParameters(
    yaml,
    spec.samples || spec.records?.length ? { ...spec, parameters: rangesOfSamples(yaml, spec) } : spec,
  );
  checkSettings(yaml, spec);
  const origin = ORIGINS[originName](yaml, spec, parameters);
  const { affine, points, digests, factors, findings, signals = spec } = origin;
  const centre = points ? nearestToCentre(parameters, points) : centreOf(parameters);
  // A solver is not run just to count the signals, if the file names them.
  const m = (!affine && spec.inputs?.length) || origin.matricesAt(centre).inputs;
  const p = (!affine && spec.outputs?.length) || origin.matricesAt(centre).outputs;
  const inputs = readSignals<InputSpec>(yaml, "inputs", signals.inputs, m);
  const outputs = readSignals<OutputSpec>(
    yaml,
    "outputs",
    signals.outputs,
    p,
    spec.table || (affine && origin.matricesAt(centre).hertz) ? MAX_FAR_FIELD : undefined,
  );
  checkNames(yaml, { parameters, inputs, outputs });
  const endsFor = (sampleTime?: number): Ends =>
    origin.ends ?? {
      inputs: readChannels(yaml, "inputs", inputs, parameters, sampleTime),
      outputs: readChannels(yaml, "outputs", outputs, parameters, sampleTime),
    };
  const ends = endsFor();
  const { about, moving } = readOperatingPoints(yaml, { spec, origin, parameters, centre }, { inputs, outputs });
  let first: { sampleTime?: number } | undefined;
  const damped = { re: damper(spec.damping), im: damper(spec.damping) };
  const modalDampingOf = readModalDamping(yaml, spec.damping?.modal);

  function at(point: ArrayLike<number>): FullModel {
    const matrices = origin.matricesAt(point);
    const n = matrices.unknowns;
    if (matrices.inputs !== m || matrices.outputs !== p) {
      throw yaml.error(
        [originName],
        `The export at ${describePoint(parameters, point)} has ${matrices.inputs} input(s) and ${matrices.outputs} ` +
          `output(s), but the model has ${m} and ${p}. Give every export the same ones.`,
      );
    }
    if (matrices.savedDelay && [...inputs, ...outputs].every(({ delay }) => delay === undefined))
      throw yaml.error(
        [originName],
        `${matrices.savedDelay} is a dead time, which is not taken from there. In a model.yaml, give it as the "delay" of each input or output, in seconds.`,
      );
    const sampleTime = sampleTimeOf(yaml, spec, matrices, outputs);
    if (!first && sampleTime) endsFor(sampleTime);
    if ((first ??= { sampleTime }).sampleTime !== sampleTime)
      throw yaml.error(
        [originName],
        `The export at ${describePoint(parameters, point)} has another Ts than the others. Give every export the same.`,
      );
    const complex = isComplex(yaml, spec, matrices, { sampleTime, moving, inputs, outputs });
    const blocks = matrices.hertz?.length ?? 1;
    const partOf = (part: keyof Complex): FullModel => {
      const given = (name: MatrixName): Sparse | undefined =>
        part === "re" || matrices.complex ? matrices.at(name, point, part) : undefined;
      const get = (name: MatrixName, rows = n, columns = n): Sparse => given(name) ?? zeros(rows, columns);
      const rows = p * blocks;
      const shared = { ...endsAt(ends, parameters, point, sampleTime), B: get("B", n, m * blocks), C: get("C", rows) };
      const written: FullModel =
        matrices.form === "first-order"
          ? {
              form: "first-order",
              ...shared,
              E: part === "re" ? (given("E") ?? identity(n)) : get("E"),
              A: get("A"),
              D: get("D", rows, m),
            }
          : {
              form: "second-order",
              ...shared,
              ...damped[part](get("M"), given("D"), get("K")),
              Cv: get("Cv", rows),
              Ca: zeros(rows, n),
              F: get("F", rows, m),
              prescribed: [],
              ...(!complex && matrices.structureAt?.(point)),
            };
      if (sampleTime && written.form === "first-order") return deltaForm(written, sampleTime);
      return matrices.hertz ? written : applyKinds(yaml, written, inputs, outputs);
    };
    const linear = partOf("re");
    return {
      ...linear,
      ...(modalDampingOf && linear.form === "second-order" && { modalDamping: modalDampingOf(linear) }),
      ...(complex && { complex: { imaginary: imaginaryParts(spec, linear, partOf("im")), hertz: matrices.hertz } }),
      ...(moving && { operatingPoint: moving.at(point) }),
      ...(matrices.rest && { equations: matrices.rest }),
    };
  }
  // What is wrong at every point should be said now.
  if (affine) at(centre);

  const { name: _name, parameters: _ranges, timeout: _timeout, ...rest } = spec;
  const { band, reduce, sample, align, interpolate, stability, ...physical } = rest;
  // Names in equations may look like the keys of paths. Operating points are counted from the centre's, and reached from it.
  const { equations, fmu, ...linear } = physical;
  const written = fmu ? { ...fmu, file: undefined } : { ...equations, module: undefined };
  const nonlinear = equations || fmu || moving ? [written, centre] : [];
  const content = hashOfJson([
    parameters.map(({ name }) => name),
    withoutPaths(linear),
    [...digests.values()],
    ...nonlinear,
    ...(spec.table && "points" in spec.table ? [band] : []),
  ]);
  return {
    name: spec.name ?? "model",
    parameters,
    inputs: inputs.map(({ name, unit = "", role = "command" }, i) => ({
      name,
      unit: String(unit),
      role,
      about: about[i],
    })),
    outputs: outputs.map(({ name, unit = "", wraps }, j) => ({
      name,
      unit: String(unit),
      about: about[m + j],
      ...(wraps && { wraps: wraps !== true ? wraps : /^(deg|°)/.test(String(unit)) ? 360 : 2 * Math.PI }),
    })),
    peaksAbout: moving?.peaks,
    at,
    dofsAt: (point) => origin.matricesAt(point).dofs,
    spec: origin.band ? { band: origin.band, ...spec } : spec,
    yaml,
    centre,
    ends,
    affine,
    points,
    factors,
    findings,
    address: { file: path.resolve(file) },
    content,
    fingerprint: hashOfJson([content, spec.name, spec.parameters, band, reduce, sample, align, interpolate, stability]),
  };
}

function originNameOf(yaml: YamlFile, spec: ModelSpec): OriginName {
  const names = Object.keys(ORIGINS) as OriginName[];
  const [first, second] = names.filter((name) => spec[name] !== undefined && !(name === "matrices" && spec.parts));
  if (!first) throw yaml.error(["matrices"], `The model has no source. Give one of: ${names.join(", ")}.`);
  if (second) throw yaml.error([second], `This is a second source, beside ${first}. Keep one.`);
  const stray = (["depends", "timeout"] as const).find(
    (key) => spec[key] && !spec.command && !spec.module && !(key === "depends" && spec.equations?.module),
  );
  if (stray) throw yaml.error([stray], "This goes with a command or a module. Leave it out.");
  if (spec.identify && !spec.records) throw yaml.error(["identify"], "This goes with records. Leave it out.");
  return first;
}

/** Undefined for a continuous model. */
function sampleTimeOf(
  yaml: YamlFile,
  { sample_time: written, inputs = [] }: ModelSpec,
  { sampleTime: saved, form }: WrittenMatrices,
  outputs: readonly OutputSpec[],
): number | undefined {
  const refuse = (cause: string): Error => yaml.error(["sample_time"], cause);
  // MATLAB saves −1 for a discrete model whose step was never given.
  if (written === undefined && saved !== undefined && !(saved >= 0 && saved < Infinity))
    throw refuse(
      `Ts is ${saved}, so the model is discrete, but its step is not known. Give it as sample_time in a model.yaml.`,
    );
  if (written && saved && saved > 0 && Math.abs(written - saved) > 1e-6 * saved)
    throw refuse(
      `This is ${written}, but Ts beside the matrices is ${saved}. Leave it out: the loop resamples the model to its own rate.`,
    );
  const sampleTime = (written ?? saved) || undefined;
  if (sampleTime && form === "second-order") throw refuse("A discrete model has no M and K. Give A, B, C and D.");
  const hasRates = [...inputs, ...outputs].some(
    (signal) => typeof signal !== "string" && /velocity|acceleration/.test(signal.kind ?? ""),
  );
  if (sampleTime && hasRates)
    throw refuse("A discrete model has no velocities or accelerations. Leave the signals' `kind` out.");
  return sampleTime;
}

function hashOfJson(value: unknown): string {
  return hashOf(JSON.stringify(value));
}

/** Each path becomes its number in the order of first use: the digests say what is in the files. */
function withoutPaths(value: unknown, key = "", numbers: Map<string, number> = new Map()): unknown {
  if (typeof value === "string" && /^(file|dofs|module|depends|matrices|[MDKEABCF]|Cv)$/.test(key))
    return numbers.get(value) ?? numbers.set(value, numbers.size).get(value);
  if (Array.isArray(value)) return value.map((entry) => withoutPaths(entry, key, numbers));
  if (typeof value !== "object" || value === null) return value;
  return Object.entries(value).map(([name, entry]) => [name, withoutPaths(entry, name, numbers)]);
}

/** Adds the file's Rayleigh damping to the matrices of one point after another. */
function damper({ rayleigh }: ModelSpec["damping"] = {}): (
  M: Sparse,
  D: Sparse | undefined,
  K: Sparse,
) => Pick<SecondOrderModel, "M" | "D" | "K" | "rayleigh"> {
  const sum = new RepeatedSum();
  return (M, given, K) => {
    const plain = { M, K, D: given ?? zeros(M.rows, M.rows) };
    if (!rayleigh) return plain;
    if (given) return { ...plain, D: sum.of([given, M, K], [1, ...rayleigh]) };
    const D = sum.of([M, K], rayleigh);
    return { ...plain, D, rayleigh: { M: rayleigh[0], K: rayleigh[1], matrices: [M, D, K] } };
  };
}

function checkSettings(yaml: YamlFile, { band, reduce }: ModelSpec): void {
  if (band && !(band[0] < band[1]))
    throw yaml.error(["band"], "Give the lower frequency first, and a higher one second.");
  if (reduce?.order && reduce.tolerance)
    throw yaml.error(["reduce", "tolerance"], "Give an order or a tolerance, not both.");
}
