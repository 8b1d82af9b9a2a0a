import { InputError } from "../base/errors.ts";
import { decodeText } from "../base/files.ts";
import { SparseBuilder, type Sparse } from "../sparse/matrix.ts";
import { MAX_DIMENSION, type MatrixFormat } from "./matrix-format.ts";

const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)([ed][+-]?\d+)?$/i;
/** The factor by which an entry is copied across the diagonal. */
const MIRRORS = new Map([
  ["general", 0],
  ["symmetric", 1],
  ["hermitian", 1],
  ["skew-symmetric", -1],
]);

export const matrixMarket: MatrixFormat = {
  name: "Matrix Market",
  recognises: (bytes) => /^\s*%+\s*MatrixMarket/i.test(decodeText(bytes.subarray(0, 256))),
  list: (bytes, file) => [{ name: "", read: () => parse(new Lines(decodeText(bytes), file)) }],
};

class Lines {
  readonly #lines: RegExpStringIterator<RegExpExecArray>;
  readonly #file: string;
  #number = 0;

  constructor(text: string, file: string) {
    this.#lines = text.matchAll(/([^\r\n]*)(?:\r*\n|\r|$)/g);
    this.#file = file;
  }

  /** The words of the next line that has any, or none at the end. */
  next(withComments = false): string[] {
    for (let line = this.#lines.next(); !line.done && line.value[0] !== ""; line = this.#lines.next()) {
      this.#number++;
      // Some DOS tools end a file with Ctrl-Z.
      const text = (withComments ? line.value[1] : line.value[1].split("%", 1)[0]).replace("\x1a", "").trim();
      if (text !== "") return text.split(/\s+/);
    }
    return [];
  }

  error(cause: string): InputError {
    return new InputError(cause, { file: this.#file, line: this.#number });
  }

  value(word: string): number {
    if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(word)) {
      throw this.error(`The comma in "${word}" may mark decimals or thousands. Write it with a decimal point.`);
    }
    const value = NUMBER.test(word) ? Number(word.replace(/d/i, "e").replace(",", ".")) : NaN;
    if (Number.isFinite(value)) return value;
    throw this.error(`"${word.slice(0, 40)}" is not a finite number. Mend it, or export the matrix again.`);
  }

  whole(word: string, what: string, least: number, most: number): number {
    const value = this.value(word);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw this.error(`The ${what} is ${word}. It has to be a whole number from ${least} to ${most}.`);
  }
}

function parse(lines: Lines): Sparse {
  const banner = lines.next(true).join(" ").toLowerCase();
  const [object, layout, field = "", symmetry = "general"] = banner.replace(/^%+\s*matrixmarket\s*/, "").split(" ");
  if (field === "complex") {
    throw lines.error("The matrix is complex, and a model is real. Export stiffness and damping as two real matrices.");
  }
  const mirror = MIRRORS.get(symmetry);
  const fields = layout === "array" ? ["real", "double", "integer"] : ["real", "double", "integer", "pattern"];
  if (
    object !== "matrix" ||
    !["coordinate", "array"].includes(layout) ||
    !fields.includes(field) ||
    mirror === undefined
  ) {
    throw lines.error('Cannot read this header. Write one such as "%%MatrixMarket matrix coordinate real general".');
  }
  const dense = layout === "array";
  const sizes = lines.next();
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
  const width = dense ? 1 : field === "pattern" ? 2 : 3;
  const firstRowOf = (column: number): number => (mirror === 0 ? 0 : mirror > 0 ? column : column + 1);
  const mirrored = new Set<number>();
  for (let k = 0, i = firstRowOf(0), j = 0; k < count; k++) {
    const words = lines.next();
    if (words.length === 0) throw lines.error(`The file ends after ${k} of its ${count} entries. Export it again.`);
    if (words.length !== width)
      throw lines.error(`Expected ${width} numbers, but found ${words.length}. Mend this line.`);
    if (!dense) [i, j] = [lines.whole(words[0], "row", 1, rows) - 1, lines.whole(words[1], "column", 1, columns) - 1];
    const value = field === "pattern" ? 1 : lines.value(words[width - 1]);
    built.add(i, j, value);
    if (mirror !== 0 && i !== j) {
      if (mirrored.has(i * rows + j)) {
        throw lines.error(
          `Both (${j + 1}, ${i + 1}) and (${i + 1}, ${j + 1}) are given. Keep one triangle, or call the matrix "general".`,
        );
      }
      if (!dense) mirrored.add(j * rows + i);
      built.add(j, i, mirror * value);
    }
    if (dense && ++i === rows) i = firstRowOf(++j);
  }
  if (lines.next().length > 0)
    throw lines.error(`There are more entries than the ${count} announced. Mend the size line.`);
  return built.build();
}
