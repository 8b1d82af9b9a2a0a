// From a vector over a model's unknowns to values at a mesh's points.
import { InputError } from "../../base/errors.ts";
import { DIRECTIONS, splitDofKey } from "../matrices/dofs.ts";
import { along } from "./frames.ts";
import type { Mesh } from "./mesh.ts";
import type { PointField } from "./vtk-writer.ts";

export class NodalFields {
  readonly warnings: string[];
  readonly #mesh: Mesh;
  /** By row: its point, or −1 if the mesh lacks its node. */
  readonly #points: Int32Array;
  readonly #directions: Uint8Array;

  /** @throws InputError if the model's rows cannot be found in this mesh */
  constructor(mesh: Mesh, file: string, rows: number, dofs: Float64Array | undefined) {
    const count = mesh.nodes.length;
    if (!dofs && rows !== count) {
      throw new InputError(
        `It has ${count} nodes, and the model has ${rows} unknowns without saying whose they are. Name the solver's ` +
          "list of them under `dofs` in the model file.",
        { file },
      );
    }
    const places = new Map(mesh.nodes.map((node, k) => [node, k]));
    const keys = dofs && [...dofs].map(splitDofKey);
    this.#mesh = mesh;
    this.#points = new Int32Array(rows).map((_, row) => (keys ? (places.get(keys[row].node) ?? -1) : row));
    this.#directions = new Uint8Array(rows).map((_, row) => keys?.[row].direction ?? 0);
    // Abaqus gives the nodes that it adds itself negative numbers.
    const absent = [...new Set(keys?.flatMap(({ node }) => (node > 0 && !places.has(node) ? node : [])))];
    if (this.#points.every((point) => point < 0)) {
      throw new InputError(
        `It has none of the model's nodes, such as ${keys?.[0].node}. Give the mesh that the matrices came from. CalculiX ` +
          "replaces the nodes of beams and shells, so those cannot be drawn. A VTK file gives its numbers in a point array named node.",
        { file },
      );
    }
    this.warnings = [
      ...(keys
        ? []
        : ["The model names no nodes, so its unknowns are taken as one for each node, in the mesh's order."]),
      ...(absent.length > 0
        ? [`${absent.length} of the model's nodes, such as ${absent[0]}, are not in the mesh, and are not drawn.`]
        : []),
    ];
  }

  /** The nodes that have no unknown. */
  get still(): number {
    return this.#mesh.nodes.length - new Set(this.#points.filter((point) => point >= 0)).size;
  }

  /** Translations are a vector of this name. Rotations, and each other direction, have an array of their own. */
  of(name: string, x: Float64Array): PointField[] {
    const [{ nodes, axes }, present] = [this.#mesh, new Set(this.#directions)];
    const fields = new Map<number, PointField>();
    const fieldFor = (first: number, components: number): PointField => {
      const label =
        first === 4 ? "rotation" : (Object.keys(DIRECTIONS).find((key) => DIRECTIONS[key] === first) ?? first);
      const own = first === 1 || (components === 1 && present.size === 1) ? name : `${name}_${label}`;
      const field = { name: own, components, values: new Float64Array(components * nodes.length) };
      fields.set(first, field);
      return field;
    };
    this.#points.forEach((point, row) => {
      const direction = this.#directions[row];
      const [first, components] = direction >= 1 && direction <= 6 ? [direction > 3 ? 4 : 1, 3] : [direction, 1];
      if (point >= 0)
        (fields.get(first) ?? fieldFor(first, components)).values[components * point + direction - first] = x[row];
    });
    for (const { components, values } of fields.values())
      for (const [point, own] of (components === 3 && axes) || [])
        values.set(along(own, [...values.subarray(3 * point, 3 * point + 3)]), 3 * point);
    return [...fields].sort(([a], [b]) => a - b).map(([, field]) => field);
  }
}
