import { InputError } from "../../../src/core/base/errors.ts";
import type { Basis } from "../../../src/core/linalg/basis.ts";
import { magnitude } from "../../../src/core/linalg/eigenvalues.ts";
import { DEFLATION } from "../../../src/core/model/krylov-chain.ts";
import { toColumns } from "../../../src/core/sparse/matrix.ts";
import { complexVector } from "../../../src/core/linalg/complex.ts";
import { taylorVectors } from "../../../src/core/model/taylor-vectors.ts";
import type { ReductionMethod } from "./method.ts";
import { complexDerivatives } from "./shared/complex-derivatives.ts";
import { describePoints, MomentProblem, orderOfPoints, widthOf } from "./shared/moments.ts";

/** Raw derivatives soon all point the same way, so points are many and derivatives few. */
const DERIVATIVES_PER_POINT = 2;

/** The response and its derivatives at each point, orthogonalised afterwards: the space of one-sided `krylov`. */
export const derivative: ReductionMethod = {
  options: ["points"],
  impliedOrder: orderOfPoints,
  complex: "keeps",
  prepare(model, settings) {
    if (model.complex) return complexDerivatives(model, settings);
    if (model.form === "first-order") throw new InputError("derivative needs a second-order model. Use krylov.");
    const problem = new MomentProblem(model, settings);
    const loads = toColumns(problem.model.B);
    return (order) => {
      const points = problem.pointsFor(order, DERIVATIVES_PER_POINT);
      // With little or proportional damping, every other vector adds nothing.
      const count = 2 * Math.ceil(order / loads.length / widthOf(points));
      const blocks: Basis[] = Array.from({ length: count }, () => []);
      points.forEach((point, k) => {
        settings.progress.advance("Reducing", k, points.length);
        const factors = problem.factorAt(point);
        const unit = magnitude(point) || 2 * Math.PI * settings.band[1];
        for (const load of loads) {
          taylorVectors(problem.dynamics, factors, point, [complexVector(load)], count, unit).forEach(({ re, im }, j) =>
            blocks[j].push(re, im),
          );
        }
        factors.release();
      });
      const basis = problem.basis(DEFLATION);
      for (const vector of blocks.flat()) if (basis.vectors.length < order) basis.add(vector);
      const V = basis.vectors;
      return problem.finish({ V, W: V }, { notes: [`It matches at ${describePoints(points)}.`] });
    };
  },
};
