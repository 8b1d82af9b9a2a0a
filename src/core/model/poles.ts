import { eigenvalues, magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { slowestEigenvalues } from "../sparse/general-modes.ts";
import { isSymmetric, isZero } from "../sparse/matrix.ts";
import { lowestModes } from "../sparse/symmetric-modes.ts";
import { poleOf } from "./discrete.ts";
import { withFilters } from "./first-order.ts";
import type { FullModel } from "./full-model.ts";
import type { StateSpace } from "./state-space.ts";
import { isSymmetricStructure } from "./surrogate.ts";

export type { Complex };

const RIGID_MODES = 6;

/** "marginal": a pole lies on the imaginary axis, as with a rigid mode or no damping, and none to its right. */
export type Stability = "stable" | "marginal" | "unstable";

/** Poles in rad/s, slowest first; of a discrete model, log(z) / T. A full model of over 400 states gives only about `count` of them. */
export function polesOf(system: FullModel | StateSpace, count = 20, roughly = false): Complex[] {
  const poles = (values: Complex[]): Complex[] => values.map((value) => poleOf(value, system.sampleTime));
  if (!("form" in system)) return poles(eigenvalues(system.A, system.n)).sort((a, b) => magnitude(a) - magnitude(b));
  const { A, E } = withFilters(system);
  return poles(slowestEigenvalues(A, E, count, roughly));
}

export function stabilityOf(poles: readonly Complex[]): Stability {
  const fastest = Math.max(0, ...poles.map(magnitude));
  // Rounding splits a double pole at zero by the square root of the precision.
  const split = (pole: Complex): boolean =>
    magnitude(pole) <= 1e-7 * fastest &&
    poles.some((other) => other !== pole && Math.hypot(pole.re + other.re, pole.im + other.im) <= 1e-13 * fastest);
  const sides = poles.map((pole) =>
    split(pole) || Math.abs(pole.re) <= 1e-9 * magnitude(pole) + 1e-13 * fastest ? 0 : Math.sign(pole.re),
  );
  return sides.some((side) => !(side <= 0)) ? "unstable" : sides.includes(0) ? "marginal" : "stable";
}

/** Modal damping has no sparse matrix to find poles with. A symmetric structure needs none: its softest mode decides. */
export function stabilityByStiffness(model: FullModel): Stability | undefined {
  if (!isSymmetricStructure(model) || !model.modalDamping || !isSymmetric(model.D)) return undefined;
  const softest = lowestModes(model.K, model.M, RIGID_MODES + 1, { uncounted: true })?.values[0];
  if (softest === undefined) return undefined;
  if (softest < 0) return "unstable";
  if (!isZero(model.D)) return undefined;
  return softest > 0 && model.modalDamping.everywhere ? "stable" : "marginal";
}
