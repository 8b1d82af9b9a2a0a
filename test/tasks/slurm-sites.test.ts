// What a site's limits and file system do, which a private cluster of one node cannot show. Slurm's commands are stand-ins.
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Cache, keyOf } from "../../src/core/tasks/cache.ts";
import { SlurmRunner } from "../../src/core/tasks/slurm/slurm-runner.ts";
import { folder } from "../support/cli.ts";
import { until } from "./support.ts";

const REFUSAL = 'echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1';

/** Each command notes its arguments, and then runs its shell code. No job ever runs. */
function site(commands: { sbatch?: string; squeue?: string }, count = 1, place = folder()) {
  for (const [name, code] of Object.entries({ sbatch: "echo 77", squeue: "", scancel: "", scontrol: "", ...commands }))
    fs.writeFileSync(path.join(place, name), `#!/bin/sh\ncd "$(dirname "$0")"\necho "${name} $*" >> calls\n${code}\n`, {
      mode: 0o755,
    });
  vi.stubEnv("PATH", `${place}:/usr/bin:/bin`);
  const [cache, interrupt, notes] = [new Cache(place), new AbortController(), [] as string[]];
  onTestFinished(() => (interrupt.abort(), void vi.unstubAllEnvs()));
  const tasks = Array.from({ length: count }, (_, k) => ({
    module: "",
    name: "task",
    key: keyOf(k),
    label: `k = ${k}`,
    input: k,
  }));
  const runner = new SlurmRunner(
    cache,
    {},
    { note: (text) => notes.push(text), advance() {}, signal: interrupt.signal },
  );
  const ended = runner.complete({ tasks, kinds: new Map(), slow: true, advance() {} }).then(
    () => "done",
    (error) => error.message,
  );
  const calls = (name: string) =>
    fs.existsSync(`${place}/calls`)
      ? fs
          .readFileSync(`${place}/calls`, "utf8")
          .split("\n")
          .filter((line) => line.startsWith(name))
      : [];
  const finish = (some = tasks) => some.forEach(({ key }) => cache.write(key, 1));
  const said = (pattern: RegExp) => until(() => pattern.test(notes.join("\n")));
  return { place, tasks, ended, notes, calls, finish, said, interrupt };
}

test("under a limit on submitted jobs, fewer are submitted at a time", async () => {
  const { tasks, ended, said, finish, calls } = site(
    { sbatch: `case $3 in --array=0-[01]%*) echo 77;; *) ${REFUSAL};; esac` },
    4,
  );
  await said(/2 task\(s\) in an array of 2/);
  finish(tasks.slice(0, 2));
  await said(/array of 2[^]*array of 2/);
  finish();
  expect([await ended, calls("sbatch").map((call) => /0-(\d)/.exec(call)[1])]).toEqual(["done", ["3", "1", "1"]]);
});

test("a limit that other jobs fill is waited out, and one that lets nothing through is reported", async () => {
  expect(await site({ sbatch: REFUSAL }, 3).ended).toMatch(/QOSMaxSubmitJobPerUserLimit\nNot even one job/);
  const full = site({ sbatch: `[ -e room ] && echo 77 || { ${REFUSAL}; }`, squeue: 'echo "5|N/A|RUNNING|mesh|None"' });
  await full.said(/Waiting for room/);
  fs.writeFileSync(`${full.place}/room`, "");
  await full.said(/Submitted/);
  full.finish();
  expect(await full.ended).toBe("done");
});

test("a job that waits has its reason shown, and one that can never start is cancelled", async () => {
  const { ended, notes, calls } = site({
    squeue: 'echo "77|0|PENDING|x|$([ "$(grep -c squeue calls)" -lt 3 ] && echo Priority || echo PartitionTimeLimit)"',
  });
  expect(await ended).toMatch(/77 can never start.*PartitionTimeLimit. Lower --time/);
  expect([notes[1], calls("scancel")]).toEqual([
    "Slurm job 77 is pending. The queue's reason is Priority.",
    ["scancel 77"],
  ]);
});

test("a job on another cluster is followed, picked up and cancelled there", async () => {
  const squeue = '[ "$1" = --clusters=other ] && printf "CLUSTER: other\\n77|0|RUNNING|%s|None\\n" "$(ls jobs)"; true';
  const first = site({ sbatch: 'echo "77;other"', squeue });
  await until(() => first.calls("squeue --clusters=other").length > 0);
  const second = site({ sbatch: 'echo "77;other"', squeue }, 1, first.place);
  await second.said(/Picking up Slurm job 77/);
  second.interrupt.abort();
  expect(await second.ended).toMatch(/cancelled/);
  expect([first.calls("sbatch").length, first.calls("scancel")]).toEqual([1, ["scancel --clusters=other 77"]]);
});

test("no result is looked up before it is listed, and one that shows late is waited for", async () => {
  const looks = vi.spyOn(fs, "statSync");
  onTestFinished(() => looks.mockRestore());
  const { place, ended, calls, finish } = site({ squeue: 'echo "77|0|COMPLETED|x|None"' });
  await until(() => calls("squeue").length > 1);
  await new Promise((resolve) => setTimeout(resolve, 1500));
  expect(looks.mock.calls.filter(([file]) => String(file).startsWith(`${place}/results`))).toEqual([]);
  finish();
  expect([await ended, calls("sbatch").length]).toEqual(["done", 1]);
});
