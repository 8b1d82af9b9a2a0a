import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { encodeDatabase } from "../../rom-db/database/database.ts";
import { polesOf } from "../../src/core/model/poles.ts";
import { frequencyResponse, logSpaced, responseErrors } from "../../src/core/model/response.ts";
import { createStateSpace } from "../../src/core/model/state-space.ts";
import { lowestModes } from "../../src/core/sparse/symmetric-modes.ts";
import { folder } from "../support/cli.ts";
import { built, CRANE } from "./models.ts";

const crane = await built(CRANE);
const example = path.dirname(CRANE);

it("has the matrix files that its script writes", () => {
  const fresh = folder();
  execFileSync(process.execPath, [path.join(example, "write-matrices.js"), fresh]);
  const contents = (place: string) =>
    fs.readdirSync(place).map((name) => [name, fs.readFileSync(path.join(place, name), "utf8")]);
  expect(contents(path.join(example, "matrices"))).toEqual(contents(fresh));
});

// These and the errors below come from an independent NumPy model.
it.each([
  [0.1, [0.537573, 1.465212, 2.611043, 3.812953]],
  [0.4, [0.539408, 2.065125, 3.915929, 5.809337]],
  [1, [0.582751, 2.913516, 5.650015, 8.422465]],
])("has the right natural frequencies with %f kg", (payload, right) => {
  const { K, M } = crane.source.at([payload]);
  const hertz = lowestModes(K, M, 5).values.map((value) => Math.sqrt(value) / (2 * Math.PI));
  expect(hertz).toEqual([0, ...right.map((value) => expect.closeTo(value, 6))]);
});

it("is within 1e-2 of the full model between the samples, and says so", () => {
  // NumPy finds these at 400 even frequencies, which miss the very tops of the peaks.
  [3.3e-5, 7.2e-3, 4.0e-4].forEach((onGrid, k) => expect(crane.accuracy.errors[k] / onGrid).toBeCloseTo(1.08, 1));
  const hertz = logSpaced(0.05, 5, 400);
  for (const payload of [0.12, 0.47, 0.9]) {
    const errors = responseErrors(
      frequencyResponse(crane.source.at([payload]), hertz),
      frequencyResponse(crane.at(payload), hertz),
    );
    expect(Math.max(...errors)).toBeLessThan(1e-2);
  }
});

it("keeps the rigid pole at zero, has no feedthrough, and gives a state one meaning at all payloads", () => {
  const reference = crane.at(0.3);
  for (const payload of logSpaced(0.1, 1, 14)) {
    const system = crane.at(payload);
    expect(system.n).toBe(12);
    expect(Math.hypot(...Object.values(polesOf(system)[0]))).toBeLessThan(1e-13);
    expect([...system.D]).toEqual([0, 0, 0]);
    expect(Math.hypot(...system.C.subarray(24).map((value, j) => value - reference.C[24 + j]))).toBeLessThan(
      0.6 * Math.hypot(...reference.C.subarray(24)),
    );
  }
});

it("clamps a payload outside the range, and has no model for NaN", () => {
  const out = createStateSpace(12, 1, 3);
  expect(crane.evaluator.evaluate(Float64Array.of(2), out)).toBe("clamped");
  expect(out).toEqual(crane.at(1));
  expect(crane.evaluator.evaluate(Float64Array.of(NaN), out)).toBe("singular");
});

it("builds to the same bytes every time", async () => {
  expect(encodeDatabase((await built(CRANE)).database)).toEqual(encodeDatabase(crane.database));
});

it("follows a velocity command with a lag of 20 ms behind a servo drive", async () => {
  const { at, error } = await built(path.join(example, "velocity-model.yaml"));
  const { re, im } = frequencyResponse(at(0.47), [1]);
  const omega = 2 * Math.PI;
  const size = 1 + (0.02 * omega) ** 2;
  expect([re[0], im[0]]).toEqual([expect.closeTo(-0.02 / size, 12), expect.closeTo(-1 / omega / size, 12)]);
  expect(error).toBeLessThan(1e-2);
});
