import { inverse, type Matrix } from "ml-matrix";
import { InputError, JobError } from "../../../../src/core/base/errors.ts";
import { innerProducts, transformed, type Basis } from "../../../../src/core/linalg/basis.ts";
import { entriesOf } from "../../../../src/core/linalg/matrix-functions.ts";
import { lowerOrder } from "../../../../src/core/model/first-order.ts";
import type { FirstOrderModel, FullModel, SecondOrderModel } from "../../../../src/core/model/full-model.ts";
import { joined } from "../../../../src/core/model/shift-inverse.ts";
import type { StateSpace } from "../../../../src/core/model/state-space.ts";
import { inModes, isSymmetricStructure, surrogateOf, type Surrogate } from "../../../../src/core/model/surrogate.ts";
import {
  apply,
  applyAll,
  forEachEntry,
  isZero,
  toColumns,
  toDense,
  transpose,
} from "../../../../src/core/sparse/matrix.ts";
import type { Sparse } from "../../../../src/core/sparse/matrix.ts";
import type { Bases, Settings, Subspace } from "../method.ts";
import { isRegular, withoutAlgebraicPart } from "./algebraic-part.ts";

/** A structure with more coordinates is reduced in two stages: its lightly damped poles would each need a shift. */
const MOST_DIRECT_COORDINATES = 250;

export function inFirstOrder(model: FullModel): FirstOrderModel {
  if (model.form === "first-order") return model;
  const { lowered, rate } = lowerOrder(model);
  if (isZero(rate)) return lowered;
  throw new InputError(
    "An acceleration output with a prescribed velocity has no first-order form. Use modal, with symmetric M and K, " +
      "or keep the model whole.",
  );
}

export function requireOneChannel({ B, C }: FullModel, method: string, instead: string): void {
  if (B.columns === 1 && C.rows === 1) return;
  throw new InputError(
    `${method} takes one input and one output, and the model has ${B.columns} and ${C.rows}. Use ${instead}.`,
  );
}

/** In its modes, a small structure has exact rigid motions, its modal damping in D, and massless coordinates apart. */
function stageOf(
  model: SecondOrderModel,
  { band, order = 0, progress, createSolver }: Settings,
): Surrogate<SecondOrderModel> | undefined {
  if (model.M.rows > MOST_DIRECT_COORDINATES)
    return surrogateOf(model, band, Math.max(40, order), progress, createSolver);
  return model.modalDamping || !isRegular(model.M) || !isRegular(model.K) ? inModes(model) : undefined;
}

/** The model that a first-order method works on, and the way back from its results to the full model. */
export class FirstOrderView {
  /** E is regular, but for `algebraic` unknowns that no input or output touches. */
  readonly model: FirstOrderModel;
  readonly algebraic: number;
  /** Whether `model` is a surrogate of the full one. */
  readonly staged: boolean;
  readonly #lift: (V: Basis) => Basis;
  readonly #notes: string[] = [];

  /** With `anyIndex`, a model whose algebraic part cannot be taken out stays as it is. */
  constructor(full: FullModel, settings: Settings, anyIndex = false) {
    const stage = isSymmetricStructure(full) ? stageOf(full, settings) : undefined;
    const lowered = inFirstOrder(stage ? stage.model : full);
    const condensed = withoutAlgebraicPart(lowered);
    if (!condensed && !anyIndex) {
      throw new InputError(
        "E (or M) is singular, and its algebraic equations cannot be solved for their own unknowns: the index may be " +
          "above 1. Use krylov, which takes any index.",
      );
    }
    ({ model: this.model, algebraic: this.algebraic } = condensed ?? { model: lowered, algebraic: 0 });
    this.staged = stage !== undefined && full.B.rows > MOST_DIRECT_COORDINATES;
    this.#lift = (V) => V;
    if (!stage) return;
    const small = stage.model.B.rows;
    if (this.staged)
      this.#notes.push(`It was first projected on ${small} Krylov vectors, which settle its response in the band.`);
    this.#lift = (V) => {
      const [upper, lower] = [0, small].map((at) => stage.lift(V.map((v) => v.subarray(at, at + small))));
      return upper.map((half, k) => joined(half, lower[k]));
    };
  }

  /** In the coordinates of the full model's first-order form. */
  lifted({ V, W }: Bases): Bases {
    return { V: this.#lift(V), W: this.#lift(W) };
  }

  /** The first `exact` vectors span an invariant subspace, in which rounding must not move a pole off the axis. */
  finish(
    bases: Bases,
    { missed = [], exact = 0, notes = [], ...rest }: Partial<Subspace> & { exact?: number } = {},
  ): Subspace {
    if (bases.V.length === 0) throw new InputError("No input reaches an output. Check B and C.");
    const system = projectedSystem(this.model, bases);
    if (!system) throw new JobError("The reduced model is singular: its two bases do not meet. Try another order.");
    for (let i = 0; i < exact; i++) {
      for (let j = 0; j < exact; j++) {
        let cancelling = 0;
        forEachEntry(this.model.A, (a, b, value) => (cancelling += Math.abs(bases.W[i][a] * value * bases.V[j][b])));
        if (Math.abs(system.A[i * system.n + j]) < 1e-14 * cancelling) system.A[i * system.n + j] = 0;
      }
    }
    const correction = innerProducts(toColumns(transpose(this.model.C)), missed).to1DArray();
    correction.forEach((value, k) => (system.D[k] += value));
    const V = this.#lift(bases.V);
    return {
      form: "first-order",
      driven: [],
      V,
      rigid: 0,
      missed: [],
      own: { system, V, left: () => this.#lift(dualTo(this.model, bases)) },
      notes: [...this.#notes, ...notes],
      ...rest,
    };
  }
}

/** The basis of W's span with Wᵀ E V = I. */
function dualTo({ E }: FirstOrderModel, { V, W }: Bases): Basis {
  return transformed(W, inverse(innerProducts(applyAll(E, V), W)));
}

/** The projection with E_r solved away. Undefined if that is singular. */
export function projectedSystem({ E, A, B, C, D }: FirstOrderModel, { V, W }: Bases): StateSpace | undefined {
  if (V.length !== W.length) return undefined;
  const square = (X: Sparse): Matrix =>
    innerProducts(
      W,
      V.map((v) => apply(X, v)),
    );
  let divisor: Matrix;
  try {
    divisor = inverse(square(E));
  } catch {
    return undefined;
  }
  const system = {
    n: V.length,
    m: B.columns,
    p: C.rows,
    A: entriesOf(divisor.mmul(square(A))),
    B: entriesOf(divisor.mmul(innerProducts(W, toColumns(B)))),
    C: entriesOf(innerProducts(toColumns(transpose(C)), V)),
    D: toDense(D),
  };
  return system.A.every(Number.isFinite) ? system : undefined;
}
