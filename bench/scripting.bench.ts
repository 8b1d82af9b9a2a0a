// How soon a script's command reaches the demo's cycle, and what a client that polls does to the loop, beside a page.
import { once } from "node:events";
import http from "node:http";
import path from "node:path";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "playwright-core";
import { CommandKind } from "../src/core/contracts/commands.ts";
import { connect } from "../src/index.ts";
import { readLogColumns } from "../src/telemetry/run-log.ts";
import { join, serve } from "./logs/served.ts";
import { latenessIn, quantile, spell } from "./logs/spells.ts";
import { findProgram } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const COMMANDS = 200;
/** Under the limit on their rate. */
const COMMAND_GAP_MS = 25;
const POLL_MS = 20;
const ROUNDS = 15;

const executablePath = process.env.ROMLOOP_CHROMIUM ?? findProgram("chromium");
if (!executablePath) process.exit(1);
const log = path.join(scratchFolder(), "run.mcap");
const { child, address, link } = await serve(["demo", "--log", log]);

const run = await connect(link);
await run.arm();
const { controller } = await run.latest();
const commands = {
  target: (k: number) => run.move("payload_position", 0.01 * (k % 2), 2),
  swap: () => run.swap(controller),
};
const kinds = Object.keys(commands) as (keyof typeof commands)[];
const sent = { target: [] as number[], swap: [] as number[] };
const roundTrips = { target: [] as number[], swap: [] as number[] };
/** Our clock at the run's time 0. It errs on the late side, by the quickest answer to any look or poll, and so adds to every delay. */
let origin = Infinity;
for (let k = 0; k < COMMANDS; k++) {
  for (const kind of kinds) {
    const { time } = await run.latest();
    origin = Math.min(origin, performance.now() - 1000 * time);
    await sleep(COMMAND_GAP_MS);
    sent[kind].push(performance.now());
    await commands[kind](k);
    roundTrips[kind].push(performance.now() - sent[kind][k]);
  }
}
await run.close();

const browser = await chromium.launch({
  executablePath,
  args: ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"],
});
const tab = await browser.newPage();
const agent = new http.Agent({ keepAlive: true });
const polls = { answered: 0, seconds: 0 };
/** Each begins a client, and gives the way to end it. */
const clients = {
  nobody: async () => () => undefined,
  page: async () => {
    await tab.goto(link);
    await tab.locator("canvas").first().waitFor();
    return () => tab.goto("about:blank");
  },
  // A page on another computer costs this one no more than its socket does.
  socket: async () => {
    const socket = await join(address);
    return () => void socket.close();
  },
  poller: async () => {
    const began = performance.now();
    const take = (response: http.IncomingMessage): void => {
      if (response.statusCode !== 200) throw new Error(`A poll has got the status ${response.statusCode}.`);
      const heard = performance.now();
      void json(response).then(
        (status) => (origin = Math.min(origin, heard - 1000 * (status as { time: number }).time)),
      );
      polls.answered++;
    };
    const timer = setInterval(() => http.get(`${address}/api/state`, { agent }, take), POLL_MS);
    return () => (clearInterval(timer), void (polls.seconds += (performance.now() - began) / 1000));
  },
};
const names = Object.keys(clients) as (keyof typeof clients)[];
const spells = { nobody: [] as number[], page: [] as number[], socket: [] as number[], poller: [] as number[] };
for (let round = 0; round < ROUNDS; round++) {
  for (const k of names.keys()) {
    const name = names[(round + k) % names.length];
    const end = await clients[name]();
    spells[name].push(await spell(address));
    await end();
  }
}
await browser.close();
child.kill("SIGINT");
await once(child, "close");

const logged = await readLogColumns(log, ["time", "loop.lateness", "record.command"]);
const starts = logged.time.map((time, k) => origin + 1000 * (time + logged["loop.lateness"][k]));
for (const kind of kinds) {
  const taken = starts.filter((_, k) => logged["record.command"][k] === CommandKind[kind]);
  if (taken.length !== COMMANDS) throw new Error(`The log has ${taken.length} of ${COMMANDS} commands.`);
  const delays = taken.map((time, k) => time - sent[kind][k]);
  const [p99, back] = [quantile(delays, 0.99), quantile(roundTrips[kind], 0.5)].map((ms) => ms.toFixed(1));
  target(`ms from a ${kind} to its cycle, median (p99 ${p99}; answered after ${back})`, quantile(delays, 0.5), 5);
}

const p99Within = await latenessIn(log);
const byRound = (name: keyof typeof clients): number[] => spells[name].map((from) => p99Within([from]));
console.log(`The poller got ${(polls.answered / polls.seconds).toFixed(1)} answers a second.`);
for (const name of names)
  console.log(`p99 lateness with ${name}: ${p99Within(spells[name])} µs. By round: ${byRound(name).join(" ")}`);
// Other work on the computer comes in bursts, which decide the p99 of whichever spells they fall in.
for (const name of ["page", "socket"] as const) {
  const others = byRound(name);
  const ratios = byRound("poller").map((p99, round) => p99 / others[round]);
  const [low, median, high] = [0.25, 0.5, 0.75].map((share) => quantile(ratios, share));
  const spread = `quartiles ${low.toFixed(2)} and ${high.toFixed(2)}`;
  target(`p99 lateness with the poller against that with a ${name}, in the median round (${spread})`, median, 1);
}
