import { addProduct, multiplyVector, type Progress } from "../../../src/core/linalg/kernels.ts";
import { Discretiser } from "../../../src/core/model/discretise.ts";
import { createStateSpace, type StateSpace } from "../../../src/core/model/state-space.ts";
import type { History } from "./history.ts";
import { depthOf, type Sampling } from "./layout.ts";
import { periodsOf, Propagator } from "./propagator.ts";
import { Taps } from "./taps.ts";

/** Periods. Feedthrough with no dead time shows in the first reading after the write, however soon that is. */
const JUST_AFTER = 1e-7;

/**
 * A model behind a zero-order hold (ZOH), with its dead times exact, under inputs u and constant loads d on them:
 *
 *     x[k] = A x[k−1] + B d + stateTaps · u,     y[k] = C x[k] + D d + outputTaps · u
 *
 * The taps weigh the inputs before cycle k: a reading is taken before the cycle writes. See `Propagator` for the time
 * that x stands for. Allocates nothing once made.
 */
export class ZohModel {
  readonly discrete: StateSpace;
  readonly stateTaps: Taps;
  readonly outputTaps: Taps;
  readonly #sampling: Sampling;
  /** Undefined where there is a dead time. Without one, the taps are B and D. */
  readonly #discretiser: Discretiser | undefined;
  readonly #propagators: readonly Propagator[];
  readonly #periods: Float64Array;
  readonly #input: Float64Array;
  readonly #none: Float64Array;

  constructor({ n, m, p, sampleTime }: StateSpace, sampling: Sampling) {
    const depth = depthOf(sampling);
    this.discrete = createStateSpace(n, m, p);
    this.stateTaps = new Taps(n, m, depth);
    this.outputTaps = new Taps(p, m, depth);
    this.#sampling = sampling;
    this.#discretiser = depth === 1 ? new Discretiser(n, m, sampling.period) : undefined;
    this.#propagators =
      depth === 1 ? [] : sampling.deadTimes.blocks.map((block) => new Propagator(block, sampling, sampleTime));
    this.#periods = new Float64Array(p * m);
    this.#input = new Float64Array(m);
    this.#none = new Float64Array(m);
    if (depth === 1) for (const taps of [this.stateTaps, this.outputTaps]) taps.oldest.set(taps.youngest.fill(1));
  }

  /** @returns false if the result is not finite */
  sample(model: StateSpace): boolean {
    const { discrete, stateTaps, outputTaps } = this;
    if (this.#discretiser) {
      const finite = this.#discretiser.apply(model, discrete);
      this.#copyTaps();
      return finite;
    }
    const { m, p, C, D } = model;
    const periods = this.#periods;
    periodsOf(model, this.#sampling, periods);
    stateTaps.clear();
    outputTaps.clear();
    discrete.C.set(C);
    discrete.D.set(D);
    for (let at = 0; at < p * m; at++) {
      const age = Math.ceil(Math.max(periods[at], JUST_AFTER) + this.#sampling.delay - JUST_AFTER / 2);
      if (D[at] !== 0) outputTaps.add(Math.floor(at / m), at % m, Math.min(age, outputTaps.depth), D, at);
    }
    for (let b = 0; b < this.#propagators.length; b++) {
      const propagator = this.#propagators[b];
      if (!propagator.load(model, periods)) return false;
      propagator.span[0] = 1;
      propagator.propagate();
      propagator.placeIn(discrete);
      for (let l = 0; l < propagator.lags.length; l++) propagator.oldest[l] = propagator.lags[l] + 1;
      propagator.addTaps(stateTaps, model, -1);
      for (let o = 0; o < propagator.advances.length; o++)
        if (propagator.advances[o] > 0 && !this.#lookAhead(propagator, o, model)) return false;
    }
    return true;
  }

  /** The same in slices, counted from 0, where there is no dead time. Until the last, the model stays as it was. */
  sampleSlice(model: StateSpace, slice: number): Progress {
    if (!this.#discretiser) return this.sample(model) ? "done" : "failed";
    const status = this.#discretiser.advance(model, this.discrete, slice);
    this.#copyTaps();
    return status;
  }

  #copyTaps(): void {
    this.stateTaps.weights.set(this.discrete.B);
    this.outputTaps.weights.set(this.discrete.D);
  }

  /** Writes x[k] to `next`, from x[k−1]. */
  step(state: Float64Array, history: History, loads: Float64Array, next: Float64Array): void {
    const { n, A, B } = this.discrete;
    multiplyVector(next, A, state, n, n);
    this.#addInputs(B, this.stateTaps, history, loads, next);
  }

  /** Adds y[k] to `outputs`. */
  observe(state: Float64Array, history: History, loads: Float64Array, outputs: Float64Array): void {
    const { n, p, C, D } = this.discrete;
    addProduct(outputs, 1, C, state, p, n);
    this.#addInputs(D, this.outputTaps, history, loads, outputs);
  }

  /** Adds the part of y[k] that the inputs give beside the state and the loads. */
  addFeedthrough(history: History, outputs: Float64Array): void {
    this.outputTaps.respond(history, this.#none, 0, outputs);
  }

  /** Becomes (this − base) · factor[0], which steps and observes as the derivative does. */
  subtract(base: ZohModel, factor: Float64Array): void {
    subtract(this.discrete.A, base.discrete.A, factor);
    subtract(this.discrete.B, base.discrete.B, factor);
    subtract(this.discrete.C, base.discrete.C, factor);
    subtract(this.discrete.D, base.discrete.D, factor);
    this.stateTaps.subtract(base.stateTaps, factor);
    this.outputTaps.subtract(base.outputTaps, factor);
  }

  #addInputs(onLoads: Float64Array, taps: Taps, history: History, loads: Float64Array, out: Float64Array): void {
    const input = this.#input;
    if (this.#discretiser)
      for (let i = 0; i < input.length; i++) input[i] = history.values[history.start(i) + 1] + loads[i];
    else taps.respond(history, this.#none, 0, out);
    addProduct(out, 1, onLoads, this.#discretiser ? input : loads, taps.rows, input.length);
  }

  /** An output that is quicker than its block's slowest shows a later state than x. */
  #lookAhead(propagator: Propagator, place: number, model: StateSpace): boolean {
    const { states, inputs, outputs } = propagator.block;
    const { ahead } = propagator;
    const { n, m, C, D } = this.discrete;
    const j = outputs[place];
    propagator.span[0] = propagator.advances[place];
    if (!propagator.propagate()) return false;
    propagator.oldest.set(propagator.lags);
    propagator.addTaps(this.outputTaps, model, j);
    for (let k = 0; k < ahead.n; k++) C[j * n + states[k]] = 0;
    for (let i = 0; i < ahead.n; i++) {
      const weight = model.C[j * n + states[i]];
      for (let k = 0; k < ahead.n; k++) C[j * n + states[k]] += weight * ahead.A[i * ahead.n + k];
      for (let l = 0; l < ahead.m; l++) D[j * m + inputs[l]] += weight * ahead.B[i * ahead.m + l];
    }
    return true;
  }
}

function subtract(values: Float64Array, base: Float64Array, factor: Float64Array): void {
  for (let i = 0; i < base.length; i++) values[i] = (values[i] - base[i]) * factor[0];
}
