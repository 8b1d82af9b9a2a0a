import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { ModbusClient } from "../../firmware-bridge/modbus/client.ts";
import { ModbusDevice } from "../../firmware-bridge/modbus/modbus-device.ts";
import { TcpTransport } from "../../firmware-bridge/modbus/transports.ts";
import { LinkStatus } from "../../src/core/contracts/rig.ts";
import { emulate, operate, written } from "../rigs/support.ts";
import { drive, eventually, ModbusStandIn, REGISTERS, standIn, withCrc } from "./stand-ins.ts";

/** An address at which the first bytes of a request to write 1 with function 16 are a valid reply to it. */
const MIRRORED = [...Array(0x10000).keys()].find((address) =>
  withCrc([1, 16, address >> 8, address & 255, 0, 1])
    .subarray(6)
    .equals(Buffer.of(2, 0)),
);

test.for([
  ["modbus-rtu", "5", { coil: 0 }],
  ["modbus-rtu", "6", { holding: 0, function: 6 }],
  ["modbus-rtu", "16", { holding: MIRRORED }],
  ["rtu-over-tcp", "6", { holding: 0, function: 6 }],
  ["tclab", "Q1", { name: "Q1" }],
])("a rig works behind an adapter that echoes, and an echo confirms nothing: %s, function %s", async ([link, , u]) => {
  const { device, config } = await standIn(link);
  device.echo = true;
  const literal = link === "tclab" ? {} : { high_addresses: true };
  const { host, until } = await drive({ ...config, ...literal, timeout: 1, signals: { ...config.signals, u } });
  let arming = 1;
  while (device.value !== 1) await until([1], arming++, ({ status }) => device.value === 1 || status !== 0);
  expect((await until([1], arming - 1, ({ ages }) => ages[0] < 1)).values).toEqual([link === "tclab" ? 23 : 0]);
  device.dead = true;
  expect(await host.makeSafe()).toBe(false);
  device.dead = false;
  await eventually(async () => expect(await host.makeSafe()).toBe(true));
  expect(device.value).toBe(0);
});

test("a line that begins to echo as its device is unplugged confirms nothing", async () => {
  const { device, config } = await standIn("modbus-rtu");
  const { host, until, cycle } = await drive(
    { ...config, function: 6, timeout: 2, signals: { u: REGISTERS.u } },
    {},
    { reads: [] },
  );
  await until([7], 1, () => device.value === 7);
  device.echo = device.dead = true;
  await cycle([7], 1);
  expect(await host.makeSafe()).toBe(false);
  device.echo = device.dead = false;
  await eventually(async () => expect(await host.makeSafe()).toBe(true));
  expect(device.value).toBe(0);
});

test("an echo of our own protocol confirms nothing", async () => {
  const { setup, far, plant } = await emulate({ config: { type: "serial", timeout: 1 } });
  const { device } = far.emulator;
  const adapter = (await standIn("tclab")).device;
  const port = await adapter.plugIn();
  const { line } = adapter.pty;
  far.emulator.serve({
    write: (bytes) => adapter.dead || line.write(bytes),
    listen: (receive) => line.listen((bytes) => (line.write(bytes), adapter.dead || receive(bytes))),
  });
  const { host, until } = await operate({ ...setup, config: { ...setup.config, port } });
  await until([1], 1, () => plant.written[0] === 1);
  expect(device.state).toBe("armed");
  adapter.dead = true;
  expect(await host.makeSafe()).toBe(false);
});

test("a reply that repeats another value confirms nothing", async () => {
  const { device, config } = await standIn("modbus-tcp");
  const { host } = await drive({ ...config, function: 6 });
  const answer = device.answer.bind(device);
  device.answer = (request) => (request[1] === 6 ? [...request.subarray(0, 5), 9] : answer(request));
  expect(await host.makeSafe()).toBe(false);
});

test.for(["modbus-rtu", "rtu-over-tcp", "modbus-tcp", "tclab"])(
  "no old command goes out after the process was suspended: %s",
  async (link) => {
    const { device, config } = await standIn(link);
    const rtu = link.includes("rtu");
    // On a slow line most of the time is the silence before a request, in which the next command waits.
    const { until } = await drive({ ...config, timeout: 2, ...(rtu && { baud: 600 }) });
    await until([7], 1, () => device.writes.filter((value) => value === 7).length > 2);
    let before;
    const suspend = () => {
      before = device.writes.length;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2100);
    };
    device.afterAnswer = (request) => {
      if (rtu && request[1] !== 4) return;
      device.afterAnswer = () => {};
      // Each of these turns reads all input, so the driver has had the reply by the last.
      if (rtu) setImmediate(() => setImmediate(() => setImmediate(() => setTimeout(suspend, 1))));
      else suspend();
    };
    await until([7], 1, () => device.writes.length > before);
    // Requests are counted, as a TCLab that has confirmed the safe output is only read from then on.
    let requests = 0;
    device.afterAnswer = () => requests++;
    await until([7], 1, () => requests > 3);
    expect([...new Set(device.writes.slice(before))]).toEqual([0]);
  },
);

test("a Modbus device that slows down is waited for, even on a link that has lost frames", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setImmediate", "performance"] });
  const check = async (write, read, lossy) => {
    const server = new ModbusStandIn();
    server.framing = "tcp";
    let [receive, freeAt, slow, lose] = [undefined, 0, false, false];
    const line = {
      alive: true,
      listen: (receiver) => (receive = receiver),
      write(frame) {
        if (lose) return void (lose = false);
        freeAt = Math.max(freeAt, performance.now()) + (slow ? (frame[7] === 16 ? write : read) : 1);
        setTimeout(() => receive(server.replyTo(frame)), freeAt - performance.now());
      },
    };
    const point = (table, address) => ({ unit: 1, table, address, type: "int16", invalid: [] });
    const map = { writes: [point("holding", 0)], reads: [10, 20, 30].map((address) => point("input", address)) };
    const device = new ModbusDevice(new ModbusClient(new TcpTransport(line), 0.4), map, "");
    const confirmed = [];
    const cycles = async () => {
      for (let i = 0; i < 40; i++) {
        [slow, lose] = [i >= 20, lossy && i === 10];
        confirmed.push(await device.write(Float64Array.of(0), true, () => true));
        await device.read(new Float64Array(3), () => true);
      }
    };
    await Promise.all([cycles(), vi.runAllTimersAsync()]);
    expect(confirmed.slice(20).filter((yes) => !yes).length).toBeLessThanOrEqual(lossy ? 2 : 0);
  };
  await fc
    .assert(fc.asyncProperty(fc.nat(125).noBias(), fc.nat(60), fc.boolean(), check), {
      numRuns: 30,
      examples: [[60, 0, false]],
    })
    .finally(vi.useRealTimers);
});

test.for([6, 10, 11])("exception %i at the start is tried again, on a read and on a write", async (code) => {
  const { device, config } = await standIn("modbus-tcp");
  device.exceptions = [code, code];
  device.afterAnswer = () => {
    if (device.exceptions.length > 0) return;
    device.afterAnswer = () => ((device.afterAnswer = () => {}), (device.exceptions = [code, code, code]));
  };
  const { until } = await drive(config);
  expect((await until([7], 1, () => device.value === 7)).status).toBe(LinkStatus.ok);
});

test("an exception that lasts is named, and silence on RTU suggests even parity", async () => {
  const [busy, mute] = [await standIn("modbus-tcp"), await standIn("modbus-rtu")];
  busy.device.exceptions = Array(1000).fill(10);
  mute.device.dead = true;
  await Promise.all([
    expect(drive(busy.config)).rejects.toThrow(/exception 0A, gateway path unavailable/),
    expect(drive(mute.config)).rejects.toThrow(/does not answer.*"parity: even"/),
  ]);
});

test.for([
  ["big", "big", [0x47f1, 0x2000]],
  ["little", "big", [0x2000, 0x47f1]],
  ["big", "little", [0xf147, 0x0020]],
  ["little", "little", [0x0020, 0xf147]],
])("123456 is written and read with words %s and bytes %s as a manual shows it", async ([words, bytes, cells]) => {
  const { device, config } = await standIn("modbus-tcp");
  const signals = { u: { holding: 0, as: "float32" }, y: { input: 0, as: "float32" } };
  const { until } = await drive({ ...config, words, bytes, signals }, { max: 1e6 });
  await until([123456], 1, ({ values }) => values[0] === 123456);
  expect([device.cells.get(0), device.cells.get(1)]).toEqual(cells);
});

test("the emulator plays a gateway that passes RTU frames on", async () => {
  const signals = { force: { holding: 0, scale: 0.01 }, cart_position: { input: 0, scale: 1e-3, bytes: "little" } };
  const config = { type: "modbus-tcp", framing: "rtu", baud: 115_200, timeout: 20, signals };
  const { setup, plant } = await emulate({ config, reads: [{ name: "cart_position" }], writes: [written("force")] });
  const { host, until } = await operate(setup);
  const { values } = await until([15], 1, ({ values }) => values[0] > 0.01);
  expect(values[0]).toBeLessThanOrEqual(plant.trueOutputs().cart_position + 1e-3);
  expect([await host.makeSafe(), plant.written[0]]).toEqual([true, 0]);
});

test("one Modbus device has one runtime under any of its names, and a gateway's other unit stays free", async () => {
  const { config } = await standIn("modbus-tcp");
  const first = await drive({ ...config, unit: 1 });
  const names = ["localhost", "127.1", "::ffff:127.0.0.1", "0:0:0:0:0:ffff:7f00:1"].map((host) => ({ host }));
  const elsewhere = { signals: { ...REGISTERS, u: { holding: 0, unit: 255 } }, unit: 2 };
  for (const other of [{ unit: 0 }, { unit: 255 }, elsewhere, { unit: 2, framing: "rtu" }, ...names])
    await expect(drive({ ...config, ...other }), JSON.stringify(other)).rejects.toThrow(/is in use by process/);
  const second = await drive({ ...config, unit: 2 });
  await Promise.all([first.host.close(), second.host.close()]);
  await drive({ ...config, unit: 255 });
  for (const unit of [0, 1, 247]) await expect(drive({ ...config, unit })).rejects.toThrow(/is in use by process/);
});

/** Drives a Modbus TCP server, which then keeps one armed write to itself. */
async function withOpenWrite(link, timeout) {
  const { device, config } = await standIn(link);
  const rig = await drive({ ...config, timeout });
  await rig.until([7], 1, () => device.value === 7);
  let carryOut, heldAt;
  const sentAfter = performance.now();
  void device.holdNextWrite().then((late) => ([carryOut, heldAt] = [late, performance.now()]));
  await rig.until([7], 1, () => heldAt);
  return { ...rig, device, carryOut, sentAfter };
}

test("the safe output goes out at once, but is not confirmed while an armed write can still overtake it", async () => {
  const { host, device, carryOut, until } = await withOpenWrite("modbus-tcp", 100);
  const { time } = await until([0], 0, () => device.value === 0);
  const before = device.writes.length;
  expect((await until([0], 0, () => device.writes.length > before + 3)).confirmedAt).toBeLessThan(time - 0.01);
  const made = host.makeSafe().then((confirmed) => [confirmed, device.writes.slice(-3).includes(7), device.value]);
  await eventually(() => expect(device.writes.length).toBeGreaterThan(before + 10));
  carryOut();
  expect(await made).toEqual([true, true, 0]);
});

test.for(["modbus-tcp", "rtu-over-tcp"])(
  "an armed write on a connection that has closed has to time out first: %s",
  async (link) => {
    const { host, device, sentAfter } = await withOpenWrite(link, 2);
    device.sockets[0].destroy();
    await eventually(async () => expect(await host.makeSafe()).toBe(true));
    expect(performance.now() - sentAfter).toBeGreaterThan(2000);
  },
);

test("a connection that is given up is reset, so that nothing more of it is delivered", async () => {
  const { device, config } = await standIn("modbus-tcp");
  const { until } = await drive({ ...config, timeout: 0.5 });
  device.dead = true;
  await until([0], 0, () => device.sockets.length > 1);
  expect(device.errors).toEqual(["ECONNRESET"]);
});
