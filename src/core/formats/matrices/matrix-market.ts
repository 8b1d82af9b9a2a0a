import { SparseBuilder, type Sparse } from "../../sparse/matrix.ts";
import { byParts, MAX_DIMENSION, type MatrixFormat, type Part } from "./format.ts";
import { TextLines } from "./text-lines.ts";
import { mirrorStated } from "./triangle.ts";

/** The factor by which an entry is copied across the diagonal. */
const MIRRORS = new Map([
  ["general", 0],
  ["symmetric", 1],
  ["hermitian", 1],
  ["skew-symmetric", -1],
]);

export const matrixMarket: MatrixFormat = {
  name: "Matrix Market",
  recognises: ({ headLines }) => /^\s*%+\s*MatrixMarket/i.test(headLines[0] ?? ""),
  list(file) {
    const complex = /\scomplex\b/i.test(file.headLines[0]);
    return [{ name: "", read: () => byParts(complex, (part) => TextLines.read(file, (lines) => parse(lines, part))) }];
  },
};

function parse(lines: TextLines, part: Part): Sparse {
  const banner = lines.words().join(" ").toLowerCase();
  const [object, layout, field = "", symmetry = "general"] = banner.replace(/^%+\s*matrixmarket\s*/, "").split(" ");
  const mirror = MIRRORS.get(symmetry);
  const fields = ["real", "double", "integer", "complex", ...(layout === "array" ? [] : ["pattern"])];
  if (
    object !== "matrix" ||
    !["coordinate", "array"].includes(layout) ||
    !fields.includes(field) ||
    mirror === undefined
  ) {
    throw lines.error('Cannot read this header. Write one such as "%%MatrixMarket matrix coordinate real general".');
  }
  const dense = layout === "array";
  const sizes = lines.words("%");
  if (sizes.length !== (dense ? 2 : 3)) {
    throw lines.error(
      `Expected the numbers of rows${dense ? " and columns" : ", columns and entries"}. Add that line.`,
    );
  }
  const rows = lines.whole(sizes[0], "number of rows", 0, MAX_DIMENSION);
  const columns = lines.whole(sizes[1], "number of columns", 0, MAX_DIMENSION);
  if (mirror !== 0 && rows !== columns) {
    throw lines.error(`A ${symmetry} matrix is square, but this one is ${rows} × ${columns}. Call it "general".`);
  }
  const denseCount = mirror === 0 ? rows * columns : (rows * (rows + mirror)) / 2;
  const count = dense ? denseCount : lines.whole(sizes[2], "number of entries", 0, 2 ** 31);

  const built = new SparseBuilder(rows, columns);
  const first = dense ? 0 : 2;
  const width = first + (field === "pattern" ? 0 : field === "complex" ? 2 : 1);
  const firstRowOf = (column: number): number => (mirror === 0 ? 0 : mirror > 0 ? column : column + 1);
  for (let k = 0, i = firstRowOf(0), j = 0; k < count; k++) {
    const words = lines.words("%");
    if (words.length === 0) throw lines.error(`The file ends after ${k} of its ${count} entries. Export it again.`);
    if (words.length !== width)
      throw lines.error(`Expected ${width} numbers, but found ${words.length}. Mend this line.`);
    if (!dense) [i, j] = [lines.whole(words[0], "row", 1, rows) - 1, lines.whole(words[1], "column", 1, columns) - 1];
    const value = field === "pattern" ? 1 : lines.value(words[first + part]);
    built.add(i, j, value);
    if (dense && ++i === rows) i = firstRowOf(++j);
  }
  if (lines.words("%").length > 0)
    throw lines.error(`There are more entries than the ${count} announced. Mend the size line.`);
  const sign = symmetry === "hermitian" && part === 1 ? -1 : mirror;
  return mirror === 0 ? built.build() : mirrorStated(built.build(), sign, (cause) => lines.error(cause));
}
