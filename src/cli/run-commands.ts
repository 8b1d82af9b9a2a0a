import type { Command } from "commander";
import type { RunJobOptions } from "../jobs/run.ts";
import { perform, repeated } from "./command.ts";
import { addDashboardOptions, dashboardFrom, type DashboardFlags } from "./dashboard-options.ts";
import { reportRun } from "./run-report.ts";

export function addRunCommands(program: Command): void {
  const run = program
    .command("run")
    .description("run an experiment")
    .argument("<experiment.yaml>")
    .option("--rig <name>", "sim, hil, or a rig of the experiment", "sim")
    .option("--set <key.path=value>", "change one value of the experiment; may be repeated", repeated)
    .option("--log <run.mcap>", "write a log; a real rig always does, by default in logs/")
    .option("--arm", "arm a real rig at the start, without waiting for Enter")
    .option("--timing <log>", "on sim, play back the lateness and the link's delays of a logged run");
  addDashboardOptions(run);
  perform<Omit<RunJobOptions, "dashboard"> & DashboardFlags>(run, async ([file], options, progress) => {
    const dashboard = await dashboardFrom(options, progress);
    return reportRun(await (await import("../jobs/run.ts")).run(file, { ...options, dashboard }, progress));
  });
}
