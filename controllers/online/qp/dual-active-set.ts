import { solveLower, solveLowerTransposed } from "../../../src/core/linalg/cholesky.ts";
import { KeptMatrix } from "../../../src/core/linalg/kept-matrix.ts";
import { allFinite } from "../../../src/core/linalg/kernels.ts";
import { layOutQp, type QpMatrices, type QpShape, type QpSolver, type QpStatus } from "./qp-solver.ts";
import { UpdatedQr } from "./updated-qr.ts";

/** A bound holds if it is missed by less than this part of its own size, or by the rounding of the terms that make the row. */
const FEASIBLE = 1e-10;
const ROUNDING = 1e-14;
/** A unit normal with less than this left outside the active ones depends on them. */
const DEPENDENT = 1e-11;
/** An answer that is this much shorter than the unconstrained one is a difference that has lost digits. */
const CANCELLATION = 100;
const NONE = -1;

/**
 * The dual active-set method of Goldfarb and Idnani (1983). With w = Lᵀx + L⁻¹g, and each slack scaled by the root of
 * its weight, the problem is to find the shortest w within the bounds. From w = 0 it adds the most violated bound, and
 * drops any whose multiplier would turn negative on the way. Written here because the solvers on the registry
 * allocate, and cannot stop after a number of iterations and carry on in the next cycle.
 *
 * A bound is numbered 2r for the lower one of row r, and 2r + 1 for the upper.
 */
export class DualActiveSet implements QpSolver {
  readonly solution: Float64Array;
  readonly multipliers: Float64Array;
  iterations = 0;
  readonly #shape: QpShape;
  readonly #factors: UpdatedQr;
  readonly #keptRows = new KeptMatrix();
  #matrices: QpMatrices;
  #lower: Float64Array;
  #upper: Float64Array;
  readonly #shift: Float64Array;
  /** Per row: its value at w = 0, the unconstrained optimum, and then its change. */
  readonly #offsets: Float64Array;
  readonly #changes: Float64Array;
  readonly #point: Float64Array;
  readonly #normal: Float64Array;
  /** Per active bound: its number, its level (normal · w ≥ level), its multiplier, and that multiplier's fall per step. */
  readonly #active: Int32Array;
  readonly #levels: Float64Array;
  readonly #duals: Float64Array;
  readonly #falls: Float64Array;
  readonly #isActive: Uint8Array;
  #entering = NONE;
  #enteringLevel = NaN;
  #warming = false;
  #finite = true;
  #shiftLength = NaN;

  constructor(shape: QpShape) {
    const rows = shape.groups.length;
    const size = shape.variables + shape.groupCount;
    this.#shape = shape;
    this.solution = new Float64Array(shape.variables);
    this.multipliers = new Float64Array(rows);
    this.#factors = new UpdatedQr(size);
    this.#matrices = layOutQp(shape, () => new Float64Array(0));
    this.#lower = this.#upper = this.#offsets = new Float64Array(rows);
    this.#changes = new Float64Array(rows);
    this.#shift = new Float64Array(shape.variables);
    this.#point = new Float64Array(size);
    this.#normal = new Float64Array(size);
    this.#active = new Int32Array(size);
    this.#levels = new Float64Array(size);
    this.#duals = new Float64Array(size);
    this.#falls = new Float64Array(size);
    this.#isActive = new Uint8Array(2 * rows);
  }

  start(
    matrices: QpMatrices,
    gradient: Float64Array,
    lower: Float64Array,
    upper: Float64Array,
    from: "cold" | "warm" | "warm-same-matrices",
  ): void {
    const { variables } = this.#shape;
    const factors = this.#factors,
      shift = this.#shift,
      offsets = this.#offsets;
    if (from !== "warm-same-matrices" || matrices !== this.#matrices) this.#keptRows.forget();
    this.#matrices = matrices;
    this.#lower = lower;
    this.#upper = upper;
    this.#entering = NONE;
    this.iterations = 0;
    for (let j = 0; j < variables; j++) shift[j] = -gradient[j];
    solveLower(matrices.hessian, variables, shift, 0);
    this.#keptRows.multiply(offsets, matrices.rows, shift, lower.length, variables);
    let square = 0;
    for (let j = 0; j < variables; j++) square += shift[j] * shift[j];
    this.#shiftLength = Math.sqrt(square);
    let finite = Number.isFinite(square);
    for (let r = 0; finite && r < offsets.length; r++)
      finite = Number.isFinite(offsets[r]) && !Number.isNaN(lower[r]) && !Number.isNaN(upper[r]);
    this.#finite = finite;

    const earlier = from === "cold" || !this.#finite ? 0 : factors.count;
    if (from !== "warm-same-matrices" || earlier === 0) {
      factors.count = 0;
      this.#isActive.fill(0);
      for (let k = 0; k < earlier; k++) {
        this.#consider(this.#active[k]);
        factors.project(this.#normal);
        if (factors.remainderSquare[0] > DEPENDENT) this.#activate();
      }
    }
    for (let k = factors.count - 1; k >= 0; k--) {
      this.#consider(this.#active[k]);
      this.#levels[k] = this.#enteringLevel;
      if (!Number.isFinite(this.#enteringLevel)) this.#drop(k);
    }
    this.#entering = NONE;
    this.#warming = true;
  }

  iterate(mostIterations: number): QpStatus {
    if (!this.#finite) return "not-finite";
    for (let done = 0; ; done++, this.iterations++) {
      const negative = this.#warming ? this.#mostNegativeDual() : NONE;
      this.#warming = negative !== NONE;
      if (!this.#warming && this.#entering === NONE && !this.#findViolation()) return this.#conclude();
      if (done >= mostIterations) return "iteration-limit";
      if (this.#warming) this.#drop(negative);
      else if (!this.#step()) return this.#reportConflict();
    }
  }

  /** Moves to the shortest point on the active bounds. An earlier active set is a valid start once no multiplier is negative. */
  #mostNegativeDual(): number {
    const duals = this.#duals;
    this.#factors.shortestPoint(this.#levels, this.#point, duals);
    let worst = NONE;
    for (let k = 0; k < this.#factors.count; k++) if (duals[k] < (worst === NONE ? 0 : duals[worst])) worst = k;
    return worst;
  }

  #findViolation(): boolean {
    const { variables, groups } = this.#shape;
    const { rows, lengths, slackWeights } = this.#matrices;
    const changes = this.#changes,
      offsets = this.#offsets,
      lower = this.#lower,
      upper = this.#upper;
    if (this.#factors.count === 0) changes.fill(0);
    else this.#keptRows.multiply(changes, rows, this.#point, changes.length, variables);
    let worst = 0,
      bound = NONE;
    for (let r = 0; r < changes.length; r++) {
      const value = offsets[r] + changes[r];
      if (!(value > upper[r] || value < lower[r])) continue;
      const above = value - upper[r],
        below = lower[r] - value;
      let excess = Math.max(above, below);
      if (groups[r] >= 0) excess -= this.#point[variables + groups[r]] / Math.sqrt(slackWeights[groups[r]]);
      const candidate = above > below ? 2 * r + 1 : 2 * r;
      const allowed = FEASIBLE * Math.abs(value) + ROUNDING * lengths[r] * (this.#shiftLength + 1);
      if (excess > allowed && excess / lengths[r] > worst && this.#isActive[candidate] === 0) {
        worst = excess / lengths[r];
        bound = candidate;
      }
    }
    if (bound !== NONE) this.#consider(bound);
    return bound !== NONE;
  }

  /** Makes a bound the entering one, as  normal · w ≥ level  with a normal of length 1. */
  #consider(bound: number): void {
    const { variables, groups } = this.#shape;
    const { rows, lengths, slackWeights } = this.#matrices;
    const r = bound >> 1;
    const factor = (bound & 1 ? -1 : 1) / lengths[r];
    const normal = this.#normal;
    for (let j = 0, at = r * variables; j < variables; j++) normal[j] = factor * rows[(at + j) | 0];
    for (let j = variables; j < normal.length; j++) normal[j] = 0;
    if (groups[r] >= 0) this.#normal[variables + groups[r]] = 1 / (lengths[r] * Math.sqrt(slackWeights[groups[r]]));
    this.#entering = bound;
    this.#enteringLevel = factor * ((bound & 1 ? this.#upper[r] : this.#lower[r]) - this.#offsets[r]);
  }

  /**
   * Goes towards the entering bound until it is met, or until an active bound's multiplier reaches zero.
   * @returns false if neither can happen
   */
  #step(): boolean {
    const factors = this.#factors,
      point = this.#point,
      duals = this.#duals,
      falls = this.#falls;
    factors.project(this.#normal);
    factors.toCoefficients(factors.along, falls);
    let step = Infinity,
      blocking = NONE;
    const movable = factors.remainderSquare[0] > DEPENDENT * DEPENDENT;
    if (movable) {
      let gap = this.#enteringLevel;
      for (let j = 0; j < point.length; j++) gap -= this.#normal[j] * point[j];
      step = gap / factors.remainderSquare[0];
    }
    for (let k = 0; k < factors.count; k++) {
      if (falls[k] > DEPENDENT && Math.max(duals[k], 0) < step * falls[k]) {
        step = Math.max(duals[k], 0) / falls[k];
        blocking = k;
      }
    }
    if (step === Infinity) return false;
    if (blocking === NONE) {
      this.#activate();
      // Computed afresh from the factors, so that rounding does not build up from step to step.
      factors.shortestPoint(this.#levels, point, duals);
      return true;
    }
    for (let k = 0; k < factors.count; k++) duals[k] -= step * falls[k];
    if (movable) for (let j = 0; j < point.length; j++) point[j] += step * factors.remainder[j];
    this.#drop(blocking);
    return true;
  }

  #activate(): void {
    const k = this.#factors.count;
    this.#factors.append();
    this.#active[k] = this.#entering;
    this.#levels[k] = this.#enteringLevel;
    this.#isActive[this.#entering] = 1;
    this.#entering = NONE;
  }

  #drop(k: number): void {
    const end = this.#factors.count;
    this.#isActive[this.#active[k]] = 0;
    this.#factors.remove(k);
    this.#active.copyWithin(k, k + 1, end);
    this.#levels.copyWithin(k, k + 1, end);
    this.#duals.copyWithin(k, k + 1, end);
  }

  #conclude(): QpStatus {
    const { variables } = this.#shape;
    const { solution } = this;
    let square = 0;
    for (let j = 0; j < variables; j++) {
      solution[j] = this.#point[j] + this.#shift[j];
      square += solution[j] * solution[j];
    }
    if (CANCELLATION * Math.sqrt(square) < this.#shiftLength) this.#refine();
    solveLowerTransposed(this.#matrices.hessian, variables, solution);
    this.#publishMultipliers(this.#duals);
    if (!allFinite(solution)) {
      this.#factors.count = 0;
      return "not-finite";
    }
    for (let j = variables; j < this.#point.length; j++) if (this.#point[j] > 0) return "softened";
    return "optimal";
  }

  /** Puts `solution`, while it holds Lᵀx, back on the active bounds that rounding has moved it off. */
  #refine(): void {
    const { variables, groups } = this.#shape;
    const { rows, lengths, slackWeights } = this.#matrices;
    const { solution } = this;
    const misses = this.#falls,
      correction = this.#normal;
    for (let k = 0; k < this.#factors.count; k++) {
      const bound = this.#active[k],
        r = bound >> 1;
      let value = 0;
      for (let j = 0; j < variables; j++) value += rows[r * variables + j] * solution[j];
      const slack = groups[r] < 0 ? 0 : this.#point[variables + groups[r]] / Math.sqrt(slackWeights[groups[r]]);
      misses[k] = ((bound & 1 ? value - this.#upper[r] : this.#lower[r] - value) - slack) / lengths[r];
    }
    this.#factors.shortestPoint(misses, correction, misses);
    for (let j = 0; j < variables; j++) solution[j] += correction[j];
  }

  /** The entering normal is a sum of active ones with negative factors: those bounds and it cannot hold together. */
  #reportConflict(): QpStatus {
    const falls = this.#falls;
    for (let k = 0; k < this.#factors.count; k++) falls[k] = falls[k] < -1e-8 ? -falls[k] : 0;
    this.#publishMultipliers(falls);
    const r = this.#entering >> 1;
    this.multipliers[r] = (this.#entering & 1 ? 1 : -1) / this.#matrices.lengths[r];
    return "infeasible";
  }

  #publishMultipliers(values: Float64Array): void {
    this.multipliers.fill(0);
    for (let k = 0; k < this.#factors.count; k++) {
      const bound = this.#active[k];
      this.multipliers[bound >> 1] += (bound & 1 ? values[k] : -values[k]) / this.#matrices.lengths[bound >> 1];
    }
  }
}
