import type { RigHost } from "../src/contracts/rig.ts";
import type { Line } from "./line.ts";

/** What an open link can tell without moving anything. */
export interface Survey {
  /** What the far end calls itself, or where it is. */
  device: string;
  /** Seconds for one cycle's exchange with the device, for each try that was answered. */
  roundTrips: number[];
  unanswered: number;
  /** The latest reading of each read signal; NaN where there is none. */
  readings: number[];
  /** Whether the far end named its signals and units, and they were compared. */
  namesChecked: boolean;
}

export interface SurveyedHost<Link> extends RigHost<Link> {
  /** Exchanges the safe output for readings, up to `tries` times or for `seconds`. Call it before the cycle starts. */
  survey(tries: number, seconds: number): Promise<Survey>;
}

/** A way to a device, which may be opened again after it was lost. */
export interface Route {
  /** The port or address, for messages. */
  readonly label: string;
  /** False for a pseudo-terminal's own path, which may be given to a stranger once it is closed. */
  readonly reopens: boolean;
  open(): Promise<Line>;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? NaN;
}

/**
 * How long after a cycle to take the readings, so that they arrive shortly before the next cycle and not a whole
 * period early. The margin is for the jitter of both ends.
 */
export function samplingDelay(period: number, roundTrip: number): number {
  return Math.max(0, 0.9 * period - 1.5 * roundTrip - 0.003);
}
