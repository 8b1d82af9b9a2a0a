import { InputError } from "../../base/errors.ts";
import type { Plant } from "../../contracts/plant.ts";
import type { RigSetup } from "./setup.ts";

export function createModelPlant(_setup: RigSetup, _p: Record<string, number>, _i: Record<string, number>): Plant {
  throw new InputError("A plant of type model is not available yet.");
}
