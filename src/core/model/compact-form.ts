// A model's equations as a few dense arrays, whose poles and transfer function cost little. They are plain data.
import type { Basis } from "../linalg/basis.ts";
import {
  addComplexScaled,
  complexScaled,
  complexVector,
  over,
  real,
  times,
  type ComplexVector,
} from "../linalg/complex.ts";
import { eigenvalues, magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { applyAll, diagonalOf, identity, isZero, toColumns, toDense, type Sparse } from "../sparse/matrix.ts";
import { polynomialForm, type FullModel } from "./full-model.ts";
import { ShiftInverse } from "./shift-inverse.ts";
import type { StateSpace } from "./state-space.ts";
import { statesOf, transferOf, type Driven, type Transfer } from "./transfer.ts";

/** An eigenvalue of F this far under 1 / σ stands for a pole at infinity. */
const INFINITE = 1e-10;

interface Sensed {
  /** p × m */
  readonly feedthrough: Float64Array;
  /** y = (Σ sᵏ Cₖ) x + feedthrough · u, for these k. Their Cₖ stand one under the other. */
  readonly powers: readonly number[];
}

/** See `ShiftInverse`. The system has F for its A, and no D. */
export interface InverseForm extends Sensed {
  readonly shift: number;
  /**
   * With this C b, the system's C stands for C F, and C z is taken as C b − (s − σ) C F z. That frees the outputs of what
   * rounding gathers in a Krylov basis, along the directions that F takes to zero.
   */
  readonly atShift?: Float64Array;
  readonly system: StateSpace;
}

/** A structure in its modes. The system's A has a row each for their springs, dampers and masses. */
interface ModalForm extends Sensed {
  readonly shift?: undefined;
  readonly atShift?: undefined;
  readonly system: StateSpace;
}

export type CompactForm = InverseForm | ModalForm;

/** @param V - what the form's states stand for; for a second-order model its positions come first */
export function sensedOn(model: FullModel, V: Basis): Sensed & Pick<StateSpace, "C" | "D" | "m" | "p"> {
  const { sensing, feedthrough } = polynomialForm(model);
  const powers = [...sensing.keys()].filter((k) => k === 0 || !isZero(sensing[k]));
  const [p, m] = [feedthrough.rows * powers.length, feedthrough.columns];
  const C = new Float64Array(p * V.length);
  powers.forEach((power, k) =>
    applyAll(sensing[power], V).forEach((y, j) =>
      y.forEach((value, i) => (C[(k * y.length + i) * V.length + j] = value)),
    ),
  );
  return { feedthrough: toDense(feedthrough), powers, C, D: new Float64Array(p * m), m, p };
}

/** Row by row. */
export function entriesOfColumns(columns: Basis): Float64Array {
  const entries = new Float64Array(columns.length * (columns[0]?.length ?? 0));
  columns.forEach((column, j) => column.forEach((value, i) => (entries[i * columns.length + j] = value)));
  return entries;
}

function isDiagonal({ starts, indices }: Sparse): boolean {
  return indices.every((row, at) => at >= starts[starts.length - 1] || (starts[row] <= at && at < starts[row + 1]));
}

/** Of a small model, with nothing left out. */
export function compactFormOf(model: FullModel, band: readonly [number, number]): CompactForm {
  const { dynamics } = polynomialForm(model);
  const modal = dynamics.length > 2 && dynamics.every(isDiagonal);
  const n = model.B.rows * (modal ? 1 : dynamics.length - 1);
  const units = toColumns(identity(n));
  const { feedthrough, powers, ...sensed } = sensedOn(model, units);
  if (modal) {
    const A = Float64Array.from(dynamics.flatMap((X) => [...diagonalOf(X)]));
    return { feedthrough, powers, system: { ...sensed, n, A, B: toDense(model.B) } };
  }
  const inverse = new ShiftInverse(model, band);
  const [A, B] = [inverse.times(units), inverse.loads].map(entriesOfColumns);
  inverse.release();
  return { feedthrough, powers, shift: inverse.shift, system: { ...sensed, n, A, B } };
}

/** C (I + (s − σ) F)⁻¹ b, for the F, b and C of this system. */
export function inverseTransferOf(system: StateSpace, shift: number): Transfer {
  const transfer = transferOf(system);
  return (s) => {
    const mu = over(real(1), { re: shift - s.re, im: -s.im });
    return complexScaled(transfer(mu), mu);
  };
}

/** The columns of (I + (s − σ) F)⁻¹ b. */
export function inverseStatesOf(system: Driven, shift: number): (s: Complex) => ComplexVector[] {
  const states = statesOf(system);
  return (s) => {
    const mu = over(real(1), { re: shift - s.re, im: -s.im });
    return states(mu).map((x) => complexScaled(x, mu));
  };
}

function modalTransferOf({ n, m, p, A, B, C }: StateSpace): Transfer {
  return (s) => {
    const square = times(s, s);
    const { re, im } = complexVector(new Float64Array(p * m));
    for (let k = 0; k < n; k++) {
      const stiffness = {
        re: A[k] + s.re * A[n + k] + square.re * A[2 * n + k],
        im: s.im * A[n + k] + square.im * A[2 * n + k],
      };
      const gain = over(real(1), stiffness);
      for (let i = 0; i < p; i++) {
        for (let j = 0; j < m; j++) {
          re[i * m + j] += gain.re * C[i * n + k] * B[k * m + j];
          im[i * m + j] += gain.im * C[i * n + k] * B[k * m + j];
        }
      }
    }
    return { re, im };
  };
}

/** @param stacked - that of the form's system, if there is one already. It may have further outputs. */
export function compactTransferOf(
  { system, shift, atShift, powers, feedthrough }: CompactForm,
  stacked: Transfer = shift === undefined ? modalTransferOf(system) : inverseTransferOf(system, shift),
): Transfer {
  return (s) => {
    const terms = atShift ? complexVector(atShift.slice()) : stacked(s);
    if (atShift) addComplexScaled(terms, { re: shift - s.re, im: -s.im }, stacked(s));
    const sum = complexVector(feedthrough.slice());
    powers.forEach((power, k) => {
      const { re, im } = power === 0 ? real(1) : power === 1 ? s : times(s, s);
      for (let at = 0, from = k * feedthrough.length; at < feedthrough.length; at++, from++) {
        sum.re[at] += re * terms.re[from] - im * terms.im[from];
        sum.im[at] += re * terms.im[from] + im * terms.re[from];
      }
    });
    return sum;
  };
}

const known = new WeakMap<CompactForm, Complex[]>();

/** The finite values of s at which the equations are singular, the slowest first. */
export function eigenvaluesOf(form: CompactForm): Complex[] {
  const values = known.get(form) ?? findEigenvalues(form).sort((a, b) => magnitude(a) - magnitude(b));
  known.set(form, values);
  return values;
}

function findEigenvalues({ shift, system: { n, A } }: CompactForm): Complex[] {
  if (shift === undefined) return Array.from({ length: n }, (_, k) => rootsOf(A[2 * n + k], A[n + k], A[k])).flat();
  return eigenvalues(A, n)
    .filter((theta) => magnitude(theta) * shift > INFINITE)
    .map((theta) => over(real(-1), theta))
    .map(({ re, im }) => ({ re: shift + re, im: im + 0 }));
}

function rootsOf(mass: number, damper: number, spring: number): Complex[] {
  if (mass === 0) return damper === 0 ? [] : [real(-spring / damper)];
  const [mean, square] = [-damper / (2 * mass), (damper / (2 * mass)) ** 2 - spring / mass];
  if (square < 0) return [1, -1].map((sign) => ({ re: mean, im: sign * Math.sqrt(-square) }));
  const larger = mean + (mean > 0 ? 1 : -1) * Math.sqrt(square);
  return [real(larger), real(larger === 0 ? 0 : spring / mass / larger)];
}
