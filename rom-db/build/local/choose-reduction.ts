import { InputError, JobError, SettingError } from "../../../src/core/base/errors.ts";
import { keepsLowestModes } from "../../assess/diagnosis.ts";
import { DEFAULT_TOLERANCE, largestOf, type Judged } from "../../assess/error.ts";
import { cornerShares, distinct } from "../../assess/test-points.ts";
import { distanceBetween, indexOfLeast, pointAt, sharesOf } from "../../database/parameters.ts";
import { MethodSearch, type MethodChoice } from "../../reduce/choose-method.ts";
import { isMethodOpen, localMethodOf } from "../../reduce/method-settings.ts";
import { METHODS, type MethodName } from "../../reduce/methods/index.ts";
import type { ReductionMethod } from "../../reduce/methods/method.ts";
import { trial, type Trial } from "../../reduce/trial.ts";
import { withMethod } from "../../source/model-source.ts";
import { haveLikeBases, TRUSTED_DEGREES } from "../alignment/align.ts";
import { anglesBetween } from "../alignment/by-bases.ts";
import type { Sample } from "../alignment/sample.ts";
import type { Sampler, SampleReducing } from "../sampler.ts";
import type { Design } from "../sampling/design.ts";
import type { DatabaseSettings } from "../settings.ts";

/** The share of a tolerance that projection may take. The rest is for interpolation, and for the points not tried. */
const PROJECTION_SHARE = { promised: 0.5, byDefault: 0.8 };
/** A gap between the modes is looked for among so many orders above the least. */
const GAP_REACH = 6;

export interface ChosenReduction extends SampleReducing {
  readonly order: number;
  /** The highest order that the toolchain may go to: `order` itself, if that is given. */
  readonly most: number;
  /** Between the subspace at the centre and those at the corners, where it was measured. */
  readonly degrees?: number;
  /** The order was raised to cut in a gap. */
  readonly inGap?: boolean;
}

function projectionTolerance({ source }: Sampler, { tolerance }: DatabaseSettings): number {
  const { parameters, spec } = source;
  if (parameters.length === 0) return tolerance ?? DEFAULT_TOLERANCE;
  const own = spec.sample?.tolerance && spec.reduce?.tolerance;
  return own || (tolerance ?? DEFAULT_TOLERANCE) * PROJECTION_SHARE[spec.sample?.tolerance ? "promised" : "byDefault"];
}

/** At each point: the lowest order whose error leaves room for interpolation, or the given one. */
export function lowestOrders(
  sampler: Sampler,
  settings: DatabaseSettings,
  method: MethodName,
  points: readonly (readonly number[])[],
  undivided = true,
): Promise<Pick<Trial, "order" | "most" | "error" | "spurious">[]> {
  const { source, sounding, tasks } = sampler;
  const { tolerance, norm } = settings;
  const { reduce } = withMethod(source, method).spec;
  const plan = {
    ...sounding,
    aim: projectionTolerance(sampler, settings),
    norm,
    forLoop: !tolerance,
    reduce,
    loss: sampler.survey.loss,
  };
  const requests = points.map((point) => tasks.request(trial, point, plan));
  return tasks.results(requests, { what: "Choosing the order", undivided });
}

/** The method and the order: as the file gives them, or by trials at the centre and the corners. */
export async function chooseReduction(
  sampler: Sampler,
  settings: DatabaseSettings,
  choices: readonly MethodChoice[] = sampler.survey.methods,
): Promise<ChosenReduction> {
  const { source, survey } = sampler;
  const { order, keepable } = survey;
  const mayGoByParts =
    survey.paysByParts && source.parameters.length > 0 && isMethodOpen(source) && !source.spec.reduce?.solver;
  const byParts: MethodChoice[] = mayGoByParts ? [{ method: "kron-modal" }] : [];
  // At a given order, a method that is named needs no trial, and nor do the modes of many samples.
  if (
    order !== undefined &&
    (keepable || choices.length === 1 || (choices[0].method === "modal" && source.parameters.length > 0))
  ) {
    const method = keepable ? localMethodOf(source).name : choices[0].method;
    const given = { method, order, most: order, lower: false, whole: keepable && source.affine };
    const [partwise] = byParts.map((choice) => ({ ...given, ...choice }));
    return partwise && (await isAccepted(sampler, partwise)) ? partwise : given;
  }

  const corners = probesOf(sampler, 2);
  const search = new MethodSearch<Judged & Pick<Trial, "order" | "most">>(
    source,
    [...byParts, ...choices],
    projectionTolerance(sampler, settings),
  );
  for (const choice of search) {
    try {
      const found = await lowestOrders(sampler, settings, choice.method, corners);
      const largest = (key: "order" | "most" | "error"): number => largestOf(found.map((one) => one[key]));
      const spurious = found.some((one) => one.spurious);
      search.take(choice, { order: largest("order"), most: largest("most"), error: largest("error"), spurious });
    } catch (error) {
      search.refuse(error);
    }
  }
  const best = { ...search.best(), lower: false, whole: false };
  return source.parameters.length > 0 && !source.spec.align?.resize && !order ? inGap(sampler, best) : best;
}

/** Whether the method takes the model at the centre, which is usually one of the samples. */
async function isAccepted(sampler: Sampler, chosen: ChosenReduction): Promise<boolean> {
  const { parameters, centre } = sampler.source;
  try {
    await sampler.samples({ parameters, points: [[...centre]] }, reducingOf(chosen), [], { undivided: true });
    return true;
  } catch (error) {
    if (error instanceof InputError || error instanceof JobError) return false;
    throw error;
  }
}

/** The centre and some corners; of a list of exports, the nearest to each. */
function probesOf({ source }: Sampler, corners: number): number[][] {
  const { parameters, points, centre } = source;
  const nearest = (to: number[]): number[] =>
    points?.[indexOfLeast(points.map((point) => distanceBetween(sharesOf(parameters, point), to)))] ??
    pointAt(parameters, to);
  return distinct([[...centre], ...cornerShares(parameters, corners).map(nearest)]);
}

/**
 * Modes come in order, so one reduction shows every cut: a kept mode that changes places with a dropped one turns the
 * subspace by a right angle. The lowest cut that does not is taken.
 */
async function inGap(sampler: Sampler, chosen: ChosenReduction): Promise<ChosenReduction> {
  const { order, most, method } = chosen;
  const nested = keepsLowestModes(method) && sampler.survey.symmetric;
  const top = nested ? Math.min(most, order + GAP_REACH, sampler.survey.fullOrder - 1) : order;
  if (top < order) return chosen;
  const design = { parameters: sampler.source.parameters, points: probesOf(sampler, nested ? 8 : 2) };
  const samples = await sampler.samples(design, { ...reducingOf(chosen), order: top }, [], { undivided: true });
  if (!haveLikeBases(samples) || samples.some(({ header }) => header.form !== samples[0].header.form)) return chosen;
  const { prescribed } = samples[0].header;
  const counts = Array.from({ length: top - order + 1 }, (_, k) => (nested ? order + k - prescribed : Infinity));
  const metric = nested ? await sampler.massMetric() : undefined;
  const angles = samples.slice(1).map((other) => anglesBetween(samples[0].bases().V, other.bases().V, metric, counts));
  const worst = counts.map((_, k) => largestOf(angles.map((each) => each[k])));
  const cut = indexOfLeast(worst.map((degrees) => Math.max(degrees, TRUSTED_DEGREES)));
  return { ...chosen, order: order + cut, degrees: worst[cut], inGap: cut > 0 };
}

export function reducingOf({ method, order, lower, whole }: SampleReducing): SampleReducing {
  return { method, order, lower, whole };
}

/**
 * A method may keep more than it was asked for, or lower the model's form, at some points only. Then all follow, and
 * `reduction` says how. With `align.resize`, each sample keeps an order of its own.
 */
export async function samplesOfOneSize(
  sampler: Sampler,
  settings: DatabaseSettings,
  design: Design,
  chosen: ChosenReduction,
  compared: readonly number[][],
): Promise<{ samples: Sample[]; reduction: ChosenReduction }> {
  const { source, survey } = sampler;
  const { lowers } = METHODS[chosen.method] as ReductionMethod;
  const resized = source.spec.align?.resize !== undefined;
  const own =
    resized &&
    survey.order === undefined &&
    (await lowestOrders(sampler, settings, chosen.method, design.points, false));
  for (let { order, lower } = chosen, tries = 0; tries < 12; tries++) {
    const reducing = { ...reducingOf(chosen), lower, order: own ? own.map((one) => one.order) : order };
    const samples = await sampler.samples(design, reducing, compared);
    const sizes = samples.map(({ header }) => header.order);
    const [least, largest] = [sizes[indexOfLeast(sizes)], largestOf(sizes)];
    const lowered = samples.filter(({ header }) => header.form !== survey.form).length;
    if (lowered > 0 && lowered < samples.length) lower = true;
    else if (resized || least === largest) return { samples, reduction: { ...chosen, order, lower } };
    else if (least < order && !(lowered > 0 && !lowers)) order = least;
    else order = lowered > 0 && !lowers ? order + 1 : largest;
  }
  throw new SettingError(
    ["reduce", "order"],
    `No order from ${chosen.order} up suits all the samples: the number of modes changes with the parameters. Narrow their ranges, or set align.resize.`,
  );
}
