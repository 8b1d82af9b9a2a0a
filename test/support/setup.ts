import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import fc from "fast-check";
import { afterAll } from "vitest";

fc.configureGlobal({ seed: 20261224 });

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-test-"));
process.env.ROMLOOP_TEST_SCRATCH = scratch;
process.env.ROMLOOP_CACHE = path.join(scratch, "cache");
afterAll(() => fs.rmSync(scratch, { recursive: true, force: true }));
