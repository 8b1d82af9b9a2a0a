// Functions of small dense matrices that ml-matrix lacks. All of them allocate.
import { EigenvalueDecomposition, inverse, Matrix, SingularValueDecomposition } from "ml-matrix";
import { factorCholesky } from "./cholesky.ts";
import { eigenvalues, magnitude } from "./eigenvalues.ts";

export function entriesOf(X: Matrix): Float64Array {
  return Float64Array.from(X.to1DArray());
}

export function fromEntries(rows: number, columns: number, entries: Float64Array): Matrix {
  return Matrix.from1DArray(rows, columns, entries as never);
}

/** The rows and columns from `first` up to, but not including, `end`. */
export function block(X: Matrix, first: number, end: number = X.rows): Matrix {
  return X.subMatrix(first, end - 1, first, end - 1);
}

export function blockDiagonal(blocks: readonly Matrix[]): Matrix {
  const sum = (size: "rows" | "columns", count: number): number =>
    blocks.slice(0, count).reduce((total, X) => total + X[size], 0);
  const joined = new Matrix(sum("rows", blocks.length), sum("columns", blocks.length));
  blocks.forEach((X, k) => X.isEmpty() || joined.setSubMatrix(X, sum("rows", k), sum("columns", k)));
  return joined;
}

export function symmetricPart(X: Matrix): Matrix {
  return X.transpose().add(X).mul(0.5);
}

/** To the digits of an export. */
export function isNearlySymmetric(X: Matrix): boolean {
  return X.transpose().sub(X).norm() <= 1e-8 * X.norm();
}

/** X = U · diag(values) · Zᵀ, thin, with the values falling. */
export function singular(X: Matrix): { U: Matrix; values: number[]; Z: Matrix } {
  const found = new SingularValueDecomposition(X, { autoTranspose: true });
  const kept = [...new Array(Math.min(X.rows, X.columns)).keys()];
  return {
    U: found.leftSingularVectors.subMatrixColumn(kept),
    values: found.diagonal.slice(0, kept.length),
    Z: found.rightSingularVectors.subMatrixColumn(kept),
  };
}

/** U Zᵀ: the nearest matrix with orthonormal columns, or rows. */
export function polar(X: Matrix): Matrix {
  const { U, Z } = singular(X);
  return U.mmul(Z.transpose());
}

/** Of X's symmetric part, with the values rising. */
export function symmetricEigenpairs(X: Matrix): { values: number[]; vectors: Matrix } {
  const found = new EigenvalueDecomposition(symmetricPart(X), { assumeSymmetric: true });
  return { values: found.realEigenvalues, vectors: found.eigenvectorMatrix };
}

export function symmetricFunction(X: Matrix, f: (value: number) => number): Matrix {
  const { values, vectors } = symmetricEigenpairs(X);
  return vectors.clone().mulRowVector(values.map(f)).mmul(vectors.transpose());
}

/** The lower triangular L with L Lᵀ = X. Undefined unless X is positive definite. */
export function choleskyFactor(X: Matrix): Matrix | undefined {
  const n = X.rows;
  const L = entriesOf(symmetricPart(X));
  return factorCholesky(L, n)
    ? fromEntries(
        n,
        n,
        L.map((value, k) => (k % n > k / n ? 0 : value)),
      )
    : undefined;
}

/** The upper triangular N with Nᵀ G N = I: it makes a basis with the Gram matrix G orthonormal, vector by vector. */
export function orthonormaliser(G: Matrix): Matrix | undefined {
  const L = choleskyFactor(G);
  return L && inverse(L.transpose());
}

/**
 * The principal real logarithm: square roots (Denman and Beavers) until X is near I, then the series of 2 atanh.
 * Undefined if X has an eigenvalue on the closed negative real axis, where there is none.
 */
export function logarithm(X: Matrix): Matrix | undefined {
  const poles = eigenvalues(entriesOf(X), X.rows);
  const floor = 1e-13 * Math.max(...poles.map(magnitude));
  if (poles.some((pole) => !(magnitude(pole) > floor) || (pole.re < 0 && Math.abs(pole.im) < -1e-6 * pole.re)))
    return undefined;
  const I = Matrix.eye(X.rows);
  let [root, roots] = [X, 0];
  for (; Matrix.sub(root, I).norm() > 0.25 && roots < 64; roots++) root = squareRoot(root);
  const Z = Matrix.sub(root, I).mmul(inverse(Matrix.add(root, I)));
  const [square, sum] = [Z.mmul(Z), Z.clone()];
  for (let k = 3, power = Z; k < 22; k += 2) sum.add(Matrix.div((power = power.mmul(square)), k));
  return sum.mul(2 ** (roots + 1));
}

function squareRoot(X: Matrix): Matrix {
  let [Y, Z] = [X, Matrix.eye(X.rows)];
  for (let step = 0, settled = 0; step < 100 && settled < 2; step++) {
    const next = inverse(Z).add(Y).mul(0.5);
    // It converges quadratically, so one more step after this leaves rounding only.
    if (Matrix.sub(next, Y).norm() <= 1e-7 * next.norm()) settled++;
    [Y, Z] = [next, inverse(Y).add(Z).mul(0.5)];
  }
  return Y;
}
