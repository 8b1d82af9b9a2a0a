import { execFileSync } from "node:child_process";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { folder, romloop, romloopJson, ROOT, start } from "../support/cli.ts";
import { findProgram, lacks } from "../support/needs.ts";
import { HOLD, solverProject, until } from "./support.ts";

const SCRIPT = path.join(ROOT, "scripts/private-slurm");
const LARGEST_ARRAY = 3;
const ON_SLURM = ["build", "model.yaml", "--on", "slurm", "--jobs", "4"];
const small = { parameters: { k: { min: 1, max: 3, scale: "linear" } }, sample: { points: 2 } };

async function freePorts() {
  const servers = [0, 1].map(() => net.createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => new Promise((resolve) => server.once("listening", resolve))));
  const ports = servers.map((server) => String(server.address().port));
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}

describe.skipIf(lacks("Slurm and munge", findProgram("sbatch") !== undefined && fs.existsSync("/usr/sbin/munged")))(
  "on a real Slurm",
  () => {
    const cluster = folder();
    const slurm = (program: string, ...args: string[]) =>
      execFileSync(program, args, { encoding: "utf8", cwd: cluster }).trim();
    const submitted = (text: string) =>
      [...text.matchAll(/Submitted Slurm job \d+: (\d+) task\(s\) in an array of (\d+)/g)].map(([, tasks, size]) => [
        Number(tasks),
        Number(size),
      ]);

    beforeAll(async () => {
      process.env.SLURM_CONF = path.join(cluster, "slurm.conf");
      const env = { ...process.env, MAX_ARRAY_SIZE: String(LARGEST_ARRAY) };
      execFileSync("bash", [SCRIPT, "up", cluster, ...(await freePorts())], {
        env,
        stdio: ["ignore", "ignore", "inherit"],
      });
    });
    afterAll(() => void execFileSync("bash", [SCRIPT, "down", cluster]));

    it("builds the local database, in a folder with spaces and quotes, grouping short tasks within the largest array", async () => {
      const spec = { sample: { points: 7 } };
      const [far, near] = [
        solverProject('[ -n "$SLURM_JOB_ID" ] || exit 9', spec, `it's a "rig" %a $(x) y`),
        solverProject("", spec),
      ];
      const flags = [
        "--jobs",
        "2",
        "--partition",
        "main",
        "--time",
        "20",
        "--memory",
        "500M",
        "--account",
        "lab; true",
      ];
      // These would hide our jobs, and make sbatch wait for them.
      const run = await romloop([...ON_SLURM, ...flags], far.options({ SQUEUE_NAMES: "other", SBATCH_WAIT: "1" }));
      expect(run.status, run.stderr).toBe(0);
      await romloop(["build", "model.yaml"], near.options());
      expect(far.bytes("model.romdb")).toEqual(near.bytes("model.romdb"));
      expect(submitted(run.stderr).every(([, size]) => size <= LARGEST_ARRAY)).toBe(true);
      expect(submitted(run.stderr).some(([tasks, size]) => tasks > 2 * size)).toBe(true);
      expect(slurm("squeue", "--states=all", "--noheader", "--format=%a|%l|%m")).toMatch(/lab; true\|20:00\|500M/);
    });

    it("tries a task again that is cancelled or killed", async () => {
      const once = (k: number, mishap: string) =>
        `[ "$1" = ${k} ] && [ ! -e hit${k} ] && { touch hit${k}; ${mishap}; sleep 60; }`;
      const job = "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID";
      const project = solverProject(`${once(1, `scancel ${job}`)}\n${once(3, "kill -9 $SLURM_TASK_PID")}`, small);
      const run = await romloop(ON_SLURM, project.options());
      expect(run.status, run.stderr).toBe(0);
      for (const k of [1, 3]) expect(run.stderr).toMatch(new RegExp(`for k = ${k}, .*Trying again`));
      expect(project.calls().sort()).toEqual([1, 1, 2, 3, 3]);
    });

    it("reports a solver that always fails, after the set number of tries", async () => {
      const project = solverProject('echo "no licence"; exit 4', small);
      const run = await romloop([...ON_SLURM, "--retries", "1"], project.options());
      expect(run).toMatchObject({
        status: 1,
        stderr: expect.stringMatching(/for k = 2, failed. That was try 2 of 2[^]*status 4[^]*no licence/),
      });
      expect(project.calls()).toEqual([2, 2]);
    });

    it("picks up its running jobs after it was killed, and submits nothing twice", async () => {
      const project = solverProject(`[ "$1" = 3 ] && { ${HOLD}; }`, small);
      const first = start(ON_SLURM, project.options());
      await until(() => project.has("held"));
      first.child.kill("SIGKILL");
      const second = start(ON_SLURM, project.options());
      await second.printed(/Picking up Slurm job/);
      project.write("go", "");
      const { status, stderr } = await second.ended;
      // Only the next round is new: the checks at the two ends of the range.
      expect([status, submitted(stderr), project.calls().sort()]).toEqual([0, [[2, 2]], [1, 2, 3]]);
    });

    it("cancels its own jobs on Ctrl-C, and no others", async () => {
      const other = slurm(
        "sbatch",
        "--parsable",
        "--output=/dev/null",
        "--job-name=romloop-0123",
        "--array=0",
        "--wrap=sleep 170",
      );
      const project = solverProject(HOLD, small);
      const run = start(ON_SLURM, project.options());
      await until(() => project.has("held"));
      run.child.kill("SIGINT");
      expect(await run.ended).toMatchObject({ status: 1, stderr: expect.stringMatching(/our jobs are cancelled/) });
      expect(slurm("squeue", "--noheader", "--states=pending,running", "--format=%F")).toBe(other);
      slurm("scancel", other);
    });

    it("serves the points of verify and the runs of a sweep", async () => {
      const project = solverProject("", small);
      const experiment =
        "model: model.yaml\nrate: 50\nduration: 1\nparameters: { k: 2 }\nplant: { type: model }\ncontrollers: { main: { type: two-dof } }\n";
      project.write(
        "run.yaml",
        `${experiment}reference: [{ at: 0, move: { y: 1 }, in: 0.5 }]\nexpect: [{ signal: y, after: 0.9, within: 0.5, of: 1 }]`,
      );
      await romloop(["build", "model.yaml"], project.options());
      const verified = await romloopJson(
        ["verify", "model.romdb", "--points", "2", "--on", "slurm"],
        project.options(),
      );
      expect([verified.json.passed, submitted(verified.stderr).length > 0]).toEqual([true, true]);
      const sweep = ["run", "run.yaml", "--sweep", "plant.k=1.5,2.5", "--table"];
      const swept = await romloop([...sweep, "far.csv", "--on", "slurm"], project.options());
      await romloop([...sweep, "near.csv"], project.options());
      expect([swept.status, submitted(swept.stderr)]).toEqual([0, [[2, 2]]]);
      expect(String(project.bytes("far.csv"))).toBe(String(project.bytes("near.csv")));
    });
  },
);
