// Loops round nonlinear plants, whose operating point moves.
import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { Horizon } from "../../controllers/online/mpc/horizon.ts";
import { simulate } from "../../src/index.ts";
import { ROOT, folder, romloop, romloopJson } from "../support/cli.ts";
import { signalsOf } from "../support/plant-trials.ts";
import { experimentOn, lag, said } from "../support/plants.ts";
import { meetsTarget } from "../support/real-time.ts";
import { stepThrough } from "../support/step-through.ts";

const example = (name, file = "experiment.yaml") => path.join(ROOT, "examples", name, file);
const read = (name, file = "model.yaml") => parse(fs.readFileSync(example(name, file), "utf8"));
async function run(name, set = {}) {
  const { experiment, signals, until, cycle } = await stepThrough(example(name), set);
  until(experiment.recipe.plan.duration);
  expect(cycle.fault).toBe(0);
  return signals;
}
/** The largest distance of a signal from a level, or from another signal, in a span of time. */
const off = (signals, name, from, [begin, end] = [0, Infinity]) =>
  signals[name].reduce((most, value, k) => {
    const error = Math.abs(value - (typeof from === "number" ? from : signals[from][k]));
    return signals.time[k] >= begin && signals.time[k] < end && k + 1 < signals.time.length
      ? Math.max(most, error)
      : most;
  }, 0);

describe.each(["two-dof", "mpc"])("%s", (type) => {
  const alone = { controllers: { main: { type } } };

  test("carries the ball from 5 to 20 mm and back within 0.3 mm, and one frozen model is five times worse", async () => {
    const following = off(await run("levitator", alone), "gap", "gap.reference");
    const frozen = off(await run("levitator", { ...alone, "parameters.height": 0.005 }), "gap", "gap.reference");
    expect(following).toBeLessThan(3e-4);
    expect(frozen).toBeGreaterThan(5 * following);
  });

  test("following the estimate, with noise, it tracks as well, and the moves are not taken for a load", async () => {
    const faults = [{ type: "noise", signal: "gap", rms: 1e-5 }];
    const signals = await run("levitator", { ...alone, "parameters.height.follows": "gap.estimate", faults });
    expect(off(signals, "gap", "gap.reference", [0.3, 3])).toBeLessThan(3e-4);
    // The holding current changes by 1.2 A.
    expect(off(signals, "current.disturbance", 0, [0.3, 3])).toBeLessThan(0.01);
  });

  test.each([0.7, 0.35])("takes the quadruple tank 50 %% up and down with its valves at %f", async (valve) => {
    const signals = await run("tanks", { ...alone, "parameters.valve": valve });
    for (const level of ["h1", "h2"]) {
      expect(off(signals, level, 18, [2500, 2700])).toBeLessThan(0.1);
      expect(off(signals, level, 6, [5500, 6000])).toBeLessThan(0.1);
    }
    for (const pump of ["pump1", "pump2"]) expect(off(signals, pump, 5)).toBeLessThanOrEqual(5);
  });

  test("leaves the hoisted payload within 1 mm", async () => {
    const signals = await run("hoist", { start: type });
    expect(off(signals, "payload_position", 0.5, [4, 8])).toBeLessThan(1e-3);
    expect(off(signals, "rope_length", 0.6, [4, 8])).toBeLessThan(1e-3);
  });
});

test("a move is not called too fast by the model of a point that it leaves", async () => {
  // Holding x takes √x, so the tangent at the start asks for 2.5 where 2 is enough.
  const model = {
    parameters: { level: { min: 0.5, max: 5 } },
    inputs: [{ name: "u", about: 1 }],
    outputs: ["x"],
    equations: { states: { x: 1 }, rates: { x: "u^2 - x" }, steady: { x: "level" } },
  };
  const experiment = {
    rate: 50,
    duration: 8,
    parameters: { level: { follows: "x.reference", start: 1 } },
    reference: [{ at: 1, move: { x: 4 }, in: 6 }],
    limits: { u: { min: 0, max: 2.3, safe: 0 } },
  };
  const run = await simulate(experimentOn(model, experiment));
  expect(off(run.signals, "x", "x.reference")).toBeLessThan(0.05);
  expect(said(run)).not.toMatch(/too fast/);
});

describe("an operating point that a real parameter moves", () => {
  // The ball's mass, as a share of the usual one, takes a holding current of 0.8 √mass.
  const model = {
    parameters: { mass: { min: 0.5, max: 2 } },
    inputs: [{ name: "current", about: 0.8 }],
    outputs: ["x"],
    equations: {
      states: { x: 0.01, v: 0 },
      rates: { x: "v", v: "9.81 * (1 - (current / (80 * x))^2 / mass)" },
      steady: { x: 0.01 },
    },
  };
  const growing = { rate: 1000, duration: 1.5, faults: [{ type: "parameter", name: "mass", at: 0.2, to: 2, in: 1 }] };
  const plugIn = `export default () => ({ step({ about, estimate }, input) { input[0] = about.inputs[0] + 300 * estimate.state[0] + 4 * estimate.state[1]; } });`;

  test.each([{ type: "two-dof" }, { type: "mpc" }, { type: "pid", kp: -300, kd: -4 }, { module: "hold.js" }])(
    "%j supplies the new holding current, and the ball stays",
    async (main) => {
      const experiment = {
        ...growing,
        parameters: { mass: { signal: "mass" } },
        plant: { mass: 1 },
        controllers: { main },
      };
      const signals = await signalsOf(experimentOn(model, experiment, { "hold.js": plugIn }));
      expect(signals.current.at(-2)).toBeCloseTo(0.8 * Math.SQRT2, 3);
      expect(off(signals, "x", 0.01, [0.15, 2])).toBeLessThan(1e-5);
    },
  );

  test("is what tells the estimator the parameter", async () => {
    const reference = [{ at: 0.1, sine: { x: 0.001 }, frequency: 5 }];
    const experiment = {
      rate: 1000,
      duration: 4,
      parameters: { mass: { estimate: { start: 1 } } },
      plant: { mass: 1.5 },
      reference,
    };
    const signals = await signalsOf(experimentOn(model, experiment));
    expect(signals.mass.at(-1) / 1.5).toBeCloseTo(1, 1);
  });

  test("may be written as `about` of a transfer function with a dead time, whose plant then moves without a jump", async () => {
    const lagging = {
      parameters: { load: { min: 0, max: 2 } },
      inputs: [{ name: "u", about: "3 * load" }],
      outputs: [{ name: "y", about: "10 + load" }],
      transfer: { y: { u: { num: [2], den: [1, 1], delay: 0.2 } } },
    };
    const faults = [{ type: "parameter", name: "load", at: 1, to: 2, in: 2 }];
    const experiment = { rate: 50, duration: 15, parameters: { load: { signal: "load" } }, plant: { load: 1 }, faults };
    const signals = await signalsOf(experimentOn(lagging, experiment));
    // At rest, y − 12 = 2 (u − 6).
    expect([signals.y.at(-2), signals.u.at(-2)].map((value) => value.toFixed(3))).toEqual(["11.000", "5.500"]);
    // Left alone, it would go to 6.
    expect(off(signals, "y", 11)).toBeLessThan(0.3);
  });
});

test("a model may use a parameter's rate, and the plant has it too", async () => {
  // Whatever widens a tank lowers its level: level × area stays.
  const model = {
    parameters: { area: { min: 1, max: 2 }, widening: { rate_of: "area", min: -1, max: 1 } },
    inputs: ["flow"],
    outputs: ["level"],
    equations: { states: { level: 1 }, rates: { level: "(flow - widening * level) / area" }, steady: { level: 1 } },
  };
  const faults = [{ type: "parameter", name: "area", at: 1, to: 2, in: 4 }];
  const experiment = { rate: 100, duration: 6, parameters: { area: { signal: "area" } }, plant: { area: 1 }, faults };
  const shut = await signalsOf(experimentOn(model, { ...experiment, controllers: { main: { type: "open-loop" } } }));
  expect(shut.level.at(-1)).toBeCloseTo(0.5, 2);
  expect(off(shut, "widening", 0.25, [2, 4.9])).toBeLessThan(1e-3);
  const held = await signalsOf(experimentOn(model, { ...experiment, controllers: { main: { type: "pid", kp: 0 } } }));
  expect(off(held, "level", 1)).toBeLessThan(0.03);
});

describe("MPC along a path", () => {
  test.each([
    ["hoist", 2.5, { "controllers.mpc.blocks": [1, 2, 5], "limits.travel.rate": 5, "limits.angle": { max: 0.3 } }],
    ["levitator", 0.75, { start: "mpc", "controllers.mpc.horizon": 90, "limits.gap.max": 0.025 }],
  ])("has the QP that running each step's own model gives, on the %s", async (name, time, set) => {
    const { cycle, until, experiment } = await stepThrough(example(name), set);
    until(time);
    const { layout } = experiment.recipe.controllers[cycle.bank.driver].design;
    const design = cycle.bank.driving.tuning.live;
    expect(design.steps[0].discrete.A).not.toEqual(design.steps.at(-1).discrete.A);
    const { variables: n } = layout.shape;
    const L = Matrix.from1DArray(
      n,
      n,
      design.qp.hessian.map((entry, i) => (i % n <= i / n ? entry : 0)),
    );
    const [H, A] = [L, Matrix.from1DArray(layout.constraints.length, n, design.qp.rows)].map((M) =>
      M.mmul(L.transpose()),
    );
    const horizon = new Horizon(layout);
    const sweep = (variables) => {
      horizon.variables.set(variables);
      horizon.sweep(design);
      const input = (k, l) => (k < 0 ? 0 : horizon.inputs[k * layout.c + l]);
      const rows = layout.constraints.map(({ kind, signal, at }) =>
        kind === "output"
          ? horizon.outputs[at * layout.p + signal]
          : input(at, signal) - (kind === "rate" ? input(at - 1, signal) : 0),
      );
      return Matrix.columnVector([...horizon.gradient, ...rows]);
    };
    const free = sweep(new Array(n).fill(0));
    fc.assert(
      fc.property(fc.array(fc.integer({ min: -9, max: 9 }), { minLength: n, maxLength: n }), (v) => {
        const condensed = Matrix.columnVector([H, A].flatMap((M) => M.mmul(Matrix.columnVector(v)).to1DArray()));
        expect(sweep(v).sub(free).sub(condensed).norm()).toBeLessThanOrEqual(1e-8 * condensed.norm());
      }),
      { seed: 1, numRuns: 10 },
    );
  });

  test("predicts the free swing on a rope that is being hoisted, as the equations give it", async () => {
    const { cycle, until, experiment, signals } = await stepThrough(example("hoist"));
    until(1.7);
    const { layout } = experiment.recipe.controllers[0].design;
    const design = cycle.bank.driving.tuning.live;
    const ropes = design.steps.map(({ point }) => 1.2 + point.outputs[1]);
    const horizon = new Horizon(layout);
    horizon.start[4] = 0.01;
    horizon.forwards(design);
    let [angle, momentum] = [0.01, 0];
    for (const [k, rope] of ropes.entries()) {
      for (let i = 0, h = layout.step / 1000; i < 1000; i++) {
        angle += (h * momentum) / rope ** 2;
        momentum -= h * rope * 9.81 * Math.sin(angle);
      }
      expect(horizon.outputs[4 * k + 2]).toBeCloseTo(angle, 4);
    }
    until(1.7 + ropes.length * layout.step);
    expect(ropes[0] - ropes.at(-1)).toBeGreaterThan(0.3);
    expect(Math.abs(ropes.at(-1) - signals.rope_length.at(-1))).toBeLessThan(0.04);
  });
});

describe("modes", () => {
  test.for(["sim", "hil"])("the pendulum swings up and balances on %s, and its log replays", async (rig) => {
    const attempt = async () => {
      const log = path.join(folder(), "run.mcap");
      const options = ["--rig", rig, "--log", log, "--set", "rigs.hil.timeout=1"];
      const { status, stderr } = await romloop(["run", example("furuta"), ...options]);
      expect((await romloop(["replay", log])).stdout).toMatch(/bit for bit/);
      return status === 0 && stderr.includes('swaps to "balance", as abs(angle) < 0.3');
    };
    expect(await meetsTarget(attempt)).toBe(true);
  });

  const ramp = { rate: 100, duration: 5, controllers: { main: { type: "open-loop", inputs: [{ move: { u: 1 } }] } } };

  test("a condition has to hold for its time, and may end the run", async () => {
    const { signals, passed } = await simulate(
      experimentOn(lag, { ...ramp, schedule: [{ when: "y > 0.5", for: 1, stop: true }] }),
    );
    expect(passed).toBe(true);
    expect(signals.time.at(-1)).toBeCloseTo(Math.LN2 + 1, 1);
  });

  test("moves on conditions go to and fro", async () => {
    const schedule = [
      { when: "y < 0.01", move: { y: 1 }, in: 1 },
      { when: "y > 0.99 and time < 4", move: { y: 0 }, in: 1 },
    ];
    const { y } = await signalsOf(experimentOn(lag, { rate: 100, duration: 8, schedule }));
    expect(y.filter((value, k) => value > 0.5 && y[k - 1] <= 0.5).length).toBe(3);
    expect(y.at(-1)).toBeCloseTo(1, 3);
  });

  test("a shaft whose encoder wraps has its turns counted", async () => {
    const shaft = `export default () => { let angle = 0; return { step(h, { u }) { angle += h * u; }, read: () => ({ y: ((angle % 360) + 360) % 360 }) }; };`;
    const model = {
      outputs: [{ name: "y", unit: "deg", wraps: true }],
      transfer: { y: { u: { num: [1], den: [1, 0] } } },
    };
    const experiment = {
      rate: 100,
      duration: 8,
      plant: { type: "module", file: "shaft.js" },
      reference: [{ move: { y: -1000 }, in: 3 }],
    };
    expect((await signalsOf(experimentOn(model, experiment, { "shaft.js": shaft }))).y.at(-1)).toBeCloseTo(-1000, 1);
  });

  test.each([
    [{ schedule: [{ when: "gapp > 1", stop: true }] }, /schedule.*when.*"gapp" is not a signal.*gap/],
    [{ schedule: [{ stop: true }] }, /Add a time, or a condition/],
    [{ schedule: [{ at: 1, for: 2, move: { gap: 0.01 } }] }, /For a move, write "in"/],
    [
      { sensors: {}, limits: {}, schedule: [{ when: "gap > 1", stop: true }] },
      /gap is not measured. Write gap.estimate/,
    ],
    [{ "parameters.height.follows": "gap" }, /follows.*gap\.(reference|estimate)/],
    [{ schedule: [{ at: 1, parameters: { height: 0.01 } }] }, /cannot be set/],
  ])("%j is refused", (set, message) => expect(simulate(example("levitator"), { set })).rejects.toThrow(message));
});

test("check runs the moves, and fails one that is too fast although every frozen point is stable", async () => {
  const set = ["controllers={main: {type: two-dof}}", "expect=[]", "rate=500"].flatMap((entry) => ["--set", entry]);
  const linesOf = async (...more) => {
    const { json } = await romloopJson(["check", example("levitator"), ...set, ...more]);
    return Object.fromEntries(json.checks.map((line) => [line.name, line]));
  };
  expect((await linesOf()).moves.status).toBe("ok");
  const { moves, margins } = await linesOf(
    "--set",
    "reference=[{at: 0.5, move: {gap: 0.02}, in: 0.02}]",
    "--set",
    "limits.current.max=1.62",
  );
  expect([moves.status, margins.found]).toEqual(["fail", expect.stringMatching(/^at worst[^]*frozen points/)]);
});

test("a picture's coordinate may be arithmetic in the signals", async () => {
  const { description } = (await stepThrough(example("furuta"))).experiment;
  const [x] = description.picture.shapes[2].points[1];
  expect(x.terms.map(({ column }) => description.columns[column].name)).toEqual(x.formula.names);
  expect(x.formula).toEqual({
    text: read("furuta", "experiment.yaml").picture.shapes[2].line[1][0],
    names: ["arm", "angle"],
  });
});
