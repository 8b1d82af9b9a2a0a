// Stands in for the watchdog of a device that has none. It shares the runtime's open port, as its descriptor 4.
import { inheritedLine } from "../../../firmware-bridge/line.ts";
import { GuardianWatch } from "../../../firmware-bridge/polled/guardian.ts";
import { loadDevice, type DeviceRecipe } from "./polled-devices.ts";

export interface GuardianTask {
  recipe: DeviceRecipe;
  safe: Float64Array;
}

export type GuardianMessage = "heard" | "intervening";

const PORT = 4;

function tell(message: GuardianMessage | object): void {
  if (process.connected) process.send?.(message, () => undefined);
}

// A shutdown signals every process at once, and this one has to outlast the runtime.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);
process.stderr.on("error", () => undefined);

process.once("message", async ({ recipe, safe }: GuardianTask) => {
  const createDevice = await loadDevice(recipe);
  const watch = new GuardianWatch({
    safe,
    timeout: recipe.timeout,
    takePort() {
      const line = inheritedLine(PORT);
      return { device: createDevice(line), leave: () => line.listen(undefined) };
    },
    intervening: () => tell("intervening"),
    outcome: (confirmed) =>
      process.stderr.write(
        confirmed
          ? `The runtime's heartbeat stopped. The guardian wrote the safe output, and ${recipe.label} confirmed it.\n`
          : `OUTPUT UNKNOWN: the runtime's heartbeat stopped, and ${recipe.label} does not confirm the safe output. Use the emergency stop.\n`,
      ),
  });
  process.on("message", (live: boolean) => (watch.beat(live), tell("heard")));
  process.once("disconnect", () => watch.orphan().finally(() => process.exit()));
  tell({});
});
