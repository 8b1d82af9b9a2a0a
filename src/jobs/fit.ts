import { decodeDatabase } from "../../rom-db/database.ts";
import { evaluatorOf, stateSpaceAt } from "../../rom-db/evaluator.ts";
import { Columns } from "../../rom-db/fit/columns.ts";
import { fitModel, type Fittable, type OffsetRule } from "../../rom-db/fit/fit.ts";
import type { MeasuredResponse } from "../../rom-db/fit/measured-response.ts";
import { historyRoles, readHistory } from "../../rom-db/fit/read-history.ts";
import { holdsResponse, readResponse, responseRoles } from "../../rom-db/fit/read-response.ts";
import type { TimeHistory } from "../../rom-db/fit/time-history.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { readIfDatabase } from "../../rom-db/open-model.ts";
import { describePoint, parseAssignments } from "../../rom-db/parameters.ts";
import { JobError } from "../base/errors.ts";
import { writeAtomically } from "../base/files.ts";
import type { Progress } from "../base/progress.ts";
import { readCsvTable } from "../formats/csv-reader.ts";
import { asFullModel } from "../model/full-model.ts";
import { checkNotAnInput } from "./build-output.ts";
import { readLogTable } from "./fit-log.ts";
import { describeFit, fitPage } from "./fit-report.ts";
import { isLog } from "./inspect-start.ts";
import type { Description } from "./inspect-model.ts";

/** Rounding in a long simulation, and the ripple of a spline. */
const FULL_RESOLUTION = 1e-6;
const DATABASE_RESOLUTION = 1e-4;

export interface FitOptions {
  data: string;
  map?: string[];
  fix?: string[];
  from?: number;
  to?: number;
  settled?: boolean;
  offsets: OffsetRule;
  starts: number;
  report?: string;
}

/** Fits a model file's full model, or a database, to a time history or a frequency response. */
export async function fit(file: string, options: FitOptions, progress: Progress): Promise<Description> {
  const { report, starts, offsets } = options;
  const model = openFittable(file);
  const fixed = parseAssignments("--fix", options.fix ?? [], model.parameters, file);
  if (report !== undefined) checkNotAnInput(report, [file, options.data]);
  const result = fitModel(model, await readData(model, options, progress), { fixed, starts, offsets }, progress);

  const title = `Fit of ${model.name} to ${options.data}`;
  const { data, text } = describeFit(title, model.parameters, result);
  if (report !== undefined) await writeAtomically(report, fitPage(title, model.parameters, result));
  const last = report === undefined ? "Add --report fit.html to see it plotted." : `Wrote ${report}`;
  return { data: { ...data, report }, text: `${text}\n${last}` };
}

function openFittable(file: string): Fittable {
  const bytes = readIfDatabase(file);
  if (!bytes) return { ...loadModelFile(file), resolution: FULL_RESOLUTION };
  const evaluator = evaluatorOf(decodeDatabase(bytes, file), file);
  return {
    ...evaluator,
    resolution: DATABASE_RESOLUTION,
    at(point) {
      const system = stateSpaceAt(evaluator, point);
      if (system) return asFullModel(system);
      throw new JobError(
        `${file} is singular at ${describePoint(evaluator.parameters, point)}. Build it with more samples.`,
      );
    },
  };
}

async function readData(
  model: Fittable,
  options: FitOptions,
  progress: Progress,
): Promise<TimeHistory | MeasuredResponse> {
  const { data: file, map = [], from, to = Infinity, settled = false } = options;
  const table = isLog(file) ? await readLogTable(file, progress) : readCsvTable(file);
  const columns = new Columns(table, file, map, [...historyRoles(model), ...responseRoles(model)], progress);
  if (holdsResponse(columns)) return readResponse(columns, model, from ?? 0, to);
  return readHistory(columns, model, { from, to, settled });
}
