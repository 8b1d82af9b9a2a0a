import { InputError, JobError } from "../../../src/core/base/errors.ts";
import { inner } from "../../../src/core/linalg/basis.ts";
import { complexVector, plus, real, times } from "../../../src/core/linalg/complex.ts";
import { magnitude, type Complex } from "../../../src/core/linalg/eigenvalues.ts";
import { polynomialForm } from "../../../src/core/model/full-model.ts";
import { factorAt } from "../../../src/core/model/krylov-chain.ts";
import { identity, toColumns, toDense, transpose } from "../../../src/core/sparse/matrix.ts";
import { taylorVectors } from "../../../src/core/model/taylor-vectors.ts";
import type { ReductionMethod } from "./method.ts";
import { isRegular } from "./shared/algebraic-part.ts";
import { FirstOrderView, requireOneChannel } from "./shared/first-order-view.ts";
import { describePoints, spreadOver, widthOf } from "./shared/moments.ts";
import { realised, solveEquations } from "./shared/polynomials.ts";

/** The equations for the coefficients have no digits left beyond this. */
const MOST_ORDER = 16;

/** The rational function P / Q of degrees r − 1 and r that has 2r of the model's values and derivatives. */
export const pade: ReductionMethod = {
  options: ["points"],
  lowers: true,
  withoutBasis: true,
  impliedOrder: (_, { points }) => (points && points.length > 1 ? Math.ceil(widthOf(points) / 2) : undefined),
  prepare(full, settings) {
    requireOneChannel(full, "pade", "krylov with two sides");
    const { model } = new FirstOrderView(full, settings);
    const { dynamics } = polynomialForm(model);
    const solver = settings.createSolver(dynamics);
    const [[load], [sensor]] = [toColumns(model.B), toColumns(transpose(model.C))];
    // Q(0) = 1, unless the model has a pole there.
    const monic = !isRegular(model.A);

    return (asked) => {
      const order = Math.min(asked, MOST_ORDER);
      const points = settings.points ?? spreadOver(settings.band, order).map((im) => ({ re: 0, im }));
      const unit = Math.max(...points.map(magnitude)) || 2 * Math.PI * settings.band[1];
      const count = Math.ceil((2 * order) / widthOf(points));
      const moments = points.map((point) => {
        const factors = factorAt(solver, point);
        if (!factors) throw new InputError(`The model has a pole at ${describePoints([point])}. Choose another point.`);
        const vectors = taylorVectors(dynamics, factors, point, [complexVector(load)], count, unit);
        factors.release();
        return vectors.map(({ re, im }) => ({ re: inner(sensor, re), im: inner(sensor, im) }));
      });
      const gain = Math.max(...moments.map(([value]) => magnitude(value))) || 1;
      const rows = Array.from({ length: count }, (_, k) =>
        points.flatMap((point, j) => {
          const terms = equation(times(point, real(1 / unit)), moments[j], 1 / gain, k, order);
          terms.push(times(real(-1), terms.splice(monic ? 2 * order : order, 1)[0]));
          return [terms.map(({ re }) => re), ...(point.im === 0 ? [] : [terms.map(({ im }) => im)])];
        }),
      );
      const solution = solveEquations(rows.flat().slice(0, 2 * order));
      if (!solution)
        throw new JobError("The equations of pade are singular. Lower the order, or use krylov with two sides.");
      const denominator = monic ? [...solution.slice(order), 1] : [1, ...solution.slice(order)];
      const numerator = solution.slice(0, order).map((value) => gain * value);
      const system = { ...realised(numerator, denominator, unit), D: toDense(model.D) };
      const V = toColumns(identity(order));
      const notes = [`It matches at ${describePoints(points)}.`];
      if (asked > order) notes.push(`pade is too ill conditioned beyond order ${order}; krylov with two sides is not.`);
      return { form: "first-order", driven: [], V, rigid: 0, missed: [], own: { system, V }, notes };
    };
  },
};

/** The k-th Taylor coefficient of weight · G Q − P about z, as the factors of P's coefficients and then of Q's. */
function equation(z: Complex, moments: Complex[], weight: number, k: number, order: number): Complex[] {
  // The Taylor coefficients of s⁰, s¹, …
  const powers = [Array.from({ length: k + 1 }, (_, i) => real(i === 0 ? 1 : 0))];
  for (let j = 0; j < order; j++)
    powers.push(powers[j].map((term, i) => plus(times(z, term), powers[j][i - 1] ?? real(0))));
  const ofQ = powers.map((terms) => terms.reduce((sum, term, i) => plus(sum, times(term, moments[k - i])), real(0)));
  return [
    ...powers.slice(0, order).map((terms) => times(real(-1), terms[k])),
    ...ofQ.map((term) => times(real(weight), term)),
  ];
}
