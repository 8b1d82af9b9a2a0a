import { SILENT, type Progress } from "../src/base/progress.ts";
import { delayStates, type Channel } from "../src/model/channel.ts";
import type { FullModel } from "../src/model/full-model.ts";
import { align } from "./align.ts";
import { MAX_DATABASE_BYTES, sampleCount, type Database, type DatabaseHeader, type StoredChannel } from "./database.ts";
import type { Matrices } from "./explicit-form.ts";
import { aboutMatrices, fullOrderOf, localMethodOf, settingsOf } from "./method-settings.ts";
import type { Subspace } from "./methods/method.ts";
import type { ModelSource } from "./model-file.ts";
import { centreOf, describePoint, gridPoints } from "./parameters.ts";
import { canBeKeptWhole, normalised, project, wholeSpace } from "./project.ts";

const MAX_SAMPLES = 70_000;
const MAX_BASIS_ENTRIES = 2e8;

/** Hz. */
export type Band = readonly [number, number];

/** All the choices that make a database. */
export interface Plan {
  /** In the full model's terms: states, or coordinates. */
  readonly order: number;
  readonly samples: number[][];
  readonly band: Band;
}

/** Reduces the model at every sample, aligns the results and stores them. It does not measure them. */
export function assemble(source: ModelSource, plan: Plan, progress: Progress): Database {
  const centre = source.at(centreOf(source.parameters));
  checkSize(source, sampleCount(plan.samples), plan.order, centre.B.rows);
  const points = gridPoints(plan.samples);
  if (keepsWhole(source, centre, plan.order)) {
    const whole = wholeSpace(centre);
    return stored(source, plan, new Array<Subspace>(points.length).fill(whole), { method: "none" }, progress);
  }
  const { name, method } = localMethodOf(source);
  if (method.withoutBasis && points.length > 1) {
    throw source.yaml.error(
      ["reduce", "method"],
      `${name} gives no basis, so its samples cannot be aligned. Use krylov.`,
    );
  }
  const subspaces = subspacesOfOneSize(source, points, plan, progress);
  const { aligned, largestAngleDegrees } = points.length > 1 ? align(subspaces) : { aligned: subspaces };
  return stored(source, plan, aligned, { method: name, largestAngleDegrees }, progress);
}

export function keepsWhole(source: ModelSource, model: FullModel, order: number): boolean {
  return order >= fullOrderOf(source, model) && canBeKeptWhole(model);
}

/** Projects the model at each sample on its subspace. */
export function stored(
  source: ModelSource,
  { samples, band }: Omit<Plan, "order">,
  subspaces: readonly Subspace[],
  made: { method: string; largestAngleDegrees?: number },
  progress: Progress,
): Database {
  const [{ form, driven, rigid, missed }] = subspaces;
  // Where rigid motions take up all the inputs, no input stays on at rest, and there is no static gain to correct.
  const floats = form === "second-order" && rigid + driven.length >= source.inputs.length;
  const staticCorrection = missed.length > 0 && (source.spec.reduce?.static_correction ?? !floats);
  const matrices = gridPoints(samples).map((point, k) => {
    progress.advance("Projecting", k, subspaces.length);
    const model = source.at(point);
    const reduced = aboutMatrices(source, () => project(model, normalised(model, subspaces[k]), staticCorrection));
    const overflowing = Object.keys(reduced).find((key) => !reduced[key].every(Number.isFinite));
    if (!overflowing) return reduced;
    const where = point.length ? ` at ${describePoint(source.parameters, point)}` : "";
    throw source.yaml.error(["matrices"], `${overflowing} overflows${where}. Check the units of its terms.`);
  });
  return databaseOf(source, subspaces[0], matrices, { samples }, { ...made, band, staticCorrection });
}

/** `matrices` has an entry for each sample, or for each of the `factors`. */
export function databaseOf(
  source: ModelSource,
  { form, driven, V }: Subspace,
  matrices: readonly Matrices[],
  { samples, factors }: Pick<DatabaseHeader, "samples" | "factors">,
  made: Omit<DatabaseHeader["made"], "fullOrder" | "largestAngleDegrees"> & { largestAngleDegrees?: number },
): Database {
  const { name, parameters, spec } = source;
  const centre = source.at(centreOf(parameters));
  const arrays = Object.entries(matrices[0]).map(([key, { length }]): [string, Float64Array] => {
    const all = new Float64Array(matrices.length * length);
    matrices.forEach((reduced, k) => all.set(reduced[key], k * length));
    return [key, all];
  });
  const withStates = (channel: Channel): StoredChannel =>
    channel.delay ? { ...channel, delayStates: delayStates(channel.delay, made.band[1]) } : channel;
  return {
    header: {
      name,
      parameters,
      inputs: source.inputs.map((input, k) => ({ ...input, ...withStates(centre.inputs[k]) })),
      outputs: source.outputs.map((output, k) => ({ ...output, ...withStates(centre.outputs[k]) })),
      form,
      order: driven.length + V.length,
      prescribed: driven.length,
      manifold: "real",
      interpolant: factors ? "affine" : spec.interpolate?.method === "linear" ? "linear" : "spline",
      samples,
      factors,
      made: { ...made, fullOrder: centre.B.rows, largestAngleDegrees: made.largestAngleDegrees ?? 0 },
    },
    arrays: Object.fromEntries(arrays.filter(([, entries]) => entries.some((value) => value !== 0))),
  };
}

/** The source held at one point, where it has no parameters. */
export function frozenAt(source: ModelSource, point: readonly number[]): ModelSource {
  const model = source.at(point);
  return { ...source, parameters: [], at: () => model };
}

/** A database that holds just one point, to try an order on. */
export function reducedAt(source: ModelSource, point: readonly number[], order: number, band: Band): Database {
  return assemble(frozenAt(source, point), { order, samples: [], band }, SILENT);
}

function checkSize({ yaml }: ModelSource, samples: number, order: number, fullOrder: number): void {
  if (
    samples <= MAX_SAMPLES &&
    32 * samples * order ** 2 <= MAX_DATABASE_BYTES &&
    samples * order * fullOrder <= MAX_BASIS_ENTRIES
  )
    return;
  throw yaml.error(
    ["sample", "points"],
    `${samples} samples of order ${order} are too many (the limits are ${MAX_SAMPLES} samples and ${MAX_DATABASE_BYTES / 1e6} MB). Use fewer points, fewer parameters or a lower order.`,
  );
}

/** A method may keep more than it was asked for, or lower the model's form, at some points only. Then all follow. */
function subspacesOfOneSize(source: ModelSource, points: number[][], plan: Plan, progress: Progress): Subspace[] {
  const { method } = localMethodOf(source);
  const asked = plan.order;
  const settings = settingsOf(source, plan.band, points.length > 1 ? SILENT : progress);
  const { form } = source.at(points[0]);
  const sizeOf = ({ driven, V }: Subspace): number => driven.length + V.length;
  for (let order = asked, lower = false, tries = 0; tries < 12; tries++) {
    const subspaces = points.map((point, k) => {
      progress.advance("Reducing", k, points.length);
      const model = source.at(point);
      return aboutMatrices(source, () => method.prepare(model, { ...settings, order, lower })(order));
    });
    const sizes = subspaces.map(sizeOf);
    const lowered = subspaces.filter((subspace) => subspace.form !== form).length;
    if (lowered > 0 && lowered < points.length) lower = true;
    else if (sizes.every((size) => size === sizes[0])) return subspaces;
    else order = lowered > 0 && !method.lowers ? order + 1 : sizes.reduce((a, b) => Math.max(a, b));
  }
  throw source.yaml.error(
    ["reduce", "order"],
    `No order from ${asked} up suits all the samples: the number of modes changes with the parameters. Narrow their ranges.`,
  );
}
