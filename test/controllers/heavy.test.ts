import { expect, test } from "vitest";
import { CovarianceHold } from "../../controllers/online/estimator/covariance-hold.ts";
import { Random } from "../../src/core/base/random.ts";
import { Riccati, STEPS_PER_DOUBLING } from "../../src/core/linalg/riccati.ts";
import { simulate } from "../../src/index.ts";
import { experimentOn } from "../support/plants.ts";

test("a Riccati equation in single products has the closed form of its scalar parts", () => {
  const [a, g, h] = [
    [0.5, 1, 1.3],
    [2, 0.1, 1],
    [1, 3, 0.2],
  ];
  const riccati = new Riccati(3);
  for (let i = 0; i < 3; i++) [riccati.A[4 * i], riccati.G[4 * i], riccati.H[4 * i]] = [a[i], g[i], h[i]];
  for (let count = 0; count < 40 * STEPS_PER_DOUBLING && riccati.step(count) === "again";) count++;
  for (let i = 0; i < 3; i++) {
    const b = a[i] ** 2 + g[i] * h[i] - 1;
    expect(riccati.H[4 * i]).toBeCloseTo((b + Math.sqrt(b * b + 4 * g[i] * h[i])) / (2 * g[i]), 9);
  }
});

test("a covariance is held only while it stands still and its readings come", () => {
  const heldShare = (variance: (k: number) => number, regular = (_: number) => true) => {
    const hold = new CovarianceHold(1, 0.01);
    let [held, steps] = [0, 0];
    for (let k = 0; k < 2000; k++) {
      hold.look(Float64Array.of(variance(steps)), regular(k));
      if (hold.holds) held++;
      else steps++;
    }
    return held / 2000;
  };
  expect(heldShare(() => 1)).toBeGreaterThan(0.98);
  expect(heldShare((k) => 0.99 ** k)).toBe(0);
  expect(
    heldShare(
      () => 1,
      (k) => k < 100,
    ),
  ).toBeLessThan(0.06);
  const random = new Random(1);
  expect(
    heldShare(
      () => 1,
      () => random.uniform() > 0.02,
    ),
  ).toBeGreaterThan(0.95);
});

test("a loop that is heavy for its rate drives as it does at a lower one, while its parameter jumps and drifts", async () => {
  const n = 30;
  const square = (entry) => ({
    values: Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => entry(i, j))),
  });
  const model = {
    parameters: { k: { min: 1, max: 3 } },
    inputs: ["u"],
    outputs: ["y"],
    matrices: {
      A: { ...square((i, j) => (i === j ? -40 * (1 + i) : 0)), times: "k" },
      B: { values: Array.from({ length: n }, () => [40]) },
      C: { values: [Array.from({ length: n }, (_, i) => 1 / (1 + i))] },
    },
    reduce: { method: "modal", order: n },
  };
  const run = {
    duration: 0.4,
    parameters: { k: { signal: "k" } },
    plant: { type: "model", k: 2 },
    sensors: { y: { noise: 1e-3 } },
    estimator: { bandwidth: 40 },
    controllers: { main: { type: "two-dof", weights: { y: 1, u: 0.1 } } },
    reference: [{ at: 0, move: { y: 1 }, in: 0.05 }],
    faults: [
      { type: "parameter", name: "k", at: 0.08, to: 2.2 },
      { type: "parameter", name: "k", at: 0.15, to: 2.4, in: 0.15 },
      { type: "disturbance", signal: "u", by: 0.3, at: 0.22 },
    ],
  };
  // With 30 states, the line lies between these rates.
  const [light, heavy] = [
    await simulate(experimentOn(model, { ...run, rate: 11_100 })),
    await simulate(experimentOn(model, { ...run, rate: 11_120 })),
  ];
  const gaps = light.signals.y.map((y, k) => Math.abs(y - heavy.signals.y[Math.round((k * 11_120) / 11_100)]));
  // The filter's model is a dozen cycles behind a jump.
  expect(Math.max(...gaps)).toBeLessThan(0.04);
  expect(Math.max(...gaps.filter((_, k) => Math.abs(light.signals.time[k] - 0.09) > 0.02))).toBeLessThan(0.01);
  expect(heavy.signals.y.at(-1)).toBeCloseTo(1, 2);
});
