import fs from "node:fs";
import os from "node:os";
import path from "node:path";

/** One cache for the whole run, so that the examples' databases are built once and not in every file. */
export default function setup() {
  const cache = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-test-cache-"));
  process.env.ROMLOOP_TEST_SHARED_CACHE = cache;
  return () => fs.rmSync(cache, { recursive: true, force: true });
}
