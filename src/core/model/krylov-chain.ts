import { addScaled, GrowingBasis, scaled, type Basis } from "../linalg/basis.ts";
import { times } from "../linalg/complex.ts";
import { magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { apply, applyTransposed, diagonalOf, sizeRatio, type Sparse } from "../sparse/matrix.ts";
import type { Factors, PencilSolver } from "../sparse/solver.ts";

/** A vector with less than this share left after orthogonalisation adds no direction. */
export const DEFLATION = 1e-10;

/** The factors of Σ σᵏ dynamics[k], for their solver. */
export function factorAt(solver: PencilSolver, shift: Complex): Factors | undefined {
  const square = times(shift, shift);
  return solver.factor([1, shift.re, square.re], [0, shift.im, square.im]);
}

/** A positive diagonal inner product in which metres and radians, or large and small cells, count alike. */
export function evenMetric(dynamics: readonly Sparse[]): (x: Float64Array) => Float64Array {
  const [stiffness, mass] = [dynamics[0], dynamics[dynamics.length - 1]];
  let weights = diagonalOf(mass).map(Math.abs);
  if (!weights.every((weight) => weight > 0)) {
    const [springs, ratio] = [diagonalOf(stiffness), sizeRatio(stiffness, mass)];
    weights = weights.map((weight, i) => weight || Math.abs(springs[i]) / ratio || 1);
  }
  return (x) => {
    const y = new Float64Array(x.length);
    for (let first = 0; first < x.length; first += weights.length) {
      for (let i = 0; i < weights.length; i++) y[first + i] = x[first + i] * weights[i];
    }
    return y;
  };
}

export interface ChainPlan {
  /** By power of s: −A and E, or K, D and M. */
  readonly dynamics: readonly Sparse[];
  readonly shift: Complex;
  readonly loads: Basis;
  readonly transposed: boolean;
  /** For a second-order model whose damping is not proportional: a typical frequency, in rad/s. */
  readonly pairedAt?: number;
}

/**
 * Block Arnoldi for the Krylov space at one shift, a moment at a time. A complex shift gives real vectors for its
 * conjugate too. With general damping it runs on pairs of a position and a velocity, which are orthogonalised as one.
 */
export class KrylovChain {
  readonly #plan: ChainPlan;
  readonly #basis: GrowingBasis;
  #latest?: Basis;

  constructor(plan: ChainPlan) {
    this.#plan = plan;
    this.#basis = new GrowingBasis(1e-13, evenMetric(plan.dynamics));
  }

  /** Of all moments so far, orthonormal. With general damping they are pairs. */
  get vectors(): Basis {
    return this.#basis.vectors;
  }

  /** The vectors of the next moment, given the factors at the shift. None once the space is exhausted. */
  next(factors: Pick<Factors, "solveAll">): Basis {
    const { dynamics, shift, loads, transposed, pairedAt } = this.#plan;
    const n = dynamics[0].rows;
    const multiply = transposed ? applyTransposed : apply;
    const speed = Math.max(pairedAt ?? 0, magnitude(shift));
    const positions = this.#latest?.map((z) => z.subarray(0, n));
    const momenta = positions?.map((u) => multiply(dynamics[dynamics.length - 1], u));
    const re: Basis = momenta ? [...momenta] : loads.map((load) => load.slice());
    const im: Basis | undefined = shift.im === 0 ? undefined : re.map(() => new Float64Array(n));
    if (pairedAt && momenta) {
      this.#latest?.forEach((z, j) => {
        re[j] = multiply(dynamics[1], z.subarray(0, n));
        addScaled(re[j], shift.re, momenta[j]);
        addScaled(re[j], speed, multiply(dynamics[2], z.subarray(n)));
        if (im) im[j] = scaled(momenta[j], shift.im);
      });
    }
    factors.solveAll(re, im, transposed);

    const paired = (x: Float64Array, other: Float64Array | undefined, sign: number, u?: Float64Array): Float64Array => {
      if (!pairedAt) return x;
      const z = new Float64Array(2 * n);
      z.set(x);
      addScaled(z.subarray(n), shift.re / speed, x);
      if (other) addScaled(z.subarray(n), (sign * shift.im) / speed, other);
      if (u) addScaled(z.subarray(n), -1 / speed, u);
      return z;
    };
    const found = re.map((x, j) =>
      [paired(x, im?.[j], -1, positions?.[j]), ...(im ? [paired(im[j], x, 1)] : [])].flatMap(
        (z) => this.#basis.add(z) ?? [],
      ),
    );
    this.#latest = found.flatMap((directions) => directions.slice(-1));
    // The first moment goes out as it is: orthogonalised pairs could hide that its positions add nothing.
    if (!positions) return re.flatMap((x, j) => (im ? [x, im[j]] : [x]));
    return found.flat().map((z) => z.subarray(0, n));
  }
}
