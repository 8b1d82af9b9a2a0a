// The bases of a database, which take its states back to the full model's unknowns.
import { inverse } from "ml-matrix";
import { columnsIn, entriesInTurn, type DenseArray } from "../../src/core/formats/dense-array.ts";
import { mixture, transformed, type Basis } from "../../src/core/linalg/basis.ts";
import { block, fromEntries } from "../../src/core/linalg/matrix-functions.ts";
import { piecesOf, sampleCount, type Database, type DatabaseHeader } from "./database.ts";
import { interpolatedMatrices } from "./evaluator.ts";
import { weightsAt } from "./interpolation/interpolants.ts";

export type Side = "V" | "W";

export interface DatabaseBases {
  /** One for a global basis. Otherwise one for each sample, region by region. */
  readonly count: number;
  /** Each has a row for each of the full model's unknowns. W is the same object as V where they are equal. */
  at(sample: number): Readonly<Record<Side, DenseArray>>;
  /** The node and direction of each row, where the export tells them: see `dofKey`. */
  readonly dofs?: Float64Array;
}

/** A complex basis comes in its real form: see complex-basis.ts. */
export function denseBases({ complex }: DatabaseHeader, { V, W }: Record<Side, Basis>): Record<Side, DenseArray> {
  const dense = (X: Basis): DenseArray => {
    if (!complex) return entriesInTurn(X, [X[0].length, X.length]);
    const [n, vectors] = [X[0].length / 2, X.filter((_, k) => k % 2 === 0)];
    const [re, im] = [0, n].map((at) =>
      entriesInTurn(
        vectors.map((x) => x.subarray(at, at + n)),
        [n, vectors.length],
      ),
    );
    return { ...re, im: im.re };
  };
  const right = dense(V);
  const same = W.every((w, j) => w.every((value, i) => value === V[j][i]));
  return { V: right, W: same ? right : dense(W) };
}

/** With the weights that the matrices have at this point. */
export function basesAt(database: Database, bases: DatabaseBases, point: readonly number[]): Record<Side, DenseArray> {
  if (bases.count === 1) return bases.at(0);
  const pieces = piecesOf(database).map(({ header }) => header);
  const region = pieces.findIndex(({ parameters }) => parameters.every(({ max }, k) => point[k] <= max));
  const first = pieces.slice(0, region).reduce((sum, piece) => sum + sampleCount(piece), 0);
  const all = weightsAt(pieces[region], sampleCount(pieces[region]), point);
  const counting = [...all.keys()].filter((k) => all[k] !== 0);
  const [samples, weights] = [counting.map((k) => bases.at(first + k)), counting.map((k) => all[k])];
  const mixed = (side: Side): DenseArray => {
    const { shape, im } = samples[0][side];
    const part = (name: "re" | "im"): Float64Array =>
      mixture(
        samples.map((one) => one[side][name] as Float64Array),
        weights,
      );
    return { shape, re: part("re"), ...(im && { im: part("im") }) };
  };
  const V = mixed("V");
  return { V, W: samples.every((one) => one.W === one.V) ? V : mixed("W") };
}

/**
 * For the states of a model that is written with so many. One that is `solved` for its derivatives has E or M divided out of its
 * loads. The states beyond its equations' positions move none of the full model's unknowns.
 */
export function writtenBases(
  database: Database,
  point: readonly number[],
  { V, W }: Record<Side, DenseArray>,
  { states, solved }: { states: number; solved: boolean },
): Record<Side, DenseArray> {
  const [rows] = V.shape;
  const widened = ({ re, im }: DenseArray): DenseArray => ({
    ...entriesInTurn([re], [rows, states]),
    ...(im && { im: entriesInTurn([im], [rows, states]).re }),
  });
  if (!solved) return { V: widened(V), W: widened(W) };
  const { form, order, prescribed } = database.header;
  const { matrices, moveTo } = interpolatedMatrices(database);
  moveTo(Float64Array.from(point));
  const mass = block(fromEntries(order, order, form === "first-order" ? matrices.E : matrices.M), prescribed);
  const loaded = transformed(columnsIn(W).slice(prescribed), inverse(mass).transpose());
  const before = new Array(form === "first-order" ? 0 : order).fill(new Float64Array(rows));
  return { V: widened(V), W: entriesInTurn([...before, ...loaded], [rows, states]) };
}
