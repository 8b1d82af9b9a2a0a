import { decodeDatabase } from "../../rom-db/database/database.ts";
import { atPoint, namedValues } from "../../rom-db/database/parameters.ts";
import { respondingModels } from "../../rom-db/database/responding-model.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { chooseBand } from "../../rom-db/reduce/choose-order.ts";
import { BAND_POLES } from "../../rom-db/reduce/survey.ts";
import { readIfDatabase } from "../../rom-db/source/database-file.ts";
import { aboutMatrices, solverOf, type Band } from "../../rom-db/source/model-source.ts";
import { InputError, JobError } from "../core/base/errors.ts";
import { figure } from "../core/base/figure.ts";
import { withOwnFiles } from "../core/base/job-files.ts";
import type { Progress } from "../core/base/progress.ts";
import type { ModelSignals } from "../core/contracts/signals.ts";
import { writeCsv } from "../core/formats/csv-writer.ts";
import { denseResponse, frequencyResponse, logSpaced, type Response } from "../core/model/response.ts";
import { furtherResponse, trueResponseOf } from "../core/model/true-response.ts";
import { pathsOf } from "../identify/read-response.ts";
import { parsePoint, requireBand } from "./assignments.ts";
import type { Description } from "./inspect-model.ts";
import { claimOutput } from "./outputs.ts";

const DEFAULT_POINTS = 400;
const MOST_VALUES = 1e7;
/** A model is solved at each frequency, unless it has more unknowns and there are more frequencies than this. */
const DIRECT = { unknowns: 300, frequencies: 24 };

const decibels = (re: number, im: number): number => 20 * Math.log10(Math.hypot(re, im));

/** By `--format`: the endings of each path's columns, which `fit` and `identify` know, and their values. */
const FORMATS: Record<string, Record<string, (re: number, im: number) => number>> = {
  complex: { re: (re) => re, im: (_, im) => im },
  bode: { db: decibels, "phase (deg)": (re, im) => (180 / Math.PI) * Math.atan2(im, re) },
  db: { db: decibels },
};

export interface ResponseOptions {
  readonly at?: readonly string[];
  /** In Hz. */
  readonly band?: readonly number[];
  readonly points?: number;
  readonly frequencies?: readonly number[];
  readonly format?: string;
  readonly out: string;
}

interface Opened extends ModelSignals {
  readonly point: number[];
  band(): Band;
  /** `how` says where it is from. */
  respond(hertz: readonly number[]): { response: Response; how: string };
}

/** Tabulates the frequency response of a full model or a database at one point, with its filters and dead times. */
export const tabulateResponse = withOwnFiles(async function (
  file: string,
  options: ResponseOptions,
  progress: Progress,
): Promise<Description> {
  const { at = [], band, points = DEFAULT_POINTS, frequencies, format = "complex", out } = options;
  if (frequencies && (band ?? options.points))
    throw new InputError("Give --frequencies, or --band and --points, not both.");
  if (frequencies?.some((hertz) => !(hertz > 0))) throw new InputError("--frequencies: give them in Hz, all above 0.");
  requireBand(band);
  await claimOutput("--out", out, "csv");
  const model = openModel(file, at, progress);
  const hertz = frequencies
    ? [...new Set(frequencies)].sort((a, b) => a - b)
    : logSpaced(...((band as Band) ?? model.band()), points);
  const paths = pathsOf(model);
  if (hertz.length * paths.length > MOST_VALUES)
    throw new InputError(
      `That makes ${hertz.length * paths.length} values, and the limit is ${MOST_VALUES}. Take fewer frequencies.`,
    );
  const { response, how } = model.respond(hertz);

  const parts = Object.entries(FORMATS[format]);
  const columns = ["frequency (Hz)", ...paths.flatMap(({ name }) => parts.map(([ending]) => `${name}.${ending}`))];
  const rows = hertz.map((frequency, k) => [
    frequency,
    ...paths.flatMap((_, path) =>
      parts.map(([, part]) => part(response.re[k * paths.length + path], response.im[k * paths.length + path])),
    ),
  ]);
  await writeCsv(out, columns, rows);
  const range = [hertz[0], hertz[hertz.length - 1]];
  const poles = rows.filter((row) => row.some(Number.isNaN)).map(([frequency]) => figure(frequency, 6));
  const lines = [
    `Response of ${model.name}${atPoint(model.parameters, model.point)}: ${paths.length} path(s) at ${hertz.length} frequencies ` +
      `from ${range.map((one) => figure(one, 6)).join(" to ")} Hz, ${how}.`,
    ...(poles.length > 0 ? [`Warning: It has a pole at ${poles.join(", ")} Hz, where the table has NaN.`] : []),
    `Wrote ${out}`,
  ];
  const data = {
    name: model.name,
    at: namedValues(model.parameters, model.point),
    band: range,
    points: hertz.length,
    columns,
    file: out,
  };
  return { data, text: lines.join("\n") };
});

function openModel(file: string, at: readonly string[], progress: Progress): Opened {
  const bytes = readIfDatabase(file);
  if (bytes) {
    const database = decodeDatabase(bytes, file);
    const { parameters, made } = database.header;
    const point = parsePoint(at, parameters, file);
    const respond: Opened["respond"] = (hertz) => {
      const system = respondingModels(database, file)(point);
      if (!system) throw new JobError("The interpolated model is singular at this point. Build it with more samples.");
      if (hertz[0] < made.band[0] || hertz[hertz.length - 1] > made.band[1])
        progress.note(
          `Warning: The database was made for ${made.band.join(" to ")} Hz. Outside that, its error is unknown.`,
        );
      return { response: denseResponse(system, hertz), how: "from the database" };
    };
    return { ...database.header, point, band: () => made.band, respond };
  }
  const source = loadModelFile(file);
  const point = parsePoint(at, source.parameters, file);
  const model = source.at(point);
  for (const warning of source.findings?.warnings ?? []) progress.note(`Warning: ${warning}`);
  const respond: Opened["respond"] = (hertz) => {
    const hasNoMatrix = model.form === "second-order" && model.modalDamping;
    if (model.B.rows > DIRECT.unknowns && (hertz.length > DIRECT.frequencies || hasNoMatrix)) {
      const band: Band = [hertz[0] / (hertz.length > 1 || model.complex ? 1 : 2), hertz[hertz.length - 1]];
      const truth = trueResponseOf(model, band, { progress, createSolver: solverOf(source) });
      const how = `from a projection of the full model that has settled to ${truth.uncertainty.toExponential(0)} of each peak`;
      if (truth.settled) return { response: furtherResponse({ ...truth, damping: 0 }, hertz), how };
    }
    return { response: frequencyResponse(model, hertz, progress), how: "from the full model" };
  };
  return {
    ...source,
    point,
    band: () => (source.spec.band as Band | undefined) ?? chooseBand(source, model, BAND_POLES.alone),
    respond: (hertz) => aboutMatrices(source, () => respond(hertz)),
  };
}
