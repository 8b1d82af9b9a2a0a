import type { Assessment } from "../assess/checker.ts";
import { isBetter, meets, type Judged } from "../assess/error.ts";
import type { Bases } from "../reduce/methods/method.ts";

/** Gives a reader for the bases of each sample, in the database's coordinates; or one reader for a global basis. */
export type FindBases = () => Promise<(() => Bases)[]>;

/** What a strategy comes up with. */
export interface Candidate extends Assessment {
  /** See `causeOfError`. */
  readonly projectionError: number;
  readonly choices: readonly string[];
  readonly bases: FindBases;
}

/** Whether a later attempt takes the place of the best so far. */
export function supersedes(next: Judged, best: Judged | undefined, aim: number): boolean {
  return !best || meets(next, aim) || !isBetter(best, next);
}
