import type { Sparse } from "../matrix.ts";
import type { Analysis } from "./analysis.ts";

/** Triangles that differ by no more than this share are taken as one; refinement is not misled by that. */
const ROUNDING = 4e-16;
const SCALING_SWEEPS = 3;

/** A real matrix on an analysis's pattern: slot (i, j) has Aᵢⱼ in `lower` and Aⱼᵢ in `upper`, one array if symmetric. */
export interface Triangles {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
}

/** diag(rowScale) · A · diag(columnScale), whose rows and columns have entries up to about 1. */
export interface Entries {
  /** The real part, and the imaginary one if there is any. */
  readonly parts: readonly Triangles[];
  readonly symmetric: boolean;
  readonly rowScale: Float64Array;
  readonly columnScale: Float64Array;
}

export function trianglesOf({ n, order, stepOf, starts, rows }: Analysis, A: Sparse): Triangles {
  const [lower, upper] = [new Float64Array(rows.length), new Float64Array(rows.length)];
  // For a later row, its slot in this column. For an earlier one, how far down its own column the steps have come.
  const slotOf = new Int32Array(n);
  const { indices, values } = A;
  for (let j = 0; j < n; j++) {
    for (let k = starts[j], end = starts[j + 1]; k < end; k++) slotOf[rows[k]] = k;
    for (let k = A.starts[order[j]], end = A.starts[order[j] + 1]; k < end; k++) {
      const i = stepOf[indices[k]];
      if (i >= j) lower[slotOf[i]] += values[k];
      if (i > j) continue;
      while (rows[slotOf[i]] < j) slotOf[i]++;
      upper[slotOf[i]] += values[k];
    }
  }
  for (let j = 0; j < n; j++) {
    for (let k = starts[j]; k < starts[j + 1]; k++) {
      if (lower[k] === upper[k]) continue;
      const size = Math.abs(lower[k]) + Math.sqrt(Math.abs(lower[starts[j]] * lower[starts[rows[k]]]));
      if (!(Math.abs(lower[k] - upper[k]) <= ROUNDING * size)) return { lower, upper };
    }
  }
  return { lower, upper: lower };
}

/** Σ cₖ Aₖ, scaled, with a list of coefficients for each part. `symmetrise` takes the mean of the two triangles. */
export function entriesOf(
  analysis: Analysis,
  terms: readonly (Triangles | undefined)[],
  coefficients: readonly (readonly number[])[],
  symmetrise: boolean,
): Entries {
  const symmetric =
    symmetrise || terms.every((term, t) => term?.lower === term?.upper || coefficients.every((list) => !list[t]));
  const parts = coefficients.map((list) => {
    const lower = new Float64Array(analysis.rows.length);
    const upper = symmetric ? lower : new Float64Array(lower.length);
    terms.forEach((term, t) => {
      if (!term || !list[t]) return;
      const mean = symmetric && term.lower !== term.upper;
      addTo(lower, mean ? list[t] / 2 : list[t], term.lower);
      if (mean || !symmetric) addTo(upper, mean ? list[t] / 2 : list[t], term.upper);
    });
    return { lower, upper };
  });
  return { parts, symmetric, ...equilibrate(analysis, parts, symmetric) };
}

function addTo(sum: Float64Array, factor: number, term: Float64Array): void {
  for (let k = 0; k < sum.length; k++) sum[k] += factor * term[k];
}

/** Ruiz's scaling, in powers of two so that nothing is rounded. Pivots can then be compared across units. */
function equilibrate(
  analysis: Analysis,
  parts: readonly Triangles[],
  symmetric: boolean,
): Pick<Entries, "rowScale" | "columnScale"> {
  const pair = (value: number): Float64Array[] => {
    const first = new Float64Array(analysis.n).fill(value);
    return [first, symmetric ? first : first.slice()];
  };
  const [rowScale, columnScale] = pair(1);
  const sides = parts.flatMap(({ lower, upper }) => (symmetric ? [lower] : [lower, upper]));
  for (let sweep = 0, settled = false; sweep < SCALING_SWEEPS && !settled; sweep++) {
    const [inRow, inColumn] = pair(0);
    sides.forEach((values, side) => {
      if (!symmetric && side % 2 === 1) findLargest(analysis, values, columnScale, rowScale, inColumn, inRow);
      else findLargest(analysis, values, rowScale, columnScale, inRow, inColumn);
    });
    settled = rescale(rowScale, inRow);
    if (!symmetric) settled = rescale(columnScale, inColumn) && settled;
  }
  sides.forEach((values, side) => {
    if (!symmetric && side % 2 === 1) applyScales(analysis, values, columnScale, rowScale);
    else applyScales(analysis, values, rowScale, columnScale);
  });
  return { rowScale, columnScale };
}

/** Raises `mostDown` and `mostAcross` to the largest scaled entry in each row and column of one triangle. */
// prettier-ignore
function findLargest(
  { n, starts, rows }: Analysis, values: Float64Array,
  down: Float64Array, across: Float64Array, mostDown: Float64Array, mostAcross: Float64Array,
): void {
  for (let j = 0; j < n; j++) {
    const scale = across[j];
    let most = 0;
    for (let k = starts[j], end = starts[j + 1]; k < end; k++) {
      const i = rows[k];
      const size = Math.abs(values[k]) * down[i] * scale;
      if (size > mostDown[i]) mostDown[i] = size;
      if (size > most) most = size;
    }
    if (most > mostAcross[j]) mostAcross[j] = most;
  }
}

function applyScales(
  { n, starts, rows }: Analysis,
  values: Float64Array,
  down: Float64Array,
  across: Float64Array,
): void {
  for (let j = 0; j < n; j++) {
    const scale = across[j];
    for (let k = starts[j], end = starts[j + 1]; k < end; k++) values[k] *= down[rows[k]] * scale;
  }
}

/** Returns true if nothing had to change. */
function rescale(scale: Float64Array, largest: Float64Array): boolean {
  let settled = true;
  for (let i = 0; i < scale.length; i++) {
    let size = largest[i];
    if (size === 0 || size === Infinity) continue;
    for (; size > 4; size /= 4, settled = false) scale[i] /= 2;
    for (; size < 0.25; size *= 4, settled = false) scale[i] *= 2;
  }
  return settled;
}

/** y ← y + sign · A x, or with Aᵀ, for vectors at these positions in `heap`. Allocates nothing. */
// prettier-ignore
export function addTrianglesProduct(
  { n, starts, rows }: Analysis, A: Triangles, transposed: boolean,
  heap: Float64Array, y: number, sign: number, x: number,
): void {
  const lower = transposed ? A.upper : A.lower;
  const upper = transposed ? A.lower : A.upper;
  for (let j = 0; j < n; j++) {
    const xj = sign * heap[x + j];
    let sum = lower[starts[j]] * heap[x + j];
    for (let k = starts[j] + 1, end = starts[j + 1]; k < end; k++) {
      heap[y + rows[k]] += lower[k] * xj;
      sum += upper[k] * heap[x + rows[k]];
    }
    heap[y + j] += sign * sum;
  }
}
