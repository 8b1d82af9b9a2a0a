import { defineConfig } from "vitest/config";
import { COMPILED, compiledSources } from "./test/support/compiled.ts";

export default defineConfig({
  plugins: [compiledSources],
  test: {
    server: { deps: { external: [COMPILED] } },
    include: ["test/**/*.test.ts", "examples/**/*.test.ts"],
    globalSetup: ["test/support/compiled.ts", "test/support/shared-cache.ts"],
    setupFiles: ["test/support/setup.ts"],
    // Generous, because tests must pass on a busy machine. Speed is measured in bench/.
    testTimeout: 360_000,
    hookTimeout: 180_000,
    // Many tests wait for a rig in real time, so two workers would leave two cores half idle.
    maxWorkers: 4,
    // With fewer, Vitest 3 retires an idle worker twice and aborts the run.
    minWorkers: 4,
    // Each worker loads and compiles our code once, and not for every file.
    isolate: false,
    reporters: ["dot", "./test/support/tally.ts"],
  },
});
