import type { ControlProblem } from "../../../src/core/contracts/controller.ts";
import { add, multiply, multiplyAtB } from "../../../src/core/linalg/kernels.ts";
import { GainSchedule, type Allocate, type Stage, type Start } from "../lqr/gain-schedule.ts";
import { feedbackStages, layOutFeedback, type Feedback } from "../lqr/regulator.ts";
import { layOutRegulator, regulatorStages, type Regulated } from "../lqr/steady-state.ts";
import { sizesOf, type Scales, type Sizes } from "../problem.ts";
import { FlatOutput, layOutFlatForm, type FlatForm } from "./flat-output.ts";

/** The reference is previewed in this many equal stretches. */
export const STRETCHES = 32;
/** Multiplications per second: at 1 kHz, a few microseconds of each cycle. */
const DESIGN_WORK = 3e6;
/** Flatness plans the moves of one output that take at least `shortestMove` seconds, or is ruled out for a reason. */
export type Flatness =
  { readonly input: number; readonly output: number; readonly shortestMove: number } | { readonly reason: string };

/** An LQG controller with feedforward, as plain data. */
export interface TwoDofDesign extends Start {
  readonly scales: Scales;
  readonly flatness: Flatness;
  /** How many times more the reference model's own controller weighs the inputs. */
  readonly caution: number;
  /** The periods in one stretch of the preview. */
  readonly stretch: number;
  /** The periods after a change of the reference from which the feedback's gain finishes what a cautious guide has left. */
  readonly patience: number;
}

/** What follows the parameters. */
export interface TwoDofGains extends Regulated {
  /** The reference model's own controller. */
  readonly guide: Feedback;
  /** Per stretch, commanded inputs × outputs: the input that a change of the reference in that stretch calls for now. */
  readonly preview: Float64Array;
  readonly flat: FlatForm;
}

export function scheduleTwoDof(
  signals: ControlProblem,
  design: Omit<TwoDofDesign, "patience">,
): GainSchedule<TwoDofGains> {
  const { scales, flatness, caution, stretch } = design;
  const problem = { ...signals, scales };
  const sizes = sizesOf(problem);
  const { n, p, c } = sizes;
  const layOut = (allocate: Allocate): TwoDofGains => {
    const regulated = layOutRegulator(sizes, allocate);
    return {
      ...regulated,
      guide: caution > 1 ? layOutFeedback(sizes, allocate) : regulated.feedback,
      preview: allocate(STRETCHES * c * p),
      flat: layOutFlatForm("reason" in flatness ? 0 : n, allocate),
    };
  };
  const guide = caution > 1 ? feedbackStages<TwoDofGains>(problem, (gains) => gains.guide, caution) : [];
  const stages: Stage<TwoDofGains>[] = [
    ...regulatorStages(problem, problem.period),
    ...guide,
    previewStage(sizes, stretch),
  ];
  if (!("reason" in flatness)) {
    const finder = new FlatOutput(problem, flatness.input, flatness.output);
    const failure = "the input no longer reaches every mode (controllability is lost)";
    stages.push({
      cost: 4 * n ** 3,
      failure,
      run: (design, _slice, model) => (finder.find(model, design.flat) ? "done" : "failed"),
    });
  }
  return new GainSchedule<TwoDofGains>(problem, design, layOut, stages, DESIGN_WORK);
}

/**
 * A change Δr that is j periods ahead calls for the input  pull · (closedᵀ)ʲ · P · stateForTarget · Δr  now.
 * This averages that gain over each stretch: first by doubling up to one stretch, then stretch by stretch.
 */
function previewStage({ n, p, c }: Sizes, stretch: number): Stage<TwoDofGains> {
  const doublings = Math.log2(stretch);
  const transition = new Float64Array(n * n),
    squared = new Float64Array(n * n);
  const costate = new Float64Array(n * p),
    later = new Float64Array(n * p),
    gain = new Float64Array(c * p);
  const run: Stage<TwoDofGains>["run"] = ({ guide, steady, preview }, slice) => {
    if (slice === 0) {
      transition.set(guide.closed);
      multiply(costate, guide.P, steady.stateForTarget, n, n, p);
    }
    multiplyAtB(later, transition, costate, n, n, p);
    if (slice < doublings) {
      add(costate, 1, later);
      multiply(squared, transition, transition, n, n, n);
      transition.set(squared);
      return "again";
    }
    const index = slice - doublings;
    multiply(gain, guide.pull, costate, c, n, p);
    for (let i = 0; i < c * p; i++) preview[index * c * p + i] = gain[i] / stretch;
    costate.set(later);
    return index + 1 < STRETCHES ? "again" : "done";
  };
  return { cost: n * n * (p + n / 4), run };
}
