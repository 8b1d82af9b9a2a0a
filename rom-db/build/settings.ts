import { SettingError, type KeyPath } from "../../src/core/base/errors.ts";
import { suggest } from "../../src/core/base/suggest.ts";
import type { Norm } from "../assess/error.ts";
import { sparseCount } from "../database/interpolation/sparse-grid.ts";
import { MAX_POINTS, MAX_SAMPLES, type InterpolateSpec, type SampleSpec } from "../source/build-schema.ts";
import type { ModelSource } from "../source/model-source.ts";
import { firstSparseGrid, givenDesign, gridCounts, type SampleMethod } from "./sampling/design.ts";
import { MOST_SOBOL_DIMENSIONS } from "./sampling/sequences.ts";

/** With more parameters, a grid has too many samples, and a spline too many terms. */
const MOST_GRID_PARAMETERS = 3;
export const MOST_SCATTERED = 2000;
export const MOST_SPARSE = 10_000;
const MOST_REGIONS = 64;

/** What the file's keys come to, once they are checked against each other. */
export interface DatabaseSettings {
  /** The error that the file asks for. */
  readonly tolerance?: number;
  readonly norm: Norm;
  readonly sampling: SampleMethod;
  readonly refine: NonNullable<SampleSpec["refine"]>;
  readonly interpolant: NonNullable<InterpolateSpec["method"]>;
  readonly manifold: NonNullable<InterpolateSpec["manifold"]>;
  /** By parameter: the ends of its regions. */
  readonly borders: readonly number[][];
}

/** @throws InputError for keys that do not go together, and for more samples than a database can have */
export function databaseSettingsOf(source: ModelSource): DatabaseSettings {
  const { spec, parameters } = source;
  const { sample = {}, interpolate = {}, stability = {}, align = {} } = spec;
  const require = (holds: unknown, keys: KeyPath, cause: string): void => {
    if (!holds) throw new SettingError(keys, cause);
  };
  const names = parameters.map(({ name }) => name);
  const byName = {
    "sample.points": sample.points,
    "interpolate.method": interpolate.method,
    "interpolate.regions": interpolate.regions,
  };
  for (const [key, value] of Object.entries(byName)) {
    for (const name of typeof value === "object" ? Object.keys(value) : [])
      require(names.includes(name), [...key.split("."), name], `"${name}" is not a parameter. ${suggest(name, names)}`);
  }
  for (const key of ["method", "points", "level", "nodes", "refine", "limit"] as const)
    require(!source.points || !sample[key], ["sample", key], "The samples are those under `samples`. Leave this out.");

  const convex = ["lmi", "dual-lmi", "lyapunov"].includes(stability.method ?? "");
  const sampling = samplingOf(source, convex);
  const scatters = sample.refine === "rbf" || sample.refine === "kriging";
  const onGrid = sampling === "grid" && !scatters;
  const refine = sample.refine ?? (onGrid ? "slope" : "rbf");
  const interpolant =
    interpolate.method ?? (convex ? "linear" : onGrid ? "spline" : sampling === "sparse" ? "sparse" : "rbf");
  const needsGrid = typeof interpolant === "object" || ["linear", "spline", "lagrange"].includes(interpolant);
  const keeps = stability.method === "structure" && interpolant !== "linear";
  const manifold = interpolate.manifold ?? (keeps ? "spd" : "real");

  const noGrid = source.points ? "The exports under `samples` fill no grid" : "The samples are no grid";
  require(onGrid || !needsGrid, convex
    ? ["stability"]
    : ["interpolate", "method"], `${noGrid}, which this needs. Use a grid${convex ? "" : ", rbf or kriging"}.`);
  require(onGrid || !interpolate.regions, ["interpolate", "regions"], `${noGrid}, which regions need. Use a grid.`);
  require(onGrid || interpolate.bases !== "neville", [
    "interpolate",
    "bases",
  ], `${noGrid}, which neville needs. Use tangent.`);
  require(interpolant !== "sparse" || sampling === "sparse", [
    "interpolate",
    "method",
  ], "This needs sample.method: sparse.");
  require(sampling === "sparse" || !(sample.level ?? sample.nodes), [
    "sample",
    sample.level ? "level" : "nodes",
  ], "This goes with the method sparse. Leave it out.");
  require(sampling !== "sparse" || !(sample.points ?? sample.refine), [
    "sample",
    sample.points ? "points" : "refine",
  ], "A sparse grid has a level, and is refined by raising it. Leave this out.");
  require(sampling === "grid" || typeof sample.points !== "object", [
    "sample",
    "points",
  ], "Scattered points are counted in all. Give one number.");
  require(onGrid || scatters || !sample.refine, ["sample", "refine"], "This refines a grid. Use rbf or kriging.");
  require(!sample.refine || sample.tolerance, ["sample", "refine"], "This needs a tolerance to aim at. Add one.");
  require(!sample.spacing || refine === "rbf", ["sample", "spacing"], "This goes with refine: rbf. Leave it out.");
  require(sampling !== "sobol" || names.length <= MOST_SOBOL_DIMENSIONS, [
    "sample",
    "method",
  ], `sobol takes up to ${MOST_SOBOL_DIMENSIONS} parameters. Use halton.`);
  require(!interpolate.kernel || ["rbf", "auto"].includes(String(interpolant)), [
    "interpolate",
    "kernel",
  ], "This goes with the method rbf. Leave it out.");
  require(!convex || (interpolant === "linear" && manifold === "real"), [
    "interpolate",
  ], `${stability.method} guarantees stability for linear on real only, whose weights are never negative. Use those.`);
  require(!keeps || ["spd", "cholesky"].includes(manifold), [
    "interpolate",
    "manifold",
  ], "structure needs spd or cholesky, or else the method linear. Use one of those.");
  require(stability.method !== "structure" || !["nonsingular", "auto"].includes(manifold), [
    "interpolate",
    "manifold",
  ], "This does not keep the structure. Use real, spd or cholesky.");
  require(convex || !(stability.objective ?? stability.decay), [
    "stability",
  ], "objective and decay go with lmi, dual-lmi and lyapunov. Leave them out.");
  require(!(align.method === "fixed-point" || align.method === "modes") || !(align.max_angle ?? align.resize), [
    "align",
    "method",
  ], "max_angle and resize go with procrustes, mac and distance. Use one of those.");

  const borders = parameters.map(({ name, min, max }) => {
    const inner = [...new Set(interpolate.regions?.[name] ?? [])].sort((a, b) => a - b);
    const keys = ["interpolate", "regions", name];
    require(inner.every((value) => value > min && value < max), keys, `Give values between ${min} and ${max}.`);
    const exported = (value: number): boolean =>
      source.points?.some((point) => point[names.indexOf(name)] === value) ?? true;
    require(inner.every(exported), keys, "A region has to end at a sample. Give values that `samples` has.");
    return [min, ...inner, max];
  });
  const regions = borders.reduce((count, { length }) => count * (length - 1), 1);
  require(regions <= MOST_REGIONS, [
    "interpolate",
    "regions",
  ], `That makes ${regions} regions, and the limit is ${MOST_REGIONS}.`);

  const count = regions * firstCount(source, sampling);
  const most =
    needsGrid || interpolant === "auto" ? MAX_SAMPLES : interpolant === "sparse" ? MOST_SPARSE : MOST_SCATTERED;
  require(count <= most, [
    "sample",
  ], `That makes ${count} samples, and the limit is ${most} for this interpolant. Take fewer.`);
  const tolerance = sample.tolerance ?? spec.reduce?.tolerance;
  return { tolerance, norm: sample.norm ?? "hinf", sampling, refine, interpolant, manifold, borders };
}

/** @throws SettingError for keys that rest on real modes, on poles or on one basis, if the database will be complex */
export function checkComplexSettings({ spec }: ModelSource, complex: boolean): void {
  const { align = {}, interpolate = {}, stability = {} } = spec;
  if (!complex && interpolate.imaginary)
    throw new SettingError(["interpolate", "imaginary"], "This goes with a complex model. Leave it out.");
  const unfit = {
    "align.reference": align.reference === "weighted-svd",
    "align.left": align.left === "identity",
    "align.max_angle": align.max_angle,
    "align.resize": align.resize,
    "interpolate.bases": interpolate.bases,
    "stability.method": stability.method,
  };
  const [key] = Object.entries(unfit).find(([, given]) => given) ?? [];
  if (complex && key) throw new SettingError(key.split("."), "This does not go with a complex model. Leave it out.");
}

function samplingOf(
  { spec: { sample = {}, interpolate = {} }, parameters, points }: ModelSource,
  convex: boolean,
): SampleMethod {
  if (points) return givenDesign(parameters, points).axes ? "grid" : "halton";
  if (sample.method) return sample.method;
  if ((sample.level ?? sample.nodes) || interpolate.method === "sparse") return "sparse";
  if (sample.refine === "rbf" || sample.refine === "kriging") return "halton";
  const few = parameters.length <= MOST_GRID_PARAMETERS;
  if (interpolate.method === "rbf" || interpolate.method === "kriging") return few ? "grid" : "halton";
  const namesGrid =
    sample.points ?? sample.refine ?? interpolate.regions ?? (interpolate.method !== "auto" && interpolate.method);
  return few || convex || namesGrid ? "grid" : "sparse";
}

function firstCount({ spec: { sample = {} }, parameters, points }: ModelSource, sampling: SampleMethod): number {
  if (points) return points.length;
  if (sampling === "sparse") return sparseCount(parameters.length, firstSparseGrid(sample).level);
  if (sampling !== "grid") return Math.min(MAX_POINTS, Number(sample.points ?? 0));
  return gridCounts(parameters, sample).reduce((product, count) => product * count, 1);
}
