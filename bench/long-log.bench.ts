// An hour at 1 kHz: the memory that export takes, and how soon view shows it. The log repeats 8 s of the demo.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { LogFile } from "../src/telemetry/log-file.ts";
import { RunLogWriter } from "../src/telemetry/run-log-writer.ts";
import { RunLog } from "../src/telemetry/run-log.ts";
import { BIN, join, serve } from "./logs/served.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const SECONDS = 3600;
const TELL_MEMORY = 'data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS))';

const folder = scratchFolder();
const hour = path.join(folder, "hour.mcap");
const secondsSince = (began: number): number => Number(((performance.now() - began) / 1000).toPrecision(3));

function romloop(...args: string[]): { seconds: number; megabytes: number } {
  const began = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, ["--import", TELL_MEMORY, BIN, ...args], {
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(stderr);
  return { seconds: secondsSince(began), megabytes: (1024 * Number(stdout.trim().split("\n").at(-1))) / 1e6 };
}

async function writeHour(): Promise<void> {
  const short = path.join(folder, "short.mcap");
  romloop("demo", "--duration", "8", "--listen", "0", "--log", short);
  const log = await RunLog.open(short);
  const rows: Float64Array[] = [];
  for await (const batch of log.items())
    for (const item of batch) if (item.type === "row") rows.push(item.values.slice());
  const { rate } = log.about.description;
  const [tick, missed] = ["record.tick", "loop.missed"].map((name) => log.indexOf(name));
  const file = await LogFile.create(hour, false);
  const writer = await RunLogWriter.start(file, log.about, await log.attachments());
  for (let k = 0; k < SECONDS * rate; k++) {
    const row = rows[k % rows.length];
    [row[0], row[tick], row[missed]] = [k / rate, k, 0];
    await writer.addRow(row);
    if (k % rate === 0) await file.drained();
  }
  await writer.end();
  await file.close();
  console.log(`The log has ${rows[0].length} columns and ${Math.round(fs.statSync(hour).size / 1e6)} MB.`);
}

await writeHour();
let readThrough = Infinity;
for (const name of ["run.csv", "run.mat", "copy.mcap"]) {
  const out = path.join(folder, name);
  const { seconds, megabytes } = romloop("export", hour, "--out", out);
  fs.rmSync(out);
  readThrough = Math.min(readThrough, seconds);
  target(`MB of memory for export to ${name}, which took ${seconds} s`, megabytes, 300);
}

const began = performance.now();
const { child, address } = await serve(["view", hour]);
const page = await join(address);
const opened = secondsSince(began);
target(`view's ${opened} s from its start to the page's data, against the quickest export`, opened / readThrough, 0.1);
const asked = performance.now();
const { ok } = await page.emitWithAck("detail", { run: 0, from: SECONDS / 2, to: SECONDS / 2 + 10 });
if (!ok) throw new Error("view gave no detail.");
console.log(`Zooming in on 10 s in the middle took ${secondsSince(asked)} s.`);
page.close();
child.kill("SIGINT");
