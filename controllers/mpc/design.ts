import { factorCholesky } from "../../src/linalg/cholesky.ts";
import { GainSchedule, type Stage } from "../design/gain-schedule.ts";
import type { ScaledProblem } from "../design/scales.ts";
import { layOutRegulator, regulatorStages, type Regulated } from "../design/steady-state.ts";
import { layOutQp, prepareRows, type QpMatrices } from "../qp/qp-solver.ts";
import { condensingStages } from "./condense.ts";
import type { MpcLayout } from "./layout.ts";

export interface MpcDesign extends Regulated {
  readonly qp: QpMatrices;
}

/** Multiplications per second: at 1 kHz, about a fiftieth of each period. */
const DESIGN_WORK = 2e7;
/** Multiplications in one slice of the factoring, which goes faster in large pieces. */
const SLICE_WORK = 3e4;
/** By default, crossing a soft limit costs this many times what an error of the same share of its scale does. */
const SOFTNESS = 3000;

/** The QP with the states eliminated, built in slices. */
export function scheduleMpc(
  problem: ScaledProblem,
  layout: MpcLayout,
  weights: Float64Array,
  softWeight: number | undefined,
): GainSchedule<MpcDesign> {
  const { p, constraints, softOutputs, shape } = layout;
  const { variables } = shape;
  const squaredScales = Float64Array.from(problem.scales.outputs, (scale) => scale ** 2);

  const weighSlacks: Stage<MpcDesign>["run"] = (design) => {
    let fullError = 0;
    for (let j = 0; j < p; j++) fullError += design.weights[j] * squaredScales[j];
    for (let g = 0; g < softOutputs.length; g++)
      design.qp.slackWeights[g] = softWeight ?? (SOFTNESS * (fullError || 1)) / squaredScales[softOutputs[g]];
    return "done";
  };
  const factoredRows = variables ** 3 / 6 <= SLICE_WORK ? variables : 1;
  const preparedRows = 8 * Math.ceil(SLICE_WORK / (4 * variables ** 2));
  const stages: Stage<MpcDesign>[] = [
    ...regulatorStages(problem, layout.step),
    ...condensingStages(layout),
    { cost: p, run: weighSlacks },
    {
      cost: (factoredRows * variables ** 2) / 6,
      failure:
        "the plant grows too much over the horizon for the QP to keep its digits. Shorten the horizon or the step",
      run: ({ qp }, slice) => {
        const end = Math.min((slice + 1) * factoredRows, variables);
        return !factorCholesky(qp.hessian, variables, slice * factoredRows, end)
          ? "failed"
          : end < variables
            ? "again"
            : "done";
      },
    },
    {
      cost: (preparedRows * variables ** 2) / 2,
      run: ({ qp }, slice) => {
        const end = Math.min((slice + 1) * preparedRows, constraints.length);
        prepareRows(shape, qp, slice * preparedRows, end);
        return end < constraints.length ? "again" : "done";
      },
    },
  ];
  return new GainSchedule<MpcDesign>(
    problem,
    weights,
    (allocate) => ({
      ...layOutRegulator(layout, allocate),
      qp: layOutQp(shape, allocate),
    }),
    stages,
    DESIGN_WORK,
  );
}
