import type { CyclePlan } from "../../contracts/cycle-plan.ts";
import { LinkStatus, type Readings, type Rig } from "../../contracts/rig.ts";
import { VirtualClock } from "../../runtime/clocks.ts";
import { Mailbox } from "../../runtime/mailbox.ts";
import { PacedLoop } from "../../runtime/paced-loop.ts";
import type { Clock } from "../../contracts/clock.ts";
import type { Recorder } from "../../contracts/recording.ts";
import type { Recipe } from "../file/resolve.ts";
import { assembleCycle, designParts } from "./assemble.ts";

/** Readings sway by this share of their scale, so that the filter and the designs have real work. */
const SWAY = 1e-3;
const SWAY_RADIANS_PER_CYCLE = 0.01;

/** A rig that is wired to nothing: it reads the operating point, with a parameter that changes in every cycle if it is measured. */
export class IdleRig implements Rig {
  readonly #centres: Float64Array;
  readonly #sways: Float64Array;
  #cycles = 0;

  constructor({ plan, scales }: Recipe) {
    const { model, signals } = plan;
    this.#centres = Float64Array.from(
      signals.reads,
      ({ name }) => [...model.inputs, ...model.outputs].find((signal) => signal.name === name)?.about ?? 0,
    );
    this.#sways = new Float64Array(signals.reads.length);
    plan.outputReads.forEach((read, j) => read >= 0 && (this.#sways[read] = SWAY * scales.outputs[j]));
    plan.parameters.forEach((source, i) => {
      if (source.kind !== "measured") return;
      this.#centres[source.read] = source.start;
      this.#sways[source.read] = (source.start - model.parameters[i].min) / 2;
    });
  }

  read(_now: Float64Array, into: Readings): LinkStatus {
    const sway = Math.sin(SWAY_RADIANS_PER_CYCLE * this.#cycles++);
    for (let r = 0; r < this.#centres.length; r++) into.values[r] = this.#centres[r] + sway * this.#sways[r];
    into.ages.fill(0);
    return LinkStatus.ok;
  }

  write(): void {}
}

/** The same experiment with nothing that a rig which does not move would set off. */
export function forIdleRig(recipe: Recipe, changes: Partial<CyclePlan>): Recipe {
  const plan: CyclePlan = {
    ...recipe.plan,
    timeout: Infinity,
    trips: [],
    prepare: [],
    stop: [],
    trust: { below: 0, action: "warn" },
    ...changes,
  };
  return { ...recipe, plan };
}

const WARM_UP_CYCLES = 4000;
const WARM_UP_MS = 400;

/** Runs a twin of the cycle against an idle rig, so that V8 has compiled our code before the real one is armed. */
export async function warmUp(recipe: Recipe, stopwatch: Clock, recorder: Recorder): Promise<void> {
  // A plug-in may keep state in its module, so it is not run twice.
  const controllers = recipe.controllers.filter((controller) => controller.type !== "plug-in");
  if (controllers.length === 0) return;
  const roles = controllers.map(({ name, type }) => ({ name, type, shadow: true, fallback: -1 }));
  const twin = {
    ...forIdleRig(recipe, { duration: Infinity, schedule: [], controllers: roles, firstController: 0 }),
    controllers,
  };
  const cycle = assembleCycle(twin, await designParts(twin));
  const loop = new PacedLoop({
    cycle,
    rig: new IdleRig(twin),
    clock: new VirtualClock(),
    stopwatch,
    mailbox: Mailbox.create(0),
    recorder,
    armAtStart: true,
    unattended: true,
  });
  const { asked } = cycle.observer.parameters;
  const end = performance.now() + WARM_UP_MS;
  for (let k = 0; k < WARM_UP_CYCLES && performance.now() < end && loop.turn(); k++) {
    twin.plan.model.parameters.forEach(({ min, max }, i) => (asked[i] += 1e-6 * ((min + max) / 2 - asked[i])));
  }
}
