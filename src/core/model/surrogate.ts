import { SILENT, type Progress } from "../base/progress.ts";
import { GrowingBasis, innerProducts, transformed, matrixOf, type Basis } from "../linalg/basis.ts";
import { real } from "../linalg/complex.ts";
import { commonEigenvectors } from "../linalg/definite-pencil.ts";
import type { Complex } from "../linalg/eigenvalues.ts";
import { apply, applyTransposedAll, combine, diagonal, diagonalOf, fromDense, isSymmetric } from "../sparse/matrix.ts";
import {
  applyAll,
  fromColumns,
  product,
  submatrix,
  toColumns,
  toDense,
  transpose,
  type Sparse,
} from "../sparse/matrix.ts";
import { createPencilSolver, type CreateSolver, type Factors } from "../sparse/solver.ts";
import { compactFormOf, type CompactForm } from "./compact-form.ts";
import { hasProportionalDamping, rayleighFactorsOf } from "./damping.ts";
import { polynomialForm, type FullModel, type SecondOrderModel } from "./full-model.ts";
import { DEFLATION, evenMetric, factorAt, KrylovChain } from "./krylov-chain.ts";
import { logSpaced } from "./response.ts";
import { Settling } from "./settling.ts";

/** The response has settled when a third more vectors change it by less than this, unless told otherwise. */
export const SETTLED = 1e-8;
const MOST_VECTORS = 450;
const MOST_ENTRIES = 5e7;
const KEPT_WORK = 2e9;
/** So many vectors are orthogonalised at once. */
const BLOCK = 8;
/**
 * A large structure's shift lies in its band, at this share of the top's square, where its modes are densest. It then settles
 * sooner, and is checked after fewer vectors. Over a wider band, the lowest modes would crowd together as seen from there.
 */
const AMONG_MODES = { unknowns: 1000, widest: 100, share: 0.8, step: 8 };

/** A Galerkin projection of a large model whose response in a band is that of the model itself, to about eight digits. */
export interface Surrogate<Model extends FullModel> {
  readonly model: Model;
  /** The large model's coordinates, from the surrogate's. */
  lift(V: Basis): Basis;
}

export interface SettledSurrogate<Model extends FullModel> extends Surrogate<Model> {
  readonly form: CompactForm;
  /** The share of its peak by which the response may be wrong. */
  readonly uncertainty: number;
}

export function isSymmetricStructure(model: FullModel): model is SecondOrderModel {
  return model.form === "second-order" && model.prescribed.length === 0 && isSymmetric(model.K) && isSymmetric(model.M);
}

/**
 * Grows a Krylov space until the response settles; undefined if it does not. The shifts are real, which costs a
 * quarter of one exact frequency each. A second-order model has to be a symmetric structure; it needs one shift only,
 * and comes back in its modes, with its modal damping in D.
 */
export function surrogateOf<Model extends FullModel>(
  model: Model,
  [low, high]: readonly [number, number],
  least = 0,
  progress: Progress = SILENT,
  createSolver: CreateSolver = createPencilSolver,
  { resolution = SETTLED, frequencies }: { resolution?: number; frequencies?: number } = {},
): SettledSurrogate<Model> | undefined {
  const { dynamics } = polynomialForm(model);
  const solver = createSolver(dynamics);
  const structure = model.form === "second-order";
  const decades = Math.log10(high / low);
  const shifts = structure ? [high / 4] : logSpaced(low, high, 2 + Math.floor(decades / 2));
  const pairedAt = structure && !hasProportionalDamping(model) ? 2 * Math.PI * high : undefined;
  const chains = shifts.map((hertz) => {
    const shift = real(2 * Math.PI * hertz);
    return {
      shift,
      chain: new KrylovChain({ dynamics, shift, loads: toColumns(model.B), transposed: false, pairedAt }),
    };
  });
  const basis = new GrowingBasis(DEFLATION, evenMetric(dynamics));
  // One chain of positions has orthogonalised its vectors already.
  const lone = structure && !pairedAt;
  const V = lone ? chains[0].chain.vectors : basis.vectors;
  const amongModes = lone && model.B.rows >= AMONG_MODES.unknowns && high < AMONG_MODES.widest * low;
  const factorFor = (shift: Complex): Factors | undefined =>
    (amongModes && solver.factor([1, 0, -AMONG_MODES.share * (2 * Math.PI * high) ** 2])) || factorAt(solver, shift);
  const projectOn = projectorOf(model, dynamics);
  const most = Math.min(MOST_VECTORS, MOST_ENTRIES / model.B.rows);
  // Factors of a moderate size are all kept; of a large model only the latest.
  const kept = new Map<Complex, Factors>();
  const release = (): void => kept.forEach((factors, shift) => (factors.release(), kept.delete(shift)));
  const settling = new Settling(model, { band: [low, high], resolution, frequencies, evenlyDamped: !pairedAt });
  let settled: SettledSurrogate<Model> | undefined;
  for (
    let wanted = Math.max(18, least);
    !settled && V.length < most;
    wanted += amongModes ? Math.max(AMONG_MODES.step, wanted / 6) : wanted / 3
  ) {
    const before = V.length;
    const moments = Math.max(structure ? 3 : 2, (wanted - before) / shifts.length / model.B.columns);
    const fresh: Basis = [];
    for (const { shift, chain } of chains) {
      progress.advance("Finding the full model's response", before, before + 40);
      if (!kept.has(shift) && solver.work > KEPT_WORK) release();
      const factors = kept.get(shift) ?? factorFor(shift);
      if (!factors) return undefined;
      kept.set(shift, factors);
      for (let k = 0; k < moments; k++) fresh.push(...chain.next(factors));
    }
    for (let k = 0; !lone && k < fresh.length; k += BLOCK) basis.addAll(fresh.slice(k, k + BLOCK));
    if (V.length === 0) break;
    const small = projected(model, [...V], projectOn(V));
    if (!small) break;
    const form = compactFormOf(small.model, [low, high]);
    if (settling.hasSettled(form)) settled = { ...(small as Surrogate<Model>), form, uncertainty: settling.change };
  }
  release();
  return settled;
}

/** Projects the dynamics on a V that only grows. Rayleigh damping follows from M and K. */
function projectorOf(model: FullModel, dynamics: readonly Sparse[]): (V: Basis) => Sparse[] {
  const rayleigh = model.form === "second-order" && rayleighFactorsOf(model);
  const projections = (rayleigh ? [model.K, model.M] : dynamics).map((X) => new Projection(X));
  return (V) => {
    const matrices = projections.map((projection) => fromDense(V.length, V.length, projection.onto(V)));
    return rayleigh ? [matrices[0], combine(matrices, [rayleigh.K, rayleigh.M]), matrices[1]] : matrices;
  };
}

/** Vᵀ X V, for a V that only grows. */
export class Projection {
  readonly #X: Sparse;
  readonly #symmetric: boolean;
  readonly #rows: number[][] = [];

  constructor(X: Sparse) {
    this.#X = X;
    this.#symmetric = isSymmetric(X);
  }

  /** Row by row. */
  onto(V: Basis): Float64Array {
    const added = V.slice(this.#rows.length);
    const products = (images: Basis): number[][] => innerProducts(images, V).to2DArray();
    const rows = products(applyTransposedAll(this.#X, added));
    const columns = this.#symmetric ? rows : products(added.map((v) => apply(this.#X, v)));
    this.#rows.forEach((row, i) => row.push(...columns.map((column) => column[i])));
    this.#rows.push(...rows);
    const entries = new Float64Array(V.length ** 2);
    this.#rows.forEach((row, i) => entries.set(row, i * V.length));
    return entries;
  }
}

function projected(model: FullModel, V: Basis, dynamics: Sparse[]): Surrogate<FullModel> | undefined {
  const between = (left: Basis, right: Basis): Sparse =>
    fromDense(left.length, right.length, innerProducts(left, right).to1DArray());
  const sensed = (C: Sparse): Sparse => fromColumns(C.rows, applyAll(C, V));
  const [B, C] = [between(V, toColumns(model.B)), sensed(model.C)];
  const lift = (X: Basis): Basis => transformed(V, matrixOf(X));
  if (model.form === "first-order") {
    return { model: { ...model, A: combine([dynamics[0]], [-1]), E: dynamics[1], B, C }, lift };
  }
  const [K, D, M] = dynamics;
  const modal = inModes({ ...model, K, D, M, B, C, Cv: sensed(model.Cv), Ca: sensed(model.Ca) });
  return modal && { model: modal.model, lift: (X) => lift(modal.lift(X)) };
}

/** Diagonal M and K. A coordinate with neither mass nor damping follows its load at once, and joins the feedthrough. */
export function inModes(model: SecondOrderModel): Surrogate<SecondOrderModel> | undefined {
  const n = model.M.rows;
  const shapes = commonEigenvectors(toDense(model.K), toDense(model.M), n);
  if (!shapes) return undefined;
  const modal = (X: Sparse): Sparse => {
    const images = shapes.map((shape) => apply(X, shape));
    return fromDense(n, n, innerProducts(shapes, images).to1DArray());
  };
  const masses = diagonalOf(modal(model.M)).map((mass, _, all) => (mass > 1e-13 * all[0] ? mass : 0));
  // The shapes have unit energy in K + σ M, so a rigid mode's stiffness is rounding beside 1.
  const springs = diagonalOf(modal(model.K)).map((spring) => (Math.abs(spring) > 1e-8 ? spring : 0));
  const coupled = modal(model.D);
  const strongest = Math.max(...diagonalOf(coupled).map(Math.abs));
  const dampers = diagonalOf(coupled).map((damper) => (Math.abs(damper) > 1e-13 * strongest ? damper : 0));
  const added = springs.map((spring, k) =>
    model.modalDamping && spring * masses[k] > 0
      ? 2 * model.modalDamping.ratioAt(Math.sqrt(spring / masses[k])) * Math.sqrt(spring * masses[k])
      : 0,
  );
  const D = combine([hasProportionalDamping(model) ? diagonal(dampers) : coupled, diagonal(added)], [1, 1]);

  const all = [...shapes.keys()];
  const moving = all.filter((k) => masses[k] > 0 || dampers[k] !== 0);
  const Phi = fromDense(n, n, matrixOf(shapes).to1DArray());
  const B = product(transpose(Phi), model.B);
  const compliance = diagonal(springs.map((spring, k) => (moving.includes(k) ? 0 : 1 / spring)));
  const kept = submatrix(Phi, all, moving);
  const [M, K] = [masses, springs].map((entries) => submatrix(diagonal(entries), moving, moving));
  const [C, Cv, Ca] = [model.C, model.Cv, model.Ca].map((X) => product(X, kept));
  const F = combine([model.F, product(product(model.C, Phi), product(compliance, B))], [1, 1]);
  const matrices = { M, D: submatrix(D, moving, moving), K, B: product(transpose(kept), model.B), C, Cv, Ca, F };
  const lost = { modalDamping: undefined, parts: undefined, nonlinear: undefined };
  return { model: { ...model, ...matrices, ...lost }, lift: (X) => X.map((x) => apply(kept, x)) };
}
