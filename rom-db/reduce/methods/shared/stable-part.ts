import { InputError } from "../../../../src/core/base/errors.ts";
import { inner, removeComponents, scaled, type Basis } from "../../../../src/core/linalg/basis.ts";
import { magnitude, type Complex } from "../../../../src/core/linalg/eigenvalues.ts";
import type { FirstOrderModel } from "../../../../src/core/model/full-model.ts";
import { logSpaced } from "../../../../src/core/model/response.ts";
import type { Pencil, ShiftedSolver } from "../../../../src/core/sparse/adi.ts";
import { clustersOf, invariantBases, slowestEigenvalues } from "../../../../src/core/sparse/general-modes.ts";
import {
  apply,
  applyTransposed,
  isSymmetric,
  sizeRatio,
  toColumns,
  transpose,
} from "../../../../src/core/sparse/matrix.ts";
import type { Sparse } from "../../../../src/core/sparse/matrix.ts";
import type { PencilSolver } from "../../../../src/core/sparse/solver.ts";
import type { Bases, Settings } from "../method.ts";
import { SINGULAR_PIVOT } from "./structure.ts";

const MOST_LASTING_POLES = 60;

/** Whether E ≻ 0 is symmetric and A + Aᵀ ≺ 0. Such a model is stable, and so is every projection with W = V. */
export function isDissipative({ E }: FirstOrderModel, solver: Pick<PencilSolver, "factorDefinite">): boolean {
  const definite = (coefficients: number[]): number => {
    const factors = solver.factorDefinite(coefficients);
    factors?.release();
    return factors?.smallestPivot ?? 0;
  };
  return isSymmetric(E) && definite([-1, 0]) > SINGULAR_PIVOT && definite([0, 1]) > 0;
}

/** Divisors that bring each output's and each input's largest peak to 1. The peaks are by output and input. */
export function evenWeightsOf(peaks: readonly number[][]): { ofInput: number[]; ofOutput: number[] } {
  const ofOutput = peaks.map((row) => Math.max(...row) || 1);
  return { ofOutput, ofInput: peaks[0].map((_, j) => Math.max(...peaks.map((row, i) => row[j] / ofOutput[i])) || 1) };
}

/**
 * The part of a model that decays, which alone has Gramians and an H2 norm. The poles that do not are taken out of the
 * loads, the sensors and every solve, and are kept whole.
 */
export class StablePart implements Pencil {
  readonly A: Sparse;
  readonly E: Sparse;
  /** The columns of B and the rows of C, weighted if the settings ask for it. */
  readonly loads: Basis;
  readonly sensors: Basis;
  /** An error of the weighted model, times this, bounds that of the model. */
  readonly unweighting: number = 1;
  /** The invariant subspaces of the other poles, with Wᵀ E V = I. */
  readonly lasting: Bases;
  readonly work: number;
  readonly dissipative: boolean;
  readonly #solver: PencilSolver;
  readonly #images: Bases;

  /** With `knownStable`, no poles are looked for. */
  constructor(model: FirstOrderModel, settings: Settings, knownStable = false) {
    const { A, E } = model;
    [this.A, this.E] = [A, E];
    this.#solver = settings.createSolver([A, E]);
    this.work = this.#solver.work;
    this.dissipative = !knownStable && isDissipative(model, this.#solver);
    const { V, W } = (this.lasting = knownStable || this.dissipative ? { V: [], W: [] } : lastingBases(model));
    this.#images = { V: V.map((v) => apply(E, v)), W: W.map((w) => applyTransposed(E, w)) };
    [this.loads, this.sensors] = [toColumns(model.B), toColumns(transpose(model.C))];
    for (const load of this.loads) removeComponents(load, this.#images.V, W);
    for (const sensor of this.sensors) removeComponents(sensor, this.#images.W, V);
    if (!settings.scale || this.loads.length * this.sensors.length === 1) return;

    const { ofInput, ofOutput } = evenWeightsOf(this.#peaks(settings.band));
    this.sensors = this.sensors.map((sensor, i) => scaled(sensor, 1 / ofOutput[i]));
    this.loads = this.loads.map((load, j) => scaled(load, 1 / ofInput[j]));
    this.unweighting = Math.max(...ofOutput) * Math.max(...ofInput);
  }

  at(shift: Complex): ShiftedSolver {
    // A pole that is kept whole can lie on a shift; what the solves add along it is removed anyway.
    const nudged = (by: number): number => shift.re + by * magnitude(shift);
    const factors =
      this.#solver.factor([-1, shift.re], [0, shift.im]) ?? this.#solver.factor([-1, nudged(1e-6)], [0, shift.im]);
    if (!factors) throw new InputError(`The model has a pole at ${shift.re} + ${shift.im}i. Choose another shift.`);
    return {
      solveAll: (re, im, transposed = false) => {
        factors.solveAll(re, im, transposed);
        this.confine([...re, ...(im ?? [])], transposed);
      },
      release: () => factors.release(),
    };
  }

  /** Removes from right vectors, or left ones, their share in the poles that do not decay. */
  confine(vectors: Basis, left: boolean): void {
    const [along, measured] = left ? [this.lasting.W, this.#images.V] : [this.lasting.V, this.#images.W];
    for (const vector of vectors) removeComponents(vector, along, measured);
  }

  withLasting({ V, W }: Bases): Bases {
    return { V: [...this.lasting.V, ...V], W: [...this.lasting.W, ...W] };
  }

  get notes(): string[] {
    const count = this.lasting.V.length;
    return count === 0
      ? []
      : [`It keeps whole the ${count === 1 ? "pole that does" : `${count} poles that do`} not decay.`];
  }

  /** Roughly, by output and input. */
  #peaks([low, high]: readonly [number, number]): number[][] {
    const peaks = this.sensors.map(() => this.loads.map(() => 0));
    for (const omega of logSpaced(2 * Math.PI * low, 2 * Math.PI * high, this.work > 1e6 ? 3 : 24)) {
      const solver = this.at({ re: 0.05 * omega, im: omega });
      const [re, im] = [1, 0].map((factor) => this.loads.map((load) => scaled(load, factor)));
      solver.solveAll(re, im);
      solver.release();
      this.sensors.forEach((sensor, i) =>
        re.forEach((x, j) => (peaks[i][j] = Math.max(peaks[i][j], Math.hypot(inner(sensor, x), inner(sensor, im[j]))))),
      );
    }
    return peaks;
  }
}

function lastingBases({ A, E }: FirstOrderModel): Bases {
  for (let count = 8; ; count *= 3) {
    const poles = slowestEigenvalues(A, E, count);
    const fastest = Math.max(
      magnitude(poles[poles.length - 1]),
      Math.sqrt(magnitude(poles[poles.length - 1]) * sizeRatio(A, E)),
    );
    // Rounding splits a double pole at zero by the square root of the precision.
    const split = (pole: Complex): boolean =>
      magnitude(pole) <= 1e-7 * fastest &&
      poles.some(
        (other) => other !== pole && Math.hypot(pole.re + other.re, pole.im + other.im) <= 1e-3 * magnitude(pole),
      );
    const atZero = poles.filter((pole) => magnitude(pole) <= 1e-13 * fastest || split(pole));
    const lasting = poles.filter((pole) => atZero.includes(pole) || pole.re >= -1e-10 * magnitude(pole));
    if (lasting.length === A.rows || lasting.length > MOST_LASTING_POLES) {
      throw new InputError(
        "Too few of the model's poles decay for it to have Gramians or an H2 norm. Give it damping, or use modal or krylov.",
      );
    }
    if (lasting.length === poles.length && poles.length >= count) continue;
    const slowest = poles.find((pole) => !atZero.includes(pole));
    const resolution = Math.max(
      1e-6 * (slowest ? magnitude(slowest) : 1),
      ...atZero.map((pole) => 4 * magnitude(pole)),
    );
    const clusters = clustersOf(poles, resolution).filter(({ members }) =>
      members.some((pole) => lasting.includes(pole)),
    );
    return invariantBases(A, E, clusters);
  }
}
