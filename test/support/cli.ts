import { spawn } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { onTestFinished } from "vitest";

export const ROOT = path.resolve(import.meta.dirname, "../..");
export const BIN = path.join(ROOT, "bin/romloop.js");

/** A new folder with these files in it, removed after the test file. */
export function folder(files: Record<string, string | Uint8Array> = {}) {
  const made = fs.mkdtempSync(path.join(process.env.ROMLOOP_TEST_SCRATCH as string, "case-"));
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(path.join(made, name), content);
  return made;
}

/**
 * Starts the real command. Call it inside a test: the process is killed if it outlives that test.
 * @param context - the test's own, if it runs beside others
 */
export function start(args: string[], options = {}, context = { onTestFinished }) {
  const child = spawn(process.execPath, [BIN, ...args], { cwd: ROOT, ...options });
  context.onTestFinished(() => void child.kill("SIGKILL"));
  const seen = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (seen.stdout += chunk));
  child.stderr.on("data", (chunk) => (seen.stderr += chunk));
  let over = false;
  const ended = new Promise<{ status: number | null; stdout: string; stderr: string }>((resolve) =>
    child.on("close", (status) => {
      over = true;
      resolve({ status, ...seen });
    }),
  );
  /** Waits until the command has printed something. */
  const printed = async (pattern: RegExp) => {
    for (;;) {
      const match = pattern.exec(seen.stderr + seen.stdout);
      if (match) return match;
      if (over) throw new Error(`Ended without printing ${pattern}:\n${seen.stderr}${seen.stdout}`);
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  };
  return { child, seen, ended, printed };
}

export function romloop(args: string[], options = {}, context = undefined) {
  return start(args, options, context).ended;
}

export async function romloopJson(args: string[], options = {}, context = undefined) {
  const result = await romloop([...args, "--json"], options, context);
  return { ...result, json: JSON.parse(result.stdout) };
}
