import path from "node:path";
import { InputError } from "../base/errors.ts";
import { writeAtomically } from "../base/files.ts";
import { SILENT, type Progress } from "../base/progress.ts";
import { loadExperiment, type Experiment, type Override } from "../experiment/load.ts";
import { describeRig } from "../experiment/rigs/open.ts";
import { runExperiment, type RunResult } from "../experiment/run/run.ts";
import { sweepCases, type SweepOptions } from "../experiment/sweep-cases.ts";
import { writeCsv } from "../formats/csv-writer.ts";
import { describeExpectation } from "../report/expectation-text.ts";
import { junitXml } from "../report/junit.ts";
import { mapOnAllCores } from "../tasks/pool.ts";
import { requireDuration, timingOf, type RunJobOptions } from "./run.ts";

export interface ReportFiles {
  /** A CSV file with a row for each run. */
  readonly table?: string;
  readonly junit?: string;
}

export type RunManyOptions = SweepOptions & ReportFiles & Pick<RunJobOptions, "rig" | "set" | "timing">;
export type Case = RunResult & { values: Record<string, unknown> };

/** Simulates an experiment once for each case of a sweep. */
export async function runMany(file: string, options: RunManyOptions, progress: Progress): Promise<Case[]> {
  const cases = sweepCases(options);
  const load = (overrides: Override[], told: Progress): Promise<Experiment> =>
    loadExperiment(file, { rig: options.rig, set: [...(options.set ?? []), ...overrides] }, told);
  // The first builds the database for all. The last shows a range that goes too far before the work is done.
  const first = await load(cases[0], progress);
  await load(cases[cases.length - 1], SILENT);
  if (!describeRig(first.rig).virtualTime) throw new InputError("A sweep runs on sim only. Leave out --rig.");
  requireDuration(first);
  const timing = options.timing === undefined ? undefined : await timingOf(options.timing, first);
  let done = 0;
  const results = await mapOnAllCores(cases, async (overrides) => {
    const result = await runExperiment(await load(overrides, SILENT), { timing }, SILENT);
    progress.advance("Running the sweep", ++done, cases.length);
    return { values: Object.fromEntries(overrides), ...result };
  });
  await writeReports(file, results, options);
  return results;
}

export function nameOf({ values }: Case): string {
  return (
    Object.entries(values)
      .map(([key, value]) => `${key}=${value}`)
      .join(" ") || "run"
  );
}

export function failuresOf({ faults, expectations }: Case): string[] {
  return [
    ...faults.map((fault) => fault.message),
    ...expectations.filter(({ passed }) => passed === false).map(describeExpectation),
  ];
}

export async function writeReports(file: string, cases: readonly Case[], { table, junit }: ReportFiles): Promise<void> {
  if (junit !== undefined)
    await writeAtomically(
      junit,
      junitXml(
        path.basename(file),
        cases.map((one) => ({ name: nameOf(one), failures: failuresOf(one) })),
      ),
    );
  if (table === undefined) return;
  const [{ values, expectations }] = cases;
  const names = [
    ...Object.keys(values),
    "passed",
    ...expectations.flatMap(({ signal }, e) => [`expect.${e}.${signal}.worst`, `expect.${e}.${signal}.rms`]),
    "fault",
  ];
  const rows = cases.map((one) => [
    ...(Object.values(one.values) as (number | string)[]),
    Number(one.passed),
    ...one.expectations.flatMap(({ worst, rms }) => [worst ?? NaN, rms ?? NaN]),
    one.faults[0]?.message ?? "",
  ]);
  await writeCsv(table, names, rows);
}
