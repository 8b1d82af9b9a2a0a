import os from "node:os";
import { InputError } from "../../base/errors.ts";
import { MAX_WORKSPACE_BYTES, Workspace } from "../../linalg/workspace.ts";
import type { Sparse } from "../matrix.ts";
import type { Factors, PencilSolver } from "../solver.ts";
import { analyse, PANEL, type Analysis } from "./analysis.ts";
import { DirectFactors, SOLVING_VECTORS } from "./direct-factors.ts";
import { entriesOf, trianglesOf, type Triangles } from "./entries.ts";
import { Multifrontal } from "./multifrontal.ts";
import { Panels } from "./panels.ts";

/** Under this many multiplications, setting up a WebAssembly memory takes longer than it saves. */
const SIMD_WORK = 5e4;

/** Sparse L D Lᵀ for symmetric sums, real or complex, and L D Uᵀ for the others. */
export class DirectSolver implements PencilSolver {
  readonly #analysis: Analysis;
  readonly #terms: (Triangles | undefined)[];
  readonly #mostBytes: number;
  /** Room on the stack for delayed pivots, as a factor. */
  #slack = 1.05;

  /** Analyses the pattern, once for all later factorisations. */
  constructor(terms: readonly Sparse[], mostBytes = Math.min(MAX_WORKSPACE_BYTES, 0.8 * os.totalmem())) {
    this.#analysis = analyse(terms);
    this.#terms = terms.map((term) => (term.values.length > 0 ? trianglesOf(this.#analysis, term) : undefined));
    this.#mostBytes = mostBytes;
  }

  get work(): number {
    return this.#analysis.work;
  }

  factor(re: readonly number[], im?: readonly number[]): Factors | undefined {
    return this.#factor(im?.some((value, t) => value !== 0 && this.#terms[t]) ? [re, im] : [re], "general");
  }

  factorDefinite(coefficients: readonly number[]): Factors | undefined {
    return this.#factor([coefficients], "definite");
  }

  countNegative(coefficients: readonly number[]): number | undefined {
    const factors = this.#factor([coefficients], "symmetric");
    factors?.release();
    return factors?.negatives;
  }

  #factor(coefficients: (readonly number[])[], kind: "general" | "symmetric" | "definite"): DirectFactors | undefined {
    const analysis = this.#analysis;
    const { n, work, factorSize, stackSize } = analysis;
    const entries = entriesOf(analysis, this.#terms, coefficients, kind !== "general");
    const [parts, sides] = [coefficients.length, entries.symmetric ? 1 : 2];
    const workspace = work > SIMD_WORK ? Workspace.take(parts * sides * factorSize) : new Workspace(false);
    const release = (): void => workspace.handBack();
    for (; ; this.#slack *= 2) {
      const stack = Math.ceil(this.#slack * (entries.symmetric ? stackSize.symmetric : stackSize.general));
      const start = parts * Math.max(stack, SOLVING_VECTORS * n);
      const size = start + parts * sides * (factorSize + 2 * PANEL);
      this.#checkMemory(8 * size, parts === 2);
      workspace.reserve(size);
      const panels = new Panels(n, parts, sides, workspace, start);
      const elimination = new Multifrontal(analysis, entries, panels, kind === "definite");
      const outcome = elimination.run();
      if (outcome === "done") return new DirectFactors(analysis, entries, panels, elimination.front, release);
      if (outcome === "singular") {
        release();
        return undefined;
      }
    }
  }

  #checkMemory(bytes: number, complex: boolean): void {
    if (bytes <= this.#mostBytes) return;
    const [needed, most] = [bytes, this.#mostBytes].map((size) => Number((size / 1e9).toPrecision(2)));
    throw new InputError(
      `The model is too large: factoring its ${this.#analysis.n} unknowns takes ${needed} GB, and the limit is ${most} GB. ` +
        `Use a coarser mesh${complex ? ", or a method with real shifts, which need half as much (modal, ritz)" : ""}.`,
    );
  }
}
