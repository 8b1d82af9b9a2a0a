// Keeps a job from writing over what it reads. Readers and writers report here, in either order, so no job lists its inputs.
import { AsyncLocalStorage } from "node:async_hooks";
import fs from "node:fs";
import { InputError, type Place } from "./errors.ts";

interface JobFiles {
  readonly inputs: Map<string, Place | undefined>;
  /** The outputs that would replace a file, by that file's identity. */
  readonly replacing: Map<string, string>;
  /** Every output that was named, by the option that named it. */
  readonly outputs: Map<string, string>;
}

const current = new AsyncLocalStorage<JobFiles | undefined>();

/** Gives each call of `job` a record of its files. A job that another one calls shares that one's record. */
export function withOwnFiles<Args extends unknown[], Result>(
  job: (...args: Args) => Result,
): (...args: Args) => Result {
  return (...args) =>
    current.run(current.getStore() ?? { inputs: new Map(), replacing: new Map(), outputs: new Map() }, job, ...args);
}

/** For a look at a file that the job may then replace. */
export function apartFromJob<Result>(look: () => Result): Result {
  return current.run(undefined, look);
}

/** What is at the end of a path's links, if anything that we may look at. */
export function statsOf(file: string): fs.BigIntStats | undefined {
  try {
    return fs.statSync(file, { bigint: true, throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** The same for every name of a regular file: links of both kinds, mounts, and another case of its letters. */
export function identityOf(file: string): string | undefined {
  const stats = statsOf(file);
  return stats?.isFile() ? `${stats.dev}:${stats.ino}` : undefined;
}

function overwriting(output: string, input: string, namedAt?: Place): InputError {
  const alias = input === output ? "" : `, as ${input}`;
  return new InputError(
    `Writing ${output} would overwrite a file that is being read${alias}. Choose another name.`,
    namedAt,
  );
}

/** @throws InputError if the job is going to write this file */
export function noteInput(file: string, namedAt?: Place): void {
  const files = current.getStore();
  if (!files) return;
  files.inputs.set(file, files.inputs.get(file) ?? namedAt);
  const output = files.replacing.size > 0 && files.replacing.get(identityOf(file) ?? "");
  if (output) throw overwriting(output, file, namedAt);
}

/** @throws InputError if the job has read this file. From here on, reading it throws. */
export function noteOutput(file: string): void {
  const [files, identity] = [current.getStore(), identityOf(file)];
  if (!files || identity === undefined) return;
  for (const [input, namedAt] of files.inputs)
    if (identityOf(input) === identity) throw overwriting(file, input, namedAt);
  files.replacing.set(identity, file);
}

/** The outputs that the user has named for this job, by option. */
export function namedOutputs(): Map<string, string> {
  const files = current.getStore();
  if (!files) throw new Error("A job that writes files has to be wrapped in withOwnFiles.");
  return files.outputs;
}
