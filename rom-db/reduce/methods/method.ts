import type { z } from "zod";
import type { Progress } from "../../../src/core/base/progress.ts";
import type { Parameter } from "../../../src/core/contracts/signals.ts";
import type { Basis } from "../../../src/core/linalg/basis.ts";
import type { FullModel } from "../../../src/core/model/full-model.ts";
import type { StateSpace } from "../../../src/core/model/state-space.ts";
import type { CreateSolver } from "../../../src/core/sparse/solver.ts";
import type { Options } from "./options.ts";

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
  /** In place of that: rigid modes, M-orthonormal, that lie in V's span without being vectors of it. */
  readonly motions?: Basis;
  /** The left basis, where it is not V. */
  readonly W?: Basis;
  /** By input: the static deflection that the subspace misses. */
  readonly missed: Basis;
  /** The reduced model, from a method that does more than project, and the bases that its states stand for. Its B is Wᵀ B. */
  readonly own?: { readonly system: StateSpace; readonly V: Basis; readonly left?: () => Basis };
  /**
   * For a structure whose mass is not projected: these momenta measure a vector's modal coordinates, in which the mass
   * is I. With `shapes`, the signals act on those times the coordinates.
   */
  readonly lumped?: { readonly momenta: Basis; readonly shapes?: Basis };
  /** On the largest singular value of G − G_r, at all frequencies. */
  readonly bound?: number;
  /** Hankel's, or those of the snapshots. */
  readonly singularValues?: readonly number[];
  /** What the user should know about this reduction, in whole sentences. */
  readonly notes?: readonly string[];
}

export interface Settings extends Options {
  /** Hz. */
  readonly band: readonly [number, number];
  readonly progress: Progress;
  readonly createSolver: CreateSolver;
  /** The share of its peak to which a projection that stands for the model has to be right. */
  readonly resolution?: number;
  /** The order, if it is known already. */
  readonly order?: number;
  readonly staticCorrection?: boolean;
  /** It is no sample of a database, so no other subspace has to be like this one. */
  readonly alone?: boolean;
  /** See `Survey`. */
  readonly loss?: number;
  /** True if the model has to be lowered to first order because it is at another point. */
  readonly lower?: boolean;
}

/**
 * Finds a subspace of `order` dimensions, the driven ones included. It has more where the cut would drop an unstable
 * pole or an integrator, or split a pair; and fewer where the method finds no more directions.
 */
export type Reducer = (order: number) => Subspace;

export interface ReductionMethod<Keys extends z.ZodRawShape = Record<never, z.ZodType>> {
  /** Which of the options that several methods share it takes. */
  readonly options: readonly (keyof Options)[];
  /** Its own keys under `reduce`, each optional and described. They become flags of `romloop reduce` too. */
  readonly keys?: Keys;
  /** It keeps what does not decay, and adds nothing to it. */
  readonly keepsStability?: true;
  /** It writes a first-order model whatever it is given, so that its order counts states. */
  readonly lowers?: true;
  /** Its V means nothing in the full model, so that its results cannot be aligned and interpolated. */
  readonly withoutBasis?: true;
  readonly needsParts?: true;
  /**
   * It takes a complex model. One that `keeps` it complex gives V as complex-basis.ts holds it, with two vectors for each
   * of its order. One that `fits` it gives a real model, of any order, and samples that need no alignment.
   */
  readonly complex?: "keeps" | "fits";
  /** The order that the options imply, if they do. */
  impliedOrder?(model: FullModel, options: Options): number | undefined;
  /** Does the work that all orders share. @throws InputError that names a method which suits the model */
  prepare(model: FullModel, settings: Settings & { [Key in keyof Keys]?: z.output<Keys[Key]> }): Reducer;
}

export interface Family {
  readonly parameters: readonly Parameter[];
  at(point: ArrayLike<number>): FullModel;
}

/** Right and left bases of equal width, in the coordinates of the first-order form. */
export interface Bases {
  readonly V: Basis;
  readonly W: Basis;
}

/** A method that gives one pair of bases for all parameters. */
export type GlobalMethod = Pick<ReductionMethod, "options" | "keys"> &
  (
    | { /** One sample's share. */ atSample(model: FullModel, order: number, settings: Settings): Bases }
    | { /** The whole of it, with no samples. */ overAll(family: Family, settings: Settings): (order: number) => Bases }
  );
