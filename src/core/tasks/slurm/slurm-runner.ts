import { setTimeout as sleep } from "node:timers/promises";
import { InputError, JobError, messageOf, receiveError } from "../../base/errors.ts";
import { onCancel, type Progress } from "../../base/progress.ts";
import type { Cache } from "../cache.ts";
import type { Batch, Runner, Task } from "../task.ts";
import { ArrayFolder } from "./array-folder.ts";
import {
  cancel,
  cureFor,
  hasEnded,
  isOf,
  isSubmitLimit,
  largestArray,
  queue,
  secondsOf,
  submit,
  type JobId,
  type QueuedJob,
  type Resources,
} from "./commands.ts";

export interface SlurmOptions extends Resources {
  /** How many tasks run at once. */
  readonly jobs?: number;
  /** How often a task is tried again. */
  readonly retries?: number;
}

const DEFAULT_JOBS = 50;
const DEFAULT_RETRIES = 2;
/** Short tasks are grouped into jobs of about this length, or a quarter of the time limit if that is less. */
const JOB_SECONDS = 300;
/** The queue is asked after a pause that doubles from the first to the last. */
const QUEUE_PAUSE_MS = { first: 2000, last: 60_000 };
/** The results themselves are looked for at a tenth of that pause. */
const LOOKS_PER_PAUSE = 10;
const MOST_SILENT_ANSWERS = 10;
/** A shared file system gets this long to show a result of a job that has ended well. NFS's own default is a minute. */
const MOST_LAG_MS = 90_000;
/** These say nothing: the scheduler has not looked yet, or the array's own elements have the turn. */
const NO_REASON = /^(None|JobArrayTaskLimit|BeginTime|)$/;
const CURES: Record<string, string> = {
  TIMEOUT: "ran out of time. Raise --time",
  OUT_OF_MEMORY: "ran out of memory. Raise --memory",
  CANCELLED: "was cancelled",
};

/** An array that is in the queue, with the tasks that we need of each element. */
interface Submitted extends JobId {
  readonly folder: ArrayFolder;
  readonly groups: ReadonlyMap<number, readonly Task[]>;
}

function keysOf({ groups }: Submitted): string[] {
  return [...groups.values()].flat().map(({ key }) => key);
}

/** Whether a job has ended well, and its results are still not to be seen here. */
function lags(array: Submitted, states: readonly QueuedJob[], missing: ReadonlyMap<string, Task>): boolean {
  return states.some(
    (job) =>
      isOf(array, job) && job.state === "COMPLETED" && array.groups.get(job.index)?.some(({ key }) => missing.has(key)),
  );
}

/** Runs tasks as job arrays, one array at a time, since Slurm limits the jobs that run at once by array. */
export class SlurmRunner implements Runner {
  readonly #cache: Cache;
  readonly #options: SlurmOptions;
  readonly #progress: Progress;
  readonly #jobSeconds: number;
  /** By kind: the longest that one has taken. */
  readonly #seconds = new Map<string, number>();
  readonly #failures = new Map<string, number>();
  #largestArray?: number;
  /** The size of the last array that a limit on submitted jobs let through, after it had refused a larger one. */
  #allowed = Infinity;
  #lookedForJobs = false;

  constructor(cache: Cache, options: SlurmOptions, progress: Progress) {
    if (options.memory !== undefined && !/^\d+[KMGT]?$/i.test(options.memory))
      throw new InputError(`--memory is "${options.memory}". Give a whole number with K, M, G or T, such as 8G.`);
    this.#cache = cache;
    this.#options = options;
    this.#progress = progress;
    this.#jobSeconds = Math.min(JOB_SECONDS, secondsOf(options.time ?? "0") / 4);
  }

  async complete({ tasks, advance }: Batch): Promise<void> {
    const interrupt = new AbortController();
    const onInterrupt = (): void => interrupt.abort();
    const missing = new Map(tasks.map((task) => [task.key, task]));
    const look = (keys: Iterable<string>): void => {
      const before = missing.size;
      for (const key of this.#cache.among([...keys].filter((one) => missing.has(one)))) missing.delete(key);
      if (missing.size < before) advance(tasks.length - missing.size);
    };
    if (this.#progress.ownsProcess) process.on("SIGINT", onInterrupt);
    const release = onCancel(this.#progress, onInterrupt);
    try {
      const arrays = await this.#underWay(missing);
      look(missing.keys());
      while (missing.size > 0 || arrays.length > 0) {
        if (arrays.length === 0) arrays.push(...(await this.#submit([...missing.values()], interrupt.signal)));
        const states = await this.#await(arrays, missing, look, interrupt.signal);
        if (!states) {
          await cancel(arrays);
          throw new JobError("Interrupted, and our jobs are cancelled. The same command goes on from here.");
        }
        // An array that the queue does not list might still run beside its successor.
        const unseen = arrays.filter(
          (array) => keysOf(array).some((key) => missing.has(key)) && !states.some((job) => isOf(array, job)),
        );
        await cancel(unseen).catch(() => undefined);
        const failures = arrays.splice(0).flatMap((array) => this.#settle(array, states, missing));
        if (failures.length > 0) throw failures[0];
      }
    } finally {
      process.off("SIGINT", onInterrupt);
      release();
    }
  }

  close(): void {}

  /** The arrays that an earlier process left running, and that hold tasks which we need. */
  async #underWay(missing: ReadonlyMap<string, Task>): Promise<Submitted[]> {
    // An earlier process had one round under way: the first that we find unfinished.
    if (this.#lookedForJobs) return [];
    this.#lookedForJobs = true;
    const arrays = new Map<string, Submitted & { groups: Map<number, Task[]> }>();
    for (const job of (await queue([undefined, ...ArrayFolder.clustersIn(this.#cache)])).filter(
      (one) => !hasEnded(one),
    )) {
      const folder = ArrayFolder.named(this.#cache, job.name);
      const needed = folder?.tasks(job.index).filter(({ key }) => missing.has(key)) ?? [];
      if (!folder || needed.length === 0) continue;
      const array = arrays.get(job.name) ?? { id: job.id, cluster: job.cluster, folder, groups: new Map() };
      arrays.set(job.name, array);
      array.groups.set(job.index, needed);
    }
    for (const { id } of arrays.values()) this.#progress.note(`Picking up Slurm job ${id}, which is still running.`);
    return [...arrays.values()];
  }

  /** As large an array as the site's limits let through. None if interrupted. */
  async #submit(tasks: readonly Task[], signal: AbortSignal): Promise<Submitted[]> {
    const { jobs = DEFAULT_JOBS } = this.#options;
    // The user's other jobs may have ended meanwhile.
    let most = Math.min(2 * this.#allowed, (this.#largestArray ??= await largestArray()));
    for (let pause = QUEUE_PAUSE_MS.first; !signal.aborted;) {
      const groups = this.#grouped(tasks, Math.min(jobs, most)).slice(0, most);
      const folder = ArrayFolder.create(this.#cache, groups);
      try {
        const { id, cluster } = await submit(folder.name, groups.length, jobs, this.#options, folder.command);
        if (cluster) folder.noteCluster(cluster);
        if (groups.length === most) this.#allowed = most;
        this.#progress.note(
          `Submitted Slurm job ${id}${cluster ? ` to ${cluster}` : ""}: ${groups.flat().length} task(s) in an array of ${groups.length}.`,
        );
        return [{ id, cluster, folder, groups: new Map(groups.entries()) }];
      } catch (error) {
        if (!isSubmitLimit(error)) throw error;
        folder.remove();
        most = Math.max(1, groups.length >> 1);
        if (groups.length > 1) continue;
        if ((await queue([undefined])).every(hasEnded))
          throw new JobError(
            `${error.message}\nNot even one job is let through, and you have none in the queue. Check --account, --time and --memory against your limits.`,
          );
        if (pause === QUEUE_PAUSE_MS.first)
          this.#progress.note("Your other jobs fill your limit on submitted jobs. Waiting for room.");
        await sleep(pause, undefined, { signal }).catch(() => undefined);
        pause = Math.min(2 * pause, QUEUE_PAUSE_MS.last);
      }
    }
    return [];
  }

  /** A task that has failed goes alone. So do the first few of a kind, which show how long the others will take. */
  #grouped(tasks: readonly Task[], jobs: number): Task[][] {
    const unknown = [...new Set(tasks.map(({ name }) => name))].filter((name) => !this.#seconds.has(name));
    if (unknown.length > 0 && tasks.length > 2 * jobs) {
      const few = Math.ceil(jobs / unknown.length);
      return unknown.flatMap((kind) => tasks.filter(({ name }) => name === kind).slice(0, few)).map((task) => [task]);
    }
    const secondsOfTask = ({ key, name }: Task): number =>
      this.#failures.has(key) ? Infinity : (this.#seconds.get(name) ?? Infinity);
    const total = tasks.map(secondsOfTask).reduce((sum, seconds) => sum + (seconds < Infinity ? seconds : 0), 0);
    const length = Math.min(this.#jobSeconds, total / jobs);
    const groups: Task[][] = [];
    let filled = Infinity;
    for (const task of tasks) {
      if (filled >= length || secondsOfTask(task) > length) {
        groups.push([]);
        filled = 0;
      }
      groups[groups.length - 1].push(task);
      filled += secondsOfTask(task);
    }
    return groups;
  }

  /** Waits until these arrays have done all that they will. Returns the queue as last seen; undefined if interrupted. */
  async #await(
    arrays: readonly Submitted[],
    missing: ReadonlyMap<string, Task>,
    look: (keys: Iterable<string>) => void,
    signal: AbortSignal,
  ): Promise<QueuedJob[] | undefined> {
    const keys = arrays.flatMap(keysOf);
    const told = new Set<string>();
    let [silent, lag, states]: [number, number, QueuedJob[] | undefined] = [0, 0, undefined];
    for (let pause = QUEUE_PAUSE_MS.first; ; pause = Math.min(2 * pause, QUEUE_PAUSE_MS.last)) {
      for (let k = 0; k < LOOKS_PER_PAUSE; k++) {
        await sleep(pause / LOOKS_PER_PAUSE, undefined, { signal }).catch(() => undefined);
        if (signal.aborted) return undefined;
        look(keys);
        if (!keys.some((key) => missing.has(key))) return [];
      }
      // The pause that has just passed gave a shared file system time to show the last results.
      if (states && ((lag += pause) > MOST_LAG_MS || !arrays.some((array) => lags(array, states ?? [], missing))))
        return states;
      if (states) continue;
      let listed: QueuedJob[];
      try {
        listed = (await queue(arrays.map(({ cluster }) => cluster))).filter((job) =>
          arrays.some((array) => isOf(array, job)),
        );
      } catch (error) {
        if (++silent < MOST_SILENT_ANSWERS) continue;
        throw new JobError(`${messageOf(error)}\nThe jobs may still be running: the same command picks them up.`);
      }
      silent = 0;
      if (listed.every(hasEnded)) [states, pause] = [listed, pause / 4];
      else
        await this.#explain(
          arrays,
          listed.filter((job) => !hasEnded(job)),
          told,
        );
    }
  }

  /** Says why jobs wait, while none runs. @throws JobError, having cancelled them, if they can never start */
  async #explain(arrays: readonly Submitted[], jobs: readonly QueuedJob[], told: Set<string>): Promise<void> {
    if (jobs.some(({ state }) => state !== "PENDING")) return;
    const hopeless = jobs.find(cureFor);
    if (hopeless) {
      await cancel(arrays);
      for (const { folder } of arrays) folder.remove();
      throw new JobError(
        `Slurm job ${hopeless.id} can never start, and is cancelled. The queue's reason is ${hopeless.reason}. ${cureFor(hopeless)}`,
      );
    }
    const { id, reason } = jobs.find((job) => !NO_REASON.test(job.reason)) ?? { ...jobs[0], reason: "" };
    if (told.has(reason)) return;
    told.add(reason);
    this.#progress.note(
      `Slurm job ${id} is pending. ${reason ? `The queue's reason is ${reason}.` : "The queue gives no reason yet."}`,
    );
  }

  /** Learns from an array that has ended, and returns the failures that are not to be tried again. */
  #settle(
    { id, cluster, folder, groups }: Submitted,
    states: readonly QueuedJob[],
    missing: ReadonlyMap<string, Task>,
  ): Error[] {
    const { retries = DEFAULT_RETRIES } = this.#options;
    const failures: Error[] = [];
    for (const [index, tasks] of groups) {
      const outcomes = new Map(folder.outcomes(index).map((outcome) => [outcome.key, outcome]));
      // A job that was cut off is blamed on the task that it was doing, and not on those after it.
      const cutOff = tasks.find(({ key }) => missing.has(key) && !outcomes.get(key)?.error);
      for (const task of tasks) {
        const { seconds, error } = outcomes.get(task.key) ?? {};
        if (seconds && !error) this.#seconds.set(task.name, Math.max(seconds, this.#seconds.get(task.name) ?? 0));
        if (!missing.has(task.key) || !(error || task === cutOff)) continue;
        const tries = (this.#failures.get(task.key) ?? 0) + 1;
        this.#failures.set(task.key, tries);
        const state =
          states.find((job) => isOf({ id, cluster }, job) && job.index === index)?.state.split(" ")[0] ?? "unknown";
        const ending = error ? "failed" : (CURES[state] ?? `ended with no result, in the state ${state}`);
        const what = `Slurm job ${id}_${index}, for ${task.label}, ${ending}`;
        if (error?.name === "InputError") failures.push(receiveError(error));
        else if (tries <= retries) this.#progress.note(`${what}. Trying again.`);
        else {
          const detail = error?.message ?? `Its output ended with:\n${folder.endOfOutput(index) || "nothing"}`;
          failures.push(new JobError(`${what}. That was try ${tries} of ${retries + 1}.\n${detail}`));
        }
      }
    }
    if (failures.length === 0) folder.remove();
    return failures;
  }
}
