// What one evaluation of a database costs, and that it allocates nothing.
import path from "node:path";
import { getHeapSpaceStatistics } from "node:v8";
import { buildDatabase } from "../rom-db/build/build.ts";
import { evaluatorOf } from "../rom-db/database/evaluator.ts";
import { loadModelFile } from "../rom-db/model-file.ts";
import { SILENT } from "../src/core/base/progress.ts";
import { createStateSpace } from "../src/core/model/state-space.ts";
import { writeLoadedChain } from "./loaded-chain.ts";
import { duration, quantile, reportRatio } from "./peers/compare.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const CALLS = 2000;
const TURNS = 41;

const folder = scratchFolder();
process.env.ROMLOOP_CACHE = path.join(folder, "cache");
const youngBytes = (): number =>
  getHeapSpaceStatistics().find((space) => space.space_name === "new_space")?.space_used_size ?? NaN;

/** Makes so many evaluations at changing points. */
async function evaluations(masses: number, rest: object): Promise<() => void> {
  const { database } = await buildDatabase(loadModelFile(writeLoadedChain(folder, masses, rest)), SILENT);
  const model = evaluatorOf(database);
  const out = createStateSpace(model.states, 1, 1);
  // Made beforehand, since this loop would box each number whenever Node has yet to compile it.
  const points = Array.from({ length: CALLS }, (_, k) => Float64Array.of(0.05 + 0.15 * ((k * 0.618) % 1)));
  const run = (): void => {
    for (let k = 0; k < CALLS; k++)
      if (model.evaluate(points[k], out) !== "ok") throw new Error("The model is singular.");
  };
  for (let turn = 0; turn < TURNS; turn++) run();
  return run;
}

function secondsEach(run: () => void): number {
  const began = performance.now();
  run();
  return (performance.now() - began) / 1000 / CALLS;
}

function compare(what: string, peer: string, ours: () => void, theirs: () => void): void {
  const turns = Array.from({ length: TURNS }, () => [secondsEach(ours), secondsEach(theirs)]);
  const [first, second] = [0, 1].map((k) => turns.map((pair) => pair[k]));
  reportRatio({ what, peer, atMost: 1.2 }, first, second);
}

const onGrid = (points: number, method: string): object => ({ sample: { points }, interpolate: { method } });
compare(
  "20,000 unknowns",
  "100",
  await evaluations(20_000, onGrid(5, "spline")),
  await evaluations(100, onGrid(5, "spline")),
);
for (const method of ["linear", "spline"])
  compare(
    `${method} with 257 samples`,
    "5",
    await evaluations(100, onGrid(257, method)),
    await evaluations(100, onGrid(5, method)),
  );

const KINDS = {
  lagrange: onGrid(9, "lagrange"),
  rbf: onGrid(9, "rbf"),
  kriging: onGrid(9, "kriging"),
  "sparse, uniform": { sample: { level: 3, nodes: "uniform" } },
  "sparse, chebyshev": { sample: { level: 3 } },
  regions: { sample: { points: 5 }, interpolate: { regions: { load: [0.1] } } },
  ...Object.fromEntries(
    ["nonsingular", "spd", "cholesky"].map((manifold) => [
      manifold,
      { sample: { points: 9 }, interpolate: { manifold } },
    ]),
  ),
  "one global basis": { reduce: { method: "global-krylov", order: 6 } },
};
for (const [name, rest] of Object.entries(KINDS)) {
  const run = await evaluations(100, rest);
  const bytesIn = (work: () => void): number => {
    globalThis.gc?.();
    const before = youngBytes();
    work();
    return youngBytes() - before;
  };
  const bytes = Math.min(...[0, 1, 2].map(() => Math.abs(bytesIn(run) - bytesIn(() => undefined))));
  const seconds = quantile(
    Array.from({ length: TURNS }, () => secondsEach(run)),
    0.5,
  );
  // The smallest object takes 16 bytes.
  target(`${name}, 12 states, ${duration(seconds)}: bytes per evaluation`, bytes / CALLS, 1);
}
