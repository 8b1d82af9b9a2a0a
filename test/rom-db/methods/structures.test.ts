import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { METHODS } from "../../../rom-db/reduce/methods/index.ts";
import { frequencyResponse, responseErrors } from "../../../src/core/model/response.ts";
import { trueResponseOf } from "../../../src/core/model/true-response.ts";
import { combine, diagonal, SparseBuilder, toDense, transpose, zeros } from "../../../src/core/sparse/matrix.ts";
import { lowestModes } from "../../../src/core/sparse/symmetric-modes.ts";
import { membrane } from "../../support/meshes.ts";
import { beam, picks, tridiagonal } from "../models.ts";
import { cantilever, gap, matchedMoments, near, pointwiseError, reduced, sourceOf, transfer } from "./support.ts";

const hertzOf = ({ K, M }, count: number) =>
  lowestModes(K, M, count).values.map((value) => Math.sqrt(value) / 2 / Math.PI);
const ends = (n: number, inputs: number[], outputs: number[]) => ({
  B: picks(n, inputs),
  C: transpose(picks(n, outputs)),
});

describe("the cantilever", () => {
  const source = sourceOf(cantilever(), { band: [1, 700] });
  const HERTZ = Array.from({ length: 700 }, (_, k) => k + 1);
  const deflections = Array.from({ length: 10 }, (_, k) => 2 * k + 1);
  const frequencies = [1, 30, 80, 110, 300, 500, 700];

  it.each([
    [{ method: "guyan", masters: deflections }, 10, "2.7e-4"],
    [{ method: "guyan", order: 10 }, 10, "2.7e-4"],
    [{ method: "dynamic", masters: deflections, frequencies: [50] }, 10, "2.7e-4"],
    [{ method: "irs", masters: deflections, passes: 1 }, 10, "6.7e-6"],
    [{ method: "craig-bampton", masters: [19, 20], order: 7 }, 7, "6.5e-4"],
    [{ method: "modal", order: 5, static_correction: false }, 5, "2.0e-3"],
    [{ method: "ritz", order: 5 }, 5, "1.3e-6"],
  ])("has the known error with %j", (reduce, order, error) => {
    const result = reduced(source, reduce);
    expect([result.order, pointwiseError(result, HERTZ).toExponential(1)]).toEqual([order, error]);
  });

  it("is matched at seven frequencies by six Krylov vectors, and by Padé's order 7", () => {
    expect(pointwiseError(reduced(source, { method: "krylov", frequencies, order: 6 }), HERTZ)).toBeLessThan(1e-10);
    const pade = reduced(source, { method: "pade", frequencies });
    expect(pade.order).toBe(7);
    expect(pointwiseError(pade, HERTZ)).toBeLessThan(1e-4);
    expect(pointwiseError(pade, frequencies)).toBeLessThan(1e-8);
  });

  it.each([
    { method: "modal", order: 3 },
    { method: "irs", masters: [7, 13, 19] },
  ])("keeps three frequencies with %j", (reduce) => {
    expect(hertzOf(reduced(source, reduce).rom, 3)).toEqual(near([83.018526, 520.284997, 1457.135744], 4));
  });

  it("keeps its statics with one Ritz vector", () => {
    expect(transfer(reduced(source, { method: "ritz", order: 1 }).rom, 0)[0][0]).toBeCloseTo(-7.253385e-6, 12);
  });
});

describe("a chain of unequal masses", () => {
  const n = 40;
  const M = diagonal(Array.from({ length: n }, (_, i) => 1 + 0.5 * Math.sin(i * i)));
  const K = tridiagonal(n, -100, 200, -100, [200, 100]);
  const damper = new SparseBuilder(n, n).add(7, 7, 3).add(25, 25, 1).add(39, 39, 1).build();
  const dampings = {
    none: zeros(n, n),
    proportional: combine([M, K], [0.02, 0.003]),
    local: combine([damper, K], [1, 0.003]),
  };
  const chain = (damping: string, inputs = [39], outputs = [20]) =>
    sourceOf({ M, K, D: dampings[damping], ...ends(n, inputs, outputs) }, { band: [0.01, 0.5] });
  const masters = [11, 40];

  it.each([{ method: "guyan" }, { method: "craig-bampton", order: 5 }])(
    "has exact statics at its masters with %j",
    (reduce) => {
      const { full, rom } = reduced(chain("local", [10, 39], [10, 25, 39]), { ...reduce, masters });
      expect(gap(transfer(full, 0), transfer(rom, 0))).toBeLessThan(1e-12);
    },
  );

  it("has the exact response at dynamic's frequency, and only there", () => {
    const { full, rom } = reduced(chain("none", [10, 39], [3]), { method: "dynamic", masters, frequencies: [0.2] });
    const at = (hertz: number) => gap(transfer(full, 0, 2 * Math.PI * hertz), transfer(rom, 0, 2 * Math.PI * hertz));
    expect([at(0.2) < 1e-11, at(0.21) > 1e-3]).toEqual([true, true]);
  });

  it("gets a block diagonal stiffness from craig-bampton, with its masters last", () => {
    const { rom } = reduced(chain("local"), { method: "craig-bampton", masters, order: 6 });
    const stiffness = Matrix.from1DArray(6, 6, toDense(rom.K));
    expect(stiffness.subMatrix(4, 5, 4, 5).to1DArray()).toEqual(
      near([100 / 11 + 100 / 29, -100 / 29, -100 / 29, 100 / 29], 10),
    );
    expect(
      stiffness
        .subMatrix(0, 3, 0, 5)
        .to1DArray()
        .filter((value) => Math.abs(value) > 1e-10),
    ).toHaveLength(4);
  });

  it.each([
    ["local", 1, 4],
    ["local", 2, 6],
    ["local", 3, 8],
    ["none", 1, 8],
  ])("matches the boundary's Taylor terms with krylov-cms: damping %s, %i blocks", (damping, blocks, terms) => {
    const result = reduced(chain(damping, [39], [39]), { method: "krylov-cms", masters: [40], order: 1 + blocks });
    expect(matchedMoments(result, [0, 0], 0.2, 1e-11)).toBeGreaterThanOrEqual(Math.min(terms, 2 * (blocks + 1)));
  });

  it.each([
    [{ order: 3 }, [0, 0], 6],
    [{ order: 3, frequencies: [0.12] }, [0, 0.24 * Math.PI], 3],
  ])("matches moments with ritz %j", (reduce, point, moments) => {
    expect(matchedMoments(reduced(chain("none"), { method: "ritz", ...reduce }), point, 0.15, 1e-11)).toBe(moments);
  });

  describe.each(["proportional", "local"])("with %s damping", (damping) => {
    it.each([
      [{ method: "krylov", shifts: [1], order: 4 }, [1, 0], 4],
      [{ method: "krylov", shifts: [1], order: 3, sides: 2 }, [1, 0], 6],
      [{ method: "krylov", shifts: [1], frequencies: [0.12], order: 6 }, [0, 0.24 * Math.PI], 2],
      [{ method: "krylov", frequencies: [0.12], order: 4, sides: 2 }, [0, 0.24 * Math.PI], 4],
      [{ method: "derivative", shifts: [1], order: 4 }, [1, 0], 4],
      [{ method: "lanczos", shifts: [1], order: 3 }, [1, 0], 6],
      [{ method: "pade", shifts: [1], order: 3 }, [1, 0], 6],
      [{ method: "pade", frequencies: [0.12], order: 3 }, [0, 0.24 * Math.PI], 3],
    ])("matches moments with %j", (reduce, point, moments) => {
      const matched = matchedMoments(reduced(chain(damping), reduce), point, point[0] ? 0.4 : 0.15, 1e-11);
      expect(matched).toBeGreaterThanOrEqual(moments);
      expect(matched).toBeLessThan(moments + 4);
    });

    it("gets the same model from derivative as from krylov", () => {
      const [a, b] = ["derivative", "krylov"].map(
        (method) => reduced(chain(damping), { method, shifts: [0.5, 2], order: 4 }).rom,
      );
      expect(gap(transfer(a, 0, 3), transfer(b, 0, 3))).toBeLessThan(1e-8);
    });
  });

  it("takes 30 moments at one point, where raw derivatives have long lost their digits", () => {
    const result = reduced(chain("local"), { method: "krylov", shifts: [0], order: 30 });
    expect(result.order).toBe(30);
    expect(result.error).toBeLessThan(1e-7);
  });

  it.each(Object.keys(METHODS).filter((name) => name !== "l2-poly" && !METHODS[name].needsParts))(
    "is reduced to a tolerance by %s, with defaults",
    (method) => {
      const { error, failure, order, stability } = reduced(
        chain("proportional"),
        { method, tolerance: 1e-2 },
        [0.01, 0.25],
      );
      expect({ failure, stability }).toEqual({ failure: undefined, stability: "stable" });
      expect(error).toBeLessThan(1e-2);
      expect(order).toBeLessThan({ guyan: 40, dynamic: 40, lanczos: 80 }[method] ?? 25);
    },
  );
});

describe("an awkward structure", () => {
  const general = [
    "modal",
    "complex-modal",
    "irs",
    "craig-bampton",
    "krylov-cms",
    "ritz",
    "krylov",
    "pod",
    "balanced",
    "irka",
  ];
  const free = beam(20, false);
  const held = beam(20);
  const lumped = diagonal(Array.from({ length: 40 }, (_, i) => (i % 2 ? 0 : 0.05)));
  const cases = {
    "that floats": sourceOf(
      { K: free.K, M: free.M, D: combine([free.K], [1e-3]), ...ends(42, [0], [40]) },
      { band: [0.5, 12] },
    ),
    "without rotary inertia": sourceOf(
      { K: held.K, M: lumped, D: combine([lumped], [0.3]), ...ends(40, [38], [38]) },
      { band: [0.1, 5] },
    ),
    "with a load where it has no mass": sourceOf(
      { K: held.K, M: lumped, D: combine([held.K], [1e-3]), ...ends(40, [39], [39]) },
      { band: [0.1, 3] },
    ),
    "with modal damping": sourceOf(
      { K: held.K, M: held.M, ...ends(40, [38], [20]) },
      { band: [0.1, 5], damping: { modal: 0.02 } },
    ),
  };

  describe.each(Object.keys(cases))("%s", (name) => {
    it.each(general)("is reduced by %s", (method) => {
      const { error, stability } = reduced(cases[name], { method, order: METHODS[method].lowers ? 16 : 8 });
      expect(error).toBeLessThan(1e-2);
      expect(stability).toBe(name === "that floats" ? "marginal" : "stable");
    });
  });

  it("has the asked damping in every mode", () => {
    const { poles } = reduced(cases["with modal damping"], { method: "ritz", order: 6 });
    expect(poles.map(({ re, im }) => -re / Math.hypot(re, im))).toEqual(near(new Array(12).fill(0.02), 9));
  });

  it("is refused with the name of a method that works", () => {
    expect(() => reduced(cases["that floats"], { method: "guyan", masters: [1] })).toThrow(/free to move.*modal/);
    const undamped = sourceOf({ K: held.K, M: held.M, ...ends(40, [38, 2], [20]) });
    expect(() => reduced(undamped, { method: "balanced", order: 4 })).toThrow(/damping, or use modal/);
    expect(() => reduced(undamped, { method: "pade", order: 4 })).toThrow(/one input and one output.*krylov/);
  });
});

describe("a structure of a thousand coordinates", () => {
  const [K, M] = [membrane(32), diagonal(Array.from({ length: 1024 }, (_, i) => 1 + i / 1024))];
  const D = combine([K, new SparseBuilder(1024, 1024).add(300, 300, 1).build()], [0.2, 0.2]);
  const source = sourceOf({ K, M, D, ...ends(1024, [200], [730, 200]) }, { band: [0.005, 0.05] });

  it("has a surrogate whose response is its own, at the resonances too", () => {
    const response = trueResponseOf(source.at([]), [0.005, 0.05]);
    expect(Math.max(...responseErrors(frequencyResponse(source.at([]), response.hertz), response))).toBeLessThan(1e-7);
  });

  it("is balanced in two stages", () => {
    const { error, notes, bound } = reduced(source, { method: "balanced", tolerance: 1e-3 });
    expect([error < 1e-3, bound, notes[0]]).toEqual([true, undefined, expect.stringMatching(/first projected/)]);
  });
});
