import fc from "fast-check";
import { expect, test } from "vitest";
import { closedLoopRadius, marginsOf } from "../../src/model/margins.ts";

function system(n, m, p, A, B, C, D) {
  const [a, b, c, d] = [A, B, C, D].map((entries) => Float64Array.from(entries));
  return { n, m, p, A: a, B: b, C: c, D: d };
}

test("an integrator with a gain and a delay has the margins of the closed form", () => {
  // L = k / (zᵈ (z − 1)) has the size k / (2 sin(θ/2)) and the phase −π/2 − (d + ½) θ.
  const [k, d, period] = [0.1, 3, 0.01];
  const loop = {
    plant: system(1, 1, 1, [1], [1], [1], [0]),
    controller: system(0, 1, 1, [], [], [], [-k]),
    period,
    delay: d * period,
  };
  const [margins] = marginsOf(loop);
  const crossover = 2 * Math.asin(k / 2);
  const spare = Math.PI / 2 - (d + 0.5) * crossover;
  expect(margins.gain[0]).toBe(0);
  expect(margins.gain[1]).toBeCloseTo((2 * Math.sin(Math.PI / (4 * d + 2))) / k, 2);
  expect(margins.phaseDegrees).toBeCloseTo((180 * spare) / Math.PI, 1);
  expect(margins.delay).toBeCloseTo((spare / crossover) * period, 3);
  expect(closedLoopRadius({ ...loop, delay: 0 })).toBeCloseTo(1 - k, 12);
  expect(closedLoopRadius({ ...loop, delay: loop.delay + margins.delay - period })).toBeLessThan(1);
  expect(closedLoopRadius({ ...loop, delay: loop.delay + margins.delay + period })).toBeGreaterThan(1);
});

test("at its gain margin, a loop with two inputs has a pole on the unit circle", () => {
  const entries = (count) =>
    fc.array(
      fc.integer({ min: -60, max: 60 }).map((each) => each / 100),
      { minLength: count, maxLength: count },
    );
  const any = (n) =>
    fc.tuple(entries(n * n), entries(2 * n), entries(2 * n), entries(4)).map((parts) => system(n, 2, 2, ...parts));
  let checked = 0;
  fc.assert(
    fc.property(any(3), any(2), fc.constantFrom(0.6, 1, 2.5), (plant, controller, delay) => {
      const loop = { plant, controller, period: 1, delay };
      fc.pre(closedLoopRadius(loop) < 0.95);
      const factor = marginsOf(loop)[0].gain[1];
      if (factor > 30) return;
      const scale = (matrix) => matrix.map((value, i) => (i % 2 === 0 ? factor * value : value));
      expect(closedLoopRadius({ ...loop, plant: { ...plant, B: scale(plant.B), D: scale(plant.D) } })).toBeCloseTo(
        1,
        2,
      );
      checked++;
    }),
    { numRuns: 40 },
  );
  expect(checked).toBeGreaterThan(15);
});
