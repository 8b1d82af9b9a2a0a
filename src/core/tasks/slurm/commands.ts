// All that we ask of Slurm. None of it needs the accounting database.
import { execFile } from "node:child_process";
import { codeOf, InputError, JobError } from "../../base/errors.ts";

/** What each job asks for, in Slurm's own notation. */
export interface Resources {
  readonly partition?: string;
  readonly account?: string;
  readonly time?: string;
  readonly memory?: string;
}

/** An array. It has a cluster if sbatch has sent it to one other than ours. */
export interface JobId {
  readonly id: string;
  readonly cluster?: string;
}

/** One element of an array. A job that is no array has NaN for its index. */
export interface QueuedJob extends JobId {
  readonly name: string;
  readonly index: number;
  readonly state: string;
  /** Why it waits. */
  readonly reason: string;
}

/** Slurm's default, for a cluster that does not say. */
const DEFAULT_ARRAY_SIZE = 1001;
const ANSWER_MS = 120_000;
/** In any other state a job may still run. */
const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|REVOKED|TIMEOUT)\b/;
/** What sbatch says of a limit on the jobs in the queue, for a user, an account or a QOS. */
const SUBMIT_LIMIT = /(Max|Grp)Submit|job submit limit/;
/** A job that waits for one of these asks for more than it can ever get. See the reason codes of squeue. */
const HOPELESS: readonly [RegExp, string][] = [
  [/^(PartitionTimeLimit|(QOS|Assoc)MaxWallDurationPerJob)/, "Lower --time, or choose another --partition."],
  [/^((QOS|Assoc)MaxMem(ory)?Per(Job|Node)|MaxMemPerLimit)/, "Lower --memory, or choose another --partition."],
  [/^(InvalidAccount|AccountNotAllowed|InvalidQOS|QOSNotAllowed)/, "Check --account, and SBATCH_QOS."],
  [
    /^(PartitionConfig|BadConstraints|DependencyNeverSatisfied|(QOS|Assoc)Max\w+PerJob)/,
    "Check what the job asks for.",
  ],
];
/** These stand for options: they would hide jobs from us, spare them when we cancel, or make sbatch wait. */
const INTERFERING = /^(SQUEUE_|SCANCEL_|SBATCH_WAIT$)/;

function ask(program: string, args: readonly string[]): Promise<string> {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !INTERFERING.test(name)));
  return new Promise((resolve, reject) =>
    execFile(program, args, { env, timeout: ANSWER_MS, maxBuffer: 1 << 28 }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      reject(
        codeOf(error) === "ENOENT"
          ? new InputError(
              `There is no ${program} on the PATH. Run this on the cluster's login node, or leave out --on.`,
            )
          : new JobError(`${program} failed: ${stderr.trim() || error.message}`),
      );
    }),
  );
}

export function hasEnded({ state }: QueuedJob): boolean {
  return ENDED.test(state);
}

/** What to do about a job that can never start; undefined for any other. */
export function cureFor({ state, reason }: QueuedJob): string | undefined {
  return state === "PENDING" ? HOPELESS.find(([pattern]) => pattern.test(reason))?.[1] : undefined;
}

export function isSubmitLimit(error: unknown): error is JobError {
  return error instanceof JobError && SUBMIT_LIMIT.test(error.message);
}

/** The most elements that an array may have. */
export async function largestArray(): Promise<number> {
  const config = await ask("scontrol", ["show", "config"]).catch(() => "");
  const limits = [/^MaxArraySize\s*=\s*(\d+)/m, /\bmax_array_tasks=(\d+)/].flatMap((pattern) =>
    (pattern.exec(config)?.slice(1) ?? []).map(Number),
  );
  if (limits.includes(0)) throw new JobError("This cluster allows no job arrays (MaxArraySize is 0). Use --shard.");
  return limits.length > 0 ? Math.min(...limits) : DEFAULT_ARRAY_SIZE;
}

/**
 * Submits `script` as an array of `count`, and returns its id. Every value is an argument of its own, and the script
 * opens its own output, because Slurm would read % and \ in that file's name as a pattern.
 */
export async function submit(
  name: string,
  count: number,
  atOnce: number,
  { partition, account, time, memory }: Resources,
  script: readonly string[],
): Promise<JobId> {
  const chosen = Object.entries({ partition, account, time, mem: memory }).filter(([, value]) => value !== undefined);
  const answer = await ask("sbatch", [
    "--parsable",
    `--job-name=${name}`,
    `--array=0-${count - 1}%${atOnce}`,
    ...["--ntasks=1", "--export=ALL", "--output=/dev/null", "--error=/dev/null"],
    ...chosen.map(([option, value]) => `--${option}=${value}`),
    ...script,
  ]);
  const [, id, cluster] = /^(\d+)(?:;(.+))?$/m.exec(answer) ?? [];
  if (id) return { id, cluster };
  throw new JobError(`sbatch answered "${answer.trim()}", and not with a job's id.`);
}

function on(cluster: string | undefined): string[] {
  return cluster ? [`--clusters=${cluster}`] : [];
}

/** This user's jobs, in hidden partitions too. Slurm lists one for a few minutes after its end (MinJobAge). */
export async function queue(clusters: readonly (string | undefined)[]): Promise<QueuedJob[]> {
  const flags = ["--me", "--all", "--states=all", "--array", "--noheader", "--format=%F|%K|%T|%j|%r"];
  const jobs: QueuedJob[] = [];
  for (const cluster of new Set(clusters)) {
    for (const line of (await ask("squeue", [...on(cluster), ...flags])).split("\n")) {
      const [id, index, state, name, reason = ""] = line.split("|");
      if (/^\d+$/.test(id) && name !== undefined) jobs.push({ id, cluster, index: Number(index), state, name, reason });
    }
  }
  return jobs;
}

export function isOf(array: JobId, { id, cluster }: JobId): boolean {
  return array.id === id && array.cluster === cluster;
}

export async function cancel(arrays: readonly JobId[]): Promise<void> {
  for (const { id, cluster } of arrays) await ask("scancel", [...on(cluster), id]);
}

/** Slurm's minutes, minutes:seconds, hours:minutes:seconds, or days-hours[:minutes[:seconds]]. 0 is no limit. */
export function secondsOf(time: string): number {
  const [, days, rest] = /^(?:(\d+)-)?(\d+(?::\d+){0,2})$/.exec(time) ?? [];
  if (!rest) throw new InputError(`--time is "${time}". Give minutes, hours:minutes:seconds or days-hours.`);
  const parts = rest.split(":").map(Number);
  const units = days !== undefined || parts.length === 3 ? [3600, 60, 1] : [60, 1];
  return parts.reduce((sum, part, k) => sum + part * units[k], 86_400 * Number(days ?? 0)) || Infinity;
}
