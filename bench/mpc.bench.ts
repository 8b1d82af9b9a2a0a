// The crane's MPC under steps that it cannot see coming, which drive it to its limits, with a parameter that changes in every cycle.
import { RealClock } from "../src/runtime/clocks.ts";
import { Histogram } from "../src/telemetry/histogram.ts";
import { busyCrane, columnOf, loopOn, StubRig } from "./stub-loop.ts";
import { target } from "./target.ts";

const PERIOD_US = 1000;
const PERIODS_PER_STEP = 50;
const FORCE_LIMIT = 6;

const experiment = await busyCrane("mpc.yaml", 60, "sim", [["controllers.main.preview", false]]);
const [compute, force] = ["loop.compute", "force"].map((name) => columnOf(experiment, name));
const [steps, between] = [new Histogram(), new Histogram()];
let cycles = 0;
let limited = 0;
const recorder = {
  record(row: Float64Array): void {
    const solves = cycles++ % PERIODS_PER_STEP === 0;
    (solves ? steps : between).add(row[compute]);
    if (solves && Math.abs(row[force]) > FORCE_LIMIT - 1e-6) limited++;
  },
};
(await loopOn(experiment, new StubRig(await StubRig.record(experiment)), new RealClock(), recorder)).loop.run();

console.log(`${cycles / PERIODS_PER_STEP} steps, ${limited} of them with the force at its limit`);
for (const [what, histogram] of [
  ["cycles that pose and solve the QP", steps],
  ["cycles that update its matrices", between],
] as const) {
  const { p50, p99, max } = histogram.inMicroseconds();
  console.log(`${what}: median ${p50} µs, p99 ${p99} µs, worst ${max} µs`);
  target(`${what}: p99 over the period`, p99 / PERIOD_US, 0.5);
}
