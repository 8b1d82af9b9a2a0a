import type { ControlProblem, Cycle } from "../../src/contracts/controller.ts";
import { createStateSpace, type StateSpace } from "../../src/model/state-space.ts";
import { Discretiser } from "../design/discretise.ts";
import type { AugmentedModel } from "./augmented-model.ts";

/** The step of the finite difference, as a share of the range. */
const NUDGE = 1e-5;

/**
 * The parameters that are states of the filter, each as its place from 0 to 1 along its scale, and the filter's
 * derivatives with respect to them. Allocates nothing once made.
 */
export class Sensitivity {
  readonly #problem: ControlProblem;
  readonly #indices: readonly number[];
  readonly #sensors: readonly number[];
  readonly #discretiser: Discretiser;
  readonly #nudgedParameters: Float64Array;
  readonly #nudged: StateSpace;

  constructor(problem: ControlProblem, indices: readonly number[], sensors: readonly number[]) {
    const { states, inputs, outputs } = problem.model;
    this.#problem = problem;
    this.#indices = indices;
    this.#sensors = sensors;
    this.#discretiser = new Discretiser(states, inputs.length, problem.period);
    this.#nudgedParameters = problem.parameters.slice();
    this.#nudged = createStateSpace(states, inputs.length, outputs.length);
  }

  /** Writes the places of these parameters to the end of the filter's state. */
  toPlaces(parameters: Float64Array, z: Float64Array): void {
    for (let k = 0, at = z.length - this.#indices.length; k < this.#indices.length; k++, at++) {
      const { min, max, scale } = this.#problem.model.parameters[this.#indices[k]];
      const value = parameters[this.#indices[k]];
      z[at] = scale === "log" ? Math.log(value / min) / Math.log(max / min) : (value - min) / (max - min);
    }
  }

  /** The other way round. A place that has left the range is put back on its edge. */
  toParameters(z: Float64Array, parameters: Float64Array): void {
    for (let k = 0, at = z.length - this.#indices.length; k < this.#indices.length; k++, at++) {
      const { min, max, scale } = this.#problem.model.parameters[this.#indices[k]];
      const place = (z[at] = Math.min(Math.max(z[at], 0), 1));
      parameters[this.#indices[k]] =
        scale === "log" ? min * Math.exp(place * Math.log(max / min)) : min + place * (max - min);
    }
  }

  /** Fills the parameters' columns of F and H, at the state in `z` under the inputs `u`. */
  differentiate(cycle: Cycle, discrete: StateSpace, z: Float64Array, u: Float64Array, into: AugmentedModel): boolean {
    const { n, m } = discrete;
    const nudged = this.#nudged,
      parameters = this.#nudgedParameters;
    for (let k = 0, at = z.length - this.#indices.length; k < this.#indices.length; k++, at++) {
      const index = this.#indices[k];
      const { min, max, scale } = this.#problem.model.parameters[index];
      const nudge = z[at] < 0.5 ? NUDGE : -NUDGE;
      parameters.set(cycle.parameters);
      parameters[index] += nudge * (scale === "log" ? parameters[index] * Math.log(max / min) : max - min);
      if (this.#problem.model.evaluate(parameters, nudged) === "singular" || !this.#discretiser.apply(nudged, nudged))
        return false;
      for (let i = 0; i < n; i++) {
        let change = 0;
        for (let j = 0; j < n; j++) change += (nudged.A[i * n + j] - discrete.A[i * n + j]) * z[j];
        for (let j = 0; j < m; j++) change += (nudged.B[i * m + j] - discrete.B[i * m + j]) * u[j];
        into.F[i * into.size + at] = change / nudge;
      }
      for (let s = 0; s < this.#sensors.length; s++) {
        const row = this.#sensors[s];
        let change = 0;
        for (let j = 0; j < n; j++) change += (nudged.C[row * n + j] - discrete.C[row * n + j]) * z[j];
        for (let j = 0; j < m; j++) change += (nudged.D[row * m + j] - discrete.D[row * m + j]) * u[j];
        into.H[s * into.size + at] = change / nudge;
      }
    }
    return true;
  }
}
