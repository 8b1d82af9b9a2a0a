import { z } from "zod";
import type { RigType } from "../driver.ts";
import { baudKey, commonKeys, portKey, scalingKeys, wrapKey } from "../keys.ts";

const address = z.int().min(0).max(499_999).optional();
const unit = z.int().min(0).max(255);
const words = z.enum(["big", "little"]).optional().describe("`little` puts the low word of a 32-bit value first");
const bytes = z.enum(["big", "little"]).optional().describe("`little` swaps the two bytes of each register");
const writeFunction = z.literal([6, 16]).optional().describe("The function that writes holding registers; default 16");

const register = z.strictObject({
  holding: address.describe("A holding register, counted from 0"),
  input: address.describe("An input register, counted from 0"),
  coil: address.describe("A coil, counted from 0"),
  discrete: address.describe("A discrete input, counted from 0"),
  as: z.enum(["int16", "uint16", "int32", "uint32", "float32"]).optional().describe("Default int16"),
  words,
  bytes,
  unit: unit.optional().describe("The module that has this signal, if it is not the rig's"),
  function: writeFunction,
  ...scalingKeys,
  wrap: wrapKey(32),
  invalid: z
    .union([z.number(), z.array(z.number())])
    .optional()
    .describe("Raw values that mean a broken sensor"),
  pwm: z.number().positive().optional().describe("On a coil: seconds of one on-off period; raw 0 to 1 is the duty"),
});

const modbus = {
  ...commonKeys,
  unit: unit.default(1).describe("The device's Modbus address"),
  words,
  bytes,
  function: writeFunction,
  heartbeat: z
    .strictObject({
      holding: address.unwrap().describe("The register, counted from 0"),
      unit: unit.optional().describe("The module that has it, if it is not the rig's"),
    })
    .optional()
    .describe("A holding register that counts while the rig is armed and is 0 otherwise, for the device's watchdog"),
  high_addresses: z.boolean().optional().describe("Takes an address such as 40001 as it is, and not for a mistake"),
  signals: z.record(z.string(), register).describe("Where each signal is"),
};

const tcpKeys = z
  .strictObject({
    type: z.literal("modbus-tcp"),
    host: z.string().min(1).describe("The device's name or IP address"),
    port: z.int().min(1).max(65535).default(502),
    framing: z.enum(["tcp", "rtu"]).optional().describe("`rtu` for a serial gateway that passes bytes on as they are"),
    baud: baudKey.optional().describe("With `framing: rtu`: the speed of the line behind the gateway; default 9600"),
    ...modbus,
  })
  .describe("A Modbus TCP server, or a serial gateway");

const rtuKeys = z
  .strictObject({
    type: z.literal("modbus-rtu"),
    port: portKey,
    baud: baudKey.default(19_200),
    parity: z.enum(["none", "even", "odd"]).default("none").describe("The line's parity bit"),
    stop_bits: z.literal([1, 2]).default(1).describe("The line's stop bits"),
    ...modbus,
  })
  .describe("Modbus RTU devices on one serial line");

export type ModbusConfig = z.output<typeof tcpKeys | typeof rtuKeys>;

export function speaksRtu(config: ModbusConfig): boolean {
  return config.type === "modbus-rtu" || config.framing === "rtu";
}

export const modbusTcp: RigType<ModbusConfig> = {
  name: "modbus-tcp",
  keys: tcpKeys,
  real: true,
  timeout: (config) => (speaksRtu(config) ? 0.5 : 0.25),
  heartbeat: ({ heartbeat }) => heartbeat && `holding ${heartbeat.holding}`,
};

export const modbusRtu: RigType<ModbusConfig> = { ...modbusTcp, name: "modbus-rtu", keys: rtuKeys };
