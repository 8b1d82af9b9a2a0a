import { InputError, type Place } from "../../base/errors.ts";
import type { Vector } from "./frames.ts";

export const MAX_MESH_NODES = 5_000_000;
const MAX_ELEMENTS = 10_000_000;
/** Files may include each other this deep. */
export const MAX_INCLUDES = 16;

/** Nodes and elements, the latter as VTK stores them. */
export interface Mesh {
  /** The solver's number of each point. */
  readonly nodes: readonly number[];
  /** x, y and z of each. */
  readonly points: ArrayLike<number>;
  readonly types: ArrayLike<number>;
  /** Where each cell ends in `connectivity`. */
  readonly ends: ArrayLike<number>;
  readonly connectivity: ArrayLike<number>;
  /** By point, for those whose directions 1, 2 and 3 are not x, y and z. */
  readonly axes?: ReadonlyMap<number, readonly Vector[]>;
  /** What the file holds and the mesh does not, in whole sentences. */
  readonly warnings: readonly string[];
}

/** One of VTK's cell types, and which of an element's nodes it takes in turn. */
export interface Shape {
  readonly type: number;
  readonly order: readonly number[];
}

export function inOrder(type: number, count: number): Shape {
  return { type, order: [...new Array(count).keys()] };
}

const WEDGE = { type: 13, order: [0, 2, 1, 3, 5, 4] };

/** By dimension and number of nodes, in Abaqus's order. Not every reader knows quadratic wedges and pyramids, so they keep their corners. */
export const SHAPES: Readonly<Record<number, Readonly<Record<number, Shape | undefined>>>> = {
  1: { 2: inOrder(3, 2), 3: { type: 21, order: [0, 2, 1] } },
  2: { 3: inOrder(5, 3), 4: inOrder(9, 4), 6: inOrder(22, 6), 8: inOrder(23, 8), 9: inOrder(28, 9) },
  3: {
    ...{ 4: inOrder(10, 4), 5: inOrder(14, 5), 6: WEDGE, 8: inOrder(12, 8) },
    ...{ 10: inOrder(24, 10), 13: inOrder(14, 5), 15: WEDGE, 20: inOrder(25, 20) },
  },
};

/** Collects a solver's nodes and elements, in any order. */
export class MeshBuilder {
  readonly warnings = new Set<string>();
  readonly #file: string;
  readonly #places = new Map<number, number>();
  readonly #points: number[] = [];
  readonly #elements: number[] = [];
  readonly #types: number[] = [];
  readonly #ends: number[] = [];
  readonly #nodesOfElements: number[] = [];
  readonly #undrawn = new Set<string>();

  constructor(file: string) {
    this.#file = file;
  }

  /** @returns its place among the points */
  addNode(node: number, position: Vector, place: Place): number {
    if (this.#places.has(node))
      throw new InputError(
        `Node ${node} is defined twice. Write the mesh with one numbering for all its parts.`,
        place,
      );
    if (this.#places.size === MAX_MESH_NODES)
      throw new InputError(`There are over ${MAX_MESH_NODES} nodes. Use a smaller mesh.`, place);
    this.#places.set(node, this.#places.size);
    this.#points.push(...position);
    return this.#places.size - 1;
  }

  addElement(element: number, { type, order }: Shape, nodes: readonly number[]): void {
    if (this.#elements.push(element) > MAX_ELEMENTS)
      throw new InputError(`There are over ${MAX_ELEMENTS} elements. Use a smaller mesh.`, { file: this.#file });
    this.#types.push(type);
    for (const k of order) this.#nodesOfElements.push(nodes[k]);
    this.#ends.push(this.#nodesOfElements.length);
  }

  leaveOut(elementType: string): void {
    this.#undrawn.add(elementType.slice(0, 20));
  }

  /** @param moved - takes every point to its place */
  build(moved?: (position: Vector) => Vector): Mesh {
    const [file, points] = [this.#file, Float64Array.from(this.#points)];
    if (points.length === 0)
      throw new InputError("This file defines no node. Name the one that holds the mesh.", { file });
    for (let at = 0; moved && at < points.length; at += 3) points.set(moved([...points.subarray(at, at + 3)]), at);
    const connectivity = this.#nodesOfElements.map((node, k) => {
      const place = this.#places.get(node);
      if (place !== undefined) return place;
      const element = this.#elements[this.#ends.findIndex((end) => end > k)];
      throw new InputError(`Element ${element} has the node ${node}, which is not defined. Give the whole mesh.`, {
        file,
      });
    });
    const nodes = [...this.#places.keys()];
    const warnings = [...this.warnings];
    if (this.#undrawn.size > 0)
      warnings.push(`Elements of these types are not drawn: ${[...this.#undrawn].join(", ")}.`);
    if (connectivity.length > 0) return { nodes, points, types: this.#types, ends: this.#ends, connectivity, warnings };
    warnings.push("The mesh has no element that can be drawn, so each node is drawn as a dot.");
    const all = [...nodes.keys()];
    return { nodes, points, types: all.map(() => 1), ends: all.map((k) => k + 1), connectivity: all, warnings };
  }
}
