import { connectSocket } from "../../../firmware-bridge/line.ts";
import { openSerial } from "../../../firmware-bridge/serial-line.ts";
import { HelperProcess } from "../../core/base/remote/helper-process.ts";
import { undoOnFailure } from "../../core/base/undo.ts";
import { extendHost, type RigDriver } from "../driver.ts";
import type { BuiltInConfig } from "../keys.ts";
import { checkPlant } from "../plants/check.ts";
import { openProtocol, wireTime } from "../serial/driver.ts";
import type { EmulatorApi } from "./emulator-process.ts";

const CONNECT_SECONDS = 5;
/** A pseudo-terminal ignores it. */
const NOMINAL_BAUD = 500_000;

export const driver: RigDriver<BuiltInConfig> = {
  async open(opening) {
    const { progress, timeout } = opening;
    const setup = await checkPlant(opening);
    const { baud, signals = {} } = opening.config;
    let failure: string | undefined;
    const helper = new HelperProcess<EmulatorApi>("The emulator", "src/rigs/hil/emulator-process.ts", {
      note: progress.note,
      tell: opening.tell,
      failed: (words: string) => (failure = words),
    });
    const { child } = helper;
    return undoOnFailure(helper.end, async () => {
      const { path, pseudoTerminal } = await helper.call("emulate", setup, signals, baud, timeout);
      progress.note(
        pseudoTerminal
          ? `The emulator (process ${child.pid}) is on the pseudo-terminal ${path}.`
          : `No pseudo-terminal can be made here, so the emulator (process ${child.pid}) is on a local socket.`,
      );
      const host = await openProtocol(opening, {
        label: "The emulator",
        reopens: false,
        open: () =>
          pseudoTerminal ? openSerial(path, { baud: NOMINAL_BAUD }) : connectSocket({ path }, CONNECT_SECONDS),
      });
      return {
        ...extendHost(host, helper.end, baud && wireTime(host.table, baud)),
        trouble: () => failure ?? (child.connected ? undefined : "The emulator's process has ended."),
      };
    });
  },
};
