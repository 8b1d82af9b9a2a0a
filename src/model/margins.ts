import { Matrix, solve } from "ml-matrix";
import { eigenvalues, magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { factorLu, solveLu } from "../linalg/lu.ts";
import type { StateSpace } from "./state-space.ts";
import { transferOf, type Transfer } from "./transfer.ts";

/** A sampled loop: y = plant u, and u = controller y after `delay` seconds. There is no minus sign in it. */
export interface SampledLoop {
  plant: StateSpace;
  controller: StateSpace;
  period: number;
  delay: number;
}

/** With the loop broken at one input and closed at the others. A margin that nothing limits is Infinity, or 0. */
export interface Margins {
  /** The factors between which that input's gain may lie. */
  gain: [low: number, high: number];
  phaseDegrees: number;
  /** Seconds of further delay. */
  delay: number;
  /** The highest frequency at which the loop's gain is 1; NaN if there is none. */
  crossoverHertz: number;
  /** The largest |1 / (1 + L)|: one over the least distance from the Nyquist curve to −1. */
  sensitivityPeak: number;
}

const DECADES = 6;
const POINTS_PER_DECADE = 40;
const MOST_HALVINGS = 10;
/** Neighbouring points of the curve differ by no more than this share of their distance from 0 and from −1. */
const SMOOTH = 0.05;
/** Gain margins beyond this factor are rounding. */
const WIDEST_GAIN = 1e4;
export const MAX_DELAY_PERIODS = 400;

function matrixOf(entries: Float64Array, rows: number, columns: number): Matrix {
  return Matrix.from1DArray(rows, columns, [...entries]);
}

/** A delay between two whole periods is the mixture of both. */
function delayWeights({ delay, period }: SampledLoop): { whole: number; share: number } {
  const periods = Math.round((1e9 * delay) / period) / 1e9;
  return { whole: Math.floor(periods), share: periods % 1 };
}

/** The size of the closed loop's largest pole: the loop is stable if that is below 1. */
export function closedLoopRadius(loop: SampledLoop): number {
  return Math.max(0, ...closedLoopPoles(loop).map(magnitude));
}

export function closedLoopPoles(loop: SampledLoop): Complex[] {
  const { plant: P, controller: K } = loop;
  const { whole, share } = delayWeights(loop);
  const { m } = P;
  const stored = whole + (share > 0 ? 1 : 0);
  const size = P.n + K.n + stored * m;
  /** The rows of the identity that pick `count` states. */
  const pick = (first: number, count: number): Matrix =>
    Matrix.zeros(count, size).apply(function (this: Matrix, i, j) {
      if (j === first + i) this.set(i, j, 1);
    });
  const times = (entries: Float64Array, rows: number, right: Matrix): Matrix =>
    right.rows === 0 || rows === 0 ? Matrix.zeros(rows, size) : matrixOf(entries, rows, right.rows).mmul(right);
  const [x, z] = [pick(0, P.n), pick(P.n, K.n)];
  const past = (periods: number): Matrix => pick(P.n + K.n + (periods - 1) * m, m);

  // Each signal is a matrix times the whole state. With less than a period of delay, u depends on itself through D.
  const commandOf = (y: Matrix): Matrix => times(K.C, m, z).add(times(K.D, m, y));
  let u = share > 0 ? past(whole + 1).mul(share) : Matrix.zeros(m, size);
  if (whole > 0) u.add(past(whole).mul(1 - share));
  else {
    const through = matrixOf(K.D, m, P.p).mmul(matrixOf(P.D, P.p, m));
    u = solve(Matrix.eye(m).sub(through.mul(1 - share)), u.add(commandOf(times(P.C, P.p, x)).mul(1 - share)));
  }
  const y = times(P.C, P.p, x).add(times(P.D, P.p, u));
  const next = [
    times(P.A, P.n, x).add(times(P.B, P.n, u)),
    times(K.A, K.n, z).add(times(K.B, K.n, y)),
    ...Array.from({ length: stored }, (_, k) => (k === 0 ? commandOf(y) : past(k))),
  ];
  const A = Float64Array.from(next.flatMap((rows) => rows.to1DArray()));
  return eigenvalues(A, size);
}

/** A complex matrix X as the real [Re X; Im X], row-major. */
type Stacked = Float64Array;

/** Solves (Re + i Im) X = B in place, as the real system of twice the size. */
function solveComplex(n: number, entry: (i: number, j: number) => Complex, B: Stacked): Stacked {
  const real = new Float64Array(4 * n * n);
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      const { re, im } = entry(i, j);
      real[2 * n * i + j] = real[2 * n * (n + i) + n + j] = re;
      real[2 * n * (n + i) + j] = im;
      real[2 * n * i + n + j] = -im;
    }
  }
  const pivots = new Int32Array(2 * n);
  if (!factorLu(real, pivots, 2 * n)) return B.fill(NaN);
  if (n > 0) solveLu(real, pivots, B, 2 * n, B.length / (2 * n));
  return B;
}

/** The loop's two systems, each as its transfer function. */
interface Transfers {
  plant: Transfer;
  controller: Transfer;
}

/** G(z) U at z = exp(i angle). */
function respond(transfer: Transfer, angle: number, U: Stacked, columns: number): Stacked {
  const { re, im } = transfer({ re: Math.cos(angle), im: Math.sin(angle) });
  const inner = U.length / 2 / columns;
  const rows = re.length / inner;
  const out = new Float64Array(2 * rows * columns);
  for (let i = 0; i < rows; i++)
    for (let k = 0; k < inner; k++)
      for (let j = 0; j < columns; j++) {
        const [a, b] = [U[k * columns + j], U[(inner + k) * columns + j]];
        out[i * columns + j] += re[i * inner + k] * a - im[i * inner + k] * b;
        out[(rows + i) * columns + j] += re[i * inner + k] * b + im[i * inner + k] * a;
      }
  return out;
}

/** Each input's loop gain L, with the others closed, from the sensitivity S = (I − K P)⁻¹ as 1 / Sᵢᵢ − 1. */
function loopGains(loop: SampledLoop, { plant, controller }: Transfers, angle: number): Complex[] {
  const { m } = loop.plant;
  const { whole, share } = delayWeights(loop);
  const scaledIdentity = (re: number, im: number): Stacked =>
    Float64Array.from({ length: 2 * m * m }, (_, k) => ((k % (m * m)) % (m + 1) > 0 ? 0 : k < m * m ? re : im));
  const lag = (part: (angle: number) => number): number =>
    (1 - share) * part(-angle * whole) + share * part(-angle * (whole + 1));
  const y = respond(plant, angle, scaledIdentity(lag(Math.cos), lag(Math.sin)), m);
  const round = respond(controller, angle, y, m);
  const entry = (i: number, j: number): Complex => ({
    re: Number(i === j) - round[i * m + j],
    im: -round[(m + i) * m + j],
  });
  const S = solveComplex(m, entry, scaledIdentity(1, 0));
  return Array.from({ length: m }, (_, i) => {
    const [re, im] = [S[i * m + i], S[(m + i) * m + i]];
    const size = re * re + im * im;
    return { re: re / size - 1, im: -im / size };
  });
}

interface Sample {
  angle: number;
  gains: Complex[];
}

/** The Nyquist curves up to half the sampling rate, with more points at each resonance and wherever they turn fast. */
function sweep(loop: SampledLoop): Sample[] {
  const resonances = [loop.plant, loop.controller].flatMap(({ A, n }) =>
    eigenvalues(A, n).map(({ re, im }) => (1 + 1e-6) * Math.atan2(im, re)),
  );
  const count = DECADES * POINTS_PER_DECADE;
  const grid = Array.from({ length: count + 1 }, (_, k) => Math.PI * 10 ** ((k - count) / POINTS_PER_DECADE));
  const angles = [...grid, ...resonances.filter((angle) => angle > grid[0] && angle < Math.PI)].sort((a, b) => a - b);
  const transfers = { plant: transferOf(loop.plant), controller: transferOf(loop.controller) };
  const at = (angle: number): Sample => ({ angle, gains: loopGains(loop, transfers, angle) });
  const between = (low: Sample, high: Sample, halvings: number): Sample[] => {
    const rough = low.gains.some((a, i) => {
      const b = high.gains[i];
      const nearest = Math.min(Math.max(magnitude(a), 0.01), Math.hypot(1 + a.re, a.im));
      return magnitude(a) < WIDEST_GAIN && Math.hypot(a.re - b.re, a.im - b.im) > SMOOTH * nearest;
    });
    if (!rough || halvings === 0) return [high];
    const middle = at(Math.sqrt(low.angle * high.angle));
    return [...between(low, middle, halvings - 1), ...between(middle, high, halvings - 1)];
  };
  return angles.map(at).flatMap((sample, k, all) => (k === 0 ? [sample] : between(all[k - 1], sample, MOST_HALVINGS)));
}

/** The margins at each of the plant's inputs. They mean something only if the loop is stable. */
export function marginsOf(loop: SampledLoop): Margins[] {
  const samples = sweep(loop).filter(({ gains }) => gains.every((gain) => Number.isFinite(magnitude(gain))));
  return Array.from({ length: loop.plant.m }, (_, input) => {
    const margins: Margins = {
      gain: [0, Infinity],
      phaseDegrees: Infinity,
      delay: Infinity,
      crossoverHertz: NaN,
      sensitivityPeak: 0,
    };
    const crossRealAxis = (re: number): void => {
      if (re < -1 && re > -WIDEST_GAIN) margins.gain[0] = Math.max(margins.gain[0], -1 / re);
      else if (re >= -1 && re < -1 / WIDEST_GAIN) margins.gain[1] = Math.min(margins.gain[1], -1 / re);
    };
    samples.forEach(({ angle, gains }, k) => {
      const b = gains[input];
      margins.sensitivityPeak = Math.max(margins.sensitivityPeak, 1 / Math.hypot(1 + b.re, b.im));
      // At either end the curve meets its mirror image, unless an integrator sends it to infinity.
      if ((k === 0 || k === samples.length - 1) && Math.abs(b.im) < 0.01 * Math.abs(b.re)) crossRealAxis(b.re);
      if (k === 0) return;
      const a = samples[k - 1].gains[input];
      const mix = (from: number, to: number, share: number): number => from + share * (to - from);
      if (a.im * b.im < 0) crossRealAxis(mix(a.re, b.re, a.im / (a.im - b.im)));
      const [before, after] = [magnitude(a) - 1, magnitude(b) - 1];
      if (before * after >= 0) return;
      const share = before / (before - after);
      const lagToSpare = Math.PI + Math.atan2(mix(a.im, b.im, share), mix(a.re, b.re, share));
      const radiansPerSecond = mix(samples[k - 1].angle, angle, share) / loop.period;
      margins.phaseDegrees = Math.min(
        margins.phaseDegrees,
        (180 / Math.PI) * Math.min(lagToSpare, 2 * Math.PI - lagToSpare),
      );
      margins.delay = Math.min(margins.delay, lagToSpare / radiansPerSecond);
      margins.crossoverHertz = radiansPerSecond / (2 * Math.PI);
    });
    return margins;
  });
}
