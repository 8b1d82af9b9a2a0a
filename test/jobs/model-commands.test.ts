import fs from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { createEvaluator } from "../../rom-db/database/evaluator.ts";
import { databaseBytesFor } from "../../rom-db/open-model.ts";
import { SILENT } from "../../src/core/base/progress.ts";
import { writeMatFile } from "../../src/core/formats/mat-writer.ts";
import { readMatrixFile } from "../../src/core/formats/matrix-file.ts";
import { fromDense, identity } from "../../src/core/sparse/matrix.ts";
import { lowestModes } from "../../src/core/sparse/symmetric-modes.ts";
import { build } from "../../src/jobs/build.ts";
import { evaluate } from "../../src/jobs/eval.ts";
import { inspect } from "../../src/jobs/inspect.ts";
import { CRANE, marketText, modelFile, picks, tridiagonal } from "../rom-db/models.ts";
import { folder, romloop, romloopJson } from "../support/cli.ts";

const SPRING = `parameters:
  k: { min: 1, max: 4 }
inputs: [force]
matrices:
  M: M.mtx
  K: { file: M.mtx, times: k }
  D: M.mtx
  B: { values: [[1], [0]] }
  C: { values: [[1, 1]] }
`;
const spring = (text = SPRING) =>
  path.join(folder({ "model.yaml": text, "M.mtx": marketText(identity(2)) }), "model.yaml");

it("builds, inspects and evaluates the crane from the command line", async () => {
  const [database, rom] = ["crane.romdb", "rom.mat"].map((name) => path.join(folder(), name));
  expect(await romloopJson(["build", CRANE, "--out", database])).toMatchObject({
    status: 0,
    json: { states: 12, samples: 9, stability: "marginal" },
  });
  expect((await inspect(database)).text).toMatch(/chain_angle 7.7e-3/);
  expect((await inspect(CRANE)).data).toMatchObject({ unknowns: 101, states: 202 });
  expect((await romloop(["eval", database, "--at", "payload=0.4", "--out", rom])).status).toBe(0);
  const written = Object.fromEntries(readMatrixFile(rom).matrices.map(({ name, read }) => [name, read()]));
  expect(Object.keys(written)).toEqual(["M", "D", "K", "B", "C"]);
  expect(Math.sqrt(lowestModes(written.K, written.M, 2).values[1]) / (2 * Math.PI)).toBeCloseTo(0.539408, 4);
  expect((await inspect(rom)).text).toMatch(/K +6 × 6/);

  const outside = await romloop(["eval", database, "--at", "payload=2"]);
  expect(outside).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/payload is 2, outside its range of 0.1 to 1 kg/),
  });
});

it("takes a whole model from one MAT file", async () => {
  const file = modelFile({ matrices: "plant.mat" });
  const [A, B] = [fromDense(2, 2, [-1, 0, 1, -2]), fromDense(2, 1, [1, 0])];
  await writeMatFile(path.join(path.dirname(file), "plant.mat"), { A, B, C: B, other: A });
  expect((await evaluate(file, {}, SILENT)).data.poles).toEqual([
    { re: -1, im: 0 },
    { re: -2, im: 0 },
  ]);
});

it("keeps a good database when a build misses its tolerance", async () => {
  const spec = {
    matrices: { A: "A", B: "B", C: "B" },
    band: [0.01, 1],
    reduce: { order: 2 },
    sample: { tolerance: 1e-6 },
  };
  const file = modelFile(spec, { A: tridiagonal(30, 1, -2, 1), B: picks(30, [3]) });
  const out = path.join(folder({ "good.romdb": "as it was" }), "good.romdb");
  expect(await build(file, { out })).toMatchObject({
    failed: true,
    text: expect.stringMatching(/The order is too low[^]*good\.failed\.romdb/),
  });
  expect(fs.readFileSync(out, "utf8")).toBe("as it was");
});

describe("bad input", () => {
  it.each([
    ["M: M.mtx", "M: N.mtx", /model\.yaml:5:3: Cannot read .*N\.mtx: no such file/],
    ["[[1, 1]]", "[[1, 1, 1]]", /model\.yaml:9:3: matrices\.C: .* is 1 × 3, but C has to be 1 × 2/],
    ["[[1], [0]]", "[[1], [.nan]]", /model\.yaml:8:.*finite number/],
    ["inputs:", "input:", /model\.yaml:3:1: .*Did you mean "inputs"/],
    ["times: k", "time: k", /model\.yaml:6:.*Did you mean "times"/],
    ["times: k", "times: kk", /model\.yaml:6:.*Did you mean "k"/],
    ["times: k", "times: 1 / (k - 1)", /model\.yaml:6:.*Infinity at k = 1/],
    ["M: M.mtx", "M: { file: M.mtx, times: k - 1 }", /singular at k = 1/],
    ["[force]", "[force, torque]", /There are 2, but B has 1 column/],
    [
      "M.mtx\n  K: { file: M.mtx, times: k }\n  D: M.mtx",
      "{ values: [[1, 0], [0, 0]] }\n  K: { values: [[1, 0], [0, 0]] }",
      /model\.yaml:4:.*row or column of zeros/,
    ],
    ["[force]", "[k]", /The name "k" is taken/],
    ["[force]", "[{ name: f, filter: { num: [1, 0], den: [1] } }]", /higher degree/],
    ["min: 1", "min: 5", /Give more than min/],
    ["  D: M.mtx", "  A: M.mtx", /M does not go with A/],
    ["inputs:", "reduce: { order: 3 }\ninputs:", /The model has 2 coordinates/],
    ["inputs:", "version: 2\ninputs:", /Upgrade romloop/],
  ])("in place of %s: %s", async (good, bad, message) => {
    await expect(build(spring(SPRING.replace(good, bad)))).rejects.toMatchObject({
      name: "InputError",
      message: expect.stringMatching(message),
    });
  });

  it("does not overwrite the model's own files", async () => {
    const file = spring();
    await expect(build(file, { out: path.join(path.dirname(file), "M.mtx") })).rejects.toThrow(/would overwrite/);
  });

  it("is found in a database with any byte changed, or cut short", async () => {
    const bytes = await databaseBytesFor(spring(), SILENT);
    for (let at = 0; at < bytes.length; at += 7) {
      expect(() => createEvaluator(bytes.with(at, bytes[at] ^ 1), "a.romdb")).toThrow(/^a\.romdb: .*damaged/);
      expect(() => createEvaluator(bytes.slice(0, at), "a.romdb")).toThrow(/^a\.romdb: .*damaged/);
    }
  });
});

it("caches a database by content, and builds it again when a matrix changes or the entry is damaged", async () => {
  const text = `name: cached\n${SPRING}`;
  const file = spring(text);
  const builds = async (model: string) => {
    const notes: string[] = [];
    await databaseBytesFor(model, { ...SILENT, note: (note) => notes.push(note) });
    return notes.some((note) => note.startsWith("Building"));
  };
  expect([await builds(file), await builds(file), await builds(spring(text))]).toEqual([true, false, false]);
  const cache = path.join(process.env.ROMLOOP_CACHE, "databases");
  for (const entry of fs.readdirSync(cache)) fs.truncateSync(path.join(cache, entry), 100);
  expect([await builds(file), await builds(file)]).toEqual([true, false]);
  fs.writeFileSync(path.join(path.dirname(file), "M.mtx"), marketText(fromDense(2, 2, [1, 0, 0, 2])));
  expect(await builds(file)).toBe(true);
});
