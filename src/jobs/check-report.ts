import { analyseLoop, type LoopVerdict, type Margins } from "../../controllers/analysis/margins.ts";
import { commandedInputs } from "../../controllers/online/problem.ts";
import { atPoint } from "../../rom-db/database/parameters.ts";
import { InputError, messageOf } from "../core/base/errors.ts";
import type { Progress } from "../core/base/progress.ts";
import { logSpaced } from "../core/model/response.ts";
import type { Recipe } from "../experiment/cycle/recipe.ts";
import { designedLoop, SENSITIVITY, unlessItFails } from "../experiment/designed-loops.ts";
import { designViewOf } from "../experiment/tuning/design-view.ts";
import { htmlHeading, htmlPage, htmlParagraph, htmlTable } from "../report/page.ts";
import { htmlPlot, type Line } from "../report/plot.ts";
import type { Curve, DesignView } from "../telemetry/messages.ts";
import { describeFigures } from "../telemetry/move-figures.ts";
import type { CheckLine } from "./check-lines.ts";

const COLOURS = ["#0b62c4", "#e0701a", "#0e8f72", "#a23fd4", "#7a8a10"];
const [BOUND, FAILED] = ["#7d8896", "#d62718"];
const POINTS_ALONG = 17;
const MOST_OUTPUTS = 4;

const MARGINS: Record<string, (margins: Margins) => number> = {
  "Sensitivity peak": ({ sensitivityPeak }) => sensitivityPeak,
  "Phase margin, °": ({ phaseDegrees }) => phaseDegrees,
  "Gain margin to the nearer side, dB": ({ gain: [low, high] }) => 20 * Math.log10(Math.min(1 / low, high)),
};

function plotOf(title: string, xLabel: string, curves: readonly (readonly [label: string, curve: Curve])[]): string {
  const lines = curves.map(([label, { x, y }], k) => ({
    label,
    colour: COLOURS[k % COLOURS.length],
    x: Float64Array.from(x),
    y: Float64Array.from(y, (value) => value ?? NaN),
  }));
  return htmlPlot({ title, xLabel, logarithmic: xLabel === "Hz", x: lines[0].x, lines, height: 200 });
}

function stepPlots({ plan: { model } }: Recipe, { step, inputs }: DesignView): string[] {
  if (!step) return [];
  const { output, size, load, figures } = step;
  const unitOf = (name: string): string =>
    [...model.inputs, ...model.outputs].find((one) => one.name === name)?.unit ?? "";
  const labelOf = (name: string): string => [name, unitOf(name)].filter(Boolean).join(", ");
  const amount = (value: number, name: string): string => `${value} ${unitOf(name)}`.trim();
  const target = { x: step.response.x, y: step.response.x.map(() => size) };
  return [
    plotOf(`Step of ${amount(size, output)} in the target of ${output}`, "s", [
      [labelOf(output), step.response],
      ["target", target],
    ]),
    ...(figures ? [htmlParagraph(`${output}: ${describeFigures(figures)}.`)] : []),
    plotOf(
      "Inputs in that step",
      "s",
      step.inputs.map((curve, c) => [labelOf(inputs[c].name), curve]),
    ),
    plotOf(`Load of ${amount(load.size, load.input)} on ${load.input}`, "s", [[labelOf(output), load.response]]),
  ];
}

/** With the other parameters as at the start. */
function marginPlots(recipe: Recipe, index: number, delay: number): string[] {
  const { model } = recipe.plan;
  const loop = designedLoop(recipe, index);
  return model.parameters.flatMap(({ name, unit, min, max, scale }, axis) => {
    const logarithmic = scale === "log" || (min > 0 && max > 100 * min);
    const even = Array.from({ length: POINTS_ALONG }, (_, k) => min + ((max - min) * k) / (POINTS_ALONG - 1));
    const x = Float64Array.from(logarithmic ? logSpaced(min, max, POINTS_ALONG) : even);
    const verdicts = Array.from(x, (value) =>
      unlessItFails<LoopVerdict | undefined>(
        () => loop && analyseLoop(loop.at(recipe.problem.parameters.with(axis, value), delay)),
        () => undefined,
      ),
    );
    const failing = x.map((_, k) => (verdicts[k]?.stable ? NaN : 0));
    return Object.entries(MARGINS).map(([what, valueOf], m) => {
      const lines: Line[] = commandedInputs(model).map((i, c) => ({
        label: model.inputs[i].name,
        colour: COLOURS[c % COLOURS.length],
        y: Float64Array.from(verdicts, (verdict) => (verdict?.stable ? valueOf(verdict.margins[c]) : NaN)),
        dots: failing.includes(0),
      }));
      if (lines.every(({ y }) => y.every((value) => value === Infinity)))
        return htmlParagraph(`${what}, along ${name}: nothing limits it.`);
      if (m === 0) lines.push({ label: "check warns above", colour: BOUND, y: x.map(() => SENSITIVITY.warn) });
      if (failing.includes(0)) lines.push({ label: "unstable, or no design", colour: FAILED, y: failing, dots: true });
      return htmlPlot({
        title: `${what}, along ${name}`,
        xLabel: unit ? `${name}, ${unit}` : name,
        logarithmic,
        x,
        lines,
        height: 170,
        covers: [0],
      });
    });
  });
}

async function responsePlots(recipe: Recipe, index: number, delay: number): Promise<string[]> {
  const { plan, problem } = recipe;
  const outputs = [...plan.targeted.keys()].filter((j) => plan.targeted[j]).slice(0, MOST_OUTPUTS);
  const views: DesignView[] = [];
  for (const output of outputs) {
    const view = await designViewOf(recipe, { index, output }, problem.parameters, delay);
    if (!view?.stable) return [htmlParagraph(view ? "The loop is unstable at the start." : "It has no linear form.")];
    views.push(view);
  }
  return [
    htmlParagraph(
      `On the database's model${atPoint(plan.model.parameters, problem.parameters)}, as changes from the operating point.`,
    ),
    ...views.flatMap((view) => stepPlots(recipe, view)),
    plotOf(
      "Sensitivity",
      "Hz",
      views[0].inputs.map(({ name, sensitivity }) => [name, sensitivity]),
    ),
  ];
}

/** One page: the lines of the preflight, and what each controller does. @param delay - seconds that the link adds */
export async function checkReport(
  file: string,
  recipe: Recipe,
  { checks, verdict, delay }: { checks: readonly CheckLine[]; verdict: string; delay: number },
  progress: Progress,
): Promise<string> {
  const rows = checks.map(({ status, name, found, next = "" }) => [status, name, `${found}. ${next}`]);
  const sections = [htmlParagraph(verdict), htmlTable([["", "Line", "Found"], ...rows])];
  for (const [index, { name }] of recipe.controllers.entries()) {
    progress.advance("Drawing the report", index, recipe.controllers.length);
    const responses = await responsePlots(recipe, index, delay).catch((error: unknown) => {
      if (error instanceof InputError) return [htmlParagraph(messageOf(error))];
      throw error;
    });
    sections.push(htmlHeading(`Controller ${name}`), ...responses);
    if (designedLoop(recipe, index)) sections.push(...marginPlots(recipe, index, delay));
  }
  return htmlPage(`Preflight of ${file}`, sections);
}
