import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { start } from "../support/cli.ts";
import { crane, experimentOn, stateSpace } from "../support/plants.ts";
import { heater, newFile, readAll } from "../telemetry/support.ts";
import {
  connect,
  lacksChromium,
  PATIENT,
  press,
  reading,
  seesJogVerdicts,
  seesState,
  serve,
  useChromium,
  whileJogging,
} from "./support.ts";

const open = useChromium();
const TCLAB = "examples/tclab/mpc.yaml";

test("a target whose steady state passes a limit of another signal is refused, with the reason", async () => {
  const operator = await connect((await serve(["run", crane("demo.yaml"), "--set", "rate=200", "--dashboard"])).link);
  const move = (value) => operator.command({ kind: "target", name: "payload_position", value, in: 3 });
  expect(await move(5)).toEqual({
    ok: false,
    text: expect.stringMatching(/With payload_position at 5, cart_position would rest at 5 m, above its trip of 1/),
  });
  expect((await move(0.8)).ok).toBe(true);
});

test("a target is judged with the other outputs where they are heading, also when two come together", async () => {
  const unit = [
    [1, 0],
    [0, 1],
  ];
  const tanks = stateSpace(
    [
      [-1, 0],
      [0, -1],
    ],
    unit,
    [...unit, [1, 1]],
    { inputs: ["a", "b"], outputs: ["h1", "h2", "total"] },
  );
  const reference = [{ move: { h1: 0, h2: 6 }, in: 1000 }];
  const file = experimentOn(tanks, { rate: 20, reference, limits: { total: { trip: { max: 10 } } } });
  const operator = await connect((await serve(["run", file, "--dashboard"])).link);
  const move = async (name, value) => (await operator.command({ kind: "target", name, value, in: 1000 })).ok;
  expect(await move("h1", 6)).toBe(false);
  expect(await move("h2", 1)).toBe(true);
  expect(await Promise.all([move("h1", 6), move("h2", 6)])).toEqual([true, false]);
});

test("a Stop that names another run stops nothing, and one that names none stops this one", async () => {
  const operator = await connect((await serve(["run", heater(), "--dashboard"])).link);
  expect((await operator.socket.emitWithAck("stop", "an earlier run")).ok).toBe(false);
  expect((await operator.command({ kind: "restart" })).ok).toBe(true);
  expect((await operator.socket.emitWithAck("stop")).ok).toBe(true);
  await expect.poll(operator.state, PATIENT).toBe("safe");
});

describe.skipIf(lacksChromium)("the page", () => {
  test("says OUTPUT UNKNOWN and blanks the readings while the far end is dead, until it confirms", async () => {
    const signals = { u: { holding: 0, scale: 0.001 }, y: { input: 0, scale: 0.001 } };
    const lab = { type: "modbus-rtu", port: "port", baud: 115_200, timeout: 2, signals };
    const args = [heater({ rate: 20, rigs: { lab } }), "--rig", "lab"];
    const far = start(["hil", ...args]);
    await far.printed(/Playing/);
    const log = newFile("run.mcap");
    const run = await serve(["run", ...args, "--arm", "--dashboard", "--log", log]);
    const page = await open(run.link);
    const output = () => page.locator('[data-fact="output"]').textContent();
    await seesState(page, "Armed");
    await expect.poll(output, PATIENT).toBe("Driving");
    far.child.kill("SIGSTOP");
    await seesState(page, "OUTPUT UNKNOWN");
    await run.printed(/OUTPUT UNKNOWN/);
    await expect.poll(() => reading(page, "y", "measured"), PATIENT).toBeNaN();
    await expect.poll(() => reading(page, "u", "applied"), PATIENT).toBeNaN();
    expect(await output()).toBe("UNKNOWN");
    expect(run.seen.stderr).not.toMatch(/is safe/);
    far.child.kill("SIGCONT");
    await seesState(page, "Fault");
    await expect.poll(output, PATIENT).toBe("Confirmed safe");
    expect(await run.end()).toMatchObject({ status: 1, json: { safe: true, output: "safe" } });
    const states = (await readAll(log)).column("loop.output").filter((state, k, all) => state !== all[k - 1]);
    expect(states.slice(0, 4)).toEqual([0, 1, 2, 0]);
  });

  test("of a run that was killed does not stop the next run", async () => {
    const first = await serve(["run", heater(), "--dashboard"], {
      env: { ...process.env, ROMLOOP_TOKEN: "t".repeat(16) },
    });
    const page = await open(first.link);
    await seesState(page, "Armed");
    first.child.kill("SIGKILL");
    await seesState(page, "No connection");
    await press(page, "Stop");
    const second = await serve(["run", heater(), "--dashboard", "--listen", new URL(first.link).port], {
      env: { ...process.env, ROMLOOP_TOKEN: "t".repeat(16) },
    });
    await seesState(page, "Armed");
    await sleep(500);
    expect(second.seen.stderr).not.toMatch(/Stop/);
  });

  test("refuses 1,000, holds a jog in a new direction, and does not blame a coarse sensor", async () => {
    const run = await serve(["run", TCLAB, "--set", "rate=20", "--set", "reference=[]", "--dashboard"]);
    const page = await open(run.link);
    await seesState(page, "Armed");
    const target = page.getByRole("textbox", { name: "Target of T1" });
    await target.fill("1,000");
    await page.keyboard.press("Enter");
    expect(await target.evaluate((field) => field.validationMessage)).toMatch(/may be 1000 or 1.000/);
    await press(page, "Stop");
    await seesState(page, "Safe");
    await page.getByRole("button", { name: "Jog Q1 down" }).focus();
    await page.getByRole("button", { name: "Jog Q1 up" }).hover();
    await whileJogging(page, { down: () => page.mouse.down(), up: () => page.mouse.up() }, async () => {
      await seesState(page, "Jogging");
      await sleep(1000);
      expect(run.seen.stderr).not.toMatch(/End the jog/);
      await seesJogVerdicts(page, ["too small to tell", "too small to tell"]);
    });
    await seesState(page, "Safe");
  });
});
