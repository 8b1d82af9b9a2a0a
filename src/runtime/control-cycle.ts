import { CommandKind, CommandResult, StopRequest, type Command } from "../core/contracts/commands.ts";
import { MOST_STOP_SECONDS, type CyclePlan } from "../core/contracts/cycle-plan.ts";
import { EventKind, FaultCause, RunState } from "../core/contracts/events.ts";
import { STOP_TURN_SECONDS } from "../core/contracts/pace.ts";
import { LinkStatus } from "../core/contracts/rig.ts";
import { ClosedLoop, type CycleParts } from "./closed-loop.ts";
import { ControllerBank } from "./controller-bank.ts";
import { describeFault } from "./fault-text.ts";
import { Guard } from "./guard.ts";
import { Head, type InputRecord } from "./input-record.ts";
import { Observer } from "./observer.ts";
import { assign, enablingSteps, Sequence } from "./sequence.ts";
import { Trips } from "./trips.ts";

/** A jog ends this long after its last renewal. */
const JOG_SECONDS = 0.2;

/**
 * One control cycle, and the states between safe and armed. It depends on nothing but its own state and the input
 * record, and allocates only to word a failure. Call `decide`, write `guard.output` to the rig, then call `finish`.
 */
export class ControlCycle {
  state: RunState = RunState.safe;
  /** The first cause since the last arming. */
  fault: FaultCause = FaultCause.none;
  /** Counts the times that the output has left its safe value. */
  arming = 0;
  readonly plan: CyclePlan;
  readonly parts: CycleParts;
  readonly guard: Guard;
  readonly observer: Observer;
  readonly bank: ControllerBank;
  readonly trips: Trips;
  readonly #loop: ClosedLoop;
  readonly #wanted: Float64Array;
  readonly #prepare: Sequence;
  readonly #enable: Sequence;
  readonly #stop: Sequence;
  readonly #command: Command = { kind: CommandKind.none, id: 0, arming: 0, index: 0, value: NaN, duration: NaN };
  #preparing: Sequence;
  #prepared = false;
  #ending = false;
  #betweenCycles = false;
  /** The estimator has started afresh for this arming, and has had no reading since. */
  #awaitingEstimate = false;
  #tick = -1;
  #stopUntilTick = Infinity;
  #jogUntilTick = -Infinity;
  /** The arming that the latest jog caused. */
  #jogArming = -1;
  /** A fault has cut a jog, and its button has not been let go since. */
  #jogCut = false;
  /** What would be a fault in this cycle if the rig were armed. */
  #trouble: FaultCause = FaultCause.none;
  #troubleIndex = 0;
  /** −1 once the latched fault has been reported. */
  #unreportedIndex = -1;
  #answer: CommandResult = CommandResult.done;
  #reportedState: RunState = RunState.safe;

  constructor(plan: CyclePlan, parts: CycleParts) {
    this.plan = plan;
    this.parts = parts;
    this.guard = new Guard(plan);
    this.observer = new Observer(plan, parts);
    this.bank = new ControllerBank(plan, parts.controllers, parts.events, parts.running);
    const { sensors } = this.observer;
    this.trips = new Trips(plan.trips, sensors, parts.estimator.estimate.outputs);
    this.#wanted = this.guard.safe.slice();
    this.#loop = new ClosedLoop(plan, parts, this.observer, this.bank, this.#wanted);
    this.#prepare = this.#preparing = new Sequence(plan.prepare, plan.rate, sensors, this.#wanted);
    this.#enable = new Sequence(enablingSteps(plan.prepare), plan.rate, sensors, this.#wanted);
    this.#stop = new Sequence(plan.stop, plan.rate, sensors, this.#wanted);
  }

  /** Whether the output may be other than safe. */
  get live(): boolean {
    return this.state !== RunState.safe && this.state !== RunState.fault;
  }

  /** The run has been told to end, or its time is up, and the output is safe. */
  get over(): boolean {
    return this.#ending && !this.live;
  }

  /** Disarms, and makes the next arming count as the first. Only for the twin that warms the code up. */
  startAnew(): void {
    this.state = this.#reportedState = RunState.safe;
    this.#prepared = false;
    this.#loop.startAnew();
    this.parts.estimator.restart();
  }

  /** In a turn between two cycles, only the link, Stop and the stop sequence are looked after. */
  decide(record: InputRecord): void {
    const { head } = record;
    const periods = (Math.floor(head[Head.tick]) - Math.floor(this.#tick)) | 0;
    const elapsed = head[Head.tick] - this.#tick;
    this.#tick = head[Head.tick];
    this.#betweenCycles = record.betweenCycles;
    if (this.#betweenCycles) {
      this.#findLinkTrouble(head[Head.link] | 0);
    } else {
      // Whoever has to clear a fault is given the time for it.
      if (this.fault === FaultCause.none) this.#loop.passTime(periods);
      const modelIsSound = this.observer.observe(record, periods, this.guard.output, this.state === RunState.armed);
      this.#findTrouble(head[Head.link] | 0, modelIsSound);
    }
    if (this.live && this.#trouble !== FaultCause.none) this.#latch(this.#trouble, this.#troubleIndex);

    this.#ending ||=
      head[Head.stop] === StopRequest.run ||
      this.#loop.schedule.stopped ||
      this.observer.view.time >= this.plan.duration;
    const stopped = this.#ending || head[Head.stop] !== StopRequest.none;
    if (stopped) this.#leave(true);
    record.readCommand(this.#command);
    if (this.#command.kind !== CommandKind.none) {
      const lapsed = stopped || head[Head.expired] !== 0;
      this.#answer = lapsed ? CommandResult.expired : this.#obey(record.design);
    }

    if (!this.#betweenCycles) this.#act(periods);
    if (
      this.state === RunState.stopping &&
      (this.#stop.advance(elapsed) === "done" || this.#tick > this.#stopUntilTick)
    )
      this.#leave(false);
    if (this.live && !this.guard.pass(this.#wanted, elapsed)) this.#latch(FaultCause.internal, 0);
    if (!this.live) this.guard.makeSafe();
  }

  /** The work that the rig need not wait for. */
  finish(): void {
    const { events } = this.parts;
    const { kind, id } = this.#command;
    if (this.#unreportedIndex >= 0) {
      events.emit(EventKind.fault, this.fault, 0, describeFault(this.fault, this.#unreportedIndex, this));
      this.#unreportedIndex = -1;
    }
    if (this.state !== this.#reportedState) events.emit(EventKind.state, this.state, this.arming);
    this.#reportedState = this.state;
    if (kind !== CommandKind.none) {
      const hindered = this.#answer === CommandResult.notReady && this.#trouble !== FaultCause.none;
      events.emit(
        EventKind.answer,
        id,
        this.#answer,
        hindered ? describeFault(this.#trouble, this.#troubleIndex, this) : undefined,
      );
    }
    if (this.#betweenCycles) return;
    this.bank.shadow(this.observer.view, this.state === RunState.armed);
    this.bank.follow(this.observer.view);
  }

  /** @returns whether there is any */
  #findLinkTrouble(link: number): boolean {
    // The device may have lost its count while it was away.
    if (link === LinkStatus.reset || link === LinkStatus.lost) {
      this.#prepared = false;
      this.observer.sensors.forgetZeros();
    }
    // A watchdog that has tripped is cleared by the next arming, so it cannot be what prevents one.
    const troubled = link !== LinkStatus.ok && (this.live || link !== LinkStatus.watchdog);
    if (troubled) this.#setTrouble(FaultCause.link, link);
    return troubled;
  }

  #findTrouble(link: number, modelIsSound: boolean): void {
    const { sensors, parameters, view } = this.observer;
    const linkIsTroubled = this.#findLinkTrouble(link);
    const unusable = sensors.firstUnusable();
    const trip = this.trips.check();
    if (view.periods > 1 && view.periods / this.plan.rate > this.plan.timeout) this.#setTrouble(FaultCause.gap, 0);
    else if (linkIsTroubled) return;
    else if (unusable >= 0)
      this.#setTrouble(sensors.ages[unusable] <= this.plan.timeout ? FaultCause.reading : FaultCause.stale, unusable);
    else if (!modelIsSound) this.#setTrouble(FaultCause.model, 0);
    else if (parameters.overdue >= 0) this.#setTrouble(FaultCause.parameter, parameters.overdue);
    else if (trip >= 0) this.#setTrouble(FaultCause.trip, trip);
    else this.#setTrouble(FaultCause.none, 0);
  }

  #setTrouble(cause: FaultCause, index: number): void {
    this.#trouble = cause;
    this.#troubleIndex = index;
  }

  #latch(cause: FaultCause, index: number): void {
    this.#jogCut ||= this.state === RunState.jogging;
    if (this.fault === FaultCause.none) {
      this.fault = cause;
      this.#unreportedIndex = index;
    }
    // After a gap or a broken link the far end is safe already, and a stop sequence would move it again.
    this.#leave(cause !== FaultCause.gap && cause !== FaultCause.link && cause !== FaultCause.internal);
  }

  /** Heads for the safe output, through the stop sequence if `orderly`. */
  #leave(orderly: boolean): void {
    if (!this.live || (orderly && this.state === RunState.stopping)) return;
    this.parts.estimator.anchor(false);
    this.trips.tolerate(false);
    this.guard.easeIn(false);
    if (orderly && this.plan.stop.length > 0) {
      this.#wanted.set(this.guard.output);
      this.#stop.start();
      // Each step takes a turn or two beyond its own time.
      this.#stopUntilTick = this.#tick + (MOST_STOP_SECONDS - STOP_TURN_SECONDS) * this.plan.rate;
      this.state = RunState.stopping;
    } else {
      this.state = this.fault === FaultCause.none ? RunState.safe : RunState.fault;
    }
  }

  #obey(design: Float64Array): CommandResult {
    const command = this.#command;
    // A held jog button cannot know the number of the arming that its first message caused.
    const renewal =
      command.kind === CommandKind.jog && this.arming === this.#jogArming && command.arming === this.arming - 1;
    if (renewal && this.state !== RunState.jogging) return this.#jogCut ? CommandResult.jogCut : CommandResult.jogEnded;
    if (command.arming !== this.arming && !renewal) return CommandResult.otherArming;
    if (command.kind === CommandKind.arm) return this.#arm();
    if (command.kind === CommandKind.jog) return this.#jog();
    return this.#loop.obey(command, design, this.state === RunState.armed);
  }

  #arm(): CommandResult {
    if (this.live) return CommandResult.armedAlready;
    if (this.#trouble !== FaultCause.none || this.#unreportedIndex >= 0) return CommandResult.notReady;
    this.fault = FaultCause.none;
    this.#goLive(RunState.preparing);
    this.#preparing = this.#prepared ? this.#enable : this.#prepare;
    this.#preparing.start();
    // Whatever has held a plant that would fall was taken for a load, and is about to let go.
    this.#awaitingEstimate = this.plan.arming.falls && this.#tick > 0;
    if ((!this.#prepared && this.observer.sensors.forgetZeros()) || this.#awaitingEstimate)
      this.parts.estimator.restart();
    return CommandResult.done;
  }

  #jog(): CommandResult {
    const { index, value } = this.#command;
    const { prepare, inputWrites, rate } = this.plan;
    const jogging = this.state === RunState.jogging;
    if (this.live && !jogging) return CommandResult.armedAlready;
    this.#jogCut &&= value !== 0 && this.#tick < this.#jogUntilTick;
    if (value === 0) {
      this.#leave(true);
      return CommandResult.done;
    }
    if (this.#jogCut) {
      this.#jogUntilTick = this.#tick + JOG_SECONDS * rate;
      return CommandResult.jogCut;
    }
    if (this.#trouble !== FaultCause.none && this.#trouble !== FaultCause.trip) return CommandResult.notReady;
    if (!this.trips.easedBy(index, value > 0 ? 1 : -1))
      return this.trips.wayIsKnown ? CommandResult.towardsTrip : CommandResult.noWayFromTrip;
    if (!jogging) {
      this.#goLive(RunState.jogging);
      this.#jogArming = this.arming;
      this.trips.tolerate(true);
      this.parts.estimator.anchor(true);
    }
    this.#wanted.set(this.guard.safe);
    for (let s = 0; s < prepare.length; s++) {
      const step = prepare[s];
      if (step.kind === "set") assign(step, this.#wanted);
    }
    this.#wanted[inputWrites[index]] += value;
    this.#jogUntilTick = this.#tick + JOG_SECONDS * rate;
    return CommandResult.done;
  }

  #goLive(state: RunState): void {
    this.state = state;
    this.arming++;
    this.#wanted.set(this.guard.safe);
  }

  /** Fills `#wanted` as the state demands. One state may lead to the next within the cycle. */
  #act(periods: number): void {
    if (this.state === RunState.jogging && this.#tick >= this.#jogUntilTick) this.#leave(true);
    if (this.state === RunState.preparing) this.#advancePreparation(periods);
    if (this.state === RunState.armed) {
      const cause = this.#loop.control();
      if (cause !== FaultCause.none) this.#latch(cause, this.bank.driver);
    }
  }

  #advancePreparation(periods: number): void {
    const sequence = this.#preparing;
    this.guard.easeIn(true);
    if (this.#command.kind !== CommandKind.arm && this.observer.view.fresh.includes(1)) this.#awaitingEstimate = false;
    const step = sequence.index;
    const status = sequence.advance(periods);
    if (sequence === this.#prepare && sequence.index !== step) this.parts.events.emit(EventKind.prepare, step, 0);
    if (status === "timeout") this.#latch(FaultCause.prepare, step);
    else if (status === "done" && !this.#awaitingEstimate) {
      this.#prepared = true;
      this.state = RunState.armed;
      this.#loop.close();
    }
  }
}
