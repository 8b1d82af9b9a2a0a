import type { Curve, DesignView, Preview } from "../telemetry/messages.ts";
import { CurveChart, type Drawn } from "./curve-chart.ts";
import { el, table } from "./dom.ts";
import { microseconds, number, percent, quantity } from "./format.ts";
import { runColour } from "./plot-layout.ts";
import type { Source } from "./track.ts";

function figuresOf({ stable, inputs, step }: DesignView): Map<string, string> {
  const found = new Map([["Loop", stable ? "stable" : "UNSTABLE"]]);
  if (step?.figures) {
    const { rise, overshoot, settling } = step.figures;
    found.set("Rise", quantity(rise, "s", 3)).set("Overshoot", percent(overshoot));
    found.set("Settling", settling === null ? "not settled" : quantity(settling, "s", 3));
  }
  for (const { name, gain, phaseDegrees, delay, sensitivityPeak } of stable ? inputs : []) {
    const of = inputs.length > 1 ? `, ${name}` : "";
    found.set(`Sensitivity peak${of}`, number(sensitivityPeak, 3));
    found.set(`Gain margin${of}`, `× ${number(gain[0], 2)} to ${gain[1] === null ? "∞" : number(gain[1], 3)}`);
    found.set(`Phase margin${of}`, phaseDegrees === null ? "any" : `${number(phaseDegrees, 3)}°`);
    found.set(`Delay margin${of}`, delay === null ? "any" : microseconds(1e6 * delay));
  }
  return found;
}

/** What a proposal would give, over what the present design does. */
export class PreviewPlots {
  readonly figures = el("div");
  readonly charts: HTMLElement;
  readonly #source: Source;
  readonly #charts = {
    step: new CurveChart("s"),
    inputs: new CurveChart("s"),
    load: new CurveChart("s"),
    sensitivity: new CurveChart("Hz"),
  };

  constructor(source: Source) {
    this.#source = source;
    this.charts = el("div", { class: "grid" }, ...Object.values(this.#charts).map(({ element }) => element));
  }

  show({ present, proposed }: Preview): void {
    const views = proposed ? [present, proposed] : [present];
    const figures = views.map(figuresOf);
    const names = [...new Set(figures.flatMap((found) => [...found.keys()]))];
    const rows = names.map((name) => [name, ...figures.map((found) => found.get(name) ?? "–")]);
    this.figures.replaceChildren(table(["", "Present", "Proposed"].slice(0, 1 + views.length), rows));

    const linesOf = (curvesOf: (view: DesignView) => readonly Curve[] | undefined): Drawn[] =>
      views.flatMap((view, v) =>
        (curvesOf(view) ?? []).map((curve, c, all) => ({
          curve,
          label: `${all.length > 1 ? `${view.inputs[c].name} ` : ""}${v === 0 ? "present" : "proposed"}`,
          colour: all.length === 1 && proposed && v === 0 ? "soft" : runColour(c),
          style: proposed && v === 0 ? "dashed" : undefined,
        })),
      );
    const charts = this.#charts;
    charts.sensitivity.show(
      "Sensitivity",
      linesOf(({ inputs }) => inputs.map(({ sensitivity }) => sensitivity)),
    );
    const shown = present.step ?? proposed?.step;
    this.charts.hidden = !shown;
    if (!shown) return;
    const { output, size, load } = shown;
    const unitOf = (name: string): string => this.#source.unitOf(`${name}.reference`);
    const inputs = present.inputs.map(({ name }) => (unitOf(name) ? `${name} (${unitOf(name)})` : name));
    charts.step.show(
      `${output}, on a step of ${quantity(size, unitOf(output))}`,
      linesOf(({ step }) => step && [step.response]),
    );
    charts.inputs.show(
      `${inputs.join(", ")}, on that step`,
      linesOf(({ step }) => step?.inputs),
    );
    charts.load.show(
      `${output}, on a load of ${quantity(load.size, unitOf(load.input))} on ${load.input}`,
      linesOf(({ step }) => step && [step.load.response]),
    );
  }
}
