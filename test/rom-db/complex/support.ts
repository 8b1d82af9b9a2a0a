import fs from "node:fs";
import path from "node:path";
import { SILENT } from "../../../src/core/base/progress.ts";
import { Random } from "../../../src/core/base/random.ts";
import { polar } from "../../../src/core/linalg/matrix-functions.ts";
import { inPairs } from "../../../src/core/linalg/pairs.ts";
import { tabulateResponse } from "../../../src/jobs/response.ts";
import { folder } from "../../support/cli.ts";

/** What `romloop response` writes: by frequency and path, [re, im]. */
export async function responseAt(file: string, frequencies: number[], at: string[] = []) {
  const out = path.join(folder(), "frf.csv");
  await tabulateResponse(file, { frequencies, at, out }, SILENT);
  const rows = fs.readFileSync(out, "utf8").trim().split("\n").slice(1);
  return rows
    .map((row) => row.split(",").slice(1).map(Number))
    .map((cells) => cells.flatMap((re, k) => (k % 2 ? [] : [[re, cells[k + 1]]])));
}

export const times = ([a, b], [c, d]) => [a * c - b * d, a * d + b * c];
export const over = (z, [c, d]) => times(z, [c / (c * c + d * d), -d / (c * c + d * d)]);
export const plus = ([a, b], [c, d]) => [a + c, b + d];
export const distance = ([a, b], [c, d]) => Math.hypot(a - c, b - d);

/** The largest difference of any path, relative to that path's peak. Both are by frequency and path. */
export function errorBetween(right, found) {
  const peaks = right[0].map((_, j) => Math.max(...right.map((row) => Math.hypot(...row[j]))));
  return right.reduce((worst, row, k) => Math.max(worst, ...row.map((z, j) => distance(z, found[k][j]) / peaks[j])), 0);
}

export function randomUnitary(n: number, random: Random) {
  const [re, im] = [0, 1].map(() => new Float64Array(n * n).map(() => random.uniform() - 0.5));
  return polar(inPairs(n, n, { re, im }));
}

/** Masses in a row on springs with losses of their own, fixed at the first. The force is on the last. */
export function lossyChain(n: number, seed: number) {
  const random = new Random(seed);
  const loss = 10 ** (-3 + 2 * random.uniform());
  const springs = Array.from({ length: n }, () =>
    times([n * n * (50 + 50 * random.uniform()), 0], [1, loss * random.uniform()]),
  );
  const masses = springs.map(() => 0.5 + random.uniform());
  const damper = seed % 2 === 0 ? 0 : n * random.uniform();
  const entries = springs.flatMap(([re, im], k) => [
    [k, k, re, im],
    ...(k > 0
      ? [
          [k - 1, k - 1, re, im],
          [k, k - 1, -re, -im],
          [k - 1, k, -re, -im],
        ]
      : []),
  ]);
  const square = (entries) => ({ rows: n, columns: n, entries });
  return {
    matrices: {
      K: square(entries),
      M: square(masses.map((mass, k) => [k, k, mass])),
      D: square([[n - 1, n - 1, damper]]),
    },
    inputs: [{ name: "force", row: n }],
    outputs: [{ name: "end", row: n }],
    /** As a continued fraction, which shares nothing with the toolchain. */
    exact(hertz) {
      const omega = 2 * Math.PI * hertz;
      let stiffness;
      springs.forEach((spring, k) => {
        const behind = k === 0 ? spring : over(times(spring, stiffness), plus(spring, stiffness));
        stiffness = plus(behind, [-omega * omega * masses[k], 0]);
      });
      return over([1, 0], plus(stiffness, [0, omega * damper]));
    },
  };
}
