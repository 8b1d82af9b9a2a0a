import { JobError } from "../src/base/errors.ts";
import { isDirect } from "../src/model/channel.ts";
import { derivativeOf } from "../src/model/first-order.ts";
import { asFullModel } from "../src/model/full-model.ts";
import { combine, fromDense, isZero, type Sparse } from "../src/sparse/matrix.ts";
import { matrixShapes, type Database } from "./database.ts";
import { evaluatorOf, interpolatedMatrices, stateSpaceAt } from "./evaluator.ts";

/**
 * The interpolated model as it goes into a MAT file: E, A, B, C, D, or M, D, K, B, C with Cv and F where they are not
 * zero. Filters, delays and prescribed velocities have no second-order form, so with those it is in first order.
 */
export function writtenModel(database: Database, point: readonly number[]): Record<string, Sparse> {
  const { header } = database;
  const system = stateSpaceAt(evaluatorOf(database), point);
  if (!system) throw new JobError("The interpolated model is singular at this point. Build it with more samples.");
  if (header.prescribed > 0 || ![...header.inputs, ...header.outputs].every(isDirect)) {
    const { E, A, B, C, D } = asFullModel(system);
    return { E, A, B, C, D };
  }
  const { matrices, moveTo } = interpolatedMatrices(database);
  moveTo(Float64Array.from(point));
  const stored = Object.fromEntries(
    Object.entries(matrixShapes(header)).map(([name, shape]) => [name, fromDense(...shape, matrices[name])]),
  );
  if (header.form === "first-order") return stored;

  const { M, D, K, B, Ca } = stored;
  const [ofPosition, ofInput] = derivativeOf(Ca, M, K, B);
  const [ofVelocity] = derivativeOf(Ca, M, D, B);
  const C = combine([stored.C, ofPosition], [1, -1]);
  const Cv = combine([stored.Cv, ofVelocity], [1, -1]);
  const F = combine([stored.F, ofInput], [1, 1]);
  return { M, D, K, B, C, ...(isZero(Cv) ? {} : { Cv }), ...(isZero(F) ? {} : { F }) };
}
