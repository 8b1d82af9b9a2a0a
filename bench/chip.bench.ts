// The thermal chip's database, beside the same steps in SciPy. Both have one thread, and have read the matrices.
import fs from "node:fs";
import path from "node:path";
import { buildDatabase } from "../rom-db/build/build.ts";
import { evaluatorOf, stateSpaceAt } from "../rom-db/database/evaluator.ts";
import { loadModelFile } from "../rom-db/model-file.ts";
import { SILENT } from "../src/core/base/progress.ts";
import { frequencyResponse, type Response } from "../src/core/model/response.ts";
import type { StateSpace } from "../src/core/model/state-space.ts";
import { Tasks, type Request, type Work } from "../src/core/tasks/tasks.ts";
import { chipModel } from "../test/support/parametric-models.ts";
import { compare, relativeDifference, timed, type Turn } from "./peers/compare.ts";
import { publicData, startPython } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";

const PROBE = { point: [300, 20, 4000], hertz: [0.01, 1, 30] };

/** A point at which the full model's response is found, or one at which a state is taken into the basis. */
type Step = { point: number[]; frequencies: readonly number[] } | { point: number[]; snapshot: number };

/** Notes the full model's work in the order in which the build asks for it. */
class NotingTasks extends Tasks {
  readonly steps = new Map<string, Step>();

  override async complete(requests: readonly Request<unknown>[], work: Work): Promise<void> {
    await super.complete(requests, work);
    for (const { task, result } of requests) {
      const { point, hertz } = task.input as { point: number[]; hertz: number };
      if (task.name === "trueResponse") this.steps.set(task.key, { point, frequencies: (result() as Response).hertz });
      if (task.name === "snapshot") this.steps.set(task.key, { point, snapshot: hertz });
    }
  }
}

const data = publicData("parametric/chip");
const peer = data && startPython("chip.py", ["scipy"]);
if (data && peer) {
  const folder = scratchFolder();
  const file = path.join(folder, "chip.yaml");
  fs.writeFileSync(file, JSON.stringify(chipModel(data)));
  const source = loadModelFile(file);
  let steps: Step[] = [];
  await compare({
    what: "The chip's database",
    peer: "SciPy",
    atMost: 0.5,
    turns: 3,
    async ours() {
      process.env.ROMLOOP_CACHE = fs.mkdtempSync(path.join(folder, "cache-"));
      const tasks = new NotingTasks({ jobs: 1 }, SILENT);
      const { seconds, answer } = await timed(() => buildDatabase(source, SILENT, tasks));
      steps = [...tasks.steps.values()];
      const system = stateSpaceAt(evaluatorOf(answer.database), PROBE.point) as StateSpace;
      return { seconds, answer: frequencyResponse(system, PROBE.hertz).re };
    },
    theirs: () => peer.call<Turn<number[]>>("database", { folder: data, steps, probe: PROBE }),
    difference: relativeDifference,
    tolerance: 1e-6,
  });
  peer.close();
}
