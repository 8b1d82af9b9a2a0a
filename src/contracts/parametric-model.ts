import type { StateSpace } from "../model/state-space.ts";
import type { ModelSignals } from "./signals.ts";

export type { StateSpace };

/** "clamped": a parameter was outside its range, and the nearest edge was used. "singular": `out` holds no model. */
export type EvaluationStatus = "ok" | "clamped" | "singular";

/** The reduced model as the loop sees it, drives and sensors included. A state means the same at all parameters. */
export interface ParametricModel extends ModelSignals {
  readonly states: number;
  /** Writes the continuous-time model at these parameters to `out`. Runs in the cycle and allocates nothing. */
  evaluate(parameters: Float64Array, out: StateSpace): EvaluationStatus;
}
