import { InputError } from "../base/errors.ts";
import { Random } from "../base/random.ts";
import { addScaled, inner, orthonormalised, randomVector, removeComponents } from "../linalg/basis.ts";
import { commonEigenvectors } from "../linalg/definite-pencil.ts";
import { apply, applyTransposed, combine, diagonalOf, fromDense, isSymmetric, isZero } from "../sparse/matrix.ts";
import { submatrix, toDense, type Sparse } from "../sparse/matrix.ts";
import { freeCoordinates, type FullModel, type ModalDamping, type SecondOrderModel } from "./full-model.ts";

const MOST_DENSE_COORDINATES = 600;

/**
 * The dense matrix that gives each undamped mode its damping ratio. The modes are those of the `free` coordinates,
 * and motion that follows the others statically is not damped.
 */
export function modalDampingMatrix(
  M: Sparse,
  K: Sparse,
  free: readonly number[],
  { ratioAt }: ModalDamping,
): Float64Array {
  const [stiffness, mass] = [K, M].map((X) => submatrix(X, free, free));
  const shapes = isSymmetric(stiffness) && commonEigenvectors(toDense(stiffness), toDense(mass), free.length);
  if (!shapes) throw new InputError("Modal damping needs symmetric M and K. Give Rayleigh damping, or D itself.");
  const n = M.rows;
  const forces = submatrix(K, free, [...new Array(n).keys()]);
  const D = new Float64Array(n * n);
  const heaviest = inner(shapes[0], apply(mass, shapes[0]));
  for (const shape of shapes) {
    const momentum = apply(mass, shape);
    const [m, k] = [inner(shape, momentum), inner(shape, apply(stiffness, shape))];
    if (!(k > 1e-12 && m > 1e-15 * heaviest)) continue;
    const pull = applyTransposed(forces, shape);
    // K φ = ω² M φ, and the right side keeps its digits in the low modes.
    free.forEach((j, at) => (pull[j] = (k / m) * momentum[at]));
    const factor = (2 * ratioAt(Math.sqrt(k / m))) / Math.sqrt(k * m);
    free.forEach((i, at) => addScaled(D.subarray(i * n, (i + 1) * n), factor * momentum[at], pull));
  }
  return D;
}

/** The same model with all of its damping in D. @throws InputError if that matrix would be too large */
export function withExplicitDamping<Model extends FullModel>(model: Model): Model {
  if (model.form === "first-order" || !model.modalDamping) return model;
  const { M, K, D, modalDamping } = model;
  if (M.rows > MOST_DENSE_COORDINATES) {
    throw new InputError(
      `This needs the full model's damping matrix, and modal damping of ${M.rows} coordinates has no sparse one. ` +
        "Give Rayleigh damping, or work with the reduced model.",
    );
  }
  const added = fromDense(M.rows, M.rows, modalDampingMatrix(M, K, freeCoordinates(model), modalDamping));
  return { ...model, D: combine([D, added], [1, 1]), modalDamping: undefined };
}

/** The factors in D = a M + b K, where D was made so from these very matrices, or is zero. */
export function rayleighFactorsOf({ M, D, K, rayleigh }: SecondOrderModel): { M: number; K: number } | undefined {
  if (rayleigh && [M, D, K].every((X, k) => X === rayleigh.matrices[k])) return rayleigh;
  return isZero(D) ? { M: 0, K: 0 } : undefined;
}

/** Whether D = a M + b K, to the digits of an export. */
export function hasProportionalDamping(model: SecondOrderModel): boolean {
  if (rayleighFactorsOf(model)) return true;
  const { M, D, K } = model;
  const x = randomVector(M.rows, new Random(5));
  const sizes = diagonalOf(D).map((entry) => Math.sqrt(Math.abs(entry)));
  if (sizes.includes(0) && diagonalOf(M).some((mass, i) => mass !== 0 && sizes[i] === 0)) return false;
  const weighted = (y: Float64Array): Float64Array => y.map((value, i) => (sizes[i] > 0 ? value / sizes[i] : 0));
  const [damping, ...others] = [D, M, K].map((X) => weighted(apply(X, weighted(x))));
  removeComponents(damping, orthonormalised(others));
  return damping.every((value) => Math.abs(value) < 1e-8);
}
