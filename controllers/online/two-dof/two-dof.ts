import type { Controller, ControlProblem, ControlStatus, Cycle } from "../../../src/core/contracts/controller.ts";
import { addProduct } from "../../../src/core/linalg/kernels.ts";
import { History } from "../dead-time/history.ts";
import { depthOf } from "../dead-time/layout.ts";
import type { GainSchedule } from "../lqr/gain-schedule.ts";
import { commandedInputs, samplingOf } from "../problem.ts";
import { scheduleTwoDof, STRETCHES, type TwoDofDesign, type TwoDofGains } from "./gains.ts";
import { Planner } from "./planner.ts";

/** Feedforward from a plan that obeys the model, and LQR feedback on the error from that plan. */
export default class TwoDof implements Controller {
  readonly plan: { inputs: Float64Array; outputs: Float64Array };
  readonly tuning: GainSchedule<TwoDofGains>;
  readonly lookAhead: number;
  readonly leadIn: Float64Array;
  readonly #problem: ControlProblem;
  readonly #commanded: readonly number[];
  readonly #planner: Planner;
  readonly #error: Float64Array;
  readonly #command: Float64Array;
  readonly #plannedOutputs: Float64Array;
  /** The plan runs ahead by the dead time, and is shown when its time comes. */
  readonly #shown: History;
  /** The same, with the steps in which the plan was not flat. */
  readonly #whole: History;
  /** Steps since the plan was last flat, counted no further than those two reach. */
  #sinceFlat: number;
  #fresh = true;

  constructor(problem: ControlProblem, design: TwoDofDesign) {
    const { model } = problem;
    const { scales, stretch } = design;
    this.tuning = scheduleTwoDof(problem, design);
    this.lookAhead = (STRETCHES * stretch + scales.deadTimes.longest) * problem.period;
    this.plan = {
      inputs: new Float64Array(model.inputs.length).fill(NaN),
      outputs: new Float64Array(model.outputs.length),
    };
    this.leadIn = new Float64Array(model.outputs.length).fill(NaN);
    this.#problem = problem;
    this.#commanded = commandedInputs(model);
    this.#planner = new Planner(problem, design);
    this.#error = new Float64Array(model.states);
    this.#command = new Float64Array(this.#commanded.length);
    this.#plannedOutputs = new Float64Array(model.outputs.length).fill(NaN);
    this.#shown = new History(model.outputs.length, depthOf(samplingOf(problem, scales)));
    this.#whole = new History(model.outputs.length, this.#shown.depth);
    this.#sinceFlat = this.#shown.depth;
  }

  reset(): void {
    this.#planner.reset();
    this.#sinceFlat = this.#shown.depth;
    this.#fresh = true;
    this.#shown.fill(this.#plannedOutputs.fill(NaN));
  }

  step(cycle: Cycle, input: Float64Array): ControlStatus {
    const design = this.tuning.live;
    const planner = this.#planner,
      error = this.#error,
      command = this.#command;
    planner.advance(design, cycle);
    for (let i = 0; i < error.length; i++) error[i] = cycle.estimate.state[i] - planner.state[i];
    command.set(planner.input);
    addProduct(command, -1, design.feedback.K, error, command.length, error.length);
    for (let k = 0; k < command.length; k++) {
      const i = this.#commanded[k];
      const about = cycle.about.inputs[i];
      input[i] = about + command[k];
      this.plan.inputs[i] = about + planner.input[k];
    }
    this.#showPlan(design, cycle);
    return this.tuning.failure === undefined ? "ok" : "degraded";
  }

  dryRun(cycle: Cycle, input: Float64Array): void {
    this.reset();
    this.step(cycle, input);
  }

  follow(cycle: Cycle): void {
    this.tuning.follow(cycle);
  }

  explain(): string {
    return `it keeps its last gains, because at these parameters ${this.tuning.failure}`;
  }

  #showPlan({ discrete, Dc, leads }: TwoDofGains, { estimate, about }: Cycle): void {
    const { n, m, p, C, D } = discrete;
    const { targeted, period, delay } = this.#problem;
    const planner = this.#planner,
      outputs = this.#plannedOutputs;
    for (let j = 0; j < p; j++) outputs[j] = about.outputs[j] + estimate.biases[j];
    addProduct(outputs, 1, C, planner.state, p, n);
    addProduct(outputs, 1, Dc, planner.input, p, planner.input.length);
    addProduct(outputs, 1, D, estimate.disturbances, p, m);
    // The reference model may overshoot as it brakes, and a target's path is shown within its bounds.
    if (planner.interrupted) {
      addProduct(outputs, -1, C, planner.lag, p, n);
      addProduct(outputs, -1, Dc, planner.push, p, planner.push.length);
    }
    const whole = this.#whole;
    if (this.#fresh) whole.fill(outputs);
    this.#fresh = false;
    whole.push(outputs);
    this.#sinceFlat = planner.flat ? 0 : Math.min(this.#sinceFlat + 1, whole.depth);
    // Only a flat plan gives a move its shape. Otherwise a target is shown as it was asked for.
    for (let j = 0; j < p; j++) if (targeted[j] && !planner.flat) outputs[j] = NaN;
    const shown = this.#shown;
    shown.push(outputs);
    for (let j = 0; j < p; j++) {
      const lag = delay + Math.round(leads[j] / period);
      this.plan.outputs[j] = shown.values[shown.start(j) + 1 + lag];
      // The reference as it was asked for would run ahead during the dead time, and then jump back to the flat plan.
      this.leadIn[j] = whole.values[whole.start(j) + 1 + lag];
      if (this.#sinceFlat > lag) this.leadIn[j] = NaN;
    }
  }
}
