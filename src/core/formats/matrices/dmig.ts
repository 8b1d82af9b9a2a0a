import { dofKey, KeyedEntries, readDof, unionOf } from "./dofs.ts";
import { byParts, MAX_DIMENSION, type LabelledMatrix, type MatrixFormat } from "./format.ts";
import type { StoredFile } from "./stored-file.ts";
import { TextLines } from "./text-lines.ts";
import { mirrorStated } from "./triangle.ts";

const FORM = { square: 1, symmetric: 6 } as const;
const FIRST_COMPLEX_TYPE = 3;
const MAX_MATRICES = 1000;
/** A line has a name or a continuation mark, and then 64 characters of fields. */
const [MARK_WIDTH, FIELDS_WIDTH] = [8, 64];

interface Card {
  form: number;
  /** Its values are an amplitude and a phase in degrees. */
  polar: boolean;
  /** Of a rectangular matrix, if its header says. */
  columns: number;
  entries: KeyedEntries;
  /** Of a complex matrix. */
  imaginary?: KeyedEntries;
}

/** Nastran's direct matrix input, in small, large or free fields, as in a punch file. */
export const dmig: MatrixFormat = {
  name: "Nastran DMIG",
  family: "DMIG",
  // A punch file may start with other entries.
  recognises: ({ headLines }) =>
    headLines.some((line) => /^(DMIG|GRID|SEBULK|EXTRN|CORD2R|SPOINT|ASET1?)\*?[\s,]|^BEGIN (SUPER|BULK)/i.test(line)),
  list(file) {
    const cards = TextLines.read(file, parse);
    if (cards.size === 0)
      throw file.error("There is no DMIG entry in this Nastran file. Export the matrices with PARAM,EXTOUT,DMIGPCH.");
    // A mass matrix leaves out the degrees of freedom that have no mass.
    const dofs = unionOf(
      [...cards.values()].filter(isSquare).flatMap(({ entries }) => [entries.rows, entries.columns]),
    );
    return [...cards].map(([name, card]) => ({
      name,
      read: () =>
        byParts(card.imaginary !== undefined, (part) =>
          assemble(file, name, card, part === 0 ? card.entries : (card.imaginary as KeyedEntries), dofs),
        ),
    }));
  },
};

function isSquare({ form }: Card): boolean {
  return form === FORM.square || form === FORM.symmetric;
}

/** A line of bulk data, in any of its three forms. */
export function fieldsOf(line: string): { mark: string; fields: string[] } {
  if (line.includes(",")) {
    const [mark, ...fields] = line.split(",").map((field) => field.trim());
    return { mark, fields: withoutContinuations(fields, mark.includes("*") ? 4 : 8) };
  }
  const text = line.includes("\t")
    ? line.replace(/([^\t]*)\t/g, (_, cell: string) => cell.padEnd(cell.length - (cell.length % 8) + 8))
    : line;
  const mark = text.slice(0, MARK_WIDTH).trim();
  const width = mark.includes("*") ? 16 : 8;
  const fields: string[] = [];
  for (let at = MARK_WIDTH; at < MARK_WIDTH + FIELDS_WIDTH; at += width) fields.push(text.slice(at, at + width).trim());
  return { mark, fields };
}

/** A free-field line may run on for several lines' worth of fields, with or without the marks that would join them. */
function withoutContinuations(written: readonly string[], perLine: number): string[] {
  const fields: string[] = [];
  let at = 0;
  do {
    for (let k = 0; k < perLine; k++) fields.push(written[at++] ?? "");
    while (/^[+*]/.test(written[at] ?? "")) at++;
    // One last field on its own can only be the mark for the next line.
  } while (written.slice(at + 1).some((field) => field !== ""));
  return fields;
}

/** After its name, an entry comes in fours: a column's node and direction, and then each row's with two parts of a value. */
function parse(lines: TextLines): Map<string, Card> {
  const cards = new Map<string, Card>();
  let card: Card | undefined;
  let column: number | "header" = "header";
  for (let line = lines.next("$"); line !== undefined; line = lines.next("$")) {
    const { mark, fields } = fieldsOf(line.toUpperCase());
    if (/^DMIG\*?$/.test(mark)) {
      const [name, node, direction, type] = fields.splice(0, 4);
      if (Number(node) === 0) {
        if (cards.has(name) || cards.size === MAX_MATRICES)
          throw lines.error(`${name} has a second header, or the file over ${MAX_MATRICES} matrices. Export it again.`);
        const complex = lines.whole(type, "type of the values", 1, 4) >= FIRST_COMPLEX_TYPE;
        cards.set(name, {
          form: lines.whole(direction, "form", 1, 9),
          polar: false,
          columns: 0,
          entries: new KeyedEntries(),
          imaginary: complex ? new KeyedEntries() : undefined,
        });
      }
      card = cards.get(name);
      if (!card) throw lines.error(`${name} has no header before this column. Export the matrix again.`);
      column = Number(node) === 0 ? "header" : readDof(lines, node, direction);
    } else if (/^[A-Z]/.test(mark)) card = undefined;
    for (let k = 0; card && k < fields.length; k += 4) {
      const four = fields.slice(k, k + 4);
      if (column === "header") {
        card.polar ||= Number(four[1]) > 0;
        card.columns ||= lines.whole(four[3] || "0", "number of columns", 0, MAX_DIMENSION);
      } else if (four.some((field) => field !== "")) addEntry(lines, card, column, four);
    }
  }
  return cards;
}

function addEntry(lines: TextLines, card: Card, column: number, [node, direction, ...parts]: string[]): void {
  const row = readDof(lines, node, direction);
  const { entries, imaginary, polar } = card;
  const [first, second] = [lines.value(parts[0] || (imaginary ? "0" : "")), lines.value(parts[1] || "0")];
  if (!imaginary && second !== 0)
    throw lines.error(
      `"${parts[1]}" stands where a real matrix has an empty field. Give each entry four fields, as in 7,3,1.5,,8,3,2.5.`,
    );
  const phase = (second * Math.PI) / 180;
  entries.add(lines, row, column, polar ? first * Math.cos(phase) : first);
  imaginary?.add(lines, row, column, polar ? first * Math.sin(phase) : second);
}

function assemble(
  file: StoredFile,
  name: string,
  card: Card,
  entries: KeyedEntries,
  dofs: Float64Array,
): LabelledMatrix {
  const { form } = card;
  if (isSquare(card)) {
    const stored = entries.build(dofs, dofs);
    const matrix =
      form === FORM.square ? stored : mirrorStated(stored, 1, (cause) => file.error(`In ${name}: ${cause}`));
    return { ...matrix, rowDofs: dofs, columnDofs: dofs };
  }
  const rowDofs = unionOf([dofs, entries.rows]);
  // Columns that are numbered from 1 keep their numbers, empty ones included; others are taken in sorted order.
  const numbered = Float64Array.from({ length: card.columns }, (_, j) => dofKey(j + 1, 0));
  const columns = unionOf([entries.columns, numbered]);
  return {
    ...entries.build(rowDofs, columns.length === numbered.length ? columns : unionOf([entries.columns])),
    rowDofs,
  };
}
