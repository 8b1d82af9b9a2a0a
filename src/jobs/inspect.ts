import fs from "node:fs";
import path from "node:path";
import { decodeDatabase } from "../../rom-db/database.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { readIfDatabase } from "../../rom-db/open-model.ts";
import { InputError } from "../base/errors.ts";
import { fileError } from "../base/files.ts";
import { matrixFormatOf, readMatrixFile } from "../formats/matrix-file.ts";
import type { StoredMatrix } from "../formats/matrix-format.ts";
import { isSymmetric } from "../sparse/matrix.ts";
import { describeDatabase, describeModel, table, type Description } from "./inspect-model.ts";

const LOG_MAGIC = "\x89MCAP";
const START_BYTES = 256;

/** Describes a model file, a matrix file, a database or a log, which it tells apart by their content. */
export async function inspect(file: string): Promise<Description> {
  const start = startOf(file);
  const extension = path.extname(file).toLowerCase();
  if (start.toString("latin1").startsWith(LOG_MAGIC) || extension === ".mcap") {
    throw new InputError("This is a log. Use romloop export.", { file });
  }
  if (matrixFormatOf(start) || [".mat", ".mtx"].includes(extension)) return describeMatrixFile(file);
  const bytes = readIfDatabase(file);
  return bytes ? describeDatabase(decodeDatabase(bytes, file)) : describeModel(loadModelFile(file));
}

/** The first bytes of a regular file; none for anything else, which the reader that follows will refuse. */
export function startOf(file: string): Buffer {
  try {
    const start = Buffer.alloc(START_BYTES);
    if (!fs.statSync(file).isFile()) return start.subarray(0, 0);
    const descriptor = fs.openSync(file, "r");
    try {
      return start.subarray(0, fs.readSync(descriptor, start));
    } finally {
      fs.closeSync(descriptor);
    }
  } catch (error) {
    throw fileError("read", file, error);
  }
}

function describeMatrixFile(file: string): Description {
  const { format, matrices } = readMatrixFile(file);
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
    const { rows, columns, values } = matrix;
    const symmetric = rows === columns && isSymmetric(matrix);
    const norm = Math.sqrt(values.reduce((sum, value) => sum + value * value, 0));
    return {
      data: { name, rows, columns, nonzeros: values.length, symmetric, norm },
      text: `${rows} × ${columns}, ${values.length} nonzeros${symmetric ? ", symmetric" : ""}, norm ${norm.toPrecision(6)}`,
    };
  } catch (error) {
    if (alone || !(error instanceof InputError)) throw error;
    return { data: { name, error: error.message }, text: error.message };
  }
}
