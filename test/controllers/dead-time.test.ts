import path from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeDatabase } from "../../rom-db/database/database.ts";
import { simulate } from "../../src/index.ts";
import { romloop, romloopJson, ROOT } from "../support/cli.ts";
import { checked, signalsOf } from "../support/plant-trials.ts";
import { after, experimentOn, said, stateSpace, worst } from "../support/plants.ts";

const entry = (gain, lag, delay) => ({ num: [gain], den: [lag, 1], delay });
const errorOf = (signals, name) => worst(signals[name].map((value, k) => value - signals[`${name}.estimate`][k]));

test("the plant and the estimate follow the closed form, with any dead time on inputs, outputs and paths", async () => {
  const delay = fc.integer({ min: 0, max: 1500 }).map((thousandths) => thousandths / 1000);
  await fc.assert(
    fc.asyncProperty(fc.array(delay, { minLength: 8, maxLength: 8 }), async ([u, v, y, z, ...paths]) => {
      const model = {
        inputs: [
          { name: "u", delay: u },
          { name: "v", delay: v },
        ],
        outputs: [
          { name: "y", delay: y },
          { name: "z", delay: z },
        ],
        transfer: {
          y: { u: entry(1, 1, paths[0]), v: entry(2, 2, paths[1]) },
          z: { u: entry(3, 3, paths[2]), v: entry(-4, 4, paths[3]) },
        },
      };
      const main = {
        type: "open-loop",
        inputs: [
          { at: 1, move: { u: 1 } },
          { at: 2, move: { v: 1 } },
        ],
      };
      const signals = await signalsOf(experimentOn(model, { rate: 10, duration: 8, controllers: { main } }));
      const answer = (t, gain, from) => (t > from ? -gain * Math.expm1((from - t) / Math.abs(gain)) : 0);
      const right = {
        y: (t) => answer(t, 1, 1 + u + y + paths[0]) + answer(t, 2, 2 + v + y + paths[1]),
        z: (t) => answer(t, 3, 1 + u + z + paths[2]) + answer(t, -4, 2 + v + z + paths[3]),
      };
      for (const name of ["y", "z"]) {
        expect(worst(signals[name].map((value, k) => value - right[name](signals.time[k])))).toBeLessThan(1e-9);
        expect(errorOf(signals, name)).toBeLessThan(1e-9);
      }
    }),
    { numRuns: 15, seed: 5 },
  );
});

describe.each(["two-dof", "mpc"])("%s", (type) => {
  const step = { controllers: { main: { type } }, reference: [{ move: { y: 1 } }], limits: { u: { min: -5, max: 5 } } };

  test("predicts over 2,000 periods and a fraction, with no more states than the plant has", async () => {
    const faults = [{ type: "disturbance", signal: "u", by: 0.3, at: 60 }];
    const file = experimentOn(
      { transfer: { y: { u: entry(1, 3, 20.0037) } } },
      { rate: 100, duration: 300, faults, ...step },
    );
    const result = { signals: await signalsOf(file) };
    expect(worst(after(result, "y", 45, 80), 1)).toBeLessThan(0.01);
    expect(worst(after(result, "y", 250), 1)).toBeLessThan(0.01);
    const { line, recipe } = await checked(file);
    expect([line.status, decodeDatabase(recipe.database).header.order]).toEqual(["ok", 1]);
  });

  test("holds an unstable plant behind a dead time, where Smith's predictor cannot", async () => {
    const faults = [{ type: "disturbance", signal: "u", by: 0.1, at: 10 }];
    const model = { transfer: { y: { u: { num: [1], den: [1, -1], delay: 0.613 } } } };
    const signals = await signalsOf(experimentOn(model, { rate: 50, duration: 80, faults, ...step }));
    expect(worst(after({ signals }, "y", 70), 1)).toBeLessThan(1e-3);
  });

  test("follows a dead time that a measured flow changes fourfold", async () => {
    const model = { parameters: { flow: { min: 0.5, max: 2 } }, transfer: { y: { u: entry(1, 2, "4 / flow") } } };
    const file = experimentOn(model, {
      ...step,
      rate: 10,
      duration: 300,
      parameters: { flow: { signal: "flow" } },
      plant: { flow: 2 },
      reference: [{ move: { y: 1 } }, { at: 150, move: { y: 2 } }],
      faults: [{ type: "parameter", name: "flow", to: 0.5, at: 50, in: 30 }],
    });
    const result = { signals: await signalsOf(file) };
    expect(worst(after(result, "y", 30, 130), 1)).toBeLessThan(1e-3);
    expect(worst(after(result, "y", 180), 2)).toBeLessThan(1e-3);
    expect(errorOf(result.signals, "y")).toBeLessThan(1e-6);
    expect((await checked(file)).line).toMatchObject({
      status: "ok",
      found: expect.stringMatching(/at worst, at flow/),
    });
  });
});

test.each([6, 25])("a flat move's reference waits out a dead time of %d s, as the plant does", async (delay) => {
  const model = { transfer: { y: { u: entry(1, 2, delay) } } };
  const reference = [
    { at: 5, move: { y: 1 }, in: 20 },
    { at: 29, move: { y: 0 }, in: 20 },
  ];
  const signals = await signalsOf(experimentOn(model, { rate: 2, duration: 90, reference }));
  expect(worst(signals.y.map((value, k) => value - signals["y.reference"][k]))).toBeLessThan(0.01);
});

test("a database that the first release built gains the exact dead time", async () => {
  // exp(−0.05 s) / (10 s + 1), whose ultimate gain at 1 kHz is 311.67.
  const model = path.join(ROOT, "test/fixtures/delayed-v1.romdb");
  const run = { model, rate: 1000, duration: 1, controllers: { main: { type: "pid", kp: 100 } } };
  expect(100 * (await checked(experimentOn({}, run))).margins.u.gain[1]).toBeCloseTo(311.67, 1);
});

test("a plug-in is shown a model with Padé states, and an estimate of those", async () => {
  const plugIn = `export default ({ model, note }) => (note("It has " + model.states + " states."), {
    step({ model: { n, C, D, delays }, estimate, applied }, input) {
      const y = estimate.state.reduce((sum, x, i) => sum + C[i] * x, D[0] * applied[0]);
      if (delays || estimate.state.length !== n || n !== model.states || Math.abs(y - estimate.outputs[0]) > 1e-9) return "failed";
      input[0] = 1;
    },
  });`;
  const model = { ...stateSpace([[-1]], [[1]], [[1]], { inputs: [{ name: "u", delay: 1 }] }), band: [0.01, 0.5] };
  const file = experimentOn(
    model,
    { rate: 20, duration: 5, controllers: { main: { module: "./mine.js" } } },
    { "mine.js": plugIn },
  );
  const result = await simulate(file);
  const { states } = (await romloopJson(["eval", path.join(path.dirname(file), "model.yaml")])).json;
  expect([result.faults, states > 2]).toEqual([[], true]);
  expect(said(result)).toContain(`It has ${states} states.`);
});

test("verify finds a loop unstable by its dead time", async () => {
  const model = stateSpace([[-0.1]], [[0.1]], [[1]], { inputs: [{ name: "u", delay: 0.05 }] });
  const cwd = path.dirname(experimentOn(model, { rate: 1000, controllers: { main: { type: "pid", kp: 325 } } }));
  const { status, stdout } = await romloop(["verify", "model.yaml", "--experiment", "run.yaml"], { cwd });
  expect([status, stdout]).toEqual([1, expect.stringMatching(/Controller main is unstable at 5\.0\d Hz/)]);
});
