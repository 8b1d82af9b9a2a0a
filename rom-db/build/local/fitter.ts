import { aboutSetting, SettingError } from "../../../src/core/base/errors.ts";
import { denseResponse, logSpaced } from "../../../src/core/model/response.ts";
import { errorsIn, largestOf } from "../../assess/error.ts";
import { LeaveOut } from "../../assess/leave-out.ts";
import { MAX_DATABASE_BYTES, type Database } from "../../database/database.ts";
import { hasPathDelays } from "../../database/delays.ts";
import { MANIFOLDS } from "../../database/interpolation/manifolds.ts";
import { describePoint, thinnedTo } from "../../database/parameters.ts";
import type { AlignSpec } from "../../source/build-schema.ts";
import { align, haveLikeBases, type Aligned } from "../alignment/align.ts";
import { hasModes, hasRealModes } from "../alignment/modes.ts";
import type { Sample, Transform } from "../alignment/sample.ts";
import { joined, OffManifold, type Joining } from "../interpolation/join.ts";
import type { Sampler } from "../sampler.ts";
import type { Design } from "../sampling/design.ts";
import { MOST_SCATTERED, type DatabaseSettings } from "../settings.ts";
import { stabilised, type Stabilised } from "../stability/stabilise.ts";

/** `auto` leaves out so many samples in turn, and compares at so many frequencies. */
const AUTO_SAMPLES = 24;
const AUTO_FREQUENCIES = 150;
/** Beyond this many samples on an axis, the polynomial through them swings. */
const MOST_LAGRANGE_POINTS = 17;

/** The choices that turn samples into a database, as far as the file or a trial has made them. */
export interface Fitting extends Pick<DatabaseSettings, "interpolant" | "manifold"> {
  readonly align: AlignSpec;
}

export interface Fitted {
  readonly design: Design;
  readonly samples: readonly Sample[];
  readonly fitting: Fitting;
  readonly aligned: Aligned;
  readonly database: Database;
  /** From each sample's own coordinates to the database's. */
  readonly transforms: readonly Transform[];
}

/** Aligns samples, makes them stable if that is asked for, and joins them. */
export class Fitter {
  readonly #sampler: Sampler;
  readonly #settings: DatabaseSettings;

  constructor(sampler: Sampler, settings: DatabaseSettings) {
    this.#sampler = sampler;
    this.#settings = settings;
  }

  /** As the file says. What works in `eval` only is replaced by its nearest kin. */
  get asWritten(): Fitting {
    const { interpolant, manifold } = this.#settings;
    const { align = {} } = this.#sampler.source.spec;
    return { interpolant, manifold, align: { ...align, resize: align.resize && "smallest" } };
  }

  /** What else could be tried, where the file leaves it open. Each differs from `fitted` in one choice. */
  alternatives({ fitting, samples, design }: Fitted): Fitting[] {
    const { align = {}, interpolate = {}, stability } = this.#sampler.source.spec;
    const alike = haveLikeBases(samples);
    const reduced = samples.some(({ header }) => header.made.method !== "none");
    const free = !align.method && !align.max_angle && !align.resize;
    const foreign = !alike || this.#sampler.source.points !== undefined;
    const aligns = [
      alike &&
        reduced &&
        !align.metric &&
        (!samples[0].header.complex || samples[0].header.made.method === "modal") && { metric: "mass" as const },
      free && alike && foreign && { method: "fixed-point" as const },
      free && (foreign || samples[0].header.complex) && samples.every(hasModes) && { method: "modes" as const },
    ];
    const plain = (!stability?.method || stability.method === "check") && !hasPathDelays(this.#sampler.source.ends);
    const few =
      design.axes?.every(({ length }) => length <= MOST_LAGRANGE_POINTS) &&
      design.axes.some(({ length }) => length > 4);
    const others = [
      plain && !interpolate.manifold && samples.every(hasRealModes) && { manifold: "spd" as const },
      plain && !interpolate.method && this.#sampler.source.points && few && { interpolant: "lagrange" as const },
    ];
    return [...aligns.map((change) => change && { align: { ...fitting.align, ...change } }), ...others].flatMap(
      (change) => (change ? { ...fitting, ...change } : []),
    );
  }

  async fit(
    design: Design,
    samples: readonly Sample[],
    fitting: Fitting,
    weights?: ArrayLike<number>,
  ): Promise<Fitted> {
    const { order } = samples[0].header;
    if (32 * samples.length * order ** 2 > MAX_DATABASE_BYTES) {
      throw new SettingError(
        ["sample"],
        `${samples.length} samples of order ${order} take over ${MAX_DATABASE_BYTES / 1e6} MB. Use fewer, or a lower order.`,
      );
    }
    const metric =
      fitting.align.metric === "mass" && haveLikeBases(samples) ? await this.#sampler.massMetric() : undefined;
    const aligned = aboutSetting(["align"], () =>
      align(samples, { ...fitting.align, metric, weights }, this.#sampler.progress),
    );
    return { design, samples, fitting, aligned, ...this.join(design, aligned, fitting) };
  }

  join(design: Design, aligned: Aligned, fitting: Fitting): Pick<Fitted, "database" | "transforms"> {
    const { stability = {} } = this.#sampler.source.spec;
    const describe = (sample: number): string => describePoint(design.parameters, design.points[sample]) || "the model";
    const models = aboutSetting(["stability"], () => stabilised(aligned, stability, describe, this.#sampler.progress));
    const database = aboutSetting(["interpolate"], () => this.#joinedBest(design, models, fitting));
    const { manifold, ranks, form } = database.header;
    if (
      stability.method === "structure" &&
      manifold !== "real" &&
      form === "second-order" &&
      database.arrays.D &&
      !ranks?.D &&
      fitting.interpolant !== "linear"
    ) {
      throw new SettingError(
        ["stability"],
        `The reduced D is singular or not symmetric, so ${manifold} cannot keep it positive. Set interpolate.method: linear.`,
      );
    }
    return { database, transforms: models.transforms };
  }

  /** How far a sample is from what the others give there. It measures interpolation alone, and needs no full model. */
  leaveOutError(leaveOut: LeaveOut, sample: number, axes?: readonly number[]): number {
    const hertz = logSpaced(...this.#sampler.band, AUTO_FREQUENCIES);
    const [own, others] = [leaveOut.stored(sample), leaveOut.without(sample, axes)];
    if (!own || !others) return Infinity;
    return largestOf(errorsIn(this.#settings.norm, denseResponse(own, hertz), denseResponse(others, hertz)));
  }

  /** The mean of that over some samples. */
  meanLeaveOutError(database: Database): number {
    const leaveOut = new LeaveOut(database);
    const { candidates } = leaveOut;
    const some = thinnedTo(candidates, AUTO_SAMPLES);
    return some.reduce((sum, sample) => sum + this.leaveOutError(leaveOut, sample), 0) / some.length;
  }

  #joinedBest(design: Design, { header, models }: Stabilised, { interpolant, manifold }: Fitting): Database {
    const { kernel = "cubic", imaginary } = this.#sampler.source.spec.interpolate ?? {};
    const methods = interpolant === "auto" ? interpolantsFor(design) : [interpolant];
    const joinings = methods.flatMap((method) =>
      (manifold === "auto" ? MANIFOLDS : [manifold]).map((one): Joining => ({
        method,
        kernel,
        manifold: one,
        imaginary,
      })),
    );
    if (joinings.length === 1 || design.parameters.length === 0)
      return joined(header, design, models, {
        ...joinings[0],
        ...(design.parameters.length === 0 && { method: "spline" }),
      });
    let best: { database: Database; error: number } | undefined;
    let refusal: unknown;
    for (const joining of joinings) {
      try {
        const database = joined(header, design, models, joining);
        const error = this.meanLeaveOutError(database);
        // The plainer choices come first, and rounding does not displace them.
        if (!best || error < 0.9 * best.error - 1e-10) best = { database, error };
      } catch (error) {
        if (!(error instanceof OffManifold)) throw error;
        refusal = error;
      }
    }
    if (!best) throw refusal;
    return best.database;
  }
}

function interpolantsFor({ axes, sparse, points }: Design): Joining["method"][] {
  if (sparse) return ["sparse"];
  if (!axes) return ["rbf", "kriging"];
  const few = axes.every(({ length }) => length <= MOST_LAGRANGE_POINTS);
  return [
    "spline",
    "linear",
    ...(few ? (["lagrange"] as const) : []),
    ...(points.length <= MOST_SCATTERED / 10 ? (["rbf", "kriging"] as const) : []),
  ];
}
