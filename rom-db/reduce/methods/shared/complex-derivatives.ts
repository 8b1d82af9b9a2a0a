import { InputError } from "../../../../src/core/base/errors.ts";
import type { Basis } from "../../../../src/core/linalg/basis.ts";
import type { Complex } from "../../../../src/core/linalg/eigenvalues.ts";
import { DerivativeBasis } from "../../../../src/core/model/complex-basis.ts";
import { DERIVATIVES, GreedyDerivatives } from "../../../../src/core/model/complex-surrogate.ts";
import type { FullModel } from "../../../../src/core/model/full-model.ts";
import type { Reducer, Settings, Subspace } from "../method.ts";
import { describePoints } from "./moments.ts";

const pointAt = (hertz: number): Complex => ({ re: 0, im: 2 * Math.PI * hertz });

/**
 * The derivative-based Galerkin projection of a complex model. One that stands alone gets its frequencies where its
 * error is. The samples of a database need the same ones, or their subspaces would jump, so there the order decides them.
 */
export function complexDerivatives(model: FullModel, settings: Settings): Reducer {
  const { points: given, band, alone, progress, createSolver } = settings;
  const m = model.inputs.length;
  const subspaceOf = (V: Basis, points: readonly Complex[]): Subspace => {
    if (V.length === 0) throw new InputError("No input moves the model. Check B.");
    const notes = [`It matches at ${describePoints(points.toSorted((a, b) => a.im - b.im))}.`];
    return { form: model.form, driven: [], V, rigid: 0, missed: [], notes };
  };
  if (alone && !given) {
    const greedy = new GreedyDerivatives(model, band, createSolver);
    return (order) => {
      while (greedy.basis.order < order && greedy.grow()) progress.advance("Reducing", greedy.basis.order, order);
      const used = greedy.points.flatMap(({ hertz, first }) =>
        first < Math.min(order, greedy.basis.order) ? hertz : [],
      );
      return subspaceOf(greedy.basis.vectors.slice(0, 2 * order), used.map(pointAt));
    };
  }
  const basis = new DerivativeBasis(model, createSolver);
  return (order) => {
    const points = given ?? spread(band, Math.ceil(order / m / DERIVATIVES)).map(pointAt);
    const count = Math.ceil(order / m / points.length);
    const series = points.map((point, k) => {
      progress.advance("Reducing", k, points.length);
      return basis.derivativesAt(point, count);
    });
    basis.clear();
    for (let k = 0; k < count; k++)
      for (const x of series.flatMap((derivatives) => derivatives[k] ?? [])) if (basis.order < order) basis.add(x);
    return subspaceOf([...basis.vectors], points);
  };
}

/** Chebyshev's points in the root of the frequency, in which a beam's modes are evenly spaced. */
function spread(band: readonly [number, number], count: number): number[] {
  const [low, high] = band.map(Math.sqrt);
  return Array.from(
    { length: count },
    (_, k) => (low + (high - low) * Math.sin((Math.PI * (k + 0.5)) / (2 * count)) ** 2) ** 2,
  );
}
