import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { SILENT } from "../../src/core/base/progress.ts";
import { polesOf } from "../../src/core/model/poles.ts";
import { transpose } from "../../src/core/sparse/matrix.ts";
import { loadExperiment } from "../../src/experiment/load.ts";
import { build } from "../../src/jobs/build.ts";
import { sweep } from "../../src/jobs/sweep.ts";
import { verify } from "../../src/jobs/verify.ts";
import { loadedBeam, threeBeams, turningModel } from "../rom-db/databases/support.ts";
import { beam, modelFile, picks } from "../rom-db/models.ts";
import { folder, romloop, romloopJson, ROOT } from "../support/cli.ts";

const verified = async (file: string, options = {}) => verify(file, { points: 12, seed: 1, ...options });
const kinds = ({ causes }) => causes.map(({ kind }) => kind);
const beside = (file: string, name: string) => path.join(path.dirname(file), name);
const experiment = (file: string, rest: object) => {
  fs.writeFileSync(
    beside(file, "run.yaml"),
    stringify({ rate: 200, duration: 0.1, controllers: { main: { type: "two-dof" } }, ...rest }),
  );
  return beside(file, "run.yaml");
};

it("passes a good database, writes one page, and run says what the verdict is", async () => {
  const model = loadedBeam({ name: "<b>beam</b>", sample: { points: 9 } });
  const [database, report] = ["model.romdb", "report.html"].map((name) => beside(model, name));
  const run = experiment(model, { model: "model.yaml", parameters: { mass: 0.2 }, plant: { type: "model" } });
  const verdict = async () => (await loadExperiment(run, {}, SILENT)).verdict;
  await build(model, { out: database });
  expect((await verdict()).status).toBe("unverified");
  expect(await romloopJson(["verify", database, "--out", report, "--points", "12"])).toMatchObject({
    status: 0,
    json: { passed: true, cross_validated: false, stability: "stable", points: 16, losses: [] },
  });
  expect(fs.readFileSync(report, "utf8")).toMatch(/Passed[^]*Error against the full model[^]*<svg/);
  expect(fs.readFileSync(report, "utf8")).toMatch(
    /File: .*model\.romdb[^]*full model, of \w+[^]*The worst is \S+ at mass = [\d.]+\. That is within the tolerance/,
  );
  expect(fs.readFileSync(report, "utf8")).not.toMatch(/<b>beam|<script|https?:/);
  expect((await verdict()).status).toBe("passed");
  expect((await romloop(["verify", database, "--tolerance", "1e-9", "--points", "2", "--out", report])).status).toBe(1);
  expect(fs.readFileSync(report, "utf8")).toMatch(
    /The worst is \S+ at mass = [\d.]+\. That is above the tolerance of 1e-9\. \w/,
  );
  expect((await romloop(["run", run])).stderr).toMatch(/The database has failed verify. The error is/);
});

it("cross-validates a database that is far from its model, and says so", async () => {
  const model = loadedBeam({ sample: { points: 9 } });
  const database = path.join(folder(), "alone.romdb");
  await build(model, { out: database });
  const moved = beside(model, "moved.yaml");
  fs.renameSync(model, moved);
  const data = await verify(database, { points: 12, seed: 1 });
  expect([data.passed, data.cross_validated, /by cross-validation/.test(data.text)]).toEqual([true, true, true]);
  expect(await verified(database, { model: moved })).toMatchObject({ passed: true, cross_validated: false });
});

describe("names the cause", () => {
  it("for a database that is too coarse, or too small", async () => {
    expect(kinds(await verified(loadedBeam({ sample: { points: 3 } }, "1 + sin(20 * mass)")))).toEqual(["sampling"]);
    expect(kinds(await verified(loadedBeam({ sample: { points: 9 }, reduce: { order: 1 } })))).toEqual(["order"]);
  });

  it("for a kept mode that crosses a discarded one", async () => {
    const found = await verified(threeBeams({ reduce: { order: 4 }, sample: { points: 4 }, band: [0.1, 1] }));
    expect(kinds(found)).toContain("crossing");
    expect(found.largest_angle_degrees).toBeGreaterThan(60);
  });

  it("for a model that is unstable between stable samples, which lmi and dual-lmi mend", async () => {
    const found = await verified(turningModel({ interpolate: { method: "linear" } }));
    expect(kinds(found)).toContain("unstable");
    expect(Math.abs(found.unstable_at.p - 0.5)).toBeLessThan(0.3);
    for (const method of ["lmi", "dual-lmi"])
      expect((await verified(turningModel({ stability: { method } }))).stability).toBe("stable");
  });

  it("for a controller that destabilises a discarded mode, as a simulation bears out", async () => {
    const { K, M, n, tip } = beam(12);
    const withOrder = (order: number) => {
      const spec = {
        matrices: { M: "M", K: "K", B: "B", C: "C" },
        damping: { rayleigh: [0.01, 2e-5] },
        band: [0.1, 0.7],
        reduce: { order, static_correction: false },
      };
      const model = modelFile(spec, { K, M, B: picks(n, [10]), C: transpose(picks(n, [tip])) });
      const controllers = { main: order === 1 ? { type: "pid", kp: 0, kd: 6, output: "y1" } : { type: "two-dof" } };
      const rest = {
        plant: { type: "model", initial: { y1: 0.01 } },
        sensors: { y1: { noise: 1e-5 } },
        limits: { y1: { trip: { min: -1, max: 1 } } },
      };
      return [model, experiment(model, { model: "model.yaml", duration: 20, controllers, ...rest })];
    };
    const [model, run] = withOrder(1);
    const found = await verified(model, { experiment: run, tolerance: 1 });
    expect(kinds(found)).toEqual(["spillover"]);
    expect(found.loops[0].unstable_hz).toBeGreaterThan(2);
    expect(await romloop(["run", run])).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/failed verify.*spillover/),
    });
    const [richer, sound] = withOrder(8);
    expect(await verified(richer, { experiment: sound })).toMatchObject({
      passed: true,
      loops: [{ stable: true, margins: { u1: {} } }],
    });
  });

  it("for an unstable mode out of reach; a stable one that fades is only reported", async () => {
    const model = (pole: number, times: string) =>
      modelFile({
        parameters: { place: { min: -1, max: 1.3 } },
        matrices: {
          A: {
            values: [
              [-1, 0],
              [0, pole],
            ],
          },
          B: [{ values: [[1], [0]] }, { values: [[0], [1]], times }],
          C: { values: [[1, 1]] },
        },
        band: [0.01, 1],
      });
    const faded = await verified(model(-2, "place"));
    expect(faded).toMatchObject({ passed: true, losses: [{ of: "controllability" }] });
    expect(Math.abs(faded.losses[0].at.place)).toBeLessThan(0.02);
    expect(kinds(await verified(model(2, "0")))).toEqual(["unreachable"]);
  });
});

describe("the wing", () => {
  const wing = path.join(ROOT, "examples/wing/model.yaml");

  it("has the matrix files that its script writes", () => {
    const fresh = folder();
    execFileSync(process.execPath, [beside(wing, "write-matrices.js"), fresh]);
    for (const name of fs.readdirSync(fresh))
      expect(fs.readFileSync(beside(wing, `matrices/${name}`))).toEqual(fs.readFileSync(path.join(fresh, name)));
  });

  it.each([0, 70, 200])("with %i kg of fuel flutters within 0.1 %% of where the full model does", async (fuel) => {
    const { data } = await sweep(wing, { over: "speed", at: [`fuel=${fuel}`], points: 41 }, SILENT);
    const full = loadModelFile(wing);
    const grows = (share: number) => polesOf(full.at([fuel, share * data.unstable_from])).some(({ re }) => re > 0);
    expect([grows(0.999), grows(1.001), data.crossings[0].frequency_hz > 1]).toEqual([false, true, true]);
  });
});

it("sweeps poles along paths that cross, and finds a closed form's loss of stability", async () => {
  const term = (values: number[][], times: string) => ({ values, times });
  const A = [
    term(
      [
        [1, 0],
        [0, 0],
      ],
      "gain - 2.3",
    ),
    term(
      [
        [0, 0],
        [0, -1],
      ],
      "gain",
    ),
  ];
  const model = modelFile({
    parameters: { gain: { min: 0.5, max: 3 } },
    matrices: { A, B: { values: [[1], [1]] }, C: { values: [[1, 1]] } },
    band: [0.01, 1],
  });
  const out = beside(model, "sweep.csv");
  const { json } = await romloopJson(["sweep", model, "--over", "gain", "--points", "21", "--out", out]);
  expect(json.crossings).toEqual([{ value: expect.closeTo(2.3, 8), becomes: "unstable", frequency_hz: 0 }]);
  const [names, ...rows] = fs
    .readFileSync(out, "utf8")
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  expect([names, rows.length]).toEqual([["gain", "pole", "real", "imag", "frequency_hz", "damping"], 42]);
  for (const [gain, pole, real] of rows.map((row) => row.map(Number)))
    expect(real).toBeCloseTo(pole === 1 ? -gain : gain - 2.3, 9);
  expect(await romloop(["sweep", model, "--over", "gian"])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/Did you mean "gain"/),
  });
});
