import fs from "node:fs";
import path from "node:path";
import { InputError } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import type { KeyPath, YamlFile } from "../../base/yaml-file.ts";
import type { Signal } from "../../contracts/signals.ts";
import { HEATER_POWER, PAYLOAD } from "./plant-schema.ts";
import { createPlant, ownParameters, plantConfigOf } from "./plants.ts";
import type { RigSetup } from "./setup.ts";

const RANGES = { crane: { payload: PAYLOAD }, tclab: { P1: HEATER_POWER, P2: HEATER_POWER } };

export function namesOf(signals: readonly Signal[]): string[] {
  return signals.map((signal) => signal.name);
}

/**
 * Checks that the plant and the faults fit the experiment's signals.
 * @returns the setup with the plant's file as an absolute path
 */
export async function checkPlant(given: RigSetup, source: YamlFile): Promise<RigSetup> {
  const need = (keys: KeyPath, what: string, name: string, known: readonly string[]): void => {
    if (!known.includes(name)) throw source.error(keys, `There is no ${what} "${name}". ${suggest(name, known)}`);
  };
  const config = { ...plantConfigOf(given) };
  const setup = { ...given, plant: config };
  const { model, signals } = setup;

  if (config.type === "module") {
    config.file = path.resolve(source.resolve(config.file));
    if (!fs.existsSync(config.file)) throw source.error(["plant", "file"], `No file ${config.file}. Check the path.`);
    if (config.initial) throw source.error(["plant", "initial"], "A module sets its own start. Pass it a parameter.");
  }
  if (config.type === "model") {
    if (setup.modelFile.endsWith(".romdb"))
      throw source.error(["plant"], "A database holds no full model to simulate. Name a model.yaml, or another plant.");
    for (const name of Object.keys(ownParameters(config)))
      need(["plant", name], "parameter", name, namesOf(model.parameters));
    for (const name of Object.keys(config.initial ?? {}))
      need(["plant", "initial", name], "output", name, namesOf(model.outputs));
  }
  if (config.type === "crane" && !PAYLOAD.safeParse(config.payload ?? setup.parameters.payload).success)
    throw source.error(["plant", "payload"], "This key is missing. Add it, with the payload's mass in kg.");

  const plant = await createPlant(setup).catch((error) => {
    throw config.type === "model" && error instanceof InputError
      ? source.error(config.initial ? ["plant", "initial"] : ["plant"], error.message)
      : error;
  });
  const outputs = namesOf(plant.outputs);
  const settable = outputs.filter((name) => config.type !== "crane" || name !== "payload_position");
  for (const name of Object.keys(config.initial ?? {}))
    need(["plant", "initial", name], "output to set", name, settable);

  const used = namesOf([...signals.reads, ...signals.writes]);
  for (const [kind, wanted, offered] of [
    ["input", model.inputs, plant.inputs],
    ["output", model.outputs, plant.outputs],
    ["parameter", model.parameters, plant.parameterNames.map((name) => ({ name, unit: "" }))],
  ] as const) {
    for (const { name } of wanted.filter((signal) => used.includes(signal.name))) {
      if (namesOf(offered).includes(name)) continue;
      // A parameter may be written to a register that the plant has no use for.
      if (kind === "parameter" && !namesOf(signals.reads).includes(name)) continue;
      throw source.error(
        ["plant", "type"],
        `The model has the ${kind} "${name}", but this plant has ${namesOf(offered).join(", ") || "none"}. ` +
          "Use those names in the model, or another plant.",
      );
    }
  }

  const measured = namesOf(signals.reads.filter((signal) => !signal.truth));
  for (const name of Object.keys(config.offsets ?? {})) need(["plant", "offsets", name], "sensor", name, measured);
  if (config.enable !== undefined) need(["plant", "enable"], "written signal", config.enable, namesOf(signals.writes));
  for (const [name, contact] of Object.entries(config.switches ?? {})) {
    need(["plant", "switches", name], "read signal", name, measured);
    need(["plant", "switches", name, "signal"], "output", contact.signal, outputs);
  }
  for (const [index, fault] of setup.faults.entries()) {
    const keys = ["faults", index];
    if (fault.type === "disturbance") need([...keys, "signal"], "input", fault.signal, namesOf(plant.inputs));
    else if ("signal" in fault) need([...keys, "signal"], "sensor", fault.signal, measured);
    else if (fault.type === "parameter") {
      need([...keys, "name"], "parameter", fault.name, plant.parameterNames);
      const range = (RANGES as Record<string, Record<string, typeof PAYLOAD>>)[config.type]?.[fault.name];
      if (range && !range.safeParse(fault.to).success)
        throw source.error([...keys, "to"], `Give ${range.minValue} to ${range.maxValue}; found ${fault.to}.`);
    }
  }
  return setup;
}
