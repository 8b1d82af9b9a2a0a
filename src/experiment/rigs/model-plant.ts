import { LinearPlant } from "../../../hil/plants/linear.ts";
import { loadModelFile } from "../../../rom-db/model-file.ts";
import type { Plant } from "../../contracts/plant.ts";
import { createStepper } from "../../model/stepper.ts";
import { describeRig } from "./open.ts";
import type { RigSetup } from "./setup.ts";

/** In real time, commands and samples fall between the steps, so a period is split: into steps no shorter than this. */
const FINEST_STEP = 1e-3;
const MOST_STEPS = 10;

export function createModelPlant(
  setup: RigSetup,
  parameters: Record<string, number>,
  initial: Record<string, number>,
): Plant {
  const source = loadModelFile(setup.modelFile);
  const period = 1 / setup.rate;
  // A linear model's step is exact at any length.
  const steps =
    describeRig(setup).virtualTime && !source.spec.nonlinear?.length
      ? 1
      : Math.max(1, Math.min(MOST_STEPS, Math.floor(period / FINEST_STEP)));
  const values = Float64Array.from(source.parameters, ({ name }) => parameters[name]);
  const plant = new LinearPlant(source, values, period / steps, (point) =>
    createStepper(source.at(point), period / steps),
  );
  if (Object.keys(initial).length > 0) plant.settleAt(initial);
  return plant;
}
