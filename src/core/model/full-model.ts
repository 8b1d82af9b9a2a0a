import { InputError } from "../base/errors.ts";
import { fromDense, identity, negated, submatrix, type Sparse } from "../sparse/matrix.ts";
import type { Channel } from "./channel.ts";
import type { EquationsAtRest } from "./equations/equations.ts";
import type { Part } from "./parts/part.ts";
import type { OperatingPoint, StateSpace } from "./state-space.ts";
import type { LocalElements } from "./structure/local-laws.ts";

interface Ends {
  /** One per column of B: what stands between the signal and the equations. */
  readonly inputs: readonly Channel[];
  /** One per row of C. */
  readonly outputs: readonly Channel[];
  /** With this, the model is discrete, of first order and in delta form. See discrete.ts. */
  readonly sampleTime?: number;
  /** Where the operating point moves with the parameters. `state` is empty if the source knows of none. */
  readonly operatingPoint?: OperatingPoint;
  /** Of a model that is their linearisation. Only simulation sees them. */
  readonly equations?: EquationsAtRest;
  /** With this, the model's own matrices are the real parts, and it holds for s = iω only. See complex-model.ts. */
  readonly complex?: ComplexParts;
}

export interface ComplexParts {
  /** Of every matrix, by its name. */
  readonly imaginary: Readonly<Record<string, Sparse>>;
  /** B has a block of columns for each of these frequencies, and C and the feedthrough have a block of rows. */
  readonly hertz?: readonly number[];
}

export const NO_TIME_DOMAIN =
  "This model is complex, so it has a frequency response but no time domain. Fit a real, stable model to that response: " +
  "set `reduce: { method: vector-fit }` in the model file, or run `romloop reduce --method vector-fit --out real.mat`.";

/** Stands at the door of all that would otherwise take a complex model for its real part. */
export function requireReal({ complex }: Pick<Ends, "complex">): void {
  if (complex) throw new InputError(NO_TIME_DOMAIN);
}

export interface ModalDamping {
  /** The damping ratio of a mode of this frequency, in rad/s. */
  ratioAt(omega: number): number;
  /** No mode is left with a ratio of zero. */
  readonly everywhere: boolean;
}

/** E ẋ = A x + B u,  y = C x + D u */
export interface FirstOrderModel extends Ends {
  readonly form: "first-order";
  readonly E: Sparse;
  readonly A: Sparse;
  readonly B: Sparse;
  readonly C: Sparse;
  readonly D: Sparse;
}

/** M q̈ + D q̇ + K q = B u,  y = C q + Cv q̇ + Ca q̈ + F u */
export interface SecondOrderModel extends Ends {
  readonly form: "second-order";
  readonly M: Sparse;
  readonly D: Sparse;
  readonly K: Sparse;
  readonly B: Sparse;
  readonly C: Sparse;
  readonly Cv: Sparse;
  readonly Ca: Sparse;
  readonly F: Sparse;
  /** Coordinates whose velocity is an input. Their equations read q̇ᵢ = uₖ: no M or K, and a 1 in D and in B. */
  readonly prescribed: readonly number[];
  /** What the undamped modes have on top of D. It has no sparse matrix, so projection applies it. */
  readonly modalDamping?: ModalDamping;
  /** How D was made of M and K, as they were then. Read it through `rayleighFactorsOf`. */
  readonly rayleigh?: { readonly M: number; readonly K: number; readonly matrices: readonly [Sparse, Sparse, Sparse] };
  /** The parts whose K and M add up to these: here, and at the middle of the parameters' ranges. */
  readonly parts?: () => { readonly here: readonly Part[]; readonly nominal: readonly Part[] };
  /** Only simulation sees these. Reduction and design work on the linear structure beside them. */
  readonly nonlinear?: LocalElements;
}

/** A model at fixed parameters, of any size, in deviations from its operating point. */
export type FullModel = FirstOrderModel | SecondOrderModel;

/** The states of the equations in first-order form, without drives and sensors. */
export function stateCount(model: FullModel): number {
  return model.form === "first-order" ? model.A.rows : 2 * model.M.rows - model.prescribed.length;
}

export function freeCoordinates(model: FullModel): number[] {
  const all = Array.from({ length: model.B.rows }, (_, i) => i);
  return model.form === "first-order" ? all : all.filter((i) => !model.prescribed.includes(i));
}

/** K and M, or −A and E, on the coordinates that are not prescribed. */
export function freePencil(model: FullModel): { K: Sparse; M: Sparse } {
  const { dynamics } = polynomialForm(model);
  const free = freeCoordinates(model);
  const [K, M] = [dynamics[0], dynamics[dynamics.length - 1]].map((X) =>
    free.length < X.rows ? submatrix(X, free, free) : X,
  );
  return { K, M };
}

/** What stands round a model's equations. */
export type Surroundings = Pick<FullModel, "inputs" | "outputs" | "sampleTime">;

export function surroundingsOf({ m, p, delays, sampleTime }: StateSpace): Surroundings {
  const outputs = Array.from({ length: p }, (_, j) =>
    delays ? { pathDelays: [...delays.subarray(j * m, (j + 1) * m)] } : {},
  );
  return { inputs: new Array(m).fill({}), outputs, ...(sampleTime && { sampleTime }) };
}

export function asFullModel(system: StateSpace): FirstOrderModel {
  const { n, m, p, A, B, C, D } = system;
  return {
    form: "first-order",
    E: identity(n),
    A: fromDense(n, n, A),
    B: fromDense(n, m, B),
    C: fromDense(p, n, C),
    D: fromDense(p, m, D),
    ...surroundingsOf(system),
  };
}

/** Per output and input: the whole dead time of that path. */
export function delaysOf({ inputs, outputs }: Ends): Float64Array {
  return Float64Array.from(
    outputs.flatMap(({ delay = 0, pathDelays }) =>
      inputs.map((input, i) => (input.delay ?? 0) + delay + (pathDelays?.[i] ?? 0)),
    ),
  );
}

/** The matrices by their power of s: (Σ sᵏ dynamics[k]) x = B u, and y = (Σ sᵏ sensing[k]) x + feedthrough · u. */
export function polynomialForm(model: FullModel): {
  dynamics: Sparse[];
  sensing: Sparse[];
  feedthrough: Sparse;
} {
  requireReal(model);
  if (model.form === "second-order") {
    return { dynamics: [model.K, model.D, model.M], sensing: [model.C, model.Cv, model.Ca], feedthrough: model.F };
  }
  return { dynamics: [negated(model.A), model.E], sensing: [model.C], feedthrough: model.D };
}
