import { SILENT } from "../base/progress.ts";
import type { RunFigures } from "../telemetry/run-statistics.ts";
import { forIdleRig } from "./cycle/idle.ts";
import type { Experiment } from "./load.ts";
import { runExperiment } from "./run/run.ts";

const SECONDS = 2;
const LEAST_CYCLES = 3;

/** Runs the real cycle in real time, against a rig that is wired to nothing, for its lateness and compute time on this host. */
export async function measureCycle(experiment: Experiment): Promise<RunFigures & { faults: string[] }> {
  const { recipe, config } = experiment;
  const duration = Math.max(SECONDS, LEAST_CYCLES / config.rate);
  // Every controller gets its turn at driving.
  const schedule = recipe.controllers.map((_, index, all) => ({
    at: (index * duration) / all.length,
    kind: "swap" as const,
    index,
    value: 0,
  }));
  const timeout = Math.max(recipe.plan.timeout, SECONDS);
  const idle = {
    ...experiment,
    config: { ...config, expect: [] },
    recipe: forIdleRig(recipe, { duration, schedule, timeout }),
  };
  const result = await runExperiment(idle, { idle: true }, SILENT);
  return { ...result, faults: result.faults.map((fault) => fault.message) };
}
