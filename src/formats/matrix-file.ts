import { InputError, type Place } from "../base/errors.ts";
import { readBytes } from "../base/files.ts";
import { mat5 } from "./mat-reader.ts";
import { MAX_MATRIX_FILE_BYTES, type MatrixFormat, type StoredMatrix } from "./matrix-format.ts";
import { matrixMarket } from "./matrix-market.ts";

const FORMATS: readonly MatrixFormat[] = [mat5, matrixMarket];

export interface MatrixFile {
  readonly format: string;
  readonly bytes: Buffer;
  readonly matrices: readonly StoredMatrix[];
}

/** The format that a file's first bytes show, whatever the file is called. */
export function matrixFormatOf(bytes: Buffer): MatrixFormat | undefined {
  return FORMATS.find((format) => format.recognises(bytes));
}

export function readMatrixFile(file: string, namedAt?: Place): MatrixFile {
  const bytes = readBytes(file, MAX_MATRIX_FILE_BYTES, namedAt);
  const format = matrixFormatOf(bytes);
  if (format) return { format: format.name, bytes, matrices: format.list(bytes, file) };
  throw new InputError(
    `${file} is ${bytes.length === 0 ? "empty" : "not a matrix file that romloop reads"}. ` +
      'Save it as Matrix Market (its first line is "%%MatrixMarket matrix …") or as MAT version 5 (save -v7).',
    namedAt,
  );
}
