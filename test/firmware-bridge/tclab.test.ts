import { expect, onTestFinished, test, vi } from "vitest";
import { openSerial } from "../../firmware-bridge/serial-line.ts";
import { LinkStatus } from "../../src/contracts/rig.ts";
import { emulate, operate, read, written } from "../rigs/support.ts";

const heater = (name) => ({ ...written(name, "%"), min: 0, max: 100 });
const board = (options = {}) =>
  emulate({
    rate: 10,
    plant: { type: "tclab", initial: { T1: 30, T2: 25 } },
    parameters: { P1: 180, P2: 90 },
    reads: [read("T1"), read("T2")],
    writes: [heater("Q1"), heater("Q2")],
    config: { type: "tclab", watchdog: "none", timeout: 20 },
    ...options,
  });

test("the emulator has the stock firmware's replies and quirks", async () => {
  const { far, plant } = await board({ plant: { type: "tclab" } });
  const line = await openSerial(far.port, { baud: 115_200 });
  onTestFinished(() => line.close());
  let heard = "";
  line.listen((bytes) => (heard += Buffer.from(bytes).toString("latin1")));
  for (const [command, reply, heaters] of [
    ["T2", "20.947\r\n", [0, 0]],
    ["q1 150", "100.000\r\n", [100, 0]],
    ["Q2 12.5\r", "12.500\r\n", [100, 12.5]],
    ["P1 300", "255.00\r\n", [100, 12.5]],
    ["Q2B 40", "\0\0HA", [40, 12.5]],
    ["R1", "40.000\r\n", [40, 12.5]],
    ["hello", "HELLO\r\n", [0, 0]],
    ["X", "Stop\r\n", [0, 0]],
  ]) {
    heard = "";
    line.write(Buffer.from(`${command}\n`));
    await vi.waitFor(() => expect(heard).toBe(reply), { timeout: 60_000, interval: 2 });
    expect([...plant.written]).toEqual(heaters);
  }
});

test("the driver sets the heaters and their power, and reads both temperatures", async () => {
  const { setup, plant } = await board({ plant: { type: "tclab", P1: 1, P2: 1, initial: { T1: 30, T2: 25 } } });
  const { until, host } = await operate(setup);
  await until([12.345, 70], 1, () => plant.written[1] === 70);
  expect([...plant.written, ...plant.plant.parameters]).toEqual([12.35, 70, 180, 90, 21]);
  expect((await until([12.345, 70], 1, (seen) => seen.values[1] > 0)).values.map(Math.round)).toEqual([30, 25]);
  expect([await host.makeSafe(), ...plant.written]).toEqual([true, 0, 0]);
});

test("a board that has turned its heaters off is not heated again unasked", async () => {
  const { setup, states } = await board({ faults: [{ type: "reset", at: 0.5 }] });
  const { until } = await operate(setup);
  const { time } = await until([50, 50], 1, ({ status }) => status === LinkStatus.reset);
  await until([50, 50], 1, (seen) => seen.time - seen.ages[0] > time + 0.3);
  expect(states).toEqual(["driven", "safe"]);
});

test("a rig that does not own up to having no watchdog is refused", async () => {
  await expect(board({ config: { type: "tclab" } })).rejects.toThrow(/rigs\.lab\.watchdog: .*"watchdog: none"/);
});
