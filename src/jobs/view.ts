import path from "node:path";
import { createEvaluator } from "../../rom-db/database/evaluator.ts";
import { InputError, messageOf } from "../core/base/errors.ts";
import type { Progress } from "../core/base/progress.ts";
import { modelViewAt } from "../experiment/dashboard/model-view.ts";
import { compareRuns } from "../telemetry/comparison.ts";
import { Attachment } from "../telemetry/log-about.ts";
import type { Comparison, FinishedRun, Metrics, ModelView } from "../telemetry/messages.ts";
import { Site } from "../telemetry/server/site.ts";
import { welcomeToView } from "../telemetry/server/view-session.ts";
import { bytesOf } from "../telemetry/thinning.ts";
import { ViewedLog } from "../telemetry/viewed-log.ts";
import { siteOptionsOf, type ListenOptions } from "./dashboard.ts";

export interface Viewing {
  readonly link: string;
  readonly runs: readonly object[];
  /** Seconds over which each run's `common` figures are taken. */
  readonly common_span: number;
  readonly remarks: Comparison["remarks"];
  readonly settings: Comparison["settings"];
}

const MOST_LOGS = 32;

/** Returns once the page is served. The server goes on until the process is told to end. */
export async function view(files: readonly string[], options: ListenOptions, progress: Progress): Promise<Viewing> {
  if (files.length > MOST_LOGS)
    throw new InputError(`${files.length} logs are named, and view shows at most ${MOST_LOGS}. Name fewer.`);
  const site = new Site(siteOptionsOf(options));
  const labels = labelsOf(files);
  const logs: ViewedLog[] = [];
  const runs: FinishedRun[] = [];
  for (const [r, file] of files.entries()) {
    const viewed = await ViewedLog.open(file, progress);
    const { log, digest, warning } = viewed;
    if (warning) progress.note(warning);
    const model = await lastModelOf(viewed).catch((error: unknown) => {
      progress.note(`The model of ${file} is not shown: ${messageOf(error)}`);
      return undefined;
    });
    const { description } = log.about;
    logs.push(viewed);
    runs.push({ ...digest, label: labels[r], description, rows: bytesOf(digest.rows), model, warning });
  }
  const comparison = await compareRuns(logs, labels, progress);
  const { metrics, seconds, remarks, settings } = comparison;
  for (const remark of remarks) progress.note(remark);
  const links = await site.open((client) => welcomeToView(client, runs, logs, comparison));
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void site.close());
  const figures = runs.map(({ loop, metrics: whole, warning }, r) => ({
    log: files[r],
    cycles: loop.cycles,
    lost_rows: loop.lostRows,
    warning,
    ...figuresOf(whole),
    moves: whole.moves,
    common: figuresOf(metrics[r]),
  }));
  return { link: links.watcher ?? links.operator, runs: figures, common_span: seconds, remarks, settings };
}

/** The files' names, with their folders where the names alone are alike. */
function labelsOf(files: readonly string[]): string[] {
  const names = files.map((file) => path.parse(file).name);
  return new Set(names).size === names.length ? names : [...files];
}

async function lastModelOf({ log, digest }: ViewedLog): Promise<ModelView | undefined> {
  const database = (await log.attachments()).get(Attachment.database);
  return database && modelViewAt(createEvaluator(database), digest.parameters);
}

function figuresOf({ outputs, inputs }: Metrics): object {
  const ofOutputs = outputs.map(({ name, worst: { settling, overshoot, rise, iae }, rmsError, rmsFromPlan }) => [
    name,
    { settling_time: settling, overshoot, rise, iae, rms_error: rmsFromPlan, rms_from_asked: rmsError },
  ]);
  return {
    outputs: Object.fromEntries(ofOutputs),
    inputs: Object.fromEntries(inputs.map(({ name, ...effort }) => [name, effort])),
  };
}
