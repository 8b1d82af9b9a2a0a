import { describePoint, namedValues } from "../../rom-db/database/parameters.ts";
import { figure } from "../core/base/figure.ts";
import type { Parameter } from "../core/contracts/signals.ts";
import type { Fit } from "../identify/fit.ts";
import { htmlPage, htmlParagraph, htmlTable } from "../report/page.ts";
import { htmlPlot } from "../report/plot.ts";
import { aligned, type Description } from "./inspect-model.ts";

/** A fit that leaves more than this share of a curve has not explained it. */
const POOR_FIT = 0.5;
const POOR_MAC = 0.8;
const OFFSET_SOURCES = { fit: "fitted", rest: "read at rest", none: "not fitted" };

const rounded = (value: number, digits: number): string =>
  Number.isFinite(value) ? figure(value, digits) : "not finite";

/** A value to the second digit of its uncertainty. */
function withUncertainty(value: number, uncertainty: number): string {
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(uncertainty)) + 2;
  return `${rounded(value, Math.max(3, Math.min(8, digits || 0)))} ± ${rounded(uncertainty, 2)}`;
}

function tablesOf(
  parameters: readonly Parameter[],
  { values, uncertainties, undetermined, unchanged, curves, modes }: Fit,
): string[][][] {
  const ofParameters = parameters.map(({ name, unit, min, max }, k) => {
    const why = undetermined.flat().includes(k) ? "unidentifiable" : unchanged?.includes(k) ? "unchanged" : "fixed";
    const value = Number.isNaN(uncertainties[k])
      ? `${rounded(values[k], 6)} ${unit}`.trim() + ` (${why})`
      : `${withUncertainty(values[k], uncertainties[k])} ${unit}`;
    return [name, value.trim(), `${min} to ${max}`];
  });
  const ofCurves = curves.map(({ name, unit, before, after, offset }) => [
    name,
    ...[before, after].map((error) =>
      offset ? `${rounded(error, 3)} ${unit}`.trim() : `${rounded(100 * error, 3)} %`,
    ),
    ...(offset ? [`${withUncertainty(offset.value, offset.uncertainty)} (${OFFSET_SOURCES[offset.from]})`] : []),
  ]);
  return [
    ...(parameters.length > 0 ? [[["Parameter", "Value", "Range"], ...ofParameters]] : []),
    ...(modes ? [modesTable(modes)] : []),
    [
      [modes ? "Of the modes" : "Output", "RMS error before", "after", ...(curves[0].offset ? ["Offset"] : [])],
      ...ofCurves,
    ],
  ];
}

function modesTable(modes: NonNullable<Fit["modes"]>): string[][] {
  const withShapes = modes.some(({ after }) => after.mac !== undefined);
  const rows = modes
    .toSorted((a, b) => a.measured.hertz - b.measured.hertz)
    .map(({ measured: { hertz }, before, after }) => [
      rounded(hertz, 6),
      String(after.mode + 1),
      rounded(after.hertz, 6),
      ...[before, after].map((pair) => `${(100 * (pair.hertz / hertz - 1)).toFixed(3).replace("-0.000", "0.000")} %`),
      ...(withShapes ? [before, after].map(({ mac }) => mac?.toFixed(4) ?? "") : []),
    ]);
  return [
    ["Measured (Hz)", "Mode", "Fitted (Hz)", "Error before", "after", ...(withShapes ? ["MAC before", "after"] : [])],
    ...rows,
  ];
}

function warningsOf(parameters: readonly Parameter[], fit: Fit): string[] {
  const names = (group: readonly number[]): string => group.map((k) => parameters[k].name).join(" and ");
  const doubtful = (fit.modes ?? []).filter(({ after }) => after.nearCutOff).map(({ measured }) => measured.hertz);
  return [
    ...(fit.caveat ? [fit.caveat] : []),
    ...(doubtful.length > 0
      ? [
          `The parts keep too few modes for those from ${rounded(Math.min(...doubtful), 6)} Hz up, so the values may be biased. Raise --part-modes.`,
        ]
      : []),
    ...fit.undetermined.map((group) =>
      group.length === 1
        ? `${names(group)} is unidentifiable: the data fits as well with any value of it. Measure it another way, and hold it with --fix.`
        : `${names(group)} are unidentifiable: the data cannot tell them apart. Measure one another way, and hold it with --fix.`,
    ),
    ...fit.correlated.map(
      ({ pair, correlation }) =>
        `${names(pair)} are hard to tell apart: their errors have a correlation of ${correlation.toFixed(3)}.`,
    ),
    ...fit.alternatives.map(
      (values) => `The data fits as well with ${describePoint(parameters, values)}. Narrow the ranges to choose.`,
    ),
    ...fit.atLimit.map(
      (k) => `${names([k])} is at the edge of its range, and the best value may lie beyond it. Widen the range.`,
    ),
    ...(fit.modes ?? [])
      .filter(({ after: { mac = 1 } }) => mac < POOR_MAC)
      .map(
        ({ measured, after: { mac = 1 } }) =>
          `The mode at ${rounded(measured.hertz, 6)} Hz has a MAC of ${mac.toFixed(2)}, so it may be paired wrongly. Check its shape, or give it a weight of 0.`,
      ),
    ...fit.curves
      .filter(({ after, size }) => after > POOR_FIT * size)
      .map(
        ({ name, after, size }) =>
          `The error of ${name} is ${rounded((100 * after) / size, 2)} % of its size. Unless that is noise, check its sign, its unit and the model.`,
      ),
  ];
}

export function describeFit(title: string, parameters: readonly Parameter[], fit: Fit): Description {
  const { curves } = fit;
  const warnings = warningsOf(parameters, fit);
  const overall = (errors: number[]): number => Math.hypot(...errors) / Math.sqrt(errors.length);
  return {
    data: {
      parameters: namedValues(parameters, fit.values),
      uncertainties: namedValues(parameters, fit.uncertainties),
      unidentifiable: fit.undetermined.flat().map((k) => parameters[k].name),
      alternatives: fit.alternatives.map((values) => namedValues(parameters, values)),
      rms_before: overall(curves.map(({ before }) => before)),
      rms_after: overall(curves.map(({ after }) => after)),
      outputs: Object.fromEntries(
        curves.map(({ name, before, after, offset }) => [
          name,
          {
            rms_before: before,
            rms_after: after,
            offset: offset?.value,
            offset_uncertainty: offset?.uncertainty,
            offset_from: offset?.from,
          },
        ]),
      ),
      changed: fit.unchanged && parameters.filter((_, k) => fit.values[k] !== fit.start[k]).map(({ name }) => name),
      modes: fit.modes?.map(({ measured, before, after }) => ({
        measured: measured.hertz,
        mode: after.mode + 1,
        frequency: after.hertz,
        frequency_before: before.hertz,
        mac: after.mac,
        mac_before: before.mac,
      })),
      warnings,
    },
    text: [
      title,
      ...tablesOf(parameters, fit).map((rows) => `${aligned(rows)}\n`),
      ...warnings.map((warning) => `Warning: ${warning}`),
    ]
      .join("\n")
      .trimEnd(),
  };
}

export function fitPage(title: string, parameters: readonly Parameter[], fit: Fit): string {
  const before = fit.charts(fit.start);
  const plots = fit.charts(fit.values).flatMap((chart, k) => [
    htmlPlot({
      ...chart,
      height: 280,
      lines: [
        { label: "measured", colour: "#7d8896", y: chart.measured },
        {
          label: `before (${fit.unchanged ? "nominal" : "middle of the ranges"})`,
          colour: "#d98a1f",
          y: before[k].modelled,
          clipped: true,
        },
        { label: "fitted", colour: "#0b62c4", y: chart.modelled },
      ],
    }),
    htmlPlot({
      ...chart,
      title: `Error of ${chart.title}`,
      height: 150,
      lines: [
        {
          label: "measured − fitted",
          colour: "#b3324a",
          y: chart.measured.map((value, row) => value - chart.modelled[row]),
        },
      ],
    }),
  ]);
  return htmlPage(title, [
    ...tablesOf(parameters, fit).map(htmlTable),
    ...warningsOf(parameters, fit).map(htmlParagraph),
    ...plots,
  ]);
}
