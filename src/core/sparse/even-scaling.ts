import { Random } from "../base/random.ts";
import { randomVector, type Basis } from "../linalg/basis.ts";
import { diagonal, forEachEntry, product, sizeRatio, type Sparse } from "./matrix.ts";

const SWEEPS = 30;
/** Pulls each scale towards 1, so that a flow's steady drift is not mistaken for a change of units. */
const PULL = 0.05;
/** In powers of two. Scales that span less are not worth applying. */
const WORTHWHILE = 10;
/** No sweep changes a scale by more than the step. */
const BALANCING = { sweeps: 3, probes: 4, step: 30 };

/** S A T and S E T. The eigenvalues stay, and the vectors' entries no longer depend on the units. */
export function evenlyScaled(A: Sparse, E: Sparse): [Sparse, Sparse] {
  const [S, T] = evenScalesOf(A, E)?.map(diagonal) ?? [];
  return S ? [product(S, product(A, T)), product(S, product(E, T))] : [A, E];
}

/** The diagonals of S and T that bring the entries' logarithms close together (Curtis and Reid), if that is worthwhile. */
export function evenScalesOf(A: Sparse, E: Sparse): Float64Array[] | undefined {
  const ratio = sizeRatio(A, E);
  const places: number[][] = [[], []];
  const logs: number[] = [];
  for (const [X, factor] of [
    [A, 1],
    [E, ratio],
  ] as const) {
    forEachEntry(
      X,
      (i, j, value) =>
        value !== 0 && places[0].push(i) && places[1].push(j) && logs.push(Math.log2(Math.abs(factor * value))),
    );
  }
  const mean = logs.reduce((sum, value) => sum + value, 0) / logs.length;
  const scales = [new Float64Array(A.rows), new Float64Array(A.rows)];
  for (let sweep = 0; sweep < 2 * SWEEPS; sweep++) {
    const side = sweep % 2;
    const [own, other, others] = [places[side], places[1 - side], scales[1 - side]];
    const [sums, counts] = [new Float64Array(A.rows), new Float64Array(A.rows).fill(PULL)];
    for (let k = 0; k < logs.length; k++) {
      sums[own[k]] += mean - logs[k] - others[other[k]];
      counts[own[k]]++;
    }
    scales[side] = sums.map((sum, i) => sum / counts[i]);
  }
  const span = scales[1].reduce((a, b) => Math.max(a, b)) - scales[1].reduce((a, b) => Math.min(a, b));
  return span > WORTHWHILE ? scales.map((powers) => powers.map((power) => 2 ** Math.round(power))) : undefined;
}

/**
 * A diagonal S, from a first one, for which S⁻¹ F S has rows and columns of like sizes. It needs only products with F
 * and its transpose (Chen and Demmel). Unknowns of different kinds otherwise make F so far from normal that a Krylov
 * space converges slowly, and rounding swamps its eigenvalues.
 */
export function balancingScales(
  first: Float64Array,
  times: (X: Basis) => Basis,
  timesTransposed: (X: Basis) => Basis,
): Float64Array {
  const [scales, random] = [first.slice(), new Random(4)];
  for (let sweep = 0; sweep < BALANCING.sweeps; sweep++) {
    const probes = Array.from({ length: BALANCING.probes }, () => randomVector(scales.length, random));
    const right = times(probes.map((z) => z.map((value, i) => value * scales[i])));
    const left = timesTransposed(probes.map((z) => z.map((value, i) => value / scales[i])));
    for (let i = 0; i < scales.length; i++) {
      let [row, column] = [0, 0];
      for (let k = 0; k < probes.length; k++) {
        row += (right[k][i] / scales[i]) ** 2;
        column += (left[k][i] * scales[i]) ** 2;
      }
      if (row > 0 && column > 0)
        scales[i] *= Math.min(BALANCING.step, Math.max(1 / BALANCING.step, Math.sqrt(Math.sqrt(row / column))));
    }
  }
  return scales;
}
