import type { Survey } from "../../../firmware-bridge/host.ts";
import type { Device, Scheduler } from "../../../hil/emulators/device.ts";
import type { WiredPlant } from "../../../hil/wired-plant.ts";
import type { InputError } from "../../base/errors.ts";
import type { Progress } from "../../base/progress.ts";
import type { KeyPath, YamlFile } from "../../base/yaml-file.ts";
import type { RigHost } from "../../contracts/rig.ts";
import type { RigLink } from "./attach.ts";
import type { RigSetup } from "./setup.ts";

export interface Opening {
  setup: RigSetup;
  source: YamlFile;
  progress: Progress;
  /** The rig's `timeout`, or its default. */
  timeout: number;
  /** An error that points at a key inside the rig's entry. */
  error(keys: KeyPath, cause: string): InputError;
}

export interface OpenRig extends RigHost<RigLink> {
  /** Left out where there is no link. */
  survey?(tries: number, seconds: number): Promise<Survey>;
  /** As the driver's `wireTime`, for a device that has signals beyond the experiment's. */
  wireTime?: number;
}

/** What each type of rig provides. */
export interface RigDriver {
  open(opening: Opening): Promise<OpenRig>;
  /** Seconds for which one cycle's frames occupy the wire, where that has a baud rate. */
  wireTime?(opening: Opening): number | undefined;
  /** The far end, for `romloop hil`. */
  emulate?(opening: Opening, plant: WiredPlant): Promise<(scheduler: Scheduler) => Device>;
}

/** Adds to what closing a rig does. */
export function extendHost(host: OpenRig, afterClose: () => Promise<void> | void, wireTime?: number): OpenRig {
  return {
    link: host.link,
    wireTime,
    survey: host.survey?.bind(host),
    trouble: () => host.trouble(),
    makeSafe: () => host.makeSafe(),
    close: () => host.close().finally(afterClose),
  };
}
