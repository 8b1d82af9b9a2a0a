// Why a database misses its tolerance, and what to do about it.
import { figure } from "../../src/core/base/figure.ts";
import { growingIn, type TrueResponse } from "../../src/core/model/true-response.ts";
import type { Database } from "../database/database.ts";
import { atPoint, describePoint } from "../database/parameters.ts";
import type { Growth } from "./stability.ts";

/** For a source that has only the points that it lists. */
const ADD_POINT = "Add an export or a record near there";

export interface Cause {
  readonly kind: "order" | "sampling" | "crossing" | "unstable" | "unreachable" | "spillover" | "loop";
  readonly text: string;
}

/** Modes, unlike other bases, turn by a right angle between neighbours only where one is exchanged for another. */
export function crossingIn({ header: { made, parameters } }: Database): Cause | undefined {
  if (!made.jump || made.jump.harmless || !(keepsLowestModes(made.method) || made.method === "complex-modal"))
    return undefined;
  const [from, to] = made.jump.between.map((point) => describePoint(parameters, point));
  return {
    kind: "crossing",
    text:
      `A kept mode crosses a discarded one: the subspace jumps by ${made.jump.degrees.toFixed(0)}° between ${from} and ` +
      `${to}. No sample mends that. Change reduce.order, so that it cuts in a gap between the modes.`,
  };
}

export function instabilityAt({ header: { parameters, made } }: Database, { point, hertz }: Growth): Cause {
  const cure =
    parameters.length > 0
      ? `${made.accuracy?.crossValidated ? ADD_POINT : "Raise sample.points"}, or set stability.method to lmi or structure`
      : "Change the order or the method";
  return {
    kind: "unstable",
    text: `The database is unstable${atPoint(parameters, point)}, with a pole of ${figure(hertz, 3)} Hz, and the model is not. ${cure}.`,
  };
}

/** For a symmetric structure that is unstable itself. Below the band, that is seldom meant. */
export function driftIn({ header: { made } }: Database, growth: readonly Growth[]): string | undefined {
  const unstable = growth.filter(({ stability }) => stability === "unstable");
  if (unstable.length === 0 || unstable.some(({ hertz }) => hertz >= made.band[0])) return undefined;
  return (
    "The structure itself is unstable, below the band: K is slightly indefinite. If it floats, the export's digits have " +
    "spoilt its rigid modes. Hang it on `springs`, as on the rig, or export it with its supports."
  );
}

/** @param projectionError - at the worst point, of a model that is reduced right there; 0 if that is not known */
export function causeOfError(database: Database, error: number, projectionError: number): Cause {
  const { made, factors } = database.header;
  if (projectionError > error / 2 || factors)
    return { kind: "order", text: "The order is too low: raise reduce.order, or narrow the band." };
  const cure = made.accuracy?.crossValidated
    ? ADD_POINT.toLowerCase()
    : "add samples (sample.points, sample.tolerance or sample.limit)";
  const text = `The samples are too few, so the sampling is too coarse: ${cure}, or narrow the ranges.`;
  return crossingIn(database) ?? { kind: "sampling", text };
}

export function unresolvedIn({ settled }: Pick<TrueResponse, "settled">): string | undefined {
  if (settled) return undefined;
  return "The full model has more resonances in the band than could be found, so the error may be larger. Narrow the band.";
}

/** For a real result that has no growing pole. A complex model cannot be unstable, so there this only explains a miss. */
export function growthLostFrom(truth: TrueResponse, missed: boolean): string | undefined {
  const complex = "form" in truth.pieces[0].form;
  if (complex && !missed) return undefined;
  const [hertz] = growingIn(truth);
  if (hertz === undefined) return undefined;
  return complex
    ? `The resonance at ${figure(hertz, 4)} Hz gains energy, which no stable model can follow. If your solver's time ` +
        "goes as exp(−iωt), export the conjugates."
    : `The full model is unstable, with a pole of ${figure(hertz, 4)} Hz that the reduced one lacks. krylov keeps such poles.`;
}

export function undampedIn({ damping }: Pick<TrueResponse, "damping">): string | undefined {
  if (!damping) return undefined;
  return (
    "The model has modes with no damping, whose peaks are infinite. So the error is that of the responses with " +
    `${100 * damping} % more damping in every mode.`
  );
}

/** Whether a method keeps a structure's lowest modes in their order, so that a kept one may change places with a dropped one. */
export function keepsLowestModes(name: string): boolean {
  return name === "modal" || name === "kron-modal";
}
