import type { Sparse } from "../sparse/matrix.ts";

/** The most rows or columns that a file may claim, so that a header cannot cause a huge allocation. */
export const MAX_DIMENSION = 2_000_000;
export const MAX_MATRIX_FILE_BYTES = 500_000_000;

/** One variable of a file. It is decoded only when asked for, so that unusable neighbours do no harm. */
export interface StoredMatrix {
  /** Empty in a format that holds one nameless matrix. */
  readonly name: string;
  /** @throws InputError if it is no real matrix */
  read(): Sparse;
}

export interface MatrixFormat {
  readonly name: string;
  recognises(bytes: Buffer): boolean;
  /** `file` is for messages. */
  list(bytes: Buffer, file: string): StoredMatrix[];
}
