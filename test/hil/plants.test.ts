import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Crane } from "../../hil/plants/crane.ts";
import { Tclab } from "../../hil/plants/tclab.ts";

function after(plant, seconds, ...inputs) {
  const outputs = new Float64Array(plant.outputs.length);
  plant.advance(Float64Array.from(inputs), Float64Array.of(seconds));
  plant.measure(Float64Array.from(inputs), outputs);
  return [...outputs];
}

describe("the crane", () => {
  test("answers a pulse as an independent NumPy model does", () => {
    const crane = new Crane({ payload: 0.4 });
    for (const [seconds, force, ...expected] of [
      [0.5, 4, 0.16904425, -0.09313373, 0.01997566],
      [0.5, 0, 0.31818321, -0.01128522, 0.30484804],
      [1, 0, 0.47386132, 0.01736458, 0.4989249],
      [1, 0, 0.47656125, 0.00276054, 0.48926642],
    ]) {
      after(crane, seconds, force).forEach((value, i) => expect(value).toBeCloseTo(expected[i], 7));
    }
  });

  test("comes to rest where friction has taken up the impulse, with any payload and a wide swing", () => {
    fc.assert(
      fc.property(fc.double({ min: 0, max: 3, noNaN: true }), fc.integer({ min: -12, max: 12 }), (payload, force) => {
        const crane = new Crane({ payload });
        after(crane, 0.4, force);
        const [cart, , load] = after(crane, 60, 0);
        expect(cart).toBeCloseTo((0.4 * force) / (4 + 100 * 0.05 * 0.003), 3);
        expect(load).toBeCloseTo(cart, 3);
      }),
      { numRuns: 2 },
    );
  });

  test("follows a velocity drive with its lag", () => {
    const [cart] = after(new Crane({ payload: 0.9, driveLag: 0.02, cartPosition: 0.1 }), 0.05, 0.3);
    expect(cart).toBeCloseTo(0.1 + 0.3 * (0.05 - 0.02 * (1 - Math.exp(-2.5))), 9);
  });
});

test("TCLab settles where its heat flows balance", () => {
  const [T1, T2] = after(new Tclab({ P1: 200, P2: 100, ambient: 21 }), 3000, 50, 30);
  expect((T1 - 21) / 20 + (T1 - T2) / 100).toBeCloseTo((200 * 50) / 5720, 6);
  expect((T2 - 21) / 20 - (T1 - T2) / 100).toBeCloseTo((100 * 30) / 5720, 6);
});
