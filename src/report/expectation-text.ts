import { figure } from "../base/figure.ts";

/** What is needed to word an expectation and how it came out. */
interface ExpectationResult {
  readonly signal: string;
  readonly after?: number;
  readonly before?: number;
  readonly of?: number;
  readonly within?: number;
  readonly rms_below?: number;
  readonly passed: boolean | null;
  readonly worst: number | null;
  readonly rms: number | null;
}

export function describeExpectation({
  signal,
  after,
  before,
  of,
  within,
  rms_below,
  passed,
  worst,
  rms,
}: ExpectationResult): string {
  const bounds = [within !== undefined && `within ${within}`, rms_below !== undefined && `RMS below ${rms_below}`]
    .filter(Boolean)
    .join(" and ");
  const wish = `${signal} ${bounds}${of === undefined ? "" : ` of ${of}`}${after ? ` after ${after} s` : ""}${before ? ` before ${before} s` : ""}`;
  if (passed === null) return `skipped  ${wish}: this rig does not measure it`;
  const found =
    worst === null || rms === null ? "the run never got there" : `worst ${figure(worst, 3)}, RMS ${figure(rms, 3)}`;
  return `${passed ? "passed " : "MISSED "}  ${wish}: ${found}`;
}
