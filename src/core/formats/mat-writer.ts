import type { FileHandle } from "node:fs/promises";
import os from "node:os";
import { InputError } from "../base/errors.ts";
import { replaceFile, writeAtomically } from "../base/write-file.ts";
import { combine, type ComplexSparse } from "../sparse/matrix.ts";
import { denseArrayOf, type Variable } from "./dense-array.ts";
import {
  BYTE_ORDER_AT,
  CLASS,
  COMPLEX_FLAG,
  HEADER_BYTES,
  padded,
  TAG_BYTES,
  TYPE,
  VERSION_5,
  VERSION_AT,
} from "./mat-layout.ts";

const MAX_NAME_LENGTH = 63;
const MAX_VARIABLE_BYTES = 2 ** 31 - 1024;
const BUFFERED_BYTES = 4 << 20;

function fileHeader(): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write("MATLAB 5.0 MAT-file, written by romloop".padEnd(116), "latin1");
  header.writeUInt16LE(VERSION_5, VERSION_AT);
  header.write("IM", BYTE_ORDER_AT, "latin1");
  return header;
}

function tagOf(type: number, bytes: number): Buffer {
  const tag = Buffer.alloc(TAG_BYTES);
  tag.writeUInt32LE(type);
  tag.writeUInt32LE(bytes, 4);
  return tag;
}

/** A variable's class, size and name, before elements of so many bytes. */
function variableHead(name: string, shape: readonly number[], flags: readonly [number, number], bytes: number): Buffer {
  const sizes = [TYPE.int32, 4 * shape.length, ...shape, ...(shape.length % 2 ? [0] : [])];
  const words = [TYPE.matrix, 0, TYPE.uint32, 8, ...flags, ...sizes, TYPE.int8, name.length];
  const head = Buffer.alloc(4 * words.length + padded(name.length));
  words[1] = head.length - TAG_BYTES + bytes;
  words.forEach((word, k) => head.writeUInt32LE(word, 4 * k));
  head.write(name, 4 * words.length, "latin1");
  return head;
}

function elementOf(numbers: Float64Array | Int32Array): Buffer[] {
  const { buffer, byteOffset, byteLength } = numbers;
  const [isDouble, data] = [numbers instanceof Float64Array, Buffer.from(buffer, byteOffset, byteLength)];
  const little = os.endianness() === "LE" ? data : Buffer.from(data)[isDouble ? "swap64" : "swap32"]();
  return [
    tagOf(isDouble ? TYPE.double : TYPE.int32, byteLength),
    little,
    Buffer.alloc(padded(byteLength) - byteLength),
  ];
}

/** The rows, the columns' starts, and each part's values. The parts of a complex matrix have to share one pattern. */
function compressed(X: ComplexSparse): (Float64Array | Int32Array)[] {
  if (!X.imaginary) return [X.indices, X.starts, X.values];
  const parts = [X, X.imaginary];
  const { indices, starts } = combine(parts, [1, 1]);
  const placeOfRow = new Int32Array(X.rows);
  const values = parts.map(() => new Float64Array(indices.length));
  for (let j = 0; j < X.columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) placeOfRow[indices[k]] = k;
    parts.forEach((part, which) => {
      for (let k = part.starts[j]; k < part.starts[j + 1]; k++)
        if (part.values[k] !== 0) values[which][placeOfRow[part.indices[k]]] = part.values[k];
    });
  }
  return [indices, starts, ...values];
}

/** @param sparse - for our own reader only: the rows of a column are not sorted, as MATLAB needs them */
export function matVariable(name: string, variable: Variable, sparse = false): Buffer[] {
  const whole = (shape: readonly number[], flags: readonly [number, number], elements: Buffer[]): Buffer[] => [
    variableHead(
      name,
      shape,
      flags,
      elements.reduce((sum, { length }) => sum + length, 0),
    ),
    ...elements,
  ];
  if ("fields" in variable) {
    const fields = Object.entries(variable.fields);
    // The names' length is an element of the small form, whose tag and data share eight bytes.
    const width = tagOf((4 << 16) | TYPE.int32, MAX_NAME_LENGTH + 1);
    const names = Buffer.from(fields.map(([field]) => field.padEnd(MAX_NAME_LENGTH + 1, "\0")).join(""), "latin1");
    const contents = fields.flatMap(([, array]) => matVariable("", array));
    return whole([1, 1], [CLASS.struct, 0], [width, tagOf(TYPE.int8, names.length), names, ...contents]);
  }
  if (sparse && !("shape" in variable)) {
    const arrays = compressed(variable);
    const flags = CLASS.sparse | (variable.imaginary ? COMPLEX_FLAG : 0);
    return whole([variable.rows, variable.columns], [flags, arrays[0].length], arrays.flatMap(elementOf));
  }
  const { shape, re, im } = denseArrayOf(variable);
  if (re.byteLength * (im ? 2 : 1) > MAX_VARIABLE_BYTES)
    throw new InputError(
      `${name} takes over 2 GB, which is more than a MAT version 5 variable holds. Lower the order.`,
    );
  return whole(shape, [CLASS.double | (im ? COMPLEX_FLAG : 0), 0], (im ? [re, im] : [re]).flatMap(elementOf));
}

export function matBytes(variables: Readonly<Record<string, Variable>>, sparse = false): Buffer {
  const pieces = Object.entries(variables).flatMap(([name, variable]) => matVariable(name, variable, sparse));
  return Buffer.concat([fileHeader(), ...pieces]);
}

/** Names that MATLAB can load: "angle.estimate" becomes "angle_estimate". A name that is valid already is kept. */
export function matVariableNames(names: readonly string[]): string[] {
  const valid = (name: string): string =>
    name
      .replace(/\W/g, "_")
      .replace(/^(?![A-Za-z])/, "x")
      .slice(0, MAX_NAME_LENGTH);
  const reserved = new Set(names.filter((name) => valid(name) === name));
  const given = new Set<string>();
  return names.map((name) => {
    let chosen = valid(name);
    for (let k = 2; given.has(chosen) || (chosen !== name && reserved.has(chosen)); k++) {
      chosen = `${valid(name).slice(0, MAX_NAME_LENGTH - 6)}_${k}`;
    }
    given.add(chosen);
    return chosen;
  });
}

/** Writes small matrices as dense variables. */
export async function writeMatFile(file: string, variables: Readonly<Record<string, Variable>>): Promise<void> {
  await writeAtomically(file, matBytes(variables));
}

/** Writes a table as one column vector per name, in constant memory. `rows` may hand over the same array each time. */
export async function writeMatColumns(
  file: string,
  names: readonly string[],
  rowCount: number,
  rows: AsyncIterable<Float64Array>,
): Promise<void> {
  if (8 * rowCount > MAX_VARIABLE_BYTES) {
    throw new InputError(`${rowCount} rows are more than a MAT version 5 variable holds. Write CSV instead.`, { file });
  }
  await replaceFile(file, async (handle) => {
    await writeAt(handle, fileHeader(), 0);
    const dataAt: number[] = [];
    let position = HEADER_BYTES;
    for (const name of matVariableNames(names)) {
      const head = Buffer.concat([
        variableHead(name, [rowCount, 1], [CLASS.double, 0], TAG_BYTES + 8 * rowCount),
        tagOf(TYPE.double, 8 * rowCount),
      ]);
      await writeAt(handle, head, position);
      dataAt.push(position + head.length);
      position += head.length + 8 * rowCount;
    }
    const batch = Math.ceil(BUFFERED_BYTES / (8 * Math.max(1, names.length)));
    const buffers = names.map(() => Buffer.alloc(8 * batch));
    let [written, held] = [0, 0];
    const flush = async (): Promise<void> => {
      for (const [k, buffer] of buffers.entries()) {
        await writeAt(handle, buffer.subarray(0, 8 * held), dataAt[k] + 8 * written);
      }
      [written, held] = [written + held, 0];
    };
    for await (const row of rows) {
      for (let k = 0; k < buffers.length; k++) buffers[k].writeDoubleLE(row[k], 8 * held);
      if (++held === batch) await flush();
    }
    await flush();
    if (written !== rowCount) throw new Error(`Expected ${rowCount} rows for ${file}, but got ${written}.`);
  });
}

async function writeAt(handle: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length;) {
    done += (await handle.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}
