import { once } from "node:events";
import { pathToFileURL } from "node:url";
import { Worker } from "node:worker_threads";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Ring, RingReader } from "../../src/telemetry/ring.ts";
import { ROOT } from "../support/cli.ts";

test("a reader gets the newest rows in order, and counts those that it lost", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(40), fc.nat(20)), { maxLength: 20 }), (turns) => {
      const ring = Ring.create(2, 16);
      const reader = new RingReader(ring);
      const row = new Float64Array(2);
      let [written, read] = [0, 0];
      for (const [writes, reads] of turns) {
        for (let k = 0; k < writes; k++) ring.record(Float64Array.of(written, -++written));
        for (let k = 0; k < reads; k++) {
          const next = Math.max(read + reader.lost, written - 15);
          expect(reader.read(row)).toBe(next < written);
          if (next === written) break;
          expect([...row, read++ + reader.lost]).toEqual([next, -next - 1, next]);
        }
      }
    }),
  );
});

async function race(rows: number, lossless: boolean) {
  const ring = Ring.create(64, 8);
  const writer = new Worker(
    `const { workerData: { module, buffer, rows, lossless } } = require("node:worker_threads");
    import(module).then(({ Ring }) => {
      const ring = new Ring(buffer), row = new Float64Array(ring.width);
      for (let k = 0; k < rows; k++) {
        if (lossless) ring.awaitRoom();
        ring.record(row.fill(k));
      }
    });`,
    {
      eval: true,
      execArgv: [],
      workerData: { module: `${pathToFileURL(ROOT)}/dist/src/telemetry/ring.js`, buffer: ring.buffer, rows, lossless },
    },
  );
  const ended = once(writer, "exit");
  const reader = new RingReader(ring);
  const row = new Float64Array(ring.width);
  const seen = { read: 0, torn: 0, misplaced: 0 };
  for (const deadline = Date.now() + 120_000; seen.read + reader.lost < rows && Date.now() < deadline;) {
    if (!reader.read(row)) {
      reader.release();
      continue;
    }
    if (row.some((value) => value !== row[0])) seen.torn++;
    if (row[0] !== seen.read++ + reader.lost) seen.misplaced++;
  }
  await ended;
  return { ...seen, lost: reader.lost };
}

test("against a writer on another thread that laps it, a reader never sees a torn row", async () => {
  const { read, lost, torn, misplaced } = await race(2_000_000, false);
  expect({ all: read + lost, torn, misplaced }).toEqual({ all: 2_000_000, torn: 0, misplaced: 0 });
  expect(lost).toBeGreaterThan(0);
});

test("a writer that waits for room loses nothing", async () => {
  expect(await race(500, true)).toEqual({ read: 500, lost: 0, torn: 0, misplaced: 0 });
});
