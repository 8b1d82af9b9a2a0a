// Reads a MAT 7.3 file from standard input, and writes its variables: the small ones and the one named, with their content.
import { buffer } from "node:stream/consumers";
import v8 from "node:v8";
import h5wasm, { Dataset, Group } from "h5wasm";
import { isNoMatrix, MAX_STRUCT_DEPTH, MOST_PACKING } from "./format.ts";

export type Hdf5Content =
  | { readonly refusal: string }
  | {
      readonly shape: number[];
      /** The real part, and the imaginary one if there is one. */
      readonly parts: Float64Array[];
      readonly sparse?: { starts: Float64Array; indices: Float64Array };
    };

export interface Hdf5Variable {
  readonly name: string;
  readonly content?: Hdf5Content;
}

const SMALL_ENTRIES = 1 << 20;
const NUMERIC = /^(double|single|logical|u?int\d+)$/;
const OTHER_CLASSES: Record<string, string> = { cell: "a cell array", char: "text", struct: "an array of structs" };
/** HDF5's class of a type with a real and an imaginary part. */
const COMPOUND = 6;

const bytes = await buffer(process.stdin);
const wanted = process.argv.slice(2).map(decodeURIComponent);

function attribute(node: Dataset | Group, name: string): unknown {
  return node.attrs[name]?.value;
}

function entriesOf(node: unknown): number {
  return node instanceof Dataset ? (node.shape ?? []).reduce((product, size) => product * size, 1) : 0;
}

function valueOf(node: Dataset): unknown {
  if (entriesOf(node) > MOST_PACKING * bytes.length) throw new Error("The file cannot hold so many entries.");
  return node.value;
}

function numbersOf(node: unknown): Float64Array {
  if (!(node instanceof Dataset)) return new Float64Array(0);
  const value = valueOf(node) as ArrayLike<number | bigint> | number;
  return value instanceof Float64Array ? value : Float64Array.from(typeof value === "object" ? value : [value], Number);
}

function partsOf(node: unknown): Float64Array[] {
  if (!(node instanceof Dataset) || node.metadata.type !== COMPOUND) return [numbersOf(node)];
  const names = node.metadata.compound_type?.members.map(({ name }) => name) ?? [];
  const pairs = valueOf(node) as number[][];
  return ["real", "imag"].map((name) => Float64Array.from(pairs, (pair) => Number(pair[names.indexOf(name)])));
}

function contentOf(node: Dataset | Group, name: string): Hdf5Content | undefined {
  const kind = String(attribute(node, "MATLAB_class"));
  if (!NUMERIC.test(kind)) return { refusal: isNoMatrix(OTHER_CLASSES[kind] ?? "an object") };
  if (attribute(node, "MATLAB_empty")) return { shape: [0, 0], parts: [new Float64Array(0)] };
  const data = node instanceof Group ? node.get("data") : node;
  if (entriesOf(data) > SMALL_ENTRIES && !wanted.includes(name)) return undefined;
  // HDF5 counts its dimensions the other way round.
  if (node instanceof Dataset) return { shape: (node.shape ?? []).toReversed(), parts: partsOf(node) };
  const sparse = { starts: numbersOf(node.get("jc")), indices: numbersOf(node.get("ir")) };
  return {
    shape: [Number(attribute(node, "MATLAB_sparse")), sparse.starts.length - 1],
    parts: partsOf(data),
    sparse,
  };
}

function variablesOf(group: Group, path: string[]): Hdf5Variable[] {
  return group.keys().flatMap((key) => {
    const node = key.startsWith("#") ? null : group.get(key);
    if (!(node instanceof Dataset || node instanceof Group)) return [];
    if (node instanceof Group && attribute(node, "MATLAB_class") === "struct" && path.length < MAX_STRUCT_DEPTH)
      return variablesOf(node, [...path, key]);
    const name = [...path, key].join(".");
    return [{ name, content: contentOf(node, name) }];
  });
}

const library = await h5wasm.ready;
// Otherwise a failed read only prints, and hands back whatever its buffer held.
library.activate_throwing_error_handler();
library.FS.writeFile("file.mat", bytes);
process.stdout.write(v8.serialize(variablesOf(new h5wasm.File("file.mat", "r"), [])));
