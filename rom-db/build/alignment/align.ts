import { Matrix } from "ml-matrix";
import { InputError } from "../../../src/core/base/errors.ts";
import type { Progress } from "../../../src/core/base/progress.ts";
import { fromEntries } from "../../../src/core/linalg/matrix-functions.ts";
import type { DatabaseHeader, Jump } from "../../database/database.ts";
import type { Matrices } from "../../database/explicit-form.ts";
import { distanceBetween, indexOfLeast } from "../../database/parameters.ts";
import type { AlignSpec } from "../../source/build-schema.ts";
import { anglesBetween, onLeft, turnedBases, type BasisAlignment, type Turned } from "./by-bases.ts";
import { byComplexModes } from "./by-responses.ts";
import { byFixedPoint } from "./fixed-point.ts";
import { hasModes, pairedModes, realModes, rigidCount } from "./modes.ts";
import type { Metric } from "./reference.ts";
import { freeOrder, outwards, transformedModel, withUnitMass, type Sample, type Transform } from "./sample.ts";

/** Beyond this angle between neighbouring samples, a kept mode has most likely changed places with a dropped one. */
export const TRUSTED_DEGREES = 45;

export interface AlignOptions extends Omit<AlignSpec, "metric">, Pick<BasisAlignment, "weights"> {
  readonly metric: Metric;
}

/** The samples in common coordinates. */
export interface Aligned {
  /** Of any one of them, with how they were aligned under `made`. */
  readonly header: DatabaseHeader;
  readonly models: readonly Matrices[];
  readonly transforms: readonly Transform[];
  /** Where the bases were turned towards a reference. */
  readonly right?: readonly Turned[];
  readonly left?: readonly Turned[];
}

/** Whether all bases live on one mesh. */
export function haveLikeBases(samples: readonly Sample[]): boolean {
  return samples.every(({ length }) => length > 0 && length === samples[0].length);
}

/** Gives all samples like coordinates, so that their matrices can be interpolated and a state keeps its meaning. */
export function align(samples: readonly Sample[], options: AlignOptions, progress: Progress): Aligned {
  const middle = samples[0].shares.map(() => 0.5);
  const centre = indexOfLeast(samples.map(({ shares }) => distanceBetween(shares, middle)));
  const alike = haveLikeBases(samples);
  const whole = alike && samples.every(({ header }) => header.made.method === "none");
  const given = !options.method && samples.every(({ likeOthers }) => likeOthers);
  const { method = alike || given ? "procrustes" : "fixed-point", metric } = options;
  const byMatrices = method === "fixed-point" || method === "modes";
  if (!alike && !byMatrices && !given)
    throw new InputError(`${method} compares bases, and these samples' meshes differ, or have none. Use fixed-point.`);
  if (byMatrices && samples.some((sample) => freeOrder(sample) !== freeOrder(samples[0])))
    throw new InputError(`${method} needs samples of one order. Leave resize out.`);
  if (method === "modes" && !samples.every(hasModes))
    throw new InputError("modes needs symmetric models with a definite mass, projected with one side. Use procrustes.");
  if (samples.some(({ header }) => JSON.stringify(header.complex) !== JSON.stringify(samples[0].header.complex)))
    throw new InputError("Some samples are complex and others real, or their tables differ. Export them all alike.");
  const { twoSided } = samples[centre];
  const unitMass = !given && (options.left ?? (twoSided ? "identity" : "same")) === "identity";

  const rule = { ...options, rule: byMatrices ? "procrustes" : method };
  const turned = (side: "V" | "W"): Turned[] => turnedBases(samples, samples[centre], side, rule, progress);
  const right = alike && !whole && samples.length > 1 ? turned("V") : undefined;
  const left = right && !byMatrices && !unitMass && samples[centre].bases().W ? turned("W") : undefined;
  let transforms: Transform[];
  if (method === "fixed-point") transforms = byFixedPoint(samples, centre, twoSided && !unitMass);
  else if (method === "modes" && samples[centre].header.complex) transforms = byComplexModes(samples, centre);
  else if (method === "modes") {
    const modes = samples.map((sample) => realModes(sample, rigidCount(samples)));
    transforms = pairedModes(samples, modes, alike);
  } else {
    transforms = samples.map((sample, i) => {
      const n = freeOrder(sample);
      const T = right?.[i].T ?? Matrix.eye(n);
      if (unitMass) return withUnitMass(sample, T);
      return { T, S: left ? onLeft(fromEntries(n, n, sample.bases().fromLeft as Float64Array), left[i].T) : T };
    });
  }

  const untouched = !byMatrices && !right && !unitMass;
  const { header } = samples[centre];
  const made = {
    ...header.made,
    method: samples.find((sample) => sample.header.made.method !== "none")?.header.made.method ?? "none",
    largestAngleDegrees: right?.reduce((most, { degrees }) => Math.max(most, degrees), 0) ?? 0,
    jump: right && !options.max_angle ? largestJump(samples, right, metric) : undefined,
    alignment: untouched ? undefined : method + (metric && right ? ", in the mass" : ""),
  };
  return {
    header: { ...header, order: header.prescribed + transforms[0].T.columns / (header.complex ? 2 : 1), made },
    models: samples.map((sample, i) => (untouched ? sample.matrices : transformedModel(sample, transforms[i]))),
    transforms,
    ...(!byMatrices && { right, left: left ?? (twoSided ? undefined : right) }),
  };
}

/** Undefined unless it is beyond trust. Two subspaces that are both near the reference are near each other. */
function largestJump(samples: readonly Sample[], turned: readonly Turned[], metric: Metric): Jump | undefined {
  if (turned.every(({ degrees }) => degrees <= TRUSTED_DEGREES / 2)) return undefined;
  let jump: Jump | undefined;
  for (const { index, parent } of outwards(samples)) {
    const least = jump?.degrees ?? TRUSTED_DEGREES;
    if (turned[index].degrees + turned[parent].degrees <= least) continue;
    const [a, b] = [samples[parent], samples[index]];
    const [degrees] = anglesBetween(a.bases().V, b.bases().V, metric, [Infinity]);
    if (degrees > least) jump = { degrees, between: [a.point, b.point] };
  }
  return jump;
}
