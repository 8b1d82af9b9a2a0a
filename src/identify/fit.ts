import { shareOf, valueAt } from "../../rom-db/database/parameters.ts";
import { JobError } from "../core/base/errors.ts";
import type { Progress } from "../core/base/progress.ts";
import type { ModelSignals, Parameter } from "../core/contracts/signals.ts";
import type { FullModel, SecondOrderModel } from "../core/model/full-model.ts";
import { fewChanges } from "./few-changes.ts";
import { descend, spreadPoints, tryAt, type Problem, type Trial } from "./least-squares.ts";
import { modalMeasurement, type MeasuredMode, type MeasuredModes, type Pair } from "./measured-modes.ts";
import { responseMeasurement, type MeasuredResponse } from "./measured-response.ts";
import { rms, type Chart, type Curve, type Measurement } from "./measurement.ts";
import { offsetsAtRest, timeMeasurement, type TimeHistory } from "./time-history.ts";
import { uncertaintyAt, type Uncertainty } from "./uncertainty.ts";

const SCREENED_PER_PARAMETER = 16;
/** Two results differ, and two offsets disagree, beyond this many standard deviations. */
const SIGNIFICANT = 2;
const STRONG_CORRELATION = 0.99;
/** In shares of the ranges, for the derivatives of a structure's matrices. */
const MATRIX_STEP = 1e-5;
/** Frequencies that are fitted worse than this, in rising order, may have skipped a mode. */
const POOR_FREQUENCIES = 0.005;

export type Data = TimeHistory | MeasuredResponse | MeasuredModes;

/** A full model or a database. */
export interface Fittable extends ModelSignals {
  at(parameters: readonly number[]): FullModel;
  /** The relative size of its numerical noise from one point to another. */
  readonly resolution: number;
  /** Whether its matrices mean the same at all points, so that they have derivatives. */
  readonly oneMesh: boolean;
}

/** "auto" takes the readings at rest, as a lab tares a sensor, unless the rest of the record contradicts them. */
export type OffsetRule = "auto" | "fit" | "rest" | "none";

export interface FitSettings {
  /** By parameter: the value at which it is held, or NaN. */
  readonly fixed: readonly number[];
  readonly starts: number;
  readonly offsets: OffsetRule;
  /** By parameter. With these, as few as the data allows are moved away from them. */
  readonly nominal?: readonly number[];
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
  /** With nominal values: the parameters that have stayed at theirs. */
  readonly unchanged?: number[];
  /** For measured modes: each with its partners at the start and at the result. */
  readonly modes?: { measured: MeasuredMode; before: Pair; after: Pair }[];
  /** What the model itself leaves in doubt. */
  readonly caveat?: string;
  charts(at: readonly number[]): Chart[];
}

/** Finds the parameters, within their ranges, that best explain the data. */
export function fitModel(model: Fittable, data: Data, settings: FitSettings, progress: Progress): Fit {
  const fit = settings.nominal
    ? fitFew(model, data, settings, settings.nominal, progress)
    : fitFree(model, data, settings, progress);
  if (!("modes" in data && data.complete && fit.curves.length === 1 && fit.curves[0].after > POOR_FREQUENCIES))
    return fit;
  const skipping = fitModel(model, { ...data, complete: false }, settings, progress);
  return skipping.curves[0].after < fit.curves[0].after / 3 ? skipping : fit;
}

function measurementOf(data: Data, offsets: number[]): Measurement {
  return "time" in data
    ? timeMeasurement(data, offsets)
    : "modes" in data
      ? modalMeasurement(data)
      : responseMeasurement(data);
}

/** The offsets to start with; NaN for one that is fitted. */
function firstOffsets(data: Data, rule: OffsetRule): number[] {
  return "time" in data
    ? offsetsAtRest(data).map((offset) => (rule === "rest" ? offset : rule === "none" ? 0 : NaN))
    : [];
}

/** The parameters that are not held, and the way between their shares and all values. */
function unknownsOf(
  model: Fittable,
  fixed: readonly number[],
): { free: number[]; valuesOf(shares: readonly number[]): number[]; problemOf(measurement: Measurement): Problem } {
  const free = [...fixed.keys()].filter((k) => Number.isNaN(fixed[k]));
  const valuesOf = (shares: readonly number[]): number[] =>
    model.parameters.map((parameter, k) => (free.includes(k) ? valueAt(parameter, shares[free.indexOf(k)]) : fixed[k]));
  let latest: { shares: readonly number[]; model: FullModel } | undefined;
  const modelAt = (shares: readonly number[]): FullModel =>
    (latest?.shares === shares ? latest : (latest = { shares, model: model.at(valuesOf(shares)) })).model;
  const stencilsAt = (shares: readonly number[]): Parameters<NonNullable<Measurement["jacobian"]>>[1] =>
    shares.map((share, k) => {
      const ends = [Math.max(0, share - MATRIX_STEP), Math.min(1, share + MATRIX_STEP)];
      return ends.map((end, side) => ({
        model: model.at(valuesOf(shares.with(k, end))) as SecondOrderModel,
        weight: (2 * side - 1) / (ends[1] - ends[0]),
      }));
    });
  const problemOf = ({ curves, compare, jacobian }: Measurement): Problem => ({
    curves,
    misfitsAt: (shares) => compare(modelAt(shares)),
    jacobianAt: jacobian && model.oneMesh ? (shares) => jacobian(modelAt(shares), stencilsAt(shares)) : undefined,
  });
  return { free, valuesOf, problemOf };
}

/** Finds the parameters that have left their nominal values, and then fits those alone. */
function fitFew(
  model: Fittable,
  data: Data,
  settings: FitSettings,
  nominal: readonly number[],
  progress: Progress,
): Fit {
  const { free, problemOf } = unknownsOf(model, settings.fixed);
  progress.advance("Looking for changes", 0, 1);
  const before = free.map((k) => shareOf(model.parameters[k], nominal[k]));
  const found = fewChanges(problemOf(measurementOf(data, firstOffsets(data, settings.offsets))), before);
  const unchanged = free.filter((_, a) => found[a] === before[a]);
  const fixed = settings.fixed.map((value, k) => (unchanged.includes(k) ? nominal[k] : value));
  const moved = (shares: number[]): number[] => shares.filter((_, a) => found[a] !== before[a]);
  return { ...fitFree(model, data, { ...settings, fixed }, progress, moved(before), moved(found)), unchanged };
}

/** `start` is the "before" of the report, and the first descent is from `guess`; both are shares of the free ranges. */
function fitFree(
  model: Fittable,
  data: Data,
  settings: FitSettings,
  progress: Progress,
  start?: number[],
  guess = start,
): Fit {
  const { parameters } = model;
  const { free, valuesOf, problemOf } = unknownsOf(model, settings.fixed);
  const measure = (offsets: number[]): Measurement => measurementOf(data, offsets);
  const atRest = firstOffsets(data, "rest");
  let offsets = firstOffsets(data, settings.offsets);
  let problem = problemOf(measure(offsets));
  const middle = start ?? free.map(() => 0.5);
  const found = search(problem, guess ?? middle, settings.starts, progress);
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
    ...("modes" in data && { modes: pairsOf(data, model.at(valuesOf(middle)), model.at(values)) }),
    charts: (at) => measure(offsets).charts(model.at(at)),
  };
}

function pairsOf(data: MeasuredModes, start: FullModel, result: FullModel): Fit["modes"] {
  const [before, after] = [start, result].map(modalMeasurement(data).pairs);
  return data.modes.map((measured, i) => ({ measured, before: before[i], after: after[i] }));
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
    "The model's response is not finite at any start. Narrow the ranges. An unstable model of over 80 states cannot follow a long record: fit its database.",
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
