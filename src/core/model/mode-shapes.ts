import { EigenvalueDecomposition, solve, type Matrix } from "ml-matrix";
import type { ComplexVector } from "../linalg/complex.ts";
import { balance, magnitude } from "../linalg/eigenvalues.ts";
import { entriesOf, fromEntries } from "../linalg/matrix-functions.ts";
import { apply, isSymmetric, selection, toDense } from "../sparse/matrix.ts";
import { lowestModes } from "../sparse/symmetric-modes.ts";
import { poleOf } from "./discrete.ts";
import { lowerOrder } from "./first-order.ts";
import { freeCoordinates, freePencil, type FullModel } from "./full-model.ts";

export interface ModeShape {
  readonly hertz: number;
  /** Over the model's unknowns. */
  readonly shape: ComplexVector;
  /** It is an undamped mode, with φᵀ M φ = 1. The others have no scale of their own. */
  readonly unitMass: boolean;
}

/** All of a small model's, the slowest first: the undamped ones of a symmetric structure, or else one for each pole or pair. */
export function modeShapesOf(model: FullModel): ModeShape[] {
  const [n, free, { K, M }] = [model.B.rows, freeCoordinates(model), freePencil(model)];
  const modes = model.form === "second-order" && isSymmetric(K) && isSymmetric(M) && lowestModes(K, M, free.length);
  if (modes) {
    return modes.values.map((value, k) => ({
      hertz: Math.sqrt(Math.abs(value)) / (2 * Math.PI),
      shape: { re: apply(selection(n, free), modes.shapes[k]), im: new Float64Array(n) },
      unitMass: true,
    }));
  }
  const lowered = model.form === "first-order" ? model : lowerOrder(model).lowered;
  const size = lowered.A.rows;
  const [E, A] = [lowered.E, lowered.A].map((X) => fromEntries(size, size, toDense(X)));
  const entries = entriesOf(solve(E, A));
  const scale = balance(entries, size);
  const { realEigenvalues, imaginaryEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(
    fromEntries(size, size, entries),
  );
  const part = (X: Matrix, k: number): Float64Array =>
    Float64Array.from({ length: n }, (_, i) => scale[i] * X.get(i, k));
  const shapes = realEigenvalues.flatMap((re, k) => {
    const im = imaginaryEigenvalues[k];
    if (im < 0) return [];
    const shape = { re: part(eigenvectorMatrix, k), im: im > 0 ? part(eigenvectorMatrix, k + 1) : new Float64Array(n) };
    return { hertz: magnitude(poleOf({ re, im }, model.sampleTime)) / (2 * Math.PI), shape, unitMass: false };
  });
  return shapes.sort((a, b) => a.hertz - b.hertz);
}
