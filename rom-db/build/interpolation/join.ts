import type { Matrix } from "ml-matrix";
import { InputError } from "../../../src/core/base/errors.ts";
import { scaled } from "../../../src/core/linalg/basis.ts";
import type { ComplexVector } from "../../../src/core/linalg/complex.ts";
import { entriesOf, fromEntries, symmetricPart } from "../../../src/core/linalg/matrix-functions.ts";
import { fromPairs, inPairs } from "../../../src/core/linalg/pairs.ts";
import { modelPartOf, type Database, type DatabaseHeader, type Interpolation } from "../../database/database.ts";
import type { Matrices } from "../../database/explicit-form.ts";
import { likeliestTheta } from "../../database/interpolation/kriging.ts";
import type { Manifold } from "../../database/interpolation/manifolds.ts";
import { nearestToCentre, sharesOf } from "../../database/parameters.ts";
import type { InterpolateSpec } from "../../source/build-schema.ts";
import type { Design } from "../sampling/design.ts";
import { tangentSpaceOf } from "./tangent-spaces.ts";

/** The interpolant and the manifold, with nothing left open. */
export interface Joining {
  readonly method: Exclude<InterpolateSpec["method"], "auto" | undefined>;
  readonly kernel: NonNullable<InterpolateSpec["kernel"]>;
  readonly manifold: Manifold;
  readonly imaginary?: InterpolateSpec["imaginary"];
}

/** Samples that do not lie on the manifold that was asked for. */
export class OffManifold extends InputError {}

/** Makes a database from one aligned model for each of the design's points. `single` is the header of any of them. */
export function joined(
  single: DatabaseHeader,
  design: Design,
  models: readonly Matrices[],
  joining: Joining,
): Database {
  const { form, order, complex } = single;
  const { manifold, imaginary = {} } = joining;
  const arrays: Record<string, Float64Array> = {};
  const ranks: Record<string, number> = {};
  const manifolds: Record<string, Manifold> = {};
  const centre = design.points.indexOf(nearestToCentre(design.parameters, design.points));
  const series = Object.fromEntries(Object.keys(models[0]).map((key) => [key, models.map((model) => model[key])]));
  const isZero = (key: string): boolean => series[key].every((entries) => entries.every((value) => value === 0));

  /** @param optional - dampers at a few places give a D of low rank, which stays plain */
  const map = (key: string, onto: Manifold, squares: () => Matrix[], optional: boolean): boolean => {
    if (onto === "real") return false;
    const space = tangentSpaceOf(onto, squares(), centre);
    if (typeof space === "string" && !optional) throw new OffManifold(`The reduced ${key} ${space}. Use real.`);
    if (typeof space === "string") return false;
    series[key] = space.tangents.map(entriesOf);
    [ranks[key], manifolds[key]] = [space.left.columns, onto];
    Object.assign(arrays, { [`${key}.left`]: entriesOf(space.left), [`${key}.right`]: entriesOf(space.right) });
    return true;
  };
  for (const name of form === "first-order" ? (["E", "A"] as const) : (["M", "D", "K"] as const)) {
    const squares = (): Matrix[] => series[name].map((entries) => fromEntries(order, order, entries));
    if (!complex && !isZero(name)) map(name, manifold, squares, name === "D");
    if (!complex || (manifold === "real" && !imaginary[name]) || (isZero(name) && isZero(`i${name}`))) continue;
    const parts = series[name].map((re, k) => hermitianParts(order, { re, im: series[`i${name}`][k] }));
    const plain = [
      !map(`Re ${name}`, manifold, () => parts.map(([H]) => H), name === "D"),
      !map(`Im ${name}`, imaginary[name] ?? "real", () => parts.map(([, H]) => H), false),
    ].map(Number);
    const rests = parts.map((both) => both.map(fromPairs));
    series[name] = rests.map(([a, b]) => a.re.map((value, k) => plain[0] * value - plain[1] * b.im[k]));
    series[`i${name}`] = rests.map(([a, b]) => a.im.map((value, k) => plain[0] * value + plain[1] * b.re[k]));
  }
  for (const [key, samples] of Object.entries(series)) {
    if (isZero(key) && !ranks[key]) continue;
    arrays[key] = new Float64Array(samples.length * samples[0].length);
    samples.forEach((entries, k) => arrays[key].set(entries, k * entries.length));
  }
  const mapped = complex ? Object.keys(ranks).length > 0 && { ranks, manifolds } : manifold !== "real" && { ranks };
  return {
    header: { ...modelPartOf(single), ...interpolationOf(design, joining, arrays), manifold, ...mapped },
    arrays,
  };
}

/** The H₁ and H₂ in X = H₁ + i H₂. They are the projections of a symmetric model's real and imaginary parts. */
function hermitianParts(n: number, { re, im }: ComplexVector): Matrix[] {
  return [inPairs(n, n, { re, im }), inPairs(n, n, { re: im, im: scaled(re, -1) })].map(symmetricPart);
}

function interpolationOf(
  { parameters, points, axes, sparse }: Design,
  { method, kernel }: Joining,
  arrays: Database["arrays"],
): Omit<Interpolation, "manifold"> {
  const samples = axes ?? parameters.map((_, k) => [...new Set(points.map((point) => point[k]))].sort((a, b) => a - b));
  const where = { parameters, samples };
  if (typeof method === "object")
    return { ...where, interpolant: "mixed", axes: parameters.map(({ name }) => method[name] ?? "spline") };
  if (method === "sparse") return { ...where, points, interpolant: method, sparse };
  if (method === "rbf") return { ...where, points, interpolant: method, kernel };
  if (method !== "kriging") return { ...where, interpolant: method };
  const series = Object.entries(arrays).flatMap(([key, array]) => {
    const width = key.includes(".") ? 0 : array.length / points.length;
    return Array.from({ length: width }, (_, j) => Float64Array.from(points, (_, i) => array[i * width + j]));
  });
  const nodes = points.map((point) => sharesOf(parameters, point));
  return { ...where, points, interpolant: method, theta: likeliestTheta(nodes, series) };
}
