// A model with complex matrices, or with inputs and outputs that depend on the frequency. It has a response, and no time domain.
import { addComplexScaled, complexVector, real, times, type ComplexVector } from "../linalg/complex.ts";
import type { Complex } from "../linalg/eigenvalues.ts";
import { applyComplex, imaginaryOf, vanishes } from "../sparse/complex-matrix.ts";
import { toDense, type ComplexSparse, type Sparse } from "../sparse/matrix.ts";
import { createPencilSolver, type CreateSolver, type Factors, type PencilSolver } from "../sparse/solver.ts";
import { withExplicitDamping } from "./damping.ts";
import { tableWeights } from "./frequency-table.ts";
import { polynomialForm, type FullModel } from "./full-model.ts";
import type { Transfer } from "./transfer.ts";

export type ComplexMatrices = Readonly<Record<string, ComplexSparse>>;

export const MATRIX_NAMES = {
  "first-order": ["E", "A", "B", "C", "D"],
  "second-order": ["M", "D", "K", "B", "C", "Cv", "Ca", "F"],
} as const;

/** A real model is its own. */
export function realPartOf(model: FullModel): FullModel {
  return model.complex ? { ...model, complex: undefined } : model;
}

const explicit = new WeakMap<FullModel, ComplexMatrices>();

/** By name, with all of the damping in D. */
export function complexMatricesOf(model: FullModel): ComplexMatrices {
  if (!explicit.has(model)) {
    const own = withExplicitDamping(realPartOf(model)) as unknown as Record<string, Sparse>;
    const named = MATRIX_NAMES[model.form].map((name) => [
      name,
      { ...own[name], imaginary: model.complex?.imaginary[name] },
    ]);
    explicit.set(model, Object.fromEntries(named));
  }
  return explicit.get(model) as ComplexMatrices;
}

/** As plain data. */
export function complexModelOf(
  { form, inputs, outputs }: Pick<FullModel, "form" | "inputs" | "outputs">,
  matrices: ComplexMatrices,
  hertz: readonly number[] | undefined,
): FullModel {
  const each = (part: (X: ComplexSparse) => Sparse): Record<string, Sparse> =>
    Object.fromEntries(MATRIX_NAMES[form].map((name) => [name, part(matrices[name])]));
  const own = each(({ imaginary: _, ...X }) => X);
  const complex = { imaginary: each(imaginaryOf), hertz };
  return { form, inputs, outputs, prescribed: [], ...own, complex } as unknown as FullModel;
}

/** (Σ sᵏ dynamics[k]) x = B(ω) u, and y = (Σ sᵏ sensing[k](ω)) x + F(ω) u. */
export class ComplexEquations {
  readonly dynamics: readonly ComplexSparse[];
  readonly #model: FullModel;
  readonly #loads: ComplexSparse;
  readonly #sensing: readonly ComplexSparse[];
  readonly #feedthrough: ComplexVector;
  readonly #createSolver: CreateSolver;
  #solver?: PencilSolver;

  constructor(model: FullModel, createSolver: CreateSolver = createPencilSolver) {
    const matrices = complexMatricesOf(model);
    const [re, im] = [matrices, model.complex?.imaginary].map((part) =>
      polynomialForm({ ...realPartOf(model), ...part } as FullModel),
    );
    const joined = (key: "dynamics" | "sensing"): ComplexSparse[] =>
      re[key].map((X, k) => ({ ...X, imaginary: im[key][k] }));
    this.dynamics = joined("dynamics");
    this.#model = model;
    this.#loads = matrices.B;
    this.#sensing = joined("sensing");
    this.#feedthrough = { re: toDense(re.feedthrough), im: toDense(im.feedthrough) };
    this.#createSolver = createSolver;
  }

  /** Undefined on a pole. */
  factorAt(s: Complex): Factors | undefined {
    this.#solver ??= this.#createSolver([...this.dynamics, ...this.dynamics.map(imaginaryOf)]);
    const powers = powersOf(s).slice(0, this.dynamics.length);
    const factors = [...powers, ...powers.map((power) => times(power, { re: 0, im: 1 }))];
    return this.#solver.factor(
      factors.map(({ re }) => re),
      factors.map(({ im }) => im),
    );
  }

  /** By input: its load at s, and that load's next `count` − 1 Taylor coefficients in (s − σ) / unit. */
  loadsAt(s: Complex, count = 1, unit = 1): ComplexVector[][] {
    const { length: m } = this.#model.inputs;
    const series = this.#weightsAt(s, count, unit);
    return Array.from({ length: m }, (_, j) => {
      // A step along s is one of −i along the frequency.
      let turn = real(1);
      return series.map((weights) => {
        const mix = complexVector(new Float64Array(this.#loads.columns));
        weights.forEach((weight, block) => {
          mix.re[block * m + j] = weight * turn.re;
          mix.im[block * m + j] = weight * turn.im;
        });
        turn = times(turn, { re: 0, im: -1 });
        return applyComplex(this.#loads, mix);
      });
    });
  }

  /** By input. Undefined on a pole. */
  statesAt(s: Complex): ComplexVector[] | undefined {
    const states = this.loadsAt(s).map(([load]) => load);
    const factors = this.factorAt(s);
    factors?.solveAll(
      states.map(({ re }) => re),
      states.map(({ im }) => im),
    );
    factors?.release();
    return factors && states;
  }

  /** NaN on a pole. */
  readonly transfer: Transfer = (s) => {
    const [p, m] = [this.#model.outputs.length, this.#model.inputs.length];
    const gains = complexVector(new Float64Array(p * m));
    const states = this.statesAt(s);
    if (!states) return { re: gains.re.fill(NaN), im: gains.im.fill(NaN) };
    const [weights] = this.#weightsAt(s, 1, 1);
    states.forEach((x, j) => {
      const y = complexVector(new Float64Array(p * weights.length));
      this.#sensing.forEach((C, k) => vanishes(C) || addComplexScaled(y, powersOf(s)[k], applyComplex(C, x)));
      const { re, im } = this.#feedthrough;
      for (let block = 0, row = 0; block < weights.length; block++) {
        for (let i = 0; i < p; i++, row++) {
          gains.re[i * m + j] += weights[block] * (y.re[row] + re[row * m + j]);
          gains.im[i * m + j] += weights[block] * (y.im[row] + im[row * m + j]);
        }
      }
    });
    return gains;
  };

  #weightsAt({ im }: Complex, count: number, unit: number): Float64Array[] {
    const hertz = this.#model.complex?.hertz;
    return hertz ? tableWeights(hertz, im / (2 * Math.PI), count, unit / (2 * Math.PI)) : [Float64Array.of(1)];
  }
}

function powersOf(s: Complex): Complex[] {
  return [real(1), s, times(s, s)];
}
