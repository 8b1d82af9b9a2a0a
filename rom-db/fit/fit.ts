import { JobError } from "../../src/base/errors.ts";
import type { Progress } from "../../src/base/progress.ts";
import type { ModelSignals, Parameter } from "../../src/contracts/signals.ts";
import type { FullModel } from "../../src/model/full-model.ts";
import { shareOf, valueAt } from "../parameters.ts";
import { descend, spreadPoints, tryAt, type Problem, type Trial } from "./least-squares.ts";
import { responseMeasurement, type MeasuredResponse } from "./measured-response.ts";
import { rms, type Chart, type Curve, type Measurement } from "./measurement.ts";
import { offsetsAtRest, timeMeasurement, type TimeHistory } from "./time-history.ts";
import { uncertaintyAt, type Uncertainty } from "./uncertainty.ts";

const SCREENED_PER_PARAMETER = 16;
/** Two results differ, and two offsets disagree, beyond this many standard deviations. */
const SIGNIFICANT = 2;
const STRONG_CORRELATION = 0.99;

/** A full model or a database. */
export interface Fittable extends ModelSignals {
  at(parameters: readonly number[]): FullModel;
  /** The relative size of its numerical noise from one point to another. */
  readonly resolution: number;
}

/** "auto" takes the readings at rest, as a lab tares a sensor, unless the rest of the record contradicts them. */
export type OffsetRule = "auto" | "fit" | "rest" | "none";

export interface FitSettings {
  /** By parameter: the value at which it is held, or NaN. */
  readonly fixed: readonly number[];
  readonly starts: number;
  readonly offsets: OffsetRule;
}

export interface FittedCurve extends Curve {
  /** RMS errors, at the middle of the ranges and at the result. */
  readonly before: number;
  readonly after: number;
  readonly offset?: { value: number; uncertainty: number; from: Exclude<OffsetRule, "auto"> };
}

export interface Fit {
  /** These are by parameter. */
  readonly values: number[];
  readonly start: number[];
  /** One standard deviation; NaN for a parameter that is fixed or not determined. */
  readonly uncertainties: number[];
  /** These hold positions of parameters. */
  readonly undetermined: number[][];
  readonly atLimit: number[];
  readonly correlated: { pair: [number, number]; correlation: number }[];
  /** Other values that fit as well. */
  readonly alternatives: number[][];
  readonly curves: FittedCurve[];
  charts(at: readonly number[]): Chart[];
}

/** Finds the parameters, within their ranges, that best explain the data. */
export function fitModel(
  model: Fittable,
  data: TimeHistory | MeasuredResponse,
  settings: FitSettings,
  progress: Progress,
): Fit {
  const { parameters } = model;
  const free = [...parameters.keys()].filter((k) => Number.isNaN(settings.fixed[k]));
  const valuesOf = (shares: readonly number[]): number[] =>
    parameters.map((parameter, k) =>
      free.includes(k) ? valueAt(parameter, shares[free.indexOf(k)]) : settings.fixed[k],
    );
  const problemOf = ({ curves, compare }: Measurement): Problem => ({
    curves,
    misfitsAt: (shares) => compare(model.at(valuesOf(shares))),
  });
  const measure = (offsets: number[]): Measurement =>
    "time" in data ? timeMeasurement(data, offsets) : responseMeasurement(data);

  const atRest = "time" in data ? offsetsAtRest(data) : [];
  let offsets = atRest.map((offset) => (settings.offsets === "rest" ? offset : settings.offsets === "none" ? 0 : NaN));
  let problem = problemOf(measure(offsets));
  const middle = free.map(() => 0.5);
  const found = search(problem, middle, settings.starts, progress);
  const optima = [
    ...found,
    ...mirrorsOf(
      problem,
      found[0],
      free.map((k) => parameters[k]),
    ),
  ].sort(byCost);
  const around = (optimum: Trial): Uncertainty => uncertaintyAt(problem, optimum, model.resolution);
  const lowest = around(optima[0]);
  let [best, ...rivals] = distinctEquals(optima, lowest);
  // Taken while the offsets are still free, so that it allows for those that are then read off at rest.
  const { covariance, undetermined, offsets: offsetSpreads } = best === optima[0] ? lowest : around(best);
  if (settings.offsets === "auto") {
    offsets = atRest.map((offset, i) =>
      Math.abs(offset - best.misfits[i].offset) <= SIGNIFICANT * offsetSpreads[i] ? offset : NaN,
    );
    problem = problemOf(measure(offsets));
    if (offsets.some(Number.isFinite))
      [best, ...rivals] = [best, ...rivals].map(({ shares }) => descend(problem, tryAt(problem, shares)));
  }

  const values = valuesOf(best.shares);
  const known = [...free.keys()].filter((a) => !undetermined.flat().includes(a));
  const spread = (a: number): number => Math.sqrt(covariance.get(a, a));
  const before = problem.misfitsAt(middle);
  return {
    values,
    start: valuesOf(middle),
    uncertainties: parameters.map(({ min, max, scale }, k) =>
      known.includes(free.indexOf(k))
        ? spread(free.indexOf(k)) * (scale === "log" ? values[k] * Math.log(max / min) : max - min)
        : NaN,
    ),
    undetermined: undetermined.map((group) => group.map((a) => free[a])),
    atLimit: known.filter((a) => best.shares[a] === 0 || best.shares[a] === 1).map((a) => free[a]),
    correlated: known
      .flatMap((a) =>
        known
          .filter((b) => b > a)
          .map((b) => ({
            pair: [free[a], free[b]] as [number, number],
            correlation: covariance.get(a, b) / spread(a) / spread(b),
          })),
      )
      .filter(({ correlation }) => Math.abs(correlation) > STRONG_CORRELATION),
    alternatives: rivals.map(({ shares }) => valuesOf(shares)),
    curves: problem.curves.map((curve, i) => ({
      ...curve,
      before: rms(before[i].residuals),
      after: rms(best.misfits[i].residuals),
      ...(i < offsets.length && {
        offset: {
          value: best.misfits[i].offset,
          uncertainty: offsetSpreads[i],
          from: Number.isNaN(offsets[i]) ? "fit" : settings.offsets === "none" ? "none" : "rest",
        },
      }),
    })),
    charts: (at) => measure(offsets).charts(model.at(at)),
  };
}

function byCost(a: Trial, b: Trial): number {
  return a.cost - b.cost || 0;
}

/** An optimum with two values exchanged, where that fits as well: lags in series, say, which starts may well miss. */
function mirrorsOf(problem: Problem, { shares, cost }: Trial, parameters: readonly Parameter[]): Trial[] {
  const moved = (from: number, to: number): number => shareOf(parameters[to], valueAt(parameters[from], shares[from]));
  return shares
    .flatMap((_, a) => shares.slice(0, a).map((_, b) => shares.with(a, moved(b, a)).with(b, moved(a, b))))
    .filter((mirror) => mirror.every((share) => share >= 0 && share <= 1))
    .map((mirror) => tryAt(problem, mirror))
    .filter((mirror) => mirror.cost <= cost + SIGNIFICANT ** 2);
}

/** Descends from the middle of the ranges and from the best of many points spread over them. Best first. */
function search(problem: Problem, middle: number[], starts: number, progress: Progress): Trial[] {
  const count = starts > 1 && middle.length > 0 ? Math.max(4 * starts, SCREENED_PER_PARAMETER * middle.length) : 0;
  const screened = spreadPoints(middle.length, count).map((shares, k) => {
    progress.advance("Looking for starts", k, count);
    // Only the cost is kept: a long record's residuals are large.
    return { ...tryAt(problem, shares), misfits: [] };
  });
  const chosen = [
    middle,
    ...screened
      .sort(byCost)
      .slice(0, starts - 1)
      .map(({ shares }) => shares),
  ];
  const optima: Trial[] = [];
  for (const shares of chosen) {
    progress.advance("Fitting", optima.length, chosen.length);
    optima.push(descend(problem, tryAt(problem, shares), optima));
  }
  if (optima.some(({ cost }) => cost < Infinity)) return optima.sort(byCost);
  throw new JobError(
    "The model's response is not finite at any start. An unstable model cannot follow a long record: fit a short piece of it, or a frequency response.",
  );
}

/** The optima that fit as well as the first, one of each. Of exact ties, such as two time constants that can
 * change places, the one with the larger first parameter leads, so that rounding does not decide. */
function distinctEquals(optima: Trial[], { covariance, undetermined, costUnit }: Uncertainty): Trial[] {
  const apart = (a: Trial, b: Trial): boolean =>
    a.shares.some(
      (share, k) =>
        !undetermined.flat().includes(k) &&
        Math.abs(share - b.shares[k]) > 1e-3 + 2 * SIGNIFICANT * Math.sqrt(covariance.get(k, k)),
    );
  const equals = optima.filter(({ cost }) => cost <= optima[0].cost + SIGNIFICANT ** 2 * costUnit);
  const distinct = equals.filter((optimum, k) => equals.slice(0, k).every((earlier) => apart(optimum, earlier)));
  const tied = distinct.filter(({ cost }) => cost <= optima[0].cost + 0.01 * costUnit);
  const order = (a: Trial, b: Trial): number =>
    a.shares.map((share, k) => b.shares[k] - share).find((gap) => Math.abs(gap) > 1e-3) ?? 0;
  return [...tied.sort(order), ...distinct.slice(tied.length)];
}
