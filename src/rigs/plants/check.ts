import path from "node:path";
import type { InputError, KeyPath } from "../../core/base/errors.ts";
import { namesOf } from "../../core/base/names.ts";
import type { Opening } from "../driver.ts";
import type { RigSetup } from "../setup.ts";
import { createPlant, need, plantConfigOf } from "./create.ts";

/**
 * Checks that the plant and the faults fit the experiment's signals.
 * @returns the setup with the plant's file as an absolute path
 */
export async function checkPlant({ setup: given, source, tell }: Opening): Promise<RigSetup> {
  const config = { ...plantConfigOf(given) };
  if (config.type === "module" || config.type === "fmu") config.file = path.resolve(source.resolve(config.file));
  const setup = { ...given, plant: config };
  const { model, signals } = setup;
  const refuse = (keys: KeyPath, cause: string): InputError => source.error(["plant", ...keys], cause);
  const plant = await createPlant(setup, () => undefined, refuse);
  plant.close?.();
  const parameters = plant.parameterNames.map((name) => ({ name }));
  const settable = plant.outputs.filter(({ follows }) => !follows);
  for (const name of Object.keys(config.initial ?? {}))
    need(refuse, ["initial", name], "output to set", name, settable);

  const used = namesOf([...signals.reads, ...signals.writes]);
  for (const [kind, wanted, offered] of [
    ["input", model.inputs, plant.inputs],
    ["output", model.outputs, plant.outputs],
    ["parameter", model.parameters, parameters],
  ] as const) {
    for (const { name } of wanted.filter((signal) => used.includes(signal.name))) {
      if (namesOf(offered).includes(name)) continue;
      // A parameter may be written to a register that the plant has no use for.
      if (kind === "parameter" && !namesOf(signals.reads).includes(name)) continue;
      throw refuse(
        ["type"],
        `The model has the ${kind} "${name}", but this plant has ${namesOf(offered).join(", ") || "none"}. ` +
          "Use those names in the model, or another plant.",
      );
    }
  }

  const measured = signals.reads.filter((signal) => !signal.truth);
  for (const name of Object.keys(config.offsets ?? {})) need(refuse, ["offsets", name], "sensor", name, measured);
  if (config.enable !== undefined) need(refuse, ["enable"], "written signal", config.enable, signals.writes);
  for (const [name, contact] of Object.entries(config.switches ?? {})) {
    need(refuse, ["switches", name], "read signal", name, measured);
    need(refuse, ["switches", name, "signal"], "output", contact.signal, plant.outputs);
  }
  const simulated = namesOf([...plant.inputs, ...plant.outputs, ...parameters, ...signals.writes]);
  for (const { name } of measured) {
    if (simulated.includes(name) || Object.hasOwn(config.switches ?? {}, name)) continue;
    tell(`The simulated plant has no signal "${name}", so it reads 0 here, and a trip on it is not rehearsed.`);
  }
  for (const [index, fault] of setup.faults.entries()) {
    const inFault = (keys: KeyPath, cause: string): InputError => source.error(["faults", index, ...keys], cause);
    if (fault.type === "disturbance") need(inFault, ["signal"], "input", fault.signal, plant.inputs);
    else if ("signal" in fault) need(inFault, ["signal"], "sensor", fault.signal, measured);
    else if (fault.type === "parameter") {
      need(inFault, ["name"], "parameter", fault.name, parameters);
      if (plant.fixedParameters?.includes(fault.name))
        throw inFault(
          ["name"],
          `The FMU's ${fault.name} is not tunable, so it cannot change during a run. Export it as tunable.`,
        );
      const { min, max } = plant.ranges?.[fault.name] ?? { min: -Infinity, max: Infinity };
      if (fault.to < min || fault.to > max) throw inFault(["to"], `Give ${min} to ${max}; found ${fault.to}.`);
    }
  }
  return setup;
}
