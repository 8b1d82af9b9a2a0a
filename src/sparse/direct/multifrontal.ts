import { PANEL, type Analysis } from "./analysis.ts";
import type { Entries } from "./entries.ts";
import { copy, Front } from "./front.ts";
import type { Panels } from "./panels.ts";

/** A front's Schur complement, which waits on the stack for its parent. If symmetric, its lower triangle is packed. */
interface Update {
  readonly front: number;
  readonly at: number;
  /** The rows and columns in which no pivot was found. They come before the front's border. */
  readonly rows: Int32Array;
  readonly columns: Int32Array;
}

const NONE = new Int32Array(0);

/**
 * The multifrontal method (Duff and Reid): each front sums its own entries and its children's updates, and is
 * eliminated as a dense matrix. A pivot that is too small there is left to the parent. Written here because the
 * registry's sparse solvers have no supernodes or complex numbers, and allocate in every solve.
 */
export class Multifrontal {
  readonly front: Front;
  /** By part: the Schur complement on the kept unknowns, by columns, in shared memory and still scaled. */
  complement: Float64Array[] = [];
  readonly #analysis: Analysis;
  readonly #entries: Entries;
  readonly #panels: Panels;
  readonly #definite: boolean;
  /** In the current front: by unknown, and by position in the update that is being added. */
  readonly #positionOf: Int32Array;
  readonly #targets: Int32Array;

  constructor(analysis: Analysis, entries: Entries, panels: Panels, definite: boolean) {
    this.#analysis = analysis;
    this.#entries = entries;
    this.#panels = panels;
    this.#definite = definite;
    this.front = new Front(panels, definite);
    this.#positionOf = new Int32Array(analysis.n);
    this.#targets = new Int32Array(analysis.n);
  }

  /** Fills the panels. The stack has the heap before them, and delayed pivots can make that too small. */
  run(): "done" | "singular" | "out-of-room" {
    const { pivots, children, borderStarts, kept } = this.#analysis;
    const { parts, workspace, end: room } = this.#panels;
    const { front } = this;
    const waiting: Update[] = [];
    for (let k = 0, top = 0; k < children.length; k++) {
      const updates = waiting.splice(waiting.length - children[k]);
      const size = this.#listUnknowns(k, updates);
      const isKept = kept > 0 && k === children.length - 1;
      const summed = size - (isKept ? kept : borderStarts[k + 1] - borderStarts[k]);
      if (top + parts * size * (size + PANEL + 1) > room) return "out-of-room";
      this.#addEntries(top, size, pivots[k], pivots[k + 1]);
      for (let u = 0, delayed = 0; u < updates.length; delayed += updates[u++].rows.length) {
        this.#addUpdate(top, size, updates[u], delayed);
      }
      const done = front.eliminate(top, size, summed);
      if (done < summed && (this.#definite || isKept || summed === size)) return "singular";
      if (isKept) {
        this.#takeComplement(top, size);
        break;
      }

      const at = updates.length > 0 ? updates[0].at : top;
      const rows = done < summed ? front.rows.slice(done, summed) : NONE;
      waiting.push({ front: k, at, rows, columns: done < summed ? front.columns.slice(done, summed) : NONE });
      let to = at;
      for (let column = done * parts; column < size * parts; column++) {
        const first = this.#entries.symmetric ? column >> (parts - 1) : done;
        copy(workspace.heap, to, top + column * size + first, size - first);
        to += size - first;
      }
      top = to;
    }
    this.#panels.finish();
    return "done";
  }

  #takeComplement(at: number, size: number): void {
    const { kept } = this.#analysis;
    const { parts, workspace } = this.#panels;
    const first = size - kept;
    this.complement = Array.from({ length: parts }, (_, part) => {
      const S = new Float64Array(new SharedArrayBuffer(8 * kept * kept));
      for (let j = 0; j < kept; j++) {
        const column = at + ((first + j) * parts + part) * size + first;
        S.set(workspace.heap.subarray(column, column + kept), j * kept);
        if (this.#entries.symmetric) for (let i = 0; i < j; i++) S[i + j * kept] = S[j + i * kept];
      }
      return S;
    });
  }

  /** The children's delayed unknowns, the front's own, and its border. Returns how many. */
  #listUnknowns(k: number, updates: readonly Update[]): number {
    const { pivots, borderStarts, borders } = this.#analysis;
    const { rows, columns } = this.front;
    let size = 0;
    for (const update of updates) {
      if (update.rows === NONE) continue;
      rows.set(update.rows, size);
      columns.set(update.columns, size);
      size += update.rows.length;
    }
    for (let i = pivots[k]; i < pivots[k + 1]; i++) this.#positionOf[(rows[size] = columns[size] = i)] = size++;
    for (let at = borderStarts[k]; at < borderStarts[k + 1]; at++) {
      this.#positionOf[(rows[size] = columns[size] = borders[at])] = size++;
    }
    return size;
  }

  #addEntries(at: number, size: number, first: number, end: number): void {
    const { starts, rows } = this.#analysis;
    const { parts, symmetric } = this.#entries;
    const { heap } = this.#panels.workspace;
    const positionOf = this.#positionOf;
    const ld = parts.length * size;
    if (!symmetric || size < 200) heap.fill(0, at, at + ld * size);
    else for (let j = 0; j < size; j++) heap.fill(0, at + j * ld + j, at + (j + 1) * ld);
    for (let part = 0; part < parts.length; part++, at += size) {
      const { lower, upper } = parts[part];
      for (let j = first; j < end; j++) {
        const column = positionOf[j];
        for (let k = starts[j]; k < starts[j + 1]; k++) {
          const row = positionOf[rows[k]];
          heap[at + row + column * ld] = lower[k];
          if (!symmetric) heap[at + column + row * ld] = upper[k];
        }
      }
    }
  }

  #addUpdate(at: number, size: number, update: Update, firstDelayed: number): void {
    const { borderStarts, borders } = this.#analysis;
    const { parts } = this.#panels;
    const { heap } = this.#panels.workspace;
    const targets = this.#targets;
    let count = 0;
    for (; count < update.rows.length; count++) targets[count] = firstDelayed + count;
    for (let k = borderStarts[update.front]; k < borderStarts[update.front + 1]; k++) {
      targets[count++] = this.#positionOf[borders[k]];
    }
    for (let j = 0, from = update.at; j < count; j++) {
      const first = this.#entries.symmetric ? j : 0;
      for (let part = 0; part < parts; part++) {
        const column = at + (targets[j] * parts + part) * size;
        for (let i = first; i < count; i++) heap[column + targets[i]] += heap[from++];
      }
    }
  }
}
