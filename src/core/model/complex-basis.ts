// A complex basis is held as a real one: each vector v as [Re v; Im v], followed by i v in the same form. Real inner
// products and real orthogonal maps between such bases are then Hermitian products and unitary maps, with no code of their own.
import { inner, innerProducts, length, removeComponents, scaled, type Basis } from "../linalg/basis.ts";
import type { ComplexVector } from "../linalg/complex.ts";
import type { Complex } from "../linalg/eigenvalues.ts";
import { applyComplex, imaginaryOf, vanishes } from "../sparse/complex-matrix.ts";
import { fromColumns, fromDense, toColumns, zeros, type ComplexSparse } from "../sparse/matrix.ts";
import type { CreateSolver } from "../sparse/solver.ts";
import { ComplexEquations, complexMatricesOf, complexModelOf, type ComplexMatrices } from "./complex-model.ts";
import type { FullModel } from "./full-model.ts";
import { evenMetric } from "./krylov-chain.ts";
import { taylorVectors } from "./taylor-vectors.ts";

/** A derivative with less than this share left after orthogonalisation is rounding. */
const DEFLATION = 1e-12;

function stacked({ re, im }: ComplexVector): Float64Array {
  const x = new Float64Array(2 * re.length);
  x.set(re);
  x.set(im, re.length);
  return x;
}

function unstacked(x: Float64Array): ComplexVector {
  return { re: x.subarray(0, x.length / 2), im: x.subarray(x.length / 2) };
}

function withTurned(x: Float64Array): Basis {
  const { re, im } = unstacked(x);
  return [x, stacked({ re: scaled(im, -1), im: re })];
}

/** The complex basis of the same vectors. */
export function asComplexBasis(V: Basis): Basis {
  return V.flatMap((re) => withTurned(stacked({ re, im: new Float64Array(re.length) })));
}

/** Galerkin's projection: Vᴴ X V, Vᴴ B and C V. */
export function projectedMatrices(model: FullModel, V: Basis): ComplexMatrices {
  const vectors = V.filter((_, k) => k % 2 === 0).map(unstacked);
  const n = vectors.length;
  const components = (columns: readonly ComplexVector[]): ComplexSparse => {
    const rows = innerProducts(V, columns.map(stacked)).to2DArray();
    const [re, im] = [0, 1].map((part) => fromDense(n, columns.length, rows.filter((_, k) => k % 2 === part).flat()));
    return { ...re, imaginary: im };
  };
  const projected = (name: string, X: ComplexSparse): ComplexSparse => {
    if (name === (model.form === "first-order" ? "D" : "F")) return X;
    if (name === "B") {
      const [re, im] = [X, imaginaryOf(X)].map(toColumns);
      return components(re.map((column, j) => ({ re: column, im: im[j] })));
    }
    const senses = name.startsWith("C");
    if (vanishes(X)) return zeros(senses ? X.rows : n, n);
    const images = vectors.map((v) => applyComplex(X, v));
    if (!senses) return components(images);
    const [re, im] = (["re", "im"] as const).map((part) =>
      fromColumns(
        X.rows,
        images.map((image) => image[part]),
      ),
    );
    return { ...re, imaginary: im };
  };
  return Object.fromEntries(Object.entries(complexMatricesOf(model)).map(([name, X]) => [name, projected(name, X)]));
}

/** The space of a complex model's response and its derivatives at several frequencies (Hetmaniuk, Tezaur and Farhat, 2012). */
export class DerivativeBasis {
  /** Orthonormal, in an inner product that does not depend on how fine the mesh is. */
  readonly vectors: Basis = [];
  readonly #weighted: Basis = [];
  readonly #model: FullModel;
  readonly #equations: ComplexEquations;
  readonly #metric: (x: Float64Array) => Float64Array;

  constructor(model: FullModel, createSolver: CreateSolver) {
    this.#model = model;
    this.#equations = new ComplexEquations(model, createSolver);
    this.#metric = evenMetric(this.#equations.dynamics);
  }

  get order(): number {
    return this.vectors.length / 2;
  }

  /** By derivative, from the response itself on, and by input. */
  derivativesAt(point: Complex, count: number): ComplexVector[][] {
    const unit = Math.hypot(point.re, point.im) || 1;
    // A model with no damping may have a pole right there.
    const factors = this.#equations.factorAt(point);
    if (!factors) return [];
    const byInput = this.#equations
      .loadsAt(point, count, unit)
      .map((load) => taylorVectors(this.#equations.dynamics, factors, point, load, count, unit));
    factors.release();
    return Array.from({ length: count }, (_, k) => byInput.map((series) => series[k]));
  }

  add(vector: ComplexVector): void {
    const x = stacked(vector);
    const removed = length(removeComponents(x, this.vectors, this.#weighted));
    const weighted = this.#metric(x);
    const left = Math.sqrt(inner(x, weighted));
    if (!(left > DEFLATION * removed && left < Infinity) || this.vectors.length === x.length) return;
    this.vectors.push(...withTurned(scaled(x, 1 / left)));
    this.#weighted.push(...withTurned(scaled(weighted, 1 / left)));
  }

  clear(): void {
    this.vectors.length = this.#weighted.length = 0;
  }

  projection(): FullModel {
    return complexModelOf(this.#model, projectedMatrices(this.#model, this.vectors), this.#model.complex?.hertz);
  }
}
