// What a program hands over in memory is written to the cache, under the hash of its content. So there is one way to
// read a model or an experiment, and threads, the emulator and a cluster's jobs all find it.
import fs from "node:fs";
import path from "node:path";
import { InputError, type KeyPath } from "../core/base/errors.ts";
import { fileError } from "../core/base/files.ts";
import { hashOf } from "../core/base/hash.ts";
import { YamlFile } from "../core/base/yaml-file.ts";
import { csvNumber, csvText } from "../core/formats/csv-writer.ts";
import { matBytes } from "../core/formats/mat-writer.ts";
import { BadMatrix, looksLikeMatrix, matrixFrom } from "../core/formats/matrices/in-memory.ts";
import { Cache, uniqueName } from "../core/tasks/cache.ts";

/**
 * The path of a model file, or its content. A `MatrixInput` may stand wherever the file names a matrix file, or has
 * `values`, and a sample may have `matrices` in place of its `file`. Paths in it are relative to the working folder.
 * @example
 * const model: ModelInput = { matrices: { M: [[2]], D: [[0.5]], K: [[40]], B: [[1]], C: [[1]] }, band: [0.1, 10] };
 */
export type ModelInput = string | object;

/**
 * The path of an experiment file, or its content, in which `model` is a `ModelInput` or a `Database`.
 * @example
 * const experiment: ExperimentInput = { model: await build("model.yaml"), rate: 200, duration: 5 };
 */
export type ExperimentInput = string | object;

/**
 * Measurements: the path of a table or a log, columns by name, or a result of `simulate` or `readLog`.
 * @example
 * const data: DataInput = { time: [0, 0.1, 0.2], force: [1, 1, 1], position: [0, 0.002, 0.009] };
 */
export type DataInput = string | Columns | { readonly signals: Columns };
type Columns = Readonly<Record<string, ArrayLike<number>>>;

const MOST_DEPTH = 64;
const FOLDER = "given";
const GIVEN_PATH = new RegExp(`${FOLDER}[/\\\\][\\da-f]{64}[/\\\\]([\\w-]+)[\\w.]*(?::\\d+){0,2}`);

/** Each `Database`, with the way to a file that holds it. */
export const databaseFiles = new WeakMap<object, () => string>();
let root: string | undefined;

/** In a message, `<model>` says more than the place of our copy. */
export function withoutGivenPaths(text: string): string {
  if (root === undefined) return text;
  const start = (root + path.sep).replace(/[^\w/]/g, "\\$&");
  return text.replace(new RegExp(start + GIVEN_PATH.source, "g"), "<$1>");
}

/** @returns the folder that holds these files */
function keep(files: Record<string, string | Uint8Array>): string {
  root = new Cache().folder;
  const contents = Object.entries(files);
  const folder = path.join(root, FOLDER, hashOf(JSON.stringify(contents.map(([name, one]) => [name, hashOf(one)]))));
  try {
    fs.mkdirSync(folder, { recursive: true });
    for (const [name, content] of contents) {
      const file = path.join(folder, name);
      if (fs.existsSync(file) && hashOf(fs.readFileSync(file)) === hashOf(content)) continue;
      const temporary = path.join(folder, `.${uniqueName()}`);
      fs.writeFileSync(temporary, content);
      fs.renameSync(temporary, file);
    }
  } catch (error) {
    throw fileError("write", folder, error);
  }
  return folder;
}

export function givenFile(name: string, content: string | Uint8Array): string {
  return path.join(keep({ [name]: content }), name);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === "[object Object]";
}

function refusal(what: string, keys: KeyPath, cause: string): InputError {
  return new InputError(`${keys.length > 0 ? `${keys.join(".")}: ` : ""}${cause}`, { file: `<${what}>` });
}

/** @param replace - gives what stands in the file for a value that a file cannot hold */
function yamlFileOf(what: string, given: unknown, replace: (value: unknown, keys: KeyPath) => unknown): string {
  if (typeof given === "string") return given;
  if (!isRecord(given)) throw refusal(what, [], "Give the path of a file, or its content as an object.");
  const plain = (original: unknown, keys: KeyPath): unknown => {
    if (keys.length > MOST_DEPTH) throw refusal(what, keys.slice(0, 3), "This contains itself. Give plain data.");
    const value = replace(original, keys) ?? original;
    if (value === null || ["undefined", "string", "number", "boolean"].includes(typeof value)) return value;
    if (Array.isArray(value) || ArrayBuffer.isView(value))
      return Array.from(value as unknown[], (item, k) => plain(item, [...keys, k]));
    if (isRecord(value) && "to2DArray" in value) return (value as { to2DArray(): unknown }).to2DArray();
    if (isRecord(value))
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, plain(item, [...keys, key])]));
    throw refusal(what, keys, "A file could not hold this. Give plain data, and code as the path of its file.");
  };
  return givenFile(`${what}.yaml`, YamlFile.textOf(plain(given, []), process.cwd()));
}

function matrixBytes(name: string, matrix: unknown, keys: KeyPath): Buffer {
  try {
    return matBytes({ [name]: matrixFrom(matrix) }, true);
  } catch (error) {
    throw error instanceof BadMatrix ? refusal("model", keys, `Found a ${name} ${error.message}.`) : error;
  }
}

/** The file of a `ModelInput` or a `Database`. */
export function modelFileOf(model: ModelInput): string {
  const ofDatabase = databaseFiles.get(model as object);
  if (ofDatabase) return ofDatabase();
  return yamlFileOf("model", model, (value, keys) => {
    if (keys[0] === "samples" && keys.length === 2 && isRecord(value) && isRecord(value.matrices)) {
      const { matrices, ...sample } = value;
      const files = Object.entries(matrices).map(([name, matrix]) => {
        const where = [...keys, "matrices", name];
        if (!/^([MDKEABCF]|Cv)$/.test(name)) throw refusal("model", where, "Give M, D, K, B, C, or E, A, B, C, D.");
        return [`${name}.mat`, matrixBytes(name, matrix, where)];
      });
      return { file: keep(Object.fromEntries(files)), ...sample };
    }
    const [name, ...below] = keys.slice(keys[0] === "matrices" ? 1 : keys[0] === "parts" ? 2 : Infinity);
    if (!/^([MDKEABCF]|Cv)$/.test(String(name)) || below.length > 1) return undefined;
    const fileOf = (matrix: unknown): string => givenFile(`${name}.mat`, matrixBytes(String(name), matrix, keys));
    if (looksLikeMatrix(value)) return fileOf(value);
    if (!isRecord(value) || !("values" in value)) return undefined;
    const { values, ...term } = value;
    return { file: fileOf(values), ...term };
  });
}

export function experimentFileOf(experiment: ExperimentInput): string {
  return yamlFileOf("experiment", experiment, (value, keys) =>
    keys.length === 1 && keys[0] === "model" && isRecord(value) ? modelFileOf(value) : undefined,
  );
}

export function dataFileOf(data: DataInput): string {
  if (typeof data === "string") return data;
  const given = isRecord(data) ? Object.entries((isRecord(data.signals) ? data.signals : data) as Columns) : [];
  if (given.length === 0) throw refusal("data", [], "Give the path of a file, or columns of numbers by name.");
  const [[firstName, first]] = given;
  const columns = given.map(([name, column]) => {
    const cells = typeof column?.length === "number" ? Array.from(column) : undefined;
    if (!cells?.every((cell) => typeof cell === "number")) throw refusal("data", [name], "Give a list of numbers.");
    if (cells.length === first.length) return cells;
    throw refusal("data", [name], `It has ${cells.length} values, and ${firstName} has ${first.length}. Give as many.`);
  });
  const rows = columns[0].map((_, k) => columns.map((cells) => (Number.isNaN(cells[k]) ? "" : csvNumber(cells[k]))));
  const header = given.map(([name]) => csvText(name));
  return givenFile("data.csv", [header, ...rows].map((cells) => `${cells.join(",")}\n`).join(""));
}
