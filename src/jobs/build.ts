import { basisFileOf, writeBasisFile } from "../../rom-db/basis-file.ts";
import { buildDatabase } from "../../rom-db/build/build.ts";
import { encodeDatabase } from "../../rom-db/database/database.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { rememberSource } from "../../rom-db/open-model.ts";
import { requireBasis } from "../../rom-db/reduce/bases.ts";
import type { ModelFile } from "../../rom-db/source/read-model.ts";
import { InputError } from "../core/base/errors.ts";
import type { Progress } from "../core/base/progress.ts";
import { isStream, writeAtomically } from "../core/base/write-file.ts";
import { ShareDone, withTasks, type TaskOptions } from "../core/tasks/tasks.ts";
import { databaseOf, type Database } from "./database.ts";
import { modelFileOf, type ModelInput } from "./given.ts";
import { describeDatabase, type Description } from "./inspect-model.ts";
import { doJob, JOB_OPTIONS, requireKnown, requireCounts, type Findings, type JobOptions } from "./job.ts";
import { claimOutput, failedName } from "./outputs.ts";

/**
 * The flags of `romloop build`.
 * @example
 * const options: BuildOptions = { out: "crane.romdb", on: "slurm", jobs: 20 };
 */
export interface BuildOptions extends Omit<TaskOptions, "shard">, JobOptions {
  /** A `.romdb` file to write. Left out, none is. */
  readonly out?: string;
  /** Also writes the bases beside `out`, as `NAME.basis.mat`. */
  readonly basis?: boolean;
}

export type Built = Findings<{ file?: string }> & { bytes: Uint8Array };

/**
 * Builds a database of reduced models, and measures it against the full model. One that misses its tolerance has a
 * `failure`, and is written under another name, so that it replaces no good one.
 * @throws InputError for a bad model
 * @example
 * const database = await build({
 *   parameters: { load: { min: 0, max: 1 } },
 *   matrices: { M: [[[2]], { values: [[1]], times: "load" }], D: [[0.5]], K: [[40]], B: [[1]], C: [[1]] },
 *   band: [0.1, 10],
 * });
 */
export async function build(model: ModelInput, options: BuildOptions = {}): Promise<Database> {
  requireKnown(options, ["out", "basis", ...TASK_OPTIONS, ...JOB_OPTIONS]);
  requireCounts({ jobs: options.jobs });
  const built = await doJob(buildFile, modelFileOf(model), options, threadFor(options, "src/jobs/build.ts"));
  return databaseOf(built.bytes, built, built.data.file);
}

export const TASK_OPTIONS = ["on", "jobs", "retries", "partition", "account", "time", "memory"] as const;

/** Work on a cluster stays on this thread, which has to cancel its jobs. */
export function threadFor({ on }: TaskOptions, module: string): string | undefined {
  return on === "slurm" ? undefined : module;
}

export function buildFile(file: string, options: BuildOptions, progress: Progress): Promise<Built> {
  return buildFrom(loadModelFile(file), options.out, progress, options);
}

export async function buildFrom(
  source: ModelFile,
  asked: string | undefined,
  progress: Progress,
  options: TaskOptions & Pick<BuildOptions, "basis"> = {},
): Promise<Built> {
  await claimOutput("--out", asked, "romdb");
  if (options.basis) {
    if (asked === undefined || isStream(asked))
      throw new InputError("The bases are written beside the database. Give --out NAME.romdb.");
    await claimOutput("--basis", basisFileOf(asked), "mat");
    requireBasis(source.spec.reduce?.method);
  }
  return withTasks(options, progress, async (tasks) => {
    const { database, choices, warnings, failure, bases } = await source.yaml.locating(() =>
      buildDatabase(source, progress, tasks),
    );
    const written = failure && asked !== undefined ? failedName(asked, "romdb") : asked;
    const bytes = encodeDatabase(database);
    const basisFile = options.basis && written !== undefined ? basisFileOf(written) : undefined;
    if (basisFile) await writeBasisFile(basisFile, bytes, await bases());
    if (written !== undefined) await writeAtomically(written, bytes);
    rememberSource(bytes, source);
    const { data, text } = describeDatabase(database);
    const { run, cached } = tasks.counts;
    const lines = [
      text,
      ...choices.map((choice) => `Chose ${choice}.`),
      ...warnings.map((warning) => `Warning: ${warning}`),
      ...(failure ? [`Failed: ${failure}`] : []),
      ...(cached > 0 ? [`Found ${cached} of ${run + cached} results in the cache.`] : []),
      ...(written === undefined ? [] : [`Wrote ${written}${basisFile ? ` and ${basisFile}` : ""}`]),
    ];
    return {
      data: { ...data, file: written, basis_file: basisFile, choices, warnings, failure, tasks: tasks.counts },
      text: lines.join("\n"),
      failed: failure !== undefined,
      bytes,
    };
  });
}

/** Fills the cache with one share of the results, as far as the other shares' results allow, and writes nothing. */
export function buildShare(
  file: string,
  options: TaskOptions & Required<Pick<TaskOptions, "shard">>,
  progress: Progress,
): Promise<Description> {
  const source = loadModelFile(file);
  const { index, count } = options.shard;
  return withTasks(options, progress, async (tasks) => {
    const complete = await source.yaml
      .locating(() => buildDatabase(source, progress, tasks))
      .then(
        () => true,
        (error: unknown) => (error instanceof ShareDone ? false : Promise.reject(error)),
      );
    const next = complete ? "All shares are done: run" : "When all shares are done, run";
    return {
      data: { shard: index, shards: count, complete, tasks: tasks.counts },
      text: `Share ${index} of ${count} is done, with ${tasks.counts.run} task(s). ${next} build without --shard.`,
    };
  });
}
