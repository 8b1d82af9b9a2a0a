import { InputError, messageOf } from "../../base/errors.ts";
import { suggest } from "../../base/suggest.ts";
import { CommandKind, type Answer, type Command, type Request } from "../../contracts/commands.ts";
import type { RunDescription } from "../../contracts/recording.ts";
import type { Mailbox } from "../../runtime/mailbox.ts";
import { RingReader, type Ring } from "../../telemetry/ring.ts";
import type { Recipe } from "../file/resolve.ts";
import type { DesignApi } from "./design-thread.ts";
import type { Journal } from "./journal.ts";
import type { RecorderApi } from "./recorder-thread.ts";
import { Thread } from "./thread.ts";

export interface OperatorParts {
  readonly recipe: Recipe;
  readonly description: RunDescription;
  readonly mailbox: Mailbox;
  readonly rows: Ring;
  readonly journal: Journal;
  readonly recorder: Thread<RecorderApi>;
}

type Order = Pick<Command, "kind"> & Partial<Command> & { text: string; design?: Float64Array };

/** A command that no cycle has taken within this many seconds, or two periods, lapses. */
const LIFETIME_SECONDS = 0.5;
const MOST_NOTE_LENGTH = 2000;

/** The one way by which people's commands reach the cycle: each is checked, queued, answered and logged. */
export class Operator {
  readonly #parts: OperatorParts;
  readonly #waiting = new Map<number, (refusal: string | undefined) => void>();
  /** Per controller: the weights that commands have changed. */
  readonly #changedWeights = new Map<number, Readonly<Record<string, number>>>();
  #designer: Thread<DesignApi> | undefined;
  #lastId = 0;
  #lastJog = "";
  #over = false;

  constructor(parts: OperatorParts) {
    this.#parts = parts;
  }

  /** @param arming - the arming that the sender saw */
  async command(request: Request, arming: number = this.#parts.journal.arming): Promise<Answer> {
    const { journal } = this.#parts;
    let answer: Answer;
    try {
      if (request.kind === "note") return this.#note(request.text);
      const order = await this.#orderOf(request);
      const refusal = await this.#send(order, arming);
      if (refusal === undefined && request.kind === "weights") {
        this.#changedWeights.set(order.index ?? 0, {
          ...this.#changedWeights.get(order.index ?? 0),
          ...request.weights,
        });
      }
      answer = {
        ok: refusal === undefined,
        text: refusal === undefined ? `${order.text}.` : `${order.text}: refused. ${refusal}`,
      };
    } catch (error) {
      answer = { ok: false, text: `A command to ${request.kind} was refused. ${messageOf(error)}` };
    }
    // A held jog is renewed many times a second, and is logged once.
    if (request.kind !== "jog" || answer.text !== this.#lastJog) journal.add("command", answer.text);
    this.#lastJog = request.kind === "jog" ? answer.text : "";
    return answer;
  }

  /** The cycle's answer to the command with this id. */
  settle(id: number, refusal: string | undefined): void {
    this.#waiting.get(id)?.(refusal);
    this.#waiting.delete(id);
  }

  close(): void {
    this.#over = true;
    this.#designer?.end();
    for (const id of [...this.#waiting.keys()]) this.settle(id, "The run is over.");
  }

  #note(text: string): Answer {
    if (text.trim() === "" || text.length > MOST_NOTE_LENGTH)
      throw new InputError(`A note has 1 to ${MOST_NOTE_LENGTH} characters.`);
    this.#parts.journal.add("note", text);
    return { ok: true, text: "Noted." };
  }

  async #send(
    { kind, index = 0, value = 0, duration = 0, design }: Order,
    arming: number,
  ): Promise<string | undefined> {
    const { mailbox, recorder, description } = this.#parts;
    const id = ++this.#lastId;
    // Replay needs the gains before the row that applies them.
    if (design) await recorder.call("addDesign", mailbox.now[0], id, design);
    if (this.#over) return "The run is over.";
    const lifetime = Math.max(LIFETIME_SECONDS, 2 / description.rate);
    if (!mailbox.post({ kind, id, arming, index, value, duration }, lifetime, design))
      return "Too many commands are waiting.";
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  async #orderOf(request: Exclude<Request, { kind: "note" }>): Promise<Order> {
    const { description, recipe } = this.#parts;
    const { model } = recipe.plan;
    switch (request.kind) {
      case "arm":
        return { kind: CommandKind.arm, text: "Arm" };
      case "restart":
        return { kind: CommandKind.restart, text: "Restart the experiment" };
      case "swap":
        return {
          kind: CommandKind.swap,
          index: find(request.name, description.controllers, "controller"),
          text: `Swap to "${request.name}"`,
        };
      case "weights":
        return this.#weightsOrder(request);
      case "target": {
        const { name, value, in: duration = description.moveTime } = request;
        find(
          name,
          description.targets.map((target) => ({ name: target })),
          "output with a reference",
        );
        for (const limits of [
          description.limits[name],
          description.limits[name]?.trip,
          description.limits[`${name}.estimate`]?.trip,
        ]) {
          checkRange(name, value, limits?.min, limits?.max);
        }
        checkRange("The time of the move", duration, 0);
        return {
          kind: CommandKind.target,
          index: find(name, model.outputs, "output"),
          value,
          duration,
          text: `Move ${name} to ${value} in ${duration} s`,
        };
      }
      case "parameter": {
        const { name, value } = request;
        const index = find(name, description.parameters, "parameter");
        const { source, min, max } = description.parameters[index];
        if (source !== "given") throw new InputError(`${name} is ${source}, so it cannot be set.`);
        checkRange(name, value, min, max);
        return { kind: CommandKind.parameter, index, value, text: `Set ${name} to ${value}` };
      }
      case "jog": {
        const { name, value } = request;
        find(
          name,
          Object.keys(description.jogs).map((input) => ({ name: input })),
          "commanded input",
        );
        checkRange(`A jog of ${name}`, value, -description.jogs[name], description.jogs[name]);
        return {
          kind: CommandKind.jog,
          index: find(name, model.inputs, "input"),
          value,
          text: value === 0 ? "End the jog" : `Jog ${name} by ${value}`,
        };
      }
    }
  }

  async #weightsOrder({ name, weights }: Extract<Request, { kind: "weights" }>): Promise<Order> {
    const { description, recipe } = this.#parts;
    const index = find(name, description.controllers, "controller");
    if (!description.controllers[index].weights) throw new InputError(`"${name}" has no weights.`);
    for (const [signal, weight] of Object.entries(weights)) checkRange(`The weight on ${signal}`, weight, 0);
    this.#designer ??= new Thread("src/experiment/run/design-thread.ts");
    const all = { ...this.#changedWeights.get(index), ...weights };
    const design = await this.#designer.call("design", recipe, index, { weights: all }, this.#parametersInUse());
    const list = Object.entries(weights).map(([signal, weight]) => `${signal} ${weight}`);
    return { kind: CommandKind.weights, index, design, text: `Weights of "${name}": ${list.join(", ")}` };
  }

  #parametersInUse(): Float64Array {
    const { rows, description, recipe } = this.#parts;
    const row = new Float64Array(rows.width);
    if (!new RingReader(rows).readLatest(row)) return recipe.problem.parameters;
    return Float64Array.from(description.parameters, ({ name }) => row[find(name, description.columns, "signal")]);
  }
}

function find(name: string, among: readonly { name: string }[], what: string): number {
  const names = among.map((item) => item.name);
  if (names.includes(name)) return names.indexOf(name);
  throw new InputError(`There is no ${what} "${name}". ${suggest(name, names)}`);
}

function checkRange(what: string, value: number, min = -Infinity, max = Infinity): void {
  if (!Number.isFinite(value)) throw new InputError(`${what} has to be a number.`);
  if (value < min || value > max)
    throw new InputError(
      `${what} cannot be ${value}: it has to be ${value < min ? `at least ${min}` : `at most ${max}`}.`,
    );
}
