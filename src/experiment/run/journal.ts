import { CommandResult } from "../../core/contracts/commands.ts";
import type { CyclePlan } from "../../core/contracts/cycle-plan.ts";
import { EventKind, FaultCause, OutputState, RunState, type RunEvent } from "../../core/contracts/events.ts";
import type { Mailbox } from "../../runtime/mailbox.ts";
import { EventReader, type CycleEvent } from "../../telemetry/event-ring.ts";
import { Ring } from "../../telemetry/ring.ts";

export interface Fault {
  /** Seconds since the run began. */
  readonly time: number;
  readonly cause: keyof typeof FaultCause;
  readonly message: string;
}

const STATE_TEXTS: Record<RunState, string> = {
  [RunState.safe]: "Disarmed.",
  [RunState.preparing]: "Preparing the rig.",
  [RunState.armed]: "Armed: the loop is closed.",
  [RunState.stopping]: "Stopping.",
  [RunState.fault]: "Disarmed, and the fault is latched.",
  [RunState.jogging]: "Jogging.",
};

const OUTPUT_UNKNOWN = "OUTPUT UNKNOWN: the rig has not confirmed the safe output. Make it safe by hand.";

const REFUSALS: Record<number, string> = {
  [CommandResult.expired]: "It waited too long, or Stop came first.",
  [CommandResult.otherArming]: "The rig has been armed since it was sent.",
  [CommandResult.notArmed]: "The rig is not armed.",
  [CommandResult.armedAlready]: "The rig is not stopped.",
  [CommandResult.notReady]: "The rig is not ready.",
  [CommandResult.tooManyMoves]: "Too many moves are under way.",
  [CommandResult.jogCut]: "A fault has cut the jog. Let go of the button, and check the input's sign.",
  [CommandResult.jogEnded]: "The jog had ended: it was stopped, or not renewed in time. Press the button again.",
  [CommandResult.towardsTrip]:
    "While a trip lasts, a jog has to lead away from it. Jog the other way, or another input.",
  [CommandResult.noWayFromTrip]: 'A trip lasts, and it is not known which jog leads away from it. Give it an "away".',
};

/** A warning that comes again within this many seconds is passed over. */
const REPEAT_SECONDS = 1;
/** The filter takes the rig to be at rest at first, so within this time any other start gives large innovations. */
const START_SECONDS = 0.5;

/** The main thread's account of a run: it words the cycle's events, keeps the faults, and tells whoever listens. */
export class Journal {
  readonly faults: Fault[] = [];
  state: RunState = RunState.safe;
  arming = 0;
  /** As far as it has been told. */
  output: OutputState = OutputState.safe;
  /** Takes the cycle's answer to a command: why it was refused, or undefined. */
  onAnswer: (id: number, refusal: string | undefined) => void = () => undefined;
  readonly #plan: CyclePlan;
  readonly #reader: EventReader;
  readonly #mailbox: Mailbox;
  readonly #linkTrouble: () => string | undefined;
  readonly #listeners: ((event: RunEvent) => void)[] = [];
  #faultedArming = -1;
  #lastWarning = { text: "", time: -Infinity };

  constructor(plan: CyclePlan, events: SharedArrayBuffer, mailbox: Mailbox, linkTrouble: () => string | undefined) {
    this.#plan = plan;
    this.#reader = new EventReader(new Ring(events));
    this.#mailbox = mailbox;
    this.#linkTrouble = linkTrouble;
  }

  listen(listener: (event: RunEvent) => void): void {
    this.#listeners.push(listener);
  }

  add(kind: RunEvent["kind"], text: string, time: number = this.#mailbox.now[0]): void {
    if (kind === "warning") {
      if (text === this.#lastWarning.text && time - this.#lastWarning.time < REPEAT_SECONDS) return;
      this.#lastWarning = { text, time };
    }
    for (const listener of this.#listeners) listener({ time, kind, text });
  }

  addFault(cause: Fault["cause"], message: string, time: number = this.#mailbox.now[0]): void {
    this.#faultedArming = this.arming;
    this.faults.push({ time, cause, message });
    this.add("fault", message, time);
  }

  /** Once the cycle has ended: takes the rig's answer, or its silence, when it is asked for the safe output. */
  takeConfirmation(confirmed: boolean): void {
    this.#mailbox.output = confirmed ? OutputState.safe : OutputState.unknown;
    this.#tellOutput(this.#mailbox.output, this.#mailbox.now[0]);
    if (!confirmed && !this.faults.at(-1)?.message.startsWith(OUTPUT_UNKNOWN))
      this.faults.push({ time: this.#mailbox.now[0], cause: "link", message: this.#unknownText() });
  }

  /** Takes in what the cycle has reported since the last call. */
  catchUp(): void {
    for (let event; (event = this.#reader.next());) this.#take(event);
  }

  #take({ time, kind, index, value, text }: CycleEvent): void {
    const { controllers, model, trust, prepare, schedule } = this.#plan;
    switch (kind) {
      case EventKind.state:
        this.state = index as RunState;
        this.arming = value;
        return this.add("state", STATE_TEXTS[this.state], time);
      case EventKind.output:
        return this.#tellOutput(index as OutputState, time);
      case EventKind.fault: {
        const cause =
          (Object.keys(FaultCause) as Fault["cause"][]).find((name) => FaultCause[name] === index) ?? "internal";
        return this.addFault(cause, cause === "link" || cause === "stale" ? this.#withLinkTrouble(text) : text, time);
      }
      case EventKind.answer:
        return this.onAnswer(
          index,
          value === CommandResult.done ? undefined : text ? this.#withLinkTrouble(text) : REFUSALS[value],
        );
      case EventKind.swap:
        return this.add("swap", `"${controllers[index].name}" drives.`, time);
      case EventKind.scheduled: {
        const { when, kind: does, index: target, value: to } = schedule[index];
        const signal = (does === "move" ? model.outputs : model.parameters)[target]?.name;
        const deed =
          does === "stop"
            ? "ends the run"
            : does === "swap"
              ? `swaps to "${controllers[target].name}"`
              : `takes ${signal} to ${to}`;
        return this.add("command", `The schedule ${deed}${when ? `, as ${when.condition}` : ""}.`, time);
      }
      case EventKind.prepare:
        return this.add("info", `Step ${index + 1} of ${prepare.length} of prepare is done.`, time);
      case EventKind.clamped: {
        const { name, min, max } = model.parameters[index];
        return this.add("warning", `${name} is outside the database's ${min} to ${max}, and is clamped.`, time);
      }
      case EventKind.distrust: {
        const atStart = time < START_SECONDS ? " If the rig was moving at the start, trust will come back." : "";
        const text = `Trust fell below ${trust.below}: the model does not explain the readings. Check the sensors, their noise and the parameters.`;
        return this.add("warning", text + atStart, time);
      }
      default:
        return this.add("warning", text, time);
    }
  }

  #tellOutput(output: OutputState, time: number): void {
    const before = this.output;
    this.output = output;
    if (output === before || output === OutputState.driving) return;
    if (output === OutputState.safe) {
      const when = before === OutputState.unknown ? "has now" : "has";
      return this.add("state", `The rig ${when} confirmed the safe output. The output is safe.`, time);
    }
    // Losing sight of an output that was driven fails the run, if its cause has not done so already.
    if (before === OutputState.driving && this.#faultedArming !== this.arming)
      this.addFault("link", this.#unknownText(), time);
    else this.add("state", this.#unknownText(), time);
  }

  #unknownText(): string {
    return this.#withLinkTrouble(`${OUTPUT_UNKNOWN} Still trying.`);
  }

  #withLinkTrouble(text: string): string {
    return [text, this.#linkTrouble()].filter(Boolean).join(" ");
  }
}
