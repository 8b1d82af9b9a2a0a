import type { Reduction } from "../../rom-db/reduce/reduce-model.ts";
import { denseResponse, logSpaced, merged } from "../core/model/response.ts";
import { furtherResponse } from "../core/model/true-response.ts";
import { htmlPage, htmlParagraph, htmlTable } from "../report/page.ts";
import { htmlPlot, type Line } from "../report/plot.ts";

const COLOURS = { full: "#1c2430", reduced: "#e0701a", error: "#2a6fd0" };
/** Of a model with more responses, those with the largest errors are plotted. */
const MOST_RESPONSES = 16;
/** Beside those at which the models were compared. */
const PLOTTED_FREQUENCIES = 400;

/** One page: the summary, then a Bode plot and an error plot for each input and output. */
export function reductionReport(
  title: string,
  summary: readonly (readonly string[])[],
  remarks: readonly string[],
  { database, truth, system, responses: compared, singularValues = [] }: Reduction,
): string {
  const more = logSpaced(...truth.band, PLOTTED_FREQUENCIES);
  const responses = [furtherResponse(truth, more), denseResponse(system, more, truth.damping)].map((one, k) =>
    merged(compared[k], one),
  );
  const { inputs, outputs, order } = database.header;
  const [{ hertz, m, p }] = responses;
  const x = Float64Array.from(hertz);
  const plot = (heading: string, height: number, lines: Line[]): string =>
    htmlPlot({ title: heading, xLabel: "Hz", logarithmic: true, x, lines, height });

  const channels = outputs.flatMap((output, i) =>
    inputs.map((input, j) => {
      const [full, reduced] = responses.map(({ re, im }) =>
        hertz.map((_, k) => [re, im].map((part) => part[(k * p + i) * m + j])),
      );
      const peak = Math.max(...full.map((value) => Math.hypot(...value) || 0));
      const gaps = full.map(([re, im], k) => Math.hypot(re - reduced[k][0], im - reduced[k][1]) / peak);
      return {
        name: `${input.name} to ${output.name}`,
        full,
        reduced,
        gaps,
        peak,
        worst: Math.max(...gaps.map((gap) => gap || 0)),
      };
    }),
  );
  const moving = channels.filter(({ peak }) => peak > 0);
  const shown =
    moving.length > MOST_RESPONSES ? moving.sort((a, b) => b.worst - a.worst).slice(0, MOST_RESPONSES) : moving;
  const plots = shown.flatMap(({ name, full, reduced, gaps }) => {
    const both = (y: Float64Array[]): Line[] => [
      { label: "full", colour: COLOURS.full, y: y[0] },
      { label: "reduced", colour: COLOURS.reduced, y: y[1], clipped: true },
    ];
    const gains = [full, reduced].map((values) =>
      Float64Array.from(values, (value) => 20 * Math.log10(Math.hypot(...value))),
    );
    const phase = unwrapped(full, (k, sofar) => sofar[k - 1] ?? 0);
    return [
      plot(`${name}: gain, dB`, 260, both(gains)),
      plot(`${name}: phase, degrees`, 180, both([phase, unwrapped(reduced, (k) => phase[k])])),
      plot(`${name}: log₁₀ of the error over the peak`, 180, [
        { label: `error of ${name}`, colour: COLOURS.error, y: Float64Array.from(gaps, Math.log10) },
      ]),
    ];
  });

  const values = singularValues.slice(0, 3 * order + 10);
  const decay = htmlPlot({
    title: "log₁₀ of the singular values",
    xLabel: "state",
    logarithmic: false,
    x: Float64Array.from(values, (_, k) => k + 1),
    lines: [{ label: "value", colour: COLOURS.full, y: Float64Array.from(values, Math.log10) }],
    height: 220,
  });
  return htmlPage(`Reduction of ${title}`, [
    htmlTable(summary),
    ...remarks.map(htmlParagraph),
    ...(shown.length < moving.length
      ? [htmlParagraph(`These are the ${shown.length} responses with the largest errors.`)]
      : []),
    ...plots,
    ...(values.length > 1 ? [decay] : []),
  ]);
}

/** Phases in degrees, each within half a turn of `near`. */
function unwrapped(values: number[][], near: (k: number, sofar: number[]) => number): Float64Array {
  const phases: number[] = [];
  values.forEach(([re, im], k) => {
    const degrees = (180 / Math.PI) * Math.atan2(im, re);
    phases.push(degrees + 360 * Math.round(((near(k, phases) || 0) - degrees) / 360));
  });
  return Float64Array.from(phases);
}
