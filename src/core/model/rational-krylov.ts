import { SILENT, type Progress } from "../base/progress.ts";
import { Random } from "../base/random.ts";
import { GrowingBasis, inner, innerProducts, length, randomVector, removeComponents, scaled } from "../linalg/basis.ts";
import { matrixOf, mixture, transformed, type Basis } from "../linalg/basis.ts";
import { addComplexScaled, complexScaled, complexVector, minus, over, real } from "../linalg/complex.ts";
import { magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { entriesOf } from "../linalg/matrix-functions.ts";
import { balancingScales, evenScalesOf } from "../sparse/even-scaling.ts";
import { apply, applyTransposed, combine, forEachEntry, toColumns, transpose } from "../sparse/matrix.ts";
import { createPencilSolver, type CreateSolver } from "../sparse/solver.ts";
import { compactTransferOf, eigenvaluesOf, inverseTransferOf, sensedOn, type InverseForm } from "./compact-form.ts";
import { operatorAt, poleOf } from "./discrete.ts";
import { polynomialForm, type FullModel } from "./full-model.ts";
import { factorAt } from "./krylov-chain.ts";
import { factoredTransferOf } from "./response.ts";
import { Settling, type Demands } from "./settling.ts";
import { joined, ShiftInverse } from "./shift-inverse.ts";
import type { Transfer } from "./transfer.ts";

const DEFLATION = 1e-12;
const MOST_VECTORS = 360;
const MOST_ENTRIES = 5e7;
/** Each round adds this share of vectors, and at least so many. */
const GROWTH = { share: 0.3, least: 10 };
/** Shifts lie this share of their frequency beside the axis, on which an undamped model has its poles. */
const BESIDE = 2e-3;
/** Direct solves at the last shifts have to agree with the projection this well, or to its resolution. */
const AGREEMENT = 1e-7;
const USELESS = 1e-4;
/** So many poles that do not decay are looked into, up to this multiple of the band's top. */
const SUSPECTS = { count: 12, reach: 300 };
/** A pole under this share of the band's bottom may be one at zero. */
export const SLOW = 1e-3;
/** It is one if it is under this share of that bottom, or if this share of the model's entries can move it there. */
const AT_ZERO = { share: 1e-6, rounding: 2e-15 };

/**
 * Adaptive rational Arnoldi, for any model (Ruhe; Druskin and Simoncini). It projects the `ShiftInverse` form on states
 * at shifts along the band. Each round takes its shifts where the residual is largest, until the response has settled
 * and direct solves at those shifts agree with it.
 */
export class RationalKrylov {
  readonly settled: boolean;
  /** The share of its peak by which the response may be wrong. */
  readonly uncertainty: number;
  /** F V, in the coordinates of the first-order form. */
  readonly images: Basis = [];
  /** In rad/s: a pole this near to zero cannot be told from it. `lasting` may widen that. */
  nearZero: number;
  readonly #V: Basis;
  readonly #model: FullModel;
  readonly #band: readonly [number, number];
  readonly #createSolver: CreateSolver;
  readonly #basis: GrowingBasis;
  readonly #weights: Float64Array;
  readonly #duals: Basis = [];
  readonly #F: number[][] = [];
  #form: InverseForm;
  /** The directions from which the next come. */
  #latest: Basis;
  #lasting?: Complex[];

  constructor(
    model: FullModel,
    demands: Demands,
    progress: Progress = SILENT,
    createSolver: CreateSolver = createPencilSolver,
  ) {
    [this.#model, this.#band, this.#createSolver] = [model, demands.band, createSolver];
    this.nearZero = 2 * Math.PI * AT_ZERO.share * demands.band[0];
    const inverse = new ShiftInverse(model, demands.band, createSolver);
    this.#weights = evenWeights(model, inverse);
    this.#basis = new GrowingBasis(DEFLATION, (z) => weighted(z, this.#weights));
    this.#V = this.#basis.vectors;
    this.#latest = this.#basis.addAll(inverse.loads);
    // The factors at σ are there already, and dearer ones are used for longer.
    const moments = Math.round(Math.min(8, 1.5 + Math.sqrt(inverse.solver.work / inverse.size) / 25));
    while (this.#latest.length > 0 && this.#V.length < 4 * moments)
      this.#latest = this.#basis.addAll(inverse.times(this.#latest));

    const settling = new Settling(model, demands);
    const direct = factoredTransferOf(model);
    const most = Math.min(MOST_VECTORS, MOST_ENTRIES / inverse.size);
    let [disagreement, before] = [Infinity, Infinity];
    let solved: { s: Complex; re: Float64Array; im: Float64Array }[] = [];
    for (;;) {
      progress.advance("Finding the full model's response", this.#V.length, this.#V.length + 40);
      this.#form = this.#project(inverse);
      const withResidual = this.#withResidual();
      const transfer = compactTransferOf(this.#form, withResidual);
      const steady = settling.hasSettled(this.#form, transfer);
      // What rounding leaves of the disagreement does not fall any further.
      const agreed = disagreement < Math.max(AGREEMENT, demands.resolution) || disagreement > before / 2;
      const whole = this.#latest.length === 0;
      if ((steady && agreed) || whole || this.#V.length >= most) {
        const left = disagreementOf(solved, transfer, settling.peaks);
        [this.settled, this.uncertainty] = [
          (steady || whole) && left < USELESS,
          Math.max(whole ? 0 : settling.change, left),
        ];
        break;
      }
      const wanted = Math.max(GROWTH.least, GROWTH.share * this.#V.length) / (2 * this.#latest.length);
      const count = Math.ceil(wanted / moments);
      const shifts = this.#worstAmong(settling.open, count, withResidual);
      solved = shifts.flatMap((s) => {
        const factors = factorAt(inverse.solver, s);
        if (!factors) return [];
        for (let k = 0; k < wanted / shifts.length; k++) this.#grow(inverse, inverse.timesAt(s, factors, this.#latest));
        const gains = direct(s, factors);
        factors.release();
        return { s, ...gains };
      });
      if (solved.length === 0) this.#grow(inverse, { re: inverse.times(this.#latest), im: [] });
      [before, disagreement] = [steady ? disagreement : Infinity, disagreementOf(solved, transfer, settling.peaks)];
    }
    inverse.release();
  }

  get form(): InverseForm {
    return this.#form;
  }

  /** The left basis, in the first-order form, that makes these combinations of the projection's equations. */
  leftOf(combinations: Basis): Basis {
    const inverse = new ShiftInverse(this.#model, this.#band, this.#createSolver);
    const W = inverse.solvedTransposed(transformed(this.#duals, matrixOf(combinations)));
    inverse.release();
    return W;
  }

  /**
   * The eigenvalues of `form` that do not decay, or are very slow, and that the model itself has. A projection may have
   * others, but those do not survive a shift right beside them. So this adds to the basis, and changes `form`.
   */
  lasting(): Complex[] {
    if (this.#lasting) return this.#lasting;
    const { sampleTime } = this.#model;
    const [slow, fast] = [2 * Math.PI * SLOW * this.#band[0], 2 * Math.PI * SUSPECTS.reach * this.#band[1]];
    const suspects = (): Complex[] =>
      eigenvaluesOf(this.#form).filter((value) => {
        const [pole, size] = [poleOf(value, sampleTime), magnitude(value)];
        return size < slow || (pole.re > 1e-6 * magnitude(pole) && size < fast);
      });
    let earlier = suspects();
    if (earlier.some((value) => magnitude(value) < slow && magnitude(value) > this.nearZero))
      this.nearZero = Math.max(this.nearZero, Math.min(slow, roundingReach(this.#model, 3 * slow, this.#createSolver)));
    if (earlier.length === 0 || this.#latest.length === 0) return (this.#lasting = earlier);
    const inverse = new ShiftInverse(this.#model, this.#band, this.#createSolver);
    const near = (share: number) => (value: Complex) =>
      earlier.some((old) => magnitude(minus(value, old)) < share * Math.max(magnitude(value), 1e3 * slow));
    let found = earlier;
    // The second round is for those that moved only a little in the first.
    for (const share of [0.05, 1e-4]) {
      const shifts = found
        .filter(({ im }) => im >= 0)
        .map((value) =>
          magnitude(value) < slow ? { re: 3 * slow, im: 0 } : { re: value.re + 0.01 * magnitude(value), im: value.im },
        );
      for (const s of [...new Map(shifts.map((s) => [`${s.re} ${s.im}`, s])).values()].slice(0, SUSPECTS.count)) {
        const factors = factorAt(inverse.solver, s);
        for (let k = 0; factors && k < (s.im === 0 ? 2 : 1); k++)
          this.#grow(inverse, inverse.timesAt(s, factors, this.#latest));
        factors?.release();
      }
      this.#form = this.#project(inverse);
      found = suspects().filter(near(share));
      if (found.length === 0 || found.every(near(1e-7))) break;
      earlier = found;
    }
    const spurious = found.filter(
      (value) => value.im >= 0 && magnitude(value) >= slow && !this.#growsNear(inverse, value),
    );
    inverse.release();
    return (this.#lasting = found.filter(
      ({ re, im }) => !spurious.some((one) => one.re === re && one.im === Math.abs(im)),
    ));
  }

  /** Whether inverse iteration on the model itself finds a growing pole there. A false one can outlast a shift beside it. */
  #growsNear(inverse: ShiftInverse, value: Complex): boolean {
    const s = { re: value.re + 1e-7 * magnitude(value), im: value.im };
    const factors = factorAt(inverse.solver, s);
    if (!factors) return true;
    let z = complexVector(mixture(this.#V, randomVector(this.#V.length, new Random(5))));
    let found = s;
    for (let k = 0; k < 4; k++) {
      const { re, im } = inverse.timesAt(s, factors, [z.re, z.im]);
      const next = { re: re[0], im: re[1] };
      if (im.length > 0) addComplexScaled(next, { re: 0, im: 1 }, { re: im[0], im: im[1] });
      const [a, b] = [z.re, z.im].map((part) => weighted(part, this.#weights));
      const gain = { re: inner(a, next.re) + inner(b, next.im), im: inner(a, next.im) - inner(b, next.re) };
      const step = over(real(inner(a, z.re) + inner(b, z.im)), gain);
      [found, z] = [minus(s, step), complexScaled(next, step)];
    }
    factors.release();
    return poleOf(found, this.#model.sampleTime).re > 0 && magnitude(minus(found, value)) < 1e-3 * magnitude(value);
  }

  /** Once nothing more comes, only F itself can tell that the space holds all that the inputs move. */
  #grow(inverse: ShiftInverse, { re, im }: { re: Basis; im: Basis }): void {
    const width = this.#latest.length;
    if (width === 0) return;
    const added = this.#basis.addAll([...re, ...im]);
    for (const image of added.length === 0 ? inverse.times(this.#V).reverse() : [])
      if (added.length < width) added.push(...this.#basis.addAll([image]));
    this.#latest = added.slice(-width);
  }

  #project(inverse: ShiftInverse): InverseForm {
    const [duals, images, F] = [this.#duals, this.images, this.#F];
    const [known, fresh] = [images.length, this.#V.slice(images.length)];
    if (fresh.length > 0) {
      duals.push(...fresh.map((z) => weighted(z, this.#weights)));
      images.push(...inverse.times(fresh));
      if (known > 0)
        innerProducts(duals.slice(0, known), images.slice(known))
          .to2DArray()
          .forEach((row, i) => F[i].push(...row));
      F.push(...innerProducts(duals.slice(known), images).to2DArray());
    }
    const { feedthrough, powers, ...sensed } = sensedOn(this.#model, images);
    const atShift = sensedOn(this.#model, inverse.loads).C;
    const B = F.length > 0 ? entriesOf(innerProducts(duals, inverse.loads)) : new Float64Array(0);
    return {
      feedthrough,
      powers,
      atShift,
      shift: inverse.shift,
      system: { ...sensed, n: F.length, A: Float64Array.from(F.flat()), B },
    };
  }

  /** The projection, with one more output: a random row of F V − V F_r. Times s − σ, that measures the residual. */
  #withResidual(): Transfer {
    const { system, shift } = this.#form;
    const row = randomVector(this.#weights.length, new Random(3)).map(
      (value, i) => value * Math.sqrt(this.#weights[i]),
    );
    removeComponents(row, this.#duals, this.#V);
    const C = joined(
      system.C,
      Float64Array.from(this.images, (image) => inner(row, image)),
    );
    return inverseTransferOf({ ...system, p: system.p + 1, C, D: new Float64Array((system.p + 1) * system.m) }, shift);
  }

  /** Shifts, well apart, where the residual is largest. */
  #worstAmong(open: Settling["open"], count: number, withResidual: Transfer): Complex[] {
    const { system, shift } = this.#form;
    const last = system.p * system.m;
    const sizes = Array.from(
      { length: system.m },
      (_, j) => length(system.B.filter((_, at) => at % system.m === j)) || 1,
    );
    const at = (hertz: number, damping: number): Complex =>
      operatorAt({ re: 2 * Math.PI * hertz * damping, im: 2 * Math.PI * hertz }, this.#model.sampleTime);
    const places = open.map(({ hertz, damping, changing }) => {
      const s = at(hertz, damping);
      const { re, im } = withResidual(s);
      const size = Math.max(...sizes.map((load, j) => Math.hypot(re[last + j], im[last + j]) / load));
      return { hertz, changing, size: size * Math.hypot(s.re - shift, s.im) };
    });
    const apart = Math.min(0.3, Math.log(this.#band[1] / this.#band[0]) / (4 * count));
    const chosen: number[] = [];
    for (const { hertz, changing } of places.sort((a, b) => b.size - a.size)) {
      // A response that has stopped changing somewhere may only have been left alone there.
      const due = changing || (chosen.length === 0 && count > 1) || !open.some((one) => one.changing);
      if (due && chosen.length < count && chosen.every((other) => Math.abs(Math.log(other / hertz)) > apart))
        chosen.push(hertz);
    }
    return chosen.map((hertz) => at(hertz, BESIDE));
  }
}

/** How far the rounding of the model's own entries moves its pole nearest to this small shift, to first order. */
function roundingReach(model: FullModel, shift: number, createSolver: CreateSolver): number {
  const { dynamics } = polynomialForm(model);
  const factors = factorAt(createSolver(dynamics), real(shift));
  if (!factors) return 0;
  const slope = combine(dynamics.slice(1), [1, 2 * shift]);
  const [v, w] = [apply, applyTransposed].map((multiply, side) => {
    let x = randomVector(slope.rows, new Random(4));
    for (let k = 0; k < 4; k++) {
      x = multiply(slope, scaled(x, 1 / length(x)));
      factors.solveAll([x], undefined, side === 1);
    }
    return x;
  });
  factors.release();
  let cancelling = 0;
  forEachEntry(dynamics[0], (i, j, value) => (cancelling += Math.abs(w[i] * value * v[j])));
  return (AT_ZERO.rounding * cancelling) / Math.abs(inner(w, apply(slope, v))) || 0;
}

function disagreementOf(
  solved: readonly { s: Complex; re: Float64Array; im: Float64Array }[],
  transfer: Transfer,
  peaks: Float64Array | undefined,
): number {
  const gaps = solved.flatMap(({ s, re, im }) => {
    const other = transfer(s);
    return [...re].map(
      (value, k) =>
        Math.hypot(value - other.re[k], im[k] - other.im[k]) / Math.max(peaks?.[k] ?? 0, Math.hypot(value, im[k])) || 0,
    );
  });
  return gaps.reduce((a, b) => Math.max(a, b), 0);
}

/**
 * A diagonal inner product in which F is balanced. Parts that hardly touch may drift apart in that, so of two starts the
 * one is taken in which the loads and the sensors are shorter: their product magnifies rounding.
 */
function evenWeights(model: FullModel, inverse: ShiftInverse): Float64Array {
  const { dynamics, sensing } = polynomialForm(model);
  const sensors = toColumns(transpose(combine(sensing, [1, inverse.shift, inverse.shift ** 2])));
  const even = evenScalesOf(dynamics[0], dynamics[dynamics.length - 1])?.[1];
  const candidates = [new Float64Array(model.B.rows).fill(1), ...(even ? [even] : [])].map((own) => {
    const first = dynamics.length > 2 ? joined(own, scaled(own, inverse.shift)) : own;
    const scales = balancingScales(
      first,
      (Z) => inverse.times(Z),
      (Z) => inverse.timesTransposed(Z),
    );
    const logLength = (X: Basis, power: number): number =>
      X.reduce((sum, x) => sum + Math.log(length(x.map((value, i) => value * scales[i] ** power)) || 1), 0) / X.length;
    return { scales, magnifying: logLength(inverse.loads, -1) + logLength(sensors, 1) };
  });
  return candidates.reduce((a, b) => (b.magnifying < a.magnifying ? b : a)).scales.map((scale) => scale ** -2);
}

function weighted(z: Float64Array, weights: Float64Array): Float64Array {
  const product = new Float64Array(z.length);
  for (let i = 0; i < z.length; i++) product[i] = z[i] * weights[i];
  return product;
}
