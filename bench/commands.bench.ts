// The whole of `romloop reduce`, from Node's start to its written and checked result, beside the peers' own steps.
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { loadModelFile } from "../rom-db/model-file.ts";
import { reduceModel } from "../rom-db/reduce/reduce-model.ts";
import { frozenAt } from "../rom-db/source/model-source.ts";
import { packagePath } from "../src/core/base/installation.ts";
import { SILENT } from "../src/core/base/progress.ts";
import { combine, identity, selection, transpose } from "../src/core/sparse/matrix.ts";
import { lattice } from "../test/support/meshes.ts";
import { compare, reportRatio, timed, type Turn } from "./peers/compare.ts";
import { findPython, publicData, startPython, withThreads } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";
import { writeSparseMat } from "./sparse-mat.ts";

const [SIDES, MODES, TOLERANCE] = [[41, 31, 23], 20, 1e-3];
const scratch = scratchFolder();
const out = path.join(scratch, "reduced.mat");

function run(program: string, ...args: (string | number)[]): Promise<Turn<string>> {
  return timed(() => execFileSync(program, args.map(String), { encoding: "utf8", env: withThreads(1), stdio: "pipe" }));
}

function reduce(file: string, ...flags: (string | number)[]): Promise<Turn<string>> {
  return run(process.execPath, packagePath("bin/romloop.js"), "reduce", file, ...flags, "--out", out, "--json");
}

const scipy = startPython("offline.py", ["scipy"]);
if (scipy) {
  const K = combine([lattice(...SIDES)], [1e4]);
  const [M, B] = [identity(K.rows), selection(K.rows, [12_345])];
  const matrices = { M, D: combine([M, K], [0.2, 1e-4]), K, B, C: transpose(selection(K.rows, [12_345, 20_011])) };
  const file = writeSparseMat(path.join(scratch, "lattice.mat"), matrices);
  await compare({
    what: `reduce --method modal --order ${MODES} on a ${SIDES.join(" × ")} lattice, with its check`,
    peer: "eigsh alone",
    atMost: 1,
    turns: 3,
    ours: () => reduce(file, "--method", "modal", "--order", MODES),
    theirs: () => scipy.call<Turn<number[]>>("modes", { file, count: MODES }),
    difference(ours, theirs) {
      const { frequencies } = JSON.parse(ours) as { frequencies: number[] };
      return Math.max(...theirs.map((value, k) => Math.abs((2 * Math.PI * frequencies[k]) ** 2 / value - 1)));
    },
    tolerance: 1e-8,
  });
  scipy.close();
}

const [slycot, systems] = [findPython(["slycot", "scipy"]), publicData("systems")];
for (const name of slycot && systems ? ["building", "CDplayer", "iss"] : []) {
  const [file, grid] = [path.join(systems as string, `${name}.mat`), path.join(scratch, "hertz.json")];
  const source = loadModelFile(file);
  const spec = { ...source.spec, reduce: { tolerance: TOLERANCE } };
  const { responses, database, error } = reduceModel(frozenAt({ ...source, spec }, []), SILENT);
  const { order, made } = database.header;
  fs.writeFileSync(grid, JSON.stringify(responses[0].hertz));
  const [ours, theirs]: Turn<string>[][] = [[], []];
  for (let turn = 0; turn < 5; turn++) {
    ours.push(await reduce(file, "--tolerance", TOLERANCE));
    theirs.push(await run(slycot as string, packagePath("bench/peers/balanced.py"), file, order, grid, out));
  }
  const [our, their] = [ours, theirs].map((turns) => turns.map(({ seconds }) => seconds));
  const errors = `${error.toExponential(1)} by ${made.method} and ${Number(theirs[0].answer).toExponential(1)}`;
  const row = { what: `reduce --tolerance ${TOLERANCE} on ${name}`, peer: "a script with Slycot", atMost: 1 };
  reportRatio(row, our, their, `, errors at order ${order} of ${errors}`);
}
