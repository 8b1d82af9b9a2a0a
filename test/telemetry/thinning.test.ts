import fc from "fast-check";
import { expect, test } from "vitest";
import { Overview } from "../../src/telemetry/thinning.ts";

function thin(points: number[][], rate: number, mostRows: number) {
  const overview = new Overview(2, rate, mostRows);
  for (const point of points) overview.add(Float64Array.from(point));
  const rows = overview.rows();
  return Array.from({ length: rows.length / 2 }, (_, k) => [rows[2 * k], rows[2 * k + 1]]);
}

test("spikes of one cycle survive any thinning, in their order and near their time", () => {
  const cycle = fc.nat(19_999);
  fc.assert(
    fc.property(cycle, cycle, fc.integer({ min: 40, max: 500 }), (up, down, mostRows) => {
      fc.pre(up !== down);
      const points = Array.from({ length: 20_000 }, (_, k) => [k / 1000, k === up ? 7 : k === down ? -7 : Math.sin(k)]);
      const rows = thin(points, 1000, mostRows);
      const [high, low] = [7, -7].map((spike) => rows.findIndex(([, value]) => value === spike));
      expect(rows.length).toBeLessThanOrEqual(mostRows);
      expect(rows.every(([time], k) => k === 0 || time > rows[k - 1][0])).toBe(true);
      expect(high < low).toBe(up < down);
      for (const [row, at] of [
        [high, up],
        [low, down],
      ])
        expect(Math.abs(rows[row][0] - at / 1000)).toBeLessThan(2.5 * (20 / rows.length));
    }),
    { numRuns: 30 },
  );
});

test("rows that fit are kept as they are, and a silence becomes a gap", () => {
  const points = [
    [0, 1],
    [0.01, NaN],
    [0.02, -0],
    [5, 2],
  ];
  expect(thin(points, 100, 100)).toEqual([...points.slice(0, 3), [0.0225, NaN], points[3]]);
});
