import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { RunState } from "../../src/core/contracts/events.ts";
import { simulate } from "../../src/index.ts";
import { RunMetrics } from "../../src/telemetry/metrics.ts";
import { romloop } from "../support/cli.ts";
import { experimentOn, stateSpace } from "../support/plants.ts";
import { heater, newFile, readCsv } from "./support.ts";

const RATE = 500;

/** `at` gives the input, the output, the reference and, unless that steps, its target; or nothing while the loop is open. */
function figuresOf(logsTargets: boolean, seconds: number, at: (time: number) => number[] | undefined) {
  const names = [
    "time",
    "loop.experiment_time",
    "loop.state",
    "u",
    "y",
    "y.estimate",
    "y.reference",
    "y.asked",
    "y.target",
  ];
  const columns = names
    .slice(0, logsTargets ? undefined : -2)
    .map((name) => ({ name, kind: name === "u" ? "input" : "loop", unit: "" }));
  const metrics = new RunMetrics({ columns, targets: ["y"], rate: RATE });
  for (let k = 0; k < seconds * RATE; k++) {
    const signals = at(k / RATE);
    const [u, y, asked, target = asked] = signals ?? [99, 99, NaN];
    metrics.add(
      Float64Array.of(k / RATE, k / RATE, signals ? RunState.armed : RunState.safe, u, y, y, asked, asked, target),
    );
  }
  const { outputs, inputs, moves } = metrics.figures();
  return { ...outputs[0], moves, effort: inputs[0] };
}

const step = (time: number) => Number(time >= 0);
const lag = (time: number) => step(time) * (1 - Math.exp(-Math.max(time, 0)));
const smooth = (time: number) => (1 - Math.cos(Math.PI * Math.min(Math.max(time, 0), 1))) / 2;
const overshootOf = (zeta: number) => Math.exp((-Math.PI * zeta) / Math.sqrt(1 - zeta ** 2));
/** The integral of |error| in a unit step of a second-order loop. */
const iaeOf = (zeta: number, omega: number) =>
  (2 * zeta + (2 * overshootOf(zeta) ** (1 - Math.acos(zeta) / Math.PI)) / (1 - overshootOf(zeta))) / omega;

describe.each([true, false])("with the targets in the log: %s", (logsTargets) => {
  test("a lag rises in ln 9 and settles after ln 50 time constants, and only armed cycles count", () => {
    const found = figuresOf(logsTargets, 22, (time) =>
      time < 2 ? undefined : [3 * Math.sin(Math.PI * time), lag(time - 2), 1],
    );
    const [rise, settling, iae] = [
      expect.closeTo(Math.log(9), 4),
      expect.closeTo(Math.log(50), 2),
      expect.closeTo(1, 4),
    ];
    expect(found.moves).toEqual([
      { signal: "y", at: 2, from: 0, to: 1, rise, overshoot: 0, settling, iae, lasted: expect.closeTo(20, 2) },
    ]);
    expect(found.rmsError).toBeCloseTo(Math.sqrt(0.5 / 20), 3);
    expect(found.effort.rms).toBeCloseTo(3 / Math.SQRT2, 9);
    expect(found.effort.peak).toBeCloseTo(3, 9);
  });

  test("a second-order step has its closed forms, whatever its size, sign and offset", () => {
    const between = (min: number, max: number) => fc.double({ min, max, noNaN: true });
    fc.assert(
      fc.property(between(0.2, 0.9), fc.constantFrom(1e-6, -0.5, 40), between(-50, 50), (zeta, size, offset) => {
        const damped = Math.sqrt(1 - zeta ** 2);
        const response = (t: number) =>
          t < 0 ? 0 : 1 - (Math.exp(-5 * zeta * t) * Math.sin(5 * damped * t + Math.acos(zeta))) / damped;
        const { moves } = figuresOf(logsTargets, 10, (time) => [
          0,
          offset + size * response(time - 1),
          offset + size * step(time - 1),
        ]);
        expect(moves).toMatchObject([{ at: 1, overshoot: expect.closeTo(overshootOf(zeta), 4) }]);
        expect(moves[0].iae / Math.abs(size)).toBeCloseTo(iaeOf(zeta, 5), 3);
        // It enters the band for good within half a swing before its envelope does.
        const envelope = Math.log(50 / damped) / (5 * zeta);
        expect(moves[0].settling).toBeLessThan(envelope + 1 / RATE);
        expect(moves[0].settling).toBeGreaterThan(envelope - Math.PI / (5 * damped));
      }),
      { numRuns: 15 },
    );
  });

  test("each of several smooth moves counts from its own start", () => {
    const path = (time: number) => 0.3 * smooth(time - 1) + 2 * smooth((time - 3) / 10) + smooth(time - 16);
    const target = (time: number) => 0.3 * step(time - 1) + 2 * step(time - 3) + step(time - 16);
    const { moves } = figuresOf(logsTargets, 20, (time) => [0, path(time), path(time), target(time)]);
    const shares = moves.map(({ settling }, k) => settling / [1, 10, 1][k]);
    expect(shares).toEqual(Array(3).fill(expect.closeTo(Math.acos(-0.96) / Math.PI, logsTargets ? 2 : 0.8)));
  });

  test("a signal that sets out ahead of the next step has settled, has not overshot, and rises from before", () => {
    const { moves } = figuresOf(logsTargets, 40, (time) => [
      0,
      lag(time) + 0.5 * smooth((time - 18) / 4),
      1 + 0.5 * step(time - 20),
    ]);
    expect(moves[0]).toMatchObject({ settling: expect.closeTo(Math.log(50), 2), overshoot: 0 });
    expect(moves[1].rise).toBeCloseTo((4 * (Math.acos(-0.8) - Math.acos(0.8))) / Math.PI, 2);
  });

  test("what swings on, only passes through the band, or drifts away has not settled", () => {
    const settlingOf = (seconds: number, at: (time: number) => number[]) =>
      figuresOf(logsTargets, seconds, at).moves[0].settling;
    expect(settlingOf(10, (time) => [0, 1 - Math.cos(2 * Math.PI * time), 1])).toBeNull();
    expect(settlingOf(10.251, (time) => [0, 1 - Math.cos(2 * Math.PI * time), 1])).toBeNull();
    expect(settlingOf(30, (time) => [0, lag(time) - 0.42 * smooth(time - 15), 1 + step(time - 20)])).toBeNull();
  });

  test("a wave and a hold are no moves", () => {
    expect(figuresOf(logsTargets, 10, (time) => [0, Math.sin(2 * time - 0.01), Math.sin(2 * time), NaN]).moves).toEqual(
      [],
    );
    expect(figuresOf(logsTargets, 10, (time) => [0, 1e-3 * Math.sin(50 * time), 0]).moves).toEqual([]);
    expect(figuresOf(logsTargets, 1, () => undefined)).toMatchObject({ rmsError: null, effort: { rms: null } });
  });
});

const proportional = (kp: number) => ({
  rate: 2000,
  duration: 5,
  controllers: { main: { type: "pid", kp } },
  reference: [{ at: 0.5, move: { y: 2 } }],
});

test("a run's first-order loop has its closed forms, in the terminal, the table and `expect`", async () => {
  const bounds = [
    { signal: "y", rise_below: 0.45, overshoot_below: 0.01, settling_below: 0.8, iae_below: 0.41 },
    { signal: "y", settling_below: 0.75 },
  ];
  const file = experimentOn(stateSpace([[0]], [[1]], [[1]]), {
    ...proportional(5),
    expect: [...bounds, { signal: "y", after: 1, iae_below: 9 }],
  });
  const table = newFile("runs.csv");
  const { status, stdout } = await romloop(["run", file, "--table", table]);
  expect(status).toBe(1);
  expect(stdout).toMatch(
    /Move of y to 2 at 0.5 s: rise 0.439 s, overshoot 0.0 %, settled in 0.78\d s, IAE 0.(4|399)\n/,
  );
  expect(stdout).toMatch(/passed +y rise below.*\nMISSED +y settling below 0.75.*\nMISSED .* made no move/);
  const { names, rows } = readCsv(table);
  const found = ["rise", "overshoot", "settling", "iae"].map((name) => rows[0][names.indexOf(`moves.y.${name}`)]);
  expect(found).toEqual([Math.log(9) / 5, 0, Math.log(50) / 5, 2 / 5].map((value) => expect.closeTo(value, 2)));
});

test("a run's second-order loop has its closed forms", async () => {
  const plant = stateSpace(
    [
      [0, 1],
      [0, -4],
    ],
    [[0], [1]],
    [[1, 0]],
  );
  const { moves } = await simulate(experimentOn(plant, proportional(25)));
  expect(moves).toMatchObject([
    { signal: "y", at: 0.5, overshoot: expect.closeTo(overshootOf(0.4), 2), iae: expect.closeTo(2 * iaeOf(0.4, 5), 2) },
  ]);
});

test("a target out of reach is not settled, whatever the plan; and a sine, and the way to its start, are no moves", async () => {
  const short = await simulate(heater({ duration: 5, limits: { u: { min: -1, max: 0.58, safe: 0 } } }));
  expect(short.moves).toMatchObject([{ to: expect.closeTo(1, 9), rise: null, settling: null }]);
  const reference = [
    { at: 1, sine: { y: 1 }, frequency: 0.7, for: 2 },
    { at: 4, move: { y: 1 } },
  ];
  const waving = await simulate(
    heater({ duration: 6, reference, faults: [{ type: "noise", signal: "y", rms: 0.002 }] }),
  );
  expect(waving.moves).toMatchObject([{ at: 4, from: expect.closeTo(0, 9), settling: expect.any(Number) }]);
  await expect(simulate(heater({ expect: [{ signal: "u", rise_below: 1 }] }))).rejects.toThrow(/u has no reference/);
});
