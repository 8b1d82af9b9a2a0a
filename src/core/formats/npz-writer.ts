// NumPy's archive: a zip file of .npy files, after "NPY format" in NumPy's reference.
import os from "node:os";
import { zipSync } from "fflate";
import { denseArrayOf, type DenseArray, type Variable } from "./dense-array.ts";

const MAGIC = "\x93NUMPY\x01\x00";
const ALIGNMENT = 64;

function npyBytes({ shape, re, im }: DenseArray): Buffer {
  const numbers = im ? new Float64Array(2 * re.length).map((_, k) => (k % 2 ? im : re)[k >> 1]) : re;
  const type = `${os.endianness() === "LE" ? "<" : ">"}${im ? "c16" : "f8"}`;
  const text = `${MAGIC}..{'descr': '${type}', 'fortran_order': True, 'shape': (${shape.join(", ")}), }`;
  const head = Buffer.from(`${text.padEnd(Math.ceil((text.length + 1) / ALIGNMENT) * ALIGNMENT - 1)}\n`, "latin1");
  head.writeUInt16LE(head.length - MAGIC.length - 2, MAGIC.length);
  return Buffer.concat([head, new Uint8Array(numbers.buffer, numbers.byteOffset, numbers.byteLength)]);
}

/** A struct's fields are named `outer.inner`. */
export function npzBytes(variables: Readonly<Record<string, Variable>>): Uint8Array {
  const members = Object.entries(variables).flatMap(([name, variable]) =>
    "fields" in variable
      ? Object.entries(variable.fields).map(([field, array]) => [`${name}.${field}.npy`, npyBytes(array)])
      : [[`${name}.npy`, npyBytes(denseArrayOf(variable))]],
  );
  // With a fixed date, equal models give equal bytes.
  return zipSync(Object.fromEntries(members), { level: 0, mtime: new Date(2000, 0, 1) });
}
