import { addComplexScaled, complexVector, real, times, type ComplexVector } from "../linalg/complex.ts";
import type { Complex } from "../linalg/eigenvalues.ts";
import { applyComplex } from "../sparse/complex-matrix.ts";
import type { ComplexSparse } from "../sparse/matrix.ts";
import type { Factors } from "../sparse/solver.ts";

/**
 * The Taylor coefficients of the state about a point, in the variable (s − σ) / unit, with no orthogonalisation.
 * With Z(s) = Σ sᵏ dynamics[k]: xₖ = Z⁻¹ (bₖ − Z′ xₖ₋₁ − ½ Z″ xₖ₋₂).
 * @param load - its own coefficients bₖ, as far as they are not zero
 */
export function taylorVectors(
  dynamics: readonly ComplexSparse[],
  factors: Factors,
  point: Complex,
  load: readonly ComplexVector[],
  count: number,
  unit: number,
): ComplexVector[] {
  const terms: ComplexVector[] = [];
  const image = (power: number, x: ComplexVector): ComplexVector => applyComplex(dynamics[power], x);
  for (let k = 0; k < count; k++) {
    const x = complexVector(new Float64Array(dynamics[0].rows));
    if (k < load.length) addComplexScaled(x, real(1), load[k]);
    if (k > 0) addComplexScaled(x, real(-unit), image(1, terms[k - 1]));
    if (k > 0 && dynamics.length > 2) addComplexScaled(x, times(real(-2 * unit), point), image(2, terms[k - 1]));
    if (k > 1 && dynamics.length > 2) addComplexScaled(x, real(-unit * unit), image(2, terms[k - 2]));
    factors.solve(x.re, x.im);
    terms.push(x);
  }
  return terms;
}
