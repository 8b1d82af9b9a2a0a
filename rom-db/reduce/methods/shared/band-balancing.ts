import { Matrix, solve } from "ml-matrix";
import {
  addScaled,
  columnsOf,
  inner,
  innerProducts,
  length,
  matrixOf,
  mixture,
} from "../../../../src/core/linalg/basis.ts";
import {
  orthonormalised,
  removeComponents,
  scaled,
  transformed,
  type Basis,
} from "../../../../src/core/linalg/basis.ts";
import { real } from "../../../../src/core/linalg/complex.ts";
import { magnitude, type Complex } from "../../../../src/core/linalg/eigenvalues.ts";
import { blockDiagonal, entriesOf, fromEntries } from "../../../../src/core/linalg/matrix-functions.ts";
import { svd } from "../../../../src/core/linalg/svd.ts";
import { eigenvaluesOf, entriesOfColumns, inverseStatesOf } from "../../../../src/core/model/compact-form.ts";
import type { FullModel } from "../../../../src/core/model/full-model.ts";
import { SLOW, type RationalKrylov } from "../../../../src/core/model/rational-krylov.ts";
import { peaksOf, type Response } from "../../../../src/core/model/response.ts";
import type { StateSpace } from "../../../../src/core/model/state-space.ts";
import { clustersOf, invariantBases } from "../../../../src/core/sparse/general-modes.ts";
import { applyAll, fromDense, identity, toColumns } from "../../../../src/core/sparse/matrix.ts";
import type { Bases } from "../method.ts";
import { evenWeightsOf } from "./stable-part.ts";

/** Singular values under this share of the largest are rounding. */
const NOISE = 1e-13;

export interface Truncation {
  /** The model's state is F V times the truncation's. */
  readonly V: Basis;
  /** The combinations of the projection's equations whose loads are the truncation's. */
  left(): Basis;
  /** It has no feedthrough yet. */
  readonly system: StateSpace;
  /** So many of its states, the first, are those of the poles that are kept whole. */
  readonly kept: number;
}

/**
 * Balanced truncation of a Krylov projection, with Gramians that are integrals over the band alone. Those exist for
 * any poles. What is balanced is (G(s) − G(τ)) / (1 − s / τ), for a real τ above the band: it has the poles of G, but
 * none of the constant part that a singular E hides.
 */
export class BandBalancing {
  /** Falling. */
  readonly values: number[];
  readonly #lasting: Bases & { readonly A: Matrix };
  readonly #V: Basis;
  readonly #W: Basis;
  readonly #shift: number;
  readonly #tau: number;
  readonly #F: Basis;
  readonly #loads: Basis;
  readonly #sensors: Basis;

  /** @param points - the values of s for the response's frequencies */
  constructor(
    krylov: RationalKrylov,
    model: FullModel,
    lasting: readonly Complex[],
    response: Response,
    points: readonly Complex[],
  ) {
    const { shift, system } = krylov.form;
    const { n, m } = system;
    const { hertz, p } = response;
    const F = columnsOf(fromEntries(n, n, system.A));
    const timesF = (z: Float64Array): Float64Array => mixture(F, z);
    [this.#shift, this.#F] = [shift, F];
    this.#lasting = lastingPartOf(krylov, lasting, 2 * Math.PI * hertz[0]);

    const tau = (this.#tau = 4.3 * Math.PI * hertz[hertz.length - 1]);
    const loads = inverseStatesOf(system, shift)(real(tau)).map(({ re }) => scaled(re, tau));
    this.#sensors = sensorsOn(model, krylov.images);
    this.#loads = loads.map((load) => load.slice());
    const sensors = this.#sensors.map((sensor) => sensor.slice());
    const { V, W } = this.#lasting;
    const [rightImages, leftImages] = [V.map(timesF), W.map((w) => Float64Array.from(F, (column) => inner(column, w)))];
    for (const load of loads) removeComponents(load, rightImages, W);
    for (const sensor of sensors) removeComponents(sensor, leftImages, V);

    const peaks = peaksOf(response).map((peak) => (peak < Infinity ? peak : 0));
    const { ofInput, ofOutput } = evenWeightsOf(
      Array.from({ length: p }, (_, i) => [...peaks.subarray(i * m, (i + 1) * m)]),
    );
    const widths = hertz.map((_, k) => Math.sqrt((hertz[k + 1] ?? hertz[k]) - (hertz[k - 1] ?? hertz[k])));
    const factorOf = (A: Float64Array, sources: Basis, sizes: number[]): Basis => {
      const B = entriesOfColumns(sources.map((source, j) => scaled(source, 1 / sizes[j])));
      const statesAt = inverseStatesOf({ n, m: sources.length, A, B }, shift);
      return compressed(
        points.flatMap((s, k) => statesAt(s).flatMap(({ re, im }) => [re, im].map((part) => scaled(part, widths[k])))),
      );
    };
    const R = factorOf(system.A, loads, ofInput);
    const L = factorOf(entriesOf(new Matrix(F)), sensors, ofOutput);
    const { left, values, right } = svd(
      R.length * L.length > 0 ? columnsOf(innerProducts(L, transformed(F, matrixOf(R)))) : [],
    );
    const rank = values.filter((value) => value > NOISE * values[0]).length;
    const mixed = (factor: Basis, vectors: Basis): Basis =>
      rank === 0
        ? []
        : transformed(factor, matrixOf(vectors.slice(0, rank).map((x, k) => scaled(x, 1 / Math.sqrt(values[k])))));
    [this.values, this.#V, this.#W] = [values, mixed(R, right), mixed(L, left)];
    for (const v of this.#V) removeComponents(v, V, leftImages);
    for (const w of this.#W) removeComponents(w, W, rightImages);
  }

  /** The bases are in the projection's states, with Wᵀ F V = I. */
  truncated(order: number): Truncation {
    const lasting = this.#lasting;
    const kept = lasting.V.length;
    const [right, left] = [this.#V, this.#W].map((basis) => basis.slice(0, Math.max(0, order - kept)));
    const [V, W] = [
      [...lasting.V, ...right],
      [...lasting.W, ...left],
    ];
    const [n, m, p] = [V.length, this.#loads.length, this.#sensors.length];
    const A = new Matrix(n, n);
    if (kept > 0) A.setSubMatrix(lasting.A, 0, 0);
    if (n > kept)
      A.setSubMatrix(
        Matrix.eye(n - kept)
          .mul(this.#shift)
          .sub(innerProducts(left, right)),
        kept,
        kept,
      );
    // Times 1 − s / τ, but for a constant.
    const lead = Matrix.eye(n).sub(Matrix.div(A, this.#tau));
    const loads = lead.mmul(innerProducts(W, this.#loads));
    const [B, C] = [loads, innerProducts(this.#sensors, V)].map(entriesOf);
    const combinations = (): Basis => {
      const atTau = new Matrix(this.#F).mul(this.#tau - this.#shift).add(Matrix.eye(this.#F.length));
      return columnsOf(solve(atTau, matrixOf(W)).mmul(lead.transpose()).mul(this.#tau));
    };
    return { system: { n, m, p, A: entriesOf(A), B, C, D: new Float64Array(p * m) }, V, left: combinations, kept };
  }
}

/** The rows of C, for states of the first-order form. */
function sensorsOn(model: FullModel, V: Basis): Basis {
  const sensed = applyAll(model.C, V);
  if (model.form === "second-order")
    applyAll(
      model.Cv,
      V.map((z) => z.subarray(model.M.rows)),
    ).forEach((y, j) => addScaled(sensed[j], 1, y));
  return columnsOf(new Matrix(sensed));
}

/** R with R Rᵀ = X Xᵀ, and no more columns than rows. */
function compressed(X: Basis): Basis {
  const rows = Array.from(X[0], (_, i) => {
    const row = new Float64Array(X.length);
    for (let k = 0; k < X.length; k++) row[k] = X[k][i];
    return row;
  });
  const Q = orthonormalised(rows, 1e-14);
  return Q.length === 0 ? [] : columnsOf(innerProducts(rows, Q));
}

/** The invariant subspaces of these eigenvalues, and their A, in which those at zero are exactly there. Rounding splits a double one widely. */
function lastingPartOf(
  { form, nearZero }: RationalKrylov,
  lasting: readonly Complex[],
  bottom: number,
): Bases & { A: Matrix } {
  const { shift, system } = form;
  const F = fromEntries(system.n, system.n, system.A);
  const [A, E] = [Matrix.mul(F, shift).sub(Matrix.eye(system.n)), F].map((X) =>
    fromDense(system.n, system.n, X.to1DArray()),
  );
  const clusters = clustersOf(eigenvaluesOf(form), SLOW * bottom).filter(({ members }) =>
    members.some((value) => lasting.includes(value)),
  );
  const blocks = clusters.map((cluster) => {
    const { V, W } = invariantBases(A, E, [cluster]);
    const block = innerProducts(W, applyAll(A, V));
    const mean = cluster.members.reduce((sum, { re }) => sum + re, 0) / V.length;
    const atZero = Math.abs(mean) < nearZero && cluster.members.every((value) => magnitude(value) < SLOW * bottom);
    return atZero ? nilpotent({ V, W }, block, SLOW * bottom) : { V, W, A: block };
  });
  const [V, W] = [blocks.flatMap((block) => block.V), blocks.flatMap((block) => block.W)];
  return { V, W, A: V.length > 0 ? blockDiagonal(blocks.map((block) => block.A)) : new Matrix(0, 0) };
}

/** In states of which the first are integrals of the others, all else in A is rounding: if its chains are no longer than two. */
function nilpotent({ V, W }: Bases, A: Matrix, noise: number): Bases & { A: Matrix } {
  const { left, values } = svd(columnsOf(A));
  const range = left.filter((_, k) => values[k] > Math.max(noise, 1e-9 * values[0]));
  const Q = matrixOf(orthonormalised([...range, ...toColumns(identity(A.rows))], 1e-6));
  const turned = Q.transpose().mmul(A).mmul(Q);
  const cleaned = turned.clone().apply(function (this: Matrix, i: number, j: number) {
    if (i >= range.length || j < range.length) this.set(i, j, 0);
  });
  if (length(entriesOf(Matrix.sub(turned, cleaned))) > 10 * noise + 1e-6 * (values[0] ?? 0)) return { V, W, A };
  return { V: transformed(V, Q), W: transformed(W, Q), A: cleaned };
}
