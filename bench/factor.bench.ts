// Sparse factor and solve, ordering included, beside SuperLU and CHOLMOD. All have one thread.
import path from "node:path";
import { Random } from "../src/core/base/random.ts";
import { readMatrixFile } from "../src/core/formats/matrix-file.ts";
import { randomVector } from "../src/core/linalg/basis.ts";
import { forgetAnalyses } from "../src/core/sparse/direct/analysis.ts";
import { combine, fromColumns, type Sparse } from "../src/core/sparse/matrix.ts";
import { createPencilSolver, solved } from "../src/core/sparse/solver.ts";
import { LARGE_SOLID, solid } from "../test/support/meshes.ts";
import { compare, relativeDifference, timed, type Turn } from "./peers/compare.ts";
import { publicData, startPython } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";
import { writeSparseMat } from "./sparse-mat.ts";

const scratch = scratchFolder();
const [superlu, cholmod] = ["scipy", "sksparse"].map((module) => startPython("offline.py", [module]));

async function beside(
  name: string,
  A: Sparse,
  definite: boolean,
  turns: { superlu: number; cholmod: number },
): Promise<void> {
  const b = randomVector(A.rows, new Random(1));
  const file = writeSparseMat(path.join(scratch, `${A.rows}.mat`), { A, b: fromColumns(A.rows, [b]) });
  const ours = (): Float64Array => {
    forgetAnalyses();
    const solver = createPencilSolver([A]);
    const factors = definite ? solver.factorDefinite([1]) : solver.factor([1]);
    if (!factors) throw new Error(`${name} is singular.`);
    const x = solved(factors, b);
    factors.release();
    return x;
  };
  const peers = [
    { peer: "SuperLU", python: turns.superlu > 0 && superlu, call: "superlu", atMost: 0.7 },
    { peer: "CHOLMOD", python: definite && cholmod, call: "cholmod", atMost: 1 },
  ] as const;
  for (const { peer, python, call, atMost } of peers) {
    if (!python) continue;
    await compare({
      what: `Factor and solve, ${name} (${A.rows} unknowns)`,
      peer,
      atMost,
      turns: turns[call],
      ours: () => timed(ours),
      theirs: () => python.call<Turn<number[]>>(call, { file }),
      difference: relativeDifference,
      tolerance: 1e-7,
    });
  }
}

const read = (file: string): Sparse => readMatrixFile(file).matrices[0].read();
const MANY = { superlu: 15, cholmod: 15 };

const wanted = process.argv.slice(2);
const runs = (row: string): boolean => wanted.length === 0 || wanted.includes(row);

const rail = runs("rail") && publicData("systems/rail_20209");
if (rail) {
  const [E, A] = ["E", "A"].map((name) => read(path.join(rail, `rail_20209_c60${name}.mtx`)));
  await beside("the largest rail", combine([E, A], [0.01, -1]), true, MANY);
}
const anemometer = runs("anemometer") && publicData("parametric/anemometer");
if (anemometer) {
  const terms = ["E", "A1", "A2"].map((name) => read(path.join(anemometer, `${name}.mtx`)));
  await beside("the anemometer", combine(terms, [100, -0.5, -0.5]), false, MANY);
}
// SuperLU takes a minute or more for it.
if (runs("solid") || runs("solid-cholmod"))
  await beside("a solid", solid(...LARGE_SOLID).K, true, { superlu: Number(runs("solid")), cholmod: 3 });
superlu?.close();
cholmod?.close();
