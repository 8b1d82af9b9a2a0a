import type { Line } from "../../../firmware-bridge/line.ts";
import type { RegisterMap } from "../../../firmware-bridge/modbus/registers.ts";
import type { PolledDevice } from "../../../firmware-bridge/polled/device.ts";
import type { LineSettings } from "../../../firmware-bridge/serial-line.ts";
import type { TclabMap } from "../../../firmware-bridge/tclab.ts";

/** Plain data from which the runtime and its guardian each make the same driver. */
export type DeviceRecipe = { label: string; timeout: number } & (
  { type: "modbus"; map: RegisterMap; rtu: LineSettings | undefined } | { type: "tclab"; map: TclabMap }
);

export async function loadDevice(recipe: DeviceRecipe): Promise<(line: Line) => PolledDevice> {
  const { label, timeout } = recipe;
  if (recipe.type === "tclab") {
    const { TclabDevice } = await import("../../../firmware-bridge/tclab.ts");
    return (line) => new TclabDevice(line, recipe.map, label, timeout);
  }
  const [{ ModbusClient }, { ModbusDevice }, { RtuTransport, TcpTransport }] = await Promise.all([
    import("../../../firmware-bridge/modbus/client.ts"),
    import("../../../firmware-bridge/modbus/modbus-device.ts"),
    import("../../../firmware-bridge/modbus/transports.ts"),
  ]);
  return (line) => {
    const transport = recipe.rtu ? new RtuTransport(line, recipe.rtu) : new TcpTransport(line);
    return new ModbusDevice(new ModbusClient(transport, timeout), recipe.map, label);
  };
}
