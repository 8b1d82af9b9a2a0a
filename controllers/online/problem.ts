import { InputError } from "../../src/core/base/errors.ts";
import type { ControlProblem } from "../../src/core/contracts/controller.ts";
import type { ModelSignals } from "../../src/core/contracts/signals.ts";
import { createSystemFor, type StateSpace } from "../../src/core/model/state-space.ts";
import type { DeadTimeLayout, Sampling } from "./dead-time/layout.ts";

/** How large and how fast things are on this plant, from which every default follows. */
export interface Scales {
  readonly outputs: readonly number[];
  /** The effort that feedback spends on an error of one output scale. */
  readonly inputs: readonly number[];
  /** The plant's own pace, in rad/s: its slowest pole that is not at zero, unless an unstable pole or a dead time sets another. */
  readonly pace: number;
  /** The largest real part of any pole, or 0. */
  readonly growth: number;
  /** The same, anywhere in the parameters' ranges. */
  readonly mostGrowth: number;
  readonly deadTimes: DeadTimeLayout;
  /** Seconds: the longest that feedback waits to see a target answer. */
  readonly deadTime: number;
  /** The most seconds by which a commanded input reaches an output after that output's leading one. */
  readonly spread: number;
  /** Per output: whether its weight counts less for faster modes. */
  readonly lowPassed: readonly boolean[];
  /** The highest resonance, in rad/s, or 0. */
  readonly resonance: number;
  /** How fast the estimate follows the readings, in rad/s. */
  readonly bandwidth: number;
  /** The share of its usual speed at which the filter takes loads and biases to drift. */
  readonly drift: number;
  /** Seconds for a move that the user gave no time for. */
  readonly moveTime: number;
}

export interface ScaledProblem extends ControlProblem {
  readonly scales: Scales;
}

/** States, inputs, outputs, and commanded inputs. */
export interface Sizes {
  readonly n: number;
  readonly m: number;
  readonly p: number;
  readonly c: number;
}

export function sizesOf({ model }: ControlProblem): Sizes {
  return { n: model.states, m: model.inputs.length, p: model.outputs.length, c: commandedInputs(model).length };
}

export function commandedInputs({ inputs }: ModelSignals): number[] {
  return inputs.flatMap((input, i) => (input.role === "command" ? [i] : []));
}

export function modelAt({ model }: Pick<ControlProblem, "model">, parameters: Float64Array): StateSpace {
  const out = createSystemFor(model);
  if (model.evaluate(parameters, out) === "singular")
    throw new InputError(`The model "${model.name}" is singular. Check its mass matrix.`);
  return out;
}

export function samplingOf({ period, delay }: ControlProblem, { deadTimes }: Pick<Scales, "deadTimes">): Sampling {
  return { period, delay, deadTimes };
}

/** Multiplications per second. */
const HEAVY_WORK = 3e8;

/** How much of a period one product of the model's matrices takes: 1 at 67 states and 1 kHz. */
export function heavinessOf({ model, period }: Pick<ControlProblem, "model" | "period">): number {
  return model.states ** 3 / (HEAVY_WORK * period);
}

/** The cycle does a heavy model's products one at a time, and not in every cycle. */
export function isHeavy(problem: Pick<ControlProblem, "model" | "period">): boolean {
  return heavinessOf(problem) > 1;
}
