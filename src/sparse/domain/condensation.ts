import type { Basis } from "../../linalg/basis.ts";
import { BLOCK } from "../direct/direct-factors.ts";
import type { Elimination } from "../direct/eliminator.ts";

/** What the solver on the interface needs to know of a piece. */
export interface Complement {
  /** −A_bi A_ii⁻¹ A_ib by columns, in shared memory: the real part, and the imaginary one if there is any. */
  readonly complement: readonly Float64Array[];
  /** Of A_ii, as in `Factors`. */
  readonly negatives: number;
  readonly smallestPivot: number;
  readonly work: number;
}

/** A piece with its interior eliminated. Vectors have its own unknowns, then the kept ones; complex ones come in pairs. */
export interface Condensation extends Complement {
  /** Takes the interior's loads, and writes what they add to the interface's. */
  condense(X: Basis, transposed: boolean): void;
  /** Follows that: takes the interface's solution, and writes the interior's. */
  expand(X: Basis, transposed: boolean): void;
  release(): void;
}

/** From a factorisation that stopped before the kept unknowns. */
export function sparseCondensation(elimination: Elimination): Condensation {
  const { analysis, entries, panels, complement, negatives, smallestPivot } = elimination;
  const { n, kept, order } = analysis;
  const { rowScale, columnScale } = entries;
  const { workspace, parts, sides } = panels;
  const own = n - kept;
  for (const S of complement) {
    for (let j = 0; j < kept; j++) {
      for (let i = 0; i < kept; i++) S[i + j * kept] /= rowScale[own + i] * columnScale[own + j];
    }
  }
  const scratch = 2 * BLOCK * n;
  return {
    complement,
    negatives,
    smallestPivot,
    work: analysis.work * sides * parts ** 2,
    condense(X, transposed) {
      const { heap } = workspace;
      const [scale, entering] = transposed ? [columnScale, panels.columnAt] : [rowScale, panels.rowAt];
      X.forEach((x, slot) => {
        for (let step = 0; step < own; step++) heap[slot * n + step] = scale[entering[step]] * x[order[entering[step]]];
        heap.fill(0, slot * n + own, (slot + 1) * n);
      });
      panels.condense(0, X.length / parts, scratch, transposed);
      X.forEach((x, slot) => {
        for (let i = own; i < n; i++) x[i] = heap[slot * n + i] / scale[i];
      });
    },
    expand(X, transposed) {
      const { heap } = workspace;
      const [scale, leaving] = transposed ? [rowScale, panels.rowAt] : [columnScale, panels.columnAt];
      X.forEach((x, slot) => {
        for (let i = own; i < n; i++) heap[slot * n + i] = x[i] / scale[i];
      });
      panels.expand(0, X.length / parts, scratch, transposed);
      X.forEach((x, slot) => {
        for (let step = 0; step < own; step++) x[order[leaving[step]]] = scale[leaving[step]] * heap[slot * n + step];
      });
    },
    release: () => workspace.handBack(),
  };
}
