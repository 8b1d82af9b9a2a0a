import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { craneSetup, emulate, operate, read, written } from "../rigs/support.ts";
import { folder } from "../support/cli.ts";
import { findProgram, lacks } from "../support/needs.ts";

const TYPES = ["modbus-tcp", "modbus-rtu"];
const line = (type) => (type === "modbus-rtu" ? { baud: 115_200, parity: "even" } : { host: "127.0.0.1" });

describe.skipIf(lacks("libmodbus-dev", fs.existsSync("/usr/include/modbus/modbus.h")))("libmodbus", () => {
  let program;
  beforeAll(() => {
    program = `${folder()}/plant`;
    execFileSync("gcc", [`${import.meta.dirname}/libmodbus-plant.c`, "-lmodbus", "-lm", "-o", program]);
  });

  async function connect(type, level = { input: 4, as: "int32", words: "little", scale: 0.001 }) {
    const server = spawn(program, [type]);
    onTestFinished(() => void server.kill());
    const where = String((await once(server.stdout, "data"))[0]).trim();
    const signals = { level, high: { discrete: 2 }, pump: { holding: 0, as: "float32" }, valve: { coil: 3 } };
    const config = { type, ...line(type), port: Number(where) || where, unit: 7, timeout: 20, signals };
    const [reads, writes] = [
      [read("level"), read("high")],
      [written("pump"), { ...written("valve"), min: 0, max: 1 }],
    ];
    return operate(craneSetup({ name: "plc", config, reads, writes, rate: 50 }));
  }

  test.each(TYPES)("serves a plant that our driver controls over %s", async (type) => {
    const { host, until } = await connect(type);
    expect((await until([0, 0], 0, ({ ages }) => ages[0] < Infinity)).values).toEqual([-2, 0]);
    let settled = 0;
    const seen = await until(
      ({ values }) => [1.5 + 0.9 * (1.5 - values[0]), 1],
      1,
      ({ values }) => (settled = Math.abs(values[0] - 1.5) < 0.002 ? settled + 1 : 0) > 10,
    );
    expect(seen.values[1]).toBe(1);
    expect(await host.makeSafe()).toBe(true);
  });

  test.each(TYPES)("refuses an address over %s, and the exception is named", async (type) => {
    await expect(connect(type, { input: 6 })).rejects.toThrow(
      /Unit 7 refuses to read input 6: exception 02, illegal data address/,
    );
  });
});

describe.skipIf(lacks("mbpoll", !!findProgram("mbpoll")))("mbpoll", () => {
  test.each(TYPES)("reads and drives our emulator over %s", async (type) => {
    const signals = {
      force: { holding: 0, as: "float32" },
      cart_position: { input: 0, as: "int32", scale: 5e-5 },
      chain_angle: { input: 2, as: "float32", words: "little" },
    };
    const plant = { initial: { cart_position: -0.25 } };
    const { far } = await emulate({ plant, config: { type, ...line(type), watchdog: "none", signals } });
    const link = type === "modbus-tcp" ? `-p ${far.port} 127.0.0.1` : `-m rtu -b 115200 -P none ${far.port}`;
    const mbpoll = (options, value = "") =>
      new Promise((resolve) =>
        execFile("mbpoll", `-1 -0 -o 10 ${options} ${link} ${value}`.trim().split(" "), (_, out, error) =>
          resolve(out + error),
        ),
      );
    const valueOf = async (options) => Number(/\]:\s+(\S+)/.exec(await mbpoll(options))[1]);

    expect(await valueOf("-t 3:int -B -r 0")).toBe(-5000);
    expect(await mbpoll("-t 4:float -B -r 0", "2.5")).toMatch(/Written 1/);
    expect(await valueOf("-t 4:float -B -r 0")).toBe(2.5);
    await vi.waitFor(async () => expect(await valueOf("-t 3:int -B -r 0")).toBeGreaterThan(0), 60_000);
    expect(Math.abs(await valueOf("-t 3:float -r 2"))).toBeLessThan(0.3);
    expect(await mbpoll("-t 3 -r 4")).toMatch(/Illegal data address/);
  });
});
