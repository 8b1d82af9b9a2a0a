import type { Proposal, RunDescription, Weights } from "../telemetry/messages.ts";
import type { Send } from "./commands-panel.ts";
import { button, el, setText } from "./dom.ts";
import { commandForm, fieldText, numberField, parseNumber, readNumber, withUnit } from "./forms.ts";
import type { Link } from "./link.ts";
import { PreviewPlots } from "./preview-plots.ts";
import type { Source } from "./track.ts";

/** At its bold end the slider multiplies by these, and at its gentle end it divides. */
const BOLDEST = { inputWeight: 0.01, gain: 3, bandwidth: 2 };
const TYPING_MS = 250;
const WITH_PREVIEW = ["two-dof", "mpc", "pid"];

interface Setting {
  /** Among the weights; none for the estimator's bandwidth. */
  readonly key?: string;
  readonly field: HTMLInputElement;
  readonly boldest: number;
  inUse: number;
}

/** One controller's weights or gains, with what they would give before they are applied. */
export class TuningPanel {
  readonly element: HTMLDetailsElement;
  readonly #name: string;
  readonly #link: Link;
  readonly #leftOut: string;
  readonly #settings: readonly Setting[];
  readonly #plots: PreviewPlots | undefined;
  readonly #slider: HTMLInputElement;
  readonly #output: HTMLSelectElement;
  readonly #verdict: HTMLElement;
  readonly #yaml: HTMLTextAreaElement;
  #timer: number | undefined;
  /** Counts the changes, so that an answer to an earlier one is not shown as if it were for the fields. */
  #edition = 0;
  #asking = false;

  constructor(
    source: Source,
    { name, type, weights = {} }: RunDescription["controllers"][number],
    link: Link,
    send: Send,
  ) {
    const { jogs, targets, parameters } = source.description;
    const [isPid, foreseen] = [type === "pid", WITH_PREVIEW.includes(type)];
    const what = isPid ? "Gains" : "Weights";
    const boldestOf = (key: string): number =>
      isPid ? (key.endsWith("filter") ? 1 : BOLDEST.gain) : Object.hasOwn(jogs, key) ? BOLDEST.inputWeight : 1;
    const bandwidth = {
      field: numberField(`Bandwidth with ${name}`),
      boldest: isPid ? 1 : BOLDEST.bandwidth,
      inUse: NaN,
    };
    this.#name = name;
    this.#link = link;
    const settable = parameters.flatMap((one) => (one.source === "given" ? [one.name] : []));
    this.#leftOut = settable.length > 0 ? ` Other values of ${settable.join(", ")} are not judged.` : "";
    this.#settings = [
      ...Object.keys(weights).map((key) => ({
        key,
        field: numberField(isPid ? `${key} of ${name}` : `Weight of ${name} on ${key}`),
        boldest: boldestOf(key),
        inUse: NaN,
      })),
      ...(foreseen ? [bandwidth] : []),
    ];
    this.#plots = foreseen ? new PreviewPlots(source) : undefined;
    this.#slider = el("input", {
      type: "range",
      min: -1,
      max: 1,
      step: 0.05,
      value: 0,
      "aria-label": `Gentle to bold, for ${name}`,
    });
    this.#output = el(
      "select",
      { "aria-label": `The step shown for ${name}`, hidden: targets.length < 2 },
      ...targets.map((one) => el("option", {}, one)),
    );
    this.#verdict = el("p", { class: "verdict", role: "status", "aria-label": `Preview of ${name}` });
    this.#yaml = el("textarea", { readonly: true, rows: 9, hidden: true, "aria-label": `${name} as YAML` });
    const lines = this.#settings.map(({ key, field }) =>
      el(
        "label",
        {},
        el("span", { class: "name" }, key ?? "Estimator's bandwidth"),
        withUnit(field, key === undefined ? "Hz" : ""),
      ),
    );
    const apply = {
      text: "Apply",
      name: `Apply the ${what.toLowerCase()} of ${name}`,
      send: () => void this.#apply(send),
    };
    const back = button("Undo", () => this.#slideTo(0), { title: "Back to the values in use" });
    const copy = button("Copy as YAML", () => this.#copy(), { hidden: !foreseen });
    const slider = el("label", { class: "slider", hidden: !foreseen }, "Gentle", this.#slider, "Bold");
    const controls = el(
      "div",
      {},
      slider,
      commandForm(apply, ...lines, copy, back),
      this.#verdict,
      this.#yaml,
      this.#plots?.figures,
    );
    const body = el("div", { class: "halves" }, controls, el("div", {}, this.#output, this.#plots?.charts));
    this.element = el("details", { class: "card tuning" }, el("summary", {}, `${what} of ${name}`), body);
    for (const { field } of this.#settings) field.addEventListener("input", () => this.#changed());
    this.#slider.addEventListener("input", () => this.#slideTo(this.#slider.valueAsNumber));
    this.#output.addEventListener("change", () => this.#changed());
    this.element.addEventListener("toggle", () => this.#changed());
  }

  /** Fields that nobody has changed follow. */
  showInUse(weights: Weights, bandwidth: number | undefined): void {
    for (const setting of this.#settings) {
      const edited = this.#isEdited(setting);
      setting.inUse = (setting.key === undefined ? bandwidth : weights[this.#name]?.[setting.key]) ?? NaN;
      if (!edited) setting.field.value = fieldText(setting.inUse);
    }
    this.#slider.value = "0";
    this.#changed();
  }

  /** The model has moved. */
  refresh(): void {
    if (!this.#asking) this.#changed();
  }

  #isEdited({ field, inUse }: Setting): boolean {
    return !Number.isNaN(inUse) && parseNumber(field.value) !== Number(fieldText(inUse));
  }

  #slideTo(boldness: number): void {
    this.#slider.value = String(boldness);
    for (const { field, inUse, boldest } of this.#settings) {
      const factor = boldest ** boldness;
      if (boldest === 1 && boldness !== 0) continue;
      field.value = fieldText(factor === 1 ? inUse : Number((inUse * factor).toPrecision(3)));
      field.setCustomValidity("");
    }
    this.#changed();
  }

  /** @returns why there is none, if a field holds no number */
  #proposal(): Omit<Proposal, "output"> | string {
    const weights: Record<string, number> = {};
    let bandwidth: number | undefined;
    for (const setting of this.#settings.filter((one) => this.#isEdited(one))) {
      const value = parseNumber(setting.field.value);
      if (typeof value === "string") return value;
      if (setting.key === undefined) bandwidth = value;
      else weights[setting.key] = value;
    }
    return { name: this.#name, weights, bandwidth };
  }

  async #apply(send: Send): Promise<void> {
    const proposal = this.#proposal();
    if (typeof proposal === "string") return void this.#settings.some(({ field }) => readNumber(field) === undefined);
    const edition = this.#edition;
    const { ok } = await send({ kind: "weights", ...proposal });
    if (!ok && edition === this.#edition) this.#slideTo(0);
  }

  #changed(): void {
    for (const setting of this.#settings) setting.field.classList.toggle("edited", this.#isEdited(setting));
    this.#edition++;
    clearTimeout(this.#timer);
    if (!this.element.open || !this.#plots) return;
    this.element.setAttribute("aria-busy", "true");
    this.#tell("Working it out…", false);
    this.#timer = setTimeout(() => void this.#ask(), TYPING_MS);
  }

  async #ask(): Promise<void> {
    const [proposal, edition] = [this.#proposal(), this.#edition];
    if (typeof proposal === "string") return this.#tell(proposal, true);
    if (this.#asking) return;
    this.#asking = true;
    const { preview, text } = await this.#link.ask("preview", { ...proposal, output: this.#output.value });
    this.#asking = false;
    if (edition !== this.#edition) return this.#changed();
    this.#yaml.value = preview?.yaml ?? "";
    if (!preview) return this.#tell(text, true);
    this.element.removeAttribute("aria-busy");
    this.#plots?.show(preview);
    const { proposed, objection } = preview;
    if (objection !== undefined) this.#tell(`This would be refused. ${objection}`, true);
    else this.#tell(proposed ? `Not applied yet. Its margins pass.${this.#leftOut}` : "This is in use.", false);
  }

  #tell(text: string, bad: boolean): void {
    setText(this.#verdict, text);
    this.#verdict.classList.toggle("bad", bad);
  }

  /** Without TLS another computer's browser has no clipboard for a page, so the text is shown and selected too. */
  #copy(): void {
    if (this.element.hasAttribute("aria-busy")) return;
    this.#yaml.hidden = false;
    this.#yaml.select();
    if (isSecureContext) navigator.clipboard.writeText(this.#yaml.value).catch(() => undefined);
  }
}
