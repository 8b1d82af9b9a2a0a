import { SettingError } from "../../src/core/base/errors.ts";
import type { Progress } from "../../src/core/base/progress.ts";
import type { Channel } from "../../src/core/model/channel.ts";
import { stateCount, type FullModel } from "../../src/core/model/full-model.ts";
import { polesOf } from "../../src/core/model/poles.ts";
import { probesOf } from "../../src/core/model/probes.ts";
import type { Database, DatabaseHeader, StoredChannel } from "../database/database.ts";
import { hasPathDelays, longestOf, type Delay } from "../database/delays.ts";
import type { Matrices } from "../database/explicit-form.ts";
import { statesForDelay } from "../database/pade-form.ts";
import { atPoint, centreOf, gridPoints } from "../database/parameters.ts";
import { MAX_ORDER } from "../source/model-schema.ts";
import { aboutMatrices, type Band, type ModelSource } from "../source/model-source.ts";
import { fullOrderOf } from "./method-settings.ts";
import type { Subspace } from "./methods/method.ts";
import { canBeKeptWhole, normalised, project } from "./project.ts";

export function keepsWhole(source: ModelSource, model: FullModel, order: number): boolean {
  return order >= fullOrderOf(source, model) && canBeKeptWhole(model);
}

/** Projects the model at each sample on its subspace. */
export function stored(
  source: ModelSource,
  { samples, band }: { samples: number[][]; band: Band },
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
    const where = atPoint(source.parameters, point);
    throw new SettingError(["matrices"], `${overflowing} overflows${where}. Check the units of its terms.`);
  });
  return databaseOf(source, subspaces[0], matrices, { samples }, { ...made, band, staticCorrection });
}

/** `matrices` has an entry for each sample, or for each of the `factors`. */
export function databaseOf(
  source: ModelSource,
  { form, driven, V, own }: Subspace,
  matrices: readonly Matrices[],
  { samples, factors }: Pick<DatabaseHeader, "samples" | "factors">,
  made: Omit<DatabaseHeader["made"], "fullOrder" | "largestAngleDegrees"> & { largestAngleDegrees?: number },
): Database {
  const { name, parameters } = source;
  const centre = source.at(centreOf(parameters));
  const arrays = Object.entries(matrices[0]).map(([key, { length }]): [string, Float64Array] => {
    const all = new Float64Array(matrices.length * length);
    matrices.forEach((reduced, k) => all.set(reduced[key], k * length));
    return [key, all];
  });
  const { sampleTime } = centre;
  const complex = centre.complex && !own ? { hertz: centre.complex.hertz } : undefined;
  if (made.method !== "none") checkReducible(source, centre);
  return {
    header: {
      name,
      parameters,
      ...storedSignals(source, made.band, sampleTime),
      form,
      order: driven.length + V.length / (complex ? 2 : 1),
      prescribed: driven.length,
      sampleTime,
      moving: centre.operatingPoint && true,
      complex,
      manifold: "real",
      interpolant: factors ? "affine" : "spline",
      samples,
      factors,
      made: { ...made, fullOrder: centre.B.rows, largestAngleDegrees: made.largestAngleDegrees ?? 0 },
    },
    arrays: Object.fromEntries(arrays.filter(([, entries]) => entries.some((value) => value !== 0))),
  };
}

/** The signals with their filters and dead times, as a database holds them. */
export function storedSignals(
  { parameters, inputs, outputs, ends }: ModelSource,
  band: Band,
  sampleTime: number | undefined,
): Pick<DatabaseHeader, "inputs" | "outputs"> {
  const withStates = (channel: Channel<Delay>): StoredChannel => {
    if (!channel.delay) return channel;
    const longest = longestOf(channel.delay, parameters, probesOf(parameters));
    return { ...channel, delayStates: statesForDelay(longest, band, sampleTime) };
  };
  return {
    inputs: inputs.map((input, k) => ({ ...input, ...withStates(ends.inputs[k]) })),
    outputs: outputs.map((output, k) => ({ ...output, ...withStates(ends.outputs[k]) })),
  };
}

function checkReducible({ ends }: ModelSource, centre: FullModel): void {
  if (hasPathDelays(ends))
    throw new SettingError(
      ["reduce"],
      "Paths with dead times of their own cannot share states, so this model cannot be reduced. Build it whole: it is small already.",
    );
  const { sampleTime } = centre;
  if (!sampleTime || stateCount(centre) > MAX_ORDER) return;
  // To the methods, which see the delta form, such a pole looks like one that decays.
  if (
    polesOf(centre).some(
      ({ re, im }) => re >= 0 && im !== 0 && Math.exp(re * sampleTime) * Math.cos(im * sampleTime) < 1,
    )
  )
    throw new SettingError(
      ["reduce"],
      `This discrete model has an oscillation that does not decay, which a reduction might drop. Keep it whole, with an order of ${stateCount(centre)}.`,
    );
}
