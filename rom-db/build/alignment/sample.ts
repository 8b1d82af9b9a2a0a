import { Matrix, pseudoInverse } from "ml-matrix";
import type { Basis } from "../../../src/core/linalg/basis.ts";
import { fromPairs, inPairs } from "../../../src/core/linalg/pairs.ts";
import { block, blockDiagonal, entriesOf, fromEntries } from "../../../src/core/linalg/matrix-functions.ts";
import type { Request } from "../../../src/core/tasks/tasks.ts";
import { matrixShapes, type DatabaseHeader } from "../../database/database.ts";
import type { Matrices } from "../../database/explicit-form.ts";
import { distanceBetween, indexOfLeast } from "../../database/parameters.ts";
import type { Bases } from "../../reduce/methods/method.ts";

/** The model at one point, reduced in coordinates of its own. */
export interface LocalModel {
  /** Of a database that holds it alone. */
  readonly header: DatabaseHeader;
  readonly matrices: Matrices;
  /** How many coordinates, the first after the prescribed ones, are rigid motions. */
  readonly rigid: number;
  /** Its left basis is not its right one. Its E, or M, is then the identity. */
  readonly twoSided: boolean;
  /** Its method gives all samples the same coordinates. */
  readonly likeOthers?: boolean;
  /** The length of its basis vectors; 0 if the method gives none. */
  readonly length: number;
  /** Vᵀ G V, in an inner product that does not depend on how fine the mesh is. */
  readonly gram: Float64Array;
}

/** Orthonormal, and without the prescribed coordinates. The matrices are projected with W · `fromLeft`. */
export interface LocalBases {
  readonly V: Basis;
  readonly W?: Basis;
  readonly fromLeft?: Float64Array;
}

export interface Sample extends LocalModel {
  readonly point: number[];
  /** The point in the unit cube. */
  readonly shares: number[];
  /** Reads them anew: the bases of all samples need not fit in memory. */
  bases(): LocalBases;
  /** The task that finds all that its matrices were projected on. See `basesOf`. */
  wholeBases(): Request<Bases>;
}

/** The model becomes Sᵀ E T, Sᵀ A T, Sᵀ B and C T. Neither touches the prescribed coordinates. */
export interface Transform {
  readonly T: Matrix;
  readonly S: Matrix;
}

export function inTurn(first: Transform, second: Transform): Transform {
  return { T: first.T.mmul(second.T), S: first.S.mmul(second.S) };
}

/** How many coordinates the transforms act on. A complex one counts as two: see `inPairs`. */
export function freeOrder({ header }: LocalModel): number {
  return (header.order - header.prescribed) * (header.complex ? 2 : 1);
}

export function matrixIn({ header, matrices }: Pick<LocalModel, "header" | "matrices">, name: string): Matrix {
  const [rows, columns] = matrixShapes(header)[name];
  if (!header.complex) return fromEntries(rows, columns, matrices[name]);
  return inPairs(rows, columns, { re: matrices[name], im: matrices[`i${name}`] });
}

/** E or M, on the free coordinates. */
export function massOf(model: LocalModel): Matrix {
  return block(matrixIn(model, model.header.form === "first-order" ? "E" : "M"), model.header.prescribed);
}

/** −A or K, on the free coordinates. */
export function stiffnessOf(model: LocalModel): Matrix {
  const { form, prescribed } = model.header;
  return block(form === "first-order" ? matrixIn(model, "A").neg() : matrixIn(model, "K"), prescribed);
}

/** With the S that makes E, or M, the identity. */
export function withUnitMass(model: LocalModel, T: Matrix): Transform {
  const moved = massOf(model).mmul(T);
  // Metres beside radians would otherwise lose digits in the inverse.
  const sizes = Array.from({ length: moved.rows }, (_, i) => (T.isSquare() ? Math.hypot(...moved.getRow(i)) : 1));
  return { T, S: pseudoInverse(moved.divColumnVector(sizes)).transpose().divColumnVector(sizes) };
}

export function transformedModel(model: Pick<LocalModel, "header" | "matrices">, transform: Transform): Matrices {
  const { form, prescribed } = model.header;
  const [T, S] = [transform.T, transform.S].map((X) => blockDiagonal([Matrix.eye(prescribed), X]));
  const feedthrough = form === "first-order" ? "D" : "F";
  const moved = namesIn(model).flatMap((name) => {
    const entries = model.matrices[name];
    if (name === "point") {
      const coordinates = pseudoInverse(T).mmul(Matrix.columnVector([...entries.subarray(0, T.rows)]));
      return [[name, Float64Array.from([...coordinates.to1DArray(), ...entries.subarray(T.rows)])]];
    }
    let X = matrixIn(model, name);
    if (name !== feedthrough && !name.startsWith("C")) X = S.transpose().mmul(X);
    if (name !== feedthrough && name !== "B") X = X.norm() === 0 ? new Matrix(X.rows, T.columns) : X.mmul(T);
    if (!model.header.complex) return [[name, entriesOf(X)]];
    const { re, im } = fromPairs(X);
    return [
      [name, re],
      [`i${name}`, im],
    ];
  });
  return Object.fromEntries(moved);
}

/** Of its matrices, each of which `matrixIn` gives with its imaginary part. */
function namesIn({ matrices }: Pick<LocalModel, "matrices">): string[] {
  return Object.keys(matrices).filter((name) => !name.startsWith("i"));
}

/** The rigid coordinates and the others, as ranges. They are aligned apart, so that K stays exactly zero on the first. */
export function blocksOf(samples: readonly LocalModel[]): ((model: LocalModel) => [number, number])[] {
  const { rigid } = samples[0];
  if (rigid === 0 || samples.some((sample) => sample.rigid !== rigid || freeOrder(sample) === rigid))
    return [(model) => [0, freeOrder(model)]];
  return [() => [0, rigid], (model) => [rigid, freeOrder(model)]];
}

/** The samples from the centre outwards, each with the nearest of those before it. The first is its own. */
export function outwards(samples: readonly Sample[]): { index: number; parent: number }[] {
  const middle = samples[0].shares.map(() => 0.5);
  const distances = samples.map(({ shares }) => distanceBetween(shares, middle));
  const order = [...samples.keys()].sort((a, b) => distances[a] - distances[b]);
  return order.map((index, k) => {
    const earlier = order.slice(0, Math.max(1, k));
    const nearest = indexOfLeast(earlier.map((i) => distanceBetween(samples[i].shares, samples[index].shares)));
    return { index, parent: earlier[nearest] };
  });
}
