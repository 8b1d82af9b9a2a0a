import { InputError, JobError } from "../../../src/core/base/errors.ts";
import {
  realisationOf,
  vectorFit as fitted,
  withResidues,
  type SampledResponse,
} from "../../../src/core/identification/vector-fitting.ts";
import { real, times } from "../../../src/core/linalg/complex.ts";
import type { Complex } from "../../../src/core/linalg/eigenvalues.ts";
import type { StateSpace } from "../../../src/core/model/state-space.ts";
import { denseResponse, merged, peaksOf, responseErrors, type Response } from "../../../src/core/model/response.ts";
import {
  furtherResponse,
  polesOfPiece,
  trueResponseOf,
  type TrueResponse,
} from "../../../src/core/model/true-response.ts";
import { identity, toColumns } from "../../../src/core/sparse/matrix.ts";
import type { ReductionMethod } from "./method.ts";

/** No pole gets a lower damping ratio. A resonance with less counts as undamped. */
const LEAST_DAMPING = 1e-6;
const ITERATIONS = 20;
/** Of a sample's poles, this share are the model's resonances. */
const RESONANT_SHARE = 0.75;
/**
 * A controller takes its pace from the slowest pole, so the real poles start above the first resonance. But hysteresis
 * lags at the lowest frequencies too, which counts from this loss factor on. Then they start below the band.
 */
const LAGS = { above: 1.5, loss: 0.05, belowBand: 20 };

/** A response in frequencies relative to the top of the band, with each path weighed by its peak. */
interface Target {
  readonly top: number;
  readonly omega: Float64Array;
  readonly responses: SampledResponse[];
}

/** A real, stable model that is fitted to the response in the band. It is the way from a complex model to a time domain. */
export const vectorFit: ReductionMethod = {
  options: [],
  keepsStability: true,
  lowers: true,
  withoutBasis: true,
  complex: "fits",
  prepare(model, { band, progress, createSolver, alone, loss = 0 }) {
    if (model.sampleTime) throw new InputError("vector-fit takes a continuous model. Use balanced.");
    // Filters and dead times stay round the fit, as they are.
    const bare = { ...model, inputs: model.inputs.map(() => ({})), outputs: model.outputs.map(() => ({})) };
    const truth = trueResponseOf(bare, band, { progress, createSolver });
    if (truth.damping)
      throw new InputError("vector-fit cannot follow a resonance that has no damping. Give the model some.");
    const { hertz, m, p } = truth;
    // A fit with many poles swings between its frequencies, and the check would not look there.
    const middles = hertz.slice(1).map((one, k) => (one + hertz[k]) / 2);
    const response = merged(truth, furtherResponse(truth, middles));
    const target = targetOf(response);
    const errorOf = (system: StateSpace): number =>
      Math.max(...responseErrors(response, denseResponse(system, response.hertz)));
    const notes = ["It is a real model that is fitted to the response in the band. Outside the band it means nothing."];
    const resonances = alone ? [] : lowestResonancesOf(truth);
    const light = loss < LAGS.loss;
    return (order) => {
      // A structure's mode has residues of rank one. Other poles need a state for each input, or each output.
      const ranks = [...new Set([1, Math.min(m, p)])].filter((rank) => rank <= order);
      const fits = alone
        ? ranks.map((rank) => freeFit(target, Math.floor(order / rank), m, rank)).filter(({ n }) => n > 0)
        : [anchoredFit(target, Math.max(1, Math.floor(order / m)), m, resonances, light)];
      if (fits.length === 0) throw new JobError("vector-fit finds no poles in this response. Check B and C.");
      const system = fits.reduce((a, b) => (errorOf(b) < errorOf(a) ? b : a));
      const V = toColumns(identity(system.n));
      return { form: "first-order", driven: [], V, rigid: 0, missed: [], own: { system, V }, notes };
    };
  },
};

/** From just below the band upwards, all decaying. */
function lowestResonancesOf({ pieces, band }: TrueResponse): Complex[] {
  return (
    polesOfPiece(pieces[0].form, band)
      .map(({ re, im }) => ({ re: -Math.max(Math.abs(re), LEAST_DAMPING * im), im }))
      .filter(({ re, im }) => im > -re && im > Math.PI * band[0])
      .sort((a, b) => a.im - b.im)
      // The real form of a complex model has each twice.
      .filter(
        (pole, k, all) => k === 0 || Math.hypot(pole.re - all[k - 1].re, pole.im - all[k - 1].im) > 1e-6 * pole.im,
      )
  );
}

/** The loss factor of the lowest resonance. */
export function lossOf(truth: TrueResponse): number {
  const [first] = lowestResonancesOf(truth);
  return first ? (-2 * first.re) / first.im : 1;
}

function targetOf(response: Response): Target {
  const { hertz, p, m } = response;
  const top = 2 * Math.PI * hertz[hertz.length - 1];
  const responses = Array.from(peaksOf(response), (peak, path) => {
    const [re, im] = [response.re, response.im].map((part) =>
      Float64Array.from(hertz, (_, k) => part[k * p * m + path]),
    );
    return { re, im, weights: re.map((value) => (Number.isNaN(value) ? 0 : 1 / peak)) };
  });
  return { top, omega: Float64Array.from(hertz, (value) => (2 * Math.PI * value) / top), responses };
}

/** Its poles go where they serve best. */
function freeFit({ top, omega, responses }: Target, poles: number, m: number, rank: number): StateSpace {
  const fit = fitted(omega, responses, { order: poles, stable: true, constant: true, iterations: ITERATIONS });
  const decaying = fit.poles.map(({ re, im }) => ({ re: Math.min(re, -LEAST_DAMPING * Math.max(im, omega[0])), im }));
  return evened(realisationOf({ ...fit, poles: decaying }, m, rank === 1 ? 1 : 0), top);
}

/** Each state gets as much of the gain on its way in as on its way out. */
function evened(system: StateSpace, top: number): StateSpace {
  const { n, m, A, B, C } = system;
  for (let k = 0, width = 1; k < n; k += width) {
    width = k + 1 < n && A[k * n + k + 1] !== 0 ? 2 : 1;
    const ofB = B.subarray(k * m, (k + width) * m);
    const columns = [...C.keys()].filter((at) => at % n >= k && at % n < k + width);
    const scale = Math.sqrt((top * Math.hypot(...ofB)) / Math.hypot(...columns.map((at) => C[at]))) || 1;
    ofB.forEach((value, at) => (ofB[at] = (top * value) / scale));
    for (const at of columns) C[at] *= scale;
  }
  return { ...system, A: A.map((value) => top * value) };
}

/**
 * Free poles jump from one sample to the next, and such fits cannot be interpolated. These are the model's lowest
 * resonances, and real ones in fixed steps, so the fit moves as smoothly as the model does.
 */
function anchoredFit(
  { top, omega, responses }: Target,
  count: number,
  m: number,
  own: Complex[],
  light: boolean,
): StateSpace {
  const pairs = own.slice(0, Math.floor((RESONANT_SHARE * count) / 2)).map((pole) => times(pole, real(1 / top)));
  const rest = count - 2 * pairs.length;
  const [first] = pairs;
  const slowest = first && light ? LAGS.above * first.im : omega[0] / LAGS.belowBand;
  const lags = Array.from({ length: rest }, (_, k) => real(-slowest * (4 + 1 / slowest) ** (k / rest)));
  const { poles, residues, constants } = withResidues(omega, responses, [...lags, ...pairs], true);
  const p = constants.length / m;
  const n = m * count;
  const [A, B, C] = [n * n, n * m, p * n].map((size) => new Float64Array(size));
  // Each pole has states of its own for each input, so that C holds the residues as they are.
  let at = 0;
  poles.forEach(({ re, im }, l) => {
    for (let j = 0; j < m; j++, at += im === 0 ? 1 : 2) {
      const size = Math.hypot(re, im);
      A[at * (n + 1)] = top * re;
      B[at * m + j] = top * size;
      for (let i = 0; i < p; i++) C[i * n + at] = ((im === 0 ? 1 : 2) * residues[l][i * m + j].re) / size;
      if (im === 0) continue;
      [A[at * (n + 1) + 1], A[(at + 1) * (n + 1) - 1], A[(at + 1) * (n + 1)]] = [-top * im, top * im, top * re];
      for (let i = 0; i < p; i++) C[i * n + at + 1] = (-2 * residues[l][i * m + j].im) / size;
    }
  });
  return { n, m, p, A, B, C, D: Float64Array.from(constants) };
}
