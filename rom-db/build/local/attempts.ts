import type { Parameter } from "../../../src/core/contracts/signals.ts";
import { Checker, type Assessment } from "../../assess/checker.ts";
import type { ErrorAtSample } from "../../assess/cross-validation.ts";
import { DEFAULT_TOLERANCE, summaryOf } from "../../assess/error.ts";
import { cornerPoints, distinct, freshPoints, spotPoints } from "../../assess/test-points.ts";
import type { Sampler } from "../sampler.ts";
import { firstDesign, givenDesign, type Design } from "../sampling/design.ts";
import type { DatabaseSettings } from "../settings.ts";
import { reducingOf, samplesOfOneSize, type ChosenReduction } from "./choose-reduction.ts";
import { Fitter, type Fitted, type Fitting } from "./fitter.ts";

/** Refinement aims at this share of a tolerance, for the sake of the points that are never tried. */
const AIM = 0.75;
/** Samples of a model that is kept whole cost little, so with no tolerance given they are refined further. */
const WHOLE_TOLERANCE = 1e-4;
const POINTS = { spot: 16, cells: 1000, freshPerParameter: 16, mostFresh: 64 };

export interface Checked extends Assessment {
  readonly fitted: Fitted;
  /** It was only a spot check, which carries no promise. */
  readonly glance: boolean;
}

/** Makes databases of local models with the choices that stand so far, and compares them with the full model. */
export class Attempts {
  readonly sampler: Sampler;
  readonly settings: DatabaseSettings;
  readonly fitter: Fitter;
  readonly checker: Checker;
  /** The error that a database may have, and the lower one that refinement aims at. */
  readonly target: number;
  readonly aim: number;
  /** Whether a tolerance is promised for new points between the samples. */
  readonly promising: boolean;
  reduction: ChosenReduction;
  fitting: Fitting;
  #checks = 0;

  constructor(sampler: Sampler, settings: DatabaseSettings, reduction: ChosenReduction) {
    const { spec, parameters, points } = sampler.source;
    this.sampler = sampler;
    this.settings = settings;
    this.fitter = new Fitter(sampler, settings);
    this.checker = sampler.checker;
    this.promising = spec.sample?.tolerance !== undefined && parameters.length > 0 && !points;
    this.target = settings.tolerance ?? (sampler.survey.keepable && !points ? WHOLE_TOLERANCE : DEFAULT_TOLERANCE);
    this.aim = this.promising ? AIM * this.target : this.target;
    this.reduction = reduction;
    this.fitting = this.fitter.asWritten;
  }

  /** On the first design over these ranges. */
  first(ranges: readonly Parameter[]): Promise<Checked> {
    const { points, spec } = this.sampler.source;
    const within = (point: number[]): boolean => ranges.every(({ min, max }, k) => point[k] >= min && point[k] <= max);
    const design = points
      ? givenDesign(ranges, points.filter(within))
      : firstDesign(ranges, this.settings.sampling, spec.sample);
    this.#checks = 0;
    return this.checkedOn(design);
  }

  /** The full model's responses at `compared` are found in the same round as the samples. */
  async fit(design: Design, compared: readonly number[][]): Promise<Fitted> {
    const { samples, reduction } = await samplesOfOneSize(
      this.sampler,
      this.settings,
      design,
      this.reduction,
      compared,
    );
    this.reduction = reduction;
    return this.fitter.fit(design, samples, this.fitting);
  }

  async checkedOn(design: Design): Promise<Checked> {
    return this.check(await this.fit(design, this.#nextPoints(design).points));
  }

  /** At new points, unless those of an earlier check are given. */
  async check(fitted: Fitted, earlier?: Checked): Promise<Checked> {
    const { points, glance } = earlier ? { ...earlier, ...earlier.found } : this.#nextPoints(fitted.design);
    if (!earlier) this.#checks++;
    return { ...(await this.checker.assess(fitted.database, points, this.target)), fitted, glance };
  }

  errorAtSample({ design }: Fitted): ErrorAtSample {
    return (system, sample) => this.checker.errorsOf(system, design.points[sample]);
  }

  /** At the worst point, of a model that is reduced right there. */
  projectionError({ found, fitted }: Checked): Promise<number> {
    const resized = this.fitting.align.resize && { order: fitted.aligned.header.order };
    return this.sampler.projectionError({ ...reducingOf(this.reduction), ...resized }, summaryOf(found).worstAt);
  }

  #nextPoints(design: Design): { points: readonly number[][]; glance: boolean } {
    if (this.sampler.source.points) return { points: design.points, glance: false };
    const byCells = this.settings.refine === "cells";
    const spots = spotPoints(design, byCells ? POINTS.cells : POINTS.spot, this.#checks + 3);
    const corners = cornerPoints(design.parameters);
    if (!this.promising || (this.#checks === 0 && !byCells && !design.sparse))
      return { points: distinct([...spots, ...corners]), glance: true };
    const count = Math.min(POINTS.mostFresh, POINTS.freshPerParameter * design.parameters.length);
    return {
      points: distinct([...(byCells ? spots : []), ...freshPoints(design, count, this.#checks), ...corners]),
      glance: false,
    };
  }
}
