// The inverse problem of the Helmholtz example: a shape from the magnitudes of its far field. It takes about five minutes, and 2 GB of disk.
// The argument "example" or "large" runs one half of it.
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { parse, stringify } from "yaml";
import { loadModelFile } from "../rom-db/model-file.ts";
import { packagePath } from "../src/core/base/installation.ts";
import { SILENT } from "../src/core/base/progress.ts";
import { Random } from "../src/core/base/random.ts";
import { frequencyResponse } from "../src/core/model/response.ts";
import { build, fit, type Database } from "../src/index.ts";
import { tabulateResponse } from "../src/jobs/response.ts";
import { duration } from "./peers/compare.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const SHAPES = 20;
/** This density gives about 40,000 unknowns. The order is the one that the example's build chooses. */
const LARGE = { density: 5.7, order: 8, points: 4 };
const HERTZ = [700, 900, 1100];

const folder = scratchFolder();
process.env.ROMLOOP_CACHE = path.join(folder, "cache");
const example = (name: string): string => packagePath("examples/scattering", name);

/** In processor time, of all threads. */
async function timed<Result>(work: () => Result | Promise<Result>): Promise<[Result, number]> {
  const before = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  return [result, (user + system) / 1e6];
}

const random = new Random(26);
const { parameters } = loadModelFile(example("finer.yaml"));
/** Shapes that no database has as a sample, with their far fields from a mesh that none was built on. */
const unseen: { shape: number[]; data: string }[] = [];
while (unseen.length < SHAPES) {
  const shape = parameters.map(({ min, max }) => min + (max - min) * random.uniform());
  const [at, data] = [
    parameters.map(({ name }, k) => `${name}=${shape[k]}`),
    path.join(folder, `${unseen.length}.csv`),
  ];
  await tabulateResponse(example("finer.yaml"), { at, frequencies: HERTZ, format: "db", out: data }, SILENT);
  unseen.push({ shape, data });
}

/** The larger miss of the two parameters, as a share of its range. */
function missOf(shape: number[], found: Record<string, number>): number {
  return Math.max(...parameters.map(({ name, min, max }, k) => Math.abs(found[name] - shape[k]) / (max - min)));
}

async function builtAndTried(file: string): Promise<Database> {
  const [database, seconds] = await timed(() => build(file, { out: path.join(folder, "shapes.romdb"), jobs: 1 }));
  const { samples, full_order: unknowns, order, error } = database as unknown as Record<string, number>;
  console.log(
    `${samples} samples of ${unknowns} unknowns, order ${order}, error ${error.toExponential(1)}, built in ${duration(seconds)}`,
  );
  target("samples", samples, 25);
  const misses: number[] = [];
  for (const { shape, data } of unseen) misses.push(missOf(shape, (await fit(database, { data })).parameters));
  target(`the worst miss at ${SHAPES} shapes, in % of the range`, 100 * Math.max(...misses), 5);
  return database;
}

/** The whole of `fit` with one descent, from the middle of the ranges. More starts would favour the database, since half its time is reading. */
async function searchTime(name: string, model: Database | string): Promise<number> {
  const [{ shape, data }] = unseen;
  const [found, seconds] = await timed(() => fit(model, { data, starts: 1 }));
  console.log(`the search on the ${name}: ${duration(seconds)}`);
  target("its miss, in % of the range", 100 * missOf(shape, found.parameters), 5);
  return seconds;
}

async function timeLarge(): Promise<void> {
  const model = path.join(folder, "large.yaml");
  const solver = `import { scatterer } from "${pathToFileURL(example("solver.mjs"))}";\nexport default scatterer(${LARGE.density});\n`;
  fs.writeFileSync(path.join(folder, "large.mjs"), solver);
  const written = parse(fs.readFileSync(example("model.yaml"), "utf8"));
  const settings = { module: "large.mjs", reduce: { order: LARGE.order }, sample: { points: LARGE.points } };
  fs.writeFileSync(model, stringify({ ...written, ...settings }));
  const reduced = await searchTime("database", await builtAndTried(model));

  // The search has to mesh every shape itself, and leaves a folder for each.
  const empty = (process.env.ROMLOOP_CACHE = path.join(folder, "search"));
  const full = await searchTime("full model", model);
  const shapes = fs.readdirSync(path.join(empty, "exports")).length;
  const assembled = loadModelFile(model).at(parameters.map(({ min, max }) => (min + max) / 2));
  const [, solving] = await timed(() => frequencyResponse(assembled, HERTZ));
  console.log(`it tried ${shapes} shapes, and the ${HERTZ.length} solves of one shape take ${duration(solving)}`);
  const [whole, bySolves] = [full, shapes * solving].map((seconds) => (seconds / reduced).toFixed(0));
  console.log(`the database is ${whole} times as fast, and ${bySolves} times if meshing and assembly cost nothing`);
  target("the database's time, over a 270th of the full model's", (270 * reduced) / full, 1);
}

if (process.argv[2] !== "large") await builtAndTried(example("model.yaml"));
if (process.argv[2] !== "example") await timeLarge();
process.exit();
