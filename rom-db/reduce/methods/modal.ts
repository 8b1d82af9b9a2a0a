import { InputError } from "../../../src/core/base/errors.ts";
import { addScaled, inner, scaled, type Basis } from "../../../src/core/linalg/basis.ts";
import { asComplexBasis } from "../../../src/core/model/complex-basis.ts";
import { realPartOf } from "../../../src/core/model/complex-model.ts";
import { freeCoordinates, freePencil, polynomialForm, type FullModel } from "../../../src/core/model/full-model.ts";
import { apply, applyTransposed, isSymmetric, selection, toColumns } from "../../../src/core/sparse/matrix.ts";
import { residualDeflections, type ShiftedPencil } from "../../../src/core/sparse/residual-deflection.ts";
import { lowestModes, type Modes } from "../../../src/core/sparse/symmetric-modes.ts";
import { complexModal } from "./complex-modal.ts";
import type { Reducer, ReductionMethod, Settings, Subspace } from "./method.ts";

const MAX_UNSTABLE_MODES = 200;
/** While the order is searched, a model of this size gets so many modes at once. */
const LARGE = { coordinates: 20_000, modes: 24 };

/** Keeps the slowest modes, and every one that does not decay. The kept undamped frequencies, or poles, are exact. */
export const modal: ReductionMethod = {
  options: [],
  keepsStability: true,
  complex: "keeps",
  prepare(model, settings) {
    if (model.complex) return undampedModes(model, settings);
    const symmetric = settings.lower ? undefined : symmetricReducer(model, settings);
    return (order) =>
      symmetric?.(order) ??
      complexModal.prepare(model, settings)(model.form === "first-order" ? order : 2 * order - model.prescribed.length);
  },
};

/** The modes of the real parts of K and M, on which the imaginary parts are projected too. */
function undampedModes(model: FullModel, settings: Settings): Reducer {
  const suits = model.form === "second-order" && !model.complex?.hertz;
  const reducer = suits ? symmetricReducer(realPartOf(model), settings) : undefined;
  return (order) => {
    const found = reducer?.(order);
    if (found) return { ...found, V: asComplexBasis(found.V), rigid: 2 * found.rigid };
    throw new InputError("Among complex models, modal takes symmetric structures that have no table. Use derivative.");
  };
}

interface Found extends Modes {
  readonly asked: number;
  readonly driven: Basis;
  /** On the free coordinates, by input: its load, and the static deflection beyond all these modes. */
  readonly loads: Basis;
  readonly missed: Basis;
}

type Effort = Pick<Settings, "order" | "progress" | "createSolver">;

/** The latest for a model are kept, because its band and its reduction need the same. */
const known = new WeakMap<FullModel, Found>();

/** K φ = λ M φ, or −A φ = λ E φ, on the free coordinates. Undefined unless the pencil is symmetric and definite. */
function modesOf(model: FullModel, asked: number, effort: Effort): Found | undefined {
  if ((known.get(model)?.asked ?? 0) >= asked) return known.get(model);
  const { K, M } = freePencil(model);
  if (!isSymmetric(K) || !isSymmetric(M)) return undefined;
  let found: Found | undefined;
  const whileFactored = (modes: Modes, pencil: ShiftedPencil): void => {
    // With no cut among these modes, more are asked for.
    const useless = modes.values.length === asked && modes.values[asked - 1] <= 0;
    found = { ...modes, asked, ...(useless ? { driven: [], loads: [], missed: [] } : staticsOf(model, modes, pencil)) };
  };
  if (!lowestModes(K, M, asked, { ...effort, whileFactored }) || !found) return undefined;
  known.set(model, found);
  return found;
}

function leastAsked({ B }: FullModel, { order }: Effort): number {
  return order !== undefined ? order + 1 : B.rows > LARGE.coordinates ? LARGE.modes : 0;
}

/** The lowest eigenvalues, for a caller that is going to reduce this very model by `modal`. */
export function lowestValuesFor(model: FullModel, count: number, effort: Effort): number[] | undefined {
  return modesOf(model, Math.max(count, leastAsked(model, effort)), effort)?.values.slice(0, count);
}

function symmetricReducer(model: FullModel, settings: Settings): (order: number) => Subspace | undefined {
  const [n, free] = [model.B.rows, freeCoordinates(model)];
  const S = selection(n, free);
  const expanded = (x: Float64Array): Float64Array => (free.length < n ? apply(S, x) : x);

  return (order) => {
    const count = Math.max(1, order - (n - free.length));
    const least = settings.order === undefined ? leastAsked(model, settings) : 0;
    for (let asked = Math.max(count + 1, least); asked <= count + 2 * MAX_UNSTABLE_MODES; asked *= 2) {
      const found = modesOf(model, asked, settings);
      if (!found) return undefined;
      const { values, shapes, driven, loads } = found;
      // The cut comes after every mode that does not decay, and not inside a repeated one.
      let cut = values.findIndex((value, k) => k >= count && value > 0 && value - values[k - 1] > 1e-6 * value);
      if (cut < 0 && values.length === found.asked) continue;
      if (cut < 0) cut = values.length;
      const missed = found.missed.map((beyond, j) => {
        const sum = beyond.slice();
        for (let k = cut; k < values.length; k++) addScaled(sum, inner(shapes[k], loads[j]) / values[k], shapes[k]);
        return expanded(sum);
      });
      const [rigid, flexible] = [true, false].map((zero) =>
        shapes.filter((_, k) => k < cut && (values[k] === 0) === zero),
      );
      return { form: model.form, driven, V: [...rigid, ...flexible].map(expanded), rigid: rigid.length, missed };
    }
    throw new InputError(
      `The model has over ${MAX_UNSTABLE_MODES} modes that do not decay. Check the sign of K (or A).`,
    );
  };
}

function staticsOf(
  model: FullModel,
  { values, shapes }: Modes,
  pencil: ShiftedPencil,
): Pick<Found, "driven" | "loads" | "missed"> {
  const [{ dynamics }, S] = [polynomialForm(model), selection(model.B.rows, freeCoordinates(model))];
  const prescribed = model.form === "second-order" ? model.prescribed : [];
  const beyondModes = (loads: Basis): Basis => residualDeflections(pencil, shapes, shapes, loads);
  const driven = toColumns(selection(S.rows, prescribed)).map((unit) => {
    const pull = scaled(applyTransposed(S, apply(dynamics[0], unit)), -1);
    const [following] = beyondModes([pull]);
    shapes.forEach((shape, k) => values[k] !== 0 && addScaled(following, inner(shape, pull) / values[k], shape));
    addScaled(unit, 1, apply(S, following));
    return unit;
  });
  const loads = toColumns(model.B).map((load) => {
    const speeds = prescribed.map((coordinate) => load[coordinate]);
    driven.forEach((shape, k) => addScaled(load, -speeds[k], apply(dynamics[1], shape)));
    return applyTransposed(S, load);
  });
  return { driven, loads, missed: beyondModes(loads) };
}
