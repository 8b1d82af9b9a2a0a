import { InputError, JobError } from "../../../src/core/base/errors.ts";
import { realisationOf, vectorFit as fitted } from "../../../src/core/identification/vector-fitting.ts";
import type { StateSpace } from "../../../src/core/model/state-space.ts";
import { denseResponse, peaksOf, responseErrors, type Response } from "../../../src/core/model/response.ts";
import { trueResponseOf } from "../../../src/core/model/true-response.ts";
import { diagonalOf, identity, toColumns } from "../../../src/core/sparse/matrix.ts";
import type { ReductionMethod } from "./method.ts";

/** No pole gets a lower damping ratio. A resonance with less counts as undamped. */
const LEAST_DAMPING = 1e-6;
const ITERATIONS = 20;

/** A real, stable model that is fitted to the response in the band. It is the way from a complex model to a time domain. */
export const vectorFit: ReductionMethod = {
  options: [],
  keepsStability: true,
  lowers: true,
  withoutBasis: true,
  complex: "fits",
  prepare(model, { band, progress, createSolver }) {
    if (model.sampleTime) throw new InputError("vector-fit takes a continuous model. Use balanced.");
    // Filters and dead times stay round the fit, as they are.
    const bare = { ...model, inputs: model.inputs.map(() => ({})), outputs: model.outputs.map(() => ({})) };
    const truth = trueResponseOf(bare, band, { progress, createSolver });
    if (truth.damping)
      throw new InputError("vector-fit cannot follow a resonance that has no damping. Give the model some.");
    const errorOf = (system: StateSpace): number =>
      Math.max(...responseErrors(truth, denseResponse(system, truth.hertz)));
    const notes = ["It is a real model that is fitted to the response in the band. Outside the band it means nothing."];
    const losses = model.complex?.imaginary.K ? diagonalOf(model.complex.imaginary.K) : [];
    if (losses.some((loss) => loss < 0) && !losses.some((loss) => loss > 0))
      notes.push(
        "The imaginary part of K is negative, so it feeds energy in. If your solver's time goes as exp(−iωt), export the conjugates.",
      );
    return (order) => {
      // A structure's mode has residues of rank one. Other poles need a state for each input, or each output.
      const ranks = [...new Set([1, Math.min(truth.m, truth.p)])].filter((rank) => rank <= order);
      const fits = ranks.map((rank) => fitOf(truth, Math.floor(order / rank), rank)).filter(({ n }) => n > 0);
      if (fits.length === 0) throw new JobError("vector-fit finds no poles in this response. Check B and C.");
      const system = fits.reduce((a, b) => (errorOf(b) < errorOf(a) ? b : a));
      const V = toColumns(identity(system.n));
      return { form: "first-order", driven: [], V, rigid: 0, missed: [], own: { system, V }, notes };
    };
  },
};

function fitOf(truth: Response, poles: number, rank: number): StateSpace {
  const { hertz, p, m } = truth;
  const top = 2 * Math.PI * hertz[hertz.length - 1];
  const responses = Array.from(peaksOf(truth), (peak, path) => {
    const [re, im] = [truth.re, truth.im].map((part) => Float64Array.from(hertz, (_, k) => part[k * p * m + path]));
    return { re, im, weights: re.map((value) => (Number.isNaN(value) ? 0 : 1 / peak)) };
  });
  const omega = Float64Array.from(hertz, (value) => (2 * Math.PI * value) / top);
  const fit = fitted(omega, responses, { order: poles, stable: true, constant: true, iterations: ITERATIONS });
  const decaying = fit.poles.map(({ re, im }) => ({ re: Math.min(re, -LEAST_DAMPING * Math.max(im, omega[0])), im }));
  const system = realisationOf({ ...fit, poles: decaying }, m, rank === 1 ? 1 : 0);
  // Each state gets as much of the gain on its way in as on its way out, so that like models have like coordinates.
  const { n, A, B, C } = system;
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
