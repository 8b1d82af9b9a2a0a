// The files in test/fixtures/v1 were written by the first release. Every later one has to open them: never write them anew.
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { stateSpaceAt, createEvaluator } from "../../rom-db/database/evaluator.ts";
import { SILENT } from "../../src/core/base/progress.ts";
import { InputError, simulate } from "../../src/index.ts";
import { build } from "../../src/jobs/build.ts";
import { exportLog } from "../../src/jobs/export.ts";
import { inspect } from "../../src/jobs/inspect.ts";
import { replay } from "../../src/jobs/replay.ts";
import { folder, ROOT } from "../support/cli.ts";

const fixture = (name) => path.join(ROOT, "test/fixtures/v1", name);

/** 2 q̈ + 4 q̇ + 130 q = u has the characteristic polynomial s² + 2 s + 65, and the static gain 1/130. */
function expectTheSpring(database) {
  const { A, B, C, D } = stateSpaceAt(createEvaluator(fs.readFileSync(database)), [130]);
  const determinant = A[0] * A[3] - A[1] * A[2];
  const gain = D[0] - (C[0] * (A[3] * B[0] - A[1] * B[1]) + C[1] * (A[0] * B[1] - A[2] * B[0])) / determinant;
  [A[0] + A[3], determinant, 130 * gain].forEach((value, i) => expect(value).toBeCloseTo([-2, 65, 1][i], 6));
}

test("a database of format 1 gives its model", () => expectTheSpring(fixture("spring.romdb")));

test("a model file of format 1 builds to the same model", async () => {
  const out = path.join(folder(), "spring.romdb");
  await build(fixture("model.yaml"), { out });
  expectTheSpring(out);
});

test("an experiment of format 1 meets its target", async () => {
  expect(await simulate(fixture("experiment.yaml"))).toMatchObject({ passed: true, cycles: 300 });
});

test("a log of format 1 is exported and replayed", async () => {
  const out = path.join(folder(), "run.csv");
  expect((await exportLog(fixture("run.mcap"), { out }, SILENT)).rows).toBe(300);
  const lines = fs.readFileSync(out, "utf8").trim().split(/\r?\n/);
  const last = Object.fromEntries(lines[0].split(",").map((name, c) => [name, Number(lines.at(-1).split(",")[c])]));
  expect([last.time, last.stiffness]).toEqual([2.99, 130]);
  expect(last.force / 130).toBeCloseTo(0.1, 3);
  const { cycles, differences } = await replay(fixture("run.mcap"), {}, SILENT);
  expect([cycles, differences.force.largest < 1e-9]).toEqual([300, true]);
});

const NEWER = {
  "model.yaml": (bytes) => `${bytes.toString().replace("version: 1", "version: 2")}a_new_key: 1\n`,
  "experiment.yaml": (bytes) => `${bytes.toString().replace("version: 1", "version: 2")}a_new_key: 1\n`,
  "spring.romdb"(bytes) {
    bytes.writeUInt32LE(4, 8);
    bytes.set(createHash("sha256").update(bytes.subarray(0, -32)).digest(), bytes.length - 32);
    return bytes;
  },
  "run.mcap": (bytes) =>
    Buffer.from(bytes.toString("latin1").replace("format\x01\0\0\x001", "format\x01\0\0\x003"), "latin1"),
};

test.each(Object.keys(NEWER))("%s from a newer version is refused with a message that says so", async (name) => {
  const file = path.join(folder({ [name]: NEWER[name](fs.readFileSync(fixture(name))) }), name);
  const error = await (name === "experiment.yaml" ? simulate(file) : inspect(file)).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  const newest = { "spring.romdb": 3, "run.mcap": 2 }[name] ?? 1;
  expect(error.message).toContain(`has format ${newest + 1}, and this romloop reads up to ${newest}. Upgrade romloop`);
});
