import fs from "node:fs";
import { decodeDatabase } from "../../rom-db/database/database.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { readIfDatabase } from "../../rom-db/source/database-file.ts";
import { holdsMatrices } from "../../rom-db/source/read-model.ts";
import { InputError } from "../core/base/errors.ts";
import { isLog } from "../core/formats/file-start.ts";
import type { StoredMatrix } from "../core/formats/matrices/format.ts";
import { readMatrixFile } from "../core/formats/matrix-file.ts";
import { length } from "../core/linalg/basis.ts";
import { combine, isSymmetric } from "../core/sparse/matrix.ts";
import { describeFmu } from "./describe-fmu.ts";
import { describeLog } from "./describe-log.ts";
import { describeDatabase, describeModel, table, type Description } from "./inspect-model.ts";

/** Describes a model file, a matrix file, a database or a log, which it tells apart by their content; or an FMU. */
export async function inspect(file: string): Promise<Description> {
  if (isLog(file)) return describeLog(file);
  if (/\.fmu$/i.test(file)) return describeFmu(file);
  if (fs.statSync(file).isDirectory()) return describeModel(loadModelFile(file));
  if (holdsMatrices(file)) return describeMatrixFile(file);
  const bytes = readIfDatabase(file);
  return bytes ? describeDatabase(decodeDatabase(bytes, file)) : describeModel(loadModelFile(file));
}

function describeMatrixFile(file: string): Description {
  const {
    format: { name: format },
    matrices,
  } = readMatrixFile(file);
  const described = matrices.map((stored) => describeMatrix(stored, matrices.length === 1));
  return {
    data: { kind: "matrices", format, matrices: described.map(({ data }) => data) },
    text: `${format}\n${table(described.map(({ text }, k) => [matrices[k].name, text])) || "  no variables"}`,
  };
}

/** A variable that is no matrix is an error if it is `alone` in its file, and otherwise just listed. */
function describeMatrix({ name, read }: StoredMatrix, alone: boolean): Description {
  try {
    const matrix = read();
    const { rows, columns, imaginary } = matrix;
    const parts = imaginary ? [matrix, imaginary] : [matrix];
    const nonzeros = combine(parts, [1, 1].slice(0, parts.length)).values.length;
    const symmetric = rows === columns && parts.every(isSymmetric);
    const norm = Math.hypot(...parts.map(({ values }) => length(values)));
    return {
      data: { name, rows, columns, nonzeros, complex: imaginary && true, symmetric, norm },
      text: `${rows} × ${columns}, ${nonzeros} nonzeros${imaginary ? ", complex" : ""}${symmetric ? ", symmetric" : ""}, norm ${norm.toPrecision(6)}`,
    };
  } catch (error) {
    if (alone || !(error instanceof InputError)) throw error;
    return { data: { name, error: error.message }, text: error.message };
  }
}
