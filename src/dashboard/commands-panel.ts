import type { Answer, Request, StateName, Weights } from "../telemetry/messages.ts";
import { button, card, el, setText } from "./dom.ts";
import { commandForm, numberField, readNumber, withUnit } from "./forms.ts";
import type { Source } from "./track.ts";

export type Send = (request: Request) => Promise<Answer>;

/** The forms for every command but Stop, jog and notes. */
export class CommandsPanel {
  readonly element: HTMLElement;
  readonly #source: Source;
  readonly #send: Send;
  readonly #arm: HTMLButtonElement;
  readonly #whileArmed: (HTMLButtonElement | HTMLFieldSetElement)[];
  readonly #swaps: HTMLButtonElement[];
  /** Fields that follow the run, except while somebody has changed them. */
  readonly #followers = new Map<HTMLInputElement, () => number | null | undefined>();
  #weights: Weights = {};

  constructor(source: Source, send: Send) {
    const { targets, parameters, controllers } = source.description;
    this.#source = source;
    this.#send = send;
    this.#arm = button("Arm", () => void send({ kind: "arm" }), { class: "primary" });
    const restart = button("Restart", () => void send({ kind: "restart" }), {
      title: "Run the experiment's script again",
    });
    const moves = el("fieldset", {}, ...targets.map((name) => this.#targetForm(name)));
    this.#whileArmed = [restart, moves];
    this.#swaps = controllers.map(({ name, type }) =>
      button(name, () => void send({ kind: "swap", name }), { "aria-label": `Swap to ${name}`, title: type }),
    );
    const given = parameters.filter((parameter) => parameter.source === "given");
    this.element = card(
      "Commands",
      "commands",
      el("div", { class: "row" }, this.#arm, restart),
      targets.length > 0 && el("h3", {}, "New target"),
      moves,
      given.length > 0 && el("h3", {}, "Parameters"),
      ...given.map(({ name }) => this.#parameterForm(name)),
      controllers.length > 1 && el("h3", {}, "Driving controller"),
      controllers.length > 1 && el("div", { class: "row choices" }, ...this.#swaps),
      ...controllers.map(({ name, weights }) => weights && this.#weightsForm(name, Object.keys(weights))),
    );
  }

  showWeights(weights: Weights): void {
    this.#weights = weights;
  }

  show(state: StateName, arming: number, driver: number): void {
    setText(this.#arm, state === "fault" || arming > 0 ? "Re-arm" : "Arm");
    this.#arm.disabled = state !== "safe" && state !== "fault";
    for (const control of this.#whileArmed) control.disabled = state !== "armed";
    this.#swaps.forEach((swap, c) => swap.setAttribute("aria-pressed", String(c === driver)));
    for (const [field, valueOf] of this.#followers) {
      const value = valueOf() ?? NaN;
      if (field.classList.contains("edited") || field === document.activeElement || Number.isNaN(value)) continue;
      field.value = String(Number(value.toPrecision(6)));
    }
  }

  #follower(name: string, valueOf: () => number | null | undefined): HTMLInputElement {
    const field = numberField(name);
    field.addEventListener("input", () => field.classList.add("edited"));
    this.#followers.set(field, valueOf);
    return field;
  }

  async #sendFrom(fields: readonly HTMLInputElement[], request: Request): Promise<void> {
    if ((await this.#send(request)).ok) for (const field of fields) field.classList.remove("edited");
  }

  #targetForm(name: string): HTMLElement {
    const target = numberField(`Target of ${name}`);
    const time = numberField(`Seconds for the move of ${name}`, this.#source.description.moveTime);
    const send = (): void => {
      const [value, seconds] = [readNumber(target), readNumber(time)];
      if (value !== undefined && seconds !== undefined) void this.#send({ kind: "target", name, value, in: seconds });
    };
    const fields = [withUnit(target, this.#source.unitOf(`${name}.estimate`)), "in", withUnit(time, "s")];
    return commandForm({ text: "Move", name: `Move ${name}`, send }, el("span", { class: "name" }, name), ...fields);
  }

  #parameterForm(name: string): HTMLElement {
    const source = this.#source;
    const field = this.#follower(`Value of ${name}`, () => source.latest[source.indexOf(name)]);
    const send = (): void => {
      const value = readNumber(field);
      if (value !== undefined) void this.#sendFrom([field], { kind: "parameter", name, value });
    };
    const label = el("span", { class: "name" }, name);
    return commandForm({ text: "Set", name: `Set ${name}`, send }, label, withUnit(field, source.unitOf(name)));
  }

  #weightsForm(name: string, signals: readonly string[]): HTMLElement {
    const fields = signals.map((signal) =>
      this.#follower(`Weight of ${name} on ${signal}`, () => this.#weights[name]?.[signal]),
    );
    const send = (): void => {
      const values = fields.map(readNumber);
      if (!values.every((value) => value !== undefined)) return;
      const weights = Object.fromEntries(signals.map((signal, k) => [signal, values[k]]));
      void this.#sendFrom(fields, { kind: "weights", name, weights });
    };
    const lines = signals.map((signal, k) =>
      el("label", {}, el("span", { class: "name" }, signal), withUnit(fields[k], "")),
    );
    const form = commandForm({ text: "Apply", name: `Apply the weights of ${name}`, send }, ...lines);
    return el("details", {}, el("summary", {}, `Weights of ${name}`), form);
  }
}
