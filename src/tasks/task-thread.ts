// A thread that takes tasks from a list which it shares with others.
import { parentPort, workerData } from "node:worker_threads";
import type { SentError } from "../base/errors.ts";
import { Cache } from "./cache.ts";
import { failureOf, performTask, type Task } from "./task.ts";

export interface SharedList {
  readonly tasks: readonly Task[];
  /** The index of the next task that nobody has taken. */
  readonly next: Int32Array;
  /** How many have ended. */
  readonly ended: Int32Array;
}

export interface TaskReport {
  readonly index: number;
  readonly error?: SentError;
}

const cache = new Cache(workerData as string);

parentPort?.on("message", async ({ tasks, next, ended }: SharedList) => {
  for (let index; (index = Atomics.add(next, 0, 1)) < tasks.length;) {
    const error = await performTask(tasks[index], cache).then(
      () => undefined,
      (cause: unknown) => failureOf(tasks[index], cause),
    );
    Atomics.add(ended, 0, 1);
    parentPort?.postMessage({ index, error } satisfies TaskReport);
    if (error) return;
  }
});
