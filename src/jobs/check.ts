import path from "node:path";
import { median, samplingDelay, type Survey } from "../../firmware-bridge/host.ts";
import { JobError } from "../core/base/errors.ts";
import type { Progress } from "../core/base/progress.ts";
import { writeAtomically } from "../core/base/write-file.ts";
import { loadExperiment, type Experiment, type LoadOptions } from "../experiment/load.ts";
import { measureCycle } from "../experiment/measure-cycle.ts";
import { describeRig, openRig, wireTimeOf } from "../rigs/open.ts";
import * as line from "./check-lines.ts";
import { checkLoops, writtenLoop, type CheckedLoops } from "./check-loops.ts";
import { checkMoves } from "./check-moves.ts";
import { checkReport } from "./check-report.ts";
import { experimentFileOf, type ExperimentInput } from "./given.ts";
import { doJob, JOB_OPTIONS, requireKnown, reportOf, type Findings, type JobOptions, type Report } from "./job.ts";
import { arrayFormatOf, writeArrays } from "./model-output.ts";
import { claimOutput } from "./outputs.ts";

/**
 * The flags of `romloop check`.
 * @example
 * const options: CheckOptions = { rig: "lab", set: { rate: 500 } };
 */
export interface CheckOptions extends Pick<LoadOptions, "rig" | "set">, JobOptions {
  /** A MAT file to write, with the plant and the linear controller. */
  readonly out?: string;
  /** An HTML file to write, with each controller's responses and its margins along each parameter. */
  readonly report?: string;
}

/**
 * What `romloop check --json` prints.
 * @example
 * const { checks }: CheckReport = await check("experiment.yaml");
 * console.log(checks.filter(({ status }) => status !== "ok"));
 */
export interface CheckReport extends Pick<CheckedLoops, "margins" | "loops"> {
  passed: boolean;
  checks: line.CheckLine[];
  /** Seconds that the link adds to the loop. */
  delay: number;
}

const ROUND_TRIPS = 100;
const SURVEY_SECONDS = 1.5;

interface LinkFindings {
  lines: line.CheckLine[];
  survey?: Survey;
  delay: number;
}

async function checkLink({ rig, source }: Experiment, progress: Progress): Promise<LinkFindings> {
  const { timeout } = describeRig(rig);
  const period = 1 / rig.rate;
  const lines: line.CheckLine[] = [];
  let wireTime: number | undefined;
  let survey: Survey | undefined;
  let pipelined = false;
  try {
    const host = await openRig(rig, source, progress);
    try {
      wireTime = host.wireTime;
      pipelined = host.link.kind === "protocol";
      survey = await host.survey?.(ROUND_TRIPS, SURVEY_SECONDS);
      await host.makeSafe();
    } finally {
      await host.close();
    }
    lines.push({ name: "link", status: "ok", found: survey?.device ?? "simulated, with no delay" });
  } catch (error) {
    if (!(error instanceof JobError)) throw error;
    lines.push(line.linkFailure(error.message));
  }
  wireTime ??= await wireTimeOf(rig, source);
  if (wireTime !== undefined) lines.push(line.wireLine(wireTime, period));
  if (!survey) return { lines, delay: 0 };
  lines.push(line.signalsLine(rig, survey), line.roundTripLine(survey, period, timeout, pipelined));
  lines.push(line.watchdogLine(rig, timeout, pipelined));
  // The readings are taken some time after a write, and used by the first cycle after they have arrived.
  const roundTrip = median(survey.roundTrips) || 0;
  const wait = samplingDelay(period, roundTrip);
  return { lines, survey, delay: Math.ceil((wait + roundTrip) / period) * period - wait };
}

async function checkCycle(experiment: Experiment, { signal }: Progress): Promise<line.CheckLine[]> {
  const { virtualTime, timeout } = describeRig(experiment.rig);
  const period = 1 / experiment.rig.rate;
  const { lateness_us, compute_us, faults, host } = await measureCycle(experiment, signal);
  signal?.throwIfAborted();
  const inSeconds = ({ p50, p99, max }: line.Spread): line.Spread => ({
    p50: p50 / 1e6,
    p99: p99 / 1e6,
    max: max / 1e6,
  });
  const next = "Run the experiment on sim, and mend what goes wrong there.";
  return [
    ...host.map(({ granted, text }) => ({
      name: "host",
      status: granted ? ("ok" as const) : ("warn" as const),
      found: text,
    })),
    // A simulation's timeout is in virtual time, which no lateness touches.
    line.latenessLine(inSeconds(lateness_us), period, virtualTime ? Infinity : timeout),
    line.computeLine(inSeconds(compute_us), period),
    ...faults.map(({ message }) => ({ name: "cycle", status: "fail" as const, found: message, next })),
  ];
}

/**
 * Says whether this host, link, model and controller fit together. The rig is sent nothing but its safe output.
 * @throws InputError for a bad experiment
 * @example
 * const report = await check("experiment.yaml", { rig: "lab" });
 * if (!report.passed) throw new Error(report.text);
 */
export async function check(experiment: ExperimentInput, options: CheckOptions = {}): Promise<CheckReport & Report> {
  requireKnown(options, ["rig", "set", "out", "report", ...JOB_OPTIONS]);
  return reportOf(await doJob(checkFile, experimentFileOf(experiment), options));
}

async function checkFile(file: string, options: CheckOptions, progress: Progress): Promise<Findings<CheckReport>> {
  const { out, report } = options;
  await claimOutput("--report", report, "html");
  await claimOutput("--out", out, arrayFormatOf(out));
  const experiment = await loadExperiment(file, options, progress);
  const written = out === undefined ? undefined : await writtenLoop(experiment.recipe);
  const { lines, survey, delay } = await checkLink(experiment, progress);
  const { status, text: found } = experiment.verdict;
  const database: line.CheckLine = { name: "database", status: status === "passed" ? "ok" : "warn", found };
  const checks = [
    database,
    line.parametersLine(experiment.rig, survey),
    ...lines,
    ...(await checkCycle(experiment, progress)),
    ...(await checkMoves(file, experiment, progress)),
  ];

  // With no link to measure, the experiment's own figure is the best there is.
  const seconds = survey ? delay : experiment.config.link_delay;
  const {
    line: verdictOnLoops,
    loops,
    margins,
  } = await checkLoops(experiment.recipe, { seconds, measured: !!survey }, progress);
  checks.push(verdictOnLoops);
  if (out !== undefined && written) await writeArrays(out, written(seconds));
  const failed = checks.some(({ status }) => status === "fail");
  const verdict = failed ? "The preflight failed." : "The preflight passed.";
  if (report !== undefined)
    await writeAtomically(
      report,
      await checkReport(path.basename(file), experiment.recipe, { checks, verdict, delay: seconds }, progress),
    );
  const wrote = [out, report].flatMap((name) => (name === undefined ? [] : `Wrote ${name}`));
  const text = [line.formatLines(checks), verdict, ...wrote].join("\n");
  return { data: { passed: !failed, checks, delay, margins, loops }, text, failed };
}
