// The inverse problem of the Helmholtz example: a shape from the magnitudes of its far field. It takes about ten minutes.
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { parse, stringify } from "yaml";
import { packagePath } from "../src/core/base/installation.ts";
import { SILENT } from "../src/core/base/progress.ts";
import { Random } from "../src/core/base/random.ts";
import { build, fit, type Database } from "../src/index.ts";
import { tabulateResponse } from "../src/jobs/response.ts";
import { duration } from "./peers/compare.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const SHAPES = 20;
/** Gives about 40,000 unknowns. */
const LARGE_DENSITY = 5.7;
const HERTZ = [700, 900, 1100];

const folder = scratchFolder();
process.env.ROMLOOP_CACHE = path.join(folder, "cache");
const example = (name: string): string => packagePath("examples/scattering", name);
const random = new Random(26);

async function unseenShape({ parameters }: Database): Promise<{ shape: number[]; data: string }> {
  const shape = parameters.map(({ min, max }) => min + (max - min) * random.uniform());
  const [at, data] = [parameters.map(({ name }, k) => `${name}=${shape[k]}`), path.join(folder, "far.csv")];
  await tabulateResponse(example("finer.yaml"), { at, frequencies: HERTZ, format: "db", out: data }, SILENT);
  return { shape, data };
}

/** The larger miss of the two parameters, as a share of its range. */
function missOf({ parameters }: Database, shape: number[], found: Record<string, number>): number {
  return Math.max(...parameters.map(({ name, min, max }, k) => Math.abs(found[name] - shape[k]) / (max - min)));
}

/** In processor time, of all threads. */
async function timed<Result>(work: () => Promise<Result>): Promise<[Result, number]> {
  const before = process.cpuUsage();
  const result = await work();
  const { user, system } = process.cpuUsage(before);
  return [result, (user + system) / 1e6];
}

async function built(file: string): Promise<Database> {
  const [database, seconds] = await timed(() => build(file, { out: path.join(folder, "shapes.romdb"), jobs: 1 }));
  const { samples, full_order: unknowns, order, error } = database as unknown as Record<string, number>;
  console.log(
    `${samples} samples of ${unknowns} unknowns, order ${order}, error ${error.toExponential(1)}, built in ${duration(seconds)}`,
  );
  target("samples", samples, 25);
  return database;
}

const small = await built(example("model.yaml"));
const misses: number[] = [];
while (misses.length < SHAPES) {
  const { shape, data } = await unseenShape(small);
  misses.push(missOf(small, shape, (await fit(small, { data })).parameters));
}
target(`the worst miss at ${SHAPES} shapes, as a share of the range`, Math.max(...misses), 0.05);

const model = path.join(folder, "large.yaml");
const solver = `import { scatterer } from "${pathToFileURL(example("solver.mjs"))}";\nexport default scatterer(${LARGE_DENSITY});\n`;
fs.writeFileSync(path.join(folder, "large.mjs"), solver);
const written = parse(fs.readFileSync(example("model.yaml"), "utf8"));
fs.writeFileSync(
  model,
  stringify({ ...written, module: "large.mjs", reduce: { order: small.order }, sample: { points: 4 } }),
);
const large = await built(model);
const { shape, data } = await unseenShape(large);
// One descent: with more starts the full model takes longer in proportion, while the database's time is mostly its reading.
const seconds: number[] = [];
for (const [name, given] of [
  ["database", large],
  ["full model", model],
] as const) {
  const [{ parameters }, spent] = await timed(() => fit(given, { data, starts: 1 }));
  console.log(`the search on the ${name}: ${duration(spent)}`);
  target("its miss, as a share of the range", missOf(large, shape, parameters), 0.05);
  seconds.push(spent);
}
console.log(`the database is ${(seconds[1] / seconds[0]).toFixed(0)} times as fast`);
target("the database's time, over a 270th of the full model's", (270 * seconds[0]) / seconds[1], 1);
process.exit();
