// Large reductions from start to end, each in a process of its own: reading, reducing and measuring the error.
// With the argument `largest`, it reduces only a solid that takes most of 20 GB and several minutes.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { packagePath } from "../src/core/base/installation.ts";
import { combine, identity, selection, transpose, type Sparse } from "../src/core/sparse/matrix.ts";
import { LARGE_SOLID, membrane, solid } from "../test/support/meshes.ts";
import { publicData } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";
import { writeSparseMat } from "./sparse-mat.ts";
import { target } from "./target.ts";

const USUAL = { seconds: 120, gigabytes: 2 };
const LARGEST = { bricks: [138, 34, 34], seconds: Infinity, gigabytes: 20 } as const;
const REPORT_MEMORY = 'data:text/javascript,process.on("exit", () => console.log(process.resourceUsage().maxRSS))';

const data = publicData("");
const scratch = scratchFolder();

/** Returns the seconds that it took. */
function reduce(what: string, file: string, flags: string, most: typeof USUAL = USUAL): number {
  const started = performance.now();
  const args = [
    "--import",
    REPORT_MEMORY,
    packagePath("bin/romloop.js"),
    "reduce",
    file,
    ...flags.split(" "),
    "--json",
  ];
  const { status, stdout } = spawnSync(process.execPath, args, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
  const seconds = (performance.now() - started) / 1e3;
  if (status !== 0) throw new Error(`${what} failed.`);
  target(`${what}: seconds`, seconds, most.seconds);
  target(`${what}: GB`, (1024 * Number(stdout.split("\n")[1])) / 1e9, most.gigabytes);
  return seconds;
}

const saved = (matrices: Record<string, Sparse>): string => writeSparseMat(path.join(scratch, "model.mat"), matrices);

function savedSolid(bricks: readonly [number, number, number]): [file: string, unknowns: number] {
  const { K, M } = solid(...bricks);
  const B = selection(K.rows, [K.rows - 1]);
  return [saved({ M, D: combine([M], [50]), K, B, C: transpose(B) }), K.rows];
}

function reduceSolid(bricks: readonly [number, number, number], most: typeof USUAL): void {
  const [file, unknowns] = savedSolid(bricks);
  // The matrices would else take their memory beside the command's.
  globalThis.gc?.();
  reduce(`20 modes of a solid with ${unknowns} unknowns`, file, "--method modal --order 20 --band 10,4000", most);
}

if (process.argv.includes("largest")) {
  reduceSolid(LARGEST.bricks, LARGEST);
  process.exit();
}

if (data) {
  for (const rail of ["rail_1357.mat", "rail_5177.mat", "rail_20209"]) {
    for (const method of ["balanced", "irka"]) {
      reduce(`${method} on ${rail}`, path.join(data, "systems", rail), `--method ${method} --order 30 --band 1e-7,1`);
    }
  }
  const [E, A1, A2, B, C] = ["E", "A1", "A2", "B", "C"].map((name) =>
    path.join(data, "parametric/anemometer", `${name}.mtx`),
  );
  const A = [
    { file: A1, times: "1 - v" },
    { file: A2, times: "v" },
  ];
  const file = path.join(scratch, "anemometer.yaml");
  fs.writeFileSync(file, JSON.stringify({ parameters: { v: { min: 0, max: 1 } }, matrices: { E, A, B, C } }));
  reduce("krylov on the anemometer", file, "--at v=0.5 --method krylov --order 30 --band 1,10000");
}

reduceSolid(LARGE_SOLID, USUAL);

const seconds: number[] = [];
for (const side of [158, 500]) {
  const [n, A] = [side * side, combine([membrane(side)], [-side * side])];
  const [B, C] = [0.3, 0.6].map((share) => selection(n, [Math.round(share * side) * (side + 1)]));
  const file = saved({ E: identity(n), A, B, C: transpose(C) });
  seconds.push(reduce(`balanced on a 2-D mesh of ${n}`, file, "--method balanced --order 10 --band 0.1,100"));
}
target("ten times the unknowns, in time", seconds[1] / seconds[0], 40);
