import { listPorts, type PortInfo } from "../../firmware-bridge/ports.ts";

export function describePorts(found: readonly PortInfo[]): string {
  if (found.length === 0) return "No serial port was found. Plug the device in, with a cable that carries data.";
  const lines = found.flatMap(({ path, manufacturer, vendor, product, serial, advice }) => {
    const identity = Object.entries({ vendor, product, serial }).filter(([, value]) => value);
    const yaml = identity.map(([key, value]) => `${key}: ${JSON.stringify(value)}`).join(", ");
    return [
      [path, manufacturer, yaml && `port: { ${yaml} }`].filter(Boolean).join("  "),
      ...(advice ? [`  ${advice}`] : []),
    ];
  });
  return lines.join("\n");
}

export async function ports(): Promise<{ data: { ports: PortInfo[] }; text: string }> {
  const found = await listPorts();
  return { data: { ports: found }, text: describePorts(found) };
}
