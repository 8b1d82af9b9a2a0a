import type { Complex } from "../../src/core/linalg/eigenvalues.ts";
import { peakPolesOf } from "../../src/core/model/complex-surrogate.ts";
import { polesOf } from "../../src/core/model/poles.ts";
import { acrossResonances } from "../../src/core/model/resonances.ts";
import { gapsBetween, merged, responderOf, type Response } from "../../src/core/model/response.ts";
import { furtherResponse, type TrueResponse } from "../../src/core/model/true-response.ts";
import type { Responding } from "../database/responding-model.ts";
import { errorsIn, type Norm } from "./error.ts";

/** Round each output's highest errors, of at least this share of its worst, the steps are halved so many times. */
const CLOSING_IN = { share: 0.7, places: 3, halvings: 3 };

export interface Comparison {
  /** The full model's and the reduced model's. */
  readonly responses: readonly [Response, Response];
  /** By output. They include what the true response itself may be wrong by. */
  readonly errors: number[];
}

/** How hard to look: at the full model's peaks; at the reduced model's too, which may be spurious; and between them. */
export type Scrutiny = "glance" | "both" | "closely";

export function compared(
  truth: TrueResponse,
  system: Responding,
  norm: Norm,
  scrutiny: Scrutiny,
  poles: readonly Complex[] = scrutiny === "glance"
    ? []
    : "form" in system
      ? peakPolesOf(system, truth.band)
      : polesOf(system),
): Comparison {
  const damping = truth.damping ?? 0;
  const respond = responderOf(system, damping);
  let responses: [Response, Response] = [truth, respond(truth.hertz)];
  const add = (hertz: readonly number[]): void => {
    if (hertz.length === 0) return;
    const more = [furtherResponse(truth, hertz), respond(hertz)];
    responses = [merged(responses[0], more[0]), merged(responses[1], more[1])];
  };
  add(acrossResonances(poles, truth.band, damping, truth.hertz, scrutiny === "closely"));
  for (let k = 0; scrutiny === "closely" && k < CLOSING_IN.halvings; k++) add(besideTheWorst(...responses));
  return { responses, errors: errorsIn(norm, ...responses).map((error) => error + truth.uncertainty) };
}

/** The largest relative distance from a reduced model's mode in the band to an undamped one of the truth, if there are both. */
export function frequencyErrorOf({ undamped, band }: TrueResponse, poles: readonly Complex[]): number | undefined {
  const errors = poles
    .filter(({ re, im }) => Math.abs(re) < 1e-3 * im)
    .map(({ im }) => im / (2 * Math.PI))
    .filter((hertz) => hertz >= band[0] && hertz <= band[1])
    .map((hertz) => Math.min(...undamped.map((exact) => Math.abs(hertz / exact - 1))));
  return errors.length > 0 && undamped.length > 0 ? Math.max(...errors) : undefined;
}

/** The middles of the steps on both sides of the error's highest summits, and at the band's ends, where a fit swings most. */
function besideTheWorst(truth: Response, other: Response): number[] {
  const { hertz, p, m } = truth;
  const gaps = gapsBetween(truth, other);
  const steps = new Set([0, hertz.length - 2]);
  for (let i = 0; i < p; i++) {
    const errors = hertz.map((_, k) => Math.max(...gaps.subarray((k * p + i) * m, (k * p + i + 1) * m)));
    const summits = [...errors.keys()]
      .filter((k) => errors[k] > (errors[k - 1] ?? 0) && errors[k] >= (errors[k + 1] ?? 0))
      .sort((a, b) => errors[b] - errors[a]);
    for (const k of summits.slice(0, CLOSING_IN.places))
      if (errors[k] >= CLOSING_IN.share * errors[summits[0]]) steps.add(k - 1).add(k);
  }
  return [...steps].filter((k) => k >= 0 && k + 1 < hertz.length).map((k) => (hertz[k] + hertz[k + 1]) / 2);
}
