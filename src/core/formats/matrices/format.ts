import { InputError, type Place } from "../../base/errors.ts";
import type { ComplexSparse, Sparse } from "../../sparse/matrix.ts";
import type { StoredFile } from "./stored-file.ts";

/** The most rows or columns that a file may claim, so that a header cannot cause a huge allocation. */
export const MAX_DIMENSION = 2_000_000;
/** Deflate packs at most about this many bytes into one, so a file cannot honestly claim more for each of its own. */
export const MOST_PACKING = 1100;
export const MAX_STRUCT_DEPTH = 4;

/** Where a solver names its rows by node and direction, a matrix brings those names along: see `dofKey`. */
export interface LabelledMatrix extends ComplexSparse {
  readonly rowDofs?: Float64Array;
  readonly columnDofs?: Float64Array;
}

/** One variable of a file. It is decoded only when asked for, so that unusable neighbours do no harm. */
export interface StoredMatrix {
  /** Empty for a format's one nameless matrix; `outer.inner` for a struct's field. */
  readonly name: string;
  /** @throws InputError if it is no matrix */
  read(): LabelledMatrix;
}

export interface MatrixFormat {
  readonly name: string;
  /** What a user is told to export, where that is not `name`. Formats may share it. */
  readonly family?: string;
  /** The extension of the file beside it that names its rows. */
  readonly dofsExtension?: string;
  /** Looks only at the file's head. */
  recognises(file: StoredFile): boolean;
  list(file: StoredFile): StoredMatrix[];
}

/** Makes an error about one variable from the rest of a sentence. */
export type Refuse = (cause: string) => InputError;

export function refuser(name: string, place: Place): Refuse {
  return (cause) => new InputError(`${name ? `The variable ${name}` : "The matrix"} ${cause}`, place);
}

/** 0 for the real part of a matrix, and 1 for the imaginary one. */
export type Part = 0 | 1;

/** Reads a matrix's real part, and then its imaginary part if it has one. */
export function byParts<Real extends Sparse>(complex: boolean, read: (part: Part) => Real): Real & ComplexSparse {
  return complex ? { ...read(0), imaginary: read(1) } : read(0);
}

export function isNoMatrix(what: string): string {
  return `is ${what}, not a matrix. Save each matrix as a variable or a struct's field of its own.`;
}
