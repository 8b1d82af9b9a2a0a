import { InputError, messageOf } from "../../core/base/errors.ts";
import { importCompiled } from "../../core/base/installation.ts";
import type { Controller, ControllerSetup, ControlProblem } from "../../core/contracts/controller.ts";
import type { ControllerRecipe } from "./recipe.ts";

export async function createController(
  recipe: ControllerRecipe,
  problem: ControlProblem,
  note: (text: string) => void,
): Promise<Controller> {
  if ("design" in recipe) {
    const Online = await importCompiled<new (problem: ControlProblem, design: unknown) => Controller>(
      recipe.online,
      "default",
    );
    return new Online(problem, recipe.design);
  }
  const { name, file, options, place } = recipe;
  try {
    return await loadPlugIn(file, { ...problem, options, note: (text) => note(`${name}: ${text}`) });
  } catch (error) {
    throw new InputError(
      `controllers.${name}: Cannot load ${file}: ${messageOf(error).split("\nRequire stack")[0]}`,
      place,
    );
  }
}

async function loadPlugIn(file: string, setup: ControllerSetup): Promise<Controller> {
  const { createJiti } = await import("jiti");
  const factory = await createJiti(import.meta.url, { fsCache: false }).import(file, { default: true });
  if (typeof factory !== "function")
    throw new Error(
      "its default export is not a function. Write: export default (setup) => ({ step(cycle, input) { … } })",
    );
  const isClass = /^class\b/.test(Function.prototype.toString.call(factory));
  const made: Partial<Controller> | undefined = isClass ? Reflect.construct(factory, [setup]) : await factory(setup);
  const { step, reset, dryRun, follow, explain } = made ?? {};
  if (!made || typeof step !== "function")
    throw new Error("what it returned has no step(cycle, input) method. Add one.");
  for (const [name, method] of Object.entries({ step, reset, follow })) {
    if (method?.constructor.name === "AsyncFunction")
      throw new Error(`its ${name} is async, and the cycle cannot wait. Make it a plain function.`);
  }
  const { inputs, outputs } = setup.model;
  // A plug-in may have members of its own under these names, and they must not be taken for the contract's.
  const ifFitting = <Key extends keyof Controller>(
    key: Key,
    form: string,
    fits: (value: NonNullable<Controller[Key]>) => unknown,
  ): Controller[Key] | undefined => {
    const value = made[key];
    if (value === undefined || value === null) return undefined;
    if (fits(value as NonNullable<Controller[Key]>)) return value;
    return void setup.note(`Its ${key} is not used, because it is not ${form}.`);
  };
  return {
    step: step.bind(made),
    reset: reset?.bind(made),
    dryRun: typeof dryRun === "function" ? dryRun.bind(made) : undefined,
    follow: follow?.bind(made),
    explain: explain?.bind(made),
    get holdsInput() {
      return made.holdsInput === true;
    },
    plan: ifFitting(
      "plan",
      "{ inputs, outputs }, with a number for each signal",
      (plan) => plan.inputs?.length === inputs.length && plan.outputs?.length === outputs.length,
    ),
    prediction: ifFitting(
      "prediction",
      "{ step, time, outputs }, with all outputs at each point",
      ({ step, outputs: points }) => step > 0 && points?.length % outputs.length === 0,
    ),
    tuning: ifFitting(
      "tuning",
      "{ weights, size, design, adopt }",
      ({ weights, size, design, adopt }) =>
        weights && Number.isInteger(size) && typeof design === "function" && typeof adopt === "function",
    ),
  };
}
