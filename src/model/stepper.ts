import { InputError } from "../base/errors.ts";
import { addProduct } from "../sparse/matrix.ts";
import type { Channel } from "./channel.ts";
import { withFilters } from "./first-order.ts";
import type { FullModel } from "./full-model.ts";
import { exactIntegrator, sparseIntegrator } from "./integrators.ts";
import { stateAtRest } from "./rest.ts";
import { nonlinearStepper } from "./structure/nonlinear-stepper.ts";

/** Up to this many states, a dense step is quick enough to be worth its exactness. */
const EXACT_LIMIT = 256;
const MAX_DELAY_STEPS = 1e7;

/** A model in time, in deviations from its operating point. It starts at zero. */
export interface Stepper {
  /** All that it remembers. Copy it to a stepper of the same model and step, to go on at other parameters. */
  readonly state: Float64Array;
  /** Advances one step with `u` held. Allocates nothing. */
  step(u: Float64Array): void;
  /** The outputs now, with `u` applied now. Allocates nothing. */
  output(u: Float64Array, y: Float64Array): void;
  /**
   * Puts the model at rest where the outputs have these values; NaN leaves one free.
   * @throws InputError if it cannot rest there
   */
  settleAt(outputs: Float64Array): void;
}

/** Delays signals by any time, whole steps or not, by interpolating between their past values. */
class DelayLines {
  readonly size: number;
  readonly #steps: Float64Array;
  readonly #depth: number;
  /** The ring of past values, and last the row that the next one goes to. */
  memory: Float64Array = new Float64Array(0);

  constructor(channels: readonly Channel[], stepSeconds: number) {
    // Rounded, so that 0.03 s in steps of 0.01 s is three steps and not a hair under.
    this.#steps = Float64Array.from(channels, ({ delay = 0 }) => Math.round((1e9 * delay) / stepSeconds) / 1e9);
    this.#depth = Math.ceil(Math.max(0, ...this.#steps));
    this.size = this.#depth * channels.length + 1;
    if (this.size > MAX_DELAY_STEPS) {
      throw new InputError(
        `The model's delays take over ${MAX_DELAY_STEPS} steps. Give them in seconds, or lower the rate.`,
      );
    }
  }

  get idle(): boolean {
    return this.#depth === 0;
  }

  read(now: Float64Array, delayed: Float64Array): void {
    const { memory } = this;
    const width = this.#steps.length;
    const depth = this.#depth;
    const row = (memory[this.size - 1] | 0) + depth;
    for (let k = 0; k < width; k++) {
      const whole = this.#steps[k] | 0;
      const share = this.#steps[k] - whole;
      const newer = whole === 0 ? now[k] : memory[((row - whole) % depth) * width + k];
      delayed[k] = share === 0 ? newer : newer + share * (memory[((row - whole - 1) % depth) * width + k] - newer);
    }
  }

  push(now: Float64Array): void {
    if (this.idle) return;
    const width = this.#steps.length;
    const row = this.memory[this.size - 1] | 0;
    for (let k = 0; k < width; k++) this.memory[row * width + k] = now[k];
    this.memory[this.size - 1] = (row + 1) % this.#depth;
  }

  fill(now: Float64Array): void {
    for (let row = 0; row < this.#depth; row++) this.push(now);
  }
}

/** `exactLimit` is the most states that are stepped exactly; a larger model gets a sparse method of order five. */
export function createStepper(model: FullModel, stepSeconds: number, exactLimit = EXACT_LIMIT): Stepper {
  if (model.form === "second-order" && model.nonlinear)
    return nonlinearStepper(model, model.nonlinear, (linear) => createStepper(linear, stepSeconds, exactLimit));
  const whole = withFilters(model);
  const { rows: n, columns: m } = whole.B;
  const advance = (n <= exactLimit && exactIntegrator(whole, stepSeconds)) || sparseIntegrator(whole, stepSeconds);
  const inputLines = new DelayLines(model.inputs, stepSeconds);
  const outputLines = new DelayLines(model.outputs, stepSeconds);
  const state = new Float64Array(n + inputLines.size + outputLines.size);
  const x = state.subarray(0, n);
  inputLines.memory = state.subarray(n, n + inputLines.size);
  outputLines.memory = state.subarray(n + inputLines.size);
  const [applied, sensed] = [new Float64Array(m), new Float64Array(whole.C.rows)];

  const sense = (): void => {
    sensed.fill(0);
    addProduct(whole.C, x, sensed);
    addProduct(whole.D, applied, sensed);
  };
  return {
    state,
    step(u) {
      inputLines.read(u, applied);
      if (!outputLines.idle) sense();
      inputLines.push(u);
      outputLines.push(sensed);
      advance(x, applied);
    },
    output(u, y) {
      inputLines.read(u, applied);
      sense();
      outputLines.read(sensed, y);
    },
    settleAt(outputs) {
      const rest = stateAtRest(model, outputs);
      state.fill(0).set(rest);
      applied.fill(0);
      sense();
      outputLines.fill(sensed);
    },
  };
}
