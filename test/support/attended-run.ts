// Runs an experiment as if with the dashboard, so that the loop goes on after a fault. Any input arms it again.
import { setTimeout as sleep } from "node:timers/promises";
import { entryPoint } from "../../src/core/base/installation.ts";
import { SILENT } from "../../src/core/base/progress.ts";
import type { Attendant } from "../../src/experiment/run/run.ts";
import type * as Job from "../../src/jobs/run.ts";

// From the bundle, as the command has it.
const { run }: typeof Job = await import(entryPoint("src/jobs/run.ts"));

const dashboard: Attendant = async (live) => {
  process.stdin.once("end", live.end);
  process.stdin.once("data", async () => {
    for (; ; await sleep(20)) {
      const asked = Date.now() / 1000;
      if ((await live.command({ kind: "arm" })).ok) return console.error(`Armed again, as asked at ${asked}`);
    }
  });
  return { close: () => void process.stdin.destroy() };
};

// Whoever started this may be gone.
process.stderr.on("error", () => undefined);
const [file, ...set] = process.argv.slice(2);
const progress = { ...SILENT, note: (text: string) => console.error(text) };
console.log(JSON.stringify(await run(file, { rig: "lab", set, arm: true, dashboard }, progress)));
process.exit();
