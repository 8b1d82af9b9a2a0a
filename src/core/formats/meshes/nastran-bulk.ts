// The grid points and elements of Nastran's bulk data.
import path from "node:path";
import { InputError, type Place } from "../../base/errors.ts";
import { fieldsOf } from "../matrices/dmig.ts";
import { StoredFile } from "../matrices/stored-file.ts";
import { TextLines } from "../matrices/text-lines.ts";
import { along, axesThrough, DEGREE, difference, dot, GLOBAL, placed, type Frame, type Vector } from "./frames.ts";
import { inOrder, MAX_INCLUDES, MeshBuilder, SHAPES, type Mesh } from "./mesh.ts";

type Kind = readonly [dimension: number, corners: number, nodes: number];

const named = (names: string, kind: Kind): [string, Kind][] => names.split(" ").map((name) => [name, kind]);
const ELEMENTS = new Map([
  ...named("CBAR CBEAM CBEND CROD CONROD CTUBE CBUSH CBUSH1D CGAP CVISC PLOTEL", [1, 2, 2]),
  ...named("CTRIA3 CTRIAR", [2, 3, 3]),
  ...named("CTRIA6", [2, 3, 6]),
  ...named("CQUAD4 CQUADR CSHEAR", [2, 4, 4]),
  ...named("CQUAD8 CQUAD", [2, 4, 8]),
  ...named("CTETRA", [3, 4, 10]),
  ...named("CPYRAM CPYRA", [3, 5, 13]),
  ...named("CPENTA", [3, 6, 15]),
  ...named("CHEXA", [3, 8, 20]),
]);
const UNDRAWN = /^(C(ELAS|DAMP|MASS|ONM|TRIAX|TRAX|QUADX|BEAM3|WELD|FAST|HBDY)|RB(E|AR)|RROD)/;
/** Nastran numbers a brick's upright edges before those of its top. */
const BRICK = { type: 25, order: [...inOrder(25, 12).order, 16, 17, 18, 19, 12, 13, 14, 15] };

/** An entry's leading fields, with NaN for a blank one. */
interface Card {
  readonly name: string;
  readonly fields: number[];
  readonly place: Place;
}

interface System extends Frame {
  /** R, C or S: rectangular, cylindrical or spherical. */
  readonly kind: string;
}

/** These have no property before their nodes. */
const firstNodeOf = (name: string): number => (name === "CONROD" || name === "PLOTEL" ? 1 : 2);

/** How many fields are read, of an entry that is. */
function widthOf(name: string): number {
  const kind = ELEMENTS.get(name);
  if (kind) return firstNodeOf(name) + kind[2];
  return /^(GRID|GRDSET)$/.test(name) ? 6 : /^CORD1[RCS]$/.test(name) ? 8 : /^CORD2[RCS]$/.test(name) ? 11 : 0;
}

export function readNastranBulk(file: StoredFile): Mesh {
  const built = new MeshBuilder(file.path);
  const cards: Card[] = [];
  const read = (from: StoredFile, depth: number): void =>
    TextLines.read(from, (lines) => {
      let card: Card | undefined;
      for (let line = lines.next("$"); line !== undefined && !/^ENDDATA/i.test(line); line = lines.next("$")) {
        if (/^INCLUDE\b/i.test(line)) {
          if (depth === MAX_INCLUDES) throw lines.error("The files include each other in a circle. Mend this line.");
          read(new StoredFile(path.resolve(path.dirname(file.path), includedBy(line, lines)), lines.place), depth + 1);
          continue;
        }
        const { mark, fields } = fieldsOf(line.toUpperCase());
        if (mark.startsWith("=") && card)
          throw lines.error('Entries that repeat with "=" are not read. Write them out, as ECHO=PUNCH does.');
        if (/^[A-Z]/.test(mark)) {
          const name = mark.replace(/\s*\*$/, "");
          if (widthOf(name) === 0 && widthOf(name.split(/\s/)[0]) > 0)
            throw lines.error(
              "The fields of this entry are not in their columns. Start each at a multiple of 8, or use commas.",
            );
          card = widthOf(name) > 0 ? { name, fields: [], place: lines.place } : undefined;
          if (card) cards.push(card);
          else if (UNDRAWN.test(name)) built.leaveOut(name);
        }
        for (const field of card ? fields.slice(0, widthOf(card.name) - card.fields.length) : [])
          card?.fields.push(field === "" ? NaN : lines.value(field));
      }
    });
  read(file, 0);

  const geometry = new Geometry(cards);
  const axes = new Map<number, Vector[]>();
  for (const card of cards) {
    const { name, fields, place } = card;
    if (!ELEMENTS.has(name) && name !== "GRID") continue;
    if (!Number.isInteger(fields[0]))
      throw new InputError(`This ${name} has no whole number of its own. Mend it.`, place);
    if (name !== "GRID") addElement(built, card);
    else {
      const position = geometry.positionOf(card);
      const [point, own] = [built.addNode(fields[0], position, place), geometry.axesAt(card, position)];
      if (own) axes.set(point, own);
    }
  }
  return { ...built.build(), axes };
}

/** A name in quotes may go on over several lines. */
function includedBy(line: string, lines: TextLines): string {
  let name = line.slice("INCLUDE".length).trim();
  while (/^'[^']*$/.test(name) && name.length < 4096) name += lines.next()?.trim() ?? "'";
  return name.replace(/^['"]|['"]$/g, "");
}

function addElement(built: MeshBuilder, { name, fields, place }: Card): void {
  const [dimension, corners, all] = ELEMENTS.get(name) as Kind;
  const nodes = fields.slice(firstNodeOf(name));
  const has = (count: number): boolean => nodes.length >= count && nodes.slice(0, count).every((node) => node > 0);
  const shape = has(all) && all === 20 ? BRICK : SHAPES[dimension][has(all) ? all : corners];
  if (shape && has(corners)) built.addElement(fields[0], shape, nodes);
  else if (name.startsWith("CBUSH")) built.leaveOut(`grounded ${name}`);
  else throw new InputError(`${name} ${fields[0]} has fewer than ${corners} grid points. Mend it.`, place);
}

/** The coordinate systems, which may rest on each other and on grid points. */
class Geometry {
  readonly #grids = new Map<number, Card>();
  readonly #definitions = new Map<number, Card>();
  readonly #systems = new Map<number, System | undefined>([[0, { ...GLOBAL, kind: "R" }]]);
  #defaults: readonly number[] = [];

  constructor(cards: readonly Card[]) {
    for (const card of cards) {
      const { name, fields } = card;
      if (name === "GRID") this.#grids.set(fields[0], card);
      if (name === "GRDSET") this.#defaults = fields;
      if (name.startsWith("CORD")) this.#definitions.set(fields[0], card);
      if (name.startsWith("CORD1") && fields[4] > 0)
        this.#definitions.set(fields[4], { ...card, fields: fields.slice(4) });
    }
  }

  positionOf(grid: Card): Vector {
    return positionIn(this.#system(this.#systemNamed(grid, 1), grid), grid.fields.slice(2, 5));
  }

  /** The directions of a grid point's displacements, unless they are x, y and z. */
  axesAt(grid: Card, position: Vector): Vector[] | undefined {
    const number = this.#systemNamed(grid, 5);
    // −1 marks a point of a fluid.
    if (number <= 0) return undefined;
    const { kind, origin, axes } = this.#system(number, grid);
    if (kind === "R") return [...axes];
    const [x, y, z] = axes.map((axis) => dot(axis, difference(position, origin)));
    const [round, down] = [Math.atan2(y, x), Math.atan2(Math.hypot(x, y), z)];
    const [c, s] = [Math.cos(round), Math.sin(round)];
    const [outward, tangent, up] = [
      [c, s, 0],
      [-s, c, 0],
      [0, 0, 1],
    ].map((local) => along(axes, local));
    if (kind === "C") return [outward, tangent, up];
    const [sine, cosine] = [Math.sin(down), Math.cos(down)];
    return [along([outward, up], [sine, cosine]), along([outward, up], [cosine, -sine]), tangent];
  }

  #systemNamed({ fields }: Card, field: number): number {
    return Number.isFinite(fields[field]) ? fields[field] : this.#defaults[field] || 0;
  }

  #system(number: number, user: Card): System {
    const [known, card] = [this.#systems.get(number), this.#definitions.get(number)];
    if (known) return known;
    if (!card || this.#systems.has(number)) {
      const fault = card ? "rests on itself" : "is not defined by a CORD1 or CORD2 entry";
      throw new InputError(`The coordinate system ${number} ${fault}. Mend it, or give the whole mesh.`, user.place);
    }
    this.#systems.set(number, undefined);
    const { name, fields, place } = card;
    const [origin, onAxis, inPlane] = [0, 1, 2].map((k) => {
      if (name.startsWith("CORD2"))
        return positionIn(this.#system(fields[1] || 0, card), fields.slice(2 + 3 * k, 5 + 3 * k));
      const grid = this.#grids.get(fields[1 + k]);
      if (!grid) throw new InputError(`The grid point ${fields[1 + k]} is not defined. Give the whole mesh.`, place);
      return this.positionOf(grid);
    });
    const [z, x, y] = axesThrough(origin, onAxis, inPlane) ?? [];
    if (!z) throw new InputError(`The three points of this ${name} lie in one line. Mend them.`, place);
    const system = { kind: name[5], origin, axes: [x, y, z] };
    this.#systems.set(number, system);
    return system;
  }
}

function positionIn(system: System, written: readonly number[]): Vector {
  const [a, b, c] = [0, 1, 2].map((k) => written[k] || 0);
  const [cosine, sine] = [Math.cos(b * DEGREE), Math.sin(b * DEGREE)];
  if (system.kind === "R") return placed(system, [a, b, c]);
  if (system.kind === "C") return placed(system, [a * cosine, a * sine, c]);
  return placed(system, [a * sine * Math.cos(c * DEGREE), a * sine * Math.sin(c * DEGREE), a * cosine]);
}
