import { execFileSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import http from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { InputError } from "../../src/core/base/errors.ts";
import { siteOptionsOf } from "../../src/jobs/dashboard.ts";
import { Access } from "../../src/telemetry/server/access.ts";
import { romloop, start } from "../support/cli.ts";
import { findProgram, lacks } from "../support/needs.ts";
import { heater, newFile, readAll } from "../telemetry/support.ts";
import { connect, PATIENT, serve } from "./support.ts";

const refused = (cause: RegExp) => ({ ok: false, text: expect.stringMatching(cause) });

async function get(link: string, path: string, headers = {}) {
  const [response] = await once(http.get(new URL(link).origin, { path, headers, agent: false }), "response");
  response.resume();
  return response as http.IncomingMessage;
}

test("a real rig stays still through every refused command, and moves once the token arms it", async () => {
  const log = newFile("run.mcap");
  const experiment = heater({ rigs: { lab: { type: "serial", port: newFile("port"), timeout: 5 } } });
  const emulator = start(["hil", experiment, "--rig", "lab"]);
  await emulator.printed(/port/);
  const run = await serve(["run", experiment, "--rig", "lab", "--dashboard", "--log", log]);
  const operator = await connect(run.link);
  const moves = [{ kind: "arm" }, { kind: "jog", name: "u", value: 1 }];

  for (const token of [undefined, "", "0".repeat(32), { length: 32 }]) {
    const stranger = await connect(run.link, { auth: { token } });
    for (const request of moves) expect(await stranger.command(request)).toEqual(refused(/only watching and Stop/));
    expect(await stranger.socket.emitWithAck("download", "log")).toEqual(refused(/only watching and Stop/));
  }
  for (const extraHeaders of [{ Origin: "http://other.invalid" }, { Origin: "null" }, { Host: "other.invalid" }]) {
    await expect(connect(run.link, { extraHeaders })).rejects.toThrow();
    expect((await get(run.link, "/", extraHeaders)).statusCode).toBe(403);
  }
  const badValues = [
    [{ kind: "jog", name: "u", value: 9 }, /at most 2/],
    [{ kind: "jog", name: "u", value: "1" }, /not a number/],
    [{ kind: "jog", name: "u", value: NaN }, /not a number/],
    [{ kind: "jog", name: "y", value: 1 }, /no commanded input "y"/],
    [{ kind: "arm", force: true }, /malformed/],
    [{ kind: "target", name: "y", value: 1 }, /not armed/],
    [{ kind: "weights", name: "main", weights: { y: -1 } }, /at least 0/],
    [{ kind: "swap", name: "constructor" }, /no controller/],
    [null, /malformed/],
  ] as const;
  for (const [request, cause] of badValues) expect(await operator.command(request)).toEqual(refused(cause));
  expect(await operator.command(moves[0], { run: "yesterday's" })).toEqual(refused(/another run/));
  expect(await operator.command(moves[0], { arming: 3 })).toEqual(refused(/armed since/));
  const heldBack = operator.envelope(moves[0]);
  await sleep(1100);
  expect(await operator.socket.emitWithAck("command", heldBack)).toEqual(refused(/too old/));
  const overtaken = operator.envelope(moves[0]);
  await operator.socket.emitWithAck("stop");
  expect(await operator.socket.emitWithAck("command", overtaken)).toEqual(refused(/Stop came first|too old/));

  await sleep(200);
  const armedAfter = operator.valueOf("time");
  expect(await operator.command({ kind: "arm" })).toMatchObject({ ok: true });
  await expect.poll(() => operator.valueOf("y"), PATIENT).toBeGreaterThan(0.9);
  expect((await run.end()).status).toBe(0);
  const { column, events } = await readAll(log);
  const before = column("time").findIndex((time) => time > armedAfter);
  expect(before).toBeGreaterThan(10);
  for (const name of ["u", "y"]) expect(column(name).slice(0, before).filter(Boolean)).toEqual([]);
  expect(events.filter(({ text }) => /refused/.test(text)).length).toBeGreaterThan(badValues.length);
});

test("a page past its limits holds up neither Stop nor the run, a jog lapses by itself, and a late page gets the past", async () => {
  const log = newFile("run.mcap");
  const env = { ...process.env, NODE_OPTIONS: "--max-old-space-size=200" };
  const run = await serve(["run", heater(), "--dashboard", "--log", log], { env });
  await run.printed(/Armed/);
  const client = await connect(run.link);
  await expect.poll(() => client.valueOf("time"), PATIENT).toBeGreaterThan(0.5);
  const late = await connect(run.link);
  expect(late.hello.run.rows.readDoubleLE(0)).toBe(0);
  expect(late.hello.run.events).toContainEqual(expect.objectContaining({ text: "Armed: the loop is closed." }));

  const note = (text: string) => late.envelope({ kind: "note", text });
  const many = Array.from({ length: 300 }, () => late.socket.emitWithAck("command", note("again")));
  expect(await late.socket.emitWithAck("stop")).toMatchObject({ ok: true });
  expect(await Promise.all(many)).toContainEqual(refused(/too many messages/));
  await expect.poll(client.state, PATIENT).toBe("safe");
  late.socket.emit("command", note("long".repeat(10_000)));
  await expect.poll(() => late.socket.connected, PATIENT).toBe(false);
  expect(await client.command({ kind: "note", text: "x".repeat(2001) })).toEqual(refused(/1 to 2000 characters/));

  const [huge, flood] = await Promise.all([connect(run.link), connect(run.link)]);
  huge.socket.emit("command", new Uint8Array(30e6));
  for (let k = 0; k < 10_000; k++) flood.socket.emit("detail");
  for (const { socket } of [huge, flood]) await expect.poll(() => socket.connected, PATIENT).toBe(false);
  const watch = () => connect(run.link, { auth: {} });
  await Promise.all(Array.from({ length: 32 }, watch));
  await expect(watch()).rejects.toThrow(/32 pages are open already/);

  const { arming, request: jog } = client.envelope({ kind: "jog", name: "u", value: 1.5 });
  expect(await client.command(jog)).toMatchObject({ ok: true });
  await run.printed(/Jogging[^]*output is safe/);
  expect(await client.command(jog, { arming })).toEqual(refused(/not renewed in time/));
  const { headers } = await get(run.link, "/");
  expect(headers["content-security-policy"]).toMatch(/frame-ancestors 'none'/);
  for (const path of ["/../../package.json", "/download/0"]) expect((await get(run.link, path)).statusCode).toBe(404);
  expect(await romloop(["view", log, "--listen", new URL(run.link).port])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/the port is taken/),
  });
  expect(await run.end()).toMatchObject({ status: 0, json: { faults: [], lost_rows: 0 } });
  expect((await readAll(log)).column("u").filter((value) => value === 1.5)).toHaveLength(20);
});

test.skipIf(lacks("OpenSSL", findProgram("openssl") !== undefined))(
  "on another address, over TLS, watching needs a token too, and the second link only watches and stops",
  async () => {
    const [cert, key] = ["cert.pem", "key.pem"].map(newFile);
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=rig -days 1";
    const names = ["-addext", "subjectAltName=IP:127.0.0.2", "-out", cert, "-keyout", key];
    execFileSync("openssl", [...request.split(" "), ...names], { stdio: "ignore" });
    const run = await serve(["run", heater(), "--listen", "127.0.0.2:0", "--cert", cert, "--key", key]);
    const [, watchLink] = await run.printed(/watch and stop only: (https:\S+)\n/);
    const ca = fs.readFileSync(cert);
    await expect(connect(run.link, { ca, auth: {} })).rejects.toThrow(/no valid token/);
    const [operator, watcher] = [await connect(run.link, { ca }), await connect(watchLink, { ca })];
    expect(await watcher.command({ kind: "restart" })).toEqual(refused(/only watching and Stop/));
    expect(await operator.command({ kind: "restart" })).toMatchObject({ ok: true });
    await watcher.socket.emitWithAck("stop");
    await expect.poll(operator.state, PATIENT).toBe("safe");
    expect(() => siteOptionsOf({ cert: key, key: cert })).toThrow(/not a certificate and its key/);
  },
);

test.each([
  ["127.0.0.1", "localhost:9000", "http://localhost:9000", true],
  ["127.0.0.1", "[::1]:7180", undefined, true],
  ["127.0.0.1", "localhost:7180", "http://localhost:3000", false],
  ["127.0.0.1", "localhost.other.invalid", "http://localhost.other.invalid", false],
  ["127.0.0.1", "192.0.2.7:7180", undefined, false],
  ["127.0.0.1", undefined, undefined, false],
  ["0.0.0.0", "192.0.2.7:7180", "http://192.0.2.7:7180", true],
  ["0.0.0.0", "other.invalid:7180", "http://other.invalid:7180", false],
])("a server on %s, asked for %s from %s: admitted is %s", (listen, host, origin, admitted) => {
  expect(new Access({ host: listen, token: "t" }).admits({ host, origin })).toBe(admitted);
});

test("--listen takes a port, an address or both", () => {
  expect(siteOptionsOf({ listen: "8000" })).toMatchObject({ host: "127.0.0.1", port: 8000 });
  expect(siteOptionsOf({ listen: "[::1]:8000" })).toMatchObject({ host: "::1", port: 8000 });
  expect(siteOptionsOf({ listen: "0.0.0.0" })).toMatchObject({ host: "0.0.0.0", port: undefined });
  for (const options of [{ listen: "" }, { listen: "70000" }, { listen: "http://rig" }, { cert: "alone.pem" }])
    expect(() => siteOptionsOf(options)).toThrow(InputError);
});
