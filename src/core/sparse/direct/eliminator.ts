import { InputError } from "../../base/errors.ts";
import { figure } from "../../base/figure.ts";
import { findBlas } from "../../linalg/openblas.ts";
import { intsAt } from "../../linalg/portable.ts";
import { MOST_HEAP_BYTES, MOST_SIMD_BYTES, type HeapKind, type Workspace } from "../../linalg/workspace.ts";
import { engineFor } from "../engine.ts";
import type { Sparse } from "../matrix.ts";
import type { Engine } from "../portable/engine.ts";
import { BLOCK, DONE, Layout, OUT_OF_ROOM, PANEL } from "../portable/layout.ts";
import { analyse, type Analysis } from "./analysis.ts";
import { trianglesOf, writeSum, type Triangles } from "./entries.ts";

/** Under this many multiplications, setting up a WebAssembly memory takes longer than it saves. */
const SIMD_WORK = 1e4;
/** From this many, OpenBLAS's products gain more than the rest loses by running as JavaScript. */
const BLAS_WORK = 4e9;
/** A layout has this much more room than is expected, if it may: delayed pivots that outgrow it mean starting again. */
const SPARE = 1.25;

/** The last two take the mean of the two triangles, and "definite" gives up at a pivot that is not positive. */
export type Kind = "general" | "symmetric" | "definite";
/** A factor for each term, and a second list if there is an imaginary part. */
export type Coefficients = readonly (readonly number[])[];

/** A factorisation, which lies in its workspace until that is handed back. */
export interface Elimination {
  readonly analysis: Analysis;
  readonly workspace: Workspace;
  readonly layout: Layout;
  readonly engine: Engine;
  readonly work: number;
  readonly negatives: number;
  readonly smallestPivot: number;
  /** What was factored is diag(rowScale) · A · diag(columnScale). */
  readonly rowScale: Float64Array;
  readonly columnScale: Float64Array;
}

export function coefficientsOf(terms: readonly Sparse[], re: readonly number[], im?: readonly number[]): Coefficients {
  return im?.some((value, t) => value !== 0 && terms[t]?.values.length > 0) ? [re, im] : [re];
}

function heapFor({ size }: Layout, work: number): HeapKind {
  if (8 * size > MOST_SIMD_BYTES || (work > BLAS_WORK && findBlas())) return "wide";
  return work > SIMD_WORK ? "simd" : "plain";
}

/** Eliminates all but the last `kept` unknowns from sums of fixed matrices, whose pattern it analyses once. */
export class Eliminator {
  readonly analysis: Analysis;
  readonly #terms: (Triangles | undefined)[];
  readonly #mostBytes: number;
  /** Room for delayed pivots, as a factor. */
  #slack = 1.05;

  constructor(terms: readonly Sparse[], kept = 0, mostBytes = MOST_HEAP_BYTES) {
    this.analysis = analyse(terms, kept);
    this.#terms = terms.map((term) => (term.values.length > 0 ? trianglesOf(this.analysis, term) : undefined));
    this.#mostBytes = mostBytes;
  }

  /** Undefined if a pivot is missing. The caller hands the workspace back. */
  eliminate(coefficients: Coefficients, kind: Kind): Elimination | undefined {
    const { analysis } = this;
    const isSymmetric = (term: Triangles | undefined, t: number): boolean =>
      term?.lower === term?.upper || coefficients.every((list) => !list[t]);
    const [parts, sides] = [coefficients.length, kind !== "general" || this.#terms.every(isSymmetric) ? 1 : 2];
    const work = analysis.work * sides * parts ** 2;
    for (; ; this.#slack *= 1.5) {
      let sizes = this.#sizes(parts, sides, SPARE * this.#slack);
      if (8 * new Layout(...sizes).size > this.#mostBytes) sizes = this.#sizes(parts, sides, this.#slack);
      const layout = new Layout(...sizes);
      this.#checkMemory(8 * layout.size, parts === 2);
      const { engine, workspace } = engineFor(layout.size, heapFor(layout, work));
      const { heap } = workspace;
      for (const key of ["starts", "rows", "pivots", "children", "borderStarts", "borders"] as const) {
        intsAt(workspace, layout[key]).set(analysis[key]);
      }
      writeSum(heap, layout, this.#terms, coefficients);
      const outcome = engine.factor(...sizes, analysis.kept, kind === "definite");
      if (outcome === DONE) {
        const [rowScale, columnScale] = [heap.subarray(layout.rowScale), heap.subarray(layout.columnScale)];
        const [negatives, smallestPivot] = [heap[layout.negatives], heap[layout.smallestPivot]];
        return { analysis, workspace, layout, engine, work, negatives, smallestPivot, rowScale, columnScale };
      }
      workspace.handBack();
      if (outcome !== OUT_OF_ROOM) return undefined;
    }
  }

  #sizes(parts: number, sides: number, slack: number): ConstructorParameters<typeof Layout> {
    const { n, rows, children, borders, factorSize, listSize, stackSize } = this.analysis;
    const fronts = slack * (sides === 1 ? stackSize.symmetric : stackSize.general);
    const stack = parts * Math.ceil(Math.max(fronts, 4 * BLOCK * n));
    // A panel is worked on with one column more than it keeps.
    const factor = parts * sides * Math.ceil(slack * factorSize + n + 2 * PANEL);
    return [n, rows.length, children.length, borders.length, parts, sides, stack, Math.ceil(slack * listSize), factor];
  }

  #checkMemory(bytes: number, complex: boolean): void {
    if (bytes <= this.#mostBytes) return;
    const [needed, most] = [bytes, this.#mostBytes].map((size) => figure(size / 1e9, 2));
    throw new InputError(
      `The model is too large: factoring its ${this.analysis.n} unknowns takes ${needed} GB, and the limit is ${most} GB. ` +
        `Use a coarser mesh${complex ? ", a method with real shifts, which need half as much (modal, ritz)," : ","} ` +
        "or the solver schur with more pieces, each of which has that limit to itself.",
    );
  }
}
