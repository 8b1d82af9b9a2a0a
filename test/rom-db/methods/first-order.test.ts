import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { loadModelFile } from "../../../rom-db/model-file.ts";
import { METHODS } from "../../../rom-db/reduce/methods/index.ts";
import { frozenAt } from "../../../rom-db/source/model-source.ts";
import { SILENT } from "../../../src/core/base/progress.ts";
import { Random } from "../../../src/core/base/random.ts";
import { readMatrixFile } from "../../../src/core/formats/matrix-file.ts";
import { addScaled, inner, randomVector } from "../../../src/core/linalg/basis.ts";
import { polesOf } from "../../../src/core/model/poles.ts";
import { frequencyResponse, logSpaced } from "../../../src/core/model/response.ts";
import {
  combine,
  diagonal,
  fromDense,
  identity,
  product,
  SparseBuilder,
  toColumns,
  toDense,
  transpose,
} from "../../../src/core/sparse/matrix.ts";
import { MultishiftBicg } from "../../../src/core/sparse/multishift-bicg.ts";
import { polynomial, shiftInvert, unpreconditioned } from "../../../src/core/sparse/shift-preconditioners.ts";
import { createPencilSolver, factorise, solved } from "../../../src/core/sparse/solver.ts";
import { membrane } from "../../support/meshes.ts";
import { lacksData, publicData } from "../../support/needs.ts";
import { CRANE, picks, tridiagonal } from "../models.ts";
import {
  convectionDiffusion,
  difference,
  flexibleStructure,
  gap,
  h2Norm,
  hInfinityNorm,
  matchedMoments,
  near,
  reduced,
  sourceOf,
  taylor,
  transfer,
} from "./support.ts";

function randomSystem(n: number, m: number, p: number, seed: number) {
  const random = new Random(seed);
  const dense = (rows: number, columns: number) => fromDense(rows, columns, randomVector(rows * columns, random));
  const E = combine([identity(n), dense(n, n)], [1, 0.1]);
  const rates = diagonal(Array.from({ length: n }, (_, i) => 1.5 + i));
  return { E, A: product(E, combine([dense(n, n), rates], [1, -1])), B: dense(n, m), C: dense(p, n) };
}

describe("the flexible structure", () => {
  const source = sourceOf(flexibleStructure());
  const squaredError = ({ full, rom }) => h2Norm(difference(full, rom)) ** 2;
  const shifts = (order: number) => Array.from({ length: order }, (_, k) => k + 1);

  it("has the known norm", () => {
    expect(h2Norm(source.at([])) ** 2).toBeCloseTo(4.076344, 6);
  });

  it.each([
    ["l2", [0.293443, 0.268401, 0.095748, 0.092426]],
    ["l2-poly", [0.293443, 0.268401, 0.095748, 0.092426]],
    ["balanced", [0.293443, 0.339969, 0.19911, 0.281569]],
  ])("has the known errors with %s", (method, errors) => {
    const found = [2, 3, 4, 5].map((order) =>
      reduced(source, { method, order, ...(method !== "balanced" && { shifts: shifts(order) }) }),
    );
    expect(found.map(squaredError)).toEqual(near(errors, 5));
  });

  it.each([3, 5])("makes irka cycle at order %i, which says so and stays stable", (order) => {
    const { notes, stability } = reduced(source, { method: "irka", shifts: shifts(order) });
    expect([notes.join(), stability]).toEqual([expect.stringMatching(/did not settle.*l2 may/), "stable"]);
  });

  it.each(["irka", "l2", "l2-poly"])("is matched by %s at its own mirrored poles", (method) => {
    const result = reduced(source, { method, order: 4 });
    for (const { re, im } of result.poles)
      expect(matchedMoments(result, [-re, -im], -re, 1e-5)).toBeGreaterThanOrEqual(2);
    expect(squaredError(result)).toBeCloseTo(h2Norm(result.full) ** 2 - h2Norm(result.rom) ** 2, 5);
  });

  it("keeps its poles and their residues with complex-modal, and never splits a pair", () => {
    const { poles, full, rom } = reduced(source, { method: "complex-modal", order: 3 });
    const upper = poles.filter(({ im }) => im > 0);
    expect(upper.flatMap(({ re, im }) => [re, im])).toEqual(near([-0.0038, 0.8738, -0.0297, 2.4374], 4));
    for (const { re, im } of upper) {
      const times = (model) => (x: number, y: number) =>
        transfer(model, x, y).map(([a, b]) => [a * (x - re) - b * (y - im), a * (y - im) + b * (x - re)]);
      expect(gap(taylor(times(full), [re, im], 0.1, 1)[0], taylor(times(rom), [re, im], 0.1, 1)[0])).toBeLessThan(1e-9);
    }
  });
});

describe("any stable model", () => {
  const channels = fc.integer({ min: 1, max: 3 });
  const systems = fc
    .tuple(fc.integer({ min: 8, max: 14 }), channels, channels, fc.nat())
    .map((sizes) => sourceOf(randomSystem(...sizes)));

  it("is balanced to a stable one, with an error between the next Hankel value and the bound", () => {
    fc.assert(
      fc.property(systems, fc.integer({ min: 1, max: 5 }), (source, order) => {
        const { full, rom, bound, singularValues, stability } = reduced(source, { method: "balanced", order });
        const error = hInfinityNorm(difference(full, rom), logSpaced(1e-3, 100, 100));
        expect([stability, error <= bound, error >= 0.999 * singularValues[order]]).toEqual(["stable", true, true]);
      }),
      { numRuns: 10 },
    );
  });

  it("gets from irka an error that is orthogonal to the result", () => {
    fc.assert(
      fc.property(systems, (source) => {
        const { full, rom, notes } = reduced(source, { method: "irka", order: 3 });
        fc.pre(notes.join().includes("It settled"));
        expect((h2Norm(difference(full, rom)) ** 2 + h2Norm(rom) ** 2) / h2Norm(full) ** 2).toBeCloseTo(1, 6);
      }),
      { numRuns: 10 },
    );
  });

  it("has j moments matched by j Krylov blocks, and 2j by two sides", () => {
    const source = sourceOf(randomSystem(30, 2, 2, 1));
    const matched = (sides: number) =>
      matchedMoments(reduced(source, { method: "krylov", shifts: [2], order: 4, sides }), [2, 0], 1.5);
    expect([matched(1), matched(2)]).toEqual([2, 4]);
  });

  it("loses from its snapshots just the dropped singular values, with pod", () => {
    const model = sourceOf({ ...randomSystem(12, 1, 1, 2), E: identity(12) }).at([]);
    const points = [0.1, 1, 3, 10].map((im) => ({ re: 0, im }));
    const settings = { band: [0.1, 1], progress: SILENT, createSolver: createPencilSolver, points };
    const { V, singularValues } = METHODS.pod.prepare(model, settings)(3);
    const snapshots = points.flatMap(({ im }) =>
      new Matrix(transfer({ ...model, C: identity(12), D: picks(12, [0]) }, 0, im)).transpose().to2DArray(),
    );
    const lost = snapshots.map((snapshot, k) => {
      const x = Float64Array.from(snapshot, (value, i) => value - Number(i === 0 && k % 2 === 0));
      for (const v of V) addScaled(x, -inner(v, x), v);
      return inner(x, x);
    });
    const sum = (values: number[]) => values.reduce((a, b) => a + b);
    expect(sum(lost) / sum(singularValues.slice(3).map((value) => value ** 2))).toBeCloseTo(1, 8);
  });
});

describe("an awkward model", () => {
  const methods = ["modal", "balanced", "irka", "l2", "krylov", "lanczos", "pod"];
  const conductor = (n: number) => ({
    A: tridiagonal(n, n * n, -2 * n * n, n * n),
    B: picks(n, [n / 4]),
    C: transpose(picks(n, [n / 2])),
  });

  describe.each([40, 520])("of %i states", (n) => {
    const { A, B, C } = conductor(n);
    const units = Array.from({ length: n }, (_, i) => 10 ** (4 * Math.sin(i * i)));
    const [S, T] = [diagonal(units), diagonal(units.toReversed())];
    const cases = {
      "an unstable pole": [{ A: combine([A, identity(n)], [1, 20]), B, C }, "unstable"],
      "an integrator": [{ A: tridiagonal(n, n * n, -2 * n * n, n * n, [-n * n, -n * n]), B, C }, "marginal"],
      "algebraic unknowns": [
        { A, E: diagonal(units.map((_, i) => Number(i % 5 > 0))), B, C: combine([C, transpose(B)], [1, 1]) },
        "stable",
      ],
      "bad scaling": [{ A: product(S, product(A, T)), E: product(S, T), B: product(S, B), C: product(C, T) }, "stable"],
    };
    describe.each(Object.keys(cases))("with %s", (name) => {
      const source = sourceOf(cases[name][0], { band: [0.05, 5] });
      // pod has W = V, which depends on the units of the equations.
      it.each(methods.slice(0, name === "bad scaling" ? -1 : undefined))("is reduced by %s", (method) => {
        const { error, stability } = reduced(source, { method, order: 8 });
        expect(error).toBeLessThan(5e-3);
        if (methods.indexOf(method) < 4) expect(stability).toBe(cases[name][1]);
      });
    });
  });

  it("of index 2 is refused with the name of a method", () => {
    const A = new SparseBuilder(41, 41).place(conductor(40).A).add(40, 3, 1).add(3, 40, 1).build();
    const source = sourceOf({
      A,
      E: diagonal(new Array(41).fill(1).fill(0, 40)),
      B: picks(41, [9]),
      C: transpose(picks(41, [20])),
    });
    expect(() => reduced(source, { method: "balanced", order: 6 })).toThrow(/index may be above 1. Use krylov/);
    expect(reduced(source, { method: "modal", order: 6 }).error).toBeLessThan(1e-2);
  });

  it("the crane, keeps its integrator and has the known Hankel values", () => {
    const result = reduced(frozenAt(loadModelFile(CRANE), [0.4]), { method: "balanced", order: 12 });
    expect(result.singularValues.slice(0, 4)).toEqual(near([0.238469, 0.207497, 0.101961, 0.098478], 5));
    expect([result.bound.toExponential(2), result.stability]).toEqual(["1.26e-2", "marginal"]);
    expect(1e-7 * transfer(result.rom, 1e-7)[0][0]).toBeCloseTo(1 / 4.015, 5);
  });
});

it("finds Hankel values by ADI that add up to their closed form", () => {
  // With B = Cᵀ and a symmetric A, both Gramians are one, and their trace is bᵀ (−2A)⁻¹ b.
  const [A, B] = [combine([membrane(30)], [-1]), picks(900, [40, 500])];
  const { singularValues } = reduced(sourceOf({ A, B, C: transpose(B) }), { method: "balanced", order: 10 });
  const trace = toColumns(B).reduce((sum, b) => sum - inner(b, solved(factorise(A), b)) / 2, 0);
  expect(singularValues.reduce((a, b) => a + b) / trace).toBeCloseTo(1, 10);
});

describe("multishift BiCG", () => {
  const { T, N1, N2, B, C } = convectionDiffusion();
  const A = combine([T, N1, N2], [1, 0.5, 0.5]);
  const [[b], [c]] = [toColumns(B), toColumns(transpose(C))];

  it.each([
    ["no preconditioner", () => unpreconditioned(A), 70],
    ["degree 4", () => polynomial(A, 4), 27],
    ["degree 8", () => polynomial(A, 8), 15],
    ["shift and invert", () => shiftInvert(A, factorise(combine([identity(400), A], [200, -1])), 200), 18],
  ])("with %s takes about the known steps, and no more for further shifts", (_, preconditioner, steps) => {
    const bicg = new MultishiftBicg(preconditioner(), b, c);
    bicg.solve({ re: 0, im: 0 }, 1e-8);
    const seed = bicg.steps;
    expect(Math.abs(seed / steps - 1)).toBeLessThan(0.15);
    const { x, z } = bicg.solve({ re: 30, im: 20 }, 1e-8);
    const right = transfer(sourceOf({ A, B, C }).at([]), 30, 20);
    expect(gap(right, [[inner(c, x.re), inner(c, x.im)]])).toBeLessThan(1e-6);
    expect(gap(right, [[inner(b, z.re), inner(b, z.im)]])).toBeLessThan(1e-6);
    expect(bicg.steps).toBe(seed);
  });

  it.each(["bicg", "bicg-shift-invert", "bicg-polynomial"])(
    "gives irka the model of the direct solver, as %s",
    (solver) => {
      const source = sourceOf({ A, B, C }, { band: [1, 300] });
      const [direct, iterative] = ["direct", solver].map((name) =>
        reduced(source, { method: "irka", order: 4, solver: name }),
      );
      expect(gap(transfer(direct.rom, 0, 50), transfer(iterative.rom, 0, 50))).toBeLessThan(1e-6);
      expect(iterative.notes.join()).toMatch(/BiCG took \d+ steps\./);
    },
  );

  it("breaks down from a force to a displacement, and leaves that to the direct solver", () => {
    const { notes, poles } = reduced(sourceOf(flexibleStructure()), { method: "irka", shifts: [1, 2], solver: "bicg" });
    expect([notes.join(), Math.abs(poles[0].im)]).toEqual([
      expect.stringMatching(/0 steps, and left/),
      expect.closeTo(0.874, 2),
    ]);
  });
});

describe.skipIf(lacksData("systems"))("SLICOT's benchmarks", () => {
  it.each([
    ["CDplayer", 1.102129e6, 2.319821e6, 20, 1.5977e-5, 3.2895e-7],
    ["iss", 1.005723e-2, 1.158873e-1, 20, 6.8076e-2, 1.0408e-2],
    ["building", 4.530061e-3, 5.276334e-3, 10, 1.9985e-1, 1.1419e-1],
  ])(
    "%s has its stored values, and the known norms and errors",
    (name, h2, hInfinity, order, h2Error, hInfinityError) => {
      const file = publicData(`systems/${name}.mat`);
      const stored = (variable: string) =>
        toDense(
          readMatrixFile(file)
            .matrices.find((matrix) => matrix.name === variable)
            .read(),
        );
      const { full, rom, singularValues } = reduced(loadModelFile(file), { method: "balanced", order });
      const hankel = [...stored("hsv")].filter((value, _, all) => value > 1e-8 * all[0]);
      expect(hankel.map((value, k) => singularValues[k] / value)).toEqual(
        near(
          hankel.map(() => 1),
          4,
        ),
      );

      const { re, im, p, m } = frequencyResponse(
        full,
        [...stored("w")].map((omega) => omega / 2 / Math.PI),
      );
      const ratios = [...stored("mag")].map((value, k) => {
        const at = k - (k % (p * m)) + (k % p) * m + Math.floor((k % (p * m)) / p);
        return Math.abs(Math.hypot(re[at], im[at]) / value - 1);
      });
      expect(Math.max(...ratios)).toBeLessThan(1e-7);

      const peaks = polesOf(full)
        .filter((pole) => pole.im > 0)
        .map((pole) => pole.im / 2 / Math.PI);
      const error = difference(full, rom);
      const found = [h2Norm(full) / h2, hInfinityNorm(full, peaks) / hInfinity];
      expect(found).toEqual(near([1, 1], 5));
      expect([h2Norm(error) / h2 / h2Error, hInfinityNorm(error, peaks) / hInfinity / hInfinityError]).toEqual(
        near([1, 1], 3),
      );
    },
  );
});
