import type { Command } from "commander";
import type { Progress } from "../base/progress.ts";
import type { RunJobOptions } from "../jobs/run.ts";

export interface DashboardFlags {
  dashboard?: boolean;
}

export function addDashboardOptions(_command: Command): void {}

export async function dashboardFrom(_flags: DashboardFlags, _progress: Progress): Promise<RunJobOptions["dashboard"]> {
  return undefined;
}
