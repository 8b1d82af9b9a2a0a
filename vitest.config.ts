import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts", "examples/**/*.test.ts"],
    globalSetup: ["test/support/shared-cache.ts"],
    setupFiles: ["test/support/setup.ts"],
    // Generous, because tests must pass on a busy machine. Speed is measured in bench/.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    maxWorkers: 2,
    reporters: ["dot", "./test/support/tally.ts"],
  },
});
