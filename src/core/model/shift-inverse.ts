import { InputError } from "../base/errors.ts";
import { addScaled, scaled, type Basis } from "../linalg/basis.ts";
import { real } from "../linalg/complex.ts";
import type { Complex } from "../linalg/eigenvalues.ts";
import { apply, applyTransposed, toColumns, type Sparse } from "../sparse/matrix.ts";
import { createPencilSolver, type CreateSolver, type Factors, type PencilSolver } from "../sparse/solver.ts";
import { polynomialForm, type FullModel } from "./full-model.ts";
import { factorAt } from "./krylov-chain.ts";

/** Complex vectors. `im` is empty if they are real. */
export interface Block {
  readonly re: Basis;
  readonly im: Basis;
}

/**
 * A model as (I + (s − σ) F) z = b u, with F = (σ E − A)⁻¹ E and b = (σ E − A)⁻¹ B for a real σ within the band. That
 * form asks nothing of E or of the index, and does not depend on the equations' units. For a second-order model z is
 * [q; q̇], but only matrices of the size of K are factored.
 */
export class ShiftInverse {
  readonly size: number;
  readonly shift: number;
  readonly solver: PencilSolver;
  /** The columns of b. */
  readonly loads: Basis;
  readonly #dynamics: readonly Sparse[];
  readonly #factors: Factors;

  /** @throws InputError if the equations are singular at every s */
  constructor(
    model: FullModel,
    [low, high]: readonly [number, number],
    createSolver: CreateSolver = createPencilSolver,
  ) {
    this.#dynamics = polynomialForm(model).dynamics;
    this.size = model.B.rows * (this.#dynamics.length - 1);
    this.solver = createSolver(this.#dynamics);
    let factors: Factors | undefined;
    // No round number, which might be an unstable pole.
    let shift = 2 * Math.PI * Math.max(Math.sqrt(low * high), high / 100);
    for (let tries = 0; tries < 3 && !factors; tries++) factors = factorAt(this.solver, real((shift *= 1.0371)));
    if (!factors)
      throw new InputError("The model's equations do not determine its unknowns. Look for a row or column of zeros.");
    [this.shift, this.#factors] = [shift, factors];
    const positions = toColumns(model.B);
    factors.solveAll(positions);
    this.loads = this.#dynamics.length > 2 ? positions.map((q) => joined(q, scaled(q, shift))) : positions;
  }

  /** F Z */
  times(Z: Basis): Basis {
    return this.timesAt(real(this.shift), this.#factors, Z).re;
  }

  /** Fᵀ Z */
  timesTransposed(Z: Basis): Basis {
    const mass = this.#dynamics[this.#dynamics.length - 1];
    const upper = this.size - mass.rows;
    return this.solvedTransposed(Z).map((y) => joined(y.subarray(0, upper), applyTransposed(mass, y.subarray(upper))));
  }

  /** (s E − A)⁻¹ E Z, from the factors at s. */
  timesAt(s: Complex, factors: Factors, Z: Basis): Block {
    const [, D, M] = this.#dynamics;
    const n = D.rows;
    const re = Z.map((z) => apply(D, z.subarray(0, n)));
    const im = s.im === 0 ? [] : Z.map(() => new Float64Array(n));
    for (let j = 0; M && j < Z.length; j++) {
      const momentum = apply(M, Z[j].subarray(0, n));
      addScaled(re[j], s.re, momentum);
      addScaled(re[j], 1, apply(M, Z[j].subarray(n)));
      if (s.im !== 0) addScaled(im[j], s.im, momentum);
    }
    factors.solveAll(re, s.im === 0 ? undefined : im);
    if (!M) return { re, im };
    const withVelocity = (q: Float64Array, ...terms: [number, Float64Array | undefined][]): Float64Array => {
      const velocity = scaled(q, s.re);
      for (const [factor, x] of terms) if (x) addScaled(velocity, factor, x);
      return joined(q, velocity);
    };
    return {
      re: re.map((q, j) => withVelocity(q, [-s.im, im[j]], [-1, Z[j].subarray(0, n)])),
      im: im.map((q, j) => withVelocity(q, [s.im, re[j]])),
    };
  }

  /** (σ E − A)⁻ᵀ Z, where a second-order model has E = [I 0; 0 M] and A = [0 I; −K −D]. */
  solvedTransposed(Z: Basis): Basis {
    const [, D, M] = this.#dynamics;
    const n = D.rows;
    const lower = Z.map((z) => z.slice(0, n));
    if (M) lower.forEach((y, j) => addScaled(y, this.shift, Z[j].subarray(n)));
    this.#factors.solveAll(lower, undefined, true);
    if (!M) return lower;
    return lower.map((y, j) => {
      const upper = applyTransposed(D, y);
      addScaled(upper, this.shift, applyTransposed(M, y));
      addScaled(upper, -1, Z[j].subarray(n));
      return joined(upper, y);
    });
  }

  release(): void {
    this.#factors.release();
  }
}

export function joined(upper: Float64Array, lower: Float64Array): Float64Array {
  const whole = new Float64Array(upper.length + lower.length);
  whole.set(upper);
  whole.set(lower, upper.length);
  return whole;
}
