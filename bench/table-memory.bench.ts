// The memory that reading a lab's long table takes, with all its columns as numbers.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { Random } from "../src/core/base/random.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const BYTES = 19e6;
const READER = pathToFileURL(path.join(import.meta.dirname, "../src/core/formats/csv-reader.js"));
/** maxRSS would count the parent's memory at the fork too. */
const READ = `const table = (await import("${READER}")).readCsvTable(process.argv[1], undefined, true);
const columns = table.names.map((_, k) => table.column(k));
console.log(columns[0].length, 1024 * Number(/VmHWM:\\s*(\\d+)/.exec((await import("node:fs")).readFileSync("/proc/self/status", "utf8"))[1]));`;

const random = new Random(1);
const readings = (count: number): string[] => Array.from({ length: count }, () => (random.uniform() - 0.5).toFixed(6));
const TABLES: Record<string, (row: number) => string> = {
  "four columns": (row) => `${[(row / 1000).toFixed(3), ...readings(3)].join()}\n`,
  "semicolons, dates and CR LF": (row) =>
    `${[new Date(1.7e12 + 500 * row).toISOString(), ...readings(3)].join(";").replaceAll(".", ",")}\r\n`,
};

const file = path.join(scratchFolder(), "table.csv");
/** In bytes: the peak of a process that reads these lines. */
function peakFor(lines: readonly string[]): number {
  fs.writeFileSync(file, lines.join(""));
  const printed = execFileSync(process.execPath, ["--input-type=module", "-e", READ, file], { encoding: "utf8" });
  const [rows, peak] = printed.split(" ").map(Number);
  if (rows !== lines.length) throw new Error(`${rows} of ${lines.length} rows were read.`);
  return peak;
}

for (const [name, lineOf] of Object.entries(TABLES)) {
  const lines: string[] = [];
  for (let size = 0; size < BYTES; size += lines[lines.length - 1].length) lines.push(lineOf(lines.length));
  const [peak, idle] = [peakFor(lines), peakFor(lines.slice(0, 10))];
  console.log(
    `${name}: ${(peak / 1e6).toFixed(0)} MB for ${lines.length} rows, and ${(idle / 1e6).toFixed(0)} MB for 10`,
  );
  target("the memory that the table adds to the process's peak, over its size", (peak - idle) / BYTES, 8);
}
