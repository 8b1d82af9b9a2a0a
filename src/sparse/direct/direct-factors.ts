import { JobError } from "../../base/errors.ts";
import type { Basis } from "../../linalg/basis.ts";
import type { Factors } from "../solver.ts";
import type { Analysis } from "./analysis.ts";
import type { Elimination } from "./eliminator.ts";
import { addTrianglesProduct, type Entries } from "./entries.ts";
import type { Panels } from "./panels.ts";

/** Right-hand sides that share one pass over the factors. */
export const BLOCK = 8;
/** The heap's start has room for four blocks: one to solve in, scratch, the right-hand sides and the solutions. */
export const SOLVING_VECTORS = 4 * BLOCK;
/** Bounds on the backward error ‖b − A x‖ / (‖x‖ + ‖b‖) of the scaled system. */
const ACCURATE = 2e-14;
const USELESS = 1e-7;
const MOST_REFINEMENTS = 5;

/** Solves with the panels of a factorisation, and refines until the residual is at rounding level. */
export class DirectFactors implements Factors {
  readonly work: number;
  readonly negatives: number;
  readonly smallestPivot: number;
  readonly #analysis: Analysis;
  readonly #entries: Entries;
  readonly #panels: Panels;
  /** The length of a vector with all its parts. */
  readonly #length: number;
  #release: (() => void) | undefined;
  /** Plain and transposed: whether residuals need no more checks, because the first was small. */
  readonly #trusted: boolean[];
  readonly #error = new Float64Array(1);

  constructor({ analysis, entries, panels, negatives, smallestPivot }: Elimination) {
    this.work = analysis.work * panels.sides * panels.parts ** 2;
    this.negatives = negatives;
    this.smallestPivot = smallestPivot;
    this.#analysis = analysis;
    this.#entries = entries;
    this.#panels = panels;
    this.#length = panels.parts * panels.n;
    this.#release = () => panels.workspace.handBack();
    this.#trusted = [false, false];
  }

  solve(re: Float64Array, im?: Float64Array): void {
    const count = im && this.#panels.parts === 1 ? 2 : 1;
    this.#put(re, 0, false);
    if (im) this.#put(im, 1, false);
    this.#solveBlock(count, false);
    this.#take(re, 0, false);
    if (im) this.#take(im, 1, false);
  }

  solveAll(re: Basis, im?: Basis, transposed = false): void {
    const { parts } = this.#panels;
    const vectors = im ? re.flatMap((vector, k) => [vector, im[k]]) : re;
    for (let first = 0; first < vectors.length; first += BLOCK * parts) {
      const block = vectors.slice(first, first + BLOCK * parts);
      block.forEach((vector, k) => this.#put(vector, k, transposed));
      this.#solveBlock(block.length / parts, transposed);
      block.forEach((vector, k) => this.#take(vector, k, transposed));
    }
  }

  release(): void {
    this.#release?.();
    this.#release = undefined;
  }

  #put(vector: Float64Array, slot: number, transposed: boolean): void {
    if (!this.#release) throw new Error("These factors have been released.");
    const { n, order } = this.#analysis;
    const { heap } = this.#panels.workspace;
    const scale = transposed ? this.#entries.columnScale : this.#entries.rowScale;
    for (let i = 0, at = 2 * BLOCK * this.#length + slot * n; i < n; i++) heap[at + i] = scale[i] * vector[order[i]];
  }

  #take(vector: Float64Array, slot: number, transposed: boolean): void {
    const { n, order } = this.#analysis;
    const { heap } = this.#panels.workspace;
    const scale = transposed ? this.#entries.rowScale : this.#entries.columnScale;
    for (let i = 0, at = 3 * BLOCK * this.#length + slot * n; i < n; i++) vector[order[i]] = scale[i] * heap[at + i];
  }

  #solveBlock(count: number, transposed: boolean): void {
    const { heap } = this.#panels.workspace;
    const block = BLOCK * this.#length;
    const used = count * this.#length;
    heap.fill(0, 3 * block, 3 * block + used);
    this.#addSolutions(2 * block, count, transposed);
    const side = Number(transposed && !this.#entries.symmetric);
    if (this.#trusted[side]) return;
    for (let pass = 0, earlier = Infinity; ; pass++) {
      heap.copyWithin(block, 2 * block, 2 * block + used);
      this.#findResiduals(pass === 0 ? 1 : count, transposed);
      if (pass === 0 && count > 1 && !(this.#error[0] > 0 && this.#error[0] <= ACCURATE)) {
        heap.copyWithin(block, 2 * block, 2 * block + used);
        this.#findResiduals(count, transposed);
      }
      const error = this.#error[0];
      if (pass === 0 && error > 0 && error <= ACCURATE) this.#trusted[side] = true;
      if (!(error > ACCURATE)) return;
      if (pass === MOST_REFINEMENTS || error > earlier / 2) {
        if (error <= USELESS) return;
        throw new JobError(
          `A sparse solve left a residual of ${error.toExponential(1)}. Check the model's units and scaling.`,
        );
      }
      earlier = error;
      this.#addSolutions(block, count, transposed);
    }
  }

  #addSolutions(from: number, count: number, transposed: boolean): void {
    const { n, parts, rowAt, columnAt, workspace } = this.#panels;
    const { heap } = workspace;
    const block = BLOCK * this.#length;
    const entering = transposed ? columnAt : rowAt;
    const leaving = transposed ? rowAt : columnAt;
    for (let at = 0; at < count * parts * n; at += n) {
      for (let step = 0; step < n; step++) heap[at + step] = heap[from + at + entering[step]];
    }
    this.#panels.solve(0, count, block, transposed);
    for (let at = 0; at < count * parts * n; at += n) {
      for (let step = 0; step < n; step++) heap[3 * block + at + leaving[step]] += heap[at + step];
    }
  }

  /** Takes A x from the right-hand sides in the scratch block, and notes the largest backward error. */
  #findResiduals(count: number, transposed: boolean): void {
    const { n, parts, workspace } = this.#panels;
    const { heap } = workspace;
    const block = BLOCK * this.#length;
    this.#error[0] = 0;
    for (let j = 0, r = block; j < count; j++, r += this.#length) {
      for (let p = 0; p < parts; p++) {
        for (let q = 0; q < parts; q++) {
          const x = r + 2 * block + q * n;
          addTrianglesProduct(
            this.#analysis,
            this.#entries.parts[p],
            transposed,
            heap,
            r + (p ^ q) * n,
            p & q ? 1 : -1,
            x,
          );
        }
      }
      let residual = 0;
      let size = 0;
      for (let i = r; i < r + this.#length; i++) {
        residual += Math.abs(heap[i]);
        size += Math.abs(heap[i + block]) + Math.abs(heap[i + 2 * block]);
      }
      // Near the smallest numbers there are too few digits for a residual to mean anything.
      if (size > 1e-280 && residual > size * this.#error[0]) this.#error[0] = residual / size;
    }
  }
}
