import fs from "node:fs";
import { expect, test } from "vitest";
import { start } from "../support/cli.ts";
import { experimentOn, lag } from "../support/plants.ts";

const SCHED_FIFO = 1;

/** What the kernel says of each thread while the loop runs, and what the run says that it was granted. */
async function runWith(host) {
  const file = experimentOn(lag, { rate: 20, host, rigs: { hil: { timeout: 5 } } });
  const run = start(["run", file, "--rig", "hil", "--json"]);
  await run.printed(/Armed/);
  const read = (name) => fs.readFileSync(`/proc/${run.child.pid}/${name}`, "utf8");
  const threads = fs.readdirSync(`/proc/${run.child.pid}/task`).map((id) => {
    const [priority, policy] = read(`task/${id}/stat`).split(") ")[1].split(" ").slice(37, 39).map(Number);
    return { priority, policy, cpus: /Cpus_allowed_list:\s*(\S+)/.exec(read(`task/${id}/status`))[1] };
  });
  const locked = Number(/VmLck:\s*(\d+)/.exec(read("status"))[1]) > 0;
  run.child.kill("SIGINT");
  const { status, stdout, stderr } = await run.ended;
  return { threads, locked, status, stderr, host: JSON.parse(stdout).host };
}

test.runIf(process.platform === "linux")("what a run says it was granted is what the kernel shows", async () => {
  const cpu = Number(/Cpus_allowed_list:\s*(\d+)/.exec(fs.readFileSync("/proc/self/status", "utf8"))[1]);
  const { threads, locked, status, host } = await runWith({ priority: 5, cpu, lock_memory: true });
  const [priority, affinity, memory] = host.map(({ granted }) => granted);
  const raised = threads.filter(({ policy }) => policy === SCHED_FIFO);
  // The main thread is above the cycle, so that it can end one that hangs.
  expect(raised.map((thread) => thread.priority).sort()).toEqual(priority ? [5, 6] : []);
  expect(threads.some(({ cpus }) => cpus === String(cpu))).toBe(true);
  expect([status, affinity, locked || !memory]).toEqual([0, true, true]);
});

test.runIf(process.platform === "linux")("a CPU that is not there is refused aloud, and the run goes on", async () => {
  const { status, stderr, host } = await runWith({ cpu: 1023 });
  expect([status, host[0].granted]).toEqual([0, false]);
  expect(stderr).toMatch(/CPU 1023 was NOT granted: there is no such CPU/);
});
