import fs from "node:fs";
import { FaultSchedule } from "../../../hil/faults.ts";
import { WiredPlant } from "../../../hil/wired-plant.ts";
import { InputError, messageOf, type KeyPath } from "../../core/base/errors.ts";
import { indexOfName, namesOf, noSuch } from "../../core/base/names.ts";
import type { Plant, PlantModule } from "../../core/contracts/plant.ts";
import type { RigSetup } from "../setup.ts";
import type { PlantConfig } from "./plant-schema.ts";

/** Makes an error about a key under `plant`. */
type Refuse = (keys: KeyPath, cause: string) => InputError;
/** Passes a plant's own messages on to the user and the log. */
export type Tell = (text: string) => void;
type Maker<Config> = (config: Config, setup: RigSetup, refuse: Refuse, tell: Tell) => Promise<Plant>;

/** Each checks its own keys. What holds for every plant is in `checkPlant`. */
const PLANTS: { [Type in PlantConfig["type"]]: Maker<Extract<PlantConfig, { type: Type }>> } = {
  async crane({ drive, initial, ...config }, { parameters }, refuse) {
    const { Crane, PAYLOAD } = await import("../../../hil/plants/crane.ts");
    const { payload = parameters.payload } = config;
    if (!(payload >= PAYLOAD.min && payload <= PAYLOAD.max))
      throw refuse(["payload"], "This key is missing. Add it, with the payload's mass in kg.");
    return new Crane({
      payload,
      driveLag: drive?.lag,
      cartPosition: initial?.cart_position,
      chainAngle: initial?.chain_angle,
    });
  },

  async tclab({ P1, P2, ambient, initial }, { parameters }) {
    const { Tclab } = await import("../../../hil/plants/tclab.ts");
    return new Tclab({ ...initial, P1: P1 ?? parameters.P1 ?? 200, P2: P2 ?? parameters.P2 ?? 100, ambient });
  },

  async model(config, setup, refuse, tell) {
    const { initial } = config;
    const source = await (await import("../../../rom-db/open-model.ts")).plantModelOf(setup.modelFile, tell);
    if (!source) throw refuse([], "A database holds no full model to simulate. Name a model.yaml, or another plant.");
    for (const name of Object.keys(ownParameters(config)))
      need(refuse, [name], "parameter", name, setup.model.parameters);
    for (const name of Object.keys(initial ?? {})) need(refuse, ["initial", name], "output", name, setup.model.outputs);
    const { createModelPlant } = await import("./model-plant.ts");
    try {
      return createModelPlant(source, setup, trueParameters(config, setup), initial ?? {}, tell);
    } catch (error) {
      throw error instanceof InputError ? refuse(initial ? ["initial"] : [], error.message) : error;
    }
  },

  async module(config, setup, refuse) {
    if (!fs.existsSync(config.file)) throw refuse(["file"], `No file ${config.file}. Check the path.`);
    if (config.initial) throw refuse(["initial"], "A module sets its own start. Pass it a parameter.");
    const [{ createJiti }, { ModulePlant }] = await Promise.all([
      import("jiti"),
      import("../../../hil/plants/module.ts"),
    ]);
    const inputs = setup.model.inputs.map(({ name, unit, about }) => ({ name, unit, rest: about }));
    try {
      const create = await createJiti(import.meta.url).import(config.file, { default: true });
      if (typeof create !== "function") throw new Error("its default export is not a function");
      return new ModulePlant(create as PlantModule, trueParameters(config, setup), inputs, 1 / setup.rate);
    } catch (error) {
      const cause = messageOf(error).split("\n")[0];
      throw new InputError(`Cannot use this plant: ${cause}. See docs/rigs.md.`, { file: config.file });
    }
  },

  async fmu(config, setup, refuse, tell) {
    if (!fs.existsSync(config.file)) throw refuse(["file"], `No file ${config.file}. Check the path.`);
    return (await import("./fmu-plant.ts")).createFmuPlant(config, setup, ownParameters(config), refuse, tell);
  },
};

/** Refuses a name that none of `known` has. */
export function need(
  refuse: Refuse,
  keys: KeyPath,
  what: string,
  name: string,
  known: readonly { name: string }[],
): void {
  if (indexOfName(known, name) < 0) throw refuse(keys, noSuch(what, name, namesOf(known)));
}

/** The numbers that stand beside `type`. */
function ownParameters(config: PlantConfig): Record<string, number> {
  return Object.fromEntries(Object.entries(config).filter((entry) => typeof entry[1] === "number")) as Record<
    string,
    number
  >;
}

function trueParameters(config: PlantConfig, setup: RigSetup): Record<string, number> {
  return { ...setup.parameters, ...ownParameters(config) };
}

export function plantConfigOf(setup: RigSetup): PlantConfig {
  return setup.plant ?? ({ type: "model" } as PlantConfig);
}

export function createPlant(
  setup: RigSetup,
  tell: Tell,
  refuse: Refuse = (_, cause) => new InputError(cause),
): Promise<Plant> {
  const config = plantConfigOf(setup);
  return (PLANTS[config.type] as Maker<PlantConfig>)(config, setup, refuse, tell);
}

export async function createWiredPlant(setup: RigSetup, tell: Tell = () => undefined): Promise<WiredPlant> {
  const { type, offsets, enable, switches } = plantConfigOf(setup);
  const { signals, seed, faults, model } = setup;
  const disturbances = model.inputs.filter((input) => input.role === "disturbance").map((input) => input.name);
  // A module that runs from the start shows a mistake or a lack of speed before anything is armed.
  const held = type !== "module" || setup.falls;
  const wiring = { signals, offsets, enable, switches, disturbances, held, seed };
  return new WiredPlant(await createPlant(setup, tell), wiring, new FaultSchedule(faults, seed));
}
