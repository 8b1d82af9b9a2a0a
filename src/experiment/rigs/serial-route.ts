import fs from "node:fs";
import path from "node:path";
import type { Route } from "../../../firmware-bridge/host.ts";
import { lockRig, type Lock } from "../../../firmware-bridge/lock.ts";
import {
  isPseudoTerminal,
  latencyAdvice,
  listPorts,
  matchPort,
  type UsbIdentity,
} from "../../../firmware-bridge/ports.ts";
import { openSerial, type LineSettings } from "../../../firmware-bridge/serial-line.ts";
import type { Opening } from "./driver.ts";

/** A route that holds its rig's lock from the first `open` until `release`. */
export interface LockedRoute extends Route, Lock {}

export function purposeOf({ setup, source }: Opening): string {
  return `rig "${setup.name}" of ${path.resolve(source.file)}`;
}

export function lineSettingsOf(config: {
  baud: number;
  parity?: LineSettings["parity"];
  stop_bits?: 1 | 2;
}): LineSettings {
  return { baud: config.baud, parity: config.parity, stopBits: config.stop_bits };
}

export function serialRoute(opening: Opening, port: string | UsbIdentity, settings: LineSettings): LockedRoute {
  const given = typeof port === "string" ? opening.source.resolve(port) : port;
  let held: { device: string; lock: Lock } | undefined;
  const route = {
    label: typeof given === "string" ? given : "the USB port",
    reopens: typeof given !== "string" || !isPseudoTerminal(given),
    async open() {
      route.label = typeof given === "string" ? given : matchPort(given, await listPorts());
      // An adapter that is plugged in again may get another name, and so need another lock.
      const device = fs.existsSync(route.label) ? fs.realpathSync(route.label) : path.resolve(route.label);
      if (held && isPseudoTerminal(held.device)) {
        held.lock.release();
        held = undefined;
      }
      if (device !== held?.device) {
        const lock = await lockRig(device, purposeOf(opening));
        held?.lock.release();
        held = { device, lock };
        const advice = latencyAdvice(device);
        if (advice) opening.progress.note(advice);
      }
      return openSerial(route.label, settings);
    },
    release: () => held?.lock.release(),
  };
  return route;
}

/** Releases the lock if opening fails. */
export async function whileLocked<Result>(route: LockedRoute, open: () => Promise<Result>): Promise<Result> {
  try {
    return await open();
  } catch (error) {
    route.release();
    throw error;
  }
}
