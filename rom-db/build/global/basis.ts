import { inner, length, orthonormalised, scaled, type Basis } from "../../../src/core/linalg/basis.ts";
import { svd } from "../../../src/core/linalg/svd.ts";
import type { FullModel } from "../../../src/core/model/full-model.ts";
import { Projection } from "../../../src/core/model/surrogate.ts";
import type { Sparse } from "../../../src/core/sparse/matrix.ts";
import type { Database } from "../../database/database.ts";
import type { Matrices } from "../../database/explicit-form.ts";
import { databaseOf } from "../../reduce/assemble.ts";
import { basesOf } from "../../reduce/bases.ts";
import type { Bases, Subspace } from "../../reduce/methods/method.ts";
import { normalised, project } from "../../reduce/project.ts";
import type { Band, ModelSource } from "../../source/model-source.ts";
import type { FindBases } from "../candidate.ts";
import { firstDesign } from "../sampling/design.ts";
import { affineTerms } from "./affine-terms.ts";

/** Directions under this share are rounding. Cutting any higher would lose the interpolation. */
const DEPENDENT = 1e-12;
const KEPT_MODELS = 12;

/**
 * One subspace from the samples' bases, of at most `most` dimensions. A second-order model keeps its form, with the
 * positions of V and the forces' half of W. With one side, W is V.
 */
export function joinedBases(model: FullModel, shares: readonly Bases[], sides: 1 | 2, most: number): Subspace {
  const n = model.B.rows;
  const structure = model.form === "second-order" && model.prescribed.length === 0;
  const [V, W] = (["V", "W"] as const).slice(0, sides).map((side) => {
    const own = (x: Float64Array): Float64Array =>
      !structure ? x : side === "V" ? x.subarray(0, n) : x.subarray(x.length - n);
    const columns = shares.flatMap((share) => share[side].map(own)).filter((x) => inner(x, x) > 0);
    return independent(columns.map((x) => scaled(x, 1 / length(x))));
  });
  const width = Math.min(most, Math.max(V.length, W?.length ?? 0));
  // The narrower side is filled up from the other, which keeps all that each of them matches.
  const filled = (X: Basis, other: Basis = []): Basis =>
    (X.length < width ? orthonormalised([...X, ...other]) : X).slice(0, width);
  return {
    form: structure ? "second-order" : "first-order",
    driven: [],
    V: filled(V, W),
    W: W && filled(W, V),
    rigid: 0,
    missed: [],
  };
}

function independent(columns: Basis): Basis {
  const { left, values } = svd(columns);
  return left.filter((_, k) => values[k] > DEPENDENT * values[0]);
}

/** For the database that is projected on this subspace. */
export function globalBases(source: ModelSource, subspace: Subspace): FindBases {
  return () => Promise.resolve([() => basesOf(source.at(source.centre), subspace)]);
}

/** Projects a model on one subspace for all its parameters. */
export class AffineProjection {
  readonly #source: ModelSource;
  readonly #made: { method: string; band: Band; staticCorrection: boolean };
  readonly #growing = new WeakMap<Sparse, Projection>();

  constructor(source: ModelSource, made: { method: string; band: Band }) {
    // The terms are solved for at the same few points each time.
    const models = new Map<string, FullModel>();
    const at = (point: ArrayLike<number>): FullModel => {
      const key = String(Array.from(point));
      const model = models.get(key) ?? source.at(point);
      if (models.size < KEPT_MODELS) models.set(key, model);
      return model;
    };
    this.#source = { ...source, at };
    this.#made = { ...made, staticCorrection: false };
  }

  /** Each affine term is projected once. Where the result is not affine in the file's factors, a grid is interpolated. */
  on(bases: Subspace): Database {
    const source = this.#source;
    const subspace = normalised(source.at(source.centre), bases);
    const at = (point: number[]): Matrices => project(source.at(point), subspace, false);
    const exact = this.#exact(subspace, at);
    if (exact) return exact;
    const { axes = [], points } = firstDesign(source.parameters, "grid", { points: source.spec.sample?.points });
    return databaseOf(source, subspace, points.map(at), { samples: axes }, this.#made);
  }

  /** Undefined if the result is not affine. */
  exactlyOn(subspace: Subspace): Database | undefined {
    return this.#exact(subspace, (point) => project(this.#source.at(point), subspace, false));
  }

  /** For W = V, where V only grows from call to call, so that only its new vectors cost. Undefined if not affine. */
  onGrowing(V: Basis): Database | undefined {
    const source = this.#source;
    const subspace = { form: source.at(source.centre).form, driven: [], V, rigid: 0, missed: [] };
    const square = (X: Sparse): Float64Array => {
      if (!this.#growing.has(X)) this.#growing.set(X, new Projection(X));
      return (this.#growing.get(X) as Projection).onto(V);
    };
    return this.#exact(subspace, (point) => project(source.at(point), subspace, false, square));
  }

  #exact(subspace: Subspace, at: (point: number[]) => Matrices): Database | undefined {
    const source = this.#source;
    const affine = source.affine ? affineTerms(source, at) : undefined;
    const samples = source.parameters.map(({ min, max }) => [min, max]);
    return affine && databaseOf(source, subspace, affine.terms, { samples, factors: affine.factors }, this.#made);
  }
}
