import { figure } from "../../src/base/figure.ts";
import type { ControllerSetup, ControlProblem, Cycle } from "../../src/contracts/controller.ts";
import { addProduct, allFinite, multiply, multiplyVector } from "../../src/linalg/kernels.ts";
import { factorLu, solveLu } from "../../src/linalg/lu.ts";
import { GainSchedule, type Allocate, type Stage } from "./gain-schedule.ts";
import {
  feedbackStages,
  layOutFeedback,
  layOutPlant,
  plantStages,
  sizesOf,
  type Feedback,
  type Plant,
  type Sizes,
} from "./regulator.ts";
import type { ScaledProblem } from "./scales.ts";
import { commandedInputs } from "./weights.ts";

/**
 * Where the plant should come to rest, as linear maps of the targets r and the disturbances d:
 *
 *     x = stateForTarget · r + stateForLoad · d,     u = inputForTarget · r + inputForLoad · d
 */
export interface SteadyState {
  readonly stateForTarget: Float64Array;
  readonly stateForLoad: Float64Array;
  readonly inputForTarget: Float64Array;
  readonly inputForLoad: Float64Array;
}

export interface Regulated extends Plant {
  readonly feedback: Feedback;
  readonly steady: SteadyState;
}

function layOutSteadyState({ n, m, p, c }: Sizes, allocate: Allocate): SteadyState {
  return {
    stateForTarget: allocate(n * p),
    stateForLoad: allocate(n * m),
    inputForTarget: allocate(c * p),
    inputForLoad: allocate(c * m),
  };
}

/** Lets a free motion that no output shows, such as the angle of a motor under speed control, count as steady. */
const LEAK = 1e-11;
/** Among equal answers, take the least effort. */
const EFFORT_WEIGHT = 1e-10;
/** An output whose weighted static gain is below this part of the effort, such as an acceleration, has no level to hold. */
const NO_STATIC_GAIN = 1e-3;

/**
 * Meets the targets by weighted least squares. Every steady state is one of the stable loop u = v − K x for some v,
 * so an integrator needs no special care, and what is left is a small problem in v.
 */
function steadyStateStage(problem: ControlProblem): Stage<Regulated> {
  const { n, m, p, c } = sizesOf(problem);
  const commanded = commandedInputs(problem.model);
  const square = new Float64Array(n * n),
    pivots = new Int32Array(Math.max(n, c));
  // Per unit of each input's v, or of its disturbance: the state, the feedback, and the outputs.
  const state = new Float64Array(n * m),
    fedBack = new Float64Array(c * m),
    output = new Float64Array(p * m);
  const lost = new Float64Array(p * m),
    effort = new Float64Array(c * c),
    normal = new Float64Array(c * c);
  const forTarget = new Float64Array(c * p),
    forLoad = new Float64Array(c * m),
    commandedState = new Float64Array(n * c);

  const weighTargets = (weights: Float64Array): void => {
    for (let j = 0; j < p; j++) {
      let holdable = false;
      for (let k = 0; k < c; k++) {
        let spent = 0;
        for (let l = 0; l < c; l++) spent += weights[2 * p + l] * effort[l * c + k] ** 2;
        holdable ||= weights[j] * output[j * m + commanded[k]] ** 2 > NO_STATIC_GAIN ** 2 * spent;
      }
      for (let k = 0; k < c; k++)
        forTarget[k * p + j] = holdable && problem.targeted[j] ? weights[j] * output[j * m + commanded[k]] : 0;
    }
  };

  const run: Stage<Regulated>["run"] = ({ discrete, Dc, weights, feedback, steady }) => {
    for (let i = 0; i < n * n; i++) square[i] = -feedback.closed[i];
    for (let i = 0; i < n; i++) square[i * n + i] += 1 + LEAK;
    if (!factorLu(square, pivots, n)) return "failed";
    state.set(discrete.B);
    solveLu(square, pivots, state, n, m);
    multiply(fedBack, feedback.K, state, c, n, m);
    multiply(output, discrete.C, state, p, n, m);
    multiply(lost, Dc, fedBack, p, c, m);
    for (let i = 0; i < p * m; i++) output[i] += discrete.D[i] - lost[i];
    for (let k = 0; k < c; k++) {
      for (let l = 0; l < c; l++) effort[l * c + k] = (l === k ? 1 : 0) - fedBack[l * m + commanded[k]];
      for (let i = 0; i < n; i++) commandedState[i * c + k] = state[i * m + commanded[k]];
    }
    weighTargets(weights);
    multiply(forLoad, forTarget, output, c, p, m);
    for (let k = 0; k < c; k++) {
      for (let l = 0; l < c; l++) normal[k * c + l] = forLoad[k * m + commanded[l]];
      normal[k * c + k] += EFFORT_WEIGHT * weights[2 * p + k];
    }
    if (!factorLu(normal, pivots, c)) return "failed";
    for (let i = 0; i < c * m; i++) forLoad[i] = -forLoad[i];
    solveLu(normal, pivots, forTarget, c, p);
    solveLu(normal, pivots, forLoad, c, m);
    multiply(steady.stateForTarget, commandedState, forTarget, n, c, p);
    multiply(steady.inputForTarget, effort, forTarget, c, c, p);
    multiply(steady.stateForLoad, commandedState, forLoad, n, c, m);
    multiply(steady.inputForLoad, effort, forLoad, c, c, m);
    for (let i = 0; i < n * m; i++) steady.stateForLoad[i] += state[i];
    for (let i = 0; i < c * m; i++) steady.inputForLoad[i] -= fedBack[i];
    return allFinite(steady.stateForTarget) && allFinite(steady.stateForLoad) ? "done" : "failed";
  };
  return { cost: n ** 3, failure: "the loop has no steady state. Give every output that drifts a weight", run };
}

export function layOutRegulator(sizes: Sizes, allocate: Allocate): Regulated {
  return {
    ...layOutPlant(sizes, allocate),
    feedback: layOutFeedback(sizes, allocate),
    steady: layOutSteadyState(sizes, allocate),
  };
}

/** From the continuous model to the feedback and the steady state, for inputs that are held this long. */
export function regulatorStages(problem: ScaledProblem, stepSeconds: number): Stage<Regulated>[] {
  return [
    ...plantStages(problem, stepSeconds),
    ...feedbackStages<Regulated>(sizesOf(problem), (design) => design.feedback),
    steadyStateStage(problem),
  ];
}

/** The regulator at the starting parameters and the loop's rate. Not for the cycle. */
export function designRegulator(problem: ScaledProblem, weights: Float64Array): Regulated {
  const layOut = (allocate: Allocate): Regulated => layOutRegulator(sizesOf(problem), allocate);
  return new GainSchedule(problem, weights, layOut, regulatorStages(problem, problem.period), 1).live;
}

/** The steady state for given levels of the reference. Runs in the cycle and allocates nothing. */
export class RestPoint {
  readonly state: Float64Array;
  /** Per commanded input, as a deviation from the operating point. */
  readonly input: Float64Array;
  readonly #sizes: Sizes;
  readonly #about: Float64Array;
  readonly #target: Float64Array;

  constructor(problem: ControlProblem) {
    this.#sizes = sizesOf(problem);
    this.state = new Float64Array(this.#sizes.n);
    this.input = new Float64Array(this.#sizes.c);
    this.#about = Float64Array.from(problem.model.outputs, (output) => output.about);
    this.#target = new Float64Array(this.#sizes.p);
  }

  /** The levels are those from `levels[at]` on. */
  find(
    steady: SteadyState,
    levels: Float64Array,
    at: number,
    { disturbances, biases }: Pick<Cycle["estimate"], "disturbances" | "biases">,
  ): void {
    const { n, m, p, c } = this.#sizes;
    const target = this.#target;
    for (let j = 0; j < p; j++) target[j] = levels[at + j] - this.#about[j] - biases[j];
    multiplyVector(this.state, steady.stateForTarget, target, n, p);
    addProduct(this.state, 1, steady.stateForLoad, disturbances, n, m);
    multiplyVector(this.input, steady.inputForTarget, target, c, p);
    addProduct(this.input, 1, steady.inputForLoad, disturbances, c, m);
  }
}

/** Tells the user of the first target that the plant cannot rest at, for want of inputs or of room within their limits. */
export function noteUnreachableTargets(setup: ControllerSetup<unknown>, design: Regulated): void {
  const { n, m, p, c } = sizesOf(setup);
  const { inputs, outputs } = setup.model;
  const { segments } = setup.script;
  const levels = Float64Array.from(outputs, (output) => output.about);
  const rest = new RestPoint(setup);
  const reached = new Float64Array(p);
  for (const [s, segment] of segments.entries()) {
    if ("to" in segment) levels[segment.signal] = segment.to;
    if (segments[s + 1]?.at === segment.at) continue;
    rest.find(design.steady, levels, 0, { disturbances: new Float64Array(m), biases: new Float64Array(p) });
    reached.set(outputs.map((output) => output.about));
    addProduct(reached, 1, design.discrete.C, rest.state, p, n);
    addProduct(reached, 1, design.Dc, rest.input, p, c);
    const targets = outputs.flatMap((output, j) =>
      setup.targeted[j] ? [{ ...output, wanted: levels[j], left: levels[j] - reached[j], reached: reached[j] }] : [],
    );
    const size = Math.max(...targets.map(({ wanted, about }) => Math.abs(wanted - about)));
    if (targets.some(({ left }) => Math.abs(left) > 1e-4 * size)) {
      const list = targets.map(
        ({ name, reached: value, left }) => `${name} = ${figure(value)} (${figure(left)} remains)`,
      );
      return setup.note(
        `The inputs cannot meet all targets of ${segment.at} s. It will settle at the weighted least-squares point: ${list.join(", ")}.`,
      );
    }
    for (const [k, i] of commandedInputs(setup.model).entries()) {
      const needed = rest.input[k] + inputs[i].about;
      if (needed < setup.inputLimits[i].min - 1e-9 || needed > setup.inputLimits[i].max + 1e-9) {
        return setup.note(
          `The target of ${segment.at} s needs a steady ${inputs[i].name} of ${figure(needed)}, beyond its limits. It will stop short.`,
        );
      }
    }
  }
}
