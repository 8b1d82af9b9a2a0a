import { SparseBuilder, type Sparse } from "../../sparse/matrix.ts";
import { byParts, MAX_DIMENSION, type MatrixFormat, type Part } from "./format.ts";
import type { StoredFile } from "./stored-file.ts";
import { isNumber, TextLines } from "./text-lines.ts";
import { mirrorStated } from "./triangle.ts";

/** The kind of values, the symmetry, assembled or not; then rows, columns and entries. */
const TYPE_LINE = /^\s*([rcpiq])([suhzr])([ae])\s+(\d+)\s+(\d+)\s+(\d+)/i;
const MIRRORS: Record<string, number> = { s: 1, h: 1, z: -1 };
/** The name of the right-hand sides, which are ANSYS's load vector. */
export const LOAD = "load";

export const harwellBoeing: MatrixFormat = {
  name: "Harwell-Boeing",
  family: "Harwell-Boeing (as text)",
  dofsExtension: ".mapping",
  recognises: ({ headLines }) =>
    headLines.slice(1, 3).some((line, k) => TYPE_LINE.test(line) && /^\s*\(/.test(headLines[k + 2] ?? "")),
  list(file) {
    const { type, loads } = TextLines.read(file, readHeader);
    return (loads > 0 ? ["", LOAD] : [""]).map((name) => ({
      name,
      read: () => byParts(type[0] === "c", (part) => read(file, name === LOAD, part)),
    }));
  },
};

interface Header {
  type: string;
  rows: number;
  columns: number;
  entries: number;
  /** Fortran formats, of the column starts, the rows, the values and the right-hand sides. */
  formats: string[];
  /** Full right-hand sides. */
  loads: number;
}

function readHeader(lines: TextLines): Header {
  // The title may be blank.
  let [counts, line] = [lines.next() ?? "", lines.next() ?? ""];
  if (!TYPE_LINE.test(line)) [counts, line] = [line, lines.next() ?? ""];
  const [, values = "", symmetry, assembly, rows, columns, entries] = TYPE_LINE.exec(line.toLowerCase()) ?? [];
  if (assembly !== "a") throw lines.error("These are element matrices. Export the assembled matrix.");
  const sizes = {
    rows: lines.whole(rows, "number of rows", 0, MAX_DIMENSION),
    columns: lines.whole(columns, "number of columns", 0, MAX_DIMENSION),
    entries: lines.whole(entries, "number of entries", 0, 2 ** 31),
  };
  if (symmetry in MIRRORS && sizes.rows !== sizes.columns)
    throw lines.error("A symmetric matrix is square, and this one is not. Export it again.");
  const formats = lines.next()?.match(/\((?:[^()]|\([^()]*\))*\)/g) ?? [];
  const [kind = "", count = "0"] = Number(counts.trim().split(/\s+/)[4]) > 0 ? lines.words() : [];
  const loads = /^f/i.test(kind) ? lines.whole(count, "number of right-hand sides", 0, MAX_DIMENSION) : 0;
  return { type: values + symmetry, ...sizes, formats, loads };
}

/** Calls `take` for each of `count` numbers. They may touch, so a line that fits the format's width is cut by it. */
function readFields(
  lines: TextLines,
  count: number,
  format: string | undefined,
  take: (word: string, k: number) => void,
): void {
  const width = Number(/[idefg]s?(\d+)/i.exec(format ?? "")?.[1]);
  const scale = Number(/(-?\d+)p/i.exec(format ?? "")?.[1] ?? 0);
  for (let k = 0; k < count;) {
    const line = lines.next();
    if (line === undefined) throw lines.error("The file ends before all that its header announces. Export it again.");
    const cut: string[] = [];
    if (line.length % width === 0)
      for (let at = 0; at < line.length; at += width) cut.push(line.slice(at, at + width).trim());
    const words = cut.length > 0 && cut.every(isNumber) ? cut : line.trim().split(/\s+/);
    if (k + words.length > count)
      throw lines.error("This line has more numbers than the header announces. Export the matrix again.");
    // A scale factor counts only where a number has no exponent.
    for (const word of words) take(scale !== 0 && /^[+-]?[\d.]+$/.test(word) ? `${word}e${-scale}` : word, k++);
  }
}

function read(file: StoredFile, wantsLoads: boolean, part: Part): Sparse {
  return TextLines.read(file, (lines) => {
    const { type, rows, columns, entries, formats, loads } = readHeader(lines);
    const starts: number[] = [];
    readFields(lines, columns + 1, formats[0], (word, j) =>
      starts.push(
        lines.whole(
          word,
          "start of a column",
          j === columns ? entries + 1 : (starts[j - 1] ?? 0) + 1,
          j === 0 ? 1 : entries + 1,
        ) - 1,
      ),
    );
    const indices: number[] = [];
    readFields(lines, entries, formats[1], (word) => indices.push(lines.whole(word, "row", 1, rows) - 1));
    const built = new SparseBuilder(rows, wantsLoads ? loads : columns);
    let j = 0;
    const add = (value: number, k: number): void => {
      while (starts[j + 1] <= k) j++;
      if (!wantsLoads) built.add(indices[k], j, value);
    };
    // A complex value is two numbers in a row.
    const parts = type[0] === "c" ? 2 : 1;
    const readValues = (count: number, format: string | undefined, take: typeof add): void =>
      readFields(
        lines,
        parts * count,
        format,
        (word, k) => k % parts === part && take(lines.value(word), (k - part) / parts),
      );
    if (/^[pq]/.test(type)) indices.forEach((_, k) => add(1, k));
    else readValues(entries, formats[2], add);
    if (wantsLoads)
      readValues(rows * loads, formats.at(-1), (value, k) => built.add(k % rows, Math.floor(k / rows), value));
    const sign = wantsLoads ? undefined : type[1] === "h" && part === 1 ? -1 : MIRRORS[type[1]];
    return sign ? mirrorStated(built.build(), sign, (cause) => file.error(cause)) : built.build();
  });
}
