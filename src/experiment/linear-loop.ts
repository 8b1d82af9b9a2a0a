import { linearController, sampledPlant } from "../../controllers/estimator/linear-loop.ts";
import type { StateSpace } from "../model/state-space.ts";
import { designParts } from "./cycle/assemble.ts";
import { isCommand } from "./file/context.ts";
import type { Experiment } from "./load.ts";

/** A loop away from its limits, at the starting parameters. Both systems are discrete, at `period`. */
export interface LinearLoop {
  /** From `inputs` to `outputs`, without the link's delay. */
  readonly plant: StateSpace;
  /** From `outputs` to `inputs`: u = +K y. It does allow for `link_delay`. */
  readonly controller: StateSpace;
  readonly period: number;
  /** Seconds of lag to add, for a controller that holds its input for a longer step. */
  readonly holdDelay: number;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
}

/** @returns undefined for a controller that has no linear form, such as a plug-in or an open loop */
export async function linearLoop(
  { recipe }: Experiment,
  index: number = recipe.plan.firstController,
): Promise<LinearLoop | undefined> {
  if (recipe.controllers[index].type === "plug-in") return undefined;
  const { problem, estimator, controllers } = await designParts({
    ...recipe,
    controllers: [recipe.controllers[index]],
  });
  const law = controllers[0].linearLaw?.();
  if (!law) return undefined;
  const { inputs, outputs } = problem.model;
  return {
    plant: sampledPlant(problem, estimator.discrete, estimator.beliefs.sensors, 0),
    controller: linearController(problem, estimator, law),
    period: problem.period,
    holdDelay: law.holdDelay,
    inputs: inputs.filter(isCommand).map((input) => input.name),
    outputs: estimator.beliefs.sensors.map((j) => outputs[j].name),
  };
}
