// Two descriptor models from the demos of mpimd-csc/mmess, reduced to a tolerance with the method left open.
import fs from "node:fs";
import path from "node:path";
import { evaluatorOf, stateSpaceAt } from "../rom-db/database/evaluator.ts";
import { loadModelFile } from "../rom-db/model-file.ts";
import { reduceModel } from "../rom-db/reduce/reduce-model.ts";
import { frozenAt } from "../rom-db/source/model-source.ts";
import { SILENT } from "../src/core/base/progress.ts";
import { frequencyResponse, logSpaced, responseErrors } from "../src/core/model/response.ts";
import { timed } from "./peers/compare.ts";
import { publicData } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const TOLERANCE = 1e-2;
/** By model: its poles that grow, as SciPy's eigs finds them, and its variables if the file has others too. */
const MODELS: Record<string, { growing: number[]; variables?: string[] }> = {
  bips98_606: { growing: [0.00294466] },
  g600: { growing: [], variables: ["E", "A", "B", "C"] },
};

for (const [name, { growing, variables }] of Object.entries(MODELS)) {
  const file = publicData(`systems/${name}.mat`);
  if (!file) continue;
  const matrices = variables ? Object.fromEntries(variables.map((variable) => [variable, file])) : file;
  const modelFile = path.join(scratchFolder(), "model.yaml");
  fs.writeFileSync(modelFile, JSON.stringify({ matrices, reduce: { tolerance: TOLERANCE } }));
  const source = loadModelFile(modelFile);
  const { seconds, answer: result } = await timed(() => reduceModel(frozenAt(source, []), SILENT));
  const [low, high] = result.band;
  const peaks = result.poles.map(({ im }) => im / (2 * Math.PI)).filter((hertz) => hertz > low && hertz < high);
  const hertz = [...logSpaced(low, high, 100), ...peaks];
  const small = stateSpaceAt(evaluatorOf(result.database), []);
  const error = small
    ? Math.max(...responseErrors(frequencyResponse(source.at([]), hertz), frequencyResponse(small, hertz)))
    : NaN;
  const found = result.poles.filter(({ re }) => re >= 0);
  const misses = growing.map((re, k) => Math.abs(found[k]?.re - re));
  target(`${name}: seconds`, seconds, 60);
  target(`${name}: the error by direct solves`, error, Math.min(TOLERANCE, 1.1 * result.error));
  target(`${name}: growing poles that the full model lacks`, found.length - growing.length, 0);
  target(`${name}: the largest miss of one that it has`, Math.max(0, ...misses), 5e-8);
}
