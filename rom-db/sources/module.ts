import fs from "node:fs";
import path from "node:path";
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import { entryPoint } from "../../src/base/installation.ts";
import type { ModuleCall, ModuleMessage, ModuleSetup } from "./module-thread.ts";
import type { OpenOrigin } from "./origin.ts";
import { originOfSolver, timedOut, type SolverOutcome } from "./solver-exports.ts";

/** Calls the user's function for each point. It has a thread of its own, so that it may be async, and can be ended. */
export const openModule: OpenOrigin = (yaml, spec, parameters) => {
  const file = path.resolve(yaml.resolve(spec.module ?? ""));
  let thread: { worker: Worker; port: MessagePort } | undefined;

  function run(values: Record<string, number>, folder: string, seconds: number): SolverOutcome {
    const { worker, port } = (thread ??= startThread(file));
    const answered = new Int32Array(new SharedArrayBuffer(4));
    worker.postMessage({ values, folder, answered } satisfies ModuleCall);
    const late = Atomics.wait(answered, 0, 0, 1000 * seconds) === "timed-out";
    let [output, failure] = ["", late ? timedOut(seconds) : undefined];
    for (let received; (received = receiveMessageOnPort(port));) {
      const message = received.message as ModuleMessage;
      output = (output + (message.output ?? "")).slice(-4000);
      failure ??= message.failure;
    }
    if (failure) {
      void worker.terminate();
      thread = undefined;
    }
    return { failure, output };
  }
  return originOfSolver(yaml, spec, parameters, {
    key: "module",
    files: [file],
    identity: "module",
    run,
    matricesIn: (folder) =>
      Object.fromEntries(fs.readdirSync(folder).map((name) => [path.parse(name).name, path.join(folder, name)])),
  });
};

function startThread(file: string): { worker: Worker; port: MessagePort } {
  const { port1, port2 } = new MessageChannel();
  const worker = new Worker(entryPoint("rom-db/sources/module-thread.ts"), {
    execArgv: [],
    workerData: { file, port: port2 } satisfies ModuleSetup,
    transferList: [port2],
  });
  worker.on("error", () => undefined).unref();
  return { worker, port: port1 };
}
