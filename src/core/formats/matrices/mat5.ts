// Written from the format's description, because the only reader on the registry is under the GPL.
import { constants, inflateSync } from "node:zlib";
import { InputError } from "../../base/errors.ts";
import type { ComplexSparse } from "../../sparse/matrix.ts";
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
} from "../mat-layout.ts";
import { CheckedBuilder, decodeNumbers, type NumberType } from "./arrays.ts";
import { byParts, isNoMatrix, MAX_STRUCT_DEPTH, refuser, type MatrixFormat, type StoredMatrix } from "./format.ts";
import { MAX_BINARY_BYTES } from "./stored-file.ts";

const LOGICAL_FLAG = 0x0200;
const UINT8 = 2;
const OPAQUE_CLASS = 17;
/** Enough compressed bytes to hold a variable's name, so that listing does not unpack whole variables. */
const PEEK_BYTES = 1024;
const STRUCT_CLASS = 2;
const OTHER_CLASSES: Record<number, string> = { 1: "a cell array", 2: "an array of structs", 4: "text" };
const NUMBER_TYPES: Record<number, NumberType | undefined> = {
  1: "i1",
  2: "u1",
  3: "i2",
  4: "u2",
  5: "i4",
  6: "u4",
  7: "f4",
  9: "f8",
  12: "i8",
  13: "u8",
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
    return decodeNumbers(data, format, this.#little);
  }

  /** The elements inside a variable; with `peek`, at least the first few of them. */
  open({ type, data }: Element, peek: boolean): Elements {
    if (type === TYPE.matrix) return new Elements(data, this.#little, this.file);
    if (type !== TYPE.compressed) throw this.damaged(`it has a variable of the unknown type ${type}`);
    try {
      const unpacked = peek
        ? inflateSync(data.subarray(0, PEEK_BYTES), { finishFlush: constants.Z_SYNC_FLUSH })
        : inflateSync(data, { maxOutputLength: MAX_BINARY_BYTES });
      return new Elements(unpacked.subarray(TAG_BYTES), this.#little, this.file);
    } catch {
      throw this.damaged(`a variable does not unpack, or has over ${MAX_BINARY_BYTES} bytes`);
    }
  }
}

/** The version in the header of a MAT file of version 5 or later. */
export function matVersionOf(head: Buffer): number | undefined {
  const order = head.toString("latin1", BYTE_ORDER_AT, HEADER_BYTES);
  return order === "IM" ? head.readUInt16LE(VERSION_AT) : order === "MI" ? head.readUInt16BE(VERSION_AT) : undefined;
}

export const mat5: MatrixFormat = {
  name: "MAT version 5",
  family: "MAT",
  recognises: ({ head }) => matVersionOf(head) === VERSION_5,
  list(file) {
    const little = file.head.toString("latin1", BYTE_ORDER_AT, HEADER_BYTES) === "IM";
    const variables = new Elements(file.bytes().subarray(HEADER_BYTES), little, file.path);
    const stored: StoredMatrix[] = [];
    while (!variables.done) {
      const element = variables.next();
      const { name } = readHead(variables.open(element, true));
      // The nameless variable at the end holds the data of MATLAB's objects.
      if (name !== "") gather(variables, element, [name], stored);
    }
    return stored;
  },
};

function readHead(parts: Elements): { flags: number; shape: number[]; name: string } {
  // A struct's empty field has no parts at all.
  if (parts.done) return { flags: CLASS.double, shape: [0, 0], name: "" };
  const [flags] = parts.numbers();
  const shape = (flags & 0xff) === OPAQUE_CLASS ? [] : [...parts.numbers()];
  return { flags, shape, name: parts.next().data.toString("utf8") };
}

/** Lists a variable, or each field of a struct. */
function gather(within: Elements, element: Element, path: string[], stored: StoredMatrix[]): void {
  const { flags, shape } = readHead(within.open(element, true));
  if ((flags & 0xff) !== STRUCT_CLASS || shape.some((size) => size !== 1) || path.length > MAX_STRUCT_DEPTH) {
    const name = path.join(".");
    stored.push({ name, read: () => readVariable(within.open(element, false), name) });
    return;
  }
  const parts = within.open(element, false);
  readHead(parts);
  const [width] = parts.numbers();
  const names = parts.next().data;
  if (!(width >= 1)) throw parts.damaged(`the fields of ${path.join(".")} have no names`);
  for (let at = 0; at < names.length; at += width) {
    const [field] = names.toString("utf8", at, at + width).split("\0", 1);
    gather(parts, parts.next(), [...path, field], stored);
  }
}

function readVariable(parts: Elements, name: string): ComplexSparse {
  const { flags, shape } = readHead(parts);
  const refuse = refuser(name, { file: parts.file });
  const kind = flags & 0xff;
  if (kind < CLASS.sparse || kind > CLASS.lastNumeric) throw refuse(isNoMatrix(OTHER_CLASSES[kind] ?? "an object"));
  const [indices, starts] = kind === CLASS.sparse ? [parts.numbers(), parts.numbers()] : [];
  // The imaginary part is the element after the real one.
  return byParts((flags & COMPLEX_FLAG) !== 0, () => {
    const built = new CheckedBuilder(shape, refuse);
    if (!indices || !starts) return built.addDense(parts.done ? [] : parts.numbers(), true).build();
    const stored = parts.next();
    // MATLAB writes a logical sparse matrix in bytes, but tags them as doubles.
    const inBytes = flags & LOGICAL_FLAG && stored.data.length < 8 * starts[built.columns];
    return built
      .addCompressed(starts, indices, parts.numbers(inBytes ? { ...stored, type: UINT8 } : stored), true)
      .build();
  });
}
