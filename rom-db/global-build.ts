import { JobError } from "../src/base/errors.ts";
import type { Progress } from "../src/base/progress.ts";
import { suggest } from "../src/base/suggest.ts";
import { somePoints, type Comparison } from "./accuracy.ts";
import { affineTerms } from "./affine-terms.ts";
import { databaseOf, type Band } from "./assemble.ts";
import type { Built } from "./build.ts";
import { firstGrid, samplesOf } from "./choose-grid.ts";
import { DEFAULT_TOLERANCE, givenOrder, lowestSufficing, mostOrder, unlessItFails } from "./choose-order.ts";
import type { Accuracy, Database } from "./database.ts";
import { joinedBases } from "./global-basis.ts";
import { aboutMatrices, settingsOf } from "./method-settings.ts";
import { GLOBAL_METHODS, type GlobalMethodName } from "./methods/index.ts";
import type { Bases, Settings, Subspace } from "./methods/method.ts";
import type { ModelSource } from "./model-file.ts";
import { centreOf, describePoint, gridPoints, valueAt } from "./parameters.ts";
import { normalised, project } from "./project.ts";

/** About so much of the order goes to each sample. */
const ORDER_PER_SAMPLE = 7;
const MOST_TEST_POINTS = 27;

interface Sample {
  readonly point: number[];
  readonly order: number;
}

interface Attempt {
  readonly database: Database;
  readonly accuracy: Accuracy;
  readonly error: number;
  readonly samples: readonly Sample[];
  readonly sides: 1 | 2;
}

/** Builds a database on one pair of bases for all parameters. Each affine term is projected once. */
export function buildGlobal(
  source: ModelSource,
  name: GlobalMethodName,
  band: Band,
  comparison: Comparison,
  progress: Progress,
): Built {
  const { spec, parameters } = source;
  const builder = new GlobalBuilder(source, name, band, comparison, progress);
  const asked = spec.sample?.tolerance ?? spec.reduce?.tolerance;
  const best = aboutMatrices(source, () => builder.build(asked));
  const { database, accuracy, error, samples, sides } = best;
  const { header, arrays } = database;
  const where = ({ point, order }: Sample): string =>
    `order ${order} at ${describePoint(parameters, point) || "the model"}`;
  const missed =
    error > (asked ?? DEFAULT_TOLERANCE) &&
    `The error is ${error.toExponential(1)}, over ${asked ? `the tolerance of ${asked}` : DEFAULT_TOLERANCE}. ` +
      "Raise reduce.order, or narrow the band or the ranges.";
  const choices = [
    !spec.band && `band: ${band[0]} to ${band[1]} Hz, round the slowest poles`,
    header.order !== spec.reduce?.order && `order: ${header.order}`,
    !spec.reduce?.at && samples.length > 0 && `samples: ${samples.map(where).join("; ")}`,
    !spec.reduce?.sides && sides === 1 && "sides: 1, because W = V did better than a left basis of its own",
    !header.factors && "to interpolate on a grid, because the reduced matrices are not affine in the file's factors",
  ];
  const warnings = [
    !asked && missed,
    accuracy.unstableAt &&
      `The database is unstable at ${describePoint(parameters, accuracy.unstableAt)}. Unless the rig is too, change the order or the samples.`,
  ];
  return {
    database: { header: { ...header, made: { ...header.made, accuracy } }, arrays },
    accuracy,
    choices: choices.filter((text) => typeof text === "string"),
    warnings: warnings.filter((text) => typeof text === "string"),
    failure: (asked && missed) || undefined,
  };
}

/** A stable database is better than any unstable one. */
function isBetter(a: Attempt, b: Attempt): boolean {
  const [first, second] = [a, b].map(({ accuracy }) => accuracy.stability === "unstable");
  return first === second ? a.error < b.error : second;
}

class GlobalBuilder {
  readonly #source: ModelSource;
  readonly #name: GlobalMethodName;
  readonly #settings: Settings;
  readonly #comparison: Comparison;
  readonly #progress: Progress;
  readonly #testPoints: number[][];

  constructor(source: ModelSource, name: GlobalMethodName, band: Band, comparison: Comparison, progress: Progress) {
    this.#source = source;
    this.#name = name;
    this.#settings = settingsOf(source, band, progress);
    this.#comparison = comparison;
    this.#progress = progress;
    const count = [1, 9, 5][source.parameters.length] ?? 3;
    const axes = source.parameters.map((parameter) =>
      Array.from({ length: count }, (_, i) => valueAt(parameter, i / (count - 1))),
    );
    this.#testPoints = somePoints(axes, MOST_TEST_POINTS);
  }

  build(asked: number | undefined): Attempt {
    const source = this.#source;
    const method = GLOBAL_METHODS[this.#name];
    const centre = source.at(centreOf(source.parameters));
    // A margin for the points that are not tested.
    const tolerance = 0.5 * (asked ?? DEFAULT_TOLERANCE);
    const most = mostOrder(source, centre, asked !== undefined);
    const order = givenOrder(source, centre);
    const suffices = (attempt?: Attempt): boolean =>
      attempt !== undefined && attempt.error <= tolerance && !attempt.accuracy.unstableAt;
    if ("overAll" in method) {
      const basesOf = method.overAll(source, this.#settings);
      const attempt = (size: number): Attempt =>
        this.#measured({ form: "first-order", driven: [], rigid: 0, missed: [], ...basesOf(size) }, []);
      return attempt(order ?? lowestSufficing(most, (size) => suffices(unlessItFails(() => attempt(size)))));
    }

    const [samples, shares]: [Sample[], Bases[]] = [[], []];
    const add = (sample: Sample): void => {
      samples.push(sample);
      shares.push(method.atSample(source.at(sample.point), sample.order, { ...this.#settings, order: sample.order }));
    };
    const joined = (): Attempt => {
      const sides = this.#settings.sides
        ? [this.#settings.sides]
        : centre.form === "second-order" && centre.modalDamping
          ? ([1] as const)
          : ([2, 1] as const);
      let best: Attempt | undefined;
      for (const count of sides) {
        const attempt = unlessItFails(() =>
          this.#measured(joinedBases(centre, shares, count, order ?? Infinity), [...samples]),
        );
        if (attempt && (!best || isBetter(attempt, best))) best = attempt;
        if (order !== undefined || source.spec.reduce?.at ? best && !best.accuracy.unstableAt : suffices(best)) break;
      }
      if (!best)
        throw new JobError("The reduced model is singular: its two bases do not meet. Try another order, or one side.");
      return best;
    };
    const given = this.#givenSamples();
    if (given) {
      given.forEach(add);
      return joined();
    }

    // The two extreme corners first, and then wherever the error is largest.
    const corners = (source.parameters.length > 0 ? [0, 1] : [0]).map((share) =>
      source.parameters.map((parameter) => valueAt(parameter, share)),
    );
    const total = order ?? most;
    const wanted = source.parameters.length > 0 ? Math.max(2, Math.round(total / ORDER_PER_SAMPLE)) : 1;
    const count = Math.min(total, wanted, this.#testPoints.length);
    let [latest, best]: (Attempt | undefined)[] = [];
    for (let k = 0; k < count && (order !== undefined || !suffices(latest)); k++) {
      const share = Math.floor(total / count) + Number(k < total % count);
      const point = corners[k] ?? this.#worstUnsampled(latest as Attempt, samples);
      add({ point, order: share });
      if (k + 1 < Math.min(count, corners.length)) continue;
      latest = joined();
      if (!best || order !== undefined || isBetter(latest, best)) best = latest;
    }
    return best as Attempt;
  }

  #worstUnsampled({ database }: Attempt, samples: readonly Sample[]): number[] {
    const fresh = this.#testPoints.filter((point) => samples.every((sample) => String(sample.point) !== String(point)));
    const errors = fresh.map((point) => Math.max(...this.#comparison.errorsAt(database, point)));
    return fresh[errors.indexOf(Math.max(...errors))];
  }

  #givenSamples(): Sample[] | undefined {
    const { spec, parameters, yaml } = this.#source;
    const names = parameters.map(({ name }) => name);
    return spec.reduce?.at?.map(({ parameters: values, order }, k) => {
      const keys = ["reduce", "at", k, "parameters"];
      const unknown = Object.keys(values).find((name) => !names.includes(name));
      if (unknown) throw yaml.error([...keys, unknown], `"${unknown}" is not a parameter. ${suggest(unknown, names)}`);
      const missing = parameters.find(({ name, min, max }) => !(values[name] >= min && values[name] <= max));
      if (missing) throw yaml.error(keys, `Give ${missing.name} a value from ${missing.min} to ${missing.max}.`);
      return { point: names.map((name) => values[name]), order };
    });
  }

  #measured(bases: Subspace, samples: readonly Sample[]): Attempt {
    const source = this.#source;
    const subspace = normalised(source.at(centreOf(source.parameters)), bases);
    const at = (point: number[]): ReturnType<typeof project> => project(source.at(point), subspace, false);
    const affine = affineTerms(source, at);
    const grid = samplesOf(firstGrid(source));
    const made = { method: this.#name, band: this.#settings.band, staticCorrection: false };
    const database = databaseOf(
      source,
      subspace,
      affine?.terms ?? gridPoints(grid).map(at),
      { samples: grid, factors: affine?.factors },
      made,
    );
    const accuracy = this.#comparison.accuracyOf(database, this.#progress, this.#testPoints);
    return { database, accuracy, error: Math.max(...accuracy.errors), samples, sides: bases.W ? 2 : 1 };
  }
}
