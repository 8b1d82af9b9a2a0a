import { InputError, JobError } from "../../../../src/core/base/errors.ts";
import { Random } from "../../../../src/core/base/random.ts";
import { inner, randomVector } from "../../../../src/core/linalg/basis.ts";
import { complexVector, minus, over, real, times } from "../../../../src/core/linalg/complex.ts";
import { eigenvalues, magnitude, type Complex } from "../../../../src/core/linalg/eigenvalues.ts";
import { asFullModel, type FullModel } from "../../../../src/core/model/full-model.ts";
import type { StateSpace } from "../../../../src/core/model/state-space.ts";
import type { Bases, Reducer, Settings } from "../method.ts";
import type { Options } from "../options.ts";
import { balancingOf } from "./balancing.ts";
import { FirstOrderView } from "./first-order-view.ts";
import { Interpolator, tangentsOf, withConjugates, type Tangent } from "./interpolation.ts";
import { spreadOver, widthOf } from "./moments.ts";
import { StablePart } from "./stable-part.ts";

/** Of the shifts' relative change. */
const SETTLED = 1e-7;
const MOST_PASSES = 300;
/** A model with more states is iterated on its balanced truncation first, and then gets few passes of its own. */
const LARGE = { states: 500, passes: 8, settled: 1e-5 };
/** Of a run that does not settle, so many stable passes are compared: the first, and the latest. */
const COMPARED_PASSES = 16;
/** Multiplications, about, for all starts together; and the fewest passes that are worth another. */
const FURTHER_WORK = 3e8;
const LEAST_PASSES = 20;
/** A run that comes this near to a known optimum is given up. */
const SAME_OPTIMUM = 0.01;

/** The reduced model that matches at these tangents, if there is one. */
export type Pass = (tangents: readonly Tangent[]) => StateSpace | undefined;

interface Run {
  readonly settled: boolean;
  readonly passes: number;
  /** Where to interpolate for the best stable pass, and that pass's own poles. */
  readonly best?: { readonly at: readonly Tangent[]; readonly poles: readonly Tangent[] };
}

export function orderOfShifts(_: FullModel, { points }: Options): number | undefined {
  return points && widthOf(points);
}

/**
 * Moves the points of interpolation to the reduced model's mirrored poles, until they stay: the condition for a local
 * minimum of the H2 error. `relaxation` under 1 takes a part of each step. It starts from balanced truncations.
 */
export class H2Iteration {
  readonly part: StablePart;
  readonly #view: FirstOrderView;
  readonly #settings: Settings;
  readonly #interpolator: Interpolator;
  readonly #truncation: (order: number) => StateSpace | undefined;

  constructor(model: FullModel, settings: Settings) {
    this.#settings = settings;
    this.#view = new FirstOrderView(model, settings);
    this.part = new StablePart(this.#view.model, settings);
    this.#interpolator = new Interpolator(this.part, settings);
    // BiCG is chosen to avoid the factorisations that the Gramians would need.
    const balancing = settings.points || this.#interpolator.bicg ? undefined : balancingOf(this.part, settings);
    this.#truncation = (order) => balancing && this.#interpolator.project(balancing.truncated(order));
  }

  reducer(relaxation: number, pass?: Pass): Reducer {
    return (order) => {
      const { bases, notes } = this.#optimise(order, relaxation, pass);
      return this.#view.finish(bases, { exact: this.part.lasting.V.length, notes });
    };
  }

  /** In the coordinates of the full model's first-order form. */
  bases(order: number): Bases {
    return this.#view.lifted(this.#optimise(order, 1).bases);
  }

  #optimise(total: number, relaxation: number, pass?: Pass): { bases: Bases; notes: string[] } {
    const [part, settings, interpolator] = [this.part, this.#settings, this.#interpolator];
    const order = Math.min(total, part.A.rows - this.#view.algebraic) - part.lasting.V.length;
    if (order <= 0) return { bases: part.lasting, notes: part.notes };
    let start = this.#start(order);
    let judge = interpolator;
    const guide = part.A.rows > LARGE.states ? this.#truncation(3 * order + 20) : undefined;
    if (guide) {
      const plain = { ...settings, scale: false };
      judge = new Interpolator(new StablePart(asFullModel(guide), plain, true), plain);
      const { best, settled } = this.#bestRun(
        start,
        relaxation,
        projecting(judge),
        judge,
        settings.passes ?? MOST_PASSES / 3,
      );
      start = (settled ? best?.poles : best?.at) ?? start;
    }
    const passes = settings.passes ?? (guide ? LARGE.passes : MOST_PASSES);
    const own = pass ?? projecting(interpolator);
    const run = guide
      ? this.#run(start, relaxation, own, judge, passes, LARGE.settled)
      : this.#bestRun(start, relaxation, own, judge, passes);
    if (!run.best)
      throw new JobError(`None of ${run.passes} passes gave a stable model. Try another order, or use balanced.`);
    const bases = part.withLasting(interpolator.bases(run.best.at));
    const { bicg, fallbacks } = interpolator;
    const advice = relaxation === 1 && part.loads.length * part.sensors.length === 1 ? " l2 may settle." : "";
    const notes = [
      ...part.notes,
      run.settled
        ? `It settled in ${run.passes} ${run.passes === 1 ? "pass" : "passes"}.`
        : `It did not settle in ${run.passes} passes, so this is the best stable one.${advice}`,
      ...(bicg
        ? [
            `BiCG took ${bicg.steps} steps${fallbacks > 0 ? `, and left ${fallbacks} solves to the direct solver` : ""}.`,
          ]
        : []),
    ];
    return { bases, notes };
  }

  #start(order: number): readonly Tangent[] {
    const truncation = this.#truncation(order);
    if (truncation) return tangentsOf(truncation).map(mirrored);
    const { points = spreadOver(this.#settings.band, order).map(real) } = this.#settings;
    if (widthOf(points) !== order) {
      throw new InputError(
        `Order ${order} needs as many shifts, with each frequency counted twice; there are ${widthOf(points)}.`,
      );
    }
    const random = new Random(6);
    const [m, p] = [this.part.loads.length, this.part.sensors.length];
    return points.map((shift) => ({
      shift,
      b: complexVector(randomVector(m, random)),
      c: complexVector(randomVector(p, random)),
    }));
  }

  /** Which resonances an optimum keeps depends on the start, so others are tried while the work allows. Points that are given are the only start. */
  #bestRun(first: readonly Tangent[], relaxation: number, pass: Pass, judge: Interpolator, most: number): Run {
    let best = this.#run(first, relaxation, pass, judge, most, SETTLED);
    const order = widthOf(first.map(({ shift }) => shift));
    const errorOf = (run: Run): number => (run.best ? judge.excessError(run.best.poles) : Infinity);
    const perPass = order * (judge.workPerShift + 100 * order ** 2);
    let [least, left] = [NaN, FURTHER_WORK / perPass - best.passes];
    for (const start of left > 0 && first.some(({ shift }) => shift.im > shift.re) ? this.#otherStarts(order) : []) {
      if (left < Math.min(most, LEAST_PASSES)) break;
      const run = this.#run(
        start,
        relaxation,
        pass,
        judge,
        Math.min(most, left),
        SETTLED,
        best.settled ? best.best?.poles : undefined,
      );
      left -= run.passes;
      if (Number.isNaN(least)) least = errorOf(best);
      // These errors are less ‖G‖², whose rounding is no reason to change.
      const error = errorOf(run);
      if (error < least - 1e-12 * Math.abs(error) || !best.best) [best, least] = [run, error];
    }
    return best;
  }

  /** Of the poles of somewhat larger truncations, those that hold most of the H2 norm. */
  *#otherStarts(order: number): Generator<readonly Tangent[]> {
    const share = ({ shift, b, c }: Tangent): number =>
      ((inner(b.re, b.re) + inner(b.im, b.im)) * (inner(c.re, c.re) + inner(c.im, c.im))) / shift.re;
    for (const more of [1, 2, order + 2, 3]) {
      const truncation = this.#truncation(order + more);
      if (!truncation) return;
      const start: Tangent[] = [];
      for (const tangent of tangentsOf(truncation)
        .map(mirrored)
        .sort((x, y) => share(y) - share(x))) {
        const room = order - widthOf(start.map(({ shift }) => shift));
        if (room > 0) start.push(room > 1 ? tangent : { ...tangent, shift: real(magnitude(tangent.shift)) });
      }
      if (widthOf(start.map(({ shift }) => shift)) === order) yield start;
    }
  }

  #run(
    start: readonly Tangent[],
    relaxation: number,
    pass: Pass,
    judge: Interpolator,
    most: number,
    tolerance: number,
    known?: readonly Tangent[],
  ): Run {
    const stable: NonNullable<Run["best"]>[] = [];
    let [at, passes, least, idle] = [start, 0, Infinity, 0];
    while (passes < most) {
      this.#settings.progress.advance("Iterating", passes++, most);
      const system = pass(at);
      if (!system) break;
      const poles = tangentsOf(system);
      if (!poles.every(({ b }) => b.re.every(Number.isFinite))) break;
      const next = poles.map(mirrored);
      if (known && distance(next, known) < SAME_OPTIMUM) return { settled: false, passes };
      const change = distance(at, next);
      if (poles.every(({ shift }) => shift.re > 0)) {
        if (change < tolerance) return { settled: true, passes, best: { at, poles } };
        if (stable.push({ at, poles }) > COMPARED_PASSES) stable.splice(1, 1);
      }
      [least, idle] = change < least ? [change, 0] : [least, idle + 1];
      if (relaxation < 1 && idle > 8 / relaxation) [relaxation, least, idle] = [relaxation / 2, change, 0];
      at = relaxation < 1 ? blended(at, next, relaxation) : next;
    }
    const errors = stable.map(({ poles }) => judge.excessError(poles));
    return { settled: false, passes, best: stable[errors.indexOf(Math.min(...errors))] };
  }
}

function projecting(interpolator: Interpolator): Pass {
  return (tangents) => interpolator.project(interpolator.bases(tangents));
}

function mirrored(tangent: Tangent): Tangent {
  return { ...tangent, shift: { re: Math.abs(tangent.shift.re), im: tangent.shift.im } };
}

/** The largest relative distance from a shift to the nearest of the other set. Sorting would mispair them. */
function distance(first: readonly Tangent[], second: readonly Tangent[]): number {
  const farthest = (from: readonly Tangent[], to: readonly Tangent[]): number =>
    Math.max(
      ...from.map(
        ({ shift }) => Math.min(...to.map((other) => magnitude(minus(shift, other.shift)))) / magnitude(shift),
      ),
    );
  return Math.max(farthest(first, second), farthest(second, first));
}

/**
 * The roots of α Φ + (1 − α) c, where the monic c and Φ have the roots `old` and `next`. Over c, that is
 * 1 + α Σ wᵢ / (s − σᵢ), whose zeros are the eigenvalues of a rank-one update. No coefficients are formed.
 */
function blended(old: readonly Tangent[], next: readonly Tangent[], alpha: number): Tangent[] {
  const [roots, targets] = [old, next].map((tangents) => withConjugates(tangents).map(({ shift }) => shift));
  const n = roots.length;
  if (targets.length !== n) return [...next];
  const A = new Float64Array(n * n);
  const sums = roots.map(({ im }) => (im === 0 ? 1 : im > 0 ? 2 : 0));
  roots.forEach((root, i) => {
    if (root.im < 0) return;
    const weight = roots.reduce<Complex>(
      (product, other, k) => times(product, over(minus(root, targets[k]), k === i ? real(1) : minus(root, other))),
      real(alpha),
    );
    sums.forEach((sum, j) => (A[i * n + j] = (j === i ? root.re : 0) - weight.re * sum));
    if (root.im === 0) return;
    sums.forEach((sum, j) => (A[(i + 1) * n + j] = (j === i ? root.im : j === i + 1 ? root.re : 0) - weight.im * sum));
    A[i * n + i + 1] = -root.im;
  });
  const shifts = eigenvalues(A, n).filter(({ im }) => im >= 0);
  if (widthOf(shifts) !== n) return [...next];
  const one = complexVector(Float64Array.of(1));
  return shifts.map((shift) => mirrored({ shift, b: one, c: one }));
}
