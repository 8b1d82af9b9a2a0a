// Written from the format's description, because the only reader on the registry is under the GPL.
import { constants, inflateSync } from "node:zlib";
import { InputError } from "../base/errors.ts";
import { SparseBuilder, type Sparse } from "../sparse/matrix.ts";
import { BYTE_ORDER_AT, CLASS, HEADER_BYTES, padded, TAG_BYTES, TYPE, VERSION_5, VERSION_AT } from "./mat-layout.ts";
import { MAX_DIMENSION, MAX_MATRIX_FILE_BYTES, type MatrixFormat, type StoredMatrix } from "./matrix-format.ts";

const COMPLEX_FLAG = 0x0800;
const LOGICAL_FLAG = 0x0200;
const UINT8 = 2;
const OPAQUE_CLASS = 17;
/** Enough compressed bytes to hold a variable's name, so that listing does not unpack whole variables. */
const PEEK_BYTES = 1024;
const OTHER_CLASSES: Record<number, string> = { 1: "a cell array", 2: "a struct", 4: "text" };

type Getter = (view: DataView, at: number, little: boolean) => number;
const NUMBER_TYPES: Record<number, [bytes: number, get: Getter] | undefined> = {
  1: [1, (view, at) => view.getInt8(at)],
  2: [1, (view, at) => view.getUint8(at)],
  3: [2, (view, at, little) => view.getInt16(at, little)],
  4: [2, (view, at, little) => view.getUint16(at, little)],
  5: [4, (view, at, little) => view.getInt32(at, little)],
  6: [4, (view, at, little) => view.getUint32(at, little)],
  7: [4, (view, at, little) => view.getFloat32(at, little)],
  9: [8, (view, at, little) => view.getFloat64(at, little)],
  12: [8, (view, at, little) => Number(view.getBigInt64(at, little))],
  13: [8, (view, at, little) => Number(view.getBigUint64(at, little))],
};

interface Element {
  type: number;
  data: Buffer;
}

/** Reads tagged elements one after another. */
class Elements {
  readonly #bytes: Buffer;
  readonly #little: boolean;
  readonly file: string;
  #at = 0;

  constructor(bytes: Buffer, little: boolean, file: string) {
    this.#bytes = bytes;
    this.#little = little;
    this.file = file;
  }

  get done(): boolean {
    return this.#at >= this.#bytes.length;
  }

  damaged(cause: string): InputError {
    return new InputError(`This MAT file is damaged: ${cause}. Save or copy it again.`, { file: this.file });
  }

  next(): Element {
    const at = this.#at;
    if (at + TAG_BYTES > this.#bytes.length) throw this.damaged("it is cut short");
    const word = (offset: number): number => this.#bytes[this.#little ? "readUInt32LE" : "readUInt32BE"](at + offset);
    // An element of up to 4 bytes may keep its size in the upper half of its type.
    const small = word(0) >>> 16;
    const [type, size, start] = small ? [word(0) & 0xffff, small, at + 4] : [word(0), word(4), at + TAG_BYTES];
    if (small > 4 || start + size > this.#bytes.length) throw this.damaged("it is cut short");
    this.#at = small ? at + TAG_BYTES : start + (type === TYPE.compressed ? size : padded(size));
    return { type, data: this.#bytes.subarray(start, start + size) };
  }

  numbers({ type, data }: Element = this.next()): Float64Array {
    const format = NUMBER_TYPES[type];
    if (!format) throw this.damaged(`it has numbers of the unknown type ${type}`);
    const [size, get] = format;
    const view = new DataView(data.buffer, data.byteOffset, data.length);
    return new Float64Array(Math.floor(data.length / size)).map((_, k) => get(view, k * size, this.#little));
  }

  /** The elements inside a variable; with `peek`, at least the first few of them. */
  open({ type, data }: Element, peek: boolean): Elements {
    if (type === TYPE.matrix) return new Elements(data, this.#little, this.file);
    if (type !== TYPE.compressed) throw this.damaged(`it has a variable of the unknown type ${type}`);
    try {
      const unpacked = peek
        ? inflateSync(data.subarray(0, PEEK_BYTES), { finishFlush: constants.Z_SYNC_FLUSH })
        : inflateSync(data, { maxOutputLength: MAX_MATRIX_FILE_BYTES });
      return new Elements(unpacked.subarray(TAG_BYTES), this.#little, this.file);
    } catch {
      throw this.damaged(`a variable does not unpack, or has over ${MAX_MATRIX_FILE_BYTES} bytes`);
    }
  }
}

export const mat5: MatrixFormat = {
  name: "MAT version 5",
  recognises: (bytes) =>
    ["IM", "MI"].includes(bytes.toString("latin1", BYTE_ORDER_AT, HEADER_BYTES)) &&
    bytes.subarray(VERSION_AT, BYTE_ORDER_AT).includes(0) &&
    bytes[VERSION_AT] + bytes[VERSION_AT + 1] <= 2,
  list(bytes, file) {
    const little = bytes.toString("latin1", BYTE_ORDER_AT, HEADER_BYTES) === "IM";
    if (bytes[little ? "readUInt16LE" : "readUInt16BE"](VERSION_AT) !== VERSION_5) {
      throw new InputError("This is MAT version 7.3, which romloop does not read. Save it with -v7.", { file });
    }
    const variables = new Elements(bytes.subarray(HEADER_BYTES), little, file);
    const stored: StoredMatrix[] = [];
    while (!variables.done) {
      const element = variables.next();
      const { name } = readHead(variables.open(element, true));
      // The nameless variable at the end holds the data of MATLAB's objects.
      if (name !== "") stored.push({ name, read: () => readVariable(variables.open(element, false)) });
    }
    return stored;
  },
};

function readHead(parts: Elements): { flags: number; shape: number[]; name: string } {
  const [flags] = parts.numbers();
  const shape = (flags & 0xff) === OPAQUE_CLASS ? [] : [...parts.numbers()];
  return { flags, shape, name: parts.next().data.toString("utf8") };
}

function readVariable(parts: Elements): Sparse {
  const { flags, shape, name } = readHead(parts);
  const refuse = (cause: string): InputError => new InputError(`The variable ${name} ${cause}`, { file: parts.file });
  const kind = flags & 0xff;
  if (kind < CLASS.sparse || kind > CLASS.lastNumeric) {
    throw refuse(`is ${OTHER_CLASSES[kind] ?? "an object"}, not a matrix. Save each matrix as a variable of its own.`);
  }
  if (flags & COMPLEX_FLAG)
    throw refuse("is complex, and a model is real. Save stiffness and damping as two real matrices.");
  if (shape.length < 2 || shape.some((size) => !Number.isInteger(size) || size < 0))
    throw parts.damaged(`${name} has no valid size`);
  if (shape.slice(2).some((size) => size !== 1))
    throw refuse(`is ${shape.join(" × ")}. Save one matrix, of two dimensions.`);
  const [rows, columns] = shape;
  if (Math.max(rows, columns) > MAX_DIMENSION) {
    throw refuse(`is ${rows} × ${columns}, and the limit is ${MAX_DIMENSION} each way. Use a smaller model.`);
  }

  const built = new SparseBuilder(rows, columns);
  const add = (i: number, j: number, value: number): void => {
    if (!Number.isFinite(value))
      throw refuse(`has ${value} in row ${i + 1}, column ${j + 1}. Mend it, and save it again.`);
    built.add(i, j, value);
  };
  if (kind !== CLASS.sparse) {
    const values = parts.numbers();
    if (values.length !== rows * columns)
      throw parts.damaged(`${name} has ${values.length} entries for ${rows} × ${columns}`);
    values.forEach((value, k) => add(k % rows, Math.floor(k / rows), value));
    return built.build();
  }
  const [indices, starts, stored] = [parts.numbers(), parts.numbers(), parts.next()];
  // MATLAB writes a logical sparse matrix in bytes, but tags them as doubles.
  const inBytes = flags & LOGICAL_FLAG && stored.data.length < 8 * starts[columns];
  const values = parts.numbers(inBytes ? { ...stored, type: UINT8 } : stored);
  const count = Math.min(indices.length, values.length);
  const ordered = starts.every(
    (start, j) => Number.isInteger(start) && start >= (starts[j - 1] ?? 0) && start <= count,
  );
  if (starts.length !== columns + 1 || !ordered) throw parts.damaged(`the columns of ${name} are out of order`);
  for (let j = 0; j < columns; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) {
      const i = indices[k];
      if (!Number.isInteger(i) || i < 0 || i >= rows) throw parts.damaged(`${name} has an entry outside its rows`);
      add(i, j, values[k]);
    }
  }
  return built.build();
}
