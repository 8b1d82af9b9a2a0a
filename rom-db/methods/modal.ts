import { inverse } from "ml-matrix";
import { InputError } from "../../src/base/errors.ts";
import { addScaled, inner, innerProducts, orthonormalised, scaled, transformed } from "../../src/linalg/basis.ts";
import type { Basis } from "../../src/linalg/basis.ts";
import { magnitude, type Complex } from "../../src/linalg/eigenvalues.ts";
import { lowerOrder } from "../../src/model/first-order.ts";
import { freeCoordinates, polynomialForm } from "../../src/model/full-model.ts";
import type { FirstOrderModel, FullModel } from "../../src/model/full-model.ts";
import { clustersOf, invariantSubspace, shiftedPencil, slowestEigenvalues } from "../../src/sparse/general-modes.ts";
import { apply, isSymmetric, isZero, product, selection, toColumns, transpose } from "../../src/sparse/matrix.ts";
import type { Sparse } from "../../src/sparse/matrix.ts";
import { residualDeflections } from "../../src/sparse/residual-deflection.ts";
import { createPencilSolver } from "../../src/sparse/solver.ts";
import { lowestModes, type Modes } from "../../src/sparse/symmetric-modes.ts";
import type { ReductionMethod, Subspace } from "./method.ts";

const MAX_UNSTABLE_MODES = 200;

/** Keeps the slowest modes, and every one that does not decay. The kept undamped frequencies, or poles, are exact. */
export const modal: ReductionMethod = {
  reduce(model, order, keepForm) {
    const symmetric = keepForm ? symmetricSubspace(model, order) : undefined;
    if (symmetric) return symmetric;
    if (model.form === "first-order") return generalSubspace(model, order);
    const { lowered, rate } = lowerOrder(model);
    if (!isZero(rate)) {
      throw new InputError(
        "An acceleration output with a prescribed velocity needs symmetric M and K to be reduced. Keep the model whole.",
      );
    }
    return generalSubspace(lowered, 2 * order - model.prescribed.length);
  },
};

/** The lowest `count` modes, or more until one is stable and the cut does not fall inside a repeated one. */
function modesToKeep(K: Sparse, M: Sparse, count: number): Modes | undefined {
  for (let asked = count + 1; asked <= count + 2 * MAX_UNSTABLE_MODES; asked *= 2) {
    const modes = lowestModes(K, M, asked);
    if (!modes) return undefined;
    const { values, shapes } = modes;
    const cut = values.findIndex((value, k) => k >= count && value > 0 && value - values[k - 1] > 1e-6 * value);
    if (cut >= 0) return { ...modes, values: values.slice(0, cut), shapes: shapes.slice(0, cut) };
    if (values.length < asked) return modes;
  }
  throw new InputError(`The model has over ${MAX_UNSTABLE_MODES} modes that do not decay. Check the sign of K (or A).`);
}

/** K φ = λ M φ, or −A φ = λ E φ, on the free coordinates. Undefined unless the pencil is symmetric and definite. */
function symmetricSubspace(model: FullModel, order: number): Subspace | undefined {
  const { dynamics } = polynomialForm(model);
  const [stiffness, mass] = [dynamics[0], dynamics[dynamics.length - 1]];
  const n = mass.rows;
  const prescribed = model.form === "second-order" ? model.prescribed : [];
  const S = selection(n, model.form === "second-order" ? freeCoordinates(model) : [...new Array(n).keys()]);
  const St = transpose(S);
  const [K, M] = [stiffness, mass].map((X) => product(St, product(X, S)));
  const modes = isSymmetric(K) && isSymmetric(M) && modesToKeep(K, M, Math.max(1, order - prescribed.length));
  if (!modes) return undefined;
  const { values, shapes, pencil } = modes;
  const beyondModes = (loads: Basis): Basis => residualDeflections(pencil, shapes, shapes, loads);

  const driven = toColumns(selection(n, prescribed)).map((unit) => {
    const pull = scaled(apply(St, apply(stiffness, unit)), -1);
    const [following] = beyondModes([pull]);
    shapes.forEach((shape, k) => values[k] !== 0 && addScaled(following, inner(shape, pull) / values[k], shape));
    addScaled(unit, 1, apply(S, following));
    return unit;
  });
  const loads = toColumns(model.B).map((load) => {
    const speeds = prescribed.map((coordinate) => load[coordinate]);
    driven.forEach((shape, k) => addScaled(load, -speeds[k], apply(dynamics[1], shape)));
    return apply(St, load);
  });
  const rigid = shapes.filter((_, k) => values[k] === 0);
  return {
    form: model.form,
    driven,
    V: [...rigid, ...shapes.filter((_, k) => values[k] !== 0)].map((shape) => apply(S, shape)),
    rigid: rigid.length,
    missed: beyondModes(loads).map((deflection) => apply(S, deflection)),
  };
}

/** The right and left invariant subspaces of the slowest poles and of all that do not decay. */
function generalSubspace({ E, A, B }: FirstOrderModel, order: number): Subspace {
  const poles = slowestEigenvalues(A, E, order + 6);
  const moving = poles.map(magnitude).filter((size, k) => k >= Math.min(order, poles.length - 1) && size > 0);
  const resolution = 1e-6 * (moving[0] ?? 1);
  const lasting = ({ re }: Complex): boolean => re > 1e-3 * resolution;
  const clusters = clustersOf(poles, resolution);
  const kept = clusters.filter(({ members }) => members.some((pole) => lasting(pole) || magnitude(pole) <= resolution));
  for (const cluster of clusters) {
    if (kept.flatMap(({ members }) => members).length < order && !kept.includes(cluster)) kept.push(cluster);
  }
  const basisOf = (pencil: Sparse[]): Basis => {
    const solver = createPencilSolver(pencil);
    return orthonormalised(kept.flatMap((cluster) => invariantSubspace(solver, pencil[1], cluster)));
  };
  const [V, left] = [basisOf([A, E]), basisOf([transpose(A), transpose(E)])];
  const W = transformed(
    left,
    inverse(
      innerProducts(
        V.map((v) => apply(E, v)),
        left,
      ),
    ),
  );
  const missed = residualDeflections(shiftedPencil(A, E, 1e4 * resolution), V, W, toColumns(B));
  return { form: "first-order", driven: [], V, rigid: 0, W, missed };
}
