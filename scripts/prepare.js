// npm runs this before it packs, and after it has cloned a git URL.
//
// For a git URL it first runs `npm install` in a temporary clone, and that inner npm inherits -g. It then installs nothing
// to build with. It also replaces the global package's folder, with the dependencies that the outer npm has unpacked
// there, by a link to the clone, which is about to be deleted. So this script fetches the tools, and makes that folder anew.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

const root = path.resolve(import.meta.dirname, "..");
const { npm_config_global_prefix: prefix = "", _PACOTE_NO_PREPARE_: inInnerNpm } = process.env;
const installed = path.join(prefix, process.platform === "win32" ? "" : "lib", "node_modules", "romloop");
const linkedToClone =
  /[\\/]tmp[\\/]git-clone/.test(root) &&
  fs.existsSync(installed) &&
  fs.lstatSync(installed).isSymbolicLink() &&
  fs.realpathSync(installed) === root;

/**
 * @param {string} cwd
 * @param {string} which
 */
function install(cwd, which) {
  const command = `npm ci --global=false --location=project --prefix . ${which} --ignore-scripts --no-audit --no-fund`;
  const { status } = spawnSync(command, { cwd, shell: true, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// The outer npm runs this script again, once the inner one is done.
if (linkedToClone && inInnerNpm) process.exit(0);
if (linkedToClone) {
  fs.unlinkSync(installed);
  fs.mkdirSync(installed, { recursive: true });
}
if (linkedToClone || !fs.existsSync(path.join(root, "node_modules", "typescript")))
  install(root, "--include=dev --include=optional");
await import("./build.js");
if (linkedToClone) {
  for (const file of ["package.json", "package-lock.json"])
    fs.copyFileSync(path.join(root, file), path.join(installed, file));
  install(installed, "--omit=dev");
}
