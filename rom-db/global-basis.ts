import { inner, length, orthonormalised, scaled, type Basis } from "../src/linalg/basis.ts";
import { svd } from "../src/linalg/svd.ts";
import type { FullModel } from "../src/model/full-model.ts";
import type { Bases, Subspace } from "./methods/method.ts";

/** Directions under this share are rounding. Cutting any higher would lose the interpolation. */
const DEPENDENT = 1e-12;

/**
 * One subspace from the samples' bases, of at most `most` dimensions. A second-order model keeps its form, with the
 * positions of V and the forces' half of W. With one side, W is V.
 */
export function joinedBases(model: FullModel, shares: readonly Bases[], sides: 1 | 2, most: number): Subspace {
  const n = model.B.rows;
  const structure = model.form === "second-order" && model.prescribed.length === 0;
  const [V, W] = (["V", "W"] as const).slice(0, sides).map((side) => {
    const own = (x: Float64Array): Float64Array =>
      !structure ? x : side === "V" ? x.subarray(0, n) : x.subarray(x.length - n);
    const columns = shares.flatMap((share) => share[side].map(own)).filter((x) => inner(x, x) > 0);
    return independent(columns.map((x) => scaled(x, 1 / length(x))));
  });
  const width = Math.min(most, Math.max(V.length, W?.length ?? 0));
  // The narrower side is filled up from the other, which keeps all that each of them matches.
  const filled = (X: Basis, other: Basis = []): Basis =>
    (X.length < width ? orthonormalised([...X, ...other]) : X).slice(0, width);
  return {
    form: structure ? "second-order" : "first-order",
    driven: [],
    V: filled(V, W),
    W: W && filled(W, V),
    rigid: 0,
    missed: [],
  };
}

function independent(columns: Basis): Basis {
  const { left, values } = svd(columns);
  return left.filter((_, k) => values[k] > DEPENDENT * values[0]);
}
