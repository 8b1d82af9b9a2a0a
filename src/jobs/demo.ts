import { packagePath } from "../base/installation.ts";
import type { Progress } from "../base/progress.ts";
import { dashboard, type ListenOptions } from "./dashboard.ts";
import { run, type RunResult } from "./run.ts";

export interface DemoOptions extends ListenOptions {
  readonly duration?: number;
  readonly log?: string;
}

/** The crane behind its emulator, with the dashboard. */
export function demo(options: DemoOptions, progress: Progress): Promise<RunResult> {
  const { duration, log } = options;
  const set = duration === undefined ? [] : [["duration", duration] as const];
  const file = packagePath("examples", "crane", "demo.yaml");
  return run(file, { rig: "hil", set, log, ownExample: true, dashboard: dashboard(options, progress) }, progress);
}
