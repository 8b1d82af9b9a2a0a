import { SingularValueDecomposition } from "ml-matrix";
import { addScaled, inner, innerProducts, orthonormalised, transformed, type Basis } from "../src/linalg/basis.ts";
import type { Subspace } from "./methods/method.ts";

const REFERENCE_ITERATIONS = 8;

/**
 * Gives all subspaces like coordinates, so that their reduced matrices can be interpolated and a state keeps its
 * meaning. Rigid modes are aligned among themselves: they stay the first coordinates, on which K is exactly zero.
 *
 * @returns also the largest principal angle between any subspace and the reference
 */
export function align(subspaces: readonly Subspace[]): { aligned: Subspace[]; largestAngleDegrees: number } {
  const rigid = subspaces.every((subspace) => subspace.rigid === subspaces[0].rigid) ? subspaces[0].rigid : 0;
  const bases = subspaces.map(({ V }) => orthonormalised(V));
  const first = procrustes(bases.map((V) => V.slice(0, rigid)));
  const rest = procrustes(bases.map((V) => V.slice(rigid)));
  return {
    aligned: subspaces.map((subspace, k) => ({ ...subspace, rigid, V: [...first.turned[k], ...rest.turned[k]] })),
    largestAngleDegrees: (Math.acos(Math.min(1, first.leastCosine, rest.leastCosine)) * 180) / Math.PI,
  };
}

/** Turns each orthonormal basis V by the polar factor of Vᵀ V₀, which brings it nearest to the reference V₀. */
function procrustes(bases: Basis[]): { turned: Basis[]; leastCosine: number } {
  let leastCosine = 1;
  if (bases.length === 1 || bases[0].length === 0) return { turned: bases, leastCosine };
  const reference = dominantSubspace(bases);
  const turned = bases.map((V) => {
    const svd = new SingularValueDecomposition(innerProducts(V, reference));
    leastCosine = Math.min(leastCosine, ...svd.diagonal);
    return transformed(V, svd.leftSingularVectors.mmul(svd.rightSingularVectors.transpose()));
  });
  return { turned, leastCosine };
}

/**
 * The span of the leading left singular vectors of [V₁ … V_N], by subspace iteration from the middle sample.
 * Its cost is linear in N, and the coordinates stay close to that sample's modes.
 */
function dominantSubspace(bases: Basis[]): Basis {
  let reference = bases[bases.length >> 1];
  for (let i = 0; i < REFERENCE_ITERATIONS; i++) {
    reference = orthonormalised(
      reference.map((x) => {
        const sum = new Float64Array(x.length);
        for (const V of bases) for (const v of V) addScaled(sum, inner(v, x), v);
        return sum;
      }),
    );
  }
  return reference;
}
