// Compiles the sources and the WebAssembly kernels, and bundles the code and the dashboard, each only if it is older than what it is made from.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";

const root = path.resolve(import.meta.dirname, "..");
const hashFile = path.join(root, "dist", "code.sha256");
// Under a test runner's NODE_ENV, Vite would bundle the libraries' debugging code.
const env = { ...process.env, NODE_ENV: "production" };

/**
 * @param {string} place - a file or a folder
 * @returns {number} the time of the latest change in it
 */
function lastChange(place) {
  const stats = fs.statSync(place, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...fs.readdirSync(place).map((name) => lastChange(path.join(place, name))));
}

/**
 * @param {string} name
 * @param {string[]} sources
 * @param {string[]} command - a script, from node_modules, and its arguments
 */
function make(name, sources, [tool, ...args]) {
  const stamp = path.join(root, "dist", `.${name}-built`);
  const changed = Math.max(...sources.map((source) => lastChange(path.join(root, source))));
  if (lastChange(stamp) > changed) return;
  fs.rmSync(hashFile, { force: true });
  const script = path.join(root, "node_modules", tool);
  // Standard output is kept clear for `npm pack --json` and `npm start -- --json`.
  const { status } = spawnSync(process.execPath, [script, ...args], { cwd: root, env, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
  fs.writeFileSync(stamp, "");
}

const { include } = JSON.parse(fs.readFileSync(path.join(root, "tsconfig.json"), "utf8"));
// The benchmarks share their plants with the tests.
const code = [...include, "test/support", "tsconfig.json"];
make("code", code, ["typescript/bin/tsc", "--noCheck"]);
make("bundle", [...code, "scripts/bundle.js", "package-lock.json"], ["../scripts/bundle.js"]);
make(
  "kernels",
  [
    "src/core/linalg/assembly",
    "src/core/sparse/assembly",
    "src/core/sparse/portable",
    "src/core/identification/assembly",
    "src/core/identification/portable",
    "scripts/assemble.js",
  ],
  ["../scripts/assemble.js"],
);
make(
  "in-place",
  ["src/core/linalg/assembly"],
  [
    "assemblyscript/bin/asc.js",
    "src/core/linalg/assembly/in-place.ts",
    ..."--outFile dist/in-place.wasm -O3 --enable simd --runtime stub --initialMemory 128 --noAssert".split(" "),
  ],
);
make(
  "dashboard",
  ["src/dashboard", "package-lock.json"],
  [
    "vite/bin/vite.js",
    "build",
    "src/dashboard",
    "--config",
    "scripts/vite.config.js",
    "--outDir",
    "../../dist/dashboard",
    "--emptyOutDir",
    "--logLevel",
    "warn",
  ],
);

// The cache's keys hold this, so that no result outlives the code that made it.
if (!fs.existsSync(hashFile)) {
  const hash = createHash("sha256");
  const built = fs.readdirSync(path.join(root, "dist"), { recursive: true, encoding: "utf8" });
  for (const name of built.filter((one) => /^(?!(bench|test|dashboard|bundle)\b).*\.(js|wasm)$/.test(one)).sort())
    hash.update(name).update(fs.readFileSync(path.join(root, "dist", name)));
  fs.writeFileSync(hashFile, hash.digest("hex"));
}
