import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { ModbusClient } from "../../firmware-bridge/modbus/client.ts";
import { rtuFrame } from "../../firmware-bridge/modbus/framing.ts";
import { decodePoint, encodePoint, planBlocks, rangeOf, widthOf } from "../../firmware-bridge/modbus/registers.ts";
import { RtuTransport } from "../../firmware-bridge/modbus/rtu-transport.ts";
import { LinkStatus } from "../../src/core/contracts/rig.ts";
import { craneSetup, emulate, operate, read, written } from "../rigs/support.ts";

const point = (fields) => ({ unit: 1, table: "holding", address: 0, type: "int16", alone: false, ...fields });
const type = fc.constantFrom("int16", "uint16", "int32", "uint32", "float32");

test("numbers are laid out as a manual would show them", () => {
  expect(encodePoint(point({ type: "float32" }), 123456)).toEqual([0x47f1, 0x2000]);
  expect(encodePoint(point({ type: "int32", lowWordFirst: true }), -2)).toEqual([0xfffe, 0xffff]);
  expect(rtuFrame(Buffer.from("1103006b0003", "hex")).toString("hex")).toBe("1103006b00037687");
});

test("a value that does not fit its register saturates", () => {
  const raw = fc.oneof(
    fc.double({ noNaN: true }),
    fc.double({ min: -7e4, max: 7e4, noNaN: true }),
    fc.maxSafeInteger(),
  );
  fc.assert(
    fc.property(type, fc.boolean(), raw, (type, lowWordFirst, value) => {
      const at = point({ type, lowWordFirst });
      const nearest = Math.min(Math.max(value, rangeOf(at)[0]), rangeOf(at)[1]);
      const back = decodePoint(at, encodePoint(at, value), 0);
      expect(Math.abs(back - nearest)).toBeLessThanOrEqual(type === "float32" ? 1e-7 * Math.abs(nearest) + 1e-44 : 0.5);
    }),
    { numRuns: 1000 },
  );
});

test("neighbours share a request, within the standard's limits and across no gap", () => {
  const floats = Array.from({ length: 100 }, (_, i) => point({ type: "float32", address: 2 * i }));
  expect(planBlocks(floats, "read").map((block) => block.count)).toEqual([124, 76]);
  expect(planBlocks(floats, "write").map((block) => block.count)).toEqual([122, 78]);
  const any = fc.record({ type, unit: fc.nat(1), address: fc.nat(30), table: fc.constantFrom("input", "coil") });
  fc.assert(
    fc.property(fc.array(any.map(point), { maxLength: 40 }), (points) => {
      const cells = ({ unit, table, address }, count) =>
        Array.from({ length: count }, (_, i) => `${unit}${table}${address + i}`);
      const asked = planBlocks(points, "read").flatMap((block) => cells(block, block.count));
      expect(asked.sort()).toEqual([...new Set(points.flatMap((each) => cells(each, widthOf(each))))].sort());
    }),
  );
});

test("an RTU reply is never taken for another request's, however late it comes", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setImmediate", "performance"] });
  const fates = fc.array(fc.constantFrom(1, 1, 1, 30, 90, 400, "lost"), { minLength: 30, maxLength: 30 });
  const check = async (delays) => {
    let receive;
    let [asked, freeAt] = [0, 0];
    // Each register holds its own address and the number of the request that read it.
    const write = (request) => {
      const delay = delays[asked++] ?? 1;
      if (delay === "lost") return;
      const data = Array.from({ length: request[5] }, (_, i) => [asked, request[3] + i]).flat();
      freeAt = Math.max(freeAt, performance.now() + delay);
      setTimeout(() => receive(rtuFrame(Buffer.of(1, 4, data.length, ...data))), freeAt - performance.now());
    };
    const line = { alive: true, write, listen: (receiver) => (receive = receiver) };
    const client = new ModbusClient(new RtuTransport(line, { baud: 115_200 }), 0.1);
    let words;
    for (let i = 0; i < 60; i++) {
      let done = false;
      client
        .read({ unit: 1, table: "input", address: 10 * (i % 3), count: 1 + (i % 5 === 0) })
        .then((read) => ([words, done] = [read, true]));
      while (!done) await vi.advanceTimersByTimeAsync(5);
      if (words) expect(words[0]).toBe((asked << 8) + 10 * (i % 3));
    }
    expect(words).toBeDefined();
  };
  await fc.assert(fc.asyncProperty(fates, check), { numRuns: 30 }).finally(vi.useRealTimers);
});

const CRANE = {
  force: { holding: 0, as: "float32" },
  cart_position: { input: 0, as: "int32", scale: 5e-5 },
  chain_angle: { input: 2, as: "float32" },
};

test.each([
  [{ force: { holding: 40001 } }, /signals\.force\.holding: 40001 looks like a manual's numbering.*write "holding: 0"/],
  [{ chain_angle: { holding: 300003 } }, /write "input: 2"/],
  [{ chain_angle: { input: 1 } }, /overlaps cart_position/],
  [{ force: { input: 9 } }, /this table is read-only/],
  [{ force: { holding: 0, coil: 0 } }, /exactly one of/],
  [{ force: { holding: 0, as: "int32", function: 6 } }, /two halves/],
  [{ force: { holding: 0, as: "uint16", offset: 5 } }, /The safe value 0 is -5 raw/],
  [{ forse: { holding: 5 } }, /Did you mean "force"/],
])("refuses the signals %j before it connects", async (signals, message) => {
  const config = { type: "modbus-rtu", port: "nowhere", signals: { ...CRANE, ...signals } };
  await expect(operate(craneSetup({ name: "plc", config }))).rejects.toThrow(message);
});

test("several modules share a line, with function 6, a wrapping counter and a code for a broken sensor", async () => {
  const signals = {
    force: { holding: 3, scale: 1e-4, unit: 2, function: 6 },
    cart_position: { holding: 4, as: "uint16", scale: 1e-3, wrap: 8, unit: 3 },
    chain_angle: { input: 0, scale: 1e-4, invalid: 0x8000 },
  };
  const faults = [{ type: "dead", signal: "chain_angle", at: 0.3 }];
  const { setup, plant } = await emulate({
    rate: 50,
    faults,
    config: { type: "modbus-rtu", baud: 115_200, timeout: 20, signals },
  });
  const { until } = await operate(setup);
  const seen = await until(
    [15],
    1,
    ({ values, ages }) => (expect(values[1]).not.toBeLessThan(-1), values[0] > 0.3 && ages[1] > 0.5),
  );
  expect(plant.written[0]).toBeCloseTo(3.2767, 9);
  expect(seen.ages[0]).toBeLessThan(seen.ages[1]);
});

test("slow PWM switches a coil for its share of the time, whatever the rate", async () => {
  const signals = { Q1: { coil: 0, scale: 100, pwm: 0.4 }, T1: { input: 0, scale: 0.01 } };
  const { setup, plant } = await emulate({
    ...{ rate: 1, plant: { type: "tclab" }, reads: [read("T1")], writes: [{ ...written("Q1"), min: 0, max: 100 }] },
    config: { type: "modbus-tcp", timeout: 20, signals },
  });
  const { cycle, host } = await operate(setup);
  await cycle([25], 1);
  const seen = [];
  const watch = setInterval(() => seen.push(plant.written[0]), 2);
  for (let i = 0; i < 2; i++) await cycle([25], 1);
  clearInterval(watch);
  expect(new Set(seen)).toEqual(new Set([0, 100]));
  expect(Math.abs(seen.reduce((sum, each) => sum + each) / seen.length - 25)).toBeLessThan(15);
  expect([await host.makeSafe(), plant.written[0]]).toEqual([true, 0]);
});

test.each([
  ["modbus-tcp", undefined],
  ["modbus-rtu", { holding: 2 }],
])("a short reset is noticed over %s, with the heartbeat %j", async (type, heartbeat) => {
  const config = { type, timeout: 20, heartbeat, signals: CRANE };
  const { setup, plant, states } = await emulate({ rate: 20, faults: [{ type: "reset", at: 1 }], config });
  const { host, until } = await operate(setup);
  const { time } = await until([1], 1, ({ status }) => status === LinkStatus.reset);
  await until([1], 1, (seen) => seen.time - seen.ages[0] > time + 0.3);
  expect(states).toEqual(["driven", "safe"]);
  expect(host.trouble()).toMatch(/has forgotten/);
  await until([1], 2, () => plant.written[0] === 1);
  expect(host.trouble()).toBeUndefined();
});
