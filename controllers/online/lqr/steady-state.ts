import { factorCholesky } from "../../../src/core/linalg/cholesky.ts";
import { allFinite, multiply } from "../../../src/core/linalg/kernels.ts";
import { factorLu, solveLu } from "../../../src/core/linalg/lu.ts";
import { commandedInputs, sizesOf, type ScaledProblem, type Sizes } from "../problem.ts";
import { layOutQp, prepareRows, type QpMatrices, type QpShape } from "../qp/qp-solver.ts";
import type { Allocate, Stage } from "./gain-schedule.ts";
import { feedbackStages, layOutFeedback, layOutPlant, plantStages, type Feedback, type Plant } from "./regulator.ts";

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
  /** Every other steady state is that one plus these times a move v. */
  readonly stateForMove: Float64Array;
  readonly inputForMove: Float64Array;
  /** For the least costly move that keeps the limits (Muske and Rawlings, 1993): a row for each input, then each output. */
  readonly qp: QpMatrices;
}

/** Every row is soft, so that there is an answer where a load is too much for the inputs. */
export function steadyShape({ p, c }: Sizes): QpShape {
  return { variables: c, groups: Int32Array.from({ length: c + p }, (_, row) => row), groupCount: c + p };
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
    stateForMove: allocate(n * c),
    inputForMove: allocate(c * c),
    qp: layOutQp(steadyShape({ n, m, p, c }), allocate),
  };
}

/** Lets a free motion that no output shows, such as the angle of a motor under speed control, count as steady. */
const LEAK = 1e-11;
/** Among equal answers, take the least effort. */
const EFFORT_WEIGHT = 1e-10;
/** An output whose weighted static gain is below this part of the effort, such as an acceleration, has no level to hold. */
const NO_STATIC_GAIN = 1e-3;
/** Keeps the digits of a problem in which several inputs do the same. */
const RIDGE = 1e-13;
/** Passing a limit by some share of the signal's scale costs this many times what such an error on all targets does. */
const LIMIT_WEIGHTS = { input: 1e10, output: 1e5 };

/** The LU factors of I − (A − B K), which give the state that the loop settles to under a constant push. */
export function factorSettling({ closed }: Feedback, factors: Float64Array, pivots: Int32Array, n: number): boolean {
  for (let i = 0; i < n * n; i++) factors[i] = -closed[i];
  for (let i = 0; i < n; i++) factors[i * n + i] += 1 + LEAK;
  return factorLu(factors, pivots, n);
}

/**
 * Meets the targets by weighted least squares. Every steady state is one of the stable loop u = v − K x for some v,
 * so an integrator needs no special care, and what is left is a small problem in v.
 */
function steadyStateStage(problem: ScaledProblem): Stage<Regulated> {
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
    forLoad = new Float64Array(c * m);
  const shape = steadyShape(sizesOf(problem));
  const { inputs, outputs } = problem.scales;
  const squaredScales = Float64Array.from([...commanded.map((i) => inputs[i]), ...outputs], (scale) => scale ** 2);

  const prepareLimits = (weights: Float64Array, { qp }: SteadyState): boolean => {
    let fullError = 0;
    for (let j = 0; j < p; j++) fullError += weights[j] * squaredScales[c + j];
    for (let r = 0; r < c + p; r++) {
      qp.slackWeights[r] = ((r < c ? LIMIT_WEIGHTS.input : LIMIT_WEIGHTS.output) * (fullError || 1)) / squaredScales[r];
      for (let k = 0; k < c; k++) qp.rows[r * c + k] = r < c ? effort[r * c + k] : output[(r - c) * m + commanded[k]];
    }
    qp.hessian.set(normal);
    if (!factorCholesky(qp.hessian, c)) return false;
    prepareRows(shape, qp, 0, c + p);
    return true;
  };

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
    const { stateForMove } = steady;
    if (!factorSettling(feedback, square, pivots, n)) return "failed";
    state.set(discrete.B);
    solveLu(square, pivots, state, n, m);
    multiply(fedBack, feedback.K, state, c, n, m);
    multiply(output, discrete.C, state, p, n, m);
    multiply(lost, Dc, fedBack, p, c, m);
    for (let i = 0; i < p * m; i++) output[i] += discrete.D[i] - lost[i];
    for (let k = 0; k < c; k++) {
      for (let l = 0; l < c; l++) effort[l * c + k] = (l === k ? 1 : 0) - fedBack[l * m + commanded[k]];
      for (let i = 0; i < n; i++) stateForMove[i * c + k] = state[i * m + commanded[k]];
    }
    weighTargets(weights);
    multiply(forLoad, forTarget, output, c, p, m);
    for (let k = 0; k < c; k++) {
      for (let l = 0; l < c; l++) normal[k * c + l] = forLoad[k * m + commanded[l]];
      normal[k * c + k] += Math.max(EFFORT_WEIGHT * weights[2 * p + k], c > 1 ? RIDGE * normal[k * c + k] : 0);
    }
    steady.inputForMove.set(effort);
    if (!prepareLimits(weights, steady) || !factorLu(normal, pivots, c)) return "failed";
    for (let i = 0; i < c * m; i++) forLoad[i] = -forLoad[i];
    solveLu(normal, pivots, forTarget, c, p);
    solveLu(normal, pivots, forLoad, c, m);
    multiply(steady.stateForTarget, stateForMove, forTarget, n, c, p);
    multiply(steady.inputForTarget, effort, forTarget, c, c, p);
    multiply(steady.stateForLoad, stateForMove, forLoad, n, c, m);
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
    ...feedbackStages<Regulated>(problem, (design) => design.feedback),
    steadyStateStage(problem),
  ];
}
