// A measured frequency response to a model: vector fitting, and then the descent that records get, for dead times and uncertainty.
import type { Matrix } from "ml-matrix";
import { JobError } from "../base/errors.ts";
import type { Progress } from "../base/progress.ts";
import { complexVector, entryOf, minus, over, times, type ComplexVector } from "../linalg/complex.ts";
import { magnitude } from "../linalg/eigenvalues.ts";
import { fromEntries } from "../linalg/matrix-functions.ts";
import { indices } from "../model/dead-time.ts";
import type { Units } from "./dataset.ts";
import {
  plantUnknownsOf,
  priceOf,
  refined,
  scoreOf,
  type Objective,
  type Score,
  type Scored,
  type Unknown,
} from "./descent.ts";
import type { EstimateSettings } from "./estimate.ts";
import { MOST_UNCERTAINTY, type Identified, type IdentifiedOutput } from "./identified.ts";
import { bestFrom, Simplifier, winnerOf, withoutEachMode } from "./order-search.ts";
import { GramSum } from "./regression.ts";
import { whitenessOf } from "./residuals.ts";
import { emptyModel, growthRateOf, inSections, systemOf, withFree, type SectionModel } from "./section-model.ts";
import { sectionResponse, uncertainResponse } from "./section-response.ts";
import { realisationOf, vectorFit, type SampledResponse } from "./vector-fitting.ts";

const MOST_POLES = 40;
/** The search ends so many poles above the best, and works on about so many frequencies. */
const PATIENCE = 6;
const SEARCH_LINES = 600;
/** No reading is taken to be better than this share of the response around it. */
const LEAST_NOISE = 1e-3;

export interface FrequencyRecord {
  /** Above zero, and rising. */
  readonly hertz: Float64Array;
  readonly m: number;
  /** By output and input. NaN is no reading. */
  readonly paths: readonly ComplexVector[];
}

interface Lines {
  readonly omega: Float64Array;
  readonly responses: readonly SampledResponse[];
  isHeldOut(line: number): boolean;
}

/** Frequencies are scaled so that the highest is this, which leaves poles some room above it. */
const TOP = 0.25;

export function identifyResponse(
  { hertz, m, paths }: FrequencyRecord,
  { order, feedthrough }: EstimateSettings,
  progress: Progress,
): Identified {
  const p = paths.length / m;
  const ones = (count: number): Units["inputs"] => indices(count).map(() => ({ origin: 0, size: 1 }));
  const units = { seconds: TOP / (2 * Math.PI * hertz[hertz.length - 1]), inputs: ones(m), outputs: ones(p) };
  const omega = hertz.map((value) => 2 * Math.PI * value * units.seconds);
  const duration = 1 / omega[0];
  const whole: Lines = {
    omega,
    responses: paths.map((path) => ({ ...path, weights: weightsOf(path) })),
    isHeldOut: (line) => line % 3 === 1,
  };
  const few = thinned(whole);
  const objective = responseObjective(few, duration);
  const price = priceOf(objective);

  const tried = new Map<number, Scored>();
  const blank = withFree(emptyModel(m, p), { D: indices(m).map(() => feedthrough ?? true) });
  const highest = order ?? Math.max(1, Math.min(MOST_POLES, Math.floor(few.omega.length / 4)));
  const guess = groupDelays(few, m);
  for (
    let poles = order ? Math.ceil(order / Math.min(m, p)) : 1;
    poles <= highest;
    poles += poles < 8 || order ? 1 : 2
  ) {
    const leader = tried.size > 0 ? winnerOf(tried, price).model : undefined;
    if (leader && !order && poles > leader.n + PATIENCE) break;
    progress.advance("Trying orders", poles - 1, highest);
    const delays = new Map(
      [blank.delays, guess, ...(leader ? [leader.delays] : [])].map((one) => [
        String(one.map((delay) => Math.round(10 * delay * TOP))),
        one,
      ]),
    );
    const starts = [...delays.values()].flatMap((one) =>
      byVectorFitting(few, { ...blank, delays: one }, poles, duration),
    );
    for (const n of new Set(starts.map((start) => start.n))) {
      if (n > (order ?? MOST_POLES)) continue;
      const found = bestFrom(
        objective,
        duration,
        starts.filter((start) => start.n === n),
      );
      if (found && !(found.score.whole >= (tried.get(n)?.score.whole ?? Infinity))) tried.set(n, found);
    }
  }
  if (tried.size === 0)
    throw new JobError("No model can be fitted to this response. Check its columns, and their units.");
  const simplifier = new Simplifier(objective, (order && tried.get(order)) || winnerOf(tried, price));
  for (let smaller = !order; smaller;) {
    const [least] = withoutEachMode(simplifier.best.model, duration)
      .map((model) => refined(objective, model, 1))
      .sort((a, b) => a.score.fitted - b.score.fitted);
    smaller = simplifier.attempt(() => least?.model);
  }
  // A measured phase may lead a little, which is no reason to call a structure unstable.
  simplifier.poles(duration, 3 + (0.1 * objective.readings) / price);
  for (const j of indices(m)) {
    if (feedthrough === undefined)
      simplifier.attempt((model) =>
        withFree(
          { ...model, D: model.D.map((value, k) => (k % m === j ? 0 : value)) },
          { D: model.free.D.with(j, false) },
        ),
      );
    simplifier.attempt((model) =>
      withFree({ ...model, delays: model.delays.with(j, 0) }, { delays: model.free.delays.with(j, false) }),
    );
  }
  const chosen =
    few === whole ? simplifier.best : refined(responseObjective(whole, duration), simplifier.best.model, 5);

  const all = { ...whole, isHeldOut: () => false };
  const last = responseObjective(all, duration);
  const { model, score } = refined(last, chosen.model, 8);
  const unknowns = last.unknownsOf(withFree(model, { delays: blank.free.delays }));
  const [curvature, scatter] = [false, true].map((scattered) =>
    normalOfResponse(model, all, unknowns, score, scattered),
  );
  const response = uncertainResponse({ model, unknowns, curvature, scatter }, units);
  const [before, stated] = [
    errorsOfResponse(chosen.model, whole),
    thinnedIndices(omega.length).map((line) => ({ line, paths: response(hertz[line]) })),
  ];
  const outputs = indices(p).map((i): IdentifiedOutput => {
    const own = indices(m).map((j) => i * m + j);
    const read = (path: number): number[] =>
      indices(omega.length).filter((line) => whole.responses[path].weights[line] > 0);
    const meanSquare = (vectors: readonly ComplexVector[], wanted: (line: number) => boolean): number => {
      const squares = own.flatMap((path) =>
        read(path)
          .filter(wanted)
          .map((line) => magnitude(entryOf(vectors[path], line)) ** 2),
      );
      return squares.reduce((sum, square) => sum + square, 0) / squares.length;
    };
    const errors = own.flatMap((path) =>
      (["re", "im"] as const).flatMap((part) =>
        read(path).map((line) => before[path][part][line] * whole.responses[path].weights[line]),
      ),
    );
    return {
      about: 0,
      fit: 100 * (1 - Math.sqrt(meanSquare(before, whole.isHeldOut) / meanSquare(paths, () => true))) || 0,
      whiteness: whitenessOf(Float64Array.from(errors)),
      paths: own.map((path) => {
        const supported = stated.filter(
          ({ line, paths: at }) =>
            whole.responses[path].weights[line] > 0 && at[path].radius < MOST_UNCERTAINTY * magnitude(at[path].value),
        );
        return {
          at: (frequency) => response(frequency)[path],
          measured: read(path).map((line) => ({ hertz: hertz[line], value: entryOf(paths[path], line) })),
          ...(supported.length > 1
            ? { band: [hertz[supported[0].line], hertz[supported[supported.length - 1].line]] }
            : { lack: "under the noise" }),
        };
      }),
    };
  });
  const heldOut = (2 * paths.length * few.omega.length) / 3;
  return {
    system: systemOf(model, units),
    inputsAbout: indices(m).map(() => 0),
    outputs,
    span: [hertz[0], hertz[hertz.length - 1]],
    orders: [...tried]
      .map(([n, one]) => ({ order: n, error: Math.exp(one.score.heldOut / heldOut / 2) }))
      .sort((a, b) => a.order - b.order),
    integrators: model.sections.reduce((sum, { integrators }) => sum + integrators, 0),
    unstable: growthRateOf(model) > 0,
  };
}

/** One over the noise, which is what the readings around each line have of roughness. */
function weightsOf({ re, im }: ComplexVector): Float64Array {
  const read = indices(re.length).filter((line) => Number.isFinite(re[line] + im[line]));
  const bend = (part: Float64Array, k: number): number => part[read[k - 1]] - 2 * part[read[k]] + part[read[k + 1]];
  const rough = Float64Array.from(read, (_, k) => Math.hypot(bend(re, k), bend(im, k)) / 2);
  const sizes = Float64Array.from(read, (line) => Math.hypot(re[line], im[line]));
  const around = (values: Float64Array, k: number): number => {
    const near = values
      .slice(Math.max(0, k - 10), k + 11)
      .filter(Number.isFinite)
      .sort();
    return near[near.length >> 1] ?? 0;
  };
  const weights = new Float64Array(re.length);
  read.forEach((line, k) => (weights[line] = 1 / (Math.hypot(around(rough, k), LEAST_NOISE * around(sizes, k)) || 1)));
  return weights;
}

/** Evenly spaced, and at the low end, where a linear axis is poor, all of them. */
function thinnedIndices(count: number): number[] {
  const lines: number[] = [];
  for (let line = 0; line < count; line += Math.max(1, Math.min(Math.round(count / SEARCH_LINES), line >> 5)))
    lines.push(line);
  return lines;
}

function thinned(lines: Lines): Lines {
  const kept = thinnedIndices(lines.omega.length);
  if (kept.length === lines.omega.length) return lines;
  const pick = (values: Float64Array): Float64Array => Float64Array.from(kept, (line) => values[line]);
  return {
    ...lines,
    omega: pick(lines.omega),
    responses: lines.responses.map(({ re, im, weights }) => ({ re: pick(re), im: pick(im), weights: pick(weights) })),
  };
}

/** By input: how fast the phase falls at the highest frequencies, where the poles have done their turning. */
function groupDelays({ omega, responses }: Lines, m: number): Float64Array {
  const ofPaths = responses.map((response) => {
    const top = indices(omega.length)
      .filter((line) => response.weights[line] > 0)
      .slice(-Math.max(4, omega.length >> 2));
    const slopes = top.slice(1).map((line, k) => {
      const { re, im } = over(entryOf(response, top[k]), entryOf(response, line));
      return Math.atan2(im, re) / (omega[line] - omega[top[k]]);
    });
    return Float64Array.from(slopes).sort()[slopes.length >> 1] || 0;
  });
  return Float64Array.from(indices(m), (j) => Math.max(0, Math.min(...ofPaths.filter((_, path) => path % m === j))));
}

/** With one state for each pole, and with as many as its residues' rank asks for. */
function byVectorFitting(
  { omega, responses, isHeldOut }: Lines,
  blank: SectionModel,
  order: number,
  duration: number,
): SectionModel[] {
  const { m, p, delays } = blank;
  const undelayed = responses.map((response, path) => {
    const turned = complexVector(new Float64Array(omega.length));
    omega.forEach((one, line) => {
      ({ re: turned.re[line], im: turned.im[line] } = times(entryOf(response, line), {
        re: Math.cos(one * delays[path % m]),
        im: Math.sin(one * delays[path % m]),
      }));
    });
    return { ...turned, weights: response.weights.map((weight, line) => (isHeldOut(line) ? 0 : weight)) };
  });
  const fit = vectorFit(omega, undelayed, { order, stable: false, constant: blank.free.D[0] });
  return (Math.min(m, p) > 1 ? [1, 0.05] : [1]).flatMap((least) => {
    const { n, A, B, C, D } = realisationOf(fit, m, least, 1e-3);
    if (n === 0) return [];
    const model = { ...blank, n, B, C, D };
    return (
      inSections(
        { ...model, K: new Float64Array(n * p), forcing: new Float64Array(n) },
        fromEntries(n, n, A),
        duration,
      ) ?? []
    );
  });
}

/** By path: the reading less the model. */
function errorsOfResponse(model: SectionModel, { omega, responses }: Lines): ComplexVector[] {
  const errors = responses.map(({ re, im }) => ({ re: re.slice(), im: im.slice() }));
  omega.forEach((one, line) =>
    sectionResponse(model, one).values.forEach(({ re, im }, path) => {
      errors[path].re[line] -= re;
      errors[path].im[line] -= im;
    }),
  );
  return errors;
}

function responseObjective(lines: Lines, duration: number): Objective {
  return {
    readings: 2 * lines.omega.length,
    unknownsOf: (model) => plantUnknownsOf(model, 0.05, 100 * duration),
    score(model) {
      const parts = errorsOfResponse(model, lines).map(({ re, im }, path) => {
        const [fitted, heldOut] = [0, 1].map(() => ({ sum: 0, count: 0 }));
        lines.responses[path].weights.forEach((weight, line) => {
          const part = lines.isHeldOut(line) ? heldOut : fitted;
          if (weight === 0) return;
          part.sum += weight ** 2 * (re[line] ** 2 + im[line] ** 2);
          part.count += 2;
        });
        return { fitted, heldOut };
      });
      // Errors under a hundredth of the least noise are rounding.
      return scoreOf(parts, 1e-4);
    },
    normal: (model, unknowns, score) => normalOfResponse(model, lines, unknowns, score, false),
  };
}

/** @param scattered - gives the scatter of the gradient instead, line by line, which needs no trust in the weights (White, 1980) */
function normalOfResponse(
  model: SectionModel,
  { omega, responses, isHeldOut }: Lines,
  unknowns: readonly Unknown[],
  { variances }: Score,
  scattered: boolean,
): Matrix {
  const size = unknowns.length;
  const sum = new GramSum(size + 1);
  omega.forEach((one, line) => {
    if (isHeldOut(line)) return;
    const { values, slopes } = sectionResponse(model, one, unknowns);
    responses.forEach((response, path) => {
      const weight = response.weights[line] / Math.sqrt(variances[path]);
      if (!(weight > 0)) return;
      const error = minus(entryOf(response, line), values[path]);
      for (const part of ["re", "im"] as const) {
        const at = sum.next();
        const factor = -weight * (scattered ? (weight * magnitude(error)) / Math.SQRT2 : 1);
        for (let k = 0; k < size; k++) sum.rows[at + k] = factor * slopes[path][part][k];
        sum.rows[at + size] = weight * error[part];
      }
    });
  });
  return sum.result();
}
