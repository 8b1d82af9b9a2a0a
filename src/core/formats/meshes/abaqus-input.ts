// The nodes and elements of an input file of Abaqus or CalculiX.
import path from "node:path";
import { MAX_NODE } from "../matrices/dofs.ts";
import { StoredFile } from "../matrices/stored-file.ts";
import { TextLines } from "../matrices/text-lines.ts";
import { axesThrough, GLOBAL, placed, turned, type Frame, type Vector } from "./frames.ts";
import { MAX_INCLUDES, MeshBuilder, SHAPES, type Mesh, type Shape } from "./mesh.ts";

/** Each pattern's group is the number of nodes. */
const FAMILIES: readonly [dimension: number, RegExp][] = [
  [3, /^(?:C3D|DC3D|DCC3D|AC3D|F3D|Q3D|EMC3D|COH3D|GK3D|SC|CSS)(\d+)/],
  [2, /^(?:CPS|CPEG?|CG?AX|DC2D|DCAX|AC2D|ACAX|COH2D|M3D|SFM3D|R3D|STRI|D?S|US)(\d)/],
  [1, /^(?:T[23]D|DC1D|AC1D|R2D|RB[23]D|CONN[23]D)(\d)/],
];
const GENERATORS = ["NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"];
const FLAT =
  'In Abaqus/CAE, choose "Do not use parts and assemblies in input files", and export the matrices from that job.';

function kindOf(type: string): { shape: Shape; count: number } | undefined {
  const isQuadraticBeam = /^(B|PIPE)[23]2/.test(type);
  const isLink = /^((B|PIPE)[23][13]|(SPRING|DASHPOT)[A2]$|GAPUNI)/.test(type);
  const [dimension = 1, pattern] = FAMILIES.find(([, one]) => one.test(type)) ?? [];
  const count = isQuadraticBeam ? 3 : isLink ? 2 : Number(pattern?.exec(type)?.[1]);
  const shape = SHAPES[dimension][count];
  return shape && { shape, count };
}

function cellsOf(line: string): string[] {
  return line
    .replace(/[,\s]+$/, "")
    .split(",")
    .map((cell) => cell.trim());
}

export function readAbaqusInput(file: StoredFile): Mesh {
  return new Deck(file).mesh;
}

class Deck {
  readonly mesh: Mesh;
  readonly #built: MeshBuilder;
  /** Solvers look for included files from the job's folder. */
  readonly #folder: string;
  /** Takes each data line of the latest keyword. */
  #take?: (cells: string[], lines: TextLines) => void;
  #unfinished: number[] = [];
  #system: Frame = GLOBAL;
  /** The data lines of the one instance: a translation, and then a rotation. */
  #placement?: number[][];
  #parts = 0;

  constructor(file: StoredFile) {
    [this.#built, this.#folder] = [new MeshBuilder(file.path), path.dirname(file.path)];
    this.#read(file, 0);
    if (this.#unfinished.length > 0)
      throw file.error(`The file ends within element ${this.#unfinished[0]}. Copy it again.`);
    const [shift, turn] = this.#placement ?? [];
    this.mesh = this.#built.build(
      shift &&
        ((point): Vector => {
          const shifted = point.map((value, k) => value + (shift[k] ?? 0));
          return turn?.[6] ? turned(shifted, turn.slice(0, 3), turn.slice(3, 6), turn[6]) : shifted;
        }),
    );
  }

  #read(file: StoredFile, depth: number): void {
    TextLines.read(file, (lines) => {
      for (let text = lines.next("**")?.trim(); text !== undefined; text = lines.next("**")?.trim()) {
        if (!text.startsWith("*")) {
          this.#take?.(cellsOf(text), lines);
          continue;
        }
        const [keyword, ...rest] = cellsOf(text.slice(1));
        const options = new Map(
          rest.map((option) => {
            const [name, ...value] = option.split("=");
            return [name.trim().toUpperCase(), value.join("=").trim().replaceAll('"', "")];
          }),
        );
        const name = keyword.replace(/\s/g, "").toUpperCase();
        if (name !== "INCLUDE") this.#begin(name, options, lines);
        const included = ["INCLUDE", "NODE", "ELEMENT"].includes(name) && options.get("INPUT");
        if (!included) continue;
        if (depth === MAX_INCLUDES) throw lines.error("The files include each other in a circle. Mend this line.");
        this.#read(new StoredFile(path.resolve(this.#folder, included), lines.place), depth + 1);
      }
    });
  }

  #begin(keyword: string, options: ReadonlyMap<string, string>, at: TextLines): void {
    const numbers = (cells: string[], lines: TextLines): number[] => cells.map((cell) => lines.value(cell || "0"));
    if (this.#unfinished.length > 0)
      throw at.error(`Element ${this.#unfinished[0]} has too few nodes for its type. Mend it.`);
    this.#take = undefined;
    if (GENERATORS.includes(keyword) || (keyword === "NODE" && !/^R?$/i.test(options.get("SYSTEM") ?? "")))
      throw at.error(
        `This *${keyword} is not read. List every node by its x, y and z, and every element by its nodes.`,
      );
    if ((keyword === "PART" && this.#parts++ > 0) || (keyword === "INSTANCE" && this.#placement))
      throw at.error(`With several parts or instances, the matrices have other node numbers than this file. ${FLAT}`);
    if (keyword === "TRANSFORM")
      this.#built.warnings.add(
        "*TRANSFORM is not applied: the directions 1, 2 and 3 of its nodes are drawn as x, y and z.",
      );
    if (keyword === "INSTANCE") {
      const placement: number[][] = (this.#placement = []);
      this.#take = (cells, lines) => placement.push(numbers(cells, lines));
    }
    if (keyword === "SYSTEM") {
      const given: number[] = [];
      this.#system = GLOBAL;
      this.#take = (cells, lines) => {
        given.push(...numbers(cells, lines));
        this.#system = systemOf(given, lines);
      };
    }
    if (keyword === "NODE")
      this.#take = ([node, ...position], lines) => {
        const local = numbers(
          [0, 1, 2].map((k) => position[k]),
          lines,
        );
        this.#built.addNode(lines.whole(node, "node", 1, MAX_NODE), placed(this.#system, local), lines.place);
      };
    if (keyword === "ELEMENT") this.#beginElements(options.get("TYPE")?.toUpperCase(), at);
  }

  #beginElements(type: string | undefined, at: TextLines): void {
    if (!type) throw at.error("This *ELEMENT has no TYPE. Give it on the same line.");
    const kind = kindOf(type);
    if (!kind) return this.#built.leaveOut(type);
    this.#take = (cells, lines) => {
      // A beam may name one more node, which only orients it.
      for (const cell of cells.slice(0, kind.count + 1 - this.#unfinished.length))
        this.#unfinished.push(lines.whole(cell, "number of an element or a node", 1, MAX_NODE));
      if (this.#unfinished.length <= kind.count) return;
      const [element, ...nodes] = this.#unfinished.splice(0);
      this.#built.addElement(element, kind.shape, nodes);
    };
  }
}

/** From the origin, a point on the x axis, and one in the xy plane. Without the last, z stays as it is. */
function systemOf(given: readonly number[], lines: TextLines): Frame {
  const [origin, onAxis, inPlane] = [0, 3, 6].map((at) => [0, 1, 2].map((k) => given[at + k] ?? 0));
  if (given.length <= 3) return { origin, axes: GLOBAL.axes };
  const [dx, dy] = [onAxis[0] - origin[0], onAxis[1] - origin[1]];
  const axes =
    given.length > 6 ? axesThrough(origin, onAxis, inPlane) : axesThrough(GLOBAL.origin, [dx, dy, 0], [-dy, dx, 0]);
  if (!axes && given.length > 6) throw lines.error("The three points of this *SYSTEM lie in one line. Mend them.");
  return { origin, axes: axes ?? GLOBAL.axes };
}
