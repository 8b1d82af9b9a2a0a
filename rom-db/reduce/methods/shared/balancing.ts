import {
  addScaled,
  columnsOf,
  innerProducts,
  matrixOf,
  scaled,
  transformed,
} from "../../../../src/core/linalg/basis.ts";
import type { Basis } from "../../../../src/core/linalg/basis.ts";
import { real } from "../../../../src/core/linalg/complex.ts";
import { balance } from "../../../../src/core/linalg/eigenvalues.ts";
import { lyapunovFactor } from "../../../../src/core/linalg/lyapunov.ts";
import { schur, transposedSchur } from "../../../../src/core/linalg/schur.ts";
import { svd } from "../../../../src/core/linalg/svd.ts";
import { gramianFactors } from "../../../../src/core/sparse/adi.ts";
import { applyTransposed, applyTransposedAll, sizeRatio, toColumns } from "../../../../src/core/sparse/matrix.ts";
import { factorise, solvedAll } from "../../../../src/core/sparse/solver.ts";
import type { Bases, Settings } from "../method.ts";
import type { StablePart } from "./stable-part.ts";

/** Up to the first size the Gramians come from the Schur form; up to the second they do if ADI fails. ADI suits a dissipative model sooner. */
export const DENSE_STATES = 500;
const MOST_DENSE_STATES = 1000;
/** Hankel values under this share of the largest are rounding. */
const NOISE = 1e-14;

export interface Balancing {
  /** Falling. */
  readonly hankel: number[];
  /** The leading balanced states: more where the cut would split equal Hankel values, and fewer at rounding level. */
  truncated(order: number): Bases;
}

/** The square-root method: Lᵀ E R = U Σ Zᵀ, V = R Z Σ^−½ and W = L U Σ^−½. Undefined if no Gramians are found. */
export function balancingOf(part: StablePart, { band, progress }: Settings): Balancing | undefined {
  const n = part.A.rows;
  const dense = n <= (part.dissipative ? DENSE_STATES / 4 : DENSE_STATES);
  const factors =
    (dense ? denseFactors(part) : undefined) ??
    gramianFactors(part, part.loads, part.sensors, real(2 * Math.PI * Math.sqrt(band[0] * band[1])), progress) ??
    (!dense && n <= MOST_DENSE_STATES ? denseFactors(part) : undefined);
  if (!factors) return undefined;
  const { R, L } = factors;
  progress.advance("Balancing", 0, 1);
  const products = innerProducts(applyTransposedAll(part.E, L), R);
  const { left, values, right } = svd(columnsOf(products));
  const rank = values.filter((value) => value > NOISE * values[0]).length;
  return {
    hankel: values,
    truncated(order) {
      let count = Math.min(order, rank);
      while (count > 0 && count < rank && values[count] > (1 - 1e-10) * values[count - 1]) count++;
      if (count <= 0) return { V: [], W: [] };
      const mixed = (factor: Basis, vectors: Basis): Basis =>
        transformed(factor, matrixOf(vectors.slice(0, count).map((x, k) => scaled(x, 1 / Math.sqrt(values[k])))));
      return { V: mixed(R, right), W: mixed(L, left) };
    },
  };
}

/** Undefined if E is singular. */
function denseFactors({ A, E, loads, sensors, lasting }: StablePart): { R: Basis; L: Basis } | undefined {
  const n = A.rows;
  const divisor = factorise(E);
  if (!divisor) return undefined;
  const columns = solvedAll(divisor, toColumns(A));
  // The poles that do not decay move to the left. No load or sensor touches them any more.
  const rate = sizeRatio(A, E);
  lasting.W.forEach((w, k) => {
    const row = applyTransposed(A, w);
    addScaled(row, rate, applyTransposed(E, w));
    columns.forEach((column, j) => addScaled(column, -row[j], lasting.V[k]));
  });
  const entries = Float64Array.from(matrixOf(columns).to1DArray());
  const scale = balance(entries, n);
  const weighted = (X: Basis, power: number): Basis => X.map((x) => x.map((value, i) => value * scale[i] ** power));
  const form = schur(columns.map((column, j) => column.map((_, i) => entries[i * n + j])));
  const R = lyapunovFactor(form, weighted(solvedAll(divisor, loads), -1));
  const L = lyapunovFactor(transposedSchur(form), weighted(sensors, 1));
  const factors = R && L && { R: weighted(R, 1), L: solvedAll(divisor, weighted(L, -1), true) };
  divisor.release();
  return factors;
}
