import { JobError, SettingError } from "../../../src/core/base/errors.ts";
import { suggest } from "../../../src/core/base/suggest.ts";
import { Checker, type Assessment } from "../../assess/checker.ts";
import { DEFAULT_TOLERANCE, isBetter, largestOf, meets } from "../../assess/error.ts";
import { growthAcross, unstableAmong } from "../../assess/stability.ts";
import { distinct, randomPoints, somePoints } from "../../assess/test-points.ts";
import { centreOf, describePoint, evenAxis, valueAt } from "../../database/parameters.ts";
import { givenOrder, lowestSufficing, mostOrder, unlessItFails } from "../../reduce/choose-order.ts";
import { settingsOf } from "../../reduce/method-settings.ts";
import { GLOBAL_METHODS, type GlobalMethodName } from "../../reduce/methods/index.ts";
import type { Bases, Settings, Subspace } from "../../reduce/methods/method.ts";
import { aboutMatrices, type ModelSource } from "../../source/model-source.ts";
import type { Candidate } from "../candidate.ts";
import type { Sampler } from "../sampler.ts";
import type { DatabaseSettings } from "../settings.ts";
import { AffineProjection, globalBases, joinedBases } from "./basis.ts";

/** About so much of the order goes to each sample. */
const ORDER_PER_SAMPLE = 7;
const MOST_TEST_POINTS = 27;
const FRESH_POINTS = 24;

interface Sample {
  readonly point: number[];
  readonly order: number;
}

/** Any instability counts against it, since the full model is not asked meanwhile. */
interface Attempt extends Assessment {
  readonly samples: readonly Sample[];
  readonly sides: 1 | 2;
  readonly subspace: Subspace;
}

/** Builds a database on one pair of bases for all parameters. Each affine term is projected once. */
export async function buildByMethod(
  sampler: Sampler,
  { tolerance }: DatabaseSettings,
  name: GlobalMethodName,
): Promise<Candidate> {
  const { source, checker } = sampler;
  const { spec, parameters } = source;
  const stray = (["align", "interpolate", "stability"] as const).find((key) => spec[key]);
  if (stray) throw new SettingError([stray], `${name} has one basis, and no local models to join. Leave this out.`);
  if (source.points)
    throw new SettingError(["reduce", "method"], `${name} needs the model at any point. Use a local method.`);
  const axes = parameters.map((parameter) => evenAxis(parameter, [1, 9, 5][parameters.length] ?? 3));
  const testPoints = distinct(somePoints(axes, MOST_TEST_POINTS));
  await checker.prepare(testPoints);
  const builder = new GlobalBuilder(sampler, name, testPoints);
  const { database, samples, sides, subspace } = aboutMatrices(source, () => builder.build(tolerance));
  // The basis was made for the test points, so a promise needs others.
  const points = distinct([
    ...testPoints,
    ...(spec.sample?.tolerance ? randomPoints(parameters, FRESH_POINTS, 1) : []),
  ]);
  const assessed = await checker.assess(database, points);
  const where = ({ point, order }: Sample): string =>
    `order ${order} at ${describePoint(parameters, point) || "the model"}`;
  const choices = [
    database.header.order !== spec.reduce?.order && `order: ${database.header.order}`,
    !spec.reduce?.at && samples.length > 0 && `samples: ${samples.map(where).join("; ")}`,
    !spec.reduce?.sides && sides === 1 && "sides: 1, because W = V did better than a left basis of its own",
    !database.header.factors &&
      "to interpolate on a grid, because the reduced matrices are not affine in the file's factors",
  ];
  return {
    ...assessed,
    projectionError: assessed.error,
    choices: choices.filter((text) => typeof text === "string"),
    bases: globalBases(source, subspace),
  };
}

class GlobalBuilder {
  readonly #source: ModelSource;
  readonly #name: GlobalMethodName;
  readonly #settings: Settings;
  readonly #checker: Checker;
  readonly #projection: AffineProjection;
  readonly #testPoints: number[][];

  constructor({ source, band, checker, progress }: Sampler, name: GlobalMethodName, testPoints: number[][]) {
    this.#source = source;
    this.#name = name;
    this.#settings = settingsOf(source, band, progress);
    this.#checker = checker;
    this.#projection = new AffineProjection(source, { method: name, band });
    this.#testPoints = testPoints;
  }

  build(asked: number | undefined): Attempt {
    const source = this.#source;
    const method = GLOBAL_METHODS[this.#name];
    const centre = source.at(centreOf(source.parameters));
    // A margin for the points that are not tested.
    const tolerance = 0.5 * (asked ?? DEFAULT_TOLERANCE);
    const most = mostOrder(source, centre, asked === undefined);
    const order = givenOrder(source, centre);
    const suffices = (attempt?: Attempt): boolean => meets(attempt, tolerance);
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
        if (attempt && isBetter(attempt, best)) best = attempt;
        if (order !== undefined || source.spec.reduce?.at ? meets(best, Infinity) : suffices(best)) break;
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
      if (order !== undefined || isBetter(latest, best)) best = latest;
    }
    return best as Attempt;
  }

  #worstUnsampled({ found: { points, errors } }: Attempt, samples: readonly Sample[]): number[] {
    const isFresh = (point: number[]): boolean => samples.every((sample) => String(sample.point) !== String(point));
    const worst = points.map((point, k) => (isFresh(point) ? largestOf(errors[k]) : -1));
    return points[worst.indexOf(Math.max(...worst))];
  }

  #givenSamples(): Sample[] | undefined {
    const { parameters } = this.#source;
    const names = parameters.map(({ name }) => name);
    return this.#settings.at?.map(({ parameters: values, order }, k) => {
      const keys = ["reduce", "at", k, "parameters"];
      const unknown = Object.keys(values).find((name) => !names.includes(name));
      if (unknown)
        throw new SettingError([...keys, unknown], `"${unknown}" is not a parameter. ${suggest(unknown, names)}`);
      const missing = parameters.find(({ name, min, max }) => !(values[name] >= min && values[name] <= max));
      if (missing) throw new SettingError(keys, `Give ${missing.name} a value from ${missing.min} to ${missing.max}.`);
      return { point: names.map((name) => values[name]), order };
    });
  }

  #measured(bases: Subspace, samples: readonly Sample[]): Attempt {
    const database = this.#projection.on(bases);
    const found = this.#checker.errorsAt(database, this.#testPoints);
    const [spurious] = unstableAmong(growthAcross(database));
    return {
      database,
      found,
      spurious,
      error: largestOf(found.errors.flat()),
      samples,
      sides: bases.W ? 2 : 1,
      subspace: bases,
    };
  }
}
