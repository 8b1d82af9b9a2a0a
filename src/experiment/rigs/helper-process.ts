import { spawn, type ChildProcess, type Serializable } from "node:child_process";
import { JobError, receiveError, type SentError } from "../../base/errors.ts";
import { entryPoint } from "../../base/installation.ts";

export interface HelperProcess<Ready> {
  child: ChildProcess;
  /** Its first message. */
  ready: Ready;
  /** Resolves once the process is gone. */
  end(): Promise<void>;
}

/**
 * Starts a process in a session of its own, where the terminal's Ctrl-C does not reach it, and gives it a task.
 * @param shared - descriptors that it gets as 4, 5, …
 */
export async function startProcess<Ready extends object>(
  what: string,
  source: string,
  task: Serializable,
  shared: number[] = [],
): Promise<HelperProcess<Ready>> {
  const child = spawn(process.execPath, [entryPoint(source)], {
    detached: true,
    stdio: ["ignore", "ignore", "inherit", "ipc", ...shared],
    serialization: "advanced",
  });
  const gone = new Promise<void>((resolve) =>
    child.once("exit", () => resolve()).on("error", () => child.pid ?? resolve()),
  );
  const end = (): Promise<void> => (child.kill("SIGKILL"), gone);
  const first = new Promise<Ready | { error: SentError }>((resolve) => child.once("message", resolve));
  if (child.connected) child.send(task);
  const ready = await Promise.race([first, gone]);
  if (ready && !("error" in ready)) return { child, ready, end };
  await end();
  throw ready ? receiveError(ready.error) : new JobError(`${what} ended as it started. See its message above.`);
}
