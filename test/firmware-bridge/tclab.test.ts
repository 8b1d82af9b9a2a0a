import { expect, onTestFinished, test, vi } from "vitest";
import { openSerial } from "../../firmware-bridge/serial-line.ts";
import { TclabDevice } from "../../firmware-bridge/tclab.ts";
import { LinkStatus } from "../../src/core/contracts/rig.ts";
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

test("the emulator has the stock firmware's replies and quirks, and a Leonardo's pace", async () => {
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
    const began = performance.now();
    line.write(Buffer.from(`${command}\n`));
    await vi.waitFor(() => expect(heard).toBe(reply), { timeout: 60_000, interval: 2 });
    expect([...plant.written]).toEqual(heaters);
    expect(performance.now() - began).toBeGreaterThan(10 * (command.length + 1));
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

test("the defaults hold on a Leonardo at any rate, and the preflight counts an armed cycle's commands", async () => {
  const { setup, plant } = await board({ rate: 5, config: { type: "tclab", watchdog: "none" } });
  const { until, host } = await operate(setup);
  // R1, two settings of eight characters and four readings, at 10 ms for each byte and 20 ms for each line.
  expect(Math.min(...(await host.survey(2, 60)).roundTrips)).toBeGreaterThan(0.47);
  await until([55.55, 66.66], 1, () => plant.written[1] === 66.66);
  const { time } = await until([55.55, 66.66], 1, ({ ages }) => ages[1] < 1);
  const seen = await until([55.55, 66.66], 1, (now) => now.time > time + 2 || now.status !== LinkStatus.ok);
  expect(seen).toMatchObject({ status: LinkStatus.ok, errors: 0 });
});

test("replies that come late are never taken for readings", async () => {
  let receive;
  const late = [];
  const replies = { "": [], VER: ["TCLab Firmware 2.0.1"], T1: ["23.000"] };
  let prompt = false;
  const write = (bytes) => {
    for (const command of String(bytes).split("\n")) late.push(...(replies[command] ?? ["0.000"]));
  };
  const pace = setInterval(() => prompt && late.length > 0 && receive(Buffer.from(`${late.shift()}\r\n`)), 2);
  onTestFinished(() => clearInterval(pace));
  const map = { reads: [{ command: "T1" }], writes: [{ command: "Q1" }, { command: "Q2" }], settings: {} };
  const device = new TclabDevice({ alive: true, write, listen: (receiver) => (receive = receiver) }, map, "", 0.2);
  expect(await device.write(new Float64Array(2), false, () => true)).toBe(false);
  prompt = true;
  const readings = Float64Array.of(NaN);
  while (Number.isNaN(readings[0])) await device.read(readings, () => true);
  expect(readings[0]).toBe(23);
});

/** A driver, in step with a board that answers each command in turn, and the replies that are on their way. */
async function driverInStep() {
  const values = { VER: "TCLab Firmware 2.0.1", T1: "23.000", T2: "31.000", R1: "0.000", R2: "0.000" };
  const replies = [];
  let receive;
  const write = (bytes) => {
    for (const [command, value] of String(bytes)
      .match(/.+/g)
      .map((line) => line.split(" "))) {
      if (value) values[command.replace("Q", "R")] = value;
      replies.push(value ?? values[command]);
    }
  };
  const pace = setInterval(() => replies.length > 0 && receive(Buffer.from(`${replies.shift()}\r\n`)), 2);
  onTestFinished(() => clearInterval(pace));
  const named = (...commands) => commands.map((command) => ({ command }));
  const map = { reads: named("T1", "T2"), writes: named("Q1", "Q2"), settings: { P1: 200 } };
  const device = new TclabDevice({ alive: true, write, listen: (receiver) => (receive = receiver) }, map, "", 20);
  expect(await device.write(new Float64Array(2), false, () => true)).toBe(true);
  return { device, replies };
}

test("a driver that is some replies behind notices it, and catches up", async () => {
  const { device, replies } = await driverInStep();
  const heat = Float64Array.of(40, 0);
  replies.push("31.000", "31.000");
  await device.write(heat, true, () => true);
  const readings = Float64Array.of(NaN, NaN);
  await device.read(readings, () => true);
  expect([...readings]).toEqual([23, 31]);
  expect(await device.write(heat, true, () => true)).toBe(true);
});

test("a reply that comes with one that nobody asked for is no reading", async () => {
  const { device, replies } = await driverInStep();
  replies.push("0.000\r\n0.000", "0.000");
  const readings = Float64Array.of(NaN, NaN);
  await device.read(readings, () => true);
  expect([...readings]).toEqual([NaN, 31]);
});

test("a rig that does not own up to having no watchdog is refused", async () => {
  await expect(board({ config: { type: "tclab" } })).rejects.toThrow(/rigs\.lab\.watchdog: .*"watchdog: none"/);
});
