import { unzipSync } from "fflate";
import { InputError, messageOf } from "../../base/errors.ts";
import type { ComplexSparse, Sparse } from "../../sparse/matrix.ts";
import { CheckedBuilder, decodeNumbers, isNumberType } from "./arrays.ts";
import { byParts, isNoMatrix, MOST_PACKING, refuser, type MatrixFormat, type Part, type Refuse } from "./format.ts";
import { MAX_BINARY_BYTES, type StoredFile } from "./stored-file.ts";

const MAGIC = "\x93NUMPY";
const DAMAGED = "is damaged. Save or copy the file again.";

interface StoredArray {
  descr: string;
  shape: number[];
  byColumns: boolean;
  data: Buffer;
}

export const npy: MatrixFormat = {
  name: "NumPy array",
  family: "NumPy",
  recognises: ({ head }) => head.toString("latin1", 0, MAGIC.length) === MAGIC,
  list: (file) => [{ name: "", read: () => readDense(file.bytes(), refuser("", { file: file.path })) }],
};

export const npz: MatrixFormat = {
  name: "NumPy archive",
  family: "NumPy",
  recognises: ({ head }) => head.toString("latin1", 0, 4) === "PK\x03\x04" && head.includes(".npy"),
  list(file) {
    const bytes = file.bytes();
    const names: string[] = [];
    unzip(file, bytes, (name) => name.endsWith(".npy") && names.push(name.slice(0, -4)) < 0);
    const member = (name: string): Buffer => {
      const found = unzip(file, bytes, (one) => one === `${name}.npy`)[`${name}.npy`] ?? new Uint8Array(0);
      return Buffer.from(found.buffer, found.byteOffset, found.length);
    };
    if (["format", "shape", "data"].every((name) => names.includes(name)))
      return [{ name: "", read: () => readSparse(member, refuser("", { file: file.path })) }];
    return names.map((name) => ({ name, read: () => readDense(member(name), refuser(name, { file: file.path })) }));
  },
};

function unzip(file: StoredFile, bytes: Buffer, wanted: (name: string) => boolean): Record<string, Uint8Array> {
  let members = 0;
  try {
    return unzipSync(bytes, {
      filter({ name, originalSize }) {
        if (++members > bytes.length || !(originalSize <= Math.min(MOST_PACKING * bytes.length, MAX_BINARY_BYTES)))
          throw new Error("it claims more than it can hold");
        return wanted(name);
      },
    });
  } catch (error) {
    throw new InputError(`This archive is damaged: ${messageOf(error)}. Save or copy it again.`, { file: file.path });
  }
}

/** After the magic, the version and the header's length comes a Python dictionary, and then the data. */
function readArray(bytes: Buffer, refuse: Refuse): StoredArray {
  if (bytes.length < 12 || bytes.toString("latin1", 0, MAGIC.length) !== MAGIC) throw refuse(DAMAGED);
  const [start, length] = bytes[6] === 1 ? [10, bytes.readUInt16LE(8)] : [12, bytes.readUInt32LE(8)];
  const header = bytes.toString("latin1", start, start + Math.min(length, 10_000));
  const [descr, order, shape] = [
    /'descr':\s*(?:'([^']*)'|\[)/,
    /'fortran_order':\s*(True|False)/,
    /'shape':\s*\(([\d\s,L]*)\)/,
  ].map((field) => field.exec(header));
  if (!descr || !order || !shape) throw refuse(DAMAGED);
  return {
    descr: descr[1] ?? "",
    shape: (shape[1].match(/\d+/g) ?? []).map(Number),
    byColumns: order[1] === "True",
    data: bytes.subarray(start + length),
  };
}

function isComplex({ descr }: StoredArray): boolean {
  return descr[1] === "c";
}

function numbersOf(array: StoredArray, refuse: Refuse, part: Part = 0): Float64Array {
  const { descr, data } = array;
  const code = descr.slice(1).replace("b1", "u1").replace(/^c8$/, "f4").replace(/^c16$/, "f8");
  if (code === "O") throw refuse("is a pickled object. Save a sparse matrix with scipy.sparse.save_npz.");
  if (!isNumberType(code)) throw refuse(isNoMatrix(`of the type "${descr.slice(0, 20)}"`));
  const numbers = decodeNumbers(data, code, descr[0] !== ">");
  return isComplex(array) ? numbers.subarray(0, numbers.length >> 1).map((_, k) => numbers[2 * k + part]) : numbers;
}

function readDense(bytes: Buffer, refuse: Refuse): ComplexSparse {
  const array = readArray(bytes, refuse);
  const [rows = 1, columns = 1, ...more] = array.shape;
  return byParts(isComplex(array), (part) => {
    const values = numbersOf(array, refuse, part);
    return new CheckedBuilder([rows, columns, ...more], refuse).addDense(values, array.byColumns).build();
  });
}

/** As scipy.sparse.save_npz writes it. */
function readSparse(member: (name: string) => Buffer, refuse: Refuse): ComplexSparse {
  const data = readArray(member("data"), refuse);
  return byParts(isComplex(data), (part) => arranged(numbersOf(data, refuse, part), member, refuse));
}

function arranged(values: Float64Array, member: (name: string) => Buffer, refuse: Refuse): Sparse {
  const numbers = (name: string): Float64Array => numbersOf(readArray(member(name), refuse), refuse);
  const layout = readArray(member("format"), refuse).data.toString("latin1").replaceAll("\0", "");
  const built = new CheckedBuilder([...numbers("shape")], refuse);
  if (layout === "csc" || layout === "csr")
    built.addCompressed(numbers("indptr"), numbers("indices"), values, layout === "csc");
  else if (layout === "coo") {
    const [rows, columns] = [numbers("row"), numbers("col")];
    values.forEach((value, k) => built.add(rows[k], columns[k], value));
  } else if (layout === "dia") {
    const offsets = numbers("offsets");
    const width = values.length / offsets.length;
    values.forEach((value, k) => {
      const j = k % width;
      const i = j - offsets[Math.floor(k / width)];
      if (!(i < 0 || i >= built.rows || j >= built.columns)) built.add(i, j, value);
    });
  } else throw refuse(`is stored as "${layout.slice(0, 10)}". Save it after .tocsc().`);
  return built.build();
}
