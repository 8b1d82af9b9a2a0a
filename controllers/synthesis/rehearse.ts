import { figure } from "../../src/core/base/figure.ts";
import { aboutOf, type ControllerSetup } from "../../src/core/contracts/controller.ts";
import type { Segment } from "../../src/core/contracts/reference.ts";
import { commandedInputs, sizesOf } from "../online/problem.ts";
import { Trajectory } from "../online/trajectory/trajectory.ts";
import type { TwoDofGains } from "../online/two-dof/gains.ts";
import type { Planner } from "../online/two-dof/planner.ts";

const MOST_MOVES = 8;
const MOST_CYCLES = 30_000;
/** A move is late if more than this share of it is left at its end. */
const LATE = 0.1;

/** Plays the script's quickest moves through the planner, and tells the user of the first that cannot be made in time. */
export function noteHastyMoves(setup: ControllerSetup<unknown>, design: TwoDofGains, planner: Planner): void {
  const levels = setup.model.outputs.map((output) => output.about);
  const { script, following = [] } = setup;
  // The design is that of the starting point, and says nothing once the model has followed a signal away from there.
  const followed = script.segments.filter(({ signal }) => following.some(({ output }) => output === signal));
  const leavesAt = followed.reduce((first, { at }) => Math.min(first, at), Infinity);
  const moves = script.segments.flatMap((segment) => {
    if (!("to" in segment) || segment.at + segment.duration > leavesAt) return [];
    const from = Float64Array.from(levels);
    levels[segment.signal] = segment.to;
    const speed = Math.abs(segment.to - from[segment.signal]) / segment.duration;
    return speed > 0 && segment.duration > 0 && segment.duration / setup.period <= MOST_CYCLES
      ? [{ segment, from, speed }]
      : [];
  });
  for (const { segment, from } of moves.sort((a, b) => b.speed - a.speed).slice(0, MOST_MOVES)) {
    const verdict = rehearse(setup, design, planner, segment, from);
    if (verdict === undefined) continue;
    const { name } = setup.model.outputs[segment.signal];
    return setup.note(
      `The move of ${name} at ${segment.at} s is too fast for ${verdict}: it will take longer than ${figure(segment.duration)} s. Give it more time.`,
    );
  }
}

/** @returns what the move is too fast for */
function rehearse(
  setup: ControllerSetup<unknown>,
  design: TwoDofGains,
  planner: Planner,
  segment: Segment & { to: number },
  from: Float64Array,
): string | undefined {
  const { n, m, p } = sizesOf(setup);
  const { inputs, outputs } = setup.model;
  const { signal, duration } = segment;
  const restAt = (levels: Float64Array): Float64Array =>
    Float64Array.from({ length: n }, (_, i) =>
      outputs.reduce((sum, { about }, j) => sum + design.steady.stateForTarget[i * p + j] * (levels[j] - about), 0),
    );
  const outputOf = (state: Float64Array): number =>
    state.reduce((sum, x, i) => sum + design.discrete.C[signal * n + i] * x, 0);
  const reference = new Trajectory({
    script: { segments: [{ ...segment, at: 0 }], repeat: Infinity },
    about: [...from],
  });
  const estimate = { state: restAt(from), disturbances: new Float64Array(m), biases: new Float64Array(p) };
  const commanded = commandedInputs(setup.model);
  const before = new Float64Array(commanded.length);
  const about = aboutOf(setup.model);
  reference.start(from);
  planner.reset();
  for (let k = 0; k * setup.period <= duration; k++) {
    reference.advance({ time: k * setup.period });
    planner.advance(design, { periods: 1, reference, estimate, about, model: {} });
    for (const [c, i] of commanded.entries()) {
      const { min, max, rate } = setup.inputLimits[i];
      const value = planner.input[c] + inputs[i].about;
      // Resting on a limit, as a heater that is off does, holds nothing back.
      const pressed = planner.limited && (value >= max || value <= min) && planner.input[c] !== 0;
      if (pressed || (k > 0 && Math.abs(planner.input[c] - before[c]) > rate * setup.period))
        return `the limits on ${inputs[i].name}`;
    }
    before.set(planner.input);
  }
  const [start, end] = [outputOf(estimate.state), outputOf(restAt(from.with(signal, segment.to)))];
  return Math.abs(outputOf(planner.state) - end) > LATE * Math.abs(end - start)
    ? "these weights and limits"
    : undefined;
}
