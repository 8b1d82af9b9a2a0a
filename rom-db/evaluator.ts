// The cycle's thread imports this file: it has to stay clear of yaml, zod and ml-matrix.
import { InputError } from "../src/base/errors.ts";
import type { EvaluationStatus, ParametricModel } from "../src/contracts/parametric-model.ts";
import { isDirect, realiseChannels } from "../src/model/channel.ts";
import { connectChannels } from "../src/model/connect.ts";
import { createStateSpace, type StateSpace } from "../src/model/state-space.ts";
import { AffineSum } from "./affine-sum.ts";
import { decodeDatabase, matrixShapes, storedCount, type Database } from "./database.ts";
import { EXPLICIT_FORMS, type Matrices } from "./explicit-form.ts";
import { INTERPOLANTS, type InterpolantName } from "./interpolants.ts";

/** The states are those of the equations ([q; q̇] in second order), then the drives', then the sensors'. */
export type Evaluator = ParametricModel & { samples: number[][] };

/** @throws InputError if the bytes are not a sound database; `file` is for that message */
export function createEvaluator(bytes: Uint8Array, file?: string): Evaluator {
  return evaluatorOf(decodeDatabase(bytes, file), file);
}

/** The reduced matrices by name, and the function that moves them to a point within the ranges. */
export function interpolatedMatrices(
  { header, arrays }: Database,
  file = "the database",
): { matrices: Matrices; moveTo(point: Float64Array): void } {
  const { form, manifold, interpolant: method } = header;
  const factors = method === "affine" ? header.factors : undefined;
  if (
    !(factors ?? Object.hasOwn(INTERPOLANTS, method)) ||
    !Object.hasOwn(EXPLICIT_FORMS, form) ||
    manifold !== "real"
  ) {
    throw new InputError(`This romloop cannot evaluate its kind (${form}, ${manifold}, ${method}). Upgrade romloop.`, {
      file,
    });
  }
  const count = storedCount(header);
  const width = Object.values(arrays).reduce((sum, array) => sum + array.length / count, 0);
  const [entries, current] = [new Float64Array(count * width), new Float64Array(width)];
  const matrices: Record<string, Float64Array> = {};
  let at = 0;
  for (const [name, [rows, columns]] of Object.entries(matrixShapes(header))) {
    const size = rows * columns;
    matrices[name] = name in arrays ? current.subarray(at, at + size) : new Float64Array(size);
    if (!(name in arrays)) continue;
    for (let k = 0; k < count; k++) entries.set(arrays[name].subarray(k * size, (k + 1) * size), k * width + at);
    at += size;
  }
  const interpolant = factors
    ? new AffineSum(header.parameters, factors, entries, width)
    : INTERPOLANTS[method as InterpolantName](header.parameters, header.samples, entries, width);
  return { matrices, moveTo: (point) => interpolant.evaluate(point, current) };
}

export function evaluatorOf(database: Database, file?: string): Evaluator {
  const { name, parameters, inputs, outputs, samples, form } = database.header;
  const { matrices, moveTo } = interpolatedMatrices(database, file);
  const explicit = EXPLICIT_FORMS[form](database.header, matrices);
  const [drives, sensors] = [inputs, outputs].map((channels) =>
    realiseChannels(
      channels,
      channels.map(({ delayStates = 0 }) => delayStates),
    ),
  );
  const core = createStateSpace(explicit.states, inputs.length, outputs.length);
  const direct = [...inputs, ...outputs].every(isDirect);
  const connect = connectChannels(core, explicit.rate, drives, sensors);
  const lows = Float64Array.from(parameters, ({ min }) => min);
  const highs = Float64Array.from(parameters, ({ max }) => max);
  const point = new Float64Array(parameters.length);

  return {
    name,
    parameters,
    inputs: inputs.map(({ name, unit, role, about }) => ({ name, unit, role, about })),
    outputs: outputs.map(({ name, unit, about }) => ({ name, unit, about })),
    samples,
    states: core.n + drives.n + sensors.n,
    evaluate(values: Float64Array, out: StateSpace): EvaluationStatus {
      let clamped = false;
      for (let k = 0; k < point.length; k++) {
        if (Number.isNaN(values[k])) return "singular";
        point[k] = Math.min(highs[k], Math.max(lows[k], values[k]));
        if (point[k] !== values[k]) clamped = true;
      }
      moveTo(point);
      if (!explicit.write(direct ? out : core)) return "singular";
      if (!direct) connect(out);
      return clamped ? "clamped" : "ok";
    },
  };
}

/** The model at one point, as a new StateSpace. Undefined where it is singular. */
export function stateSpaceAt(model: ParametricModel, point: ArrayLike<number>): StateSpace | undefined {
  const system = createStateSpace(model.states, model.inputs.length, model.outputs.length);
  return model.evaluate(Float64Array.from(point), system) === "singular" ? undefined : system;
}
