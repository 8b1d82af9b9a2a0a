import { InputError, JobError } from "../../src/core/base/errors.ts";
import { isDirect } from "../../src/core/model/channel.ts";
import { MATRIX_NAMES } from "../../src/core/model/complex-model.ts";
import { shiftForm } from "../../src/core/model/discrete.ts";
import { derivativeOf } from "../../src/core/model/first-order.ts";
import { asFullModel } from "../../src/core/model/full-model.ts";
import { imaginaryOf, vanishes } from "../../src/core/sparse/complex-matrix.ts";
import {
  combine,
  fromDense,
  identity,
  joinBlocks,
  zeros,
  type ComplexSparse,
  type Sparse,
} from "../../src/core/sparse/matrix.ts";
import type { Database, DatabaseHeader } from "./database.ts";
import { interpolatedMatrices, stateSpaceAt } from "./evaluator.ts";
import { padeFormOf } from "./pade-form.ts";
import { sparseMatrices } from "./responding-model.ts";

/** The frequencies of a table, in a MAT file. */
export const TABLE_VARIABLE = "table_hertz";

/**
 * The interpolated model as it goes into a MAT file: E, A, B, C, D, or M, D, K, B, C with Cv and F where they are not
 * zero. Filters, delays and prescribed velocities have no second-order form, so with those it is in first order.
 * A discrete model comes with its Ts, and a table with its frequencies.
 * @param firstOrder - write A, B, C and D alone, whatever the model
 */
export function writtenModel(
  database: Database,
  point: readonly number[],
  firstOrder = false,
): Record<string, ComplexSparse> {
  if (firstOrder && database.header.complex)
    throw new InputError(
      "A complex model has no time domain, so it has no state-space form. Write it as it is, or tabulate its response.",
    );
  const written = inShiftForm(database.header, matricesAt(database, point, firstOrder));
  if (firstOrder) delete written.E;
  return written;
}

/** Whether it is written as solved for its derivatives, with its drives' and sensors' states. */
export function isWrittenSolved({ prescribed, inputs, outputs }: DatabaseHeader, firstOrder: boolean): boolean {
  return firstOrder || prescribed > 0 || ![...inputs, ...outputs].every(isDirect);
}

function inShiftForm(
  { sampleTime, complex }: DatabaseHeader,
  matrices: Record<string, ComplexSparse>,
): Record<string, ComplexSparse> {
  if (complex?.hertz) return { ...matrices, [TABLE_VARIABLE]: fromDense(1, complex.hertz.length, complex.hertz) };
  if (!sampleTime) return matrices;
  const { E, A, B } = matrices;
  return { ...matrices, ...shiftForm({ E, A, B }, sampleTime), Ts: fromDense(1, 1, [sampleTime]) };
}

function matricesAt(database: Database, point: readonly number[], firstOrder: boolean): Record<string, ComplexSparse> {
  const { header } = database;
  const bare = !isWrittenSolved(header, firstOrder);
  if (header.complex && !bare)
    throw new InputError(
      "Complex matrices cannot hold this model's filters and dead times. Tabulate it with `romloop response`, or reduce it by vector-fit.",
    );
  const system = header.complex ? undefined : stateSpaceAt(padeFormOf(database), point);
  if (!system && !header.complex)
    throw new JobError("The interpolated model is singular at this point. Build it with more samples.");
  if (system && !bare) {
    const { E, A, B, C, D } = asFullModel(system);
    return { E, A, B, C, D };
  }
  const { matrices, moveTo } = interpolatedMatrices(database);
  moveTo(Float64Array.from(point));
  const stored = sparseMatrices(header, matrices);
  if (header.form === "first-order") return stored;

  const plain = header.complex ? withAccelerationsAsUnknowns : withoutAccelerations;
  const { M, D, K, B, C, Cv, F } = vanishes(stored.Ca) ? stored : plain(stored);
  return { M, D, K, B, C, ...(vanishes(Cv) ? {} : { Cv }), ...(vanishes(F) ? {} : { F }) };
}

function withoutAccelerations({ Ca, ...stored }: Record<string, Sparse>): Record<string, Sparse> {
  const { M, D, K, B } = stored;
  const [ofPosition, ofInput] = derivativeOf(Ca, M, K, B);
  const [ofVelocity] = derivativeOf(Ca, M, D, B);
  const C = combine([stored.C, ofPosition], [1, -1]);
  const Cv = combine([stored.Cv, ofVelocity], [1, -1]);
  return { ...stored, C, Cv, F: combine([stored.F, ofInput], [1, 1]) };
}

/** A complex model's M may be singular, so each output's acceleration z = Ca q̈ becomes an unknown after the coordinates. */
function withAccelerationsAsUnknowns(stored: Record<string, ComplexSparse>): Record<string, ComplexSparse> {
  const [re, im] = [(X: ComplexSparse): Sparse => X, imaginaryOf].map((partOf, imaginary) => {
    const [M, D, K, B, C, Cv, Ca, F] = MATRIX_NAMES["second-order"].map((name) => partOf(stored[name]));
    const none = zeros(C.rows, C.rows);
    const unit = imaginary ? none : identity(C.rows);
    const grown = (X: Sparse, below: Sparse | null, corner: Sparse): Sparse =>
      joinBlocks([
        [X, null],
        [below, corner],
      ]);
    return {
      M: grown(M, combine([Ca], [-1]), none),
      D: grown(D, null, none),
      K: grown(K, null, unit),
      B: joinBlocks([[B], [zeros(C.rows, B.columns)]]),
      C: joinBlocks([[C, unit]]),
      Cv: joinBlocks([[Cv, none]]),
      F,
    } as Record<string, Sparse>;
  });
  return Object.fromEntries(Object.keys(re).map((name) => [name, { ...re[name], imaginary: im[name] }]));
}
