import type { ControlProblem, Cycle, Estimate, Estimator } from "../../src/contracts/controller.ts";
import {
  addProduct,
  allFinite,
  multiply,
  spreadCovariance,
  multiplyVector,
  subtractGram,
} from "../../src/linalg/kernels.ts";
import type { StateSpace } from "../../src/model/state-space.ts";
import { DelayLine } from "../delay-line.ts";
import { modelAt, type Scales } from "../design/scales.ts";
import { AugmentedModel } from "./augmented-model.ts";
import { chooseNoiseModel, type EstimatorOptions, type NoiseModel } from "./noise-model.ts";
import { OutputTrail } from "./output-trail.ts";
import { SampledModel } from "./sampled-model.ts";

/** The rig is first taken to rest anywhere within this many output scales. */
const FIRST_SPREAD = 30;
/** An estimated parameter starts with this uncertainty, and by default drifts this far in one turn at the plant's pace, as shares of its range. */
const PARAMETER_SPREAD = 0.3;
const PARAMETER_DRIFT = 0.01;
/** See `AugmentedModel.addModelNoise`: the time, in radians at the plant's pace, and the share. */
const MODEL_NOISE = { radians: 3, share: 2 };
/** Trust is ½ when a sensor's surprises have this many times their expected RMS. */
const SURPRISE = 1.6;
/** Trust looks back over this many readings at least. */
const LEAST_MEMORY = 30;
/** After a long gap, catching up on every period would make the next cycle late too. */
const MOST_STEPS = 1000;
const MOST_COVARIANCE_STEPS = 4;

/**
 * A Kalman filter on the interpolated model, with unknown constant loads on the inputs and biases on the outputs.
 * Parameters that are estimated make it an extended one. The covariance is carried from cycle to cycle, so the gain
 * follows the parameters at once, and each reading counts only when it is new.
 */
export class KalmanFilter implements Estimator {
  readonly estimate: Estimate;
  readonly parameters: Float64Array;
  readonly predicted: Float64Array;
  readonly beliefs: NoiseModel;
  readonly augmented: AugmentedModel;
  readonly discrete: StateSpace;
  /** See `AugmentedModel.stationaryCovariance`. */
  readonly stationary: { covariance: Float64Array; settled: boolean };
  /** What the filter starts from: the stationary one, widened by all the states that the rig may rest in. */
  readonly firstCovariance: Float64Array;
  readonly #measuredInputs: readonly boolean[];
  readonly #inputAbout: Float64Array;
  readonly #outputAbout: Float64Array;
  readonly #sampled: SampledModel;
  readonly #history: DelayLine;
  readonly #trail: OutputTrail;
  readonly #before: Float64Array;
  readonly #after: Float64Array;
  readonly #z: Float64Array;
  readonly #P: Float64Array;
  readonly #drift: Float64Array;
  readonly #sensorVariances: Float64Array;
  /** Per sensor: the recent mean square of its surprises, over what the filter expected. */
  readonly #surprise: Float64Array;
  readonly #forgetting: number;
  readonly #known: Float64Array;
  readonly #input: Float64Array;
  readonly #next: Float64Array;
  readonly #spread: Float64Array;
  /** H P, and per reading of this cycle a row r such that P loses rᵀr. */
  readonly #seen: Float64Array;
  readonly #roots: Float64Array;
  #corrections = 0;
  readonly #moved: Float64Array;
  /** Like z, but no reading has corrected it since the anchor: loads and biases would explain a wrong sign away. */
  readonly #uncorrected: Float64Array;
  #anchored = false;
  #started = false;

  constructor(problem: ControlProblem, scales: Scales, options: EstimatorOptions) {
    const { period, model } = problem;
    const start = modelAt(problem, problem.parameters);
    const { n, m, p } = start;
    const vector = (length: number): Float64Array => new Float64Array(length);
    this.beliefs = chooseNoiseModel(problem, start, scales, options);
    this.augmented = new AugmentedModel(n, this.beliefs, options.estimated.length);
    const { size } = this.augmented;
    this.#sampled = new SampledModel(
      problem,
      start,
      options.estimated.map(({ index }) => index),
    );
    this.discrete = this.#sampled.discrete;
    this.augmented.fill(this.discrete);
    this.augmented.addModelNoise(
      this.discrete,
      Math.min(MODEL_NOISE.radians / scales.pace, 1 / scales.growth) / period,
      MODEL_NOISE.share,
    );
    this.stationary = this.augmented.stationaryCovariance(1e4 / (scales.pace * period));
    this.estimate = {
      state: vector(n),
      outputs: vector(p),
      disturbances: vector(m),
      biases: vector(p),
      trust: Float64Array.of(1),
    };
    this.parameters = problem.parameters.slice();
    this.predicted = vector(p);
    this.#measuredInputs = options.measuredInputs;
    this.#inputAbout = Float64Array.from(model.inputs, (input) => input.about);
    this.#outputAbout = Float64Array.from(model.outputs, (output) => output.about);
    this.#history = new DelayLine(m, problem.delay);
    this.#trail = new OutputTrail(p, period, problem.delay);
    this.#before = vector(p);
    this.#after = vector(p);
    this.#z = vector(size);
    this.#P = vector(size * size);
    const defaultDrift = PARAMETER_DRIFT * Math.sqrt(scales.pace / (2 * Math.PI));
    this.#drift = Float64Array.from([
      ...this.beliefs.driftVariances,
      ...options.estimated.map(({ drift = defaultDrift }) => drift ** 2 * period),
    ]);
    this.firstCovariance = this.stationary.covariance.slice();
    for (const rest of this.beliefs.rests) {
      rest.forEach((a, i) => rest.forEach((b, j) => (this.firstCovariance[i * size + j] += FIRST_SPREAD ** 2 * a * b)));
    }
    for (let i = size - options.estimated.length; i < size; i++)
      this.firstCovariance[i * size + i] = PARAMETER_SPREAD ** 2;
    this.#sensorVariances = Float64Array.from(this.beliefs.sensorVariances);
    this.#surprise = vector(this.beliefs.sensors.length);
    this.#forgetting = Math.min(scales.pace * period, 1 / LEAST_MEMORY);
    this.#known = vector(m);
    this.#input = vector(m);
    this.#next = vector(n);
    this.#spread = vector(size);
    this.#seen = vector(this.augmented.H.length);
    this.#roots = vector(this.augmented.H.length);
    this.#moved = vector(n * size);
    this.#uncorrected = vector(this.#z.length);
    this.restart();
  }

  restart(): void {
    this.#z.fill(0);
    this.#sampled.toPlaces(this.parameters, this.#z);
    this.#P.set(this.firstCovariance);
    this.#surprise.fill(0);
    this.#trail.clear();
    this.#started = false;
  }

  anchor(on: boolean): void {
    this.#anchored = on;
    this.#uncorrected.set(this.#z);
    this.predicted.set(this.estimate.outputs);
  }

  update(cycle: Cycle): boolean {
    const change = this.#sampled.follow(cycle);
    if (change === "failed") return false;
    if (change === "changed") this.augmented.fill(this.discrete);
    for (let i = 0; i < this.#known.length; i++) this.#known[i] = cycle.applied[i] - this.#inputAbout[i];
    if (this.#started) {
      this.#predict(cycle);
    } else {
      this.#history.fill(this.#known);
      // Until the first reading or push, the belief that the rig is at rest somewhere must not fade.
      this.#started = cycle.fresh.includes(1);
      for (let i = 0; i < this.#known.length; i++) this.#started ||= this.#known[i] !== 0;
    }
    this.#takeReadings(cycle);
    const sound = allFinite(this.#z);
    if (!sound) this.restart();
    this.#sampled.toParameters(this.#z, this.parameters);
    this.#publish(cycle);
    return sound;
  }

  /** Leaves in `#input` what acted on the plant `back` periods before the latest command: the input and its load. */
  #gatherInput(back: number, z: Float64Array = this.#z): void {
    const { loads } = this.beliefs;
    this.#history.read(back, this.#input);
    for (let k = 0; k < loads.length; k++) this.#input[loads[k]] += z[this.discrete.n + k];
  }

  #step(state: Float64Array): void {
    const { n, m, A, B } = this.discrete;
    multiplyVector(this.#next, A, state, n, n);
    addProduct(this.#next, 1, B, this.#input, n, m);
    state.set(this.#next);
  }

  #predict(cycle: Cycle): void {
    for (let k = 0; k < Math.min(cycle.periods, MOST_STEPS); k++) {
      this.#gatherInput(this.#history.delay);
      this.#observe(this.#z, this.#before);
      this.#history.push(this.#known);
      this.#gatherInput(this.#history.delay);
      this.augmented.linearise(this.#sampled.slopes, this.#z, this.#input);
      this.#step(this.#z);
      this.#observe(this.#z, this.#after);
      this.#trail.add(this.#before, this.#after);
      if (this.#anchored) {
        this.#gatherInput(this.#history.delay, this.#uncorrected);
        this.#step(this.#uncorrected);
      }
      if (k < MOST_COVARIANCE_STEPS) this.#spreadCovariance();
    }
  }

  /** P ← F P Fᵀ + noise, where only the first n rows of F differ from the identity. */
  #spreadCovariance(): void {
    const { size, F, noise } = this.augmented;
    const { n } = this.discrete;
    const P = this.#P;
    spreadCovariance(P, F, noise, n, size, this.#moved);
    for (let i = n; i < size; i++) P[i * size + i] += this.#drift[i - n];
  }

  #takeReadings(cycle: Cycle): void {
    const { size, H } = this.augmented;
    const { sensors } = this.beliefs;
    if (!cycle.fresh.includes(1)) return;
    multiply(this.#seen, H, this.#P, sensors.length, size, size);
    this.#corrections = 0;
    for (let s = 0; s < sensors.length; s++) if (cycle.fresh[sensors[s]] === 1) this.#correct(s, cycle);
    subtractGram(this.#P, this.#roots, this.#corrections, size);
  }

  /** Readings are taken one at a time, which needs no inverse, and lets each come at its own rate. */
  #correct(sensor: number, { measured, ages }: Cycle): void {
    const { size, H } = this.augmented;
    const { n, m, D } = this.discrete;
    const z = this.#z,
      roots = this.#roots,
      spread = this.#spread;
    const output = this.beliefs.sensors[sensor];
    const row = sensor * size;
    this.#trail.lookBack(output, ages);
    let innovation = measured[output] + this.#trail.change[0] - this.#outputAbout[output];
    this.#history.read(this.#history.delay, this.#input);
    for (let j = 0; j < m; j++) innovation -= D[output * m + j] * this.#input[j];
    for (let j = 0; j < n + this.beliefs.driftVariances.length; j++) innovation -= H[row + j] * z[j];
    // P still lacks the corrections of this cycle's earlier readings, which are cheaper to apply here than to all of P.
    for (let i = 0; i < size; i++) spread[i] = this.#seen[row + i];
    const end = this.#corrections++ * size;
    for (let earlier = 0; earlier < end; earlier += size) {
      let overlap = 0;
      for (let i = 0; i < size; i++) overlap += roots[earlier + i] * H[row + i];
      for (let i = 0; i < size; i++) spread[i] -= overlap * roots[earlier + i];
    }
    let variance = this.#sensorVariances[sensor];
    for (let i = 0; i < size; i++) variance += H[row + i] * spread[i];
    const step = innovation / variance,
      inverseRoot = 1 / Math.sqrt(variance);
    for (let i = 0; i < size; i++) {
      z[i] += step * spread[i];
      roots[end + i] = inverseRoot * spread[i];
    }
    this.#surprise[sensor] += this.#forgetting * ((innovation * innovation) / variance - this.#surprise[sensor]);
  }

  #publish(cycle: Cycle): void {
    const { state, outputs, disturbances, biases, trust } = this.estimate;
    const { n } = this.discrete;
    const { loads, biases: biased } = this.beliefs;
    const z = this.#z;
    for (let i = 0; i < n; i++) state[i] = z[i];
    for (let k = 0; k < biased.length; k++) biases[biased[k]] = z[n + loads.length + k];
    for (let i = 0; i < disturbances.length; i++)
      disturbances[i] = this.#measuredInputs[i] ? cycle.applied[i] - this.#inputAbout[i] : 0;
    for (let k = 0; k < loads.length; k++) disturbances[loads[k]] = z[n + k];
    this.#gatherInput(this.#history.delay);
    this.#observe(state, outputs);
    if (this.#anchored) {
      this.#gatherInput(this.#history.delay, this.#uncorrected);
      this.#observe(this.#uncorrected, this.predicted);
      for (let k = 0; k < biased.length; k++)
        this.predicted[biased[k]] += this.#uncorrected[n + loads.length + k] - biases[biased[k]];
    }
    // The commands that are still on their way will have acted before the next one does.
    for (let back = this.#history.delay - 1; back >= 0; back--) {
      this.#gatherInput(back);
      this.#step(state);
    }
    let worst = 0;
    for (let s = 0; s < this.#surprise.length; s++) worst = Math.max(worst, this.#surprise[s]);
    trust[0] = 1 / (1 + (worst / SURPRISE ** 2) ** 2);
  }

  #observe(state: Float64Array, outputs: Float64Array): void {
    const { n, m, p, C, D } = this.discrete;
    for (let j = 0; j < p; j++) outputs[j] = this.#outputAbout[j] + this.estimate.biases[j];
    addProduct(outputs, 1, C, state, p, n);
    addProduct(outputs, 1, D, this.#input, p, m);
  }
}
