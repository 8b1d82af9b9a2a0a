import { add, allFinite, multiply, multiplyAtB, symmetrise, transpose } from "../../../src/core/linalg/kernels.ts";
import { factorLu, solveLu } from "../../../src/core/linalg/lu.ts";
import { Riccati, SLICES_PER_DOUBLING, STEPS_PER_DOUBLING } from "../../../src/core/linalg/riccati.ts";
import { Discretiser } from "../../../src/core/model/discretise.ts";
import type { StateSpace } from "../../../src/core/model/state-space.ts";
import { commandedInputs, isHeavy, sizesOf, type ScaledProblem, type Sizes } from "../problem.ts";
import type { Allocate, Design, Stage } from "./gain-schedule.ts";

/** The optimal feedback for the cost Σ xᵀQx + 2 xᵀNu + uᵀRu, over the commanded inputs u. */
export interface Feedback {
  /** The cost to go is xᵀPx. */
  readonly P: Float64Array;
  /** u = −K x */
  readonly K: Float64Array;
  /** (R + BᵀPB)⁻¹ Bᵀ, which turns a pull on the next state into an input. */
  readonly pull: Float64Array;
  /** A − B K */
  readonly closed: Float64Array;
}

export interface Cost {
  readonly Q: Float64Array;
  readonly N: Float64Array;
  readonly R: Float64Array;
}

export interface Plant extends Design, Cost {
  readonly discrete: StateSpace;
  /** The columns of B and D that belong to commanded inputs. */
  readonly Bc: Float64Array;
  readonly Dc: Float64Array;
}

export function layOutPlant({ n, m, p, c }: Sizes, allocate: Allocate): Plant {
  return {
    weights: allocate(2 * p + c),
    leads: allocate(p),
    discrete: { n, m, p, A: allocate(n * n), B: allocate(n * m), C: allocate(p * n), D: allocate(p * m) },
    Bc: allocate(n * c),
    Dc: allocate(p * c),
    ...layOutCost({ n, m, p, c }, allocate),
  };
}

export function layOutCost({ n, c }: Sizes, allocate: Allocate): Cost {
  return { Q: allocate(n * n), N: allocate(n * c), R: allocate(c * c) };
}

export function layOutFeedback({ n, c }: Sizes, allocate: Allocate): Feedback {
  return { P: allocate(n * n), K: allocate(c * n), pull: allocate(c * n), closed: allocate(n * n) };
}

/** On an unstable plant an output counts at least this much of what the inputs do, each at its scale. */
const LEAST_WEIGHT = 1e-6;

/** Discretises the model, and weighs it. */
export function plantStages(problem: ScaledProblem, stepSeconds: number): Stage<Plant>[] {
  const { n, m } = sizesOf(problem);
  const discretiser = new Discretiser(n, m, stepSeconds);
  return [
    {
      cost: 6 * (n + m) ** 3,
      failure: "the model blows up within one step. Use a shorter step",
      run: isHeavy(problem)
        ? (design, slice, model) => discretiser.advance(model, design.discrete, slice)
        : (design, _slice, model) => (discretiser.apply(model, design.discrete) ? "done" : "failed"),
    },
    costStage<Plant>(problem, (design) => design, []),
  ];
}

/** Turns the weights on y, ẏ = C (A x + B u) and u into the Cost that `target` picks, without the outputs that are `skipped`. */
export function costStage<D extends Plant>(
  problem: ScaledProblem,
  target: (design: D) => Cost,
  skipped: readonly boolean[],
): Stage<D> {
  const { n, m, p, c } = sizesOf(problem);
  const commanded = commandedInputs(problem.model);
  // The cheapest thing to do about an unstable mode that has no weight is to let it run away.
  const floors = Float64Array.from(problem.scales.outputs, (scale) =>
    problem.scales.mostGrowth > 0 ? LEAST_WEIGHT / scale ** 2 : 0,
  );
  const efforts = Float64Array.from(commanded, (i) => problem.scales.inputs[i] ** 2);
  const counted = Float64Array.from({ length: 2 * p }, (_, j) => Number(!skipped[j]));
  const onState = new Float64Array(2 * p * n),
    onInput = new Float64Array(2 * p * c);
  const rateOnState = onState.subarray(p * n),
    rateOnInput = new Float64Array(p * m);
  const { lowPassed, pace } = problem.scales;
  const anyLowPassed = lowPassed.includes(true);
  const shifted = new Float64Array(n * n),
    pivots = new Int32Array(n),
    row = new Float64Array(n);
  // 2 σ² C (A − σ I)⁻² in place of C leaves a mode at the pace σ as it is, and weakens a faster one by (σ / ω)².
  const lowPass = ({ A }: StateSpace): boolean => {
    transpose(shifted, A, n, n);
    for (let i = 0; i < n; i++) shifted[i * n + i] -= pace;
    if (!factorLu(shifted, pivots, n)) return false;
    for (let j = 0; j < p; j++) {
      if (!lowPassed[j]) continue;
      for (let i = 0; i < n; i++) row[i] = 2 * pace * pace * onState[j * n + i];
      solveLu(shifted, pivots, row, n, 1);
      solveLu(shifted, pivots, row, n, 1);
      onState.set(row, j * n);
      onInput.fill(0, j * c, (j + 1) * c);
    }
    return true;
  };
  const run: Stage<D>["run"] = (design, _slice, model) => {
    const { weights, discrete, Bc, Dc } = design;
    const { Q, N, R } = target(design);
    onState.set(model.C);
    multiply(rateOnState, model.C, model.A, p, n, n);
    multiply(rateOnInput, model.C, model.B, p, n, m);
    for (let k = 0; k < c; k++) {
      for (let i = 0; i < n; i++) Bc[i * c + k] = discrete.B[i * m + commanded[k]];
      for (let j = 0; j < p; j++) {
        onInput[j * c + k] = Dc[j * c + k] = model.D[j * m + commanded[k]];
        onInput[(p + j) * c + k] = rateOnInput[j * m + commanded[k]];
      }
    }
    if (anyLowPassed && !lowPass(model)) return "failed";
    let level = Infinity;
    for (let k = 0; k < c; k++) level = Math.min(level, weights[2 * p + k] * efforts[k]);
    for (let j = 0; j < 2 * p; j++) {
      const root = counted[j] * Math.sqrt(j < p && weights[j] === 0 ? level * floors[j] : weights[j]);
      for (let i = 0; i < n; i++) onState[j * n + i] *= root;
      for (let k = 0; k < c; k++) onInput[j * c + k] *= root;
    }
    multiplyAtB(Q, onState, onState, n, 2 * p, n);
    multiplyAtB(N, onState, onInput, n, 2 * p, c);
    multiplyAtB(R, onInput, onInput, c, 2 * p, c);
    for (let k = 0; k < c; k++) R[k * c + k] += weights[2 * p + k];
    return "done";
  };
  return { cost: 3 * p * n * n, failure: "the outputs cannot be weighed. Give each a weight", run };
}

/** 2⁴⁰ steps are longer than any run: a cost that still grows then is unbounded. */
const MOST_DOUBLINGS = 40;
const UNCONTROLLABLE =
  "the inputs cannot bring a mode to rest that does not decay by itself (controllability is lost). Check B, and the weights";

/**
 * Solves the LQR problem (a DARE) of a Plant into the Feedback that `target` picks.
 * @param caution - multiplies the weights on the inputs
 */
export function feedbackStages<D extends Plant>(
  problem: ScaledProblem,
  target: (design: D) => Feedback,
  caution = 1,
): Stage<D>[] {
  const { n, p, c } = sizesOf(problem);
  const riccati = new Riccati(n);
  const R = new Float64Array(c * c),
    factors = new Float64Array(c * c),
    pivots = new Int32Array(c);
  const wide = new Float64Array(c * n),
    other = new Float64Array(c * n),
    square = new Float64Array(n * n);

  // Substituting u = v − R⁻¹Nᵀx removes the cross term.
  const begin: Stage<D>["run"] = (design) => {
    const { discrete, Bc, Q, N, weights } = design;
    R.set(design.R);
    for (let k = 0; k < c; k++) R[k * c + k] += (caution - 1) * weights[2 * p + k];
    factors.set(R);
    if (!factorLu(factors, pivots, c)) return "failed";
    transpose(wide, N, n, c);
    solveLu(factors, pivots, wide, c, n);
    multiply(square, Bc, wide, n, c, n);
    riccati.A.set(discrete.A);
    add(riccati.A, -1, square);
    multiply(square, N, wide, n, c, n);
    riccati.H.set(Q);
    add(riccati.H, -1, square);
    symmetrise(riccati.H, n);
    transpose(wide, Bc, n, c);
    solveLu(factors, pivots, wide, c, n);
    multiply(riccati.G, Bc, wide, n, c, n);
    return "done";
  };
  const conclude: Stage<D>["run"] = (design) => {
    const { discrete, Bc, N } = design;
    const { P, K, pull, closed } = target(design);
    P.set(riccati.H);
    multiplyAtB(wide, Bc, P, c, n, n);
    multiply(factors, wide, Bc, c, n, c);
    add(factors, 1, R);
    if (!factorLu(factors, pivots, c)) return "failed";
    multiply(K, wide, discrete.A, c, n, n);
    transpose(other, N, n, c);
    add(K, 1, other);
    solveLu(factors, pivots, K, c, n);
    transpose(pull, Bc, n, c);
    solveLu(factors, pivots, pull, c, n);
    multiply(square, Bc, K, n, c, n);
    closed.set(discrete.A);
    add(closed, -1, square);
    return allFinite(K) ? "done" : "failed";
  };
  return [
    { cost: 3 * c * n * n, failure: UNCONTROLLABLE, run: begin },
    {
      cost: 2 * n ** 3,
      failure: UNCONTROLLABLE,
      run: isHeavy(problem)
        ? (_design, slice) => (slice < MOST_DOUBLINGS * STEPS_PER_DOUBLING ? riccati.step(slice) : "failed")
        : (_design, slice) => (slice < MOST_DOUBLINGS * SLICES_PER_DOUBLING ? riccati.advance(slice) : "failed"),
    },
    { cost: 3 * c * n * n, failure: UNCONTROLLABLE, run: conclude },
  ];
}
