import fc from "fast-check";
import { afterEach, describe, expect, it, vi } from "vitest";
import { Random } from "../../src/core/base/random.ts";
import { randomVector } from "../../src/core/linalg/basis.ts";
import { findBlas } from "../../src/core/linalg/openblas.ts";
import { Workspace } from "../../src/core/linalg/workspace.ts";
import { apply } from "../../src/core/sparse/matrix.ts";
import { createPencilSolver, solvedAll } from "../../src/core/sparse/solver.ts";
import { solid } from "../support/meshes.ts";
import { lacks } from "../support/needs.ts";

const lacksBlas = lacks("OpenBLAS", findBlas() !== undefined);
afterEach(() => vi.unstubAllEnvs());

function expectPlainResults(kernels: string) {
  const extent = fc.oneof(fc.nat(9), fc.nat(70));
  const sizes = fc.oneof({ weight: 12, arbitrary: fc.tuple(extent, extent, extent) }, fc.constant([300, 270, 70]));
  const spaces = [new Workspace(3e5, "wide"), new Workspace(3e5, "plain")];
  expect(spaces[0].kernels.constructor.name).toBe(kernels);
  fc.assert(
    fc.property(sizes, fc.nat(6), fc.constantFrom(1, -1), ([m, n, k], kernel, sign) => {
      const ld = Math.max(m, n, k) + 3;
      const [a, b, c] = [1, ld * ld + 2, 2 * ld * ld + 3];
      const numbers = randomVector(3 * ld * ld + 3, new Random(m));
      const [wide, plain] = spaces.map(({ heap, kernels: own }) => {
        heap.set(numbers);
        if (kernel < 2) own.addOuter(c, ld, a, ld, b, ld, m, n, k, sign, kernel);
        else if (kernel < 4)
          own.addProduct(c, ld, a, ld, b, kernel === 2 ? ld : 1, kernel === 2 ? 1 : ld, m, k, n, sign);
        else if (kernel === 4) own.addInner(c, ld, a, ld, b, ld, m, k, n, sign);
        else own[kernel === 5 ? "solveUnit" : "solveUnitTransposed"](c, ld, a, ld, Math.min(m, 64), n);
        return heap.subarray(0, numbers.length);
      });
      const undefinedAt = (at: number) => kernel === 1 && at >= c && (at - c) % ld < Math.floor((at - c) / ld);
      expect(wide.findIndex((value, at) => !undefinedAt(at) && !(Math.abs(value - plain[at]) < 1e-12))).toBe(-1);
    }),
    { numRuns: 150 },
  );
}

it("multiplies in a wide heap without OpenBLAS as the plain kernels do", () => {
  vi.stubEnv("ROMLOOP_BLAS", "none");
  expectPlainResults("StagedKernels");
});

it("names a library that cannot be loaded", () => {
  vi.stubEnv("ROMLOOP_BLAS", "no-such-library.so");
  expect(findBlas).toThrow(/ROMLOOP_BLAS cannot be used: .*Name OpenBLAS's library, or none/);
});

describe.skipIf(lacksBlas)("with OpenBLAS", () => {
  it("multiplies as the plain kernels do", () => expectPlainResults("BlasKernels"));

  it("solves a solid, to the same bits each time", () => {
    const { K } = solid(24, 17, 17);
    const solver = createPencilSolver([K]);
    const x = [1, 2].map((seed) => randomVector(K.rows, new Random(seed)));
    const take = vi.spyOn(Workspace, "take");
    const [first, second] = [0, 1].map(() =>
      solvedAll(
        solver.factorDefinite([1]),
        x.map((one) => apply(K, one)),
      ),
    );
    expect(take).toHaveBeenCalledWith(expect.any(Number), "wide");
    expect(first[1].every((value, i) => Math.abs(value - x[1][i]) < 1e-12 && value === second[1][i])).toBe(true);
  });
});
