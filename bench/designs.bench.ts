// All that is designed before a run with 100 states, against SciPy's solutions of the Riccati equations among it.
import { SILENT } from "../src/core/base/progress.ts";
import { Riccati } from "../src/core/linalg/riccati.ts";
import { designParts } from "../src/experiment/cycle/assemble.ts";
import { loadExperiment } from "../src/experiment/load.ts";
import { chain } from "./chain-run.ts";
import { compare, relativeDifference, timed, type Turn } from "./peers/compare.ts";
import { startPython } from "./peers/peer.ts";

const STATES = 100;

type Equation = Record<"A" | "G" | "H" | "X", Float64Array>;

const { source, recipe } = await chain(STATES, 1);
const stored = { database: recipe.database, locate: (): undefined => undefined };
const design = async (): Promise<unknown> =>
  designParts((await loadExperiment(source.file, { stored }, SILENT)).recipe);

/** Designs once, and keeps each equation that is solved on the way. */
async function equationsOfDesign(): Promise<Equation[]> {
  const equations: Equation[] = [];
  const { step } = Riccati.prototype;
  const posed = new Map<Riccati, Omit<Equation, "X">>();
  Riccati.prototype.step = function (count) {
    if (count === 0) posed.set(this, { A: this.A.slice(), G: this.G.slice(), H: this.H.slice() });
    const status = step.call(this, count);
    const equation = posed.get(this);
    if (status === "done" && equation) equations.push({ ...equation, X: this.H.slice() });
    return status;
  };
  await design();
  Riccati.prototype.step = step;
  return equations;
}

const python = startPython("riccati.py", ["scipy"]);
if (python) {
  const equations = await equationsOfDesign();
  await compare({
    what: `the designs for ${STATES} states, with their ${equations.length} Riccati equations`,
    peer: "SciPy on those equations alone",
    atMost: 1,
    turns: 3,
    ours: () => timed(design),
    theirs: () => python.call<Turn<number[][]>>("solve", { equations: equations.map(({ A, G, H }) => [A, G, H]) }),
    difference: (_, theirs) => Math.max(...equations.map(({ X }, k) => relativeDifference(X, theirs[k]))),
    tolerance: 1e-3,
  });
  python.close();
}
