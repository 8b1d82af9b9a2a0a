import { InputError } from "../src/base/errors.ts";
import type { Progress } from "../src/base/progress.ts";
import type { Parameter } from "../src/contracts/signals.ts";
import { Checker, growthAcross, largestOf, summaryOf, type Errors, type Growth } from "./checker.ts";
import { DEFAULT_TOLERANCE } from "./choose-order.ts";
import { lowestOrders, reducingOf, samplesOfOneSize, type ChosenReduction } from "./choose-reduction.ts";
import { crossValidated, indicatorsOf, type ErrorAtSample } from "./cross-validation.ts";
import type { DatabaseSettings } from "./database-settings.ts";
import { evaluatorOf, singleModel, stateSpaceAt } from "./evaluator.ts";
import { Fitter, type Fitted, type Fitting } from "./fitter.ts";
import type { FullModelWork } from "./full-model-work.ts";
import { LeaveOut } from "./interpolation/leave-out.ts";
import { distanceBetween, sharesOf } from "./parameters.ts";
import { evenAxis, firstDesign, givenDesign, gridDesign, type Design } from "./sampling/design.ts";
import type { AxisError } from "./sampling/grid-rules.ts";
import { indicatorAt, Refiner } from "./sampling/refiner.ts";
import { ErrorRegression } from "./sampling/stopping.ts";
import { distinct, freshPoints, spotPoints } from "./sampling/test-points.ts";

/** Refinement aims at this share of a tolerance, for the sake of the points that are never tried. */
const AIM = 0.75;
/** Samples of a model that is kept whole cost little, so with no tolerance given they are refined further. */
const WHOLE_TOLERANCE = 1e-4;
const POINTS = { spot: 16, cells: 1000, freshPerParameter: 16, mostFresh: 64 };
/** Another choice is taken if it leaves less than this share of the error. */
const WORTH_A_CHANGE = 0.6;
/** A range of this ratio may be better sampled on a log scale. */
const WIDE = 1.5;
/** A jump between samples this close, as a share of the ranges, is no fast turn but a crossing. */
const CLOSE = 1 / 24;
const MOST_RAISES = 6;
/** Refinement has stalled when the samples have grown by this factor, and this many rounds, without halving the error. */
const STALLED = { growth: 3, rounds: 14 };

export interface Checked {
  readonly fitted: Fitted;
  readonly found: Errors;
  readonly error: number;
  /** Where it is unstable and the full model is not. */
  readonly spurious?: Growth;
}

export interface LocalResult extends Checked {
  readonly reduction: ChosenReduction;
  /** At the worst point, of a model that is reduced right there. 0 if the target is met. */
  readonly projectionError: number;
}

/** Builds a database of local models over some ranges, and adds samples and order until it meets its target. */
export class LocalBuilder {
  readonly fitter: Fitter;
  readonly #work: FullModelWork;
  readonly #settings: DatabaseSettings;
  readonly #checker: Checker;
  readonly #refiner: Refiner;
  readonly #regression = new ErrorRegression();
  readonly #progress: Progress;
  readonly #target: number;
  /** Whether a tolerance is promised for the points between the samples. */
  readonly #promising: boolean;
  #reduction: ChosenReduction;
  #fitting: Fitting;
  #round = 0;
  #raises = 0;

  constructor(work: FullModelWork, settings: DatabaseSettings, reduction: ChosenReduction, progress: Progress) {
    const { spec, parameters, points } = work.source;
    this.fitter = new Fitter(work, settings, progress);
    this.#work = work;
    this.#settings = settings;
    this.#checker = new Checker(work, settings.norm, progress);
    this.#refiner = new Refiner(settings, spec.sample ?? {}, work.survey.unknowns);
    this.#progress = progress;
    this.#target = settings.tolerance ?? (work.survey.keepable && !points ? WHOLE_TOLERANCE : DEFAULT_TOLERANCE);
    this.#promising = spec.sample?.tolerance !== undefined && parameters.length > 0;
    this.#reduction = reduction;
    this.#fitting = this.fitter.asWritten;
  }

  async build(ranges: readonly Parameter[]): Promise<LocalResult> {
    const { sample = {} } = this.#work.source.spec;
    let checked = await this.#first(this.#firstDesign(ranges));
    // A file that counts its samples, and asks for no tolerance, gets just what it says.
    const counted = (sample.points ?? sample.level) !== undefined && !sample.tolerance;
    const fixed = counted || this.#work.source.points !== undefined || ranges.length === 0;
    if (!counted && !this.#meets(checked)) checked = await this.#improved(checked);
    const byIndicator = this.#promising && !fixed && !checked.fitted.design.sparse && this.#settings.refine !== "cells";
    let best = checked;
    const stall = new StallWatch();
    for (;;) {
      let { fitted } = checked;
      const raised = this.#meets(checked) && !this.#crosses(fitted) ? false : await this.#raisedOrder(checked);
      let design: Design | undefined = fitted.design;
      if (!raised && (fixed || (this.#meets(checked) && (!byIndicator || this.#round > 1)))) break;
      if (!raised && !this.#meets(checked)) {
        if (await this.#isHopeless(checked)) break;
        // A first look has too few points to say where samples are short. The indicator looks at all of them.
        if (!byIndicator || this.#round > 1)
          design = this.#refiner.byFailures(design, this.#failures(checked), this.#errorAlong(fitted));
        if (!design || stall.hasStalled(fitted.design, checked.error)) break;
      }
      if (design !== fitted.design || raised)
        fitted = await this.#fit(design, this.#pointsToCheck(design, byIndicator));
      if (byIndicator) fitted = await this.#refinedByIndicator(fitted, checked);
      checked = await this.#check(fitted, this.#pointsToCheck(fitted.design));
      if (this.#meets(checked) || !isBetter(best, checked) || best.found.points.length <= POINTS.spot) best = checked;
    }
    return {
      ...best,
      reduction: this.#reduction,
      projectionError: best.error > this.#target ? await this.#projectionError(best) : 0,
    };
  }

  #firstDesign(ranges: readonly Parameter[]): Design {
    const { points, spec } = this.#work.source;
    const within = (point: number[]): boolean => ranges.every(({ min, max }, k) => point[k] >= min && point[k] <= max);
    return points
      ? givenDesign(ranges, points.filter(within))
      : firstDesign(ranges, this.#settings.sampling, spec.sample);
  }

  async #first(design: Design): Promise<Checked> {
    this.#round = 0;
    const points = this.#pointsToCheck(design);
    return this.#check(await this.#fit(design, points), points);
  }

  /** With `atSamples`, those that the indicator needs. */
  #pointsToCheck(design: Design, atSamples = false): readonly number[][] {
    if (atSamples || this.#work.source.points) return design.points;
    const spots = spotPoints(design, POINTS[this.#settings.refine === "cells" ? "cells" : "spot"], this.#round + 3);
    if (!this.#promising) return spots;
    const count = Math.min(POINTS.mostFresh, POINTS.freshPerParameter * design.parameters.length);
    if (this.#settings.refine === "cells") return distinct([...spots, ...freshPoints(design, count, this.#round)]);
    return this.#round === 0 && design.axes ? spots : freshPoints(design, count, this.#round);
  }

  async #fit(design: Design, compared: readonly number[][]): Promise<Fitted> {
    const { samples, reduction } = await samplesOfOneSize(
      this.#work,
      this.#settings,
      design,
      this.#reduction,
      compared,
    );
    this.#reduction = reduction;
    return this.fitter.fit(design, samples, this.#fitting);
  }

  #errorAtSample({ design }: Fitted): ErrorAtSample {
    return (system, sample) => this.#checker.errorsOf(system, design.points[sample]);
  }

  #errorsOf(fitted: Fitted, points: readonly number[][]): Errors {
    return this.#work.source.points
      ? crossValidated(fitted.database, this.#errorAtSample(fitted))
      : this.#checker.errorsAt(fitted.database, points);
  }

  async #check(fitted: Fitted, points: readonly number[][]): Promise<Checked> {
    this.#round++;
    await this.#checker.prepare(points);
    const found = this.#errorsOf(fitted, points);
    const error = largestOf(found.errors.flat());
    const growth = error <= this.#target ? growthAcross(fitted.database, evaluatorOf(fitted.database)) : [];
    return { fitted, found, error, spurious: await this.#checker.spuriousAmong(growth) };
  }

  get #aim(): number {
    return this.#promising && !this.#work.source.points ? AIM * this.#target : this.#target;
  }

  #meets({ error, spurious }: Checked): boolean {
    return error <= this.#aim && !spurious;
  }

  #failures({ found: { points, errors }, spurious }: Checked): number[][] {
    const worst = errors.map(largestOf);
    const failed = [...points.keys()].filter((k) => worst[k] > this.#aim).sort((a, b) => worst[b] - worst[a]);
    return [...(spurious ? [[...spurious.point]] : []), ...failed.map((k) => points[k])];
  }

  #errorAlong({ database }: Fitted): AxisError {
    const leaveOut = new LeaveOut(database);
    return (sample, axis) => (database.header.points ? NaN : this.fitter.leaveOutError(leaveOut, sample, [axis]));
  }

  #crosses({ database }: Fitted): boolean {
    return database.header.made.jump !== undefined && this.#reduction.method === "modal";
  }

  async #projectionError({ found, fitted }: Checked): Promise<number> {
    const point = [...summaryOf(found).worstAt];
    const design = { parameters: fitted.design.parameters, points: [point] };
    const reducing = {
      ...reducingOf(this.#reduction),
      ...(this.#fitting.align.resize && { order: fitted.aligned.header.order }),
    };
    const [{ header, matrices }] = await this.#work.samples(design, reducing, [point], { undivided: true });
    return largestOf(this.#checker.errorsOf(stateSpaceAt(evaluatorOf(singleModel(header, matrices)), []), point));
  }

  /** Raises an order that the file leaves open, if it is too low at the worst point or cuts between crossing modes. */
  async #raisedOrder(checked: Checked): Promise<boolean> {
    const { order, most, method } = this.#reduction;
    if (order >= most || this.#raises >= MOST_RAISES || this.#fitting.align.resize) return false;
    let needed = this.#crosses(checked.fitted) ? order + 1 : order;
    if ((await this.#projectionError(checked)) > (this.#promising ? 0.85 : 1) * this.#aim) {
      const [lowest] = await lowestOrders(this.#work, this.#settings, method, [summaryOf(checked.found).worstAt]);
      needed = Math.max(order + 1, lowest.order);
    }
    if (needed === order) return false;
    this.#raises++;
    this.#reduction = { ...this.#reduction, order: needed, inGap: this.#crosses(checked.fitted) };
    return true;
  }

  /** Whether more samples cannot help. */
  async #isHopeless(checked: Checked): Promise<boolean> {
    const projection = await this.#projectionError(checked);
    if (projection > this.#target) return projection > checked.error / 2;
    return (
      this.#jumps(checked.fitted) ||
      (checked.error <= this.#target && !checked.spurious && projection > 0.85 * checked.error)
    );
  }

  #jumps({ database, design }: Fitted): boolean {
    const ends = database.header.made.jump?.between.map((point) => sharesOf(design.parameters, point));
    return ends !== undefined && distanceBetween(ends[0], ends[1]) < CLOSE;
  }

  /** Tries what the file leaves open: the scales, the inner product, the alignment and the manifold. */
  async #improved(first: Checked): Promise<Checked> {
    let checked = first;
    const { parameters } = first.fitted.design;
    if (parameters.length === 0 || (await this.#projectionError(first)) > first.error / 2) return first;
    const scaled = await this.#withBestScales(first.fitted.design);
    if (scaled.some((parameter, k) => parameter !== parameters[k]))
      checked = await this.#first(this.#firstDesign(scaled));
    const acceptable = this.#settings.tolerance ? this.#aim : DEFAULT_TOLERANCE;
    for (let changed = true; changed && checked.error > acceptable;) {
      const { fitted, found } = checked;
      let best = { fitted, error: WORTH_A_CHANGE * checked.error };
      for (const fitting of this.fitter.alternatives(fitted)) {
        const other = await this.fitter.fit(fitted.design, fitted.samples, fitting).catch(unlessRefused);
        const error = other ? largestOf(this.#errorsOf(other, found.points).errors.flat()) : Infinity;
        if (other && error < best.error) best = { fitted: other, error };
      }
      changed = best.fitted !== fitted;
      this.#fitting = best.fitted.fitting;
      if (changed) checked = await this.#check(best.fitted, found.points);
      this.#round = 1;
    }
    return checked;
  }

  /** A parameter with no scale gets a logarithmic one, if that interpolates better along a line through the centre. */
  async #withBestScales({ parameters, axes }: Design): Promise<Parameter[]> {
    const { spec, points, centre } = this.#work.source;
    const chosen = [...parameters];
    for (const [k, parameter] of parameters.entries()) {
      if (spec.parameters?.[parameter.name]?.scale || !(parameter.min > 0 && parameter.max > WIDE * parameter.min))
        continue;
      if (points && (axes?.[k].length ?? 0) < 3) continue;
      const errors: number[] = [];
      const tried = (["linear", "log"] as const).map((scale) => ({ ...parameter, scale }));
      for (const one of tried) {
        const through = parameters.map(({ min, max }, j) => [Math.min(max, Math.max(min, centre[j]))]);
        const line = gridDesign(chosen.with(k, one), through.with(k, points && axes ? axes[k] : evenAxis(one, 5)));
        const { samples } = await samplesOfOneSize(this.#work, this.#settings, line, this.#reduction, []);
        const fitting = {
          ...this.#fitting,
          interpolant: this.#fitting.interpolant === "linear" ? "linear" : "spline",
        } as const;
        errors.push(this.fitter.meanLeaveOutError((await this.fitter.fit(line, samples, fitting)).database));
      }
      if (errors[1] < WORTH_A_CHANGE * errors[0] && errors[0] > this.#target / 10) chosen[k] = tried[1];
    }
    return chosen;
  }

  /** Adds samples where cross-validation points, until the error that it predicts is under the tolerance. */
  async #refinedByIndicator(start: Fitted, earlier: Checked): Promise<Fitted> {
    const { confidence = 0.99 } = this.#work.source.spec.sample ?? {};
    const stall = new StallWatch();
    await this.#checker.prepare(start.design.points);
    for (let fitted = start; ;) {
      const { design, database } = fitted;
      const indicators = indicatorsOf(database, this.#errorAtSample(fitted));
      const learn = ({ points, errors }: Errors): void =>
        points.forEach((point, k) =>
          this.#regression.add(indicatorAt(design, indicators, point), largestOf(errors[k])),
        );
      if (fitted === earlier.fitted) learn(earlier.found);
      const largest = largestOf(indicators);
      const estimate = Math.min(largest, this.#regression.bound(largest, confidence));
      this.#progress.advance(
        `Refining: ${design.points.length} samples, error about ${estimate.toExponential(0)}`,
        Math.min(estimate, this.#target),
        estimate,
      );
      if (estimate <= this.#target || this.#jumps(fitted) || stall.hasStalled(design, largest)) return fitted;
      // What projection leaves at the worst sample, no further sample removes.
      const worst = indicators.indexOf(largest);
      if (largestOf(this.#errorAtSample(fitted)(new LeaveOut(database).stored(worst), worst)) > 0.7 * largest)
        return fitted;
      const finer = this.#refiner.byIndicators(design, indicators, this.#errorAlong(fitted));
      if (!finer) return fitted;
      fitted = await this.#fit(finer, finer.points);
      learn(this.#checker.errorsAt(database, distinct(finer.points, design.points)));
    }
  }
}

/** A stable database is better than any that is not. */
export function isBetter(a: Pick<Checked, "error" | "spurious">, b: Pick<Checked, "error" | "spurious">): boolean {
  return !a.spurious === !b.spurious ? a.error < b.error : !a.spurious;
}

function unlessRefused(error: unknown): undefined {
  if (error instanceof InputError) return undefined;
  throw error;
}

class StallWatch {
  #last = { error: Infinity, samples: 0, rounds: 0 };

  hasStalled({ points }: Design, error: number): boolean {
    if (error < this.#last.error / 2) this.#last = { error, samples: points.length, rounds: 0 };
    const growth = points.length / this.#last.samples;
    return ++this.#last.rounds > STALLED.rounds ? growth > STALLED.growth : growth > 10 * STALLED.growth;
  }
}
