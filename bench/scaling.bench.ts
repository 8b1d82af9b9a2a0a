// How the cycle's cost grows: on a stub rig and clock, with every parameter measured, and changing in every cycle.
import type { Experiment } from "../src/experiment/load.ts";
import { RealClock } from "../src/runtime/clocks.ts";
import { chain, SECONDS } from "./chain-run.ts";
import { duration, quantile } from "./peers/compare.ts";
import { busyCrane, columnOf, loopOn, StubRig } from "./stub-loop.ts";
import { target } from "./target.ts";

/** Gives the figures of the second of two runs, in which the code is warm. */
async function measure(what: string, experiment: Experiment): Promise<number[]> {
  const readings = await StubRig.record(experiment);
  const compute = columnOf(experiment, "loop.compute");
  const times: number[] = [];
  const record = (row: Float64Array): void => void times.push(row[compute]);
  const { loop } = await loopOn(experiment, new StubRig(readings), new RealClock(), { record });
  loop.run();
  if (times.length < SECONDS * experiment.config.rate) throw new Error(`${what}: the run ended early.`);
  const figures = [0.5, 0.99].map((share) => quantile(times, share));
  const [median, p99] = figures.map(duration);
  console.log(`${what}: median ${median}, p99 ${p99}`);
  return figures;
}

const byStates = new Map<number, number[]>();
for (const states of [6, 12, 24, 40, 60, 120])
  byStates.set(states, await measure(`two-dof, ${states} states`, await chain(states, 1)));
for (const [k, what] of ["in the median", "at p99"].entries()) {
  const [small, large] = [12, 120].map((states) => byStates.get(states)?.[k] ?? NaN);
  target(`a cycle with 120 states over one with 12, ${what}`, large / small, 20);
}
if (process.argv.includes("states")) process.exit();
for (const horizon of [10, 20, 40, 100, 200]) {
  const set = Object.entries({ preview: false, horizon }).map(
    ([key, value]) => [`controllers.main.${key}`, value] as const,
  );
  await measure(`MPC on the crane, horizon ${horizon}`, await busyCrane("mpc.yaml", SECONDS, "sim", set));
}
for (const count of [1, 2, 3, 4, 5, 7])
  await measure(`two-dof, 12 states, ${count} parameters`, await chain(12, count));
