import { figure } from "../core/base/figure.ts";

/** How an output followed one move of its target, up to the next. */
export interface MoveFigures {
  readonly signal: string;
  /** When it began, in the experiment's time. */
  readonly at: number;
  readonly from: number;
  readonly to: number;
  /** Seconds from 10 to 90 % of the move; null if it never got there. */
  readonly rise: number | null;
  /** As a share of the move. */
  readonly overshoot: number;
  /** Seconds until it stays within 2 % of the move round the target; null if it never does. */
  readonly settling: number | null;
  /** The integral of the absolute error from the reference that was asked for. */
  readonly iae: number;
  /** Seconds until the next move or the run's end, which is all that the figures know of. */
  readonly lasted: number;
}

export const MOVE_FIGURES = ["rise", "overshoot", "settling", "iae"] as const;

/** The largest of each figure among some moves; null if one of them lacks it, or there is none. */
export type WorstMoves = Record<(typeof MOVE_FIGURES)[number], number | null> & { count: number };

export const NO_MOVES: WorstMoves = { count: 0, rise: null, overshoot: null, settling: null, iae: null };

export function worstWith(worst: WorstMoves, move: MoveFigures): WorstMoves {
  const next = { ...worst, count: worst.count + 1 };
  for (const name of MOVE_FIGURES) {
    const [before, now] = [worst.count === 0 ? 0 : worst[name], move[name]];
    next[name] = before === null || now === null ? null : Math.max(before, now);
  }
  return next;
}

export function describeFigures({
  rise,
  overshoot,
  settling,
  iae,
  lasted,
}: Omit<WorstMoves, "count"> & { lasted?: number }): string {
  const within = lasted === undefined ? "" : ` within ${figure(lasted, 3)} s`;
  return [
    rise === null ? "never 90 % there" : `rise ${figure(rise, 3)} s`,
    // Not to get there is no way to avoid overshoot.
    ...(rise === null && !overshoot ? [] : [`overshoot ${(100 * (overshoot ?? NaN)).toFixed(1)} %`]),
    settling === null ? `NOT settled${within}` : `settled in ${figure(settling, 3)} s`,
    `IAE ${figure(iae ?? NaN, 3)}`,
  ].join(", ");
}

export function describeMove(move: MoveFigures): string {
  return `${move.signal} to ${figure(move.to, 6)} at ${figure(move.at, 6)} s: ${describeFigures(move)}`;
}
