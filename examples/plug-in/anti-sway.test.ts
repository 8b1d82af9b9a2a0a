import path from "node:path";
import { simulate } from "romloop";
import { expect, test } from "vitest";

const experiment = path.join(import.meta.dirname, "experiment.yaml");

test.each([0.1, 1])("it sets %f kg down within 5 mm, gently", async (payload) => {
  const run = await simulate(experiment, { set: { "plant.payload": payload, "parameters.payload": payload } });
  expect(run.expectations).toMatchObject([{ passed: true }]);
  expect(Math.max(...run.signals.force.map(Math.abs))).toBeLessThan(5);
});

test("the angle's gain is what calms the swing", async () => {
  const calm = await simulate(experiment);
  const swinging = await simulate(experiment, { set: { "controllers.mine.options.sway": 0 } });
  expect(calm.expectations[0].worst).toBeLessThan(swinging.expectations[0].worst / 2);
});

test("a dead encoder ends in a fault, with the force at zero", async () => {
  const run = await simulate(experiment, { faults: [{ type: "dead", signal: "cart_position", at: 1 }] });
  expect(run.faults[0].message).toContain("cart_position");
  expect(run.signals.force.at(-1)).toBe(0);
});
