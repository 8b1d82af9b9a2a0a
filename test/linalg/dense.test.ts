import fc from "fast-check";
import { Matrix, SingularValueDecomposition } from "ml-matrix";
import { expect, it } from "vitest";
import { Random } from "../../src/core/base/random.ts";
import {
  inner,
  innerProducts,
  length,
  matrixOf,
  mixture,
  orthonormalised,
  randomVector,
  transformed,
} from "../../src/core/linalg/basis.ts";
import { eigenvalues } from "../../src/core/linalg/eigenvalues.ts";
import { lyapunovFactor } from "../../src/core/linalg/lyapunov.ts";
import { eigenpairs, schur, transposedSchur } from "../../src/core/linalg/schur.ts";
import { shiftedSolverOf } from "../../src/core/linalg/shifted-hessenberg.ts";
import { svd } from "../../src/core/linalg/svd.ts";
import { Workspace } from "../../src/core/linalg/workspace.ts";

const randomColumns = (rows: number, columns: number, random: Random) =>
  Array.from({ length: columns }, () => randomVector(rows, random));
const size = (max: number) => fc.integer({ min: 1, max });

it("has SIMD kernels that agree with their plain twins, and touch nothing else", () => {
  const extent = fc.oneof(fc.nat(9), fc.nat(150));
  const sizes = fc.oneof({ weight: 20, arbitrary: fc.tuple(extent, extent, extent) }, fc.constant([530, 521, 3]));
  const spaces = [new Workspace(9e5, true), new Workspace(9e5, false)];
  fc.assert(
    fc.property(sizes, fc.constantFrom(0, 1, 2, 3, 4, 5), fc.constantFrom(1, -1), ([m, n, k], kernel, sign) => {
      const ld = Math.max(m, n, k) + 3;
      const [a, b, c] = [1, ld * ld + 2, 2 * ld * ld + 3];
      const numbers = randomVector(3 * ld * ld + 3, new Random(m));
      const [fast, plain] = spaces.map((space) => {
        space.heap.set(numbers);
        if (kernel < 2) space.kernels.addOuter(c, ld, a, ld, b, ld, m, n, k, sign, kernel);
        else if (kernel === 2) space.kernels.addProduct(c, ld, a, ld, b, ld, 1, m, k, n, sign);
        else if (kernel === 3) space.kernels.addInner(c, ld, a, ld, b, ld, m, k, n, sign);
        else space.kernels[kernel === 4 ? "solveUnit" : "solveUnitTransposed"](c, ld, a, ld, Math.min(m, 64), n);
        return space.heap.subarray(0, numbers.length);
      });
      const undefinedAt = (at: number) => kernel === 1 && at >= c && (at - c) % ld < Math.floor((at - c) / ld);
      expect(fast.findIndex((value, at) => !undefinedAt(at) && !(Math.abs(value - plain[at]) < 1e-12))).toBe(-1);
    }),
    { numRuns: 200 },
  );
});

it("solves with a shifted Hessenberg matrix, also one that falls apart or has an empty diagonal", () => {
  fc.assert(
    fc.property(size(40), fc.nat(), fc.boolean(), (n, seed, hollow) => {
      const random = new Random(seed);
      const H = randomColumns(n, n, random).map((column, j) => column.fill(0, j + (j % 5 === 4 ? 1 : 2)));
      if (hollow) H.forEach((column, j) => (column[j] = 0));
      const shift = { re: hollow ? 0 : 0.3, im: hollow ? 1e-3 : 0.7 };
      const [re, im] = randomColumns(n, 2, random);
      const x = { re: re.slice(), im: im.slice() };
      shiftedSolverOf(H)(shift, [x]);
      const left = [
        mixture(H, x.re).map((value, i) => value - shift.re * x.re[i] + shift.im * x.im[i] - re[i]),
        mixture(H, x.im).map((value, i) => value - shift.re * x.im[i] - shift.im * x.re[i] - im[i]),
      ];
      expect(Math.hypot(...left.map(length))).toBeLessThan(1e-13 * (1 + length(x.re) + length(x.im)));
    }),
  );
});

it("multiplies large bases as it does their columns one by one", () => {
  const random = new Random(1);
  const [V, W] = [randomColumns(1301, 45, random), randomColumns(1301, 37, random)];
  const products = innerProducts(V, W);
  expect(Matrix.sub(products, new Matrix(V.map((v) => W.map((w) => inner(v, w))))).norm()).toBeLessThan(1e-11);
  const mixed = W.map((_, j) => mixture(V, products.getColumn(j)));
  expect(matrixOf(transformed(V, products)).sub(matrixOf(mixed)).norm()).toBeLessThan(1e-10);
});

it("decomposes a matrix into its singular values", () => {
  fc.assert(
    fc.property(size(20), size(20), fc.nat(), (rows, columns, seed) => {
      const A = randomColumns(rows, columns, new Random(seed));
      const { left, values, right } = svd(A);
      const peer = new SingularValueDecomposition(matrixOf(A), { autoTranspose: true }).diagonal;
      expect(values).toEqual(peer.map((value) => expect.closeTo(value, 12)));
      expect(matrixOf(left).mmul(Matrix.diag(values)).mmul(new Matrix(right)).sub(matrixOf(A)).norm()).toBeLessThan(
        1e-13,
      );
      expect(innerProducts(left, left).sub(Matrix.eye(left.length)).norm()).toBeLessThan(1e-13);
    }),
  );
});

it("finds eigenvectors and Gramians from the Schur form, of a matrix and of its transpose", () => {
  fc.assert(
    fc.property(size(25), size(3), fc.nat(), fc.boolean(), (n, m, seed, transposed) => {
      const random = new Random(seed);
      const columns = randomColumns(n, n, random).map((column, j) => column.map((x, i) => (i === j ? x - 3 : x)));
      const form = transposed ? transposedSchur(schur(columns)) : schur(columns);
      const A = transposed ? new Matrix(columns) : matrixOf(columns);
      for (const { value, vector } of eigenpairs(form)) {
        const X = matrixOf([vector.re, vector.im]);
        const turn = new Matrix([
          [value.re, value.im],
          [-value.im, value.re],
        ]);
        expect(A.mmul(X).sub(X.mmul(turn)).norm()).toBeLessThan(1e-12);
      }
      const B = randomColumns(n, m, random);
      const R = matrixOf(lyapunovFactor(form, B));
      const AP = A.mmul(R).mmul(R.transpose());
      expect(
        Matrix.add(AP, AP.transpose())
          .add(matrixOf(B).mmul(new Matrix(B)))
          .norm(),
      ).toBeLessThan(1e-12);
    }),
  );
});

it("finds a large matrix's eigenvalues without its vectors, as the Schur form has them", () => {
  fc.assert(
    fc.property(fc.integer({ min: 49, max: 70 }), fc.nat(), fc.boolean(), (n, seed, thin) => {
      const A = randomColumns(n, n, new Random(seed)).map((column, j) =>
        column.map((x, i) => (thin ? Number(i === (j + 1) % n) : x)),
      );
      const found = eigenvalues(Float64Array.from(matrixOf(A).to1DArray()), n);
      const gaps = eigenpairs(schur(A)).map(({ value }) =>
        Math.min(...found.map(({ re, im }) => Math.hypot(re - value.re, im - value.im))),
      );
      expect([found.length, Math.max(...gaps) < 1e-11]).toEqual([n, true]);
    }),
    { numRuns: 10 },
  );
});

it("finds the roots of unity, on which the plain shift stalls", () => {
  const cycle = Array.from({ length: 6 }, (_, j) => new Float64Array(6).fill(1, (j + 1) % 6, ((j + 1) % 6) + 1));
  const angles = eigenpairs(schur(cycle)).map(
    ({ value }) => Math.round((3 * Math.atan2(value.im, value.re)) / Math.PI + 6) % 6,
  );
  expect(angles.sort()).toEqual([0, 1, 2, 3, 4, 5]);
});

it("keeps a basis orthonormal while it takes vectors that differ by rounding alone", () => {
  fc.assert(
    fc.property(fc.integer({ min: 20, max: 300 }), fc.nat(), (n, seed) => {
      const random = new Random(seed);
      const smooth = Array.from({ length: 80 }, () => {
        const pole = 1 + random.uniform();
        return Float64Array.from({ length: n }, (_, i) => 1 / (pole + i / n));
      });
      const V = orthonormalised(smooth, 1e-17);
      expect(innerProducts(V, V).sub(Matrix.eye(V.length)).norm()).toBeLessThan(1e-12);
    }),
    { numRuns: 20 },
  );
});

it("finds eigenvalues beside an entry whose square overflows", () => {
  const A = Float64Array.from({ length: 49 }, (_, k) => (k === 48 ? 4e222 : Math.sin(k * k)));
  expect(Math.max(...eigenvalues(A, 7).map(({ re }) => re)) / 4e222).toBeCloseTo(1, 12);
});
