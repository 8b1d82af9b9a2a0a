import type { Basis } from "../../src/linalg/basis.ts";
import type { FullModel } from "../../src/model/full-model.ts";

/** The subspaces that stand for a model at one point. Any basis of them gives the same transfer function. */
export interface Subspace {
  /** The form that the bases belong to: a method may lower a second-order model to first order. */
  readonly form: FullModel["form"];
  /** The shape that follows each prescribed coordinate. These come first in the reduced model, as they are. */
  readonly driven: Basis;
  /** The right basis of the rest. */
  readonly V: Basis;
  /** How many of V's vectors, the first ones, K (or A) takes to zero. */
  readonly rigid: number;
  /** The left basis, where it is not V. */
  readonly W?: Basis;
  /** By input: the static deflection that the subspace misses. */
  readonly missed: Basis;
}

export interface ReductionMethod {
  /**
   * Finds a subspace of `order` dimensions, the driven ones included. It has more where the cut would drop an
   * unstable pole or an integrator, or split a pair; and fewer where the model has no more modes.
   *
   * @param keepForm - false if the model has to be lowered to first order because it is at another point
   */
  reduce(model: FullModel, order: number, keepForm: boolean): Subspace;
}
