// The error that `reduce` claims, beside the true one, on 200 seeded models with sharp resonances that hardly show.
import path from "node:path";
import { writtenModel } from "../rom-db/database/written-model.ts";
import { loadModelFile } from "../rom-db/model-file.ts";
import { reduceModel } from "../rom-db/reduce/reduce-model.ts";
import { frozenAt } from "../rom-db/source/model-source.ts";
import { InputError, JobError } from "../src/core/base/errors.ts";
import { SILENT } from "../src/core/base/progress.ts";
import { hiddenResonances, trueError } from "../test/support/hidden-resonances.ts";
import { scratchFolder } from "./scratch.ts";
import { writeSparseMat } from "./sparse-mat.ts";
import { target } from "./target.ts";

const [first = 0, end = 200] = (process.env.ROMLOOP_SEEDS?.split("-") ?? []).map(Number);
const file = path.join(scratchFolder(), "model.mat");
let [worst, missed, refused, unstable] = [0, 0, 0, 0];
for (let seed = first; seed < end; seed++) {
  const hidden = hiddenResonances(seed);
  const { kind, matrices, band, reduce } = hidden;
  const source = loadModelFile(writeSparseMat(file, matrices));
  const open = reduce.method === undefined;
  const what = `${seed}: ${kind}, ${matrices.B.rows} unknowns, ${JSON.stringify(reduce)}`;
  try {
    const began = performance.now();
    const result = reduceModel(frozenAt({ ...source, spec: { ...source.spec, band, reduce } }, []), SILENT);
    const seconds = (performance.now() - began) / 1000;
    const ratio = trueError(hidden, writtenModel(result.database, [])) / result.error;
    const { order, made } = result.database.header;
    const claim = `${made.method} ${order}, ${result.stability}, claims ${result.error.toExponential(1)}`;
    console.log(`${what}: ${claim}, true ${ratio.toFixed(3)} of that, ${seconds.toFixed(1)} s`);
    worst = Math.max(worst, ratio);
    if (open && result.failure) missed++;
    if (result.stability === "unstable") unstable++;
  } catch (error) {
    if (!(error instanceof InputError || error instanceof JobError)) throw error;
    console.log(`${what}: refused: ${error.message}`);
    if (open) refused++;
  }
}
target("the true error over the claim, at worst", worst, 1.1);
target("with the method left open: models that were refused or missed their tolerance", refused + missed, 0);
target("unstable results", unstable, 0);
