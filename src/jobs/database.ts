import fs from "node:fs";
import path from "node:path";
import { Matrix } from "ml-matrix";
import { decodeDatabase, MAX_DATABASE_BYTES } from "../../rom-db/database/database.ts";
import { writtenModel } from "../../rom-db/database/written-model.ts";
import { JobError } from "../core/base/errors.ts";
import { readBytes } from "../core/base/files.ts";
import { withOwnFiles } from "../core/base/job-files.ts";
import { writeAtomically } from "../core/base/write-file.ts";
import type { ModelSignals } from "../core/contracts/signals.ts";
import { denseArrayOf, type DenseArray } from "../core/formats/dense-array.ts";
import type { ComplexSparse } from "../core/sparse/matrix.ts";
import { parsePoint, textsOf } from "./assignments.ts";
import { databaseFiles, givenFile } from "./given.ts";
import { describeDatabase } from "./inspect-model.ts";
import { reportOf, requireKnown, type Findings, type Report } from "./job.ts";
import { claimOutput } from "./outputs.ts";

/**
 * A database of reduced models. It has all the fields that `romloop inspect --json` prints, and may stand for the
 * `model` of an experiment.
 * @example
 * const database: Database = await openDatabase("crane.romdb");
 * const { M, K } = database.at({ payload: 0.47 });
 */
export interface Database extends ModelSignals, Report {
  readonly form: string;
  /** It has a frequency response, and no time domain. */
  readonly complex?: true;
  readonly order: number;
  readonly states: number;
  /** Hz, between which it was measured. */
  readonly band: readonly number[];
  /** The largest that the build found, relative to each response's peak. */
  readonly error?: number;
  /** Why its build failed. No job takes such a database, unless it is saved and opened again. */
  readonly failure?: string;
  /**
   * The matrices that `romloop eval --out` writes: M, D, K, B, C, or E, A, B, C, D. Those of a complex model are each
   * `{ re, im }`, which is what `Value` is for. With `firstOrder` they are A, B, C and D.
   * @throws InputError unless every parameter has a value within its range
   */
  at<Value = Matrix>(
    point?: Readonly<Record<string, number>>,
    options?: { readonly firstOrder?: boolean },
  ): Record<string, Value>;
  /** Writes it as a `.romdb` file. */
  save(file: string): Promise<void>;
}

export function denseMatrices<Value = Matrix>(
  matrices: Record<string, ComplexSparse | DenseArray>,
): Record<string, Value> {
  return Object.fromEntries(
    Object.entries(matrices).map(([name, X]) => {
      const { shape, re, im } = denseArrayOf(X);
      const dense = (entries: Float64Array): Matrix => Matrix.from1DArray(shape[1], shape[0], entries).transpose();
      return [name, im ? { re: dense(re), im: dense(im) } : dense(re)];
    }),
  ) as Record<string, Value>;
}

/** @param file - where it is stored, with its verdict beside it */
export function databaseOf(bytes: Uint8Array, findings: Findings<object>, file?: string): Database {
  const decoded = decodeDatabase(bytes);
  const { name, parameters } = decoded.header;
  const stored = file === undefined ? undefined : path.resolve(file);
  const methods: Pick<Database, "at" | "save"> = {
    at(point, options = {}) {
      requireKnown(options, ["firstOrder"]);
      return denseMatrices(writtenModel(decoded, parsePoint(textsOf(point), parameters, name), options.firstOrder));
    },
    save: withOwnFiles(async (out) => {
      await claimOutput("The file", out, "romdb");
      await writeAtomically(out, bytes);
    }),
  };
  const database = reportOf(findings, methods) as Database;
  databaseFiles.set(database, () => {
    if (database.failure !== undefined) throw new JobError(`The build of ${name} has failed: ${database.failure}`);
    const isFile = stored !== undefined && fs.statSync(stored, { throwIfNoEntry: false })?.isFile();
    return isFile && fs.readFileSync(stored).equals(bytes) ? stored : givenFile("database", bytes);
  });
  return database;
}

/**
 * Reads a `.romdb` file.
 * @throws InputError if it is none, or is damaged
 * @example
 * const { A, B } = (await openDatabase("heater.romdb")).at({ flow: 1.2 });
 */
export async function openDatabase(file: string): Promise<Database> {
  const bytes = readBytes(file, MAX_DATABASE_BYTES);
  return databaseOf(bytes, describeDatabase(decodeDatabase(bytes, file)), file);
}
