// All that a build asks of the full model, beside its responses.
import type { Progress } from "../../src/core/base/progress.ts";
import { withExplicitDamping } from "../../src/core/model/damping.ts";
import { polynomialForm } from "../../src/core/model/full-model.ts";
import { factorAt } from "../../src/core/model/krylov-chain.ts";
import { apply, toColumns, type Sparse } from "../../src/core/sparse/matrix.ts";
import type { Tasks, Work } from "../../src/core/tasks/tasks.ts";
import { Checker } from "../assess/checker.ts";
import { largestOf, type Norm } from "../assess/error.ts";
import type { Sounding } from "../assess/truth.ts";
import type { FullModelAccess } from "../assess/verify-database.ts";
import type { Database } from "../database/database.ts";
import { singleModel } from "../database/evaluator.ts";
import { sharesOf } from "../database/parameters.ts";
import { respondingModels } from "../database/responding-model.ts";
import { storedSignals } from "../reduce/assemble.ts";
import { METHODS, type MethodName } from "../reduce/methods/index.ts";
import { survey, type Survey } from "../reduce/survey.ts";
import { solverOf, withMethod, type Band, type ModelSource } from "../source/model-source.ts";
import { pointTask, PointTasks } from "../source/point-tasks.ts";
import type { Metric } from "./alignment/reference.ts";
import type { LocalBases, Sample } from "./alignment/sample.ts";
import { localModelOf, wholeBasesOf, type Reducing } from "./local/local-model.ts";
import type { Design } from "./sampling/design.ts";
import { checkComplexSettings } from "./settings.ts";

const MODULE = "rom-db/build/sampler.ts";
/** From this many unknowns on, a point's work is worth a thread. */
const SLOW_UNKNOWNS = 2000;

export const reduction = pointTask(MODULE, "reduction", localModelOf);

export const wholeBases = pointTask(MODULE, "wholeBases", wholeBasesOf);

export const mass = pointTask(MODULE, "mass", (source): Sparse => {
  const model = source.at([]);
  return model.form === "first-order" ? model.E : model.M;
});

/** The real and the imaginary part of the state that one input drives at one frequency. */
export const snapshot = pointTask(MODULE, "snapshot", (source, { hertz, input }: { hertz: number; input: number }) => {
  const model = withExplicitDamping(source.at([]));
  const factors = factorAt(solverOf(source)(polynomialForm(model).dynamics), { re: 0, im: 2 * Math.PI * hertz });
  if (!factors) return [];
  const parts = [toColumns(model.B)[input], new Float64Array(model.B.rows)];
  factors.solve(parts[0], parts[1]);
  factors.release();
  return parts;
});

export interface SampleReducing extends Omit<Reducing, "band" | "order" | "loss"> {
  readonly method: MethodName;
  /** One for all, or by point. */
  readonly order: number | readonly number[];
}

/** How errors are measured. With a tolerance, the responses are found well enough to promise it. */
interface Measure {
  readonly band?: Band;
  readonly norm?: Norm;
  readonly tolerance?: number;
}

/** Reduces the full model at points, and holds what every step of a build needs to know of it. */
export class Sampler implements FullModelAccess {
  readonly source: ModelSource;
  readonly tasks: PointTasks;
  readonly survey: Survey;
  readonly sounding: Sounding;
  readonly checker: Checker;
  readonly progress: Progress;

  private constructor(tasks: PointTasks, found: Survey, { norm, tolerance }: Measure, progress: Progress) {
    const { band, resonant, keepable } = (this.survey = found);
    this.source = tasks.source;
    this.tasks = tasks;
    this.sounding = { band, resonant, tolerance, alone: this.source.parameters.length === 0 && !keepable };
    this.checker = new Checker(tasks, this.sounding, norm ?? "hinf", progress);
    this.progress = progress;
    tasks.slow ||= found.unknowns > SLOW_UNKNOWNS;
  }

  static async open(
    source: ModelSource,
    runner: Tasks,
    progress: Progress,
    measure: Measure = {
      tolerance: source.spec.reduce?.tolerance,
      ...source.spec.sample,
      band: source.spec.band as Band | undefined,
    },
  ): Promise<Sampler> {
    const { reduce, align, interpolate, stability } = source.spec;
    const tasks = new PointTasks(source, runner);
    const input = { band: measure.band, reduce };
    const request = tasks.request(survey, source.centre, input, [input, align, interpolate, stability]);
    const [found] = await tasks.results([request], { what: "Looking at the model", undivided: true });
    checkComplexSettings(source, found.complex);
    return new Sampler(tasks, found, measure, progress);
  }

  get band(): Band {
    return this.survey.band;
  }

  /** Reduces the model at the design's points. The full model's responses at `compared` are found in the same round. */
  async samples(
    { parameters, points }: Design,
    { method, order, ...rest }: SampleReducing,
    compared: readonly number[][] = [],
    work: Partial<Work> = {},
  ): Promise<Sample[]> {
    const shared = {
      ...rest,
      band: this.band,
      loss: this.survey.loss,
      reduce: withMethod(this.source, method).spec.reduce,
    };
    const inputs = points.map((_, k) => ({ ...shared, order: typeof order === "number" ? order : order[k] }));
    const requests = points.map((point, k) => this.tasks.request(reduction, point, inputs[k]));
    // Two tasks at one point would each run the user's solver, so there the response waits for the sample's export.
    const exported = new Set(this.source.affine || this.source.points ? [] : points.map(String));
    const [truths, later] = [false, true].map((waits) =>
      compared.filter((point) => exported.has(String(point)) === waits).map((point) => this.checker.truthAt(point)),
    );
    // The first sample reduces the parts that all samples share, so meanwhile the other threads get other work.
    const leading = this.source.spec.parts ? 1 : requests.length;
    await this.tasks.complete([...requests.slice(0, leading), ...truths, ...requests.slice(leading)], {
      what: "Reducing",
      ...work,
    });
    await this.tasks.complete(later, { what: "Finding the full model's responses", ...work });
    return requests.map((request, k) => {
      // Copied, because each array that is read keeps its whole entry in memory, bases and all.
      const { matrices, gram, ...model } = request.result().model;
      return {
        ...model,
        header: {
          ...model.header,
          name: this.source.name,
          ...storedSignals(this.source, this.band, model.header.sampleTime),
        },
        matrices: Object.fromEntries(Object.entries(matrices).map(([name, entries]) => [name, entries.slice()])),
        gram: gram.slice(),
        point: points[k],
        shares: sharesOf(parameters, points[k]),
        bases: () => request.result().bases as LocalBases,
        wholeBases: () => this.tasks.request(wholeBases, points[k], inputs[k]),
      };
    });
  }

  /** Of a model that is reduced right at the point, with no interpolation. */
  async projectionError(reducing: SampleReducing, at: readonly number[]): Promise<number> {
    const { parameters } = this.source;
    const points = [[...at]];
    const [{ header, matrices }] = await this.samples({ parameters, points }, reducing, points, { undivided: true });
    const system = respondingModels(singleModel(header, matrices, parameters, at))([]);
    return largestOf(this.checker.errorsOf(system, at));
  }

  /** One basis for all parameters has no other error. */
  async projectionErrorLike({ header: { made, order, form } }: Database, at: readonly number[]): Promise<number> {
    if (made.method !== "none" && !Object.hasOwn(METHODS, made.method)) return Infinity;
    const method = (made.method === "none" ? "modal" : made.method) as MethodName;
    const lowered = form !== this.survey.form && !METHODS[method].lowers;
    return this.projectionError(
      { method, order: lowered ? Math.ceil(order / 2) : order, lower: false, whole: false },
      at,
    );
  }

  /** The mass at the centre. A structure in first order has it on its positions and on its velocities. */
  async massMetric(): Promise<Metric> {
    const request = this.tasks.request(mass, this.source.centre, {});
    const [M] = await this.tasks.results([request], { what: "Reading the mass", undivided: true });
    return (x) => {
      const y = x.slice();
      for (let at = 0; at + M.rows <= x.length; at += M.rows) y.set(apply(M, x.subarray(at, at + M.rows)), at);
      return y;
    };
  }
}
