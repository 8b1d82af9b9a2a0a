import type { Complex } from "../linalg/eigenvalues.ts";
import { apply, toColumns, toDense } from "../sparse/matrix.ts";
import { createPencilSolver } from "../sparse/solver.ts";
import type { Channel } from "./channel.ts";
import { asFullModel, polynomialForm, type FullModel } from "./full-model.ts";
import type { StateSpace } from "./state-space.ts";

/** G(2πi f) at several frequencies. Output i and input j at frequency k is entry (k · p + i) · m + j. NaN on a pole. */
export interface Response {
  readonly hertz: readonly number[];
  readonly p: number;
  readonly m: number;
  readonly re: Float64Array;
  readonly im: Float64Array;
  /** Multiplications that it took. */
  readonly work: number;
}

export function logSpaced(low: number, high: number, count: number): number[] {
  return Array.from({ length: count }, (_, k) => (k === count - 1 ? high : low * (high / low) ** (k / (count - 1))));
}

function times(a: Complex, b: Complex): Complex {
  return { re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re };
}

function channelGain({ filter, delay = 0 }: Channel, omega: number): Complex {
  const lag = { re: Math.cos(omega * delay), im: -Math.sin(omega * delay) };
  if (!filter) return lag;
  const [num, den] = [filter.num, filter.den].map((coefficients) =>
    coefficients.reduce((sum, next) => ({ re: next - sum.im * omega, im: sum.re * omega }), { re: 0, im: 0 }),
  );
  const size = den.re ** 2 + den.im ** 2;
  return times(times(lag, num), { re: den.re / size, im: -den.im / size });
}

/** The frequency response, with the filters and the true delays of a full model. */
export function frequencyResponse(system: FullModel | StateSpace, hertz: readonly number[]): Response {
  const model = "form" in system ? system : asFullModel(system);
  const { dynamics, sensing, feedthrough } = polynomialForm(model);
  const [p, m] = [feedthrough.rows, feedthrough.columns];
  const solver = createPencilSolver(dynamics);
  const [loads, direct] = [toColumns(model.B), toDense(feedthrough)];
  const re = new Float64Array(hertz.length * p * m).fill(NaN);
  const im = re.slice();
  let work = 0;
  hertz.forEach((frequency, k) => {
    const omega = 2 * Math.PI * frequency;
    const [powersRe, powersIm] = [
      [1, 0, -omega * omega],
      [0, omega, 0],
    ];
    const factors = solver.factor(powersRe, powersIm);
    if (!factors) return;
    work += factors.work;
    loads.forEach((load, j) => {
      const [xr, xi] = [load.slice(), new Float64Array(load.length)];
      factors.solve(xr, xi);
      const sensed = sensing.map((C) => [apply(C, xr), apply(C, xi)]);
      for (let i = 0; i < p; i++) {
        const sum = { re: direct[i * m + j], im: 0 };
        sensed.forEach(([yr, yi], power) => {
          sum.re += powersRe[power] * yr[i] - powersIm[power] * yi[i];
          sum.im += powersRe[power] * yi[i] + powersIm[power] * yr[i];
        });
        const gain = times(sum, times(channelGain(model.inputs[j], omega), channelGain(model.outputs[i], omega)));
        re[(k * p + i) * m + j] = gain.re;
        im[(k * p + i) * m + j] = gain.im;
      }
    });
  });
  return { hertz, p, m, re, im, work };
}

/** A response this far under both its output's and its input's largest is rounding, and counts as zero. */
const NEGLIGIBLE = 1e-11;

/** For each output, the largest difference from the truth, relative to the peak of each input's true response. */
export function responseErrors(truth: Response, other: Response): number[] {
  const { p, m } = truth;
  const [peaks, gaps] = [new Float64Array(p * m), new Float64Array(p * m)];
  truth.re.forEach((re, k) => {
    if (Number.isNaN(re)) return;
    const gap = Math.hypot(re - other.re[k], truth.im[k] - other.im[k]);
    peaks[k % (p * m)] = Math.max(peaks[k % (p * m)], Math.hypot(re, truth.im[k]));
    gaps[k % (p * m)] = Math.max(gaps[k % (p * m)], Number.isNaN(gap) ? Infinity : gap);
  });
  return Array.from({ length: p }, (_, i) => {
    const row = [...peaks.subarray(i * m, (i + 1) * m)];
    const errors = row.map((peak, j) => {
      const ofInput = Math.max(...peaks.filter((_, k) => k % m === j));
      return peak > NEGLIGIBLE * Math.min(Math.max(...row), ofInput) ? gaps[i * m + j] / peak : 0;
    });
    return Math.max(...errors);
  });
}
