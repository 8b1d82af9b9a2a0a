import type { ParametricModel, StateSpace } from "./parametric-model.ts";
import type { Reference, Script, Target } from "./reference.ts";
import type { ModelSignals } from "./signals.ts";

/** A bound that was not given is infinite. */
export interface Limit {
  readonly min: number;
  readonly max: number;
  /** Per second. */
  readonly rate: number;
}

export interface Estimate {
  /** The model's state, as a deviation from the operating point, at the time when the next input takes effect. */
  readonly state: Float64Array;
  /** Per output, in its own units. */
  readonly outputs: Float64Array;
  /** Per input: what acts on the plant beyond the command. */
  readonly disturbances: Float64Array;
  /** Per output: the steady part of the reading that the model does not explain. */
  readonly biases: Float64Array;
  /** One value, from 1 (the model explains the readings) down to 0. */
  readonly trust: Float64Array;
}

/** An operating point's signals, in their own units. */
export interface About {
  readonly inputs: Float64Array;
  readonly outputs: Float64Array;
}

/** A parameter that is tied to an output's reference or estimate. */
export interface Following {
  readonly parameter: number;
  readonly output: number;
}

/**
 * All that is known in one cycle. Arrays follow the model's order of inputs, outputs and parameters. Do not write to them.
 * @example
 * const errorOf = ({ reference, estimate }: Cycle): number => reference.value[0] - estimate.outputs[0];
 */
export interface Cycle {
  /** Seconds since the loop first closed, and NaN before that. */
  readonly time: number;
  /** Periods since the previous cycle: 1, unless some were missed. */
  readonly periods: number;
  readonly parameters: Float64Array;
  /** The continuous-time model at `parameters`. */
  readonly model: StateSpace;
  /** The operating point at `parameters`, from which `model` and the estimated state deviate. */
  readonly about: About;
  /** Changes whenever `parameters` do. */
  readonly modelVersion: number;
  /** Per output: the reading, or NaN if it is not measured. */
  readonly measured: Float64Array;
  /** Per output: seconds since the reading was taken. */
  readonly ages: Float64Array;
  /** Per output: 1 if the reading is new in this cycle. */
  readonly fresh: Uint8Array;
  /** Per input: what the rig was last given, after the guard; for a disturbance, its reading or its operating point. */
  readonly applied: Float64Array;
  readonly estimate: Estimate;
  readonly reference: Reference;
}

/** What a controller or an estimator is told once, before the rig is armed. */
export interface ControlProblem {
  /** Seconds. */
  readonly period: number;
  /** The link's known delay, in periods. */
  readonly delay: number;
  readonly model: ParametricModel;
  /** Their values at the start. */
  readonly parameters: Float64Array;
  readonly inputLimits: readonly Limit[];
  readonly outputLimits: readonly Limit[];
  /** Per output: the sensor's noise, NaN if that was left out, or undefined if the output is not measured. */
  readonly noise: readonly (number | undefined)[];
  /** Per output: whether it has a reference. */
  readonly targeted: readonly boolean[];
  readonly script: Script;
  readonly following?: readonly Following[];
}

/**
 * What a plug-in is given once: the problem, and its own options.
 * @example
 * const gainPerCycle = ({ options, period }: ControllerSetup<{ ki: number }>): number => options.ki * period;
 */
export interface ControllerSetup<Options = Record<string, unknown>> extends ControlProblem {
  /** The controller's entry in the experiment file; for a plug-in, its `options`. */
  readonly options: Options;
  /** Tells the user something before the run starts. */
  note(text: string): void;
}

/**
 * "degraded": the input is usable, but not what was wanted. "failed": hand over to the fallback, or fault.
 * @example
 * const status: ControlStatus = cycle.estimate.trust[0] < 0.5 ? "degraded" : "ok";
 */
export type ControlStatus = "ok" | "degraded" | "failed";

/** Weights on signals and on their rates of change, by name. */
export interface Weights {
  readonly weights?: Readonly<Record<string, number>>;
  readonly rate_weights?: Readonly<Record<string, number>>;
}

/** Lets a controller take new weights while it runs. */
export interface Tuning {
  /** The weight on each signal at the start, defaults included. */
  readonly weights: Readonly<Record<string, number>>;
  /** The length of a design. */
  readonly size: number;
  /** Called on a twin of the controller, on another thread, so it may allocate and take its time. */
  design(weights: Weights, parameters: Float64Array): Float64Array;
  /** Called between two cycles with what `design` returned, at the start of a longer array. */
  adopt(design: Float64Array): void;
}

export interface Prediction {
  /** Seconds between the points. */
  readonly step: number;
  /** Output j at point k is `outputs[k · outputs + j]`; the first point is one step after `time`. */
  readonly outputs: Float64Array;
  readonly time: number;
}

/**
 * `step`, `reset`, `dryRun` and `follow` run in the cycle: they must not wait, and should not allocate.
 * @example
 * const idle: Controller = { step: (_cycle, input) => void input.fill(0) };
 */
export interface Controller {
  /** Writes each commanded input, in its own units, to `input`. Returning nothing means "ok". */
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- a simple controller need not return a status
  step(cycle: Cycle, input: Float64Array): ControlStatus | void;
  /** Called before the first `step` after arming or a swap: forget the past, and start from `cycle`. */
  reset?(cycle: Cycle): void;
  /** Called in each cycle until the loop first closes, so that the first real step finds its memory in the caches. `input` is dropped. */
  dryRun?(cycle: Cycle, input: Float64Array): void;
  /** Called at the end of every cycle, driving or not, to keep up with the parameters. */
  follow?(cycle: Cycle): void;
  /** Says why the last `step` was not "ok". */
  explain?(): string;
  /** True while it has no answer of its own yet, and repeats `cycle.applied`. The blend of a swap starts after that. */
  readonly holdsInput?: boolean;
  /** How far ahead it previews the reference, in seconds; left out, all of it is kept ready. */
  readonly lookAhead?: number;
  /** The path that it is steering along, logged as NAME.reference; NaN where that is the experiment's own reference. */
  readonly plan?: { readonly inputs: Float64Array; readonly outputs: Float64Array };
  readonly prediction?: Prediction;
  readonly tuning?: Tuning;
}

/** A controller whose plan shows in the outputs only after a dead time. */
export interface DelayedPlanner {
  /** The outputs' path until then, or NaN. It is only shown: no new target takes over from it. */
  readonly leadIn?: Float64Array;
}

/** A controller that keeps a reference of its own, and so has to be told of each new target. */
export interface TargetTaker {
  takeTarget?(target: Target): void;
}

/**
 * What a plug-in exports as its default.
 * @example
 * const proportional: ControllerFactory<{ gain: number }> = ({ options }) => ({
 *   step({ reference, estimate }, input) {
 *     input[0] = options.gain * (reference.value[0] - estimate.outputs[0]);
 *   },
 * });
 */
export type ControllerFactory<Options = Record<string, unknown>> = (setup: ControllerSetup<Options>) => Controller;

/** Runs in the cycle, armed or not, and allocates nothing. */
export interface Estimator {
  readonly estimate: Estimate;
  /** Per parameter; only those that are estimated mean anything. */
  readonly parameters: Float64Array;
  /** Per output: what the model alone predicts since `anchor`. */
  readonly predicted: Float64Array;
  /** Takes another bandwidth, as designed on another thread. */
  readonly tuning: { readonly size: number; adopt(design: Float64Array, from: number): void };
  /** @returns false if the estimate is no longer finite, in which case it has started afresh */
  update(cycle: Cycle): boolean;
  /** Forgets the state, because the readings are about to be given a new zero. */
  restart(): void;
  /** After a motion that the model is not made for: forgets the loads and the biases, and lets the next readings decide the state. */
  reacquire(): void;
  /** Starts (or ends) a prediction from the present estimate that no reading corrects. */
  anchor(on: boolean): void;
}

export function aboutOf({ inputs, outputs }: ModelSignals): About {
  return {
    inputs: Float64Array.from(inputs, ({ about }) => about),
    outputs: Float64Array.from(outputs, ({ about }) => about),
  };
}

/** Moves `out` to an operating point, which is counted from `base`. Allocates nothing. */
export function shiftAbout(base: About, shift: About, out: About): void {
  for (let i = 0; i < out.inputs.length; i++) out.inputs[i] = base.inputs[i] + shift.inputs[i];
  for (let j = 0; j < out.outputs.length; j++) out.outputs[j] = base.outputs[j] + shift.outputs[j];
}
