import { inverse } from "ml-matrix";
import { innerProducts, transformed, type Basis } from "../src/linalg/basis.ts";
import { lowerOrder } from "../src/model/first-order.ts";
import { freeCoordinates, type FullModel } from "../src/model/full-model.ts";
import { apply, selection, toColumns, toDense, transpose, type Sparse } from "../src/sparse/matrix.ts";
import { factorise } from "../src/sparse/solver.ts";
import type { Matrices } from "./explicit-form.ts";
import type { Subspace } from "./methods/method.ts";

/** The subspace of a model that is kept whole: its own coordinates, with the prescribed ones first. */
export function wholeSpace(model: FullModel): Subspace {
  const n = model.B.rows;
  const [held, free] =
    model.form === "second-order" ? [model.prescribed, freeCoordinates(model)] : [[], [...new Array(n).keys()]];
  return {
    form: model.form,
    driven: toColumns(selection(n, held)),
    V: toColumns(selection(n, free)),
    rigid: 0,
    missed: [],
  };
}

/** False if M (or E) is singular: such a model has no state-space form in its own coordinates. */
export function canBeKeptWhole(model: FullModel): boolean {
  return factorise(model.form === "second-order" ? lowerOrder(model).lowered.E : model.E) !== undefined;
}

/** The reduced matrices Wᵀ X V, Wᵀ B and C V. With `corrected`, the feedthrough takes up the missed static deflection. */
export function project(full: FullModel, subspace: Subspace, corrected: boolean): Matrices {
  const model = full.form === "second-order" && subspace.form === "first-order" ? lowerOrder(full).lowered : full;
  const images = (X: Sparse, basis: Basis): Basis => basis.map((v) => apply(X, v));
  const products = (left: Basis, right: Basis): Float64Array =>
    Float64Array.from(innerProducts(left, right).to1DArray());
  const V = [...subspace.driven, ...subspace.V];
  let W = subspace.V;
  if (model.form === "second-order") W = [...toColumns(selection(model.M.rows, model.prescribed)), ...W];
  // Scaled so that E becomes I: the left basis then needs no alignment of its own.
  else if (subspace.W) W = transformed(subspace.W, inverse(innerProducts(images(model.E, V), subspace.W)));

  const square = (X: Sparse): Float64Array => products(W, images(X, V));
  const sensed = (C: Sparse, basis = V): Float64Array => products(toColumns(transpose(C)), basis);
  const stiffness = (X: Sparse): Float64Array => {
    const rigid = (k: number): boolean => k >= subspace.driven.length && k < subspace.driven.length + subspace.rigid;
    return square(X).map((value, k) => (rigid(k % V.length) || rigid(Math.floor(k / V.length)) ? 0 : value));
  };
  const feedthrough = (X: Sparse): Float64Array => {
    const correction = corrected && subspace.missed.length > 0 ? sensed(model.C, subspace.missed) : undefined;
    return toDense(X).map((value, k) => value + (correction?.[k] ?? 0));
  };
  const [B, C] = [products(W, toColumns(model.B)), sensed(model.C)];
  if (model.form === "first-order") return { E: square(model.E), A: stiffness(model.A), B, C, D: feedthrough(model.D) };
  const { M, D, K, Cv, Ca, F } = model;
  return { M: square(M), D: square(D), K: stiffness(K), B, C, Cv: sensed(Cv), Ca: sensed(Ca), F: feedthrough(F) };
}
