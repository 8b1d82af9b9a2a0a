// What twenty pages, one of which never reads, do to the demo's loop. Spells with and without them take turns.
import { once } from "node:events";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Socket } from "socket.io-client";
import { readLogColumns } from "../src/telemetry/run-log.ts";
import { join, residentMegabytes, serve } from "./logs/served.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const CLIENTS = 20;
const ROUNDS = 15;
const SPELL_MS = 2000;
const SETTLE_MS = 500;
/** By then the rounds have filled the minute of the past that the server keeps. */
const MEMORY_SPELLS = 30;

const log = path.join(scratchFolder(), "run.mcap");
const { child, address } = await serve(["demo", "--log", log]);

/** The WebSocket under a client. */
function wireOf(socket: Socket): { pause(): void; terminate(): void } {
  return Reflect.get(socket.io.engine.transport, "ws");
}

async function withClients(work: () => Promise<void>): Promise<void> {
  const clients: Socket[] = [];
  while (clients.length < CLIENTS) clients.push(await join(address));
  const deaf = wireOf(clients[0]);
  deaf.pause();
  await work();
  if (!clients.slice(1).every((client) => client.connected)) throw new Error("A client that reads was cut off.");
  for (const client of clients) client.close();
  deaf.terminate();
}

/** Our clock's reading at the run's time 0, from the first row of a fresh frame. */
async function findOrigin(): Promise<number> {
  const client = await join(address);
  let rows: Buffer = Buffer.alloc(0);
  while (rows.length === 0) rows = await new Promise((resolve) => client.once("frame", (frame) => resolve(frame.rows)));
  await sleep(1000);
  rows = await new Promise((resolve) => client.once("frame", (frame) => resolve(frame.rows)));
  client.close();
  return performance.now() - 1000 * rows.readDoubleLE(0);
}

const origin = await findOrigin();
const spells = { alone: [] as number[], watched: [] as number[] };
async function spell(starts: number[]): Promise<void> {
  await sleep(SETTLE_MS);
  starts.push((performance.now() - origin) / 1000);
  await sleep(SPELL_MS);
}
for (let round = 0; round < ROUNDS; round++) {
  await spell(spells.alone);
  await withClients(() => spell(spells.watched));
}

const megabytes: number[] = [];
await withClients(async () => {
  for (let k = 0; k < MEMORY_SPELLS; k++) {
    await sleep(SPELL_MS);
    megabytes.push(residentMegabytes(child));
  }
});
child.kill("SIGINT");
await once(child, "close");

const { time, "loop.lateness": lateness } = await readLogColumns(log, ["time", "loop.lateness"]);
const quantile = (values: ArrayLike<number>, share: number): number =>
  Float64Array.from(values).sort()[Math.floor(share * values.length)];
const p99Within = (starts: readonly number[]): number => {
  const within = lateness.filter((_, k) => starts.some((from) => time[k] >= from && time[k] < from + SPELL_MS / 1000));
  return Math.round(1e6 * quantile(within, 0.99));
};
const [alone, watched] = [spells.alone, spells.watched].map((starts) => starts.map((from) => p99Within([from])));
console.log(`p99 lateness with no client: ${p99Within(spells.alone)} µs. By round: ${alone.join(" ")}`);
console.log(`p99 lateness with ${CLIENTS} clients: ${p99Within(spells.watched)} µs. By round: ${watched.join(" ")}`);
// Other work on the computer comes in bursts, which decide the p99 of whichever spells they fall in.
const ratios = watched.map((p99, round) => p99 / alone[round]);
target("p99 lateness with clients against that without, in the median round", quantile(ratios, 0.5), 1.5);
const [early, late] = [megabytes.slice(0, 5), megabytes.slice(-5)].map((samples) => quantile(samples, 0.5));
target(`memory at the end of a minute with clients, against its start (${Math.round(early)} MB)`, late / early, 1.1);
