import { expect, test, vi } from "vitest";
import { simulate } from "../../src/index.ts";
import { after, carrying, crane, said, steps, worst } from "../support/plants.ts";
import { stepThrough } from "../support/step-through.ts";

const toAndFro = { repeat: 10, "reference.1": { at: 5, move: { payload_position: 0 }, in: 3 }, expect: [] };

test.each([0.12, 0.47, 0.9])("two-dof sets %f kg down within 4 mm", async (payload) => {
  const run = await simulate(crane("two-dof.yaml"), { set: carrying(payload) });
  expect(worst(after(run, "payload_position", 3), 0.5)).toBeLessThan(0.004);
  expect(
    worst(run.signals.payload_position.map((value, i) => value - run.signals["payload_position.reference"][i])),
  ).toBeLessThan(0.0039);
  expect(said(run)).toMatch(/Feedforward: flatness/);
  expect(said(run)).not.toMatch(/Trust|too fast/);
});

test.each([0.12, 0.47, 0.9])("MPC settles %f kg to 5 mm in 3.3 s, within its limits", async (payload) => {
  const run = await simulate(crane("mpc.yaml"), { set: carrying(payload) });
  expect(worst(after(run, "payload_position", 3.3), 0.5)).toBeLessThan(0.005);
  expect(worst(run.signals.force)).toBeLessThanOrEqual(6);
  expect(worst(run.signals.cart_position)).toBeLessThan(0.523);
  expect(run.events.filter(({ kind }) => kind === "warning")).toEqual([]);
});

test("MPC plans within the limits on the force and its rate by itself, with blocked moves too", async () => {
  const run = await stepThrough(crane("mpc.yaml"), {
    "limits.force.rate": 40,
    "controllers.main.blocks": [1, 1, 1, 1, 2, 2, 2, 2, 4, 4, 4, 8, 8],
  });
  const wishes = [];
  for (let step = 0; step < 160; step++) {
    run.until(step * 0.05 + 0.04);
    wishes.push(run.cycle.bank.input[0]);
  }
  expect(worst(wishes)).toBeCloseTo(6, 6);
  expect(worst(steps(wishes))).toBeCloseTo(40 * 0.05, 6);
  expect(worst(after(run, "payload_position", 6), 0.5)).toBeLessThan(0.005);
});

test.each([
  [0.5, 0.2],
  [0.3, 0.85],
  [0.9, 0.12],
])("the estimate goes from %f to within 10 %% of %f kg in four moves", async (start, payload) => {
  const run = await simulate(crane("two-dof.yaml"), {
    set: { ...carrying(payload, { estimate: { start } }), ...toAndFro, duration: 20 },
  });
  expect(Math.abs(run.signals.payload.at(-1) / payload - 1)).toBeLessThan(0.1);
  expect(worst(after(run, "payload_position", 18), 0)).toBeLessThan(0.004);
});

test("gains and feedforward follow a measured payload that changes between two moves", async () => {
  const faults = [{ type: "parameter", name: "payload", at: 4, to: 0.9, in: 0.5 }];
  const errorWith = async (told) =>
    worst(
      after(
        await simulate(crane("two-dof.yaml"), { set: { ...carrying(0.15, told), ...toAndFro, duration: 10 }, faults }),
        "payload_position",
        8,
      ),
    );
  expect(await errorWith({ signal: "payload" })).toBeLessThan(0.004);
  expect(await errorWith(0.15)).toBeGreaterThan(0.015);
});

test.each([
  ["a wrong payload", carrying(0.9, 0.12), []],
  ["a payload that is lighter than told", carrying(0.2, 0.47), []],
  ["a stuck angle", {}, [{ type: "stuck", signal: "chain_angle", at: 0.5 }]],
  ["a stuck encoder", {}, [{ type: "stuck", signal: "cart_position", at: 1 }]],
])("trust trips for %s", async (_name, set, faults) => {
  const run = await simulate(crane("two-dof.yaml"), { set: { ...set, "trust.action": "stop" }, faults });
  expect(run.faults).toMatchObject([{ cause: "trust" }]);
  expect(run.faults[0].time).toBeLessThan(3);
  expect(run.signals.force.at(-1)).toBe(0);
});

test("trust stays quiet through ten minutes of healthy moves", async () => {
  const run = await simulate(crane("two-dof.yaml"), {
    set: { ...carrying(0.9), ...toAndFro, duration: 600, rate: 250, "trust.action": "stop" },
  });
  expect(run.faults).toEqual([]);
  expect(run.signals.time.at(-1)).toBeGreaterThan(599.9);
  expect(worst(run.signals.trust, 1)).toBeLessThan(0.25);
});

test("a new target in the middle of a move is reached with no jump in the force", async () => {
  const run = await stepThrough(crane("two-dof.yaml"));
  run.until(1.5);
  expect(run.command("target", { index: 2, value: -0.1, duration: 3.5 })).toBe(0);
  run.until(7);
  expect(worst(after(run, "payload_position", 5), -0.1)).toBeLessThan(0.004);
  expect(worst(steps(run.signals["force.reference"]))).toBeLessThan(0.1);
});

test("a target that comes anew in every cycle is reached", async () => {
  const run = await stepThrough(crane("two-dof.yaml"));
  for (let k = 1000; k < 7000; k++) {
    run.until(k / 1000);
    run.command("target", { index: 2, value: -0.1, duration: 1 });
  }
  expect(worst(after(run, "payload_position", 6.5), -0.1)).toBeLessThan(0.004);
});

test("a move that is too fast for the limits is announced before it starts, and still arrives", async () => {
  const run = await simulate(crane("two-dof.yaml"), { set: { "reference.0.in": 0.7 } });
  expect(run.events.findIndex(({ text }) => /too fast for the limits on force/.test(text))).toBeLessThan(
    run.events.findIndex(({ kind }) => kind === "state"),
  );
  expect(said(run)).toMatch(/too fast/);
  expect(worst(after(run, "payload_position", 7), 0.5)).toBeLessThan(0.004);
});

test("an extra signal that the simulated plant lacks is named, and one that it has is not", async () => {
  const extra = { tension: { trip: { max: 5 } }, home: {} };
  const set = { duration: 0.1, expect: [], extra, "plant.switches": { home: { signal: "cart_position", below: 0 } } };
  const run = await simulate(crane("two-dof.yaml"), { set });
  expect(said(run).match(/has no signal "\w+", so it reads 0/g)).toEqual(['has no signal "tension", so it reads 0']);
});

test("each swap's step in force is under a tenth of what it is with no blending", async () => {
  const [blended, abrupt] = await Promise.all([{}, { blend: 0 }].map((set) => simulate(crane("swap.yaml"), { set })));
  expect(blended.passed).toBe(true);
  const swaps = [...steps(blended.signals["loop.controller"]).entries()]
    .filter(([, change]) => change !== 0)
    .map(([i]) => i);
  expect(swaps).toEqual([1199, 1899]);
  for (const i of swaps) {
    const jump = (run) => worst(steps(run.signals.force.slice(i, i + 20)));
    expect(jump(blended)).toBeLessThan(0.1 * jump(abrupt));
  }
  expect(worst(after(blended, "force.shadow.mpc", 0, 1.2))).toBeGreaterThan(0.5);
});

test("a swap to MPC is blended even if its first plan takes many cycles", async () => {
  const run = await stepThrough(crane("mpc.yaml"), {
    "controllers.main.horizon": 120,
    "controllers.idle": { type: "open-loop" },
    start: "idle",
    schedule: [{ at: 0.01, swap: "main" }],
  });
  run.until(0.012);
  expect(run.cycle.bank.driving.prediction.time).toBeNaN();
  run.until(1);
  expect(worst(run.signals.force.slice(0, 50))).toBeLessThan(0.6);
  expect(worst(run.signals.force)).toBeGreaterThan(3);
});

test.each(["two-dof.yaml", "mpc.yaml"])("%s runs dry before arming, which leaves no trace", async (file) => {
  const forces = async (dry: boolean) => {
    const run = await stepThrough(crane(file), { "plant.initial": { cart_position: 0.6 } }, { armAtStart: false });
    const [controller] = run.cycle.parts.controllers;
    const step = vi.spyOn(controller, "step");
    const skipped = dry || vi.spyOn(controller, "dryRun").mockImplementation(() => undefined);
    run.until(0.3);
    expect(step.mock.calls.length > 0).toBe(dry);
    expect(worst(run.signals.force)).toBe(0);
    if (skipped !== true) skipped.mockRestore();
    run.command("arm");
    run.until(0.6);
    return run.signals.force;
  };
  const afterDryRun = await forces(true);
  expect(worst(afterDryRun)).toBeGreaterThan(0);
  expect(afterDryRun).toEqual(await forces(false));
});

test("new weights make no jump, and change the gain", async () => {
  const run = await stepThrough(crane("two-dof.yaml"), carrying(0.6, 0.47));
  const [{ tuning }] = run.cycle.parts.controllers;
  run.until(1.5);
  const before = tuning.live.feedback.K.slice();
  run.command("weights", {}, tuning.design({ weights: { force: 1 } }, Float64Array.of(0.47)));
  expect(Math.abs(steps(run.signals.force).at(-1))).toBeLessThan(1e-9);
  run.until(2);
  expect(Math.hypot(...tuning.live.feedback.K)).toBeLessThan(0.5 * Math.hypot(...before));
});
