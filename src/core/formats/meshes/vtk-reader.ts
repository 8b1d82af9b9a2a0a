// An unstructured grid in VTK's legacy format or in its XML one, after "VTK File Formats" in VTK's documentation.
import zlib from "node:zlib";
import { parseXml, XmlElement, XmlError, XmlText } from "@rgrove/parse-xml";
import { decodeNumbers, isNumberType, type NumberType } from "../matrices/arrays.ts";
import type { StoredFile } from "../matrices/stored-file.ts";
import { MAX_MESH_NODES, type Mesh } from "./mesh.ts";

/** The file is held as one string. */
const MAX_BYTES = 400_000_000;
/** The point data that holds the solver's node numbers. */
const NODE_NUMBERS = "(?:node(?:_?ids?)?|global_?(?:node_?)?ids?)";
const POLYHEDRON = 42;
const LEGACY_TYPES: Readonly<Record<string, string>> = {
  ...{ float: "f4", double: "f8", char: "i1", short: "i2", int: "i4", long: "i8", vtkidtype: "i4" },
  ...{ unsigned_char: "u1", unsigned_short: "u2", unsigned_int: "u4", unsigned_long: "u8" },
};

type Arrays = Record<"points" | "types" | "ends" | "connectivity", Float64Array> & { nodes?: Float64Array };

const damaged = (file: StoredFile, cause: string): Error =>
  file.error(`This VTK file is damaged: ${cause}. Save or copy it again.`);
const unstructured = (file: StoredFile): Error =>
  file.error("This is no unstructured grid in one piece. In ParaView, apply Merge Blocks and save it as .vtu.");

function numberType(file: StoredFile, name = ""): NumberType {
  const [, kind, bits] = /^(?:vtktype)?([fiu])[a-z]*(\d+)$/i.exec(name) ?? [];
  const code = kind ? `${kind.toLowerCase()}${Number(bits) / 8}` : LEGACY_TYPES[name.toLowerCase()];
  if (isNumberType(code)) return code;
  throw damaged(file, `"${name.slice(0, 20)}" is no type of number`);
}

function wordsAsNumbers(text: string, from: number, most: number): Float64Array {
  const [word, numbers] = [/\s*(\S+)/y, [] as number[]];
  word.lastIndex = from;
  for (let match; numbers.length < most && (match = word.exec(text));) numbers.push(Number(match[1]));
  return Float64Array.from(numbers);
}

export function readVtk(file: StoredFile): Mesh {
  const bytes = file.bytes(MAX_BYTES);
  const text = bytes.toString("latin1");
  const arrays = (text.slice(0, 1000).includes("<VTKFile") ? xmlArrays : legacyArrays)(file, bytes, text);
  const { points, types, ends, connectivity } = arrays;
  const count = points.length / 3;
  if (count > MAX_MESH_NODES) throw file.error(`There are over ${MAX_MESH_NODES} nodes. Use a smaller mesh.`);
  if (!(Number.isInteger(count) && count > 0 && points.every(Number.isFinite)))
    throw damaged(file, "its points are not all numbers");
  const fits =
    types.length === ends.length &&
    types.every((type) => Number.isInteger(type) && type >= 0 && type < 256) &&
    ends.every((end, k) => Number.isInteger(end) && end >= (ends[k - 1] ?? 0)) &&
    (ends.at(-1) ?? 0) === connectivity.length &&
    connectivity.every((point) => Number.isInteger(point) && point >= 0 && point < count);
  if (!fits) throw damaged(file, "its cells do not fit its points");
  if (types.includes(POLYHEDRON))
    throw file.error("Polyhedra are not read. In ParaView, apply Tetrahedralize and save it again.");
  const nodes = arrays.nodes ? [...arrays.nodes] : Array.from({ length: count }, (_, k) => k + 1);
  if (nodes.length !== count || new Set(nodes.filter(Number.isInteger)).size !== count)
    throw file.error(
      "Its node numbers are not one whole number for each point, each once. Mend that array, or remove it.",
    );
  return { nodes, points, types, ends, connectivity, warnings: [] };
}

function legacyArrays(file: StoredFile, bytes: Buffer, text: string): Arrays {
  const header = /^[^\n]*\n[^\n]*\n\s*(ASCII|BINARY)\s+DATASET\s+UNSTRUCTURED_GRID/i.exec(text);
  if (!header) throw unstructured(file);
  let at = header[0].length;
  /** Moves past the next line of this kind. */
  const next = (line: string): string[] | undefined => {
    const pattern = new RegExp(`\\n[ \\t]*${line}[ \\t\\r]*\\n`, "gi");
    pattern.lastIndex = at - 1;
    const match = pattern.exec(text);
    if (match) at = pattern.lastIndex;
    return match?.slice(1);
  };
  const section = (name: string, rest: string): string[] => {
    const found = next(`${name} +${rest}`);
    if (!found) throw damaged(file, `it has no ${name}`);
    return found;
  };
  const numbers = (count: number, name: string): Float64Array => {
    const type = numberType(file, name);
    const found = /ASCII/i.test(header[1])
      ? wordsAsNumbers(text, at, count)
      : decodeNumbers(bytes.subarray(at, (at += count * Number(type[1]))), type, false);
    if (found.length < count) throw damaged(file, "it is cut short");
    return found;
  };

  const [count, precision] = section("POINTS", "(\\d+) +(\\w+)");
  const points = numbers(3 * Number(count), precision);
  const [cells, size] = section("CELLS", "(\\d+) +(\\d+)").map(Number);
  let [ends, connectivity]: Float64Array[] = [];
  if (/^\s*OFFSETS/i.test(text.slice(at, at + 20))) {
    ends = numbers(cells, section("OFFSETS", "(\\w+)")[0]).subarray(1);
    connectivity = numbers(size, section("CONNECTIVITY", "(\\w+)")[0]);
  } else {
    // Before version 5, each cell starts with its length.
    const [packed, starts] = [numbers(size, "int"), new Set<number>()];
    for (let k = 0; k < size && packed[k] >= 0; k += packed[k] + 1) starts.add(k);
    ends = Float64Array.from(starts, (start, k) => start + packed[start] - k);
    connectivity = packed.filter((_, k) => !starts.has(k));
  }
  const types = numbers(Number(section("CELL_TYPES", "(\\d+)")[0]), "int");
  const [asScalars, inField] =
    (next("POINT_DATA +\\d+") &&
      next(
        `(?:(?:SCALARS|GLOBAL_IDS) +${NODE_NUMBERS} +(\\w+)(?: +1)?(?:\\s+LOOKUP_TABLE +\\w+)?|${NODE_NUMBERS} +1 +${count} +(\\w+))`,
      )) ??
    [];
  const type = asScalars ?? inField;
  return { points, types, ends, connectivity, nodes: type ? numbers(Number(count), type) : undefined };
}

function xmlArrays(file: StoredFile, bytes: Buffer, text: string): Arrays {
  // Raw appended data is not XML.
  const appended = /<AppendedData[^>]*encoding\s*=\s*["'](\w+)["'][^>]*>\s*_/.exec(text);
  const dataAt = appended ? appended.index + appended[0].length : 0;
  let root: XmlElement;
  try {
    const xml = text.slice(text.indexOf("<"), appended?.index);
    root = parseXml(appended ? `${xml}</VTKFile>` : xml).root as XmlElement;
  } catch (error) {
    throw error instanceof XmlError ? damaged(file, `its XML is wrong in line ${error.line}`) : error;
  }
  const within = (parent: XmlElement | undefined, name: string): XmlElement[] =>
    parent?.children.filter((child): child is XmlElement => child instanceof XmlElement && child.name === name) ?? [];
  const pieces = within(within(root, "UnstructuredGrid")[0], "Piece");
  if (pieces.length !== 1) throw unstructured(file);
  const { byte_order, header_type = "UInt32", compressor } = root.attributes;
  if (compressor && compressor !== "vtkZLibDataCompressor")
    throw file.error(`${compressor.slice(0, 40)} is not read. Save the mesh with zlib, or with no compression.`);
  const [little, sizeType] = [byte_order !== "BigEndian", numberType(file, header_type)];
  const offsets = [...text.slice(0, dataAt).matchAll(/offset\s*=\s*["']\s*(\d+)/g)].map(([, offset]) => Number(offset));

  /** The sizes come first: that of the data, or the number of blocks, two sizes unpacked and each block's packed one. */
  const unpacked = (stored: Buffer): Buffer => {
    const width = Number(sizeType[1]);
    const sizes = (count: number): Float64Array => decodeNumbers(stored.subarray(0, count * width), sizeType, little);
    const [first] = sizes(1);
    if (!compressor) return stored.subarray(width, width + first);
    let [at, left] = [(3 + first) * width, 2 * MAX_BYTES];
    try {
      const blocks = [...sizes(3 + first).subarray(3)].map((size) => {
        const block = zlib.inflateSync(stored.subarray(at, (at += size)), { maxOutputLength: left });
        left -= block.length;
        return block;
      });
      return Buffer.concat(blocks);
    } catch {
      throw damaged(file, "an array cannot be unpacked");
    }
  };
  // The sizes and the data may each be encoded on their own.
  const decoded = (base64: string): Buffer =>
    Buffer.concat(base64.split(/=+/).map((part) => Buffer.from(part, "base64")));
  const numbersOf = ({ attributes: { type, format, offset }, children }: XmlElement): Float64Array => {
    const content = children.map((child) => (child instanceof XmlText ? child.text : "")).join("");
    if (format === "ascii") return wordsAsNumbers(content, 0, Infinity);
    const from = dataAt + Number(offset);
    const to = Math.min(
      text.lastIndexOf("</AppendedData"),
      ...offsets.map((other) => dataAt + other).filter((other) => other > from),
    );
    if (format === "appended" && !(to >= from)) throw damaged(file, "it is cut short");
    const stored =
      format !== "appended"
        ? decoded(content)
        : appended?.[1] === "raw"
          ? bytes.subarray(from, to)
          : decoded(text.slice(from, to));
    return decodeNumbers(unpacked(stored), numberType(file, type), little);
  };
  const find = (group: string, name: string): XmlElement | undefined =>
    within(within(pieces[0], group)[0], "DataArray").find(({ attributes }) =>
      new RegExp(`^${name}$`, "i").test(attributes.Name ?? ""),
    );
  const needed = (group: string, name: string): Float64Array => {
    const array = find(group, name);
    if (!array) throw damaged(file, `its ${group} lack an array`);
    return numbersOf(array);
  };
  const [points, nodes] = [needed("Points", ".*"), find("PointData", NODE_NUMBERS)];
  if (points.length !== 3 * Number(pieces[0].attributes.NumberOfPoints))
    throw damaged(file, "it has not as many points as it says");
  const [types, ends, connectivity] = ["types", "offsets", "connectivity"].map((name) => needed("Cells", name));
  return { points, types, ends, connectivity, nodes: nodes && numbersOf(nodes) };
}
