// NAME.basis.mat, beside NAME.romdb: V1, W1, V2, … for the samples, where a W that equals its V is left out.
import fs from "node:fs";
import { InputError } from "../src/core/base/errors.ts";
import { hashOf } from "../src/core/base/hash.ts";
import { replaceFile } from "../src/core/base/write-file.ts";
import { denseArrayOf, entriesInTurn, type DenseArray } from "../src/core/formats/dense-array.ts";
import { matBytes, matVariable } from "../src/core/formats/mat-writer.ts";
import { dofKey, splitDofKey } from "../src/core/formats/matrices/dofs.ts";
import { MAX_BINARY_BYTES } from "../src/core/formats/matrices/stored-file.ts";
import { readMatrixFile } from "../src/core/formats/matrix-file.ts";
import type { DatabaseBases, Side } from "./database/bases.ts";
import { decodeDatabase, piecesOf, sampleCount, type Database } from "./database/database.ts";
import { pointsOf } from "./database/parameters.ts";

export function basisFileOf(database: string): string {
  return `${database.replace(/\.romdb$/i, "")}.basis.mat`;
}

/** The variables that say which row of a basis is which. */
export function rowVariables(dofs: Float64Array | undefined): Record<string, DenseArray> {
  if (!dofs) return {};
  const column = (part: "node" | "direction"): DenseArray => ({
    shape: [dofs.length, 1],
    re: dofs.map((key) => splitDofKey(key)[part]),
  });
  return { node: column("node"), direction: column("direction") };
}

/** Reads a file's variables by name. One that is not there is undefined. */
export function variablesIn(file: string): (name: string) => DenseArray | undefined {
  const stored = new Map(readMatrixFile(file).matrices.map((matrix) => [matrix.name, matrix]));
  return (name) => {
    const matrix = stored.get(name)?.read();
    return matrix && denseArrayOf(matrix);
  };
}

/** The inverse of `rowVariables`. */
export function dofsIn(variable: ReturnType<typeof variablesIn>): Float64Array | undefined {
  const [nodes, directions] = [variable("node"), variable("direction")];
  return directions && nodes?.re.map((node, k) => dofKey(node, directions.re[k]));
}

const digestOf = (database: Uint8Array): Buffer => Buffer.from(hashOf(database), "hex");

/** Holds one sample's bases at a time. */
export async function writeBasisFile(file: string, database: Uint8Array, bases: DatabaseBases): Promise<void> {
  const points = piecesOf(decodeDatabase(database)).flatMap(({ header }) => pointsOf(header));
  const axes = points[0].map((_, k) => points.map((point) => point[k]));
  await replaceFile(file, async (handle) => {
    await handle.writeFile(
      matBytes({
        database_sha256: entriesInTurn([digestOf(database)], [1, 32]),
        ...rowVariables(bases.dofs),
        ...(bases.count > 1 && { at: entriesInTurn(axes, [points.length, axes.length]) }),
      }),
    );
    for (let k = 0; k < bases.count; k++) {
      const { V, W } = bases.at(k);
      const pieces = [...matVariable(`V${k + 1}`, V), ...(W === V ? [] : matVariable(`W${k + 1}`, W))];
      const size = bases.count * pieces.reduce((sum, { length }) => sum + length, 0);
      if (size > 0.95 * MAX_BINARY_BYTES) {
        throw new InputError(
          `The bases of ${bases.count} samples take ${(size / 1e9).toFixed(1)} GB, and a file holds under ${MAX_BINARY_BYTES / 1e9}. ` +
            "Build without --basis, and give the model file to eval or field.",
          { file },
        );
      }
      for (const piece of pieces) await handle.writeFile(piece);
    }
  });
}

/** @throws InputError unless the database in `file` has its own bases beside it */
export function readBasisFile(file: string, bytes: Uint8Array, database: Database): DatabaseBases {
  const beside = basisFileOf(file);
  const cure = 'Run "romloop build" with --basis, or give the model file.';
  if (!fs.existsSync(beside)) throw new InputError(`It has no ${beside} beside it. ${cure}`, { file });
  const variable = variablesIn(beside);
  if (String(variable("database_sha256")?.re) !== String([...digestOf(bytes)]))
    throw new InputError(`These are the bases of another build than ${file}. ${cure}`, { file: beside });
  const read = new Map<number, Record<Side, DenseArray>>();
  const at = (sample: number): Record<Side, DenseArray> => {
    const V = variable(`V${sample + 1}`);
    const W = variable(`W${sample + 1}`) ?? V;
    const fits = (X?: DenseArray): X is DenseArray => X?.shape[1] === database.header.order;
    if (fits(V) && fits(W)) return { V, W };
    throw new InputError(`The basis of sample ${sample + 1} is missing or damaged. ${cure}`, { file: beside });
  };
  return {
    count: variable("at") ? piecesOf(database).reduce((sum, { header }) => sum + sampleCount(header), 0) : 1,
    at: (sample) => read.get(sample) ?? (read.set(sample, at(sample)).get(sample) as Record<Side, DenseArray>),
    dofs: dofsIn(variable),
  };
}
