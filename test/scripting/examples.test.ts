import fs from "node:fs";
import path from "node:path";
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { BIN, folder, ROOT, start } from "../support/cli.ts";
import { findProgram, findPython, lacks } from "../support/needs.ts";
import { meetsTarget } from "../support/real-time.ts";

const cwd = path.join(ROOT, "examples/scripting");
const RUN = ["run", "experiment.yaml", "--rig", "hil"];
const [python, octave] = [findPython("json"), findProgram("octave-cli")];
const lacksPython = lacks("Python", python !== undefined);

async function rowsOf(program: string, args: string[]) {
  const { stdout } = await promisify(execFile)(program, args, { cwd, timeout: 150_000 });
  return stdout
    .trim()
    .split("\n")
    .map((line) => line.split(" ").map(Number));
}

function isTuned(rows: number[][]) {
  expect(rows.map(([weight]) => weight)).toEqual(rows.map((_, k) => 100 * 10 ** k));
  return rows.length > 2 && rows[0][1] > 8e-3 && rows.at(-1)[1] < 5e-3;
}

test.skipIf(lacksPython)("Python tunes a weight over several moves", async () => {
  const attempt = async () => isTuned(await rowsOf(python, ["-B", "tune.py", process.execPath, BIN, ...RUN]));
  expect(await meetsTarget(attempt)).toBe(true);
});

test.skipIf(lacksPython)("an outer loop in Python finds where the spring of 50 N/m bears 6 N", async () => {
  const rows = await rowsOf(python, ["-B", "outer_loop.py", process.execPath, BIN, ...RUN]);
  expect(rows.at(-1)[0]).toBeCloseTo(6 / 50, 2);
});

test.skipIf(lacks("Octave", octave !== undefined))("Octave tunes it too, and leaves the rig stopped", async () => {
  const attempt = async () => {
    const file = path.join(folder(), "run.json");
    const run = start([...RUN, "--announce", file, "--listen", "0"], { cwd });
    await run.printed(/Dashboard/);
    expect(fs.statSync(file).mode & 0o077).toBe(0);
    const rows = await rowsOf(octave, ["--no-history", "--norc", "--eval", `tune('${file}')`]);
    await run.printed(/Stop, from a script/);
    run.child.kill("SIGINT");
    expect([(await run.ended).status, fs.existsSync(file)]).toEqual([0, false]);
    return isTuned(rows);
  };
  expect(await meetsTarget(attempt)).toBe(true);
});
