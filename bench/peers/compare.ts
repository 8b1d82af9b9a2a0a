import { target } from "../target.ts";

/** One side's turn: the seconds of its own work, and what it found. */
export interface Turn<Answer> {
  seconds: number;
  answer: Answer;
}

export interface Comparison<Ours, Theirs> {
  /** The row of the table, and the peer's name. */
  what: string;
  peer: string;
  /** Our time over the peer's. */
  atMost: number;
  turns: number;
  ours(): Turn<Ours> | Promise<Turn<Ours>>;
  theirs(): Turn<Theirs> | Promise<Turn<Theirs>>;
  /** How far the two answers are apart. Past `tolerance`, no time is compared. */
  difference(ours: Ours, theirs: Theirs): number;
  tolerance: number;
}

/** Runs both sides in turns, checks in each that they agree, and holds the median ratio of their times to its target. */
export async function compare<Ours, Theirs>(row: Comparison<Ours, Theirs>): Promise<void> {
  const [ours, theirs]: number[][] = [[], []];
  let worst = 0;
  for (let turn = 0; turn < row.turns; turn++) {
    const [our, their] = [await row.ours(), await row.theirs()];
    worst = Math.max(worst, row.difference(our.answer, their.answer));
    if (!(worst <= row.tolerance))
      throw new Error(`${row.what}: ${row.peer}'s answer is ${worst} from ours, and ${row.tolerance} is allowed.`);
    ours.push(our.seconds);
    theirs.push(their.seconds);
  }
  reportRatio(row, ours, theirs, `, answers ${worst.toPrecision(2)} apart`);
}

/** For times that were taken in turns, in seconds. */
export function reportRatio(
  { what, peer, atMost }: { what: string; peer: string; atMost: number },
  ours: readonly number[],
  theirs: readonly number[],
  remark = "",
): void {
  const ratios = ours.map((seconds, turn) => seconds / theirs[turn]);
  const spread = [Math.min(...ratios), Math.max(...ratios)].map((ratio) => Number(ratio.toPrecision(2))).join(" to ");
  const times = `${duration(quantile(ours, 0.5))} against ${duration(quantile(theirs, 0.5))}`;
  target(`${what}, over ${peer} (${times}; ${spread} in ${ours.length} turns${remark})`, quantile(ratios, 0.5), atMost);
}

export async function timed<Answer>(work: () => Answer | Promise<Answer>): Promise<Turn<Answer>> {
  const began = performance.now();
  const answer = await work();
  return { seconds: (performance.now() - began) / 1000, answer };
}

export function quantile(values: ArrayLike<number>, share: number): number {
  return Float64Array.from(values).sort()[Math.min(Math.floor(share * values.length), values.length - 1)];
}

/** The largest difference of two lists, over the largest entry of the second. */
export function relativeDifference(ours: ArrayLike<number>, theirs: ArrayLike<number>): number {
  let [gap, size] = [ours.length === theirs.length ? 0 : NaN, Number.MIN_VALUE];
  for (let i = 0; i < theirs.length; i++) {
    gap = Math.max(gap, Math.abs(ours[i] - theirs[i]));
    size = Math.max(size, Math.abs(theirs[i]));
  }
  return gap / size;
}

export function duration(seconds: number): string {
  const [scale, unit] = seconds < 1e-3 ? [1e6, "µs"] : seconds < 1 ? [1e3, "ms"] : [1, "s"];
  return `${Number((scale * seconds).toPrecision(3))} ${unit}`;
}
