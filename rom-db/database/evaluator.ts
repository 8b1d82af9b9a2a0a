// The cycle's thread imports this file: it has to stay clear of yaml, zod and ml-matrix.
import { InputError } from "../../src/core/base/errors.ts";
import type { EvaluationStatus, ParametricModel } from "../../src/core/contracts/parametric-model.ts";
import type { Parameter } from "../../src/core/contracts/signals.ts";
import { isDelayed, realiseChannels } from "../../src/core/model/channel.ts";
import { connectChannels } from "../../src/core/model/connect.ts";
import { NO_TIME_DOMAIN } from "../../src/core/model/full-model.ts";
import { createStateSpace, createSystemFor, type StateSpace } from "../../src/core/model/state-space.ts";
import { decodeDatabase, modelPartOf, piecesOf, type Database, type DatabaseHeader } from "./database.ts";
import { compilePathDelays, endsAt } from "./delays.ts";
import { EXPLICIT_FORMS, type Matrices } from "./explicit-form.ts";
import { INTERPOLANTS, type InterpolantName } from "./interpolation/interpolants.ts";
import { isManifold } from "./interpolation/manifolds.ts";
import { emptyMatrices, SampleRows } from "./interpolation/sample-rows.ts";
import { operatingPointWriter } from "./operating-point.ts";

/** The states are those of the equations ([q; q̇] in second order), then the drives', then the sensors'. */
export type Evaluator = ParametricModel & { samples: number[][] };

/** @throws InputError if the bytes are not a sound database; `file` is for that message */
export function createEvaluator(bytes: Uint8Array, file?: string): Evaluator {
  return evaluatorOf(decodeDatabase(bytes, file), file);
}

/** The reduced matrices by name, and the function that moves them to a point within the ranges. */
export function interpolatedMatrices(
  database: Database,
  file = "the database",
): { matrices: Matrices; moveTo(point: Float64Array): void } {
  const matrices = emptyMatrices(database.header);
  const pieces = piecesOf(database).map((piece) => {
    const { form, manifold, interpolant: name, parameters } = piece.header;
    if (![Object.hasOwn(INTERPOLANTS, name), Object.hasOwn(EXPLICIT_FORMS, form), isManifold(manifold)].every(Boolean))
      throw new InputError(`This romloop cannot evaluate its kind (${form}, ${manifold}, ${name}). Upgrade romloop.`, {
        file,
      });
    const rows = new SampleRows(piece, matrices);
    return {
      rows,
      interpolant: INTERPOLANTS[name as InterpolantName](piece.header, rows.all(), rows.width),
      highs: Float64Array.from(parameters, ({ max }) => max),
    };
  });
  function moveTo(point: Float64Array): void {
    // The regions are in the order of a grid, so the first whose upper corner lies beyond the point holds it.
    let k = 0;
    for (let axis = 0; axis < point.length && k + 1 < pieces.length;) {
      if (point[axis] <= pieces[k].highs[axis]) axis++;
      else {
        k++;
        axis = 0;
      }
    }
    const { rows, interpolant } = pieces[k];
    interpolant.evaluate(point, rows.current);
    rows.unpack();
  }
  return { matrices, moveTo };
}

/** The model with its dead times exact, beside the equations. See `padeFormOf` for the other form. */
export function evaluatorOf(database: Database, file?: string): Evaluator {
  const { header } = database;
  const [drives, sensors] = [realiseChannels(header.inputs), realiseChannels(header.outputs)];
  if (![...header.inputs, ...header.outputs].some(isDelayed)) return evaluatorThrough(database, file, drives, sensors);
  const findDelays = compilePathDelays(header, header.parameters, header.sampleTime);
  const atPoint = (point: Float64Array, { delays }: StateSpace): void => delays && findDelays(point, delays);
  return { ...evaluatorThrough(database, file, drives, sensors, atPoint), delayed: true };
}

/** The equations between these drives and sensors. `atPoint` is called first in each evaluation, and may rewrite them. */
export function evaluatorThrough(
  database: Database,
  file: string | undefined,
  drives: StateSpace,
  sensors: StateSpace,
  atPoint?: (point: Float64Array, out: StateSpace) => void,
): Evaluator {
  if (database.header.complex) throw new InputError(NO_TIME_DOMAIN, file === undefined ? undefined : { file });
  const { name, parameters, inputs, outputs, samples, form, sampleTime, moving } = database.header;
  const { matrices, moveTo } = interpolatedMatrices(database, file);
  const explicit = EXPLICIT_FORMS[form](database.header, matrices);
  const core = createStateSpace(explicit.states, inputs.length, outputs.length);
  const direct = drives.n + sensors.n === 0 && [...inputs, ...outputs].every(({ filter }) => !filter);
  const connect = connectChannels(core, explicit.rate, drives, sensors);
  const writePoint = moving && operatingPointWriter(database.header, matrices.point, drives, sensors);
  const lows = Float64Array.from(parameters, ({ min }) => min);
  const highs = Float64Array.from(parameters, ({ max }) => max);
  const point = new Float64Array(parameters.length);

  return {
    name,
    parameters,
    inputs: inputs.map(({ name, unit, role, about }) => ({ name, unit, role, about })),
    outputs: outputs.map(({ name, unit, about, wraps }) => ({ name, unit, about, ...(wraps && { wraps }) })),
    samples,
    sampleTime,
    moving,
    states: core.n + drives.n + sensors.n,
    evaluate(values: Float64Array, out: StateSpace): EvaluationStatus {
      let clamped = false;
      for (let k = 0; k < point.length; k++) {
        if (Number.isNaN(values[k])) return "singular";
        point[k] = Math.min(highs[k], Math.max(lows[k], values[k]));
        if (point[k] !== values[k]) clamped = true;
      }
      moveTo(point);
      atPoint?.(point, out);
      if (!explicit.write(direct ? out : core)) return "singular";
      if (!direct) connect(out);
      if (out.operatingPoint) writePoint?.(out.operatingPoint);
      return clamped ? "clamped" : "ok";
    },
  };
}

/** The model at one point, as a new StateSpace. Undefined where it is singular. */
export function stateSpaceAt(model: ParametricModel, point: ArrayLike<number>): StateSpace | undefined {
  const system = createSystemFor(model);
  return model.evaluate(Float64Array.from(point), system) === "singular" ? undefined : system;
}

/** A database with no parameters, that holds just these matrices, and the header's dead times at this point. */
export function singleModel(
  header: DatabaseHeader,
  matrices: Matrices,
  parameters: readonly Parameter[] = [],
  point: readonly number[] = [],
): Database {
  const fixed = { parameters: [], samples: [], interpolant: "linear", manifold: "real" };
  const ends = endsAt(header, parameters, point, header.sampleTime);
  return { header: { ...modelPartOf(header), ...ends, ...fixed }, arrays: matrices };
}
