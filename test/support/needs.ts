import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { ROOT } from "./cli.ts";

/** For `skipIf(lacks(…))`: says what is missing, and fails in CI, where nothing may be skipped. */
export function lacks(what: string, present: boolean) {
  if (present) return false;
  if (process.env.CI) throw new Error(`${what} is missing, and CI skips nothing.`);
  console.warn(`Skipping the tests that need ${what}.`);
  return true;
}

/** Public test data is kept beside the project, or where ROMLOOP_TEST_DATA says. */
export function publicData(name: string) {
  return path.join(process.env.ROMLOOP_TEST_DATA ?? path.join(ROOT, "../shared/data"), name);
}

export function lacksData(name: string) {
  return lacks(`the public data ${name}`, fs.existsSync(publicData(name)));
}

export function findProgram(name: string) {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  return folders.map((place) => path.join(place, name)).find((file) => fs.existsSync(file));
}

/** A Python that has this module: the one named by ROMLOOP_PYTHON, the one on PATH, or the system's. */
export function findPython(module: string) {
  return [process.env.ROMLOOP_PYTHON, "python3", "/usr/bin/python3"].find(
    (python) => python && spawnSync(python, ["-c", `import ${module}`]).status === 0,
  );
}
