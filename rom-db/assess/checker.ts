import type { Progress } from "../../src/core/base/progress.ts";
import type { FullModel } from "../../src/core/model/full-model.ts";
import type { TrueResponse } from "../../src/core/model/true-response.ts";
import type { Request } from "../../src/core/tasks/tasks.ts";
import type { Database } from "../database/database.ts";
import { pointsOf, thinnedTo } from "../database/parameters.ts";
import { respondingModels, type Responding } from "../database/responding-model.ts";
import type { PointTasks } from "../source/point-tasks.ts";
import { compared, type Scrutiny } from "./comparison.ts";
import { crossValidated } from "./cross-validation.ts";
import { largestOf, pointErrors, type Errors, type Judged, type Norm } from "./error.ts";
import { growthAcross, spuriousBetweenSamples, unstableAmong, type Growth } from "./stability.ts";
import { fullStability, trueResponse, type Sounding } from "./truth.ts";

/** The full model's poles are found at so many of the points where a database is unstable. */
const CONFIRMED_POINTS = 4;
/** Near a true loss of stability, a pole this slightly unstable, as a damping ratio, may just have crossed early. */
const EARLY_CROSSING = 2e-3;

/** A database, with how it compares to the full model. */
export interface Assessment extends Judged {
  readonly database: Database;
  readonly found: Errors;
  readonly spurious?: Growth;
}

/** Compares reduced models with the full one, whose responses it has found by tasks. */
export class Checker {
  readonly #tasks: PointTasks;
  readonly #sounding: Sounding;
  readonly #norm: Norm;
  readonly #progress: Progress;

  constructor(tasks: PointTasks, sounding: Sounding, norm: Norm, progress: Progress) {
    this.#tasks = tasks;
    this.#sounding = sounding;
    this.#norm = norm;
    this.#progress = progress;
  }

  truthAt(point: readonly number[]): Request<TrueResponse & Pick<FullModel, "operatingPoint">> {
    return this.#tasks.request(trueResponse, point, this.#sounding);
  }

  /** Has the full model's responses at these points found, which `errorsOf` and `errorsAt` need. */
  prepare(points: readonly (readonly number[])[]): Promise<void> {
    const requests = points.map((point) => this.truthAt(point));
    return this.#tasks.complete(requests, { what: "Finding the full model's responses" });
  }

  /** By output. A singular model is infinitely wrong. */
  errorsOf(system: Responding | undefined, point: readonly number[], scrutiny: Scrutiny = "glance"): number[] {
    const truth = this.truthAt(point).result();
    if (!system) return new Array(truth.p).fill(Infinity);
    const { errors } = compared(truth, system, this.#norm, scrutiny);
    const { peaksAbout } = this.#tasks.source;
    if (!peaksAbout || !truth.operatingPoint || !system.operatingPoint) return errors;
    const ofPoint = pointErrors(truth.operatingPoint, system.operatingPoint, peaksAbout);
    return errors.map((error, j) => Math.max(error, ofPoint[j]));
  }

  /** Of a source that gives no new points, they are estimated by cross-validation. */
  errorsAt(database: Database, points: readonly number[][]): Errors {
    if (this.#tasks.source.points) {
      const samples = pointsOf(database.header);
      return crossValidated(database, (system, sample) => this.errorsOf(system, samples[sample]));
    }
    const modelAt = respondingModels(database);
    const errors = points.map((point, k) => {
      this.#progress.advance("Checking against the full model", k, points.length);
      return this.errorsOf(modelAt(point), point, this.#sounding.alone ? "closely" : "both");
    });
    return { points, errors };
  }

  /** @param worthPoles - the error above which stability is not looked at, because the database will not be kept */
  async assess(database: Database, points: readonly number[][], worthPoles = Infinity): Promise<Assessment> {
    await this.prepare(points);
    const found = this.errorsAt(database, points);
    const error = largestOf(found.errors.flat());
    const spurious = await this.spuriousAmong(error <= worthPoles ? growthAcross(database) : []);
    return { database, found, error, spurious };
  }

  /** A point at which the database is unstable and the full model is not, if there is one. */
  async spuriousAmong(found: readonly Growth[]): Promise<Growth | undefined> {
    const { points } = this.#tasks.source;
    if (points) return spuriousBetweenSamples(found, points);
    const tried = thinnedTo(unstableAmong(found), CONFIRMED_POINTS);
    const requests = tried.map(({ point, hertz }) => this.#tasks.request(fullStability, point, { hertz: 2 * hertz }));
    const full = await this.#tasks.results(requests, { what: "Finding the full model's poles", undivided: true });
    const least = full.includes("unstable") ? EARLY_CROSSING : 0;
    return tried.find(({ growth }, k) => full[k] !== "unstable" && growth > least);
  }
}
