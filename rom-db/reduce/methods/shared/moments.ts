import { InputError } from "../../../../src/core/base/errors.ts";
import { figure } from "../../../../src/core/base/figure.ts";
import { GrowingBasis, inner, matrixOf, transformed, type Basis } from "../../../../src/core/linalg/basis.ts";
import { real } from "../../../../src/core/linalg/complex.ts";
import type { Complex } from "../../../../src/core/linalg/eigenvalues.ts";
import { svd } from "../../../../src/core/linalg/svd.ts";
import { polynomialForm, type FullModel } from "../../../../src/core/model/full-model.ts";
import { evenMetric, factorAt } from "../../../../src/core/model/krylov-chain.ts";
import { logSpaced } from "../../../../src/core/model/response.ts";
import { isSymmetricStructure } from "../../../../src/core/model/surrogate.ts";
import { applyTransposed, isSymmetric, type Sparse } from "../../../../src/core/sparse/matrix.ts";
import type { Factors, PencilSolver } from "../../../../src/core/sparse/solver.ts";
import type { Bases, Settings, Subspace } from "../method.ts";
import type { Options } from "../options.ts";
import { FirstOrderView } from "./first-order-view.ts";
import { isDissipative } from "./stable-part.ts";
import { galerkin, restraintOf } from "./structure.ts";

/** The real vectors that one moment at each of these points gives for one input. */
export function widthOf(points: readonly Complex[]): number {
  return points.reduce((sum, { im }) => sum + (im === 0 ? 1 : 2), 0);
}

export function orderOfPoints({ B, inputs }: FullModel, { points }: Options): number | undefined {
  return points && Math.min(B.rows, inputs.length * widthOf(points));
}

/** In rad/s, evenly over the band on a log scale. */
export function spreadOver([low, high]: readonly [number, number], count: number): number[] {
  return (count > 1 ? logSpaced(low, high, count) : [Math.sqrt(low * high)]).map((hertz) => 2 * Math.PI * hertz);
}

export function describePoints(points: readonly Complex[]): string {
  const list = (values: number[]): string => values.map((value) => figure(value, 3)).join(", ");
  const shifts = points.filter(({ im }) => im === 0).map(({ re }) => re);
  const hertz = points.filter(({ im }) => im !== 0).map(({ im }) => im / 2 / Math.PI);
  return [shifts.length > 0 && `s = ${list(shifts)}`, hertz.length > 0 && `${list(hertz)} Hz`]
    .filter(Boolean)
    .join(" and ");
}

/** What the methods that match moments share. A second-order model stays so, unless it has a prescribed velocity. */
export class MomentProblem {
  readonly model: FullModel;
  readonly dynamics: Sparse[];
  /** Whether W = V is sure to keep the model stable. */
  readonly safe: boolean;
  readonly rigid: Basis = [];
  readonly metric: (x: Float64Array) => Float64Array;
  readonly #floats: boolean = false;
  readonly #solver: PencilSolver;
  readonly #settings: Settings;
  readonly #view?: FirstOrderView;

  constructor(full: FullModel, settings: Settings) {
    const structure = isSymmetricStructure(full);
    if (full.form === "first-order" || full.prescribed.length > 0 || settings.lower)
      this.#view = new FirstOrderView(full, settings, true);
    const model = (this.model = this.#view?.model ?? full);
    this.#settings = settings;
    this.dynamics = polynomialForm(model).dynamics;
    this.#solver = settings.createSolver(this.dynamics);
    this.safe = model.form === "first-order" ? isDissipative(model, flipped(this.#solver)) : structure;
    this.metric = evenMetric(this.dynamics);
    if (model.form === "first-order" || !structure) return;
    ({ floats: this.#floats, rigid: this.rigid } = restraintOf(model, settings));
    this.metric = (x) => applyTransposed(model.M, x);
  }

  /**
   * The given points, or else a choice. Real shifts suit a structure, whose slow modes all lie near zero, and a symmetric
   * model, whose poles are real. The others get frequencies. Each point gets about `moments` of them.
   */
  pointsFor(order: number, moments: number): readonly Complex[] {
    const { points, band } = this.#settings;
    if (points) return points;
    const blocks = Math.max(1, Math.floor((order - this.rigid.length) / this.model.B.columns / moments));
    const decades = Math.ceil(Math.log10(band[1] / band[0]));
    if (this.safe && this.model.form === "second-order" && (moments > 4 || blocks === 1)) {
      return [real(this.#floats ? spreadOver(band, 1)[0] : 0)];
    }
    if (this.model.form === "first-order" && this.safe && isSymmetric(this.model.A)) {
      return spreadOver(band, Math.min(blocks * moments, decades + 1)).map(real);
    }
    const count = Math.max(Math.floor(blocks / 2), Math.min(Math.floor((blocks * moments) / 2), 2 * decades + 1));
    // A little to the right of the axis, on which an undamped model has its poles.
    return spreadOver(band, count).map((omega) => ({ re: this.safe ? 0 : 0.01 * omega, im: omega }));
  }

  factorAt(point: Complex): Factors {
    const factors = factorAt(this.#solver, point);
    if (factors && factors.smallestPivot > 1e-15) return factors;
    throw new InputError(`The model has a pole at ${describePoints([point])}. Choose another point.`);
  }

  /** V is orthonormal, and starts with the rigid modes. */
  finish({ V, W }: Bases, found: Partial<Subspace>): Subspace {
    return (
      this.#view?.finish({ V, W }, found) ?? { ...galerkin(V, this.rigid.length), W: W === V ? undefined : W, ...found }
    );
  }

  /** An orthonormal basis that starts with the rigid modes. */
  basis(tolerance: number): GrowingBasis {
    const basis = new GrowingBasis(tolerance, this.metric);
    for (const shape of this.rigid) basis.add(shape);
    return basis;
  }

  /** The rigid modes, then the directions that hold most of these vectors, with their singular values. */
  dominant(vectors: Basis): { basis: Basis; values: number[] } {
    const all = this.basis(1e-15);
    for (const vector of vectors) all.add(vector);
    const Q = all.vectors.slice(this.rigid.length);
    const weighted = Q.map(this.metric);
    const { left, values } = svd(vectors.map((vector) => Float64Array.from(weighted, (q) => inner(q, vector))));
    return { basis: [...this.rigid, ...(left.length > 0 ? transformed(Q, matrixOf(left)) : [])], values };
  }
}

/** The solver of [−A, E] as one of [A, E]. */
function flipped(solver: PencilSolver): Pick<PencilSolver, "factorDefinite"> {
  return { factorDefinite: ([a, e]) => solver.factorDefinite([-a, e]) };
}
