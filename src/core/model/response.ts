import { SILENT, type Progress } from "../base/progress.ts";
import { complexVector, entryOf, over, plus, real, times, type ComplexVector } from "../linalg/complex.ts";
import type { Complex } from "../linalg/eigenvalues.ts";
import { applyTransposed, toColumns, toDense, transpose } from "../sparse/matrix.ts";
import { createPencilSolver, type Factors } from "../sparse/solver.ts";
import { isDirect, type Channel } from "./channel.ts";
import { ComplexEquations } from "./complex-model.ts";
import { withExplicitDamping } from "./damping.ts";
import { operatorAt } from "./discrete.ts";
import { asFullModel, polynomialForm, surroundingsOf, type FullModel, type Surroundings } from "./full-model.ts";
import { factorAt } from "./krylov-chain.ts";
import type { StateSpace } from "./state-space.ts";
import { transferOf, type Transfer } from "./transfer.ts";

const HESSENBERG_STATES = 12;

/** G(2πi f) at several frequencies. Output i and input j at frequency k is entry (k · p + i) · m + j. NaN on a pole. */
export interface Response {
  readonly hertz: readonly number[];
  readonly p: number;
  readonly m: number;
  readonly re: Float64Array;
  readonly im: Float64Array;
  /** With this ζ it is G(2π f (ζ + i)), which is as if every mode had that much more damping. */
  readonly damping?: number;
}

export function logSpaced(low: number, high: number, count: number): number[] {
  return Array.from({ length: count }, (_, k) => (k === count - 1 ? high : low * (high / low) ** (k / (count - 1))));
}

function lagOf(delay: number, { re, im }: Complex): Complex {
  const size = Math.exp(-re * delay);
  return { re: size * Math.cos(im * delay), im: -size * Math.sin(im * delay) };
}

function channelGain({ filter, delay = 0, pathDelays }: Channel, s: Complex, input = 0): Complex {
  const lag = lagOf(delay + (pathDelays?.[input] ?? 0), s);
  if (!filter) return lag;
  const [num, den] = [filter.num, filter.den].map((coefficients) =>
    coefficients.reduce((sum, next) => plus(times(sum, s), real(next)), real(0)),
  );
  return times(lag, over(num, den));
}

/** The response of equations with this transfer function, with the filters and the exact dead times round them. */
export function responseOf(
  transfer: Transfer,
  { inputs, outputs, sampleTime }: Surroundings,
  hertz: readonly number[],
  damping = 0,
): Response {
  const [p, m] = [outputs.length, inputs.length];
  const [re, im] = [new Float64Array(hertz.length * p * m), new Float64Array(hertz.length * p * m)];
  const direct = [...inputs, ...outputs].every(isDirect);
  hertz.forEach((frequency, k) => {
    const s = { re: 2 * Math.PI * frequency * damping, im: 2 * Math.PI * frequency };
    const gains = transfer(operatorAt(s, sampleTime));
    for (let at = 0; at < p * m && !direct; at++) {
      const ends = times(channelGain(inputs[at % m], s), channelGain(outputs[Math.floor(at / m)], s, at % m));
      ({ re: gains.re[at], im: gains.im[at] } = times(entryOf(gains, at), ends));
    }
    re.set(gains.re, k * p * m);
    im.set(gains.im, k * p * m);
  });
  return { hertz, p, m, re, im, ...(damping > 0 && { damping }) };
}

/** The equations' transfer function at s, from their factors there. NaN if there are none. */
export function factoredTransferOf(model: FullModel): (s: Complex, factors: Factors | undefined) => ComplexVector {
  const { sensing, feedthrough } = polynomialForm(model);
  const [p, m] = [feedthrough.rows, feedthrough.columns];
  const [loads, direct, sensors] = [toColumns(model.B), toDense(feedthrough), sensing.map(transpose)];
  return (s, factors) => {
    if (!factors) return { re: direct.map(() => NaN), im: direct.map(() => NaN) };
    const gains = complexVector(direct.slice());
    const [xr, xi] = [loads.map((load) => load.slice()), loads.map((load) => new Float64Array(load.length))];
    factors.solveAll(xr, xi);
    const powers = [real(1), s, times(s, s)];
    for (let j = 0; j < m; j++) {
      sensors.forEach((Ct, power) => {
        const [yr, yi, { re, im }] = [applyTransposed(Ct, xr[j]), applyTransposed(Ct, xi[j]), powers[power]];
        for (let i = 0; i < p; i++) {
          gains.re[i * m + j] += re * yr[i] - im * yi[i];
          gains.im[i * m + j] += re * yi[i] + im * yr[i];
        }
      });
    }
    return gains;
  };
}

/** The frequency response, with the filters and the exact dead times. */
export function frequencyResponse(
  system: FullModel | StateSpace,
  hertz: readonly number[],
  progress: Progress = SILENT,
): Response {
  if (!("form" in system) && system.n > HESSENBERG_STATES) return denseResponse(system, hertz);
  const model = "form" in system ? system : asFullModel(system);
  const exact = model.complex ? new ComplexEquations(model).transfer : sparseTransferOf(withExplicitDamping(model));
  let done = 0;
  const transfer: Transfer = (s) => {
    progress.advance("Finding the full model's response", done++, hertz.length);
    return exact(s);
  };
  return responseOf(transfer, model, hertz);
}

function sparseTransferOf(model: FullModel): Transfer {
  const [solver, factored] = [createPencilSolver(polynomialForm(model).dynamics), factoredTransferOf(model)];
  return (s) => {
    const factors = factorAt(solver, s);
    const gains = factored(s, factors);
    factors?.release();
    return gains;
  };
}

/** A small model's response at any frequencies. One that is given by its matrices is complex. */
export function responderOf(system: StateSpace | FullModel, damping = 0): (hertz: readonly number[]) => Response {
  const [transfer, ends] =
    "form" in system ? [new ComplexEquations(system).transfer, system] : [transferOf(system), surroundingsOf(system)];
  return (hertz) => responseOf(transfer, ends, hertz, damping);
}

/** Far quicker for many frequencies, but it gives no NaN on a pole. */
export function denseResponse(system: StateSpace | FullModel, hertz: readonly number[], damping = 0): Response {
  return responderOf(system, damping)(hertz);
}

/** Responses of one model, as one in which the frequencies rise. */
export function merged(first: Response, second: Response): Response {
  const width = first.p * first.m;
  const all = [first, second].flatMap((from) => from.hertz.map((hertz, k) => ({ hertz, from, at: k * width })));
  all.sort((a, b) => a.hertz - b.hertz);
  const [re, im] = [new Float64Array(all.length * width), new Float64Array(all.length * width)];
  all.forEach(({ from, at }, k) => {
    for (let entry = 0; entry < width; entry++) {
      re[k * width + entry] = from.re[at + entry];
      im[k * width + entry] = from.im[at + entry];
    }
  });
  return { ...first, hertz: all.map(({ hertz }) => hertz), re, im };
}

/** A response this far under both its output's and its input's largest is rounding, and counts as zero. */
const NEGLIGIBLE = 1e-11;

/**
 * By output and input: the size against which a difference counts, which is the peak. Infinite for a negligible one.
 * @param least - no peak counts as less than this share of its output's and its input's largest
 */
export function peaksOf({ p, m, re, im }: Response, least = 0): Float64Array {
  const peaks = new Float64Array(p * m);
  for (let at = 0; at < re.length; at++) {
    const size = magnitudeOf(re[at], im[at]);
    if (size > peaks[at % (p * m)]) peaks[at % (p * m)] = size;
  }
  const [ofOutput, ofInput] = [new Float64Array(p), new Float64Array(m)];
  peaks.forEach((peak, at) => {
    ofOutput[Math.floor(at / m)] = Math.max(ofOutput[Math.floor(at / m)], peak);
    ofInput[at % m] = Math.max(ofInput[at % m], peak);
  });
  return peaks.map((peak, at) => {
    const beside = Math.min(ofOutput[Math.floor(at / m)], ofInput[at % m]);
    return peak > NEGLIGIBLE * beside ? Math.max(peak, least * beside) : Infinity;
  });
}

/** `Math.hypot` is ten times slower, and needed only where a square leaves the range of numbers. */
function magnitudeOf(re: number, im: number): number {
  const square = re * re + im * im;
  return square > 1e-280 && square < 1e280 ? Math.sqrt(square) : Math.hypot(re, im);
}

/** Entry by entry: the difference from the truth, relative to the peak of that true response. */
export function gapsBetween(truth: Response, other: Response, peaks = peaksOf(truth)): Float64Array {
  return truth.re.map((re, at) => {
    const peak = peaks[at % peaks.length];
    if (Number.isNaN(re) || peak === Infinity) return 0;
    const gap = magnitudeOf(re - other.re[at], truth.im[at] - other.im[at]);
    return Number.isNaN(gap) ? Infinity : gap / peak;
  });
}

/** For each output, the largest of those. */
export function responseErrors(truth: Response, other: Response): number[] {
  const errors = new Array<number>(truth.p).fill(0);
  gapsBetween(truth, other).forEach((gap, at) => {
    const output = Math.floor(at / truth.m) % truth.p;
    if (gap > errors[output]) errors[output] = gap;
  });
  return errors;
}
