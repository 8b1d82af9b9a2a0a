import type { RunResult } from "../jobs/run.ts";
import type { Outcome } from "./command.ts";

function short(value: number): string {
  return String(Number(value.toPrecision(3)));
}

function describeExpectation({
  signal,
  after,
  before,
  of,
  within,
  rms_below,
  passed,
  worst,
  rms,
}: RunResult["expectations"][number]): string {
  const bounds = [within !== undefined && `within ${within}`, rms_below !== undefined && `RMS below ${rms_below}`]
    .filter(Boolean)
    .join(" and ");
  const wish = `${signal} ${bounds}${of === undefined ? "" : ` of ${of}`}${after ? ` after ${after} s` : ""}${before ? ` before ${before} s` : ""}`;
  if (passed === null) return `skipped  ${wish}: this rig does not measure it`;
  const found = worst === null || rms === null ? "the run never got there" : `worst ${short(worst)}, RMS ${short(rms)}`;
  return `${passed ? "passed " : "MISSED "}  ${wish}: ${found}`;
}

export function reportRun(result: RunResult): Outcome {
  const spread = ({ p50, p99, max }: RunResult["compute_us"]): string =>
    `median ${p50} µs, p99 ${p99} µs, worst ${max} µs`;
  const lines = [
    `${result.cycles} cycles, ${result.overruns} missed${result.link_errors > 0 ? `, ${result.link_errors} link errors` : ""}`,
    `Compute: ${spread(result.compute_us)}`,
    ...(result.lateness_us.max > 0 ? [`Lateness: ${spread(result.lateness_us)}`] : []),
    ...result.expectations.map(describeExpectation),
    ...result.faults.map(({ time, message }) => `FAULT at ${time.toFixed(3)} s: ${message}`),
    ...(result.log === undefined ? [] : [`Log: ${result.log}`]),
    ...(result.lost_rows > 0 ? [`${result.lost_rows} rows were LOST.`] : []),
  ];
  return { data: result, text: lines.join("\n"), failed: !result.passed };
}
