// Rational functions with common poles through samples of several responses (Gustavsen and Semlyen, 1999), with the
// relaxed constraint of Gustavsen (2006) and the elimination of Deschrijver and others (2008).
import { Matrix } from "ml-matrix";
import {
  addScaled,
  inner,
  length,
  mixture,
  orthonormalised,
  removeFromAll,
  scaled,
  type Basis,
} from "../linalg/basis.ts";
import { complexVector, conjugate, minus, over, plus, real, times, type ComplexVector } from "../linalg/complex.ts";
import { eigenvalues, magnitude, type Complex } from "../linalg/eigenvalues.ts";
import { blockDiagonal, entriesOf } from "../linalg/matrix-functions.ts";
import { svd } from "../linalg/svd.ts";
import { indices } from "../model/dead-time.ts";
import type { StateSpace } from "../model/state-space.ts";

export interface SampledResponse extends ComplexVector {
  /** Of each sample's error. Zero leaves a sample out. */
  readonly weights: Float64Array;
}

/** Response k is constants[k] + Σ residues[l][k] / (s − poles[l]), and the conjugate of each term whose pole is complex. */
export interface PoleResidues {
  /** The real ones, and the upper one of each pair. */
  readonly poles: readonly Complex[];
  readonly residues: readonly (readonly Complex[])[];
  readonly constants: readonly number[];
  /** The root of the sum of the squared, weighted errors. */
  readonly error: number;
}

export interface VectorFitSettings {
  /** The number of poles, in which a pair counts as two. */
  readonly order: number;
  /** Whether poles in the right half-plane are mirrored. */
  readonly stable: boolean;
  readonly constant: boolean;
  readonly iterations?: number;
}

/** @param omega - the frequencies of the samples, above zero and rising */
export function vectorFit(
  omega: Float64Array,
  responses: readonly SampledResponse[],
  settings: VectorFitSettings,
): PoleResidues {
  const { order, stable, constant, iterations = 10 } = settings;
  // Lightly damped pairs, as dense as the samples are.
  const pairs = indices(order >> 1).map(
    (k) => omega[Math.floor(((k + 0.5) / (order >> 1)) * omega.length)] * (1 + 1e-6 * k),
  );
  const start = [
    ...(order % 2 === 1 ? [real(-omega[omega.length >> 2])] : []),
    ...pairs.map((im) => ({ re: -im / 100, im })),
  ];
  let best = withResidues(omega, responses, start, constant);
  for (let pass = 0, latest = best; pass < iterations; pass++) {
    const poles = relocated(omega, responses, latest.poles, constant).map(({ re, im }) => ({
      re: stable ? -Math.abs(re) : re,
      im,
    }));
    const next = withResidues(omega, responses, poles, constant);
    if (!(next.error < Infinity)) break;
    if (next.error < best.error) best = next;
    if (Math.abs(next.error - latest.error) < 1e-3 * latest.error) break;
    latest = next;
  }
  return best;
}

/**
 * The fit of p × m responses as a real model. Each pole gets a state, or a pair, for each rank of its residues.
 * @param least - what is left of them under this share of their largest is dropped, so 1 keeps one rank
 * @param apart - the share by which each further rank's pole is moved, for a descent that has to tell them apart
 */
export function realisationOf(
  { poles, residues, constants }: PoleResidues,
  m: number,
  least: number,
  apart = 0,
): StateSpace {
  const p = constants.length / m;
  const [blocks, B, C]: [Matrix[], number[][], number[][]] = [[], [], []];
  poles.forEach((pole, l) => {
    // The largest entry's row and column take one rank off the residues at a time.
    let rest = [...residues[l]];
    const largest = Math.max(...rest.map(magnitude));
    for (let rank = 0; rank < Math.min(m, p); rank++) {
      const at = rest.reduce((best, one, k) => (magnitude(one) > magnitude(rest[best]) ? k : best), 0);
      if (!(magnitude(rest[at]) >= least * largest && largest > 0)) break;
      const column = indices(p).map((i) => over(rest[i * m + (at % m)], rest[at]));
      const row = rest.slice(at - (at % m), at - (at % m) + m);
      rest = rest.map((one, k) => minus(one, times(column[Math.floor(k / m)], row[k % m])));
      const { re, im } = times(pole, real(1 + apart * rank));
      blocks.push(
        new Matrix(
          im === 0
            ? [[re]]
            : [
                [re, -im],
                [im, re],
              ],
        ),
      );
      B.push(
        row.map((one) => one.re),
        ...(im === 0 ? [] : [row.map((one) => one.im)]),
      );
      C.push(
        ...(im === 0
          ? [column.map((one) => one.re)]
          : [column.map((one) => 2 * one.re), column.map((one) => -2 * one.im)]),
      );
    }
  });
  return {
    n: B.length,
    m,
    p,
    A: entriesOf(blockDiagonal(blocks)),
    B: Float64Array.from(B.flat()),
    C: Float64Array.from(indices(p).flatMap((i) => C.map((column) => column[i]))),
    D: Float64Array.from(constants),
  };
}

/** Functions of s that real factors combine: one for a real pole, two for a pair, and last the constant 1. */
function partialFractions(omega: Float64Array, poles: readonly Complex[]): ComplexVector[] {
  const sampled = (value: (s: Complex) => Complex): ComplexVector => {
    const vector = complexVector(new Float64Array(omega.length));
    omega.forEach((im, k) => ({ re: vector.re[k], im: vector.im[k] } = value({ re: 0, im })));
    return vector;
  };
  const termsOf = (pole: Complex): ComplexVector[] =>
    pole.im === 0
      ? [sampled((s) => over(real(1), minus(s, pole)))]
      : [real(1), { re: 0, im: 1 }].map((residue) =>
          sampled((s) => plus(over(residue, minus(s, pole)), over(conjugate(residue), minus(s, conjugate(pole))))),
        );
  return [...poles.flatMap(termsOf), sampled(() => real(1))];
}

/** The real parts above the imaginary ones, weighted, and times the response if `scaled`. */
function weighted({ re, im }: ComplexVector, response: SampledResponse, scaled: boolean): Float64Array {
  const column = new Float64Array(2 * re.length);
  for (let k = 0; k < re.length; k++) {
    const weight = response.weights[k];
    if (weight === 0) continue;
    column[k] = weight * (scaled ? re[k] * response.re[k] - im[k] * response.im[k] : re[k]);
    column[re.length + k] = weight * (scaled ? re[k] * response.im[k] + im[k] * response.re[k] : im[k]);
  }
  return column;
}

/** The least-squares factors of these columns. Directions at rounding level are left out. */
function factorsFor(columns: Basis, right: Float64Array): Float64Array {
  const sizes = columns.map((column) => length(column) || 1);
  const { left, values, right: turns } = svd(columns.map((column, k) => scaled(column, 1 / sizes[k])));
  if (values.length === 0) return new Float64Array(columns.length);
  return mixture(
    turns,
    values.map((value, k) => (value > 1e-13 * values[0] ? inner(left[k], right) / value : 0)),
  ).map((factor, k) => factor / sizes[k]);
}

/** The best fit that has these poles. */
export function withResidues(
  omega: Float64Array,
  responses: readonly SampledResponse[],
  poles: readonly Complex[],
  constant: boolean,
): PoleResidues {
  const terms = partialFractions(omega, poles);
  let squares = 0;
  const factors = responses.map((response) => {
    const columns = terms.map((term) => weighted(term, response, false)).slice(0, constant ? undefined : -1);
    const right = weighted(terms[terms.length - 1], response, true);
    const found = factorsFor(columns, right);
    addScaled(right, -1, mixture(columns, found));
    squares += inner(right, right);
    return found;
  });
  let at = 0;
  const residues = poles.map(({ im }) => {
    const first = (at += im === 0 ? 1 : 2) - (im === 0 ? 1 : 2);
    return factors.map((found) => ({ re: found[first], im: im === 0 ? 0 : found[first + 1] }));
  });
  return { poles, residues, constants: factors.map((found) => found[at] ?? 0), error: Math.sqrt(squares) };
}

/** The zeros of the σ(s) for which σ times each response is best fitted with the present poles. */
function relocated(
  omega: Float64Array,
  responses: readonly SampledResponse[],
  poles: readonly Complex[],
  constant: boolean,
): Complex[] {
  const terms = partialFractions(omega, poles);
  const n = terms.length - 1;
  // Each response's own unknowns are projected out, and what is left is folded into a square.
  const squares = responses.map((response) => {
    const own = orthonormalised(
      terms.slice(0, constant ? undefined : -1).map((term) => weighted(term, response, false)),
    );
    const shared = terms.map((term) => weighted(term, response, true));
    removeFromAll(shared, own);
    const basis = orthonormalised(shared, 0);
    return shared.map((column) => basis.map((direction) => inner(direction, column)));
  });
  // σ has the mean 1, which rules out zero.
  const weight = Math.hypot(...responses.map((response) => length(weighted(terms[n], response, true)))) / omega.length;
  const columns = terms.map(({ re }, k) =>
    Float64Array.of(...squares.flatMap((square) => square[k]), weight * re.reduce((sum, value) => sum + value)),
  );
  const sigma = factorsFor(columns, new Float64Array(columns[0].length).fill(weight * omega.length, -1));
  const last = Math.abs(sigma[n]) > 1e-8 ? sigma[n] : 1e-8;
  const A = new Float64Array(n * n);
  let at = 0;
  for (const { re, im } of poles) {
    for (let k = 0; k < n; k++) A[at * n + k] = ((im === 0 ? -1 : -2) * sigma[k]) / last;
    A[at * (n + 1)] += re;
    if (im !== 0)
      [A[at * (n + 1) + 1], A[(at + 1) * (n + 1) - 1], A[(at + 1) * (n + 1)]] = [A[at * (n + 1) + 1] + im, -im, re];
    at += im === 0 ? 1 : 2;
  }
  return eigenvalues(A, n).filter(({ im }) => !(im < 0));
}
