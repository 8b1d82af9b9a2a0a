import { Matrix } from "ml-matrix";
import { block, blockDiagonal, fromEntries, orthonormaliser } from "../../../src/core/linalg/matrix-functions.ts";
import { polar, singular, symmetricEigenpairs } from "../../../src/core/linalg/matrix-functions.ts";
import { byResponses } from "./by-responses.ts";
import { hasRealModes, pairedModes, realModes, rigidCount, type Modes } from "./modes.ts";
import { freeOrder, matrixIn, stiffnessOf, transformedModel, withUnitMass } from "./sample.ts";
import type { LocalModel, Sample, Transform } from "./sample.ts";

/** Steps for all samples together. Each takes as many, so that what is left undone varies smoothly between them. A complex model starts near its end. */
const STEPS = { inAll: 3000, least: 10, most: 150, complex: 3 };

/** A model's matrices on its free coordinates. Those that are zero are left out. */
export interface Dense {
  readonly squares: readonly Matrix[];
  readonly B: Matrix;
  readonly C: readonly Matrix[];
}

/**
 * The orthogonal T and S that minimise Σ ‖Sᵀ X T − X₀‖² / ‖X₀‖² over a model's matrices, from T = S = I. With one
 * side, S is T. The first `rigid` coordinates are turned among themselves only. It converges slowly, and locally.
 */
export function nearestRotation(
  model: Dense,
  target: Dense,
  twoSided: boolean,
  rigid: number,
  steps: number,
): Transform {
  const n = model.B.rows;
  const weighted = (X0: Matrix): Matrix => Matrix.div(X0, X0.norm() ** 2 || 1);
  const spectral = (X: Matrix): number => singular(X).values[0];
  const squares = model.squares.map((X, k) => ({ X, Xt: X.transpose(), X0: weighted(target.squares[k]) }));
  const ofB = model.B.mmul(weighted(target.B).transpose());
  const ofC = model.C.reduce((sum, C, k) => sum.add(C.transpose().mmul(weighted(target.C[k]))), new Matrix(n, n));
  const g = squares.reduce((sum, { X, X0 }) => sum + spectral(X) * spectral(X0), 0);
  const shift = 1.01 * (twoSided ? g + Math.max(spectral(ofB), spectral(ofC)) : 2 * g + spectral(Matrix.add(ofB, ofC)));
  const nearest = (G: Matrix, last: Matrix): Matrix => {
    G.add(Matrix.mul(last, shift));
    return rigid > 0 ? blockDiagonal([polar(block(G, 0, rigid)), polar(block(G, rigid))]) : polar(G);
  };
  let [T, S] = [Matrix.eye(n), Matrix.eye(n)];
  for (let step = 0, moved = 1; step < steps && moved > 1e-13; step++) {
    const right = squares.reduce((sum, { Xt, X0 }) => sum.add(Xt.mmul(S).mmul(X0)), ofC.clone());
    const left = squares.reduce((sum, { X, X0 }) => sum.add(X.mmul(T).mmul(X0.transpose())), ofB.clone());
    const next = nearest(twoSided ? right : right.add(left), T);
    moved = Matrix.sub(next, T).norm();
    [T, S] = [next, twoSided ? nearest(left, S) : next];
  }
  return { T, S };
}

/** Aligns models by their matrices alone, so their meshes may differ. It starts from their paired modes, or from a complex model's responses. */
export function byFixedPoint(samples: readonly Sample[], centre: number, twoSided: boolean): Transform[] {
  const rigid = rigidCount(samples);
  const real = samples.every(hasRealModes);
  const modesOf = (sample: Sample): Modes => (real ? realModes(sample, rigid) : singularModes(sample, rigid));
  const { complex } = samples[0].header;
  const starts = complex ? byResponses(samples, centre) : pairedModes(samples, samples.map(modesOf), false);
  const models = samples.map((sample, i) => denseOf(sample, starts[i]));
  const steps = complex ? STEPS.complex : Math.max(STEPS.least, Math.min(STEPS.most, STEPS.inAll / samples.length));
  return models.map((model, i) => {
    const { T, S } = nearestRotation(model, models[centre], twoSided, complex ? 0 : rigid, steps);
    return { T: starts[i].T.mmul(T), S: starts[i].S.mmul(S) };
  });
}

/** For any model: E = I in coordinates whose size does not depend on the mesh, and then A's right singular vectors. */
function singularModes(model: LocalModel, rigid: number): Modes {
  const n = freeOrder(model);
  const unit = withUnitMass(model, orthonormaliser(fromEntries(n, n, model.gram)) ?? Matrix.eye(n));
  const A = block(unit.S.transpose().mmul(stiffnessOf(model)).mmul(unit.T), rigid);
  const { values, vectors } = symmetricEigenpairs(A.transpose().mmul(A));
  const turn = blockDiagonal([Matrix.eye(rigid), vectors]);
  return { T: unit.T.mmul(turn), S: unit.S.mmul(turn), values: [...new Array(rigid).fill(0), ...values] };
}

function denseOf(model: LocalModel, transform: Transform): Dense {
  const { header } = model;
  const moved = { header, matrices: transformedModel(model, transform) };
  const free = Array.from({ length: freeOrder(model) }, (_, k) => header.prescribed + k);
  const [squares, sensing] =
    header.form === "first-order"
      ? [["E", "A"], ["C"]]
      : [
          ["M", "D", "K"],
          ["C", "Cv", "Ca"],
        ];
  return {
    squares: squares.map((name) => matrixIn(moved, name).selection(free, free)),
    B: matrixIn(moved, "B").subMatrixRow(free),
    C: sensing.map((name) => matrixIn(moved, name).subMatrixColumn(free)),
  };
}
