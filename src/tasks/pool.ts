import os from "node:os";

/** Works through independent tasks, as many at once as there are cores, and keeps their order. The first error stops it. */
export async function mapOnAllCores<Task, Result>(
  tasks: readonly Task[],
  work: (task: Task, index: number) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  let next = 0;
  const lane = async (): Promise<void> => {
    while (next < tasks.length) {
      const index = next++;
      try {
        results[index] = await work(tasks[index], index);
      } catch (error) {
        next = tasks.length;
        throw error;
      }
    }
  };
  const lanes = await Promise.allSettled(Array.from({ length: os.availableParallelism() }, lane));
  for (const outcome of lanes) if (outcome.status === "rejected") throw outcome.reason;
  return results;
}
