import { InputError } from "../../base/errors.ts";
import type { Progress } from "../../base/progress.ts";
import type { YamlFile } from "../../base/yaml-file.ts";
import type { RigHost } from "../../contracts/rig.ts";
import type { RigLink } from "./attach.ts";
import type { RigDriver } from "./driver.ts";
import type { RigType } from "./rig-schema.ts";
import type { RigSetup } from "./setup.ts";

interface Entry {
  real: boolean;
  /** The default, in seconds. */
  timeout: number;
  load?(): Promise<{ driver: RigDriver }>;
}

const RIGS: Record<RigType, Entry> = {
  sim: { real: false, timeout: 0.1, load: () => import("./sim.ts") },
  // The emulator shares its host with the runtime, and a busy host stalls either for tenths of a second.
  hil: { real: false, timeout: 0.5 },
  serial: { real: true, timeout: 0.1 },
  "modbus-tcp": { real: true, timeout: 0.25 },
  "modbus-rtu": { real: true, timeout: 0.5 },
  tclab: { real: true, timeout: 1 },
};

/** Lets a default timeout ride through a lost frame at any rate. */
const DEFAULT_PERIODS = 4;

export function typeOf({ name, config }: Pick<RigSetup, "name" | "config">): RigType {
  return config?.type ?? (name === "hil" ? "hil" : "sim");
}

export function describeRig(setup: Pick<RigSetup, "name" | "config" | "rate">): {
  real: boolean;
  virtualTime: boolean;
  timeout: number;
} {
  const type = typeOf(setup);
  const timeout = setup.config?.timeout ?? Math.max(RIGS[type].timeout, DEFAULT_PERIODS / setup.rate);
  return { real: RIGS[type].real, virtualTime: type === "sim", timeout };
}

/** Checks the rig's entry, locks the rig, opens it and shakes hands. It resolves once the far end has sent readings. */
export async function openRig(setup: RigSetup, source: YamlFile, progress: Progress): Promise<RigHost<RigLink>> {
  const { timeout } = describeRig(setup);
  const { load } = RIGS[typeOf(setup)];
  if (!load) throw new InputError("This type of rig is not available yet.");
  return (await load()).driver.open({ setup, source, progress, timeout });
}
