import { InputError } from "../src/base/errors.ts";
import { SILENT, type Progress } from "../src/base/progress.ts";
import { delayStates, type Channel } from "../src/model/channel.ts";
import { align } from "./align.ts";
import { MAX_DATABASE_BYTES, sampleCount, type Database, type StoredChannel } from "./database.ts";
import { METHODS } from "./methods/index.ts";
import type { Subspace } from "./methods/method.ts";
import type { ModelSource } from "./model-file.ts";
import { centreOf, describePoint, gridPoints } from "./parameters.ts";
import { canBeKeptWhole, project, wholeSpace } from "./project.ts";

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
export function assemble(source: ModelSource, { order, samples, band }: Plan, progress: Progress): Database {
  const { name, parameters, spec } = source;
  const centre = source.at(centreOf(parameters));
  const fullOrder = centre.B.rows;
  checkSize(source, sampleCount(samples), order, fullOrder);
  const points = gridPoints(samples);
  const whole = order >= fullOrder && canBeKeptWhole(centre);
  const { aligned, largestAngleDegrees } = whole
    ? { aligned: new Array<Subspace>(points.length).fill(wholeSpace(centre)), largestAngleDegrees: 0 }
    : align(subspacesOfOneSize(source, points, order, progress));

  const [{ form, driven, V, rigid }] = aligned;
  // Where rigid motions take up all the inputs, no input stays on at rest, and there is no static gain to correct.
  const floats = form === "second-order" && rigid + driven.length >= source.inputs.length;
  const staticCorrection = !whole && (spec.reduce?.static_correction ?? !floats);
  const arrays: Record<string, Float64Array> = {};
  points.forEach((point, k) => {
    progress.advance("Projecting", k, points.length);
    for (const [key, entries] of Object.entries(project(source.at(point), aligned[k], staticCorrection))) {
      if (!entries.every(Number.isFinite)) {
        throw source.yaml.error(
          ["matrices"],
          `${key} overflows${point.length ? ` at ${describePoint(parameters, point)}` : ""}. Check the units of its terms.`,
        );
      }
      (arrays[key] ??= new Float64Array(points.length * entries.length)).set(entries, k * entries.length);
    }
  });
  const stored = (channel: Channel): StoredChannel =>
    channel.delay ? { ...channel, delayStates: delayStates(channel.delay, band[1]) } : channel;
  return {
    header: {
      name,
      parameters,
      inputs: source.inputs.map((input, k) => ({ ...input, ...stored(centre.inputs[k]) })),
      outputs: source.outputs.map((output, k) => ({ ...output, ...stored(centre.outputs[k]) })),
      form,
      order: driven.length + V.length,
      prescribed: driven.length,
      manifold: "real",
      interpolant: spec.interpolate?.method ?? "spline",
      samples,
      made: {
        method: whole ? "none" : (spec.reduce?.method ?? "modal"),
        fullOrder,
        band,
        staticCorrection,
        largestAngleDegrees,
      },
    },
    arrays: Object.fromEntries(Object.entries(arrays).filter(([, entries]) => entries.some((value) => value !== 0))),
  };
}

/** A database that holds just one point, to try an order on. */
export function reducedAt(source: ModelSource, point: readonly number[], order: number, band: Band): Database {
  return assemble({ ...source, parameters: [], at: () => source.at(point) }, { order, samples: [], band }, SILENT);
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
function subspacesOfOneSize(source: ModelSource, points: number[][], asked: number, progress: Progress): Subspace[] {
  const method = METHODS[source.spec.reduce?.method ?? "modal"];
  const { form } = source.at(points[0]);
  const sizeOf = ({ driven, V }: Subspace): number => driven.length + V.length;
  for (let order = asked, keepForm = true, tries = 0; tries < 12; tries++) {
    const subspaces = points.map((point, k) => {
      progress.advance("Reducing", k, points.length);
      const model = source.at(point);
      try {
        return method.reduce(model, order, keepForm);
      } catch (error) {
        throw error instanceof InputError ? source.yaml.error(["matrices"], error.message) : error;
      }
    });
    const sizes = subspaces.map(sizeOf);
    const lowered = subspaces.filter((subspace) => subspace.form !== form).length;
    if (lowered > 0 && lowered < points.length) keepForm = false;
    else if (sizes.every((size) => size === sizes[0])) return subspaces;
    else order = lowered > 0 ? order + 1 : sizes.reduce((a, b) => Math.max(a, b));
  }
  throw source.yaml.error(
    ["reduce", "order"],
    `No order from ${asked} up suits all the samples: the number of modes changes with the parameters. Narrow their ranges.`,
  );
}
