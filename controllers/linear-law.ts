import type { Scales } from "./design/scales.ts";
import type { Controller, ControllerSetup, ControlProblem } from "../src/contracts/controller.ts";
import { multiply } from "../src/linalg/kernels.ts";
import { createStateSpace, type StateSpace } from "../src/model/state-space.ts";
import { sizesOf } from "./design/regulator.ts";
import type { Regulated } from "./design/steady-state.ts";

/** A controller away from its limits, with the reference at rest. */
export interface LinearLaw {
  /** Discrete, at the loop's rate, from what `lawInputs` lists to the commanded inputs. */
  readonly system: StateSpace;
  /** Seconds of lag that holding its input for a longer step adds. */
  readonly holdDelay: number;
}

export interface BuiltInSetup<Options> extends ControllerSetup<Options> {
  readonly scales: Scales;
}

export interface BuiltInController extends Controller {
  /** How far ahead it previews the reference, in seconds. */
  readonly lookAhead?: number;
  linearLaw?(): LinearLaw;
}

/** Where each of the cycle's arrays starts among a linear law's inputs. */
export function lawInputs(
  problem: ControlProblem,
): Record<"measured" | "outputs" | "biases" | "disturbances" | "state" | "count", number> {
  const { n, m, p } = sizesOf(problem);
  return { measured: 0, outputs: p, biases: 2 * p, disturbances: 3 * p, state: 3 * p + m, count: 3 * p + m + n };
}

/** u = u_rest − K (x − x_rest), where the rest point answers the estimated disturbances and biases. */
export function regulatorLaw(problem: ControlProblem, { feedback, steady }: Regulated, holdDelay: number): LinearLaw {
  const { n, m, p, c } = sizesOf(problem);
  const at = lawInputs(problem);
  const system = createStateSpace(0, at.count, c);
  const forTarget = new Float64Array(c * p),
    forLoad = new Float64Array(c * m);
  multiply(forTarget, feedback.K, steady.stateForTarget, c, n, p);
  multiply(forLoad, feedback.K, steady.stateForLoad, c, n, m);
  for (let k = 0; k < c; k++) {
    const row = system.D.subarray(k * at.count);
    for (let j = 0; j < p; j++) row[at.biases + j] = -forTarget[k * p + j] - steady.inputForTarget[k * p + j];
    for (let i = 0; i < m; i++) row[at.disturbances + i] = forLoad[k * m + i] + steady.inputForLoad[k * m + i];
    for (let i = 0; i < n; i++) row[at.state + i] = -feedback.K[k * n + i];
  }
  return { system, holdDelay };
}
