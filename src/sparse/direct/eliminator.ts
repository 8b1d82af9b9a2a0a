import os from "node:os";
import { InputError } from "../../base/errors.ts";
import { MAX_WORKSPACE_BYTES, Workspace } from "../../linalg/workspace.ts";
import type { Sparse } from "../matrix.ts";
import { analyse, PANEL, type Analysis } from "./analysis.ts";
import { SOLVING_VECTORS } from "./direct-factors.ts";
import { entriesOf, trianglesOf, type Entries, type Triangles } from "./entries.ts";
import { Multifrontal } from "./multifrontal.ts";
import { Panels } from "./panels.ts";

/** Under this many multiplications, setting up a WebAssembly memory takes longer than it saves. */
const SIMD_WORK = 5e4;

/** The last two take the mean of the two triangles, and "definite" gives up at a pivot that is not positive. */
export type Kind = "general" | "symmetric" | "definite";
/** A factor for each term, and a second list if there is an imaginary part. */
export type Coefficients = readonly (readonly number[])[];

export interface Elimination {
  readonly analysis: Analysis;
  readonly entries: Entries;
  readonly panels: Panels;
  readonly negatives: number;
  readonly smallestPivot: number;
  /** See `Multifrontal`. */
  readonly complement: Float64Array[];
}

export function coefficientsOf(terms: readonly Sparse[], re: readonly number[], im?: readonly number[]): Coefficients {
  return im?.some((value, t) => value !== 0 && terms[t]?.values.length > 0) ? [re, im] : [re];
}

/** Eliminates all but the last `kept` unknowns from sums of fixed matrices, whose pattern it analyses once. */
export class Eliminator {
  readonly analysis: Analysis;
  readonly #terms: (Triangles | undefined)[];
  readonly #mostBytes: number;
  /** Room on the stack for delayed pivots, as a factor. */
  #slack = 1.05;

  constructor(terms: readonly Sparse[], kept = 0, mostBytes = Math.min(MAX_WORKSPACE_BYTES, 0.8 * os.totalmem())) {
    this.analysis = analyse(terms, kept);
    this.#terms = terms.map((term) => (term.values.length > 0 ? trianglesOf(this.analysis, term) : undefined));
    this.#mostBytes = mostBytes;
  }

  /** Undefined if a pivot is missing. The caller hands the panels' workspace back. */
  eliminate(coefficients: Coefficients, kind: Kind): Elimination | undefined {
    const { analysis } = this;
    const { n, work, factorSize, stackSize } = analysis;
    const entries = entriesOf(analysis, this.#terms, coefficients, kind !== "general");
    const [parts, sides] = [coefficients.length, entries.symmetric ? 1 : 2];
    const workspace = work > SIMD_WORK ? Workspace.take(parts * sides * factorSize) : new Workspace(false);
    for (; ; this.#slack *= 2) {
      const stack = Math.ceil(this.#slack * (entries.symmetric ? stackSize.symmetric : stackSize.general));
      const start = parts * Math.max(stack, SOLVING_VECTORS * n);
      const size = start + parts * sides * (factorSize + 2 * PANEL);
      this.#checkMemory(8 * size, parts === 2);
      workspace.reserve(size);
      const panels = new Panels(n, parts, sides, workspace, start);
      const multifrontal = new Multifrontal(analysis, entries, panels, kind === "definite");
      const outcome = multifrontal.run();
      const { negatives, smallestPivot } = multifrontal.front;
      if (outcome === "done")
        return { analysis, entries, panels, negatives, smallestPivot, complement: multifrontal.complement };
      if (outcome === "singular") {
        workspace.handBack();
        return undefined;
      }
    }
  }

  #checkMemory(bytes: number, complex: boolean): void {
    if (bytes <= this.#mostBytes) return;
    const [needed, most] = [bytes, this.#mostBytes].map((size) => Number((size / 1e9).toPrecision(2)));
    throw new InputError(
      `The model is too large: factoring its ${this.analysis.n} unknowns takes ${needed} GB, and the limit is ${most} GB. ` +
        `Use a coarser mesh${complex ? ", a method with real shifts, which need half as much (modal, ritz)," : ","} ` +
        "or the solver schur with more pieces, each of which has that limit to itself.",
    );
  }
}
