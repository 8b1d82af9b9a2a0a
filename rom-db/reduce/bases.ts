import { InputError } from "../../src/core/base/errors.ts";
import { solve } from "ml-matrix";
import { innerProducts, transformed, type Basis } from "../../src/core/linalg/basis.ts";
import { freeCoordinates, type FullModel } from "../../src/core/model/full-model.ts";
import { apply, selection, toColumns } from "../../src/core/sparse/matrix.ts";
import { METHODS, type MethodName } from "./methods/index.ts";
import type { Bases, Subspace } from "./methods/method.ts";
import { normalised } from "./project.ts";

/** @throws InputError if the results of this method have no bases */
export function requireBasis(method: string | undefined): void {
  if (method !== undefined && Object.hasOwn(METHODS, method) && METHODS[method as MethodName].withoutBasis)
    throw new InputError(`${method} fits the response, and has no basis. Choose another method, such as krylov.`);
}

/**
 * The bases of the model that `project` makes of a subspace, with a row for each of the full model's unknowns. Those are V
 * times the reduced ones, and a load f on its equations is Wᵀ f on the reduced ones. A complex basis stays in its real form.
 */
export function basesOf(full: FullModel, subspace: Subspace): Bases {
  const { form, driven, V, W = V, own } = normalised(full, subspace);
  const left = own?.left ? turnedLike(own.left(), V, own.V) : W;
  if (full.form === "first-order" || full.complex) return { V, W: left };
  const n = full.B.rows;
  if (form === "second-order")
    return { V: [...driven, ...V], W: [...toColumns(selection(n, full.prescribed)), ...left] };
  const free = selection(n, freeCoordinates(full));
  return { V: V.map((v) => v.slice(0, n)), W: left.map((w) => apply(free, w.subarray(n))) };
}

/** The left basis for states in V, from that for states in another basis of the same subspace. */
function turnedLike(left: Basis, V: Basis, other: Basis): Basis {
  return V === other ? left : transformed(left, solve(innerProducts(V, V), innerProducts(V, other)).transpose());
}
