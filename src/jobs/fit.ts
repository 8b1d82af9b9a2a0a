import path from "node:path";
import { decodeDatabase, type Database } from "../../rom-db/database/database.ts";
import { interpolatedMatrices } from "../../rom-db/database/evaluator.ts";
import { centreOf, describePoint } from "../../rom-db/database/parameters.ts";
import { respondingModels, sparseMatrices } from "../../rom-db/database/responding-model.ts";
import { readIfDatabase } from "../../rom-db/source/database-file.ts";
import { InputError, JobError } from "../core/base/errors.ts";
import type { Progress } from "../core/base/progress.ts";
import { writeAtomically } from "../core/base/write-file.ts";
import { Columns } from "../core/formats/columns.ts";
import { readTable } from "../core/identification/read-table.ts";
import { asFullModel, requireReal, type FullModel, type SecondOrderModel } from "../core/model/full-model.ts";
import { fitModel, type Data, type Fittable, type OffsetRule } from "../identify/fit.ts";
import { historyRoles, readHistory } from "../identify/read-history.ts";
import { holdsModes, readModes } from "../identify/read-modes.ts";
import { hasFrequencies, readResponse, responseRoles } from "../identify/read-response.ts";
import { parseAssignments, textsOf, type Assignments } from "./assignments.ts";
import { describeFit, fitPage } from "./fit-report.ts";
import { dataFileOf, modelFileOf, type DataInput, type ModelInput } from "./given.ts";
import type { Description } from "./inspect-model.ts";
import { doJob, JOB_OPTIONS, requireKnown, reportOf, requireCounts, type JobOptions, type Report } from "./job.ts";
import { claimOutput } from "./outputs.ts";

/** Rounding in a long simulation, and the ripple of a spline. */
const FULL_RESOLUTION = 1e-6;
const DATABASE_RESOLUTION = 1e-4;
/** A fit that leaves this share of every curve is no better than a constant. */
const NO_FIT = 0.95;

/**
 * The flags of `romloop fit`, in camel case.
 * @example
 * const options: FitOptions = { data: "step.csv", map: { force: "F (N)" }, fix: { length: 1.2 } };
 */
export interface FitOptions extends JobOptions {
  data: DataInput;
  /** The column of a signal, of time or of frequency, by its name or number. */
  map?: Assignments<string | number>;
  /** The unit of such a column, whatever its heading says. */
  units?: Assignments<string>;
  /** Parameters that are held. */
  fix?: Assignments;
  from?: number;
  to?: number;
  settled?: boolean;
  offsets?: OffsetRule;
  starts?: number;
  l1?: boolean;
  nominal?: Assignments;
  partModes?: number;
  /** An HTML page to write. */
  report?: string;
}

type FitFiles = FitOptions & { data: string };

/**
 * The parameters that explain measurements. It has all the fields that `romloop fit --json` prints.
 * @example
 * const { parameters, uncertainties }: Fitted = await fit("model.yaml", { data: "run.mcap" });
 */
export interface Fitted extends Report {
  readonly parameters: Record<string, number>;
  readonly uncertainties: Record<string, number>;
  /** The parameters that the data does not determine. */
  readonly unidentifiable: readonly string[];
  readonly rms_before: number;
  readonly rms_after: number;
  readonly warnings: readonly string[];
}

/**
 * Fits a full model, or a `Database`, to a time history, a frequency response or measured modes.
 * @throws InputError for a bad model or bad data
 * @example
 * const { parameters } = await fit(database, { data: { time, force, position } });
 */
export async function fit(model: ModelInput, options: FitOptions): Promise<Fitted> {
  requireKnown(options, [
    "data",
    "map",
    "units",
    "fix",
    "from",
    "to",
    "settled",
    "offsets",
    "starts",
    "l1",
    "nominal",
    "partModes",
    "report",
    ...JOB_OPTIONS,
  ]);
  requireCounts({ starts: options.starts, partModes: options.partModes });
  const files = { ...options, data: dataFileOf(options.data) };
  return reportOf(await doJob(fitFile, modelFileOf(model), files, "src/jobs/fit.ts")) as Fitted;
}

export async function fitFile(
  file: string,
  options: FitFiles,
  progress: Progress,
): Promise<Description & { failed: boolean }> {
  const { report, starts = 4, offsets = "auto" } = options;
  await claimOutput("--report", report, "html");
  const model = await openFittable(file);
  const fixed = parseAssignments("--fix", textsOf(options.fix), model.parameters, file);
  const nominal =
    options.l1 || options.nominal ? nominalOf(model, textsOf(options.nominal), fixed, file, progress) : undefined;
  const measured = await readData(model, options, progress);
  if (options.partModes !== undefined && !("modes" in measured))
    throw new InputError(
      "--part-modes goes with measured modes. For a history or a response, build a database with kron, and fit that.",
    );
  const fitted = "modes" in measured && model.structure ? { ...model, at: model.structure() } : model;
  const found = fitModel(fitted, measured, { fixed, starts, offsets, nominal }, progress);
  const result = { ...found, caveat: model.band && beyondBand(measured, model.band) };

  const title = `Fit of ${model.name} to ${options.data}`;
  const { data, text } = describeFit(title, model.parameters, result);
  if (report !== undefined)
    await writeAtomically(report, fitPage(`${title}, with ${path.basename(file)}`, model.parameters, result));
  const last = report === undefined ? "Add --report fit.html to see it plotted." : `Wrote ${report}`;
  const failed = result.curves.every(({ after, size }) => !(after < NO_FIT * size));
  const failure = failed
    ? "The fit explains nothing of the data. Check the columns, their signs and units, and widen the ranges."
    : undefined;
  return {
    data: { ...data, report, failure },
    text: [text, ...(failure ? [`Failed: ${failure}`] : []), last].join("\n"),
    failed,
  };
}

/** Outside its band, a database's error is unknown. */
function beyondBand(data: Data, [low, high]: readonly number[]): string | undefined {
  const hertz = "modes" in data ? data.modes.map(({ hertz }) => hertz) : "hertz" in data ? [...data.hertz] : [];
  // A file's digits may put its ends just outside.
  const { length } = hertz.filter((one) => one < 0.999 * low || one > 1.001 * high);
  if (length === 0) return undefined;
  return (
    `${length} of the ${hertz.length} frequencies lie outside the database's band, where its error is unknown. ` +
    `Add --from ${low} --to ${high}, or build it for a wider band.`
  );
}

/** What is not given is 1, as for a factor, or 0, as for a change: whichever the parameter's range holds. */
function nominalOf(
  { parameters }: Fittable,
  texts: string[],
  fixed: number[],
  file: string,
  progress: Progress,
): number[] {
  const forAll = texts.length === 1 && texts[0].trim() !== "" && Number.isFinite(Number(texts[0]));
  const assignments = forAll
    ? parameters.flatMap(({ name }, k) => (Number.isNaN(fixed[k]) ? `${name}=${texts[0]}` : []))
    : texts;
  const given = parseAssignments("--nominal", assignments, parameters, file).map((value, k) =>
    Number.isNaN(fixed[k]) ? value : fixed[k],
  );
  const nominal = parameters.map(({ name, min, max }, k) => {
    const natural = Number.isNaN(given[k]) ? [0, 1].filter((value) => min <= value && value <= max) : [given[k]];
    if (natural.length === 1) return natural[0];
    throw new InputError(
      `--l1 needs the value that ${name} has when nothing is damaged. Add --nominal ${name}=VALUE.`,
      { file },
    );
  });
  const guessed = [...given.keys()].filter((k) => Number.isNaN(given[k]));
  if (guessed.length > 0)
    progress.note(`Taking as nominal: ${guessed.map((k) => `${parameters[k].name} = ${nominal[k]}`).join(", ")}.`);
  return nominal;
}

/** A database of second order as M, D and K, without its drives and sensors. */
function structureOf(database: Database): (point: readonly number[]) => FullModel {
  const { header } = database;
  const { matrices, moveTo } = interpolatedMatrices(database);
  const ends = { inputs: header.inputs.map(() => ({})), outputs: header.outputs.map(() => ({})) };
  return (point) => {
    moveTo(Float64Array.from(point));
    const prescribed = [...new Array(header.prescribed).keys()];
    return {
      form: "second-order",
      ...sparseMatrices(header, matrices),
      prescribed,
      ...ends,
    } as unknown as SecondOrderModel;
  };
}

async function openFittable(
  file: string,
): Promise<Fittable & { structure?: () => Fittable["at"]; band?: readonly number[] }> {
  const bytes = readIfDatabase(file);
  if (!bytes) {
    // Loading the readers of models would be a third of a fit through a database.
    const { loadModelFile } = await import("../../rom-db/model-file.ts");
    const source = loadModelFile(file);
    return { ...source, resolution: FULL_RESOLUTION, oneMesh: source.affine };
  }
  const database = decodeDatabase(bytes, file);
  const modelAt = respondingModels(database, file);
  return {
    ...database.header,
    resolution: DATABASE_RESOLUTION,
    oneMesh: true,
    band: database.header.made.method === "none" ? undefined : database.header.made.band,
    structure: database.header.form === "second-order" ? () => structureOf(database) : undefined,
    at(point) {
      const system = modelAt(point);
      if (system) return "form" in system ? system : asFullModel(system);
      throw new JobError(
        `${file} is singular at ${describePoint(database.header.parameters, point)}. Build it with more samples.`,
      );
    },
  };
}

async function readData(model: Fittable, options: FitFiles, progress: Progress): Promise<Data> {
  const { data: file, from, to = Infinity, settled = false } = options;
  const hints = { map: textsOf(options.map), units: textsOf(options.units) };
  const table = await readTable(file, progress);
  const columns = new Columns(
    table,
    file,
    hints,
    [...historyRoles(model), ...responseRoles(model), "weight"],
    progress,
  );
  const modal = holdsModes(columns, model);
  if (!modal && hasFrequencies(columns)) {
    const response = readResponse(columns, model, from ?? 0, to);
    const unused = columns.unused();
    if (unused.length > 0)
      progress.note(`Leaving out ${unused.length} column(s) that no response takes: ${unused.slice(0, 8).join(", ")}.`);
    return response;
  }
  requireReal(model.at(centreOf(model.parameters)));
  if (modal) return { modes: readModes(columns, model, from ?? 0, to), complete: true, partModes: options.partModes };
  return readHistory(columns, model, { from, to, settled });
}
