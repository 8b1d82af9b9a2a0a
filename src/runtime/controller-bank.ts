import { messageOf } from "../core/base/errors.ts";
import type { Controller, Cycle, DelayedPlanner, TargetTaker } from "../core/contracts/controller.ts";
import type { CyclePlan } from "../core/contracts/cycle-plan.ts";
import { EventKind, type EventSink } from "../core/contracts/events.ts";

/** A controller that keeps falling short is reported once in this many seconds. */
const WARNING_SECONDS = 1;
/** A controller that takes differences has none in its first step, so a blend starts from its second. */
const HELD_CYCLES = 2;

interface Slot {
  readonly controller: Controller;
  readonly input: Float64Array;
  /** It did not run in the last cycle, so it has to be reset first. */
  stale: boolean;
  /** Why it was taken out of service, until the next arming or a swap to it. */
  failure: string | undefined;
  warnedAt: number;
}

/** The experiment's controllers: which one drives, the swap between them, fallbacks and shadows. Allocates only on a failure. */
export class ControllerBank {
  driver: number;
  /** Per model input: what the driver asks for, blended after a swap. */
  readonly input: Float64Array;
  /** Controller c's input i, at `c · inputs + i`; NaN while it does not run. */
  readonly wishes: Float64Array;
  readonly #plan: CyclePlan;
  readonly #slots: readonly Slot[];
  readonly #events: EventSink;
  readonly #running: Int32Array;
  readonly #blendOffset: Float64Array;
  readonly #dropped: Float64Array;
  #blendFrom = -Infinity;
  /** Cycles for which the input is still held after a swap. */
  #held = 0;

  /** `running[0]` is kept at the controller whose code is running, or −1, so that another thread can name one that hangs. */
  constructor(plan: CyclePlan, controllers: readonly Controller[], events: EventSink, running: Int32Array) {
    const inputs = plan.model.inputs.length;
    this.#plan = plan;
    this.#events = events;
    this.#running = running;
    this.driver = plan.firstController;
    this.input = new Float64Array(inputs);
    this.wishes = new Float64Array(controllers.length * inputs).fill(NaN);
    this.#blendOffset = new Float64Array(inputs);
    this.#dropped = new Float64Array(inputs);
    this.#slots = controllers.map((controller, c) => ({
      controller,
      input: this.wishes.subarray(c * inputs, (c + 1) * inputs),
      stale: true,
      failure: undefined,
      warnedAt: -Infinity,
    }));
    running[0] = -1;
  }

  get driving(): Controller & TargetTaker & DelayedPlanner {
    return this.#slots[this.driver].controller;
  }

  /** Every controller starts afresh. */
  resetAll(): void {
    for (let c = 0; c < this.#slots.length; c++) {
      this.#slots[c].stale = true;
      this.#slots[c].failure = undefined;
    }
    this.#held = 0;
    this.#blendFrom = -Infinity;
  }

  swap(to: number): void {
    if (to === this.driver) return;
    this.driver = to;
    this.#slots[to].stale = true;
    this.#slots[to].failure = undefined;
    this.#held = HELD_CYCLES;
    this.#events.emit(EventKind.swap, to, 0);
  }

  /** @returns false if the driver has no fallback that works */
  fallBack(): boolean {
    const { fallback } = this.#plan.controllers[this.driver];
    if (fallback < 0 || this.#slots[fallback].failure !== undefined) return false;
    this.swap(fallback);
    return true;
  }

  /** Hands a controller its new design. The jump that new gains would make is blended like a swap's. */
  retune(index: number, design: Float64Array): void {
    this.#slots[index].controller.tuning?.adopt(design);
    if (index === this.driver) this.#held = Math.max(this.#held, 1);
  }

  /**
   * Fills `input`, from the driver or else from its fallbacks.
   * @returns false if none of them works; `describeFailure` then says why
   */
  drive(cycle: Cycle): boolean {
    while (!this.#step(this.driver, cycle)) {
      const failed = this.driver;
      if (!this.fallBack()) return false;
      this.#warn(this.describeFailure(failed));
    }
    const wish = this.#slots[this.driver].input;
    if (this.#held > 0) {
      for (let i = 0; i < wish.length; i++) this.#blendOffset[i] = cycle.applied[i] - wish[i];
      this.#blendFrom = cycle.time;
      if (this.#held > 1 || this.driving.holdsInput !== true) this.#held--;
    }
    const gone = (cycle.time - this.#blendFrom) / this.#plan.blend;
    const left = gone < 1 ? 1 - gone * gone * (3 - 2 * gone) : 0;
    for (let i = 0; i < wish.length; i++) this.input[i] = wish[i] + left * this.#blendOffset[i];
    return true;
  }

  /** Runs the shadows. They see what the driver saw, and the rig has its output already. */
  shadow(cycle: Cycle, armed: boolean): void {
    for (let c = 0; c < this.#slots.length; c++) {
      const slot = this.#slots[c];
      if (armed && c === this.driver) continue;
      if (armed && this.#plan.controllers[c].shadow && slot.failure === undefined) {
        if (this.#step(c, cycle)) continue;
        this.#warn(`${this.describeFailure(c)} It no longer runs as a shadow.`);
      }
      slot.stale = true;
      slot.input.fill(NaN);
    }
  }

  follow(cycle: Cycle): void {
    for (let c = 0; c < this.#slots.length; c++) {
      const slot = this.#slots[c];
      if (slot.failure !== undefined) continue;
      this.#running[0] = c;
      try {
        if (Number.isNaN(cycle.time)) slot.controller.dryRun?.(cycle, this.#dropped);
        slot.controller.follow?.(cycle);
      } catch (error) {
        slot.failure = `threw: ${messageOf(error)}`;
        if (c !== this.driver) this.#warn(this.describeFailure(c));
      }
    }
    this.#running[0] = -1;
  }

  describeFailure(index: number): string {
    return `${this.#label(index)} ${this.#slots[index].failure}`.replace(/\.?$/, ".");
  }

  #step(index: number, cycle: Cycle): boolean {
    const slot = this.#slots[index];
    if (slot.failure !== undefined) return false;
    const { controller, input } = slot;
    const { inputs } = this.#plan.model;
    this.#running[0] = index;
    try {
      if (slot.stale) controller.reset?.(cycle);
      slot.stale = false;
      for (let i = 0; i < inputs.length; i++) input[i] = inputs[i].role === "command" ? NaN : cycle.applied[i];
      const status = controller.step(cycle, input);
      if (status === "failed") slot.failure = `failed: ${controller.explain?.() ?? "it gave no reason"}`;
      for (let i = 0; i < inputs.length; i++) {
        if (!Number.isFinite(input[i]))
          slot.failure ??= `left ${inputs[i].name} at ${input[i]}: step() has to write a number to input[${i}]`;
      }
      if (status === "degraded" && cycle.time - slot.warnedAt >= WARNING_SECONDS) {
        slot.warnedAt = cycle.time;
        this.#warn(`${this.#label(index)} fell short: ${controller.explain?.() ?? "it gave no reason"}.`);
      }
    } catch (error) {
      slot.failure = `threw: ${messageOf(error)}`;
    }
    this.#running[0] = -1;
    return slot.failure === undefined;
  }

  #label(index: number): string {
    const { name, type } = this.#plan.controllers[index];
    return `Controller "${name}" (${type})`;
  }

  #warn(text: string): void {
    this.#events.emit(EventKind.warning, 0, 0, text);
  }
}
