import { inverse, LuDecomposition, Matrix, solve } from "ml-matrix";
import { InputError, JobError } from "../../src/core/base/errors.ts";
import { inner, innerProducts, matrixOf, transformed, type Basis } from "../../src/core/linalg/basis.ts";
import { complexScaled, complexVector, over, real } from "../../src/core/linalg/complex.ts";
import { add } from "../../src/core/linalg/kernels.ts";
import { entriesOf } from "../../src/core/linalg/matrix-functions.ts";
import { asComplexBasis, projectedMatrices } from "../../src/core/model/complex-basis.ts";
import { complexMatricesOf } from "../../src/core/model/complex-model.ts";
import { modalDampingMatrix, rayleighFactorsOf } from "../../src/core/model/damping.ts";
import { lowerOrder } from "../../src/core/model/first-order.ts";
import { freeCoordinates, freePencil, type FullModel } from "../../src/core/model/full-model.ts";
import { applyComplex, imaginaryOf } from "../../src/core/sparse/complex-matrix.ts";
import {
  apply,
  applyAll,
  applyTransposedAll,
  fromDense,
  isSymmetric,
  isZero,
  selection,
  toColumns,
  toDense,
  type Sparse,
} from "../../src/core/sparse/matrix.ts";
import { factorise } from "../../src/core/sparse/solver.ts";
import type { Matrices } from "../database/explicit-form.ts";
import type { Subspace } from "./methods/method.ts";
import { reducedPoint } from "./reduced-point.ts";

/** The subspace of a model that is kept whole: its own coordinates, with the prescribed ones first. */
export function wholeSpace(model: FullModel): Subspace {
  const n = model.B.rows;
  const held = model.form === "second-order" ? model.prescribed : [];
  const V = toColumns(selection(n, freeCoordinates(model)));
  return {
    form: model.form,
    driven: toColumns(selection(n, held)),
    V: model.complex ? asComplexBasis(V) : V,
    rigid: 0,
    missed: [],
  };
}

/** False if M (or E) is singular: such a model has no state-space form in its own coordinates. */
export function canBeKeptWhole(model: FullModel): boolean {
  if (model.complex) return true;
  const factors = factorise(freePencil(model).M);
  factors?.release();
  return factors !== undefined;
}

/** Scales W so that E (or M) becomes I: the left basis then needs no alignment of its own. */
export function normalised(full: FullModel, subspace: Subspace): Subspace {
  const { V, W, own } = subspace;
  if (!W || own) return subspace;
  const model = inFormOf(full, subspace);
  const lu = new LuDecomposition(innerProducts(images(model.form === "first-order" ? model.E : model.M, V), W));
  if (lu.isSingular())
    throw new JobError("The reduced model is singular: its two bases do not meet. Try another order.");
  return { ...subspace, W: transformed(W, lu.solve(Matrix.eye(V.length))) };
}

function inFormOf(full: FullModel, { form }: Subspace): FullModel {
  return full.form === "second-order" && form === "first-order" ? lowerOrder(full).lowered : full;
}

const images = (X: Sparse, basis: Basis): Basis => basis.map((v) => apply(X, v));
const products = (left: Basis, right: Basis): Float64Array => entriesOf(innerProducts(left, right));

/**
 * The reduced matrices Wᵀ X V, Wᵀ B and C V. With `corrected`, the feedthrough takes up the missed static deflection.
 * @param quickly - gives Wᵀ X V, for a caller that knows most of it already
 */
export function project(
  full: FullModel,
  subspace: Subspace,
  corrected: boolean,
  quickly?: (X: Sparse) => Float64Array,
): Matrices {
  const matrices = projectMatrices(full, subspace, corrected, quickly);
  return full.operatingPoint ? { ...matrices, point: reducedPoint(full.operatingPoint, subspace, matrices) } : matrices;
}

function projectMatrices(
  full: FullModel,
  subspace: Subspace,
  corrected: boolean,
  quickly?: (X: Sparse) => Float64Array,
): Matrices {
  if (subspace.own) return inBasis(subspace.own, subspace.V);
  if (full.complex) return complexProjection(full, subspace, corrected);
  const model = inFormOf(full, subspace);
  const V = [...subspace.driven, ...subspace.V];
  const held = model.form === "second-order" ? toColumns(selection(model.M.rows, model.prescribed)) : [];
  const W = [...held, ...(subspace.W ?? subspace.V)];

  const square = (X: Sparse): Float64Array =>
    isZero(X) ? new Float64Array(V.length ** 2) : (quickly?.(X) ?? products(applyTransposedAll(X, W), V));
  const sensed = (C: Sparse, basis = V): Float64Array => entriesOf(matrixOf(applyAll(C, basis)));
  const stiffness = (X: Sparse): Float64Array => {
    const rigid = (k: number): boolean => k >= subspace.driven.length && k < subspace.driven.length + subspace.rigid;
    return square(X).map((value, k) =>
      rigid(k % V.length) || (!subspace.W && rigid(Math.floor(k / V.length))) ? 0 : value,
    );
  };
  const feedthrough = (X: Sparse): Float64Array => {
    const correction = corrected && subspace.missed.length > 0 ? sensed(model.C, subspace.missed) : undefined;
    return toDense(X).map((value, k) => value + (correction?.[k] ?? 0));
  };
  const modal = subspace.lumped && innerProducts(subspace.lumped.momenta, V);
  const seen = modal && subspace.lumped.shapes && transformed(subspace.lumped.shapes, modal);
  const [B, C] = [products(seen ?? W, toColumns(model.B)), sensed(model.C, seen)];
  if (model.form === "first-order") return { E: square(model.E), A: stiffness(model.A), B, C, D: feedthrough(model.D) };
  const [M, K] = [modal ? entriesOf(modal.transpose().mmul(modal)) : square(model.M), stiffness(model.K)];
  const rayleigh = !modal && rayleighFactorsOf(model);
  const D = rayleigh ? M.map((mass, k) => rayleigh.M * mass + rayleigh.K * K[k]) : square(model.D);
  if (subspace.motions?.length) clearRigidMotions(M, D, K, innerProducts(V, images(model.M, subspace.motions)));
  // In a nearly rigid mode the large entries of K cancel, and their rounding would pass for a lack of symmetry.
  if (!subspace.W && isSymmetric(freePencil(model).K)) symmetriseFrom(K, V.length, held.length);
  if (model.modalDamping) {
    if (subspace.W)
      throw new InputError("Modal damping needs a projection with one side. Use that, or Rayleigh damping.");
    const [mass, springs] = [M, K].map((X) => fromDense(V.length, V.length, X));
    add(D, 1, modalDampingMatrix(mass, springs, [...V.keys()].slice(held.length), model.modalDamping));
  }
  return { M, D, K, B, C, Cv: sensed(model.Cv, seen), Ca: sensed(model.Ca, seen), F: feedthrough(model.F) };
}

function complexProjection(model: FullModel, { V, missed }: Subspace, corrected: boolean): Matrices {
  const named = Object.entries(projectedMatrices(model, V)).flatMap(([name, X]) => [
    [name, toDense(X)],
    [`i${name}`, toDense(imaginaryOf(X))],
  ]);
  const matrices: Matrices = Object.fromEntries(named);
  const { K, C } = complexMatricesOf(model);
  for (const [j, x] of corrected ? missed.entries() : []) {
    // The real K made this deflection, and the loss that it meets makes it lag.
    const [spring, loss] = [K, imaginaryOf(K)].map((X) => inner(x, apply(X, x)));
    const y = complexScaled(applyComplex(C, complexVector(x)), over(real(1), { re: 1, im: loss / spring || 0 }));
    y.re.forEach((value, i) => {
      matrices.F[i * missed.length + j] += value;
      matrices.iF[i * missed.length + j] += y.im[i];
    });
  }
  return matrices;
}

/** Averages the two triangles of X (n × n), from row and column `first` on. */
function symmetriseFrom(X: Float64Array, n: number, first: number): void {
  for (let i = first; i < n; i++)
    for (let j = first; j < i; j++) X[i * n + j] = X[j * n + i] = (X[i * n + j] + X[j * n + i]) / 2;
}

/** Takes out what rounding left of K, and of D, on the rigid motions with these momenta: it would make them drift. */
function clearRigidMotions(M: Float64Array, D: Float64Array, K: Float64Array, momenta: Matrix): void {
  const n = momenta.rows;
  const motions = solve(Matrix.from1DArray(n, n, M), momenta, true);
  const flexible = Matrix.eye(n).sub(motions.mmul(momenta.transpose()));
  for (const entries of [K, D]) {
    const X = Matrix.from1DArray(n, n, entries);
    if (entries === D && X.mmul(motions).norm() > 1e-9 * X.norm() * motions.norm()) continue;
    entries.set(flexible.transpose().mmul(X).mmul(flexible).to1DArray());
  }
}

/** A method's own model, in the states of another basis V of its subspace. */
function inBasis({ system: { n, m, p, A, B, C, D }, V: own }: NonNullable<Subspace["own"]>, V: Basis): Matrices {
  const E = entriesOf(Matrix.eye(n));
  if (V === own) return { E, A, B, C, D };
  const T = solve(innerProducts(V, V), innerProducts(V, own));
  const back = inverse(T);
  const [a, b, c] = [Matrix.from1DArray(n, n, A), Matrix.from1DArray(n, m, B), Matrix.from1DArray(p, n, C)];
  return { E, A: entriesOf(T.mmul(a).mmul(back)), B: entriesOf(T.mmul(b)), C: entriesOf(c.mmul(back)), D };
}
