// Makes a truncation stable, and then wins back its accuracy.
import { Matrix } from "ml-matrix";
import { inner, innerProducts, matrixOf, mixture, type Basis } from "../../../../src/core/linalg/basis.ts";
import { factorCholesky, solveLower, solveLowerTransposed } from "../../../../src/core/linalg/cholesky.ts";
import { eigenvalues, magnitude, type Complex } from "../../../../src/core/linalg/eigenvalues.ts";
import { block, entriesOf, fromEntries } from "../../../../src/core/linalg/matrix-functions.ts";
import { poleOf } from "../../../../src/core/model/discrete.ts";
import { peaksOf, type Response } from "../../../../src/core/model/response.ts";
import type { StateSpace } from "../../../../src/core/model/state-space.ts";
import { statesOf } from "../../../../src/core/model/transfer.ts";
import { clustersOf, invariantBases } from "../../../../src/core/sparse/general-modes.ts";
import { applyAll, fromDense, identity } from "../../../../src/core/sparse/matrix.ts";

/** Of Lawson's iteration, which moves the weight of a least-squares fit to where its error is largest. */
const FITS = 4;
/** Against the unit diagonal of the normal equations. */
const RIDGE = 1e-13;
/** A state with no more than this share in a response is moved by rounding alone. Fitting it would blow that up. */
const IDLE = 1e-12;

/** Mirrors the unstable poles, but for those of the first `kept` states. The eigenvectors stay. */
export function stabilised(system: StateSpace, kept: number): { stable: StateSpace; mirrored: number } {
  const { n, sampleTime } = system;
  if (n === kept) return { stable: system, mirrored: 0 };
  const whole = fromEntries(n, n, system.A);
  const rest = block(whole, kept);
  const A = fromDense(n - kept, n - kept, rest.to1DArray());
  const grows = (value: Complex): boolean => poleOf(value, sampleTime).re > 0;
  const values = eigenvalues(entriesOf(rest), n - kept);
  const clusters = clustersOf(values, 0).filter(({ members }) => members.some(grows));
  for (const cluster of clusters) {
    const { V, W } = invariantBases(A, identity(n - kept), [cluster]);
    const worst = cluster.members.reduce((a, b) => (poleOf(b, sampleTime).re > poleOf(a, sampleTime).re ? b : a));
    const own = innerProducts(W, applyAll(A, V));
    // The mirror image of z is z / |z|².
    const shrink = sampleTime ? magnitude({ re: 1 + sampleTime * worst.re, im: sampleTime * worst.im }) ** -2 - 1 : 0;
    const move = Matrix.eye(V.length)
      .mul(sampleTime ? shrink / sampleTime : -2 * worst.re)
      .add(own.mul(shrink));
    rest.add(matrixOf(V).mmul(move).mmul(new Matrix(W)));
  }
  const stable = { ...system, A: entriesOf(whole.setSubMatrix(rest, kept, kept)) };
  return { stable, mirrored: values.filter(grows).length };
}

/**
 * The system with the C, and the D unless that is given, whose largest error from this response is least.
 * @param points - the values of s for its frequencies
 */
export function refitted(
  system: StateSpace,
  response: Response,
  points: readonly Complex[],
  feedthrough?: Float64Array,
): StateSpace {
  const { n, m, p } = system;
  const statesAt = statesOf(system);
  const rows = 2 * points.length * m;
  /** By unknown: the real and the imaginary part of what it multiplies, at each frequency and input. */
  const columns = Array.from({ length: n + m }, () => new Float64Array(rows));
  points.forEach((s, k) =>
    statesAt(s).forEach(({ re, im }, j) => {
      const row = 2 * (k * m + j);
      for (let i = 0; i < n; i++) [columns[i][row], columns[i][row + 1]] = [re[i], im[i]];
      columns[n + j][row] = 1;
    }),
  );
  const peaks = peaksOf(response);
  const [C, D] = [system.C.slice(), (feedthrough ?? system.D).slice()];
  for (let i = 0; i < p; i++) {
    const entryAt = (row: number): number => (Math.floor(row / (2 * m)) * p + i) * m + ((row >> 1) % m);
    const wanted = columns[0].map((_, row) => (row % 2 ? response.im : response.re)[entryAt(row)]);
    const scales = wanted.map((_, row) => 1 / peaks[entryAt(row) % (p * m)]);
    const start = Float64Array.from([...C.subarray(i * n, (i + 1) * n), ...D.subarray(i * m, (i + 1) * m)]);
    const useful = columns.map((column, k) =>
      k >= n || column.some((value, row) => Math.abs(start[k] * value) * scales[row] > IDLE)
        ? column
        : new Float64Array(rows),
    );
    const best = leastLargest(useful, wanted, scales, start, feedthrough ? n : n + m);
    C.set(best.subarray(0, n), i * n);
    D.set(best.subarray(n), i * m);
  }
  return { ...system, C, D };
}

/** Changes the first `free` unknowns, so that the largest of the scaled errors, which come in complex pairs, falls. */
function leastLargest(
  columns: Basis,
  wanted: Float64Array,
  scales: Float64Array,
  start: Float64Array,
  free: number,
): Float64Array {
  let [x, best, least] = [start, start, Infinity];
  const weights = scales.slice();
  for (let fit = 0; ; fit++) {
    const missing = mixture(columns, x).map((value, row) => wanted[row] - value);
    const errors = scales.map((scale, row) => scale * Math.sqrt(missing[row & ~1] ** 2 + missing[row | 1] ** 2));
    const largest = errors.reduce((a, b) => Math.max(a, b));
    if (largest < least) [best, least] = [x, largest];
    if (fit === FITS || !(largest > 0)) return best;
    if (fit > 0) errors.forEach((error, row) => (weights[row] *= Math.sqrt(0.01 + error / largest)));
    const [target, ...weighted] = [missing, ...columns.slice(0, free)].map((column) => {
      const product = new Float64Array(column.length);
      for (let row = 0; row < column.length; row++) product[row] = column[row] * weights[row];
      return product;
    });
    const gram = innerProducts(weighted, weighted);
    const sizes = gram.diag().map((square) => Math.sqrt(square) || 1);
    const L = entriesOf(gram.divRowVector(sizes).divColumnVector(sizes).add(Matrix.eye(free).mul(RIDGE)));
    if (!factorCholesky(L, free)) return best;
    const step = Float64Array.from(weighted, (column, k) => inner(column, target) / sizes[k]);
    solveLower(L, free, step, 0);
    solveLowerTransposed(L, free, step);
    x = x.map((value, k) => value + (k < free ? step[k] / sizes[k] : 0));
  }
}
