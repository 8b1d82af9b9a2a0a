import path from "node:path";
import { DEFAULT_TOLERANCE, largestOf, summaryOf } from "../../rom-db/assess/error.ts";
import { worstStability } from "../../rom-db/assess/stability.ts";
import { verifyDatabase, type Verification } from "../../rom-db/assess/verify-database.ts";
import { Sampler } from "../../rom-db/build/sampler.ts";
import { decodeDatabase, type Database } from "../../rom-db/database/database.ts";
import { atPoint, namedValues } from "../../rom-db/database/parameters.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { cachedDatabaseOf, findSource } from "../../rom-db/open-model.ts";
import { readIfDatabase } from "../../rom-db/source/database-file.ts";
import type { ModelFile } from "../../rom-db/source/read-model.ts";
import { storeVerdict } from "../../rom-db/source/verdict-file.ts";
import { InputError } from "../core/base/errors.ts";
import { figure } from "../core/base/figure.ts";
import { hashOf } from "../core/base/hash.ts";
import type { Progress } from "../core/base/progress.ts";
import { writeAtomically } from "../core/base/write-file.ts";
import { withTasks, type TaskOptions } from "../core/tasks/tasks.ts";
import { TASK_OPTIONS, threadFor } from "./build.ts";
import { experimentFileOf, modelFileOf, type ExperimentInput, type ModelInput } from "./given.ts";
import { describeErrors, describeStability, table } from "./inspect-model.ts";
import {
  doJob,
  JOB_OPTIONS,
  requireKnown,
  reportOf,
  requireCounts,
  type Findings,
  type JobOptions,
  type Report,
} from "./job.ts";
import { claimOutput } from "./outputs.ts";
import { experimentOn, verifyLoops, type Loops } from "./verify-loops.ts";
import { verificationReport } from "./verify-report.ts";

/** A build draws its own points from low seeds. */
const SEEDS_FROM = 1_000_000;
const AGAINST = {
  "full model": (count: number) => `against the full model, at ${count} fresh point(s)`,
  exports: (count: number) => `by cross-validation among ${count} exports, since the source gives no new points`,
  samples: (count: number) =>
    `by cross-validation among ${count} reduced samples, which shows the error of interpolation only; --model names the full one`,
};

/**
 * The flags of `romloop verify`.
 * @example
 * const options: VerifyOptions = { experiment: "mpc.yaml", points: 200, out: "report.html" };
 */
export interface VerifyOptions extends Omit<TaskOptions, "shard">, JobOptions {
  /** An HTML page to write. */
  readonly out?: string;
  /** The full model. Left out, the one that the database was built from. */
  readonly model?: ModelInput;
  /** Its loops are closed round the full model. */
  readonly experiment?: ExperimentInput;
  readonly tolerance?: number;
  /** How many fresh points are compared: 50 by default. */
  readonly points?: number;
  readonly seed?: number;
}

/**
 * The verdict on a database. It has all the fields that `romloop verify --json` prints.
 * @example
 * const { passed, causes }: Verified = await verify("crane.romdb");
 */
export interface Verified extends Report {
  readonly passed: boolean;
  readonly causes: readonly { readonly kind: string; readonly text: string }[];
  /** The full model was not at hand, so the error is that of interpolation alone. */
  readonly cross_validated: boolean;
  readonly tolerance: number;
  /** The largest, relative to each response's peak. */
  readonly error: number;
  readonly errors: Record<string, number>;
  readonly worst_at: Record<string, number>;
}

/**
 * Tries a database between its samples, and stores the verdict with its hash, where `check` and a run find it.
 * @param database - a `Database`, its file, or the model that it is built from
 * @throws InputError for a bad database, model or experiment
 * @example
 * if (!(await verify(await build("model.yaml"), { experiment: "mpc.yaml" })).passed) process.exit(1);
 */
export async function verify(database: ModelInput, options: VerifyOptions = {}): Promise<Verified> {
  requireKnown(options, ["out", "model", "experiment", "tolerance", "points", "seed", ...TASK_OPTIONS, ...JOB_OPTIONS]);
  const { points, jobs, seed, tolerance, model, experiment } = options;
  requireCounts({ points, jobs });
  requireCounts({ seed }, 0);
  if (tolerance !== undefined && !(tolerance > 0))
    throw new InputError(`tolerance is ${tolerance}. Give a number above 0.`);
  const files = { model: model && modelFileOf(model), experiment: experiment && experimentFileOf(experiment) };
  const module = threadFor(options, "src/jobs/verify.ts");
  return reportOf(await doJob(verifyFile, modelFileOf(database), { ...options, ...files }, module));
}

export function verifyFile(
  file: string,
  options: VerifyOptions & { model?: string; experiment?: string },
  progress: Progress,
): Promise<Findings<Omit<Verified, keyof Report>>> {
  return withTasks(options, progress, async (tasks) => {
    const { out, points = 50, seed = 1 } = options;
    const stored = readIfDatabase(file);
    const bytes = stored ?? (await cachedDatabaseOf(loadModelFile(file), progress, tasks));
    const database = decodeDatabase(bytes, file);
    const { name, parameters, outputs, made } = database.header;
    const named = options.model ?? (stored ? undefined : file);
    const source = named === undefined ? findSource(file, bytes, database) : loadModelFile(named);
    if (source) checkSourceFits(database, source);
    // Not earlier: the search for the full model would pass over one that is refused.
    await claimOutput("--out", out, "html");
    if (options.experiment !== undefined && !source)
      throw new InputError("--experiment needs the full model, and its file was not found. Name it with --model.", {
        file,
      });
    const experiment = options.experiment === undefined ? undefined : await experimentOn(options.experiment, file);

    const tolerance = options.tolerance ?? made.tolerance ?? DEFAULT_TOLERANCE;
    const judge = async (): Promise<[Verification, Loops | undefined]> => {
      const sampler = source && (await Sampler.open(source, tasks, progress, { ...made, tolerance }));
      const plan = { tolerance, points, seed: SEEDS_FROM + 2 * seed };
      const found = await verifyDatabase(database, sampler, plan, progress);
      return [found, experiment && sampler && (await verifyLoops(experiment, database, sampler.tasks))];
    };
    const [verification, loops] = await (source?.yaml.locating(judge) ?? judge());
    const causes = [...verification.causes, ...(loops?.causes ?? [])];
    const texts = (some: typeof causes): string[] => some.map(({ text }) => text);
    const loop = experiment && { text: experiment.source.text, causes: texts(loops?.causes ?? []) };
    const verdictFile = await storeVerdict(file, bytes, texts([...verification.causes]), loop);

    const rows = [...rowsOf(database, verification, tolerance), ...(loops?.rows ?? [])];
    if (database.header.moving && !loops)
      rows.push([
        "Left out",
        "the linear models are for frozen points, and prove nothing about fast changes between them",
      ]);
    const changed = source && source.content !== made.source;
    const remarks = [
      ...(changed ? [`Warning: ${source.yaml.file} is not the model that the database was built from.`] : []),
      ...(causes.length > 0 ? texts(causes).map((text) => `Failed: ${text}`) : ["Passed."]),
    ];
    if (out !== undefined)
      await writeAtomically(
        out,
        verificationReport(path.basename(file), database, verification, tolerance, rows, remarks),
      );
    const { errors, worstAt, points: tried } = summaryOf(verification.found);
    const { stability, unstableAt } = worstStability(verification.growth);
    const data = {
      name,
      database: hashOf(bytes),
      passed: causes.length === 0,
      causes,
      cross_validated: verification.against !== "full model",
      tolerance,
      error: largestOf(errors),
      errors: namedValues(outputs, errors),
      worst_at: namedValues(parameters, worstAt),
      points: tried,
      stability,
      unstable_at: unstableAt && namedValues(parameters, unstableAt),
      largest_angle_degrees: made.largestAngleDegrees,
      losses: verification.losses.map(({ of, point, hertz, measure }) => ({
        of,
        at: namedValues(parameters, point),
        frequency_hz: hertz,
        measure,
      })),
      loops: loops?.data,
      report: out,
    };
    const written = [out, verdictFile].flatMap((one) => (one === undefined ? [] : `Wrote ${one}`));
    return {
      data,
      text: [`Verification of ${name}`, table(rows), ...remarks, ...written].join("\n"),
      failed: causes.length > 0,
    };
  });
}

function rowsOf(
  { header }: Database,
  { against, found, growth, losses, causes }: Verification,
  tolerance: number,
): [string, string][] {
  const { parameters, outputs, made, factors } = header;
  const at = (point?: readonly number[]): string => atPoint(parameters, point);
  const { errors, worstAt, points } = summaryOf(found);
  const { stability, unstableAt } = worstStability(growth);
  const unstable = growth.filter((one) => one.stability === "unstable").length;
  const alike = causes.every(({ kind }) => kind !== "unstable");
  const compared = !factors && made.alignment && made.largestAngleDegrees > 0;
  const lossOf = (of: string): string => {
    const loss = losses.find((one) => one.of === of);
    if (header.complex) return "not judged";
    if (!loss) return "kept, for every mode in the band";
    return `lost, or nearly, for a mode of ${figure(loss.hertz, 3)} Hz${at(loss.point)}`;
  };
  return [
    ["Error", describeErrors(outputs, errors)],
    ["", AGAINST[against](points)],
    ["", `from ${made.band[0]} to ${made.band[1]} Hz; largest${at(worstAt)}; the tolerance is ${tolerance}`],
    [
      "Poles",
      unstable > 0
        ? `unstable at ${unstable} of ${growth.length} points, most${at(unstableAt)}${alike ? "; so is the model itself" : ""}`
        : describeStability(stability) + (stability ? `, at ${growth.length} point(s)` : ""),
    ],
    [
      "Subspaces",
      compared
        ? `at most ${made.largestAngleDegrees.toFixed(1)}° from their reference`
        : factors
          ? "one for all parameters"
          : "not compared: the samples are whole, or on different meshes",
    ],
    ["Controllability", lossOf("controllability")],
    ["Observability", lossOf("observability")],
  ];
}

/** @throws InputError unless the model has the database's parameters and signals */
function checkSourceFits({ header }: Database, source: ModelFile): void {
  for (const key of ["parameters", "inputs", "outputs"] as const) {
    const [own, theirs] = [header, source].map((signals) => signals[key].map(({ name }) => name).join(", ") || "none");
    if (own !== theirs)
      throw source.yaml.error(
        [key],
        `It has ${theirs}, but the database has ${own}. Name the model that it was built from.`,
      );
  }
}
