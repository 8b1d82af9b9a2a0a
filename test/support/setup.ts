import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout } from "node:timers/promises";
import fc from "fast-check";
import { afterAll, afterEach, expect, vi } from "vitest";

fc.configureGlobal({ seed: 20261224 });

// No test goes beyond this computer, and with these certificates each start of Node takes 40 ms longer.
delete process.env.NODE_EXTRA_CA_CERTS;

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-test-"));
process.env.ROMLOOP_TEST_SCRATCH = scratch;
// The runtime's tests only use databases. The others also test the cache, so each file starts with an empty one.
const usesOnly = [
  /test\/(controllers|dashboard|experiment|firmware-bridge|generate|rigs|runtime|telemetry)\/[^/]+$/,
  /\/(anti-sway|campaign|commissioning|drive|examples|fit-log|http|init|live-run)\.test\.ts$/,
].some((pattern) => pattern.test(expect.getState().testPath));
process.env.ROMLOOP_CACHE = usesOnly ? process.env.ROMLOOP_TEST_SHARED_CACHE : path.join(scratch, "cache");
// Files share a process, so each leaves its settings as it found them.
const environment = { ...process.env };
afterAll(() => {
  fs.rmSync(scratch, { recursive: true, force: true });
  vi.useRealTimers().restoreAllMocks().unstubAllEnvs();
  for (const name of Object.keys(process.env)) if (!(name in environment)) Reflect.deleteProperty(process.env, name);
});
// Vitest fails a run whose worker reads no message for a minute, as a row of synchronous tests can on a busy machine.
afterEach(() => setTimeout(1));
