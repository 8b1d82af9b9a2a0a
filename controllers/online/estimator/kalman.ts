import {
  aboutOf,
  type ControlProblem,
  type Cycle,
  type Estimate,
  type Estimator,
} from "../../../src/core/contracts/controller.ts";
import { allFinite, multiply, spreadCovariance, subtractGram } from "../../../src/core/linalg/kernels.ts";
import type { StateSpace } from "../../../src/core/model/state-space.ts";
import { History } from "../dead-time/history.ts";
import { depthOf } from "../dead-time/layout.ts";
import { PointMotion } from "../operating-point.ts";
import { isHeavy } from "../problem.ts";
import { AugmentedModel, type NoiseModel } from "./augmented-model.ts";
import { CovarianceHold } from "./covariance-hold.ts";
import { filterModelsOf, type FilterDesign } from "./filter-design.ts";
import { OutputTrail } from "./output-trail.ts";
import { SampledModel } from "./sampled-model.ts";

/** Trust is ½ when a sensor's innovations have this many times their expected RMS. */
const HALF_TRUST = 1.6;
/** After a long gap, catching up on every period would make the next cycle late too. */
const MOST_STEPS = 1000;
const MOST_COVARIANCE_STEPS = 4;
/** To reacquire the state, its covariance is taken to be so many times the settled one. */
const DOUBT = 1e4;

/** An estimate with what its predicted state was made from: see `ZohModel`. */
export interface FullEstimate extends Estimate {
  /** The state as the readings show it, in its first entries. */
  readonly lagging: Float64Array;
  /** The known inputs, as deviations from the operating point, and the unknown constants that add to them. */
  readonly history: History;
  readonly loads: Float64Array;
}

/**
 * A Kalman filter on the interpolated model, with unknown constant loads on the inputs and biases on the outputs.
 * Parameters that are estimated make it an extended one (EKF). The covariance is carried from cycle to cycle, so the gain
 * follows the parameters at once (but see `CovarianceHold`), and each reading counts only when it is new. It runs behind the dead time, where the
 * readings are, and a predictor carries its state over the inputs that are still on their way.
 */
export class KalmanFilter implements Estimator {
  readonly estimate: FullEstimate;
  readonly parameters: Float64Array;
  readonly predicted: Float64Array;
  readonly tuning: Estimator["tuning"];
  /** In the order of `tunedPartsOf`. */
  readonly #tuned: readonly Float64Array[];
  readonly #noiseModel: NoiseModel;
  readonly #augmented: AugmentedModel;
  readonly #discrete: StateSpace;
  readonly #firstCovariance: Float64Array;
  readonly #stationary: Float64Array;
  readonly #measuredInputs: readonly boolean[];
  readonly #outputAbout: Float64Array;
  readonly #motion: PointMotion;
  readonly #sampled: SampledModel;
  readonly #delayed: boolean;
  readonly #trail: OutputTrail;
  readonly #before: Float64Array;
  readonly #after: Float64Array;
  readonly #z: Float64Array;
  readonly #P: Float64Array;
  readonly #hold: CovarianceHold | undefined;
  /** Whether P is the covariance after the readings, as it is between cycles unless it is held. */
  #corrected = true;
  readonly #drift: Float64Array;
  readonly #sensorVariances: Float64Array;
  /** Per sensor: the recent mean of its normalised innovation squared. */
  readonly #innovationPower: Float64Array;
  readonly #forgetting: number;
  readonly #known: Float64Array;
  readonly #pastInputs: Float64Array;
  readonly #feedthrough: Float64Array;
  readonly #next: Float64Array;
  readonly #spread: Float64Array;
  /** H P, and per reading of this cycle a row r such that P loses rᵀr. */
  readonly #seen: Float64Array;
  readonly #roots: Float64Array;
  #corrections = 0;
  readonly #moved: Float64Array;
  /** Like z, but no reading has corrected it since the anchor: loads and biases would explain a wrong sign away. */
  readonly #uncorrected: Float64Array;
  readonly #uncorrectedLoads: Float64Array;
  #anchored = false;
  #started = false;

  constructor(problem: ControlProblem, design: FilterDesign) {
    const { period, model } = problem;
    const { sampled, augmented, sampling } = filterModelsOf(problem, design);
    const { n, m, p } = (this.#discrete = sampled.zoh.discrete);
    const { size } = augmented;
    const vector = (length: number): Float64Array => new Float64Array(length);
    this.#noiseModel = design.noiseModel;
    this.#augmented = augmented;
    this.#sampled = sampled;
    this.#z = vector(size);
    this.estimate = {
      state: vector(n),
      outputs: vector(p),
      disturbances: vector(m),
      biases: vector(p),
      trust: Float64Array.of(1),
      lagging: this.#z,
      history: new History(m, depthOf(sampling)),
      loads: vector(m),
    };
    this.parameters = problem.parameters.slice();
    this.predicted = vector(p);
    this.#measuredInputs = design.measuredInputs;
    this.#outputAbout = aboutOf(model).outputs;
    this.estimate.outputs.set(this.#outputAbout);
    this.#motion = new PointMotion(model);
    this.#delayed = sampling.deadTimes.longest > 0;
    this.#trail = new OutputTrail(p, period, problem.delay);
    this.#before = vector(p);
    this.#after = vector(p);
    this.#P = vector(size * size);
    // An estimated parameter's part of the covariance follows the motion, and never settles.
    if (isHeavy(problem) && design.estimated.length === 0) this.#hold = new CovarianceHold(size, design.forgetting);
    this.#drift = Float64Array.from([
      ...design.noiseModel.driftVariances,
      ...design.estimated.map(({ variance }) => variance),
    ]);
    this.#firstCovariance = design.firstCovariance.slice();
    this.#stationary = design.stationary.covariance.slice();
    const drifts = this.#drift.subarray(0, design.noiseModel.driftVariances.length);
    this.#tuned = [augmented.inputVariances, augmented.modelNoise, drifts, this.#stationary, this.#firstCovariance];
    this.tuning = { size: this.#tuned.reduce((sum, { length }) => sum + length, 0), adopt: this.#adopt.bind(this) };
    this.#sensorVariances = Float64Array.from(this.#noiseModel.sensorVariances);
    this.#innovationPower = vector(this.#noiseModel.sensors.length);
    this.#forgetting = design.forgetting;
    this.#known = vector(m);
    this.#pastInputs = vector(m);
    this.#feedthrough = vector(p);
    this.#next = vector(n);
    this.#spread = vector(size);
    this.#seen = vector(this.#augmented.H.length);
    this.#roots = vector(this.#augmented.H.length);
    this.#moved = vector(n * size);
    this.#uncorrected = vector(this.#z.length);
    this.#uncorrectedLoads = vector(m);
    this.restart();
  }

  restart(): void {
    this.#z.fill(0);
    this.estimate.loads.fill(0);
    this.#sampled.toPlaces(this.parameters, this.#z);
    this.#P.set(this.#firstCovariance);
    this.#renewCovariance();
    this.#innovationPower.fill(0);
    this.#trail.clear();
    this.#started = false;
  }

  reacquire(): void {
    const { n } = this.#discrete;
    const { size } = this.#augmented;
    const constants = n + this.#noiseModel.driftVariances.length;
    this.#z.fill(0, n, constants);
    this.#renewCovariance();
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        const settled = this.#stationary[i * size + j];
        if (i < constants || j < constants)
          this.#P[i * size + j] = i < n && j < n ? DOUBT * settled : i < n || j < n ? 0 : settled;
      }
    }
    this.#innovationPower.fill(0);
    this.#publish();
  }

  anchor(on: boolean): void {
    this.#anchored = on;
    this.#uncorrected.set(this.#z);
    this.#gatherLoads(this.#z, this.#uncorrectedLoads);
    this.predicted.set(this.estimate.outputs);
  }

  update(cycle: Cycle): boolean {
    const change = this.#sampled.follow(cycle);
    if (change === "failed") return false;
    if (change === "changed") {
      this.#augmented.fill(this.#discrete);
      this.#hold?.release();
    }
    if (this.#motion.look(cycle.model)) this.#movePoint(cycle);
    for (let i = 0; i < this.#known.length; i++) this.#known[i] = cycle.applied[i] - cycle.about.inputs[i];
    const waiting = !this.#started;
    if (waiting) this.#wait(cycle);
    else this.#predict(cycle);
    this.#takeReadings(cycle);
    if (waiting && this.#started && this.#delayed) this.#guessPastCommands();
    const sound = allFinite(this.#z);
    if (!sound) this.restart();
    this.#sampled.toParameters(this.#z, this.parameters);
    this.#publish();
    return sound;
  }

  /** The estimate stays as it is, and the gain goes to the new one at once. What is known of the parameters is kept. */
  #adopt(design: Float64Array, from: number): void {
    for (let part = 0, at = from; part < this.#tuned.length; part++) {
      const values = this.#tuned[part];
      for (let i = 0; i < values.length; i++) values[i] = design[at++];
    }
    this.#augmented.fill(this.#discrete);
    const { size } = this.#augmented;
    const constants = this.#discrete.n + this.#noiseModel.driftVariances.length;
    this.#renewCovariance();
    const covariance = this.#started ? this.#stationary : this.#firstCovariance;
    for (let i = 0; i < size; i++)
      for (let j = 0; j < size; j++)
        if (i < constants || j < constants) this.#P[i * size + j] = covariance[i * size + j];
  }

  #renewCovariance(): void {
    this.#hold?.release();
    this.#corrected = true;
  }

  /** The plant stays where it is when the operating point moves, so its deviations go the other way. */
  #movePoint({ about }: Cycle): void {
    const { state, inputs } = this.#motion.change;
    this.#outputAbout.set(about.outputs);
    if (!this.#started) return;
    for (let i = 0; i < state.length; i++) {
      this.#z[i] -= state[i];
      this.#uncorrected[i] -= state[i];
    }
    this.estimate.history.lower(inputs);
  }

  #wait(cycle: Cycle): void {
    const past = this.#pastInputs;
    for (let i = 0; i < past.length; i++) past[i] = this.#delayed && !this.#measuredInputs[i] ? 0 : this.#known[i];
    this.estimate.history.fill(past);
    // Until the first reading or push, the prior that the rig is at rest somewhere must not fade.
    this.#started = cycle.fresh.includes(1);
    for (let i = 0; i < this.#known.length; i++) this.#started ||= this.#known[i] !== 0;
  }

  /**
   * Nobody saw what went into the dead time before the start: the safe value, if the rig has rested under that, or the
   * operating point. The first readings have been put down to loads, and as much of those as lies between the two is it.
   */
  #guessPastCommands(): void {
    const { loads } = this.#noiseModel;
    const past = this.#pastInputs;
    for (let k = 0, at = this.#discrete.n; k < loads.length; k++, at++) {
      const safe = this.#known[loads[k]];
      past[loads[k]] = Math.min(Math.max(this.#z[at], Math.min(safe, 0)), Math.max(safe, 0));
      this.#z[at] -= past[loads[k]];
    }
    this.estimate.history.fill(past);
  }

  #gatherLoads(z: Float64Array, out: Float64Array): void {
    const { loads } = this.#noiseModel;
    for (let k = 0; k < loads.length; k++) out[loads[k]] = z[this.#discrete.n + k];
  }

  #step(z: Float64Array, loads: Float64Array): void {
    this.#sampled.zoh.step(z, this.estimate.history, loads, this.#next);
    z.set(this.#next);
  }

  #predict(cycle: Cycle): void {
    const { history, loads } = this.estimate;
    for (let k = 0; k < Math.min(cycle.periods, MOST_STEPS); k++) {
      this.#observe(this.#z, loads, this.#before);
      history.push(this.#known);
      this.#augmented.linearise(this.#sampled, this.#z, history, loads);
      this.#step(this.#z, loads);
      this.#observe(this.#z, loads, this.#after);
      this.#trail.add(this.#before, this.#after);
      if (this.#anchored) this.#step(this.#uncorrected, this.#uncorrectedLoads);
      if (k < MOST_COVARIANCE_STEPS && this.#corrected) this.#spreadCovariance();
    }
    if (!this.#hold) return;
    const { sensors } = this.#noiseModel;
    let regular = cycle.periods === 1;
    for (let s = 0; s < sensors.length; s++) regular &&= cycle.fresh[sensors[s]] === 1;
    this.#hold.look(this.#P, regular);
    this.#corrected = !this.#hold.holds;
  }

  /** P ← F P Fᵀ + noise, where only the first n rows of F differ from the identity. */
  #spreadCovariance(): void {
    const { size, F, noise } = this.#augmented;
    const { n } = this.#discrete;
    const P = this.#P;
    spreadCovariance(P, F, noise, n, size, this.#moved);
    for (let i = n; i < size; i++) P[i * size + i] += this.#drift[i - n];
  }

  #takeReadings(cycle: Cycle): void {
    const { size, H } = this.#augmented;
    const { sensors } = this.#noiseModel;
    if (!cycle.fresh.includes(1)) return;
    multiply(this.#seen, H, this.#P, sensors.length, size, size);
    this.#sampled.zoh.addFeedthrough(this.estimate.history, this.#feedthrough.fill(0));
    this.#corrections = 0;
    for (let s = 0; s < sensors.length; s++) if (cycle.fresh[sensors[s]] === 1) this.#correct(s, cycle);
    if (this.#corrected) subtractGram(this.#P, this.#roots, this.#corrections, size);
  }

  /** Readings are taken one at a time, which needs no inverse, and lets each come at its own rate. */
  #correct(sensor: number, { measured, ages }: Cycle): void {
    const { size, H } = this.#augmented;
    const { n } = this.#discrete;
    const z = this.#z,
      roots = this.#roots,
      spread = this.#spread;
    const output = this.#noiseModel.sensors[sensor];
    const row = sensor * size;
    this.#trail.lookBack(output, ages);
    let innovation = measured[output] + this.#trail.change[0] - this.#outputAbout[output];
    innovation -= this.#feedthrough[output];
    for (let j = 0; j < n + this.#noiseModel.driftVariances.length; j++) innovation -= H[row + j] * z[j];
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
    this.#innovationPower[sensor] +=
      this.#forgetting * ((innovation * innovation) / variance - this.#innovationPower[sensor]);
  }

  #publish(): void {
    const { state, outputs, disturbances, biases, trust, history, loads } = this.estimate;
    const { predictor } = this.#sampled;
    const { biases: biased } = this.#noiseModel;
    const z = this.#z;
    const firstBias = this.#discrete.n + this.#noiseModel.loads.length;
    for (let k = 0; k < biased.length; k++) biases[biased[k]] = z[firstBias + k];
    this.#gatherLoads(z, loads);
    for (let i = 0; i < disturbances.length; i++)
      disturbances[i] = this.#measuredInputs[i] ? history.values[history.start(i) + 1 + predictor.waits[i]] : loads[i];
    this.#observe(z, loads, outputs);
    if (this.#anchored) {
      this.#observe(this.#uncorrected, this.#uncorrectedLoads, this.predicted);
      for (let k = 0; k < biased.length; k++)
        this.predicted[biased[k]] += this.#uncorrected[firstBias + k] - biases[biased[k]];
    }
    predictor.predict(z, history, loads, state);
    let worst = 0;
    for (let s = 0; s < this.#innovationPower.length; s++) worst = Math.max(worst, this.#innovationPower[s]);
    trust[0] = 1 / (1 + (worst / HALF_TRUST ** 2) ** 2);
  }

  #observe(z: Float64Array, loads: Float64Array, outputs: Float64Array): void {
    for (let j = 0; j < outputs.length; j++) outputs[j] = this.#outputAbout[j] + this.estimate.biases[j];
    this.#sampled.zoh.observe(z, this.estimate.history, loads, outputs);
  }
}
