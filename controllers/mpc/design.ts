import { factorCholesky } from "../../src/linalg/cholesky.ts";
import { GainSchedule, type Stage } from "../design/gain-schedule.ts";
import type { ScaledProblem } from "../design/scales.ts";
import { layOutRegulator, regulatorStages, type Regulated } from "../design/steady-state.ts";
import { layOutQp, prepareRows, type QpMatrices } from "../qp/qp-solver.ts";
import { Horizon } from "./horizon.ts";
import type { MpcLayout } from "./layout.ts";

export interface MpcDesign extends Regulated {
  readonly qp: QpMatrices;
}

/** Multiplications per second: at 1 kHz, about a twentieth of each period. */
const DESIGN_WORK = 3e7;
/** By default, crossing a soft limit costs this many times what an error of the same share of its scale does. */
const SOFTNESS = 3000;

/** The QP with the states eliminated, built a column and a row at a time. */
export function scheduleMpc(
  problem: ScaledProblem,
  layout: MpcLayout,
  weights: Float64Array,
  softWeight: number | undefined,
): GainSchedule<MpcDesign> {
  const { n, p, c, horizon, constraints, softOutputs, shape } = layout;
  const { variables } = shape;
  const unit = new Horizon(layout);
  const squaredScales = Float64Array.from(problem.scales.outputs, (scale) => scale ** 2);

  const condense: Stage<MpcDesign>["run"] = (design, column) => {
    const { hessian, rows } = design.qp;
    unit.variables.fill(0);
    unit.variables[column] = 1;
    unit.sweep(design);
    for (let i = 0; i < variables; i++) hessian[i * variables + column] = unit.gradient[i];
    for (let r = 0; r < constraints.length; r++) {
      const { kind, signal, at } = constraints[r];
      const own = column === at * c + signal ? 1 : 0;
      const before = kind === "rate" && column === (at - 1) * c + signal ? 1 : 0;
      rows[r * variables + column] = kind === "output" ? unit.outputs[at * p + signal] : own - before;
    }
    return column + 1 < variables ? "again" : "done";
  };
  const weighSlacks: Stage<MpcDesign>["run"] = (design) => {
    let fullError = 0;
    for (let j = 0; j < p; j++) fullError += design.weights[j] * squaredScales[j];
    for (let g = 0; g < softOutputs.length; g++)
      design.qp.slackWeights[g] = softWeight ?? (SOFTNESS * (fullError || 1)) / squaredScales[softOutputs[g]];
    return "done";
  };
  const stages: Stage<MpcDesign>[] = [
    ...regulatorStages(problem, layout.step),
    { cost: 3 * horizon * n * (n + p), run: condense },
    { cost: p, run: weighSlacks },
    {
      cost: variables ** 2 / 4,
      failure:
        "the plant grows too much over the horizon for the QP to keep its digits. Shorten the horizon or the step",
      run: ({ qp }, row) =>
        !factorCholesky(qp.hessian, variables, row, row + 1) ? "failed" : row + 1 < variables ? "again" : "done",
    },
    {
      cost: variables ** 2 / 2,
      run: ({ qp }, row) => {
        prepareRows(shape, qp, row, Math.min(row + 1, constraints.length));
        return row + 1 < constraints.length ? "again" : "done";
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
