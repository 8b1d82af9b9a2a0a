import type { Progress } from "../src/base/progress.ts";
import { Random } from "../src/base/random.ts";
import { magnitude } from "../src/linalg/eigenvalues.ts";
import { polesOf, stabilityOf, type Stability } from "../src/model/poles.ts";
import { frequencyResponse, logSpaced, responseErrors, type Response } from "../src/model/response.ts";
import type { Accuracy, Database } from "./database.ts";
import { evaluatorOf, stateSpaceAt } from "./evaluator.ts";
import type { ModelSource } from "./model-file.ts";
import { centreOf, describePoint, gridPoints, valueAt } from "./parameters.ts";

const MOST_FREQUENCIES = 400;
const FEWEST_FREQUENCIES = 16;
/** Multiplications to spend on the full model's response at one point. */
const WORK_PER_POINT = 2e6;
const MOST_POINTS = 16;
const MOST_STABILITY_POINTS = 200;

/** Compares databases with the full model, whose responses it keeps. */
export class Comparison {
  readonly hertz: number[];
  readonly #source: ModelSource;
  readonly #responses = new Map<string, Response>();

  /** A large model gets fewer frequencies, and with them the band's resonances, where the error peaks. */
  constructor(source: ModelSource, band: readonly [number, number]) {
    this.#source = source;
    const centre = source.at(centreOf(source.parameters));
    const affordable = Math.floor(WORK_PER_POINT / frequencyResponse(centre, [band[1]]).work);
    this.hertz = logSpaced(...band, Math.max(FEWEST_FREQUENCIES, Math.min(MOST_FREQUENCIES, affordable)));
  }

  /** The error of each output at a point. */
  errorsAt(database: Database, point: number[], evaluator = evaluatorOf(database)): number[] {
    const system = stateSpaceAt(evaluator, point);
    if (!system) throw singular(this.#source, point);
    let truth = this.#responses.get(String(point));
    if (!truth) {
      const resonances = polesOf(system)
        .filter(
          (pole) => this.hertz.length < MOST_FREQUENCIES && pole.im > -2 * pole.re && -pole.re > 1e-4 * magnitude(pole),
        )
        .map(({ im }) => im / (2 * Math.PI))
        .filter((hertz) => hertz > this.hertz[0] && hertz < this.hertz[this.hertz.length - 1]);
      truth = frequencyResponse(this.#source.at(point), [...this.hertz, ...resonances]);
      this.#responses.set(String(point), truth);
    }
    return responseErrors(truth, frequencyResponse(system, truth.hertz));
  }

  /** The errors in the middle of the grid's cells, and the stability there and at the samples. */
  accuracyOf(database: Database, progress: Progress): Accuracy {
    const { parameters, samples, outputs } = database.header;
    const evaluator = evaluatorOf(database);
    const middles = parameters.map((parameter, k) =>
      samples[k].slice(1).map((_, cell) => valueAt(parameter, (cell + 0.5) / (samples[k].length - 1))),
    );
    const points = somePoints(middles, MOST_POINTS);
    let errors = outputs.map(() => 0);
    let worstAt = points[0];
    points.forEach((point, k) => {
      progress.advance("Checking against the full model", k, points.length);
      const here = this.errorsAt(database, point, evaluator);
      if (Math.max(...here) > Math.max(...errors)) worstAt = point;
      errors = errors.map((error, i) => Math.min(Number.MAX_VALUE, Math.max(error, here[i])));
    });

    const found = { errors, worstAt, points: points.length, frequencies: this.hertz.length };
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
