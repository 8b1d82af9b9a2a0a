import fs from "node:fs";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { SILENT } from "../../src/core/base/progress.ts";
import { loadExperiment } from "../../src/experiment/load.ts";
import { runExperiment } from "../../src/experiment/run/run.ts";
import { simulate } from "../../src/index.ts";
import { Mailbox } from "../../src/runtime/mailbox.ts";
import { readLogColumns } from "../../src/telemetry/run-log.ts";
import { folder, romloop, romloopJson, start } from "../support/cli.ts";
import { after, crane, experimentOn, lag, worst } from "../support/plants.ts";
import { meetsTarget } from "../support/real-time.ts";

const sets = (table) => Object.entries(table).flatMap(([key, value]) => ["--set", `${key}=${value}`]);
// A busy machine may stall the emulator or the loop: that is not what these tests are about.
const patient = ["--rig", "hil", "--set", "rigs.hil={type: hil, timeout: 5}"];

describe("run", () => {
  test("two simulations export the same bytes", async () => {
    const place = folder();
    const [first, second] = await Promise.all(
      ["a", "b"].map(async (name) => {
        const { status, json } = await romloopJson(["run", crane("two-dof.yaml"), "--log", `${place}/${name}.mcap`]);
        expect([status, json.cycles, json.overruns, json.faults]).toEqual([0, 8000, 0, []]);
        expect(json).toMatchObject({ expectations: [{ passed: true }], lateness_us: { p50: 0, p99: 0, max: 0 } });
        expect(json.compute_us.p50).toBeGreaterThan(0);
        await romloop(["export", `${place}/${name}.mcap`, "--out", `${place}/${name}.csv`]);
        return fs.readFileSync(`${place}/${name}.csv`, "utf8");
      }),
    );
    expect(first.split("\n")).toHaveLength(8002);
    expect(first).toMatch(/^time,payload,force,cart_position,chain_angle,payload_position,/);
    expect(first === second).toBe(true);
  });

  test("told 0.12 kg while it carries 0.9, it misses and exits 1", async () => {
    const { status, stdout } = await romloop([
      "run",
      crane("two-dof.yaml"),
      ...sets({ "parameters.payload": 0.12, "plant.payload": 0.9 }),
    ]);
    expect(status).toBe(1);
    expect(stdout).toMatch(/MISSED +payload_position within 0.004/);
  });

  test.each([
    ["two-dof.yaml", { "expect.0.within": 0.006, duration: 5 }],
    ["mpc.yaml", { "expect.0.after": 4, duration: 5 }],
    ["homing.yaml", { duration: 5 }],
  ])("%s meets its target on hil", async (file, changes) => {
    const attempt = async () => {
      const { status, json } = await romloopJson(["run", crane(file), ...patient, ...sets(changes)]);
      expect(json).toMatchObject({ faults: [], safe: true });
      return status === 0;
    };
    expect(await meetsTarget(attempt)).toBe(true);
  });

  test("the crane is homed on sim, and a home switch that never closes ends in the safe output", async () => {
    expect(worst(after(await simulate(crane("homing.yaml")), "payload_position", 4.6), 0.5)).toBeLessThan(0.006);
    const run = await simulate(crane("homing.yaml"), {
      set: { "plant.switches.home.below": -9, "prepare.2.timeout": 1 },
    });
    expect(run.faults).toMatchObject([
      { cause: "prepare", message: expect.stringMatching(/home did not reach its level in 1 s/) },
    ]);
    expect([run.signals.velocity.at(-1), run.signals.enable.at(-1), run.passed]).toEqual([0, 0, false]);
  });

  test("a limit switch trips", async () => {
    const run = await simulate(crane("homing.yaml"), { set: { "plant.switches.limit.above": 0.3 } });
    expect(run.faults).toMatchObject([{ cause: "trip", message: expect.stringMatching(/^limit tripped/) }]);
  });

  test("Ctrl-C, even twice, leaves the force at zero and no process behind", async () => {
    const log = path.join(folder(), "run.mcap");
    const run = start(
      ["run", crane("mpc.yaml"), ...patient, ...sets({ duration: 100, expect: "[]" }), "--log", log, "--json"],
      { detached: true },
    );
    const emulator = Number((await run.printed(/process (\d+)/))[1]);
    await run.printed(/Armed/);
    process.kill(-run.child.pid, "SIGINT");
    run.child.kill("SIGINT");
    const { stdout } = await run.ended;
    expect(JSON.parse(stdout)).toMatchObject({ safe: true, faults: [] });
    expect((await readLogColumns(log, ["force"])).force.at(-1)).toBe(0);
    expect(() => process.kill(emulator, 0)).toThrow(/ESRCH/);
  });
});

describe("replay", () => {
  test("a hil run with late cycles, a swap, new weights and a new target comes out bit for bit, until a weight is changed", async () => {
    // The plug-in stalls the cycle now and then, whatever the machine does.
    const stall =
      "export default () => ({ step({ time }, input) { input[0] = 0; for (const end = performance.now() + (time % 0.5 < 0.002 ? 5 : 0); performance.now() < end; ); } });";
    const place = folder({ "stall.js": stall });
    const log = path.join(place, "run.mcap");
    const set = Object.entries({
      duration: 600,
      expect: [],
      rigs: { hil: { type: "hil", timeout: 5 } },
      "controllers.mpc": { type: "mpc" },
      "controllers.stall": { module: path.join(place, "stall.js"), shadow: true },
    });
    const answers = [];
    const operate = async (run) => {
      // Counted in cycles, because a busy machine misses many periods.
      const mailbox = new Mailbox(run.shared.mailbox);
      const letRun = async (cycles) => {
        for (const end = mailbox.beat + cycles; mailbox.beat < end || run.journal.arming === 0;) await sleep(20);
      };
      await letRun(400);
      answers.push(await run.command({ kind: "weights", name: "main", weights: { force: 0.2 } }));
      answers.push(await run.command({ kind: "target", name: "payload_position", value: 0.2, in: 3 }));
      await letRun(400);
      answers.push(
        await run.command({ kind: "swap", name: "mpc" }),
        await run.command({ kind: "parameter", name: "payload", value: 0.5 }),
      );
      await letRun(400);
      run.end();
    };
    const attendant = async (run) => ({ started: () => void operate(run), close() {} });
    const result = await runExperiment(
      await loadExperiment(crane("two-dof.yaml"), { rig: "hil", set }, SILENT),
      { log, attendants: [attendant] },
      SILENT,
    );
    expect(answers.filter(({ ok }) => ok)).toHaveLength(4);
    expect(result.overruns).toBeGreaterThan(0);

    expect(await romloopJson(["replay", log])).toMatchObject({
      status: 0,
      json: { identical: true, cycles: result.cycles, warnings: [] },
    });
    const changed = await romloopJson(["replay", log, "--set", "controllers.main.weights.force=0.06"]);
    expect(changed).toMatchObject({ status: 1, json: { identical: false, first_difference: { signal: "force" } } });
    await romloop(["replay", log, "--controller", "mpc", "--out", `${place}/other.csv`]);
    expect(fs.readFileSync(`${place}/other.csv`, "utf8")).toMatch(/^time,force,force.replayed\n/);
    fs.appendFileSync(path.join(place, "stall.js"), "\n");
    expect((await romloop(["replay", log])).stdout).toMatch(/stall.js has changed/);

    const { time } = await readLogColumns(log, ["time"]);
    const rehearsal = await simulate(crane("two-dof.yaml"), {
      timing: log,
      set: { "rigs.sim": { type: "sim", timeout: 5 }, duration: time[1000], expect: [] },
    });
    expect(rehearsal.signals.time.subarray(0, 1000)).toEqual(time.subarray(0, 1000));
  });

  test("it needs only the log, and stops at lost rows", async () => {
    const file = experimentOn(
      lag,
      { rate: 100, duration: 2, reference: [{ profile: "path.csv" }] },
      { "path.csv": "time,y\n0,0\n1,1\n" },
    );
    const log = path.join(folder(), "run.mcap");
    await simulate(file, { log });
    fs.rmSync(path.dirname(file), { recursive: true });
    expect(await romloopJson(["replay", log])).toMatchObject({ status: 0, json: { cycles: 200 } });

    // Cut the second chunk out, as a disk that was too slow would have.
    const bytes = fs.readFileSync(log);
    const chunks = [];
    for (let at = 8; at < bytes.length - 8; at += 9 + Number(bytes.readBigUInt64LE(at + 1)))
      if (bytes[at] === 6) chunks.push(at);
    fs.writeFileSync(log, Buffer.concat([bytes.subarray(0, chunks[2]), bytes.subarray(chunks[3])]));
    const { status, stdout } = await romloop(["replay", log]);
    expect([status, stdout]).toEqual([
      1,
      expect.stringMatching(/Replay stopped at [\d.]+ s: rows before that one are lost/),
    ]);
  });
});

describe("sweeps", () => {
  const file = () =>
    experimentOn(lag, {
      rate: 20,
      duration: 8,
      controllers: { main: { type: "pid", kp: 1 } },
      reference: [{ move: { y: 1 } }],
      expect: [{ signal: "y", after: 7, within: 0.3 }],
    });

  test("a grid gives a table and JUnit XML, and exits 1 if a run misses", async () => {
    const place = folder();
    const { status, json } = await romloopJson([
      "run",
      file(),
      "--sweep",
      "controllers.main.kp=1:4:4",
      "--table",
      `${place}/t.csv`,
      "--junit",
      `${place}/j.xml`,
    ]);
    expect(status).toBe(1);
    // A proportional loop leaves 1 / (1 + kp).
    json.runs.forEach(({ expectations }, i) => expect(expectations[0].worst).toBeCloseTo(1 / (2 + i), 4));
    expect(
      fs
        .readFileSync(`${place}/t.csv`, "utf8")
        .split("\n")
        .map((line) => line.split(",").slice(0, 2).join()),
    ).toEqual(["controllers.main.kp,passed", "1,0", "2,0", "3,1", "4,1", ""]);
    expect(fs.readFileSync(`${place}/j.xml`, "utf8")).toMatch(/tests="4" failures="2"/);
  });

  test("draws repeat with their seed", async () => {
    const draw = async (seed) =>
      (
        await romloopJson(["run", file(), "--draw", "controllers.main.kp=3:4", "--runs", "2", "--seed", seed])
      ).json.runs.map((run) => run.values);
    const [a, b, c] = await Promise.all(["5", "5", "6"].map(draw));
    expect(a).toEqual(b);
    expect(a).not.toEqual(c);
  });
});
