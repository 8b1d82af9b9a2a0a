import fs from "node:fs";
import path from "node:path";
import type { SentError } from "../../base/errors.ts";
import { entryPoint } from "../../base/installation.ts";
import { uniqueName, type Cache } from "../cache.ts";
import type { Task } from "../task.ts";

/** It is the same for every job: paths reach it as arguments, so none is ever read as shell code. */
const SCRIPT = `#!/bin/sh
exec >"$1/$SLURM_ARRAY_TASK_ID.out" 2>&1
exec "$2" "$3" "$1" "$SLURM_ARRAY_TASK_ID"
`;
const SHOWN_CHARACTERS = 2000;

/** What a job notes of each task that it has brought to an end. */
export interface Outcome {
  readonly key: string;
  readonly seconds?: number;
  readonly error?: SentError;
}

/**
 * The folder in the cache through which a job array gets its tasks. It is written before the array is submitted, and
 * the array is named after it, so that the queue alone tells a later process what is under way.
 */
export class ArrayFolder {
  readonly path: string;

  constructor(place: string) {
    this.path = place;
  }

  static create(cache: Cache, groups: readonly (readonly Task[])[]): ArrayFolder {
    const made = new ArrayFolder(path.join(cache.folder, "jobs", `romloop-${uniqueName()}`));
    fs.mkdirSync(made.path, { recursive: true });
    fs.writeFileSync(path.join(made.path, "job.sh"), SCRIPT);
    groups.forEach((tasks, index) => fs.writeFileSync(made.#file(index, "json"), JSON.stringify(tasks)));
    return made;
  }

  /** Undefined for a job that is not of this cache. */
  static named(cache: Cache, name: string): ArrayFolder | undefined {
    const place = path.join(cache.folder, "jobs", name);
    return /^romloop-[\da-f]+$/.test(name) && fs.existsSync(place) ? new ArrayFolder(place) : undefined;
  }

  /** The other clusters that this cache's arrays have gone to. */
  static clustersIn(cache: Cache): string[] {
    const jobs = path.join(cache.folder, "jobs");
    const names = fs.existsSync(jobs) ? fs.readdirSync(jobs) : [];
    return names.map((name) => new ArrayFolder(path.join(jobs, name)).#text(0, "cluster")).filter(Boolean);
  }

  noteCluster(cluster: string): void {
    fs.writeFileSync(this.#file(0, "cluster"), cluster);
  }

  get name(): string {
    return path.basename(this.path);
  }

  get cacheFolder(): string {
    return path.dirname(path.dirname(this.path));
  }

  /** The batch script and its arguments. */
  get command(): string[] {
    return [
      path.join(this.path, "job.sh"),
      this.path,
      process.execPath,
      entryPoint("src/core/tasks/slurm/job-process.ts"),
    ];
  }

  tasks(index: number): Task[] {
    return JSON.parse(this.#text(index, "json") || "[]");
  }

  note(index: number, outcome: Outcome): void {
    fs.appendFileSync(this.#file(index, "ended"), `${JSON.stringify(outcome)}\n`);
  }

  /** Without a last line that was cut short. */
  outcomes(index: number): Outcome[] {
    const lines = this.#text(index, "ended").split("\n").slice(0, -1);
    return lines.map((line) => JSON.parse(line));
  }

  endOfOutput(index: number): string {
    return this.#text(index, "out").slice(-SHOWN_CHARACTERS).trim();
  }

  remove(): void {
    try {
      fs.rmSync(this.path, { recursive: true, force: true });
    } catch {
      // NFS keeps a file that a job on its way out still has open. The folder is small.
    }
  }

  #file(index: number, ending: string): string {
    return path.join(this.path, `${index}.${ending}`);
  }

  #text(index: number, ending: string): string {
    return fs.existsSync(this.#file(index, ending)) ? fs.readFileSync(this.#file(index, ending), "utf8") : "";
  }
}
