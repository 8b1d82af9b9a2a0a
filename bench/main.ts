// Runs every *.bench file beside this one, or those whose names contain an argument, each in a fresh process.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";

const wanted = process.argv.slice(2);
const benches = fs
  .readdirSync(import.meta.dirname)
  .filter((file) => file.endsWith(".bench.js") && (wanted.length === 0 || wanted.some((name) => file.includes(name))));

console.log(`Node ${process.version} on ${os.availableParallelism()} × ${os.cpus()[0].model}`);
for (const file of benches) {
  console.log(`\n# ${file.replace(".bench.js", "")}`);
  const { status } = spawnSync(process.execPath, ["--expose-gc", path.join(import.meta.dirname, file)], {
    stdio: "inherit",
  });
  if (status !== 0) process.exitCode = 1;
}
