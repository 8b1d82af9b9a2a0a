// The numbers in this file stand in logs: add to them, and never reuse one.

/** Stop is not among these: it has a flag of its own, so that no queue can delay it. */
export const CommandKind = {
  none: 0,
  arm: 1,
  restart: 2,
  target: 3,
  parameter: 4,
  swap: 5,
  weights: 6,
  jog: 7,
} as const;
export type CommandKind = (typeof CommandKind)[keyof typeof CommandKind];

/** A command as the cycle takes it. */
export interface Command {
  kind: CommandKind;
  /** Comes back in the answer. */
  id: number;
  /** The arming that the sender saw. */
  arming: number;
  /** Which output, parameter, controller or input. */
  index: number;
  value: number;
  duration: number;
}

export const CommandResult = {
  done: 0,
  expired: 1,
  otherArming: 2,
  notArmed: 3,
  armedAlready: 4,
  notReady: 5,
  tooManyMoves: 6,
  towardsTrip: 7,
  jogCut: 8,
  noWayFromTrip: 9,
  jogEnded: 10,
} as const;
export type CommandResult = (typeof CommandResult)[keyof typeof CommandResult];

/** The flag for Stop: `run` also ends the run. */
export const StopRequest = { none: 0, output: 1, run: 2 } as const;

export const MOST_NOTE_LENGTH = 2000;

/** A command as a person gives it, by name. */
export type Request =
  | { readonly kind: "arm" | "restart" }
  | { readonly kind: "target"; readonly name: string; readonly value: number; readonly in?: number }
  /** A jog's value adds to the input's safe value. It lapses unless it is renewed, and 0 ends it. */
  | { readonly kind: "parameter" | "jog"; readonly name: string; readonly value: number }
  | { readonly kind: "swap"; readonly name: string }
  /** A PID's weights are its gains. `bandwidth` is the estimator's, in Hz. */
  | {
      readonly kind: "weights";
      readonly name: string;
      readonly weights: Readonly<Record<string, number>>;
      readonly bandwidth?: number;
    }
  | { readonly kind: "note"; readonly text: string };

export interface Answer {
  readonly ok: boolean;
  /** What was done, or why not. */
  readonly text: string;
}
