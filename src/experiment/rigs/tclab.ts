import { aliasOf } from "../../../firmware-bridge/protocol/agreement.ts";
import { rawOf } from "../../../firmware-bridge/scaling.ts";
import { secondsPerByte } from "../../../firmware-bridge/serial-line.ts";
import { TCLAB_CYCLE_BYTES, TCLAB_SENSORS, TCLAB_SETTERS, type TclabMap } from "../../../firmware-bridge/tclab.ts";
import type { Signal } from "../../contracts/signals.ts";
import type { Opening, RigDriver } from "./driver.ts";
import { openPolled } from "./polled.ts";
import type { ConfigOf } from "./rig-schema.ts";
import { serialRoute } from "./serial-route.ts";

const POWERS = ["P1", "P2"];

function mapOf({ setup, error }: Opening): TclabMap {
  const { signals = {}, watchdog } = setup.config as ConfigOf<"tclab">;
  if (watchdog !== "none")
    throw error(
      ["watchdog"],
      'The stock firmware leaves its heaters on when the host dies. Say so, with "watchdog: none".',
    );
  const place = ({ name }: Signal, commands: string[]): TclabMap["reads"][number] => {
    const { name: command = name, scale, offset } = aliasOf(signals, name);
    if (commands.includes(command)) return { command, scale, offset };
    throw error(
      ["signals", name],
      `A TCLab has no "${command}" here. Give "${name}" a \`name\` from: ${commands.join(", ")}.`,
    );
  };
  const writes = setup.signals.writes.map((signal) => {
    const write = place(signal, Object.keys(TCLAB_SETTERS));
    const safe = rawOf(signal.safe, write);
    if (safe >= 0 && safe <= TCLAB_SETTERS[write.command]) return write;
    throw error(
      ["signals", signal.name],
      `${write.command} takes 0 to ${TCLAB_SETTERS[write.command]}, but its safe value is ${safe}. Correct it.`,
    );
  });
  const powers = POWERS.filter((name) => name in setup.parameters && !writes.some(({ command }) => command === name));
  return {
    reads: setup.signals.reads.map((signal) => place(signal, TCLAB_SENSORS)),
    writes,
    settings: Object.fromEntries(powers.map((name) => [name, setup.parameters[name]])),
  };
}

export const driver: RigDriver = {
  async open(opening) {
    const { port, baud } = opening.setup.config as ConfigOf<"tclab">;
    const route = serialRoute(opening, port, { baud });
    const recipe = { type: "tclab", label: route.label, timeout: opening.timeout, map: mapOf(opening) } as const;
    return openPolled(opening, route, recipe);
  },

  wireTime: ({ setup }) => TCLAB_CYCLE_BYTES * secondsPerByte(setup.config as ConfigOf<"tclab">),

  async emulate(opening, plant) {
    const { TclabEmulation } = await import("../../../hil/emulators/tclab-device.ts");
    const map = mapOf(opening);
    return () => new TclabEmulation(plant, map);
  },
};
