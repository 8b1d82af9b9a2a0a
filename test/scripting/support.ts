import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { onTestFinished } from "vitest";
import { replay } from "../../src/jobs/replay.ts";
import { folder, ROOT, start } from "../support/cli.ts";

/** (2 + load) q̈ + 3 q̇ + 40 q = force */
export const SPRING = {
  name: "spring",
  parameters: { load: { min: 0, max: 1 } },
  inputs: ["force"],
  outputs: ["position"],
  matrices: { M: [[[2]], { values: [[1]], times: "load" }], D: [[3]], K: [[40]], B: [[1]], C: [[1]] },
  band: [0.1, 10],
};

export const EXPERIMENT = {
  model: SPRING,
  rate: 100,
  parameters: { load: 0.5 },
  sensors: { position: { noise: 1e-4 } },
  controllers: {
    main: { type: "two-dof" },
    slow: { type: "pid", output: "position", kp: 1, ki: 20 },
  },
  reference: [{ at: 0, move: { position: 0 }, in: 0.1 }],
  rigs: { hil: { type: "hil", timeout: 5 } },
  limits: { force: { min: -50, max: 50, safe: 0 }, position: { trip: { min: -1, max: 1 } } },
};

/** Starts a program of a user's, which has the library as `romloop`. */
export function script(body: string, cwd = folder()) {
  const file = path.join(cwd, "script.mjs");
  fs.writeFileSync(
    file,
    `import * as romloop from ${JSON.stringify(path.join(ROOT, "dist/bundle/src/index.js"))};\n${body}`,
  );
  const child = spawn(process.execPath, [file], { cwd });
  onTestFinished(() => void child.kill("SIGKILL"));
  const seen = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (seen.stdout += chunk));
  child.stderr.on("data", (chunk) => (seen.stderr += chunk));
  const ended = new Promise<typeof seen & { status: number | null }>((resolve) =>
    child.on("close", (status) => resolve({ status, ...seen })),
  );
  return { child, seen, ended, cwd };
}

export const EXAMPLE = path.join(ROOT, "examples/scripting/experiment.yaml");

/** An emulator of a real rig on a pseudo-terminal, and the changes that lead the example to it. */
export async function lab() {
  const set = { "rigs.lab": { type: "serial", port: path.join(folder(), "port"), baud: 500_000, timeout: 60 } };
  const args = [EXAMPLE, "--rig", "lab", "--set", `rigs.lab=${JSON.stringify(set["rigs.lab"])}`];
  const far = start(["hil", ...args]);
  await far.printed(/Playing/);
  return { far, args, options: { rig: "lab", set } };
}

export async function replays(log: string) {
  return (await replay(log, {}, { note: () => undefined, advance: () => undefined })).identical;
}
