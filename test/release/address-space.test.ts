import { spawnSync } from "node:child_process";
import path from "node:path";
import { expect, test } from "vitest";
import { BIN, folder } from "../support/cli.ts";

test("under a cap on addresses, a command names the setting with which it then works", () => {
  const cwd = folder();
  const capped = (options, ...words) =>
    spawnSync("bash", ["-c", 'ulimit -v 24000000; exec "$@"', "-", process.execPath, BIN, ...words], {
      cwd,
      encoding: "utf8",
      env: { ...process.env, NODE_OPTIONS: options },
    });
  const refusal = capped("", "init", "lab");
  expect([refusal.status, refusal.stderr]).toEqual([2, expect.stringContaining("25 GB of addresses (ulimit -v)")]);
  const [, setting] = /NODE_OPTIONS=(\S+)\./.exec(refusal.stderr);
  expect(capped(setting, "init", "lab", "--template", "matrices").status).toBe(0);
  const { status, stderr } = capped(setting, "run", path.join("lab", "experiment.yaml"), "--log", "run.mcap");
  expect(status, stderr).toBe(0);
});
