import dns from "node:dns/promises";
import { connectSocket } from "../../../firmware-bridge/line.ts";
import { lockRig, type Lock } from "../../../firmware-bridge/lock.ts";
import { frameGap } from "../../../firmware-bridge/modbus/framing.ts";
import { writtenPoints } from "../../../firmware-bridge/modbus/modbus-device.ts";
import { exchangeBytes, planBlocks, type RegisterMap } from "../../../firmware-bridge/modbus/registers.ts";
import { secondsPerByte, type LineSettings } from "../../../firmware-bridge/serial-line.ts";
import { codeOf, JobError, messageOf } from "../../base/errors.ts";
import type { Opening, RigDriver } from "./driver.ts";
import { openPolled } from "./polled.ts";
import { registerMapOf, type ModbusConfig } from "./register-map.ts";
import type { ConfigOf } from "./rig-schema.ts";
import { lineSettingsOf, purposeOf, serialRoute, type LockedRoute } from "./serial-route.ts";

const CONNECT_SECONDS = 2;

/** Locks each unit that is written, since the units behind one gateway may be different rigs. */
function tcpRoute(opening: Opening, { host, port }: ConfigOf<"modbus-tcp">, map: RegisterMap): LockedRoute {
  const label = `${host}:${port}`;
  const locks: Lock[] = [];
  let address: string | undefined;
  return {
    label,
    reopens: true,
    async open() {
      try {
        if (!address) {
          const found = await dns.lookup(host, { all: true });
          address = (found.find(({ family }) => family === 4) ?? found[0]).address;
          for (const unit of new Set(writtenPoints(map).map((point) => point.unit)))
            locks.push(await lockRig(`Unit ${unit} at ${address}:${port}`, purposeOf(opening)));
        }
        return await connectSocket({ host: address, port }, CONNECT_SECONDS);
      } catch (error) {
        if (error instanceof JobError) throw error;
        const cause = codeOf(error) === "ECONNREFUSED" ? "nothing listens there" : messageOf(error);
        throw new JobError(
          `Cannot connect to ${label}: ${cause}. Check \`host\` and \`port\`, and that Modbus TCP is enabled.`,
        );
      }
    },
    release: () => locks.splice(0).forEach((lock) => lock.release()),
  };
}

/** The line carries one frame at a time, with a silence after each. */
function rtuWireTime(map: RegisterMap, settings: LineSettings): number {
  const bytes = [
    ...planBlocks(map.reads, "read").map((block) => exchangeBytes(block, "read")),
    ...planBlocks(writtenPoints(map), "write").map((block) => exchangeBytes(block, "write")),
  ];
  return bytes.reduce((sum, count) => sum + count * secondsPerByte(settings) + 2 * frameGap(settings), 0);
}

export const driver: RigDriver = {
  async open(opening) {
    const { setup, timeout } = opening;
    const config = setup.config as ModbusConfig;
    const map = registerMapOf(opening);
    if (config.type === "modbus-tcp") {
      const route = tcpRoute(opening, config, map);
      return openPolled(opening, route, { type: "modbus", label: route.label, timeout, map, rtu: undefined });
    }
    const rtu = lineSettingsOf(config);
    const route = serialRoute(opening, config.port, rtu);
    return openPolled(opening, route, { type: "modbus", label: route.label, timeout, map, rtu });
  },

  wireTime(opening) {
    const config = opening.setup.config as ModbusConfig;
    return config.type === "modbus-rtu" ? rtuWireTime(registerMapOf(opening), lineSettingsOf(config)) : undefined;
  },

  async emulate(opening, plant) {
    const config = opening.setup.config as ModbusConfig;
    const { ModbusBank } = await import("../../../hil/emulators/modbus-bank.ts");
    const { modbusRtuServer, modbusTcpServer } = await import("../../../hil/emulators/modbus-server.ts");
    const bank = new ModbusBank(plant, registerMapOf(opening), config.watchdog === "none" ? Infinity : opening.timeout);
    if (config.type === "modbus-tcp") return () => modbusTcpServer(bank, config.unit);
    const settings = lineSettingsOf(config);
    return (scheduler) => modbusRtuServer(bank, frameGap(settings), secondsPerByte(settings), scheduler);
  },
};
