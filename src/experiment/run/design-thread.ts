// The thread on which new weights are turned into gains, on a twin of the controller.
import { InputError } from "../../base/errors.ts";
import type { Tuning, Weights } from "../../contracts/controller.ts";
import { problemOf } from "../cycle/assemble.ts";
import { createController } from "../cycle/controller-types.ts";
import type { Recipe } from "../file/resolve.ts";
import { serve } from "./thread.ts";

const twins = new Map<number, Tuning | undefined>();

const api = {
  /** `weights` are laid over those of the experiment file. */
  async design(recipe: Recipe, index: number, weights: Weights, parameters: Float64Array): Promise<Float64Array> {
    if (!twins.has(index))
      twins.set(
        index,
        (await createController(recipe.controllers[index], problemOf(recipe), recipe.scales, () => undefined)).tuning,
      );
    const tuning = twins.get(index);
    if (!tuning) throw new InputError("This controller has no weights.");
    return tuning.design(weights, parameters);
  },
};

export type DesignApi = typeof api;
serve(api);
