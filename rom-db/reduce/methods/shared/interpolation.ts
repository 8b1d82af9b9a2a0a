import { InputError } from "../../../../src/core/base/errors.ts";
import { inner, length, mixture, orthonormalised, type Basis } from "../../../../src/core/linalg/basis.ts";
import {
  addComplexScaled,
  complexScaled,
  complexVector,
  conjugate,
  entryOf,
  mapped,
} from "../../../../src/core/linalg/complex.ts";
import { over, plus, real, times, type ComplexVector } from "../../../../src/core/linalg/complex.ts";
import { balance, magnitude, type Complex } from "../../../../src/core/linalg/eigenvalues.ts";
import { eigenpairs, schur, transposedSchur } from "../../../../src/core/linalg/schur.ts";
import type { FirstOrderModel } from "../../../../src/core/model/full-model.ts";
import type { StateSpace } from "../../../../src/core/model/state-space.ts";
import { apply, applyTransposed, combine, fromColumns, identity, isZero } from "../../../../src/core/sparse/matrix.ts";
import { transpose, zeros } from "../../../../src/core/sparse/matrix.ts";
import { MultishiftBicg, type Preconditioner } from "../../../../src/core/sparse/multishift-bicg.ts";
import { polynomial, shiftInvert, unpreconditioned } from "../../../../src/core/sparse/shift-preconditioners.ts";
import type { Bases, Settings } from "../method.ts";
import { projectedSystem } from "./first-order-view.ts";
import { spreadOver } from "./moments.ts";
import type { StablePart } from "./stable-part.ts";

const BICG_TOLERANCE = 1e-11;
const BICG_RESIDUAL = 1e-7;

/** A point at which G b and cᵀ G are matched. Of a conjugate pair, the one with Im > 0 stands for both. */
export interface Tangent {
  readonly shift: Complex;
  readonly b: ComplexVector;
  readonly c: ComplexVector;
}

/** With plain transposes. */
export function dot(x: ComplexVector, y: ComplexVector): Complex {
  return { re: inner(x.re, y.re) - inner(x.im, y.im), im: inner(x.re, y.im) + inner(x.im, y.re) };
}

/** G = Σ c bᵀ / (s + shift) and its conjugates: the poles, negated, with their residues. */
export function tangentsOf({ n, m, p, A, B, C }: StateSpace): Tangent[] {
  const even = A.slice();
  const scale = balance(even, n);
  const form = schur(Array.from({ length: n }, (_, j) => scale.map((_, i) => even[i * n + j])));
  // The transpose's form has the conjugate eigenvalues, in reverse.
  const left = eigenpairs(transposedSchur(form))
    .map(({ vector }) => conjugated(vector))
    .reverse();
  const loads = Array.from({ length: m }, (_, j) => scale.map((size, i) => B[i * m + j] / size));
  const sensors = Array.from({ length: p }, (_, i) => scale.map((size, j) => C[i * n + j] * size));
  const along = (rows: Basis, x: ComplexVector): ComplexVector =>
    mapped(x, (part) => Float64Array.from(rows, (row) => inner(row, part)));
  const all = eigenpairs(form).map(({ value, vector }, k) => {
    const c = along(sensors, vector);
    // Turned so that a real pole has real directions.
    const largest = entryOf(
      c,
      c.re.reduce((at, _, i) => (magnitude(entryOf(c, i)) > magnitude(entryOf(c, at)) ? i : at), 0),
    );
    const turn = magnitude(largest) > 0 ? largest : real(1);
    const b = complexScaled(along(loads, left[k]), over(turn, dot(left[k], vector)));
    return { shift: times(real(-1), value), b, c: complexScaled(c, over(real(1), turn)) };
  });
  const slope = ({ shift }: Tangent): number => shift.im / (magnitude(shift) || 1);
  all.sort((x, y) => slope(y) - slope(x));
  const pairs = Math.min(n >> 1, all.filter((tangent) => slope(tangent) > 1e-7).length);
  return all
    .slice(0, n - pairs)
    .map((tangent, k) => (k < pairs ? tangent : { ...tangent, shift: real(tangent.shift.re) }));
}

function conjugated({ re, im }: ComplexVector): ComplexVector {
  return { re, im: im.map((value) => -value) };
}

export function withConjugates(tangents: readonly Tangent[]): Tangent[] {
  return tangents.flatMap((t) =>
    t.shift.im === 0 ? [t] : [t, { shift: conjugate(t.shift), b: conjugated(t.b), c: conjugated(t.c) }],
  );
}

/** Finds the bases, and the reduced model, that match a model's stable part at given tangents. */
export class Interpolator {
  /** How many shifts BiCG could not solve. */
  fallbacks = 0;
  readonly bicg?: MultishiftBicg;
  readonly #part: StablePart;
  readonly #model: FirstOrderModel;

  constructor(part: StablePart, settings: Settings) {
    const { A, E, loads, sensors } = (this.#part = part);
    const [B, C] = [fromColumns(A.rows, loads), transpose(fromColumns(A.rows, sensors))];
    this.#model = { form: "first-order", A, E, B, C, D: zeros(C.rows, B.columns), inputs: [], outputs: [] };
    const preconditioner = preconditionerOf(part, settings);
    if (preconditioner) this.bicg = new MultishiftBicg(preconditioner, loads[0], sensors[0]);
  }

  /** About, in multiplications. */
  get workPerShift(): number {
    return 8 * this.#part.work + 200 * this.#part.A.rows;
  }

  bases(tangents: readonly Tangent[]): Bases {
    const solutions = tangents.map((tangent) => this.#byBicg(tangent.shift) ?? this.#directly(tangent));
    const [V, W] = (["x", "z"] as const).map((side) =>
      orthonormalised(
        solutions.flatMap(({ [side]: { re, im } }, k) => (tangents[k].shift.im === 0 ? [re] : [re, im])),
        0,
      ),
    );
    // Orthogonalisation magnifies what rounding left outside the stable part.
    this.#part.confine(V, false);
    this.#part.confine(W, true);
    return { V, W };
  }

  project(bases: Bases): StateSpace | undefined {
    return projectedSystem(this.#model, bases);
  }

  /** ‖G − G_r‖² − ‖G‖², for a stable G_r with these tangents. */
  excessError(tangents: readonly Tangent[]): number {
    const all = withConjugates(tangents);
    let sum = real(0);
    for (const x of all)
      for (const y of all) sum = plus(sum, over(times(dot(x.c, y.c), dot(x.b, y.b)), plus(x.shift, y.shift)));
    return tangents.reduce((total, tangent) => {
      const sensor = mapped(tangent.c, (weights) => mixture(this.#part.sensors, weights));
      return total - (tangent.shift.im === 0 ? 2 : 4) * dot(sensor, this.#directly(tangent).x).re;
    }, sum.re);
  }

  #directly({ shift, b, c }: Tangent): { x: ComplexVector; z: ComplexVector } {
    const solver = this.#part.at(shift);
    const [x, z] = [false, true].map((transposed) => {
      const vector = mapped(transposed ? c : b, (weights) =>
        mixture(transposed ? this.#part.sensors : this.#part.loads, weights),
      );
      solver.solveAll([vector.re], shift.im === 0 ? undefined : [vector.im], transposed);
      return vector;
    });
    solver.release();
    return { x, z };
  }

  #byBicg(shift: Complex): { x: ComplexVector; z: ComplexVector } | undefined {
    if (!this.bicg) return undefined;
    const { A, E, loads, sensors } = this.#part;
    const found = this.bicg.solve(shift, BICG_TOLERANCE);
    const solves = (x: ComplexVector, load: Float64Array, multiply: typeof apply): boolean => {
      const residual = complexScaled(complexVector(load), real(1));
      addComplexScaled(
        residual,
        real(1),
        mapped(x, (part) => multiply(A, part)),
      );
      addComplexScaled(
        residual,
        times(real(-1), shift),
        mapped(x, (part) => multiply(E, part)),
      );
      return Math.hypot(length(residual.re), length(residual.im)) <= BICG_RESIDUAL * length(load);
    };
    if (found && solves(found.x, loads[0], apply) && solves(found.z, sensors[0], applyTransposed)) return found;
    this.fallbacks++;
    return undefined;
  }
}

function preconditionerOf({ A, E, loads, sensors }: StablePart, settings: Settings): Preconditioner | undefined {
  const { solver, band, createSolver } = settings;
  if (!solver) return undefined;
  if (loads.length * sensors.length > 1)
    throw new InputError(`The solver ${solver} takes one input and one output. Use direct.`);
  if (solver === "bicg-shift-invert") {
    const [mu] = spreadOver(band, 1);
    const factors = createSolver([A, E]).factor([-1, mu]);
    return factors && shiftInvert(A, factors, mu);
  }
  if (!isZero(combine([E, identity(E.rows)], [1, -1]))) {
    throw new InputError(`The solver ${solver} needs E to be the identity. Use bicg-shift-invert or direct.`);
  }
  return solver === "bicg" ? unpreconditioned(A) : polynomial(A);
}
