import { Matrix } from "ml-matrix";
import { innerProducts } from "../../../src/core/linalg/basis.ts";
import { block, blockDiagonal, isNearlySymmetric, orthonormaliser } from "../../../src/core/linalg/matrix-functions.ts";
import { polar, symmetricEigenpairs } from "../../../src/core/linalg/matrix-functions.ts";
import { blocksOf, massOf, matrixIn, outwards, stiffnessOf, type LocalModel, type Sample } from "./sample.ts";
import type { Transform } from "./sample.ts";

/** Eigenvalues this close are one repeated mode, whose vectors can be turned freely. */
const REPEATED = 1e-6;

/** Coordinates that a model has whatever basis it came in, but for their order and signs. */
export interface Modes extends Transform {
  readonly values: readonly number[];
}

export function hasRealModes(model: LocalModel): boolean {
  return (
    !model.twoSided &&
    !model.header.complex &&
    [massOf(model), stiffnessOf(model)].every(isNearlySymmetric) &&
    !!orthonormaliser(massOf(model))
  );
}

/** Whether `align.method: modes` takes it. Of a complex model only the Hermitian parts count. */
export function hasModes(model: LocalModel): boolean {
  return model.header.complex ? !!orthonormaliser(massOf(model)) : hasRealModes(model);
}

/** M = I, and K is diagonal, with the rigid modes first. The model has to pass `hasRealModes`. */
export function realModes(model: LocalModel, rigid: number): Modes {
  const N = orthonormaliser(massOf(model)) as Matrix;
  const { values, vectors } = symmetricEigenpairs(block(N.transpose().mmul(stiffnessOf(model)).mmul(N), rigid));
  const T = N.mmul(blockDiagonal([Matrix.eye(rigid), vectors]));
  return { T, S: T, values: [...new Array(rigid).fill(0), ...values] };
}

export function rigidCount(samples: readonly LocalModel[]): number {
  return blocksOf(samples).at(-1)?.(samples[0])[0] ?? 0;
}

/** The groups of positions whose values are equal. */
export function repeatedGroups(values: readonly number[]): number[][] {
  const groups: number[][] = [];
  values.forEach((value, k) => {
    const group = groups.find(([first]) => Math.abs(values[first] - value) <= REPEATED * Math.abs(value));
    if (group) group.push(k);
    else groups.push([k]);
  });
  return groups;
}

/**
 * Gives each sample's modes the order and the signs of its neighbour's, from the centre outwards. With `byShape` they
 * are paired by MAC. Different meshes have no shapes to compare, so there B, C and the frequencies decide.
 */
export function pairedModes(samples: readonly Sample[], modes: readonly Modes[], byShape: boolean): Modes[] {
  const paired = [...modes];
  for (const { index, parent } of outwards(samples).slice(1)) {
    const [own, other] = [paired[index], paired[parent]];
    const compare = byShape ? byShapes : bySignatures;
    const { overlap, score } = compare(samples[index], own, samples[parent], other);
    const order = bestPairs(score);
    const values = order.map((k) => own.values[k]);
    const turn = new Matrix(order.length, order.length);
    for (const columns of repeatedGroups(values)) {
      const rows = columns.map((j) => order[j]);
      const part = overlap.selection(rows, columns);
      const best = part.norm() > 0 ? polar(part) : Matrix.eye(rows.length);
      rows.forEach((i, a) => columns.forEach((j, b) => turn.set(i, j, best.get(a, b))));
    }
    paired[index] = { T: own.T.mmul(turn), S: own.S.mmul(turn), values };
  }
  return paired;
}

type Compare = (sample: Sample, own: Modes, neighbour: Sample, other: Modes) => { overlap: Matrix; score: Matrix };

/** The cosines between the columns of X and Y, given Xᵀ Y. */
function cosines(products: Matrix, X: Matrix, Y: Matrix): Matrix {
  const lengths = (Z: Matrix): number[] =>
    Z.transpose()
      .to2DArray()
      .map((column) => Math.hypot(...column) || 1);
  return products.clone().divColumnVector(lengths(X)).divRowVector(lengths(Y));
}

const byShapes: Compare = (sample, own, neighbour, other) => {
  // In the neighbour's mass its modes are orthonormal, however light the part is that moves.
  const between = innerProducts(sample.bases().V, neighbour.bases().V);
  const overlap = own.T.transpose().mmul(between).mmul(massOf(neighbour)).mmul(other.T);
  return { overlap, score: cosines(overlap, overlap.transpose(), Matrix.eye(overlap.columns)).abs() };
};

/** For each mode, a column with its share in every input and output. Each of those counts alike. */
function signatureOf(model: LocalModel, { T, S }: Transform): Matrix {
  const free = (X: Matrix): Matrix => X.subMatrix(0, X.rows - 1, model.header.prescribed, X.columns - 1);
  const rows = Object.keys(model.matrices).flatMap((name) => {
    if (name === "B") return free(matrixIn(model, name).transpose()).mmul(S).to2DArray();
    return name.startsWith("C") ? free(matrixIn(model, name)).mmul(T).to2DArray() : [];
  });
  return new Matrix(rows.map((row) => row.map((value) => value / (Math.hypot(...row) || 1))));
}

const bySignatures: Compare = (sample, own, neighbour, other) => {
  const [X, Y] = [signatureOf(sample, own), signatureOf(neighbour, other)];
  const overlap = X.transpose().mmul(Y);
  // All frequencies may move by a common factor, as with a change of length.
  const [a, b] = [own, other].map(({ values }) => {
    const logs = values.map((value) => Math.log(Math.abs(value)));
    const finite = logs.filter(Number.isFinite);
    const mean = finite.reduce((sum, value) => sum + value, 0) / finite.length;
    return logs.map((value) => (Number.isFinite(value) ? value - mean : -1e3));
  });
  const score = cosines(overlap, X, Y).abs();
  a.forEach((x, i) => b.forEach((y, j) => score.set(i, j, score.get(i, j) - 2 * Math.abs(x - y))));
  return { overlap, score };
};

/** For each column, its row: the highest scores are paired first. */
function bestPairs(score: Matrix): number[] {
  const n = score.rows;
  const entries = score.to1DArray();
  const order: number[] = new Array(n).fill(-1);
  for (const k of [...entries.keys()].sort((a, b) => entries[b] - entries[a])) {
    if (order[k % n] < 0 && !order.includes(Math.floor(k / n))) order[k % n] = Math.floor(k / n);
  }
  return order;
}
