import { solveLowerRows } from "../../../src/core/linalg/cholesky.ts";

/**
 * The problem, in x and one slack s for each group of soft rows:
 *
 *     minimise  ½ xᵀ H x + gᵀ x + ½ Σ weight · s²     subject to  lower − s ≤ A x ≤ upper + s
 */
export interface QpShape {
  readonly variables: number;
  /** Per row of A: its group, or −1 for a hard row. */
  readonly groups: Int32Array;
  readonly groupCount: number;
}

/** The part of a problem that lasts over many solves. Fill it, then factor `hessian` and call `prepareRows`. */
export interface QpMatrices {
  /** H, and then its Cholesky factor L. */
  readonly hessian: Float64Array;
  /** A, and then A L⁻ᵀ. */
  readonly rows: Float64Array;
  /** Per group. */
  readonly slackWeights: Float64Array;
  /** Per row: its length, slack included. */
  readonly lengths: Float64Array;
}

export type QpStatus =
  | "optimal"
  /** Optimal, with a soft limit crossed. */
  | "softened"
  | "infeasible"
  /** Not finished. `iterate` may be called again. */
  | "iteration-limit"
  | "not-finite";

/** Nothing here allocates. */
export interface QpSolver {
  /** Valid after "optimal" or "softened". */
  readonly solution: Float64Array;
  /** Per row: positive at its upper bound, negative at its lower one. After "infeasible", not zero for the bounds in conflict. */
  readonly multipliers: Float64Array;
  /** Since `start`. */
  readonly iterations: number;
  /**
   * "warm" begins with the bounds that were active in the last solve, and "warm-same-matrices" with their factors too.
   * The arrays must not change until the solve has ended.
   */
  start(
    matrices: QpMatrices,
    gradient: Float64Array,
    lower: Float64Array,
    upper: Float64Array,
    from: "cold" | "warm" | "warm-same-matrices",
  ): void;
  iterate(mostIterations: number): QpStatus;
}

export function layOutQp(
  { variables, groups, groupCount }: QpShape,
  allocate: (length: number) => Float64Array,
): QpMatrices {
  return {
    hessian: allocate(variables * variables),
    rows: allocate(groups.length * variables),
    slackWeights: allocate(groupCount),
    lengths: allocate(groups.length),
  };
}

/** Prepares rows [from, to), once `hessian` holds its factor. Allocates nothing. */
export function prepareRows(
  { variables, groups }: QpShape,
  { hessian, rows, slackWeights, lengths }: QpMatrices,
  from: number,
  to: number,
): void {
  solveLowerRows(hessian, variables, rows, from, to);
  // Two rows at a time, whose sums do not wait for each other.
  for (let r = from; r < to; r += 2) {
    const next = Math.min(r + 1, to - 1),
      down = (next - r) * variables;
    let first = groups[r] < 0 ? 0 : 1 / slackWeights[groups[r]],
      second = groups[next] < 0 ? 0 : 1 / slackWeights[groups[next]];
    for (let j = r * variables, end = j + variables; j < end; j = (j + 1) | 0) {
      const a = rows[j],
        b = rows[(j + down) | 0];
      first += a * a;
      second += b * b;
    }
    lengths[r] = Math.sqrt(first) || 1;
    lengths[next] = Math.sqrt(second) || 1;
  }
}
