import { SILENT, type Progress } from "../src/base/progress.ts";
import { Random } from "../src/base/random.ts";
import { polesOf, stabilityOf, type Stability } from "../src/model/poles.ts";
import { frequencyResponse, responseErrors, type Response } from "../src/model/response.ts";
import { resonancesOf, TrueResponse } from "../src/model/true-response.ts";
import type { Accuracy, Database } from "./database.ts";
import { evaluatorOf, stateSpaceAt } from "./evaluator.ts";
import { aboutMatrices } from "./method-settings.ts";
import type { ModelSource } from "./model-file.ts";
import { describePoint, gridPoints, valueAt } from "./parameters.ts";

/** Multiplications to spend on the full model's response at one point: of a database, and of a single model. */
const EFFORT = { amongMany: 4e6, alone: 1.5e9 };
const MOST_POINTS = 16;
const MOST_STABILITY_POINTS = 200;

/** Compares databases with the full model, whose responses it keeps. */
export class Comparison {
  readonly #source: ModelSource;
  readonly #band: readonly [number, number];
  readonly #alone: boolean;
  readonly #progress: Progress;
  readonly #truths = new Map<string, { truth: TrueResponse; response: Response }>();

  /** With `progress`, it makes the effort that a single model is worth. */
  constructor(source: ModelSource, band: readonly [number, number], progress?: Progress) {
    this.#source = source;
    this.#band = band;
    this.#alone = progress !== undefined;
    this.#progress = progress ?? SILENT;
  }

  /** The full model's response at a point, and the database's at the same frequencies. Its resonances are among them. */
  responsesAt(database: Database, point: number[], evaluator = evaluatorOf(database)): [Response, Response] {
    const system = stateSpaceAt(evaluator, point);
    if (!system) throw singular(this.#source, point);
    const alone = this.#alone;
    const known = this.#truths.get(String(point));
    const truth =
      known?.truth ??
      aboutMatrices(
        this.#source,
        () =>
          new TrueResponse(
            this.#source.at(point),
            this.#band,
            EFFORT[alone ? "alone" : "amongMany"],
            alone,
            this.#progress,
          ),
      );
    // A spurious resonance has a peak where the full model has none, so a single model always adds its own.
    const peaks = alone || !(known || truth.resolved) ? resonancesOf(polesOf(system), this.#band) : [];
    const response = known && !alone ? known.response : truth.including(peaks);
    this.#truths.set(String(point), { truth, response });
    return [response, frequencyResponse(system, response.hertz)];
  }

  /** The error of each output at a point. */
  errorsAt(database: Database, point: number[], evaluator = evaluatorOf(database)): number[] {
    return responseErrors(...this.responsesAt(database, point, evaluator));
  }

  /** The errors in the middle of the grid's cells, or at `given` points, and the stability there and at the samples. */
  accuracyOf(database: Database, progress: Progress, given?: number[][]): Accuracy {
    const { parameters, samples, outputs } = database.header;
    const evaluator = evaluatorOf(database);
    const middles = parameters.map((parameter, k) =>
      samples[k].slice(1).map((_, cell) => valueAt(parameter, (cell + 0.5) / (samples[k].length - 1))),
    );
    const points = given ?? somePoints(middles, MOST_POINTS);
    let errors = outputs.map(() => 0);
    let worstAt = points[0];
    points.forEach((point, k) => {
      progress.advance("Checking against the full model", k, points.length);
      const here = this.errorsAt(database, point, evaluator);
      if (Math.max(...here) > Math.max(...errors)) worstAt = point;
      errors = errors.map((error, i) => Math.min(Number.MAX_VALUE, Math.max(error, here[i])));
    });

    const frequencies = this.#truths.get(String(worstAt))?.truth.frequencies ?? 0;
    const found = { errors, worstAt, points: points.length, frequencies };
    let stability: Stability = "stable";
    for (const point of [samples, middles].flatMap((axes) => somePoints(axes, MOST_STABILITY_POINTS))) {
      const system = stateSpaceAt(evaluator, point);
      if (!system) throw singular(this.#source, point);
      const here = stabilityOf(polesOf(system));
      if (here === "unstable") return { ...found, stability: here, unstableAt: point };
      if (here === "marginal") stability = here;
    }
    return { ...found, stability };
  }
}

function singular({ yaml, parameters }: ModelSource, point: number[]): Error {
  const where = point.length > 0 ? ` at ${describePoint(parameters, point)}` : "";
  return yaml.error(
    ["matrices"],
    `M (or E) is singular${where}. Check its terms, and keep masses above zero over the whole range.`,
  );
}

/** All of a small grid. Of a large one, its two extreme corners and seeded points, half of them on its boundary. */
export function somePoints(axes: number[][], most: number): number[][] {
  if (axes.reduce((count, axis) => count * axis.length, 1) <= most) return gridPoints(axes);
  const random = new Random(3);
  return Array.from({ length: most }, (_, k) =>
    axes.map((axis) => {
      const share = k < 2 ? k : k % 2 === 0 && axes.length > 1 ? Math.round(random.uniform()) : random.uniform();
      return axis[Math.min(axis.length - 1, Math.floor(share * axis.length))];
    }),
  );
}
