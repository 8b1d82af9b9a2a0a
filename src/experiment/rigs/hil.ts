import { connectSocket } from "../../../firmware-bridge/line.ts";
import { openSerial } from "../../../firmware-bridge/serial-line.ts";
import { checkPlant } from "./check-plant.ts";
import { extendHost, type RigDriver } from "./driver.ts";
import type { EmulatorNote, EmulatorReady, EmulatorTask } from "./emulator-process.ts";
import { startProcess } from "./helper-process.ts";
import { openProtocol, wireTime } from "./serial.ts";

const CONNECT_SECONDS = 5;
/** A pseudo-terminal ignores it. */
const NOMINAL_BAUD = 500_000;

export const driver: RigDriver = {
  async open(opening) {
    const { source, progress, timeout } = opening;
    const setup = await checkPlant(opening.setup, source);
    const baud = setup.config && "baud" in setup.config ? setup.config.baud : undefined;
    const task: EmulatorTask = { setup, baud, timeout };
    const { child, ready, end } = await startProcess<EmulatorReady>(
      "The emulator",
      "src/experiment/rigs/emulator-process.ts",
      task,
    );
    child.on("message", ({ note }: EmulatorNote) => progress.note(note));
    const { path, pseudoTerminal } = ready;
    progress.note(
      pseudoTerminal
        ? `The emulator (process ${child.pid}) is on the pseudo-terminal ${path}.`
        : `No pseudo-terminal can be made here, so the emulator (process ${child.pid}) is on a local socket.`,
    );
    try {
      const host = await openProtocol(opening, {
        label: "The emulator",
        reopens: false,
        open: () =>
          pseudoTerminal ? openSerial(path, { baud: NOMINAL_BAUD }) : connectSocket({ path }, CONNECT_SECONDS),
      });
      return {
        ...extendHost(host, end, baud && wireTime(host.table, baud)),
        trouble: () => (child.connected ? undefined : "The emulator's process has ended."),
      };
    } catch (cause) {
      await end();
      throw cause;
    }
  },
};
