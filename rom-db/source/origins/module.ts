import fs from "node:fs";
import path from "node:path";
import { messageOf } from "../../../src/core/base/errors.ts";
import { Ended } from "../../../src/core/base/remote/peer.ts";
import { BlockingThread, Overdue } from "../../../src/core/base/remote/thread.ts";
import { readTable } from "../matrices/table.ts";
import type { ModuleApi, ModuleOutput } from "./module-thread.ts";
import type { OpenOrigin } from "./origin.ts";
import { originOfSolver, timedOut, type SolverOutcome } from "./solver-exports.ts";

/** Calls the user's function for each point. It has a thread of its own, so that it may be async, and can be ended. */
export const openModule: OpenOrigin = (yaml, spec, parameters) => {
  const file = path.resolve(yaml.resolve(spec.module ?? ""));
  const hertz = readTable(yaml, spec);
  const table = hertz && { hertz, tested: "points" in (spec.table ?? {}) };
  let thread: BlockingThread<ModuleApi> | undefined;
  let output = "";
  const listener: ModuleOutput = { print: (text) => void (output = (output + text).slice(-4000)) };

  function run(values: Record<string, number>, folder: string, seconds: number): SolverOutcome {
    thread ??= new BlockingThread("rom-db/source/origins/module-thread.ts", listener);
    output = "";
    try {
      thread.begin("write", file, values, folder, table)(seconds);
      return { failure: undefined, output };
    } catch (error) {
      thread.end();
      thread = undefined;
      const cause = error instanceof Ended ? "ended its thread" : messageOf(error);
      return { failure: error instanceof Overdue ? timedOut(seconds) : cause, output };
    }
  }
  return originOfSolver(yaml, spec, parameters, {
    key: "module",
    files: [file],
    identity: ["module", table],
    run,
    matricesIn: (folder) =>
      Object.fromEntries(fs.readdirSync(folder).map((name) => [path.parse(name).name, path.join(folder, name)])),
  });
};
