// What `reduce` and `eval` write of one model.
import { rowVariables } from "../../rom-db/basis-file.ts";
import { basesAt, writtenBases, type DatabaseBases } from "../../rom-db/database/bases.ts";
import type { Database } from "../../rom-db/database/database.ts";
import { isWrittenSolved, writtenModel } from "../../rom-db/database/written-model.ts";
import { writeAtomically } from "../core/base/write-file.ts";
import type { DenseArray, Variable } from "../core/formats/dense-array.ts";
import { writeMatFile } from "../core/formats/mat-writer.ts";
import type { ComplexSparse } from "../core/sparse/matrix.ts";
import { extensionOf } from "./outputs.ts";

export function arrayFormatOf(file: string = ""): "mat" | "npz" {
  return extensionOf(file) === "npz" ? "npz" : "mat";
}

/** As a MAT file, or as a NumPy archive if the name says so. */
export async function writeArrays(file: string, variables: Readonly<Record<string, Variable>>): Promise<void> {
  if (arrayFormatOf(file) === "mat") return writeMatFile(file, variables);
  await writeAtomically(file, (await import("../core/formats/npz-writer.ts")).npzBytes(variables));
}

export function modelVariables(
  database: Database,
  point: readonly number[],
  firstOrder = false,
  bases?: DatabaseBases,
): Record<string, ComplexSparse | DenseArray> {
  const matrices = writtenModel(database, point, firstOrder);
  if (!bases) return matrices;
  const form = { states: matrices.B.rows, solved: isWrittenSolved(database.header, firstOrder) };
  return {
    ...matrices,
    ...writtenBases(database, point, basesAt(database, bases, point), form),
    ...rowVariables(bases.dofs),
  };
}
