import { matrixShapes, storedCount, type Database, type DatabaseHeader } from "../database.ts";
import type { Matrices } from "../explicit-form.ts";
import { ManifoldMap } from "./manifolds.ts";

export function emptyMatrices(header: DatabaseHeader): Matrices {
  const shapes = Object.entries(matrixShapes(header));
  return Object.fromEntries(shapes.map(([name, [rows, columns]]) => [name, new Float64Array(rows * columns)]));
}

interface Part {
  readonly stored: Float64Array;
  /** Its share of `current`. */
  readonly view: Float64Array;
  readonly target: Float64Array;
  readonly map: ManifoldMap | undefined;
}

/** A database's arrays as one row of numbers for each sample, and the way from a mix of rows to the matrices. */
export class SampleRows {
  readonly width: number;
  /** The row that `unpack` reads. */
  readonly current: Float64Array;
  readonly #count: number;
  readonly #parts: Part[] = [];
  /** Zero here, but perhaps not in another region that writes to the same matrices. */
  readonly #cleared: Float64Array[];
  readonly #hermitian: Record<string, Float64Array> = {};
  readonly #addHermitian: (() => void) | undefined;

  /** `database` has no regions. */
  constructor({ header, arrays }: Database, matrices: Matrices) {
    for (const name of Object.keys(header.manifolds ?? {}))
      this.#hermitian[name] = new Float64Array(4 * header.order ** 2);
    this.#addHermitian = header.manifolds && (() => addHermitianParts(matrices, this.#hermitian, header.order));
    const targets = { ...matrices, ...this.#hermitian };
    const names = Object.keys(targets).filter((name) => name in arrays);
    const count = (this.#count = storedCount(header));
    this.width = names.reduce((sum, name) => sum + arrays[name].length / count, 0);
    this.current = new Float64Array(this.width);
    this.#cleared = Object.entries(matrices).flatMap(([name, matrix]) => (name in arrays ? [] : [matrix]));
    let at = 0;
    for (const name of names) {
      const rank = header.ranks?.[name];
      this.#parts.push({
        stored: arrays[name],
        view: this.current.subarray(at, (at += arrays[name].length / count)),
        target: targets[name],
        map: rank
          ? new ManifoldMap(
              header.manifolds?.[name] ?? header.manifold,
              rank,
              arrays[`${name}.left`],
              arrays[`${name}.right`],
            )
          : undefined,
      });
    }
  }

  /** A new array with every row. */
  all(): Float64Array {
    const rows = new Float64Array(this.#count * this.width);
    for (let k = 0; k < this.#count; k++) {
      for (const { stored, view } of this.#parts) view.set(stored.subarray(k * view.length, (k + 1) * view.length));
      rows.set(this.current, k * this.width);
    }
    return rows;
  }

  /** Writes the matrices. Runs in the cycle and allocates nothing. */
  unpack(): void {
    for (let k = 0; k < this.#parts.length; k++) {
      const { view, target, map } = this.#parts[k];
      if (map) map.apply(view, target);
      else for (let i = 0; i < view.length; i++) target[i] = view[i];
    }
    for (let k = 0; k < this.#cleared.length; k++) {
      const matrix = this.#cleared[k];
      for (let i = 0; i < matrix.length; i++) matrix[i] = 0;
    }
    this.#addHermitian?.();
  }
}

/** See `Interpolation.manifolds`. */
function addHermitianParts(matrices: Matrices, parts: Matrices, n: number): void {
  for (const [key, H] of Object.entries(parts)) {
    const [part, name] = key.split(" ");
    const [re, im] = [matrices[name], matrices[`i${name}`]];
    for (let at = 0; at < n * n; at++) {
      const corner = 4 * n * Math.floor(at / n) + 2 * (at % n);
      const [a, b] = [H[corner], H[corner + 2 * n]];
      re[at] += part === "Re" ? a : -b;
      im[at] += part === "Re" ? b : a;
    }
  }
}
