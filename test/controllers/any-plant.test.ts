// Default weights on plants that are no crane, always against the full model.
import { describe, expect, test } from "vitest";
import { simulate } from "../../src/index.ts";
import {
  after,
  cantilever,
  chain,
  experimentOn,
  lag,
  rms,
  rod,
  said,
  stateSpace,
  steps,
  worst,
} from "../support/plants.ts";
import { stepThrough } from "../support/step-through.ts";

const load = (signal, by, at) => [{ type: "disturbance", signal, by, at }];
const cases = {
  "a flexible beam": {
    model: cantilever({ inputs: [{ name: "force", at: 0.6 }], outputs: [{ name: "tip", at: 1 }], order: 3 }),
    run: { rate: 1000, duration: 4, limits: { force: { min: -10, max: 10 } }, faults: load("force", 0.3, 1.5) },
    targets: { tip: 0.005 },
    move: 0.5,
  },
  "a stiff heat conductor with two inputs and two outputs": {
    model: rod(),
    run: {
      rate: 5,
      duration: 900,
      limits: { left: { min: 0, max: 20, safe: 0 }, right: { min: 0, max: 20, safe: 0 } },
      faults: load("left", -1, 300),
    },
    targets: { near: 315, far: 314 },
    about: 310,
    move: 60,
  },
  "an unstable plant": {
    model: stateSpace(
      [
        [0, 1],
        [9, -0.1],
      ],
      [[0], [1]],
      [[1, 0]],
    ),
    run: { rate: 200, duration: 12, limits: { u: { min: -20, max: 20 } }, faults: load("u", 1, 4) },
    targets: { y: 0.5 },
    move: 0,
  },
  "a pendulum upright on a cart": {
    model: stateSpace(
      [
        [0, 1, 0, 0],
        [0, -0.2, -2, 0],
        [0, 0, 0, 1],
        [0, 0.4, 24, 0],
      ],
      [[0], [1], [0], [-2]],
      [
        [1, 0, 0, 0],
        [0, 0, 1, 0],
      ],
      {
        outputs: [
          { name: "x", unit: "m" },
          { name: "angle", unit: "rad" },
        ],
      },
    ),
    run: { rate: 500, duration: 20, limits: { u: { min: -10, max: 10 } }, faults: load("u", 0.3, 6) },
    targets: { x: 0.3 },
    move: 2,
  },
  "a plant with a zero in the right half plane": {
    model: stateSpace(
      [
        [0, 1],
        [-2, -3],
      ],
      [[0], [1]],
      [[2, -2]],
    ),
    run: { rate: 50, duration: 50, faults: load("u", 0.3, 15) },
    targets: { y: 1 },
    move: 0,
  },
  "a chain of masses with two parameters, told the wrong stiffness": {
    model: chain(),
    run: {
      rate: 500,
      duration: 12,
      parameters: { stiffness: 1100, load: 0.37 },
      plant: { type: "model", stiffness: 1200 },
    },
    targets: { end: 0.1 },
    move: 2,
  },
  "a free mass": {
    model: stateSpace(
      [
        [0, 1],
        [0, 0],
      ],
      [[0], [1]],
      [[1, 0]],
    ),
    run: { rate: 100, duration: 20, limits: { u: { min: -2, max: 2 } }, faults: load("u", 0.2, 6) },
    targets: { y: 1 },
    move: 0,
  },
};

describe.each(["two-dof", "mpc"])("%s", (type) => {
  test.each(Object.entries(cases))(
    "brings %s to its target with no offset",
    async (_name, { model, run, targets, move, about = 0 }) => {
      const result = await simulate(
        experimentOn(model, { ...run, controllers: { main: { type } }, reference: [{ move: targets, in: move }] }),
      );
      expect(result.faults).toEqual([]);
      for (const [name, target] of Object.entries(targets)) {
        expect(worst(after(result, name, 0.95 * run.duration), target) / (target - about), said(result)).toBeLessThan(
          1e-3,
        );
      }
    },
  );

  test("settles at the least-squares point of two targets, and says so first", async () => {
    // y = (u, 2u) at rest, so (u − 1)² + (2u − 1)² is least at u = 0.6.
    const model = stateSpace(
      [
        [-1, 0],
        [0, -2],
      ],
      [[1], [4]],
      [
        [1, 0],
        [0, 1],
      ],
      { outputs: ["a", "b"] },
    );
    const result = await simulate(
      experimentOn(model, {
        rate: 50,
        duration: 15,
        controllers: { main: { type } },
        reference: [{ move: { a: 1, b: 1 } }],
      }),
    );
    expect(result.signals.a.at(-1)).toBeCloseTo(0.6, 4);
    expect(result.signals.b.at(-1)).toBeCloseTo(1.2, 4);
    expect(
      result.events.find(({ text }) => /least-squares point: a = 0.6 \(0.4 remains\), b = 1.2/.test(text))?.time,
    ).toBe(0);
  });

  test("does not wind up against a target that it cannot reach", async () => {
    const reference = [{ move: { y: 3 } }, { at: 20, move: { y: 0.5 } }];
    const controllers = { main: { type, ...(type === "mpc" && { preview: false }) } };
    const result = await simulate(
      experimentOn(lag, { rate: 50, duration: 25, limits: { u: { min: -1, max: 1 } }, controllers, reference }),
    );
    expect(said(result)).toMatch(/needs a steady u of 3, beyond its limits/);
    // It has rested at y = 1 with the input at its limit, and has to leave that limit at once.
    expect(after(result, "u", 20.1)[0]).toBeLessThan(0.5);
    expect(worst(after(result, "y", 24), 0.5)).toBeLessThan(0.01);
  });

  test("allows for a known delay in the link", async () => {
    const run = {
      rate: 100,
      duration: 12,
      controllers: { main: { type } },
      reference: [{ at: 1, move: { y: 1 }, in: 1 }],
      faults: [{ type: "delay", by: 0.3, at: 0 }],
      rigs: { sim: { type: "sim", timeout: 1 } },
    };
    const file = experimentOn(
      stateSpace(
        [
          [0, 1],
          [-4, -0.2],
        ],
        [[0], [4]],
        [[1, 0]],
      ),
      run,
    );
    expect(worst(after(await simulate(file, { set: { link_delay: 0.3 } }), "y", 5), 1)).toBeLessThan(0.01);

    // Writes that arrive late do not show in the age of any reading, so only `link_delay` can tell of them.
    const errorWithLateWrites = async (told) => {
      const underWay = Array.from({ length: 30 }, () => Float64Array.of(0));
      const wrapRig = (rig) => ({
        read: (now, into) => rig.read(now, into),
        write: (values, arming) => (underWay.push(values.slice()), rig.write(underWay.shift(), arming)),
      });
      const stepped = await stepThrough(file, { faults: [], link_delay: told }, { wrapRig });
      stepped.until(11);
      return worst(after(stepped, "y", 5), 1);
    };
    expect(await errorWithLateWrites(0.3)).toBeLessThan(0.01);
    expect(await errorWithLateWrites(0)).toBeGreaterThan(0.1);
  });

  test("feeds a measured disturbance forward, for less than half the error", async () => {
    const model = stateSpace(
      [
        [-1, 1],
        [0, -3],
      ],
      [
        [0, 0],
        [3, 3],
      ],
      [[1, 0]],
      { inputs: ["u", { name: "wind", role: "disturbance" }] },
    );
    const file = experimentOn(model, {
      rate: 100,
      duration: 12,
      controllers: { main: { type } },
      excite: [{ at: 1, move: { wind: 1 } }],
    });
    const estimated = await simulate(file);
    const measured = await simulate(file, { set: { sensors: { y: null, wind: null } } });
    expect(worst(measured.signals.y)).toBeLessThan(0.5 * worst(estimated.signals.y));
    expect(estimated.signals["wind.estimate"].at(-1)).toBeCloseTo(1, 3);
    expect(estimated.signals.y.at(-1)).toBeCloseTo(0, 3);
  });

  test("gives a cantilever's first mode five times its damping, with one force and one accelerometer", async () => {
    const model = cantilever({
      inputs: [
        { name: "force", at: 1 },
        { name: "shaker", role: "disturbance", at: 0.4 },
      ],
      outputs: [
        { name: "acceleration", kind: "acceleration", at: 1 },
        { name: "tip", at: 1 },
      ],
      order: 3,
    });
    const excite = [{ noise: { shaker: 1 }, for: 8 }];
    const file = experimentOn(model, {
      rate: 2000,
      duration: 14,
      sensors: { acceleration: null },
      controllers: { main: { type } },
      excite,
    });
    const closed = await simulate(file);
    // Under white noise of density S a mode's variance is (φ / m)² S / (4 ζ ω³). The first mode has φ = 0.23 at the
    // shaker and m = 0.0589 kg; a mean over one period of the second mode, 48 samples, leaves 96 % of it.
    const tip = after(closed, "tip", 1, 8);
    const firstMode = tip
      .slice(48)
      .map((_, i) => tip.subarray(i, i + 48).reduce((sum, value) => sum + value) / 48 / 0.96);
    const damping = (0.23 / 0.0589) ** 2 / 2000 / (4 * 42 ** 3 * rms(firstMode) ** 2);
    expect(damping).toBeGreaterThan(5 * 0.005);
    // Left alone it has to fade at five times 0.5 % of 42 rad/s, and no mode that was left out may grow.
    expect(worst(after(closed, "tip", 10))).toBeLessThan(
      Math.exp(-5 * 0.005 * 42 * 2) * worst(after(closed, "tip", 7.8, 8.2)),
    );
    expect(worst(after(closed, "acceleration", 13))).toBeLessThan(1e-3 * worst(closed.signals.acceleration));
  });

  test("makes no jump in the input when the rig rests away from zero", async () => {
    const model = stateSpace(
      [
        [0, 1],
        [0, -1],
      ],
      [[0], [1]],
      [[1, 0]],
    );
    const result = await simulate(
      experimentOn(model, {
        rate: 200,
        duration: 15,
        plant: { type: "model", initial: { y: 2 } },
        controllers: { main: { type } },
      }),
    );
    expect(Math.abs(result.signals.u[0])).toBeLessThan(0.05 * worst(result.signals.u));
    expect(worst(steps(result.signals.u))).toBeLessThan(0.15 * worst(result.signals.u));
    expect(result.signals.y.at(-1)).toBeCloseTo(0, 3);
  });
});
