import type { ControlProblem, Cycle } from "../../../src/core/contracts/controller.ts";
import { addProduct } from "../../../src/core/linalg/kernels.ts";
import {
  copyOperatingPoint,
  createSystemFor,
  type OperatingPoint,
  type StateSpace,
} from "../../../src/core/model/state-space.ts";
import type { Sampling } from "../dead-time/layout.ts";
import { Predictor } from "../dead-time/predictor.ts";
import { ZohModel } from "../dead-time/zoh-model.ts";
import { layOutPoint } from "../operating-point.ts";
import { isHeavy } from "../problem.ts";

/** A parameter that has moved by less than this share of its scale may wait, for at most this many periods. */
const SMALL_MOVE = 1e-3;
const MOST_WAIT = { light: 16, heavy: 256 };
/** The step of the finite difference, as a share of the scale. */
const NUDGE = 1e-5;

/**
 * The discrete model that the filter runs on, its predictor, and its derivatives with respect to the estimated parameters, each taken
 * as its place from 0 to 1 along its scale. An exponential costs as much as the rest of the cycle, so a parameter that
 * only creeps, by far less than a database's error, is followed every few cycles. Allocates nothing once made.
 */
export class SampledModel {
  readonly zoh: ZohModel;
  readonly predictor: Predictor;
  readonly jacobians: readonly ZohModel[];
  /** What each adds to the next state and to the outputs by moving the operating point. */
  readonly offsets: readonly OperatingPoint[];
  /** That of `zoh`. */
  readonly #point: OperatingPoint;
  readonly #problem: ControlProblem;
  readonly #estimated: readonly number[];
  readonly #nudgedModel: StateSpace;
  readonly #perNudge = new Float64Array(1);
  /** The parameters that `zoh` is for. */
  readonly #parameters: Float64Array;
  readonly #nudged: Float64Array;
  /** Whether an exponential is spread over cycles. Jacobians need theirs all at one point, so an EKF's is not. */
  readonly #sliced: boolean;
  readonly #mostWait: number;
  /** The next slice, while one is under way. */
  #slice = 0;
  #waited = 0;
  #staleJacobians = 0;
  #nextJacobian = 0;

  constructor(problem: ControlProblem, sampling: Sampling, start: StateSpace, estimated: readonly number[]) {
    this.zoh = new ZohModel(start, sampling);
    this.predictor = new Predictor(problem.model, sampling);
    this.jacobians = estimated.map(() => new ZohModel(start, sampling));
    const point = (): OperatingPoint => layOutPoint(start, (length) => new Float64Array(length));
    this.offsets = estimated.map(point);
    this.#point = point();
    this.#problem = problem;
    this.#estimated = estimated;
    this.#sliced = isHeavy(problem) && estimated.length === 0;
    this.#mostWait = this.#sliced ? MOST_WAIT.heavy : MOST_WAIT.light;
    this.#nudgedModel = createSystemFor(problem.model);
    this.#parameters = problem.parameters.slice();
    this.#nudged = problem.parameters.slice();
    this.#discretise(start);
    while (this.#staleJacobians > 0) this.#renewJacobian();
  }

  follow({ parameters, model, periods }: Cycle): "same" | "changed" | "failed" {
    if (this.#slice > 0) return this.#sampleOn(model);
    let moved = 0;
    for (let i = 0; i < parameters.length; i++) {
      const { min, max, scale } = this.#problem.model.parameters[i];
      moved = Math.max(
        moved,
        Math.abs(parameters[i] - this.#parameters[i]) / (scale === "log" ? parameters[i] : max - min),
      );
    }
    this.#waited = moved > 0 ? this.#waited + periods : 0;
    if (moved < SMALL_MOVE && this.#waited < this.#mostWait) return this.#renewJacobian() ? "same" : "failed";
    this.#waited = 0;
    this.#parameters.set(parameters);
    if (this.#sliced) return this.#sampleOn(model);
    return this.#discretise(model) && this.#renewJacobian() ? "changed" : "failed";
  }

  /** Writes the places of the estimated parameters to the end of the filter's state. */
  toPlaces(parameters: Float64Array, z: Float64Array): void {
    for (let k = 0, at = z.length - this.#estimated.length; k < this.#estimated.length; k++, at++) {
      const { min, max, scale } = this.#problem.model.parameters[this.#estimated[k]];
      const value = parameters[this.#estimated[k]];
      z[at] = scale === "log" ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min);
    }
  }

  /** The other way round. A place that has left the range is put back on its edge. */
  toParameters(z: Float64Array, parameters: Float64Array): void {
    for (let k = 0, at = z.length - this.#estimated.length; k < this.#estimated.length; k++, at++) {
      const { min, max, scale } = this.#problem.model.parameters[this.#estimated[k]];
      const place = (z[at] = Math.min(Math.max(z[at], 0), 1));
      parameters[this.#estimated[k]] =
        scale === "log" ? min * Math.exp(place * Math.log(max / min)) : min + place * (max - min);
    }
  }

  #sampleOn(model: StateSpace): "same" | "changed" | "failed" {
    const status = this.zoh.sampleSlice(model, this.#slice++);
    if (status === "again") return "same";
    this.#slice = 0;
    return status === "done" && this.predictor.prepare(model) ? "changed" : "failed";
  }

  #discretise(model: StateSpace): boolean {
    this.#staleJacobians = this.jacobians.length;
    if (model.operatingPoint && this.#staleJacobians > 0) copyOperatingPoint(model.operatingPoint, this.#point);
    return this.zoh.sample(model) && this.predictor.prepare(model);
  }

  /** Each Jacobian costs an exponential too, so they take turns. */
  #renewJacobian(): boolean {
    if (this.#staleJacobians === 0) return true;
    const nudged = this.#nudged;
    const index = this.#estimated[this.#nextJacobian],
      jacobian = this.jacobians[this.#nextJacobian],
      offset = this.offsets[this.#nextJacobian];
    this.#staleJacobians--;
    this.#nextJacobian = (this.#nextJacobian + 1) % this.jacobians.length;
    const { min, max, scale } = this.#problem.model.parameters[index];
    const direction = this.#parameters[index] < (min + max) / 2 ? 1 : -1;
    nudged.set(this.#parameters);
    nudged[index] += direction * NUDGE * (scale === "log" ? nudged[index] * Math.log(max / min) : max - min);
    const model = this.#nudgedModel;
    if (this.#problem.model.evaluate(nudged, model) === "singular" || !jacobian.sample(model)) return false;
    this.#perNudge[0] = direction / NUDGE;
    jacobian.subtract(this.zoh, this.#perNudge);
    if (model.operatingPoint) this.#findOffset(model.operatingPoint, offset);
    return true;
  }

  /** With the derivatives x′, u′ and y′ of the operating point: x′ − A x′ − B u′, and y′ − C x′ − D u′. Overwrites `nudged`. */
  #findOffset({ state, inputs, outputs }: OperatingPoint, offset: OperatingPoint): void {
    const { n, m, p, A, B, C, D } = this.zoh.discrete;
    const point = this.#point,
      perNudge = this.#perNudge[0];
    for (let i = 0; i < n; i++) offset.state[i] = state[i] = (state[i] - point.state[i]) * perNudge;
    for (let i = 0; i < m; i++) inputs[i] = (inputs[i] - point.inputs[i]) * perNudge;
    for (let j = 0; j < p; j++) offset.outputs[j] = (outputs[j] - point.outputs[j]) * perNudge;
    addProduct(offset.state, -1, A, state, n, n);
    addProduct(offset.state, -1, B, inputs, n, m);
    addProduct(offset.outputs, -1, C, state, p, n);
    addProduct(offset.outputs, -1, D, inputs, p, m);
  }
}
