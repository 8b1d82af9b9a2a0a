import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { SILENT } from "../../src/core/base/progress.ts";
import { build } from "../../src/jobs/build.ts";
import { check } from "../../src/jobs/check.ts";
import { evaluate } from "../../src/jobs/eval.ts";
import { exportLog } from "../../src/jobs/export.ts";
import { fit } from "../../src/jobs/fit.ts";
import { reduce } from "../../src/jobs/reduce.ts";
import { replay } from "../../src/jobs/replay.ts";
import { runMany } from "../../src/jobs/run-many.ts";
import { simulate } from "../../src/jobs/simulate.ts";
import { sweep } from "../../src/jobs/sweep.ts";
import { verify } from "../../src/jobs/verify.ts";
import { folder, romloop, ROOT } from "../support/cli.ts";

const scalar = (value) => `%%MatrixMarket matrix array real general\n1 1\n${value}\n`;
const FILES = {
  "A.mtx": scalar(-1),
  "model.yaml": `
parameters: { k: { min: 1, max: 2 } }
inputs: [u]
outputs: [y]
matrices: { A: A.mtx, B: { values: [[1]], times: k }, C: { values: [[1]] } }`,
  "run.yaml": `
model: model.yaml
rate: 10
duration: 1
parameters: { k: 1 }
controllers: { main: { type: two-dof }, own: { module: own.mjs, options: { table: gains.csv } } }
reference: [{ at: 0, profile: profile.csv }]`,
  "own.mjs": "export default () => ({ step() {} });",
  "gains.csv": "1,2\n",
  "profile.csv": "time,y\n0,0\n1,1\n",
  "data.csv": `time,u,y\n${Array.from({ length: 30 }, (_, k) => `${k / 10},1,${1.5 - 1.5 * Math.exp(-k / 10)}\n`).join("")}`,
};

async function project() {
  const dir = folder(FILES);
  const at = (name) => path.join(dir, name);
  const [model, run, log, database] = ["model.yaml", "run.yaml", "run.mcap", "model.romdb"].map(at);
  await build(model, { out: database });
  await simulate(run, { log });
  const ofModel = ["model.yaml", "A.mtx"];
  const ofRun = [...ofModel, "run.yaml", "own.mjs", "gains.csv", "profile.csv"];
  const point = ["k=1"];
  const data = { data: at("data.csv"), starts: 1, offsets: "none" } as const;
  const cases = { sweep: ["plant.k=1,2"], set: ["plant.type=model"], jobs: 1 };
  /** Each output option, with all that its command reads. */
  const options = {
    build: [(out) => build(model, { out }), ofModel],
    eval: [(out) => evaluate(model, { at: point, out }, SILENT), ofModel],
    "eval of a database": [(out) => evaluate(database, { at: point, out }, SILENT), ["model.romdb"]],
    reduce: [(out) => reduce(model, { at: point, out }), ofModel],
    "reduce --report": [(report) => reduce(model, { at: point, report }), ofModel],
    verify: [(out) => verify(database, { out, points: 1, seed: 1, jobs: 1 }), [...ofModel, "model.romdb"]],
    sweep: [(out) => sweep(model, { over: "k", points: 2, out }, SILENT), ofModel],
    fit: [(report) => fit(model, { ...data, report }), [...ofModel, "data.csv"]],
    check: [(out) => check(run, { out }), ofRun],
    "run --table": [(table) => runMany(run, { ...cases, table }, SILENT), ofRun],
    "run --junit": [(junit) => runMany(run, { ...cases, junit }, SILENT), ofRun],
    "run --log": [(out) => simulate(run, { log: out, timing: log }), [...ofRun, "run.mcap"]],
    replay: [(out) => replay(log, { out }, SILENT), ["own.mjs", "run.mcap"]],
  } as const;
  return { dir, at, options, log };
}

const contentsOf = (dir) => fs.readdirSync(dir).map((name) => [name, fs.readFileSync(path.join(dir, name), "latin1")]);

test("every command may be run again, over its own earlier output", async () => {
  const { at, options } = await project();
  for (const [command, [write]] of Object.entries(options)) {
    const out = at(`${command} result`);
    await write(out);
    fs.utimesSync(out, 1, 1);
    await write(out);
    expect(fs.statSync(out).mtimeMs, command).toBeGreaterThan(1000);
  }
});

test("no output replaces a file that its command reads, under any name", async () => {
  const { dir, at, options } = await project();
  const before = contentsOf(dir);
  for (const [command, [write, inputs]] of Object.entries(options)) {
    for (const input of inputs) {
      await expect(write(at(input)), `${command} ${input}`).rejects.toMatchObject({ name: "InputError" });
      // With no extension that could give it away.
      fs.linkSync(at(input), at("hard"));
      fs.symlinkSync("hard", at("soft"));
      for (const name of ["hard", "soft"]) {
        await expect(write(at(name)), `${command} ${input}`).rejects.toThrow(/being read|never overwrites a log/);
      }
      for (const name of ["hard", "soft"]) fs.unlinkSync(at(name));
    }
  }
  expect(contentsOf(dir)).toEqual(before);
  const refused = await romloop(["run", "run.yaml", "--table", "profile.csv"], { cwd: dir });
  expect(refused).toMatchObject({ status: 2, stderr: expect.stringMatching(/^run.yaml:7:.*would overwrite/) });
});

test("one job's output is free to be the next one's input, and an old result is replaced", async () => {
  const { dir, at } = await project();
  await evaluate(at("model.romdb"), { at: ["k=1"], out: at("point.mat") }, SILENT);
  await build(at("model.yaml"), { out: at("model.romdb") });
  await evaluate(at("model.romdb"), { at: ["k=2"], out: at("point.mat") }, SILENT);
  const matrices = folder({ "A.mtx": scalar(-1), "B.mtx": scalar(1), "C.mtx": scalar(1), "page.html": "old" });
  await reduce(matrices, { report: path.join(matrices, "page.html") });
  expect(fs.readFileSync(path.join(matrices, "page.html"), "utf8")).toMatch(/<html/);
  expect(fs.readdirSync(dir).filter((name) => name.startsWith("."))).toEqual([]);
});

test("an extension that promises another format is refused, and so is one file for two outputs", async () => {
  const { dir, at, options } = await project();
  fs.symlinkSync("x.npy", at("link"));
  const before = fs.readdirSync(dir);
  for (const [command, [write]] of Object.entries(options))
    for (const name of ["x.npy", "x.PDF", "x.mat.gz", "link"])
      await expect(write(at(name)), `${command} ${name}`).rejects.toThrow(/is written\. End its name with/);
  await expect(options.reduce[0](at("x.romdb"))).rejects.toThrow(/End its name with .mat/);
  const twice = { at: ["k=1"], out: at("x"), report: `${dir}/./x` };
  await expect(reduce(at("model.yaml"), twice)).rejects.toThrow(/name one file/);
  expect(fs.readdirSync(dir)).toEqual(before);
  for (const name of ["k0.5", "x.dat", "x"]) await options.eval[0](at(name));
});

test("links, FIFOs and the standard output are written through", async () => {
  const { dir, at, options, log } = await project();
  const exporting = (out) => exportLog(log, { out }, SILENT);
  const writers = [
    [options.eval[0], "mat"],
    ...["csv", "mat", "mcap"].map((extension) => [exporting, extension]),
  ] as const;
  for (const [write, extension] of writers) {
    const there = folder();
    const [plain, link, target, fifo] = ["a", "b", "new/c", "d"].map((name) => `${there}/${name}.${extension}`);
    await write(plain);
    fs.symlinkSync(path.relative(there, target), link);
    await write(link);
    execFileSync("mkfifo", [fifo]);
    const [piped] = await Promise.all([fs.promises.readFile(fifo), write(fifo)]);
    expect([fs.lstatSync(link).isSymbolicLink(), fs.lstatSync(fifo).isFIFO()]).toEqual([true, true]);
    expect([fs.readFileSync(target), piped]).toEqual([fs.readFileSync(plain), fs.readFileSync(plain)]);
  }
  await exporting(at("run.csv"));
  fs.symlinkSync("/dev/fd/1", at("stdout"));
  const { stdout, stderr } = await romloop(["export", "run.mcap", "--out", "stdout"], { cwd: dir });
  expect(stdout).toBe(fs.readFileSync(at("run.csv"), "utf8"));
  expect(stderr).toMatch(/^Wrote \d+ rows/);
});

test.for([
  ["SIGINT", "writing"],
  ["SIGTERM", "renaming"],
  ["SIGKILL", "renaming"],
])("%s while %s leaves the old file and no temporary one, with no signal handler", async ([signal, moment]) => {
  const dir = folder({ "out.csv": "old" });
  const script = `
    import fs from "node:fs";
    import { writeCsv } from ${JSON.stringify(path.join(ROOT, "dist/src/core/formats/csv-writer.js"))};
    const pause = () => (console.log("now"), new Promise((resolve) => setTimeout(resolve, 1e5)));
    fs.promises.rename = pause;
    await writeCsv("out.csv", ["a"], (async function* () { yield [1]; ${moment === "writing" ? "await pause();" : ""} })());`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", script], { cwd: dir, detached: true });
  onTestFinished(() => void child.kill("SIGKILL"));
  await once(child.stdout, "data");
  // To its whole group, as a terminal sends it.
  process.kill(-child.pid, signal);
  expect(await once(child, "close")).toEqual([null, signal]);
  expect(contentsOf(dir)).toEqual([["out.csv", "old"]]);
});
