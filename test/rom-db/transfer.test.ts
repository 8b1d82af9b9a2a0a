// Transfer functions and discrete models as sources.
import path from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { responseAt } from "../../controllers/synthesis/scales.ts";
import { createEvaluator, stateSpaceAt } from "../../rom-db/database/evaluator.ts";
import { databaseBytesFor } from "../../rom-db/open-model.ts";
import { SILENT } from "../../src/core/base/progress.ts";
import { writeMatFile } from "../../src/core/formats/mat-writer.ts";
import { fromDense } from "../../src/core/sparse/matrix.ts";
import { InputError } from "../../src/index.ts";
import { evaluate } from "../../src/jobs/eval.ts";
import { contents } from "../formats/support.ts";
import { folder, romloop } from "../support/cli.ts";
import { signalsOf } from "../support/plant-trials.ts";
import { after, experimentOn, worst } from "../support/plants.ts";

const modelFile = (model) => path.join(folder({ "model.yaml": JSON.stringify(model) }), "model.yaml");
const bytesOf = (model) => databaseBytesFor(modelFile(model), SILENT);
const systemOf = async (model, point = []) => stateSpaceAt(createEvaluator(await bytesOf(model)), point);
const single = (entry, more = {}) => ({ transfer: { y: { u: entry } }, ...more });
const polynomialAt = (coefficients, s) => coefficients.reduce((sum, each) => sum * s + each, 0);

test("a transfer matrix has its entries' values, whatever poles they share", async () => {
  const roots = fc.array(fc.constantFrom(0, -0.1, -1, -1, -7, 2), { minLength: 1, maxLength: 3 });
  const fromRoots = (all) => all.reduce((p, root) => [...p, 0].map((each, k) => each - root * (p[k - 1] ?? 0)), [1]);
  const entry = fc.tuple(roots, fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 4 }));
  await fc.assert(
    fc.asyncProperty(fc.array(entry, { minLength: 4, maxLength: 4 }), async (drawn) => {
      const entries = drawn.map(([poles, num]) => ({ den: fromRoots(poles), num: num.slice(0, poles.length + 1) }));
      const system = await systemOf({
        transfer: { y: { u: entries[0], v: entries[1] }, z: { u: entries[2], v: entries[3] } },
      });
      for (const s of [0.3, 5])
        responseAt(system, s, 0).re.forEach((value, k) =>
          expect(value / (polynomialAt(entries[k].num, s) / polynomialAt(entries[k].den, s))).toBeCloseTo(1, 6),
        );
    }),
    { numRuns: 25, seed: 3 },
  );
});

test.each(["two-dof", "mpc"])("an unstable pole that two entries share is one mode, which %s holds", async (type) => {
  const pole = (gain, delay) => ({ num: [gain], den: [1, -1], delay });
  const model = { transfer: { y: { u: pole(1, 0.1), v: pole(2, 0.25) } } };
  const run = { rate: 50, duration: 30, controllers: { main: { type } }, reference: [{ move: { y: 1 } }] };
  expect((await systemOf(model)).n).toBe(1);
  expect(worst(after({ signals: await signalsOf(experimentOn(model, run)) }, "y", 20), 1)).toBeLessThan(1e-6);
});

test("coefficients and dead times follow the parameters exactly, in a database that older releases refuse", async () => {
  const model = single({ num: ["k"], den: ["1 / k", 1], delay: "2 / k" }, { parameters: { k: { min: 0.1, max: 10 } } });
  const system = await systemOf(model, [0.37]);
  expect(responseAt(system, 2, 0).re[0]).toBeCloseTo(0.37 / (2 / 0.37 + 1), 10);
  expect(system.delays[0]).toBeCloseTo(2 / 0.37, 12);
  const versionOf = async (any) => Buffer.from(await bytesOf(any)).readUInt32LE(8);
  expect([await versionOf(model), await versionOf(single({ num: [1], den: [1, 1], delay: 2 }))]).toEqual([2, 1]);
});

test.each([
  [single({ num: [1, 0, 0], den: [1, 1] }), /transfer.y.u: num has a higher degree than den/],
  [single({ num: [1], den: [0] }), /den: All are zero/],
  [single({ num: ["gain"], den: [1, 1] }), /num.*gain/],
  [single({ num: [1], den: [1, 1], delay: "1 - k" }, { parameters: { k: { min: 0, max: 2 } } }), /cannot be negative/],
  [single({ num: [1], den: ["k", 1] }, { parameters: { k: { min: 0, max: 2 } } }), /first coefficient reaches zero/],
  [single({ num: [1], den: [1, 1] }, { inputs: ["y"], outputs: ["u"] }), /by output, and then by input/],
  [single({ num: [1], den: [1, -0.9], delay: 0.25 }, { sample_time: 0.1 }), /2.5 samples of 0.1 s/],
])("a mistake is refused with its cause: %#", async (model, message) => {
  const error = await bytesOf(model).catch((thrown) => thrown);
  expect([error instanceof InputError, error.message]).toEqual([true, expect.stringMatching(message)]);
});

describe("x⁺ = 0.9 x + 0.1 u, every 0.1 s", () => {
  const discrete = single({ num: [0.1], den: [1, -0.9] }, { sample_time: 0.1 });
  const matFile = async (more) => {
    const file = path.join(folder(), "plant.mat");
    const scalars = Object.entries({ A: 0.9, B: 0.1, C: 1, D: 0, ...more });
    const matrix = (value) => (value === "[]" ? fromDense(0, 0, []) : fromDense(1, 1, [value]));
    await writeMatFile(file, Object.fromEntries(scalars.map(([name, value]) => [name, matrix(value)])));
    return file;
  };

  test("is read from a MAT file with Ts and an empty E, and eval and reduce write Ts again", async () => {
    const file = await matFile({ Ts: 0.1, E: "[]" });
    const [evaluated, reduced] = [path.join(folder(), "eval.mat"), path.join(folder(), "reduced.mat")];
    const { data } = await evaluate(modelFile({ matrices: file }), { out: evaluated }, SILENT);
    expect([data.stability, -1 / data.poles[0].re]).toEqual(["stable", expect.closeTo(0.949, 3)]);
    expect((await romloop(["reduce", file, "--order", "1", "--out", reduced])).status).toBe(0);
    for (const out of [evaluated, reduced]) {
      const { E = [1], A, B, C, Ts } = contents(out);
      expect([A[0] / E[0], (B[0] * C[0]) / E[0], Ts[0]]).toEqual(
        [0.9, 0.1, 0.1].map((each) => expect.closeTo(each, 12)),
      );
    }
  });

  test("is refused if its step is not known, or is given twice and differently", async () => {
    await expect(bytesOf({ matrices: await matFile({ Ts: -1 }) })).rejects.toThrow(/its step is not known/);
    await expect(bytesOf({ matrices: await matFile({ Ts: 0.1 }), sample_time: 0.2 })).rejects.toThrow(
      /Ts beside the matrices is 0.1/,
    );
  });

  test.each([10, 2.5, 40, 7])("runs at %d Hz with the same step response, and settles untuned", async (rate) => {
    const model = single({ num: [0.1], den: [1, -0.9], delay: 0.3 }, { sample_time: 0.1 });
    const open = { main: { type: "open-loop", inputs: [{ at: 2, move: { u: 1 } }] } };
    const {
      time,
      y,
      "y.estimate": estimate,
    } = await signalsOf(experimentOn(model, { rate, duration: 6, controllers: open }));
    for (const values of [y, estimate])
      expect(worst(values.map((value, k) => value - Math.max(0, 1 - 0.9 ** (10 * (time[k] - 2.3)))))).toBeLessThan(
        1e-9,
      );
    for (const type of ["two-dof", "mpc"]) {
      const run = { rate, duration: 20, controllers: { main: { type } }, reference: [{ move: { y: 1 } }] };
      expect(worst(after({ signals: await signalsOf(experimentOn(model, run)) }, "y", 10), 1)).toBeLessThan(1e-4);
    }
  });

  test("with its pole at −0.9 runs at its own rate, and is not resampled", async () => {
    const model = { ...discrete, ...single({ num: [0.1], den: [1, 0.9] }) };
    const at = (rate) => signalsOf(experimentOn(model, { rate, duration: 20, reference: [{ move: { y: 1 } }] }));
    expect((await at(10)).y.at(-1)).toBeCloseTo(1, 4);
    await expect(at(25)).rejects.toThrow(/cannot be resampled to this rate: it has a pole at z = -0.900/);
  });
});
