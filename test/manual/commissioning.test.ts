import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { folder, romloopJson, ROOT, start } from "../support/cli.ts";
import { commandsOf } from "../support/manual.ts";
import { meetsTarget } from "../support/real-time.ts";

/** @returns whether the payload was found within 2 %, and set down within 6 mm */
async function labRound() {
  const cwd = folder();
  fs.cpSync(path.join(ROOT, "examples/crane"), cwd, { recursive: true });
  const edit = (name, from, to) => {
    const text = fs.readFileSync(path.join(cwd, name), "utf8");
    expect(text).toContain(from);
    fs.writeFileSync(path.join(cwd, name), text.replace(from, to));
  };
  // A port of this test's own, and patience with a busy machine.
  edit("homing.yaml", "/tmp/romloop-crane-lab", path.join(cwd, "port"));
  edit("homing.yaml", "timeout: 0.25", "timeout: 5");
  const [hil, ...round] = commandsOf("docs/commissioning.md");
  const next = async (name) => {
    const args = round.shift();
    expect(args[0]).toBe(name);
    const { status, json, stderr } = await romloopJson(args, { cwd });
    expect(status, `${stderr}${JSON.stringify(json)}`).toBe(0);
    return json;
  };

  const crane = async () => {
    const started = start([...hil, "--json"], { cwd });
    await started.printed(/Playing/);
    return started;
  };

  const swinging = await crane();
  await next("run");
  swinging.child.kill("SIGINT");
  await swinging.ended;
  await next("build");
  const { payload } = (await next("fit")).parameters;
  if (!(Math.abs(payload / 0.7 - 1) < 0.02)) return false;
  edit("velocity-model.yaml", "min: 0.1, max: 1", "min: 0.6, max: 0.8");
  edit("homing.yaml", "payload: 0.47", `payload: ${payload}`);
  const emulator = await crane();
  await next("build");
  await next("check");
  await next("run");
  emulator.child.kill("SIGINT");
  const { outputs, written } = JSON.parse((await emulator.ended).stdout);
  expect(written).toMatchObject({ velocity: 0, enable: 0 });
  return Math.abs(outputs.payload_position - 0.5) < 0.006;
}

test("the lab's round, as the manual gives it, finds the payload and sets it down within 6 mm", async () => {
  expect(await meetsTarget(labRound)).toBe(true);
});
