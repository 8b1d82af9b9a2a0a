// A database's model at a point, for work on its frequency response. This is the only form that a complex one has.
import { complexModelOf, MATRIX_NAMES } from "../../src/core/model/complex-model.ts";
import type { FullModel } from "../../src/core/model/full-model.ts";
import type { StateSpace } from "../../src/core/model/state-space.ts";
import { fromDense, zeros, type ComplexSparse, type Sparse } from "../../src/core/sparse/matrix.ts";
import { matrixShapes, type Database, type DatabaseHeader } from "./database.ts";
import { endsAt } from "./delays.ts";
import { evaluatorOf, interpolatedMatrices, stateSpaceAt } from "./evaluator.ts";
import type { Matrices } from "./explicit-form.ts";

/** A state-space model, or a complex one. */
export type Responding = StateSpace | FullModel;

/** By name, each with its imaginary part if the model is complex. */
export function sparseMatrices(header: DatabaseHeader, matrices: Matrices): Record<string, ComplexSparse> {
  const shapes = matrixShapes(header);
  const part = (key: string): Sparse =>
    matrices[key]?.some((value) => value !== 0) ? fromDense(...shapes[key], matrices[key]) : zeros(...shapes[key]);
  return Object.fromEntries(
    MATRIX_NAMES[header.form].map((name) => [
      name,
      header.complex ? { ...part(name), imaginary: part(`i${name}`) } : part(name),
    ]),
  );
}

export function complexModelIn(header: DatabaseHeader, matrices: Matrices, point: readonly number[] = []): FullModel {
  const ends = { form: header.form, ...endsAt(header, header.parameters, point) };
  return complexModelOf(ends, sparseMatrices(header, matrices), header.complex?.hertz);
}

/** The function gives undefined where the model is singular. */
export function respondingModels(
  database: Database,
  file?: string,
): (point: readonly number[]) => Responding | undefined {
  if (!database.header.complex) {
    const evaluator = evaluatorOf(database, file);
    return (point) => stateSpaceAt(evaluator, point);
  }
  const { matrices, moveTo } = interpolatedMatrices(database, file);
  return (point) => {
    moveTo(Float64Array.from(point));
    return complexModelIn(database.header, matrices, point);
  };
}
