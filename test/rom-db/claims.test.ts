import path from "node:path";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { writtenModel } from "../../rom-db/database/written-model.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { Random } from "../../src/core/base/random.ts";
import { polesOf } from "../../src/core/model/poles.ts";
import { frequencyResponse, logSpaced, responseErrors } from "../../src/core/model/response.ts";
import { combine, diagonal, fromDense, identity, joinBlocks, product } from "../../src/core/sparse/matrix.ts";
import { SparseBuilder, submatrix, toDense, transpose, zeros } from "../../src/core/sparse/matrix.ts";
import { build } from "../../src/jobs/build.ts";
import { reduce } from "../../src/jobs/reduce.ts";
import { verify } from "../../src/jobs/verify.ts";
import { folder } from "../support/cli.ts";
import { hiddenResonances, trueError } from "../support/hidden-resonances.ts";
import { lacksData, publicData } from "../support/needs.ts";
import { difference, h2Norm, reduced, sourceOf } from "./methods/support.ts";
import { beam, built, modelFile, picks, tridiagonal } from "./models.ts";

const blocks = (...list) => joinBlocks(list.map((X, i) => list.map((_, j) => (i === j ? X : null))));
const column = (values: number[]) => fromDense(values.length, 1, values);
const filled = (count: number, value: number) => new Array(count).fill(value);

/** By direct solves with the full model, at the reduced one's resonances too. */
function directError({ full, rom, poles, band }, more: number[] = []) {
  const peaks = poles.map(({ im }) => im / 2 / Math.PI).filter((hertz) => hertz > band[0] && hertz < band[1]);
  const hertz = [...logSpaced(band[0], band[1], 25), ...peaks, ...more];
  return Math.max(...responseErrors(frequencyResponse(full, hertz), frequencyResponse(rom, hertz)));
}

// bench/claims.bench.ts has 200 of these, with up to 2,000 unknowns.
it.each([2, 3, 4, 5, 6, 7, 8, 9, 18, 19])("claims no less than the true error, on seeded model %i", (seed) => {
  const hidden = hiddenResonances(seed, 110);
  const { database, error, stability } = reduced(sourceOf(hidden.matrices), hidden.reduce, hidden.band);
  const ratio = trueError(hidden, writtenModel(database, [])) / error;
  expect([ratio < 1.1, ratio > 0.5 || error < 1e-6, stability]).toEqual([true, true, "stable"]);
});

it("krylov takes a symmetric structure whose constraints do not show on its diagonal", () => {
  const hidden = hiddenResonances(7);
  const { database, error, stability } = reduced(
    sourceOf(hidden.matrices),
    { method: "krylov", tolerance: 1e-3 },
    hidden.band,
  );
  expect([error < 1e-3, trueError(hidden, writtenModel(database, [])) < 1.1 * error, stability]).toEqual([
    true,
    true,
    "stable",
  ]);
});

describe("a sharp resonance among 500 fast poles, with index 2", () => {
  const pair = (hertz: number, zeta: number) =>
    combine([fromDense(2, 2, [-zeta, 1, -1, -zeta])], [2 * Math.PI * hertz]);
  const B = column([1, 0, 0.05, 0, ...filled(500, 0.01), 0, 0]);
  const A = blocks(pair(1, 0.05), pair(7.3, 1e-5), diagonal(filled(500, 0).map((_, k) => -1e3 * (k + 1))), identity(2));
  const source = sourceOf({ A, E: blocks(identity(504), fromDense(2, 2, [0, 1, 0, 0])), B, C: transpose(B) });

  it("counts in the error of a model that drops it", () => {
    const { error, warnings } = reduced(source, { method: "modal", order: 2 }, [0.1, 20]);
    expect([error, warnings]).toEqual([expect.closeTo(1, 1), [expect.stringMatching(/The error is 1.0e\+0/)]]);
  });

  it("is kept under a tolerance", () => {
    const result = reduced(source, { tolerance: 1e-2 }, [0.1, 20]);
    expect([result.order, directError(result, [7.3]) < 1e-2]).toEqual([4, true]);
  });
});

it("checks the ends of a range", async () => {
  // What one mode leaves out is largest at the very end.
  const matrices = {
    M: identity(3),
    D: diagonal([0.1, 0.1, 0.1]),
    K: diagonal([1, 0, 400]),
    L: diagonal([0, 1, 0]),
    B: column([1, 1, 1]),
  };
  const spec = {
    parameters: { k: { min: 5, max: 50 } },
    matrices: { M: "M", D: "D", K: ["K", { file: "L", times: "k" }], B: "B", C: "B" },
    reduce: { method: "modal", order: 1 },
    sample: { points: 5 },
    band: [0.02, 0.3],
  };
  const { error, accuracy, source } = await built(modelFile(spec, matrices));
  const atEnd = reduced({ ...source, at: () => source.at([5]) }, spec.reduce).error;
  expect([accuracy.worstAt, error / atEnd]).toEqual([[5], expect.closeTo(1, 1)]);
});

it("measures an undamped model at a stated damping, and by its frequencies", async () => {
  const { K, M } = beam(40);
  const file = modelFile(
    { matrices: { K: "K", M: "M", B: "B", C: "B" }, band: [0.1, 12] },
    { K, M, B: picks(80, [78]) },
  );
  const [few, enough] = await Promise.all([2, 5].map((order) => reduce(file, { method: "ritz", order })));
  expect(enough).toMatchObject({ error_damping: 0.01, text: expect.stringMatching(/with 1 % more damping/) });
  expect([few.error > 0.01, enough.error < 1e-3, few.frequency_error > 1e-3, enough.frequency_error < 1e-4]).toEqual(
    filled(4, true),
  );
  // The second mode of a cantilever is at 4.694091² rad/s.
  expect(few.frequency_error).toBeCloseTo((2 * Math.PI * few.frequencies[1]) / 4.694091 ** 2 - 1, 5);
});

describe("at a given order, with modes that do not matter", () => {
  const rates = [1, 2, 3, 4, 5, 6, 7, 8, 50, ...filled(30, 0).map((_, k) => 200 + k)].map(
    (hertz) => 2 * Math.PI * hertz,
  );
  const B = column(rates.map((_, k) => (k === 8 ? 1 : 1e-4)));
  const matrices = {
    M: identity(39),
    K: diagonal(rates.map((w) => w * w)),
    D: diagonal(rates.map((w) => 0.02 * w)),
    B,
    C: transpose(B),
  };

  it("reduce takes another method", () => {
    const result = reduced(sourceOf(matrices), { order: 4 }, [1, 100]);
    expect([result.database.header.made.method, directError(result, [50]) < 1e-3]).toEqual(["krylov", true]);
  });

  it("and so does build", async () => {
    const terms = { M: "M", D: "D", K: { file: "K", times: "k" }, B: "B", C: "C" };
    const spec = {
      parameters: { k: { min: 1, max: 1.1 } },
      matrices: terms,
      reduce: { order: 4 },
      band: [1, 100],
      sample: { points: 3 },
    };
    expect((await built(modelFile(spec, matrices))).error).toBeLessThan(1e-2);
  });
});

it("builds what verify passes, where the modes of two planes keep crossing", async () => {
  // A steel cantilever of 20 mm by h. Five samples meet the tolerance, and are unstable over a hundredth of the range.
  const { K, M } = beam(40);
  const [none, bending] = [zeros(80, 80), 2.1e11 / 12];
  const inBoth = (row: number) => combine([picks(160, [row]), picks(160, [80 + row])], [1, 1]);
  const files = { M: blocks(M, M), Kz: blocks(K, none), Ky: blocks(none, K), B: inBoth(24), C: inBoth(78) };
  const terms = {
    M: { file: "M", times: "157 * h" },
    K: [
      { file: "Kz", times: `${bending * 0.02} * h^3` },
      { file: "Ky", times: `${bending * 0.02 ** 3} * h` },
    ],
  };
  const spec = {
    parameters: { h: { min: 0.005, max: 0.05 } },
    matrices: { ...terms, B: "B", C: "C" },
    damping: { modal: 0.005 },
    band: [1, 600],
    sample: { tolerance: 0.01 },
  };
  const file = modelFile(spec, files);
  const out = path.join(folder(), "model.romdb");
  const { failure, warnings } = await build(file, { out });
  expect([failure, warnings, (await verify(out, { points: 8 })).passed]).toEqual([undefined, [], true]);
});

describe("with the method left to us, a tolerance of 0.01 is met by", () => {
  function expectMet(matrices, band: number[] | undefined, stability: string) {
    const source = sourceOf(matrices);
    const result = reduced(source, { tolerance: 1e-2 }, band ?? null);
    expect([result.failure, result.stability]).toEqual([undefined, stability]);
    expect(directError(result)).toBeLessThan(Math.min(1e-2, 1.1 * result.error));
    return result;
  }

  /** A strip of aluminium over a cavity of air, in displacements and pressures. */
  function cavity(nx: number, ny: number) {
    const [hx, hy] = [1 / nx, 0.6 / ny];
    const line = (n: number, h: number) => ({
      K: combine([tridiagonal(n + 1, -1, 2, -1, [1, 1])], [1 / h]),
      M: diagonal(
        filled(n + 1, h)
          .fill(h / 2, 0, 1)
          .fill(h / 2, n),
      ),
    });
    const kron = (A, B) =>
      joinBlocks(
        Matrix.from1DArray(A.rows, A.rows, toDense(A))
          .to2DArray()
          .map((row) => row.map((a) => (a ? combine([B], [a]) : null))),
      );
    const [x, y] = [line(nx, hx), line(ny, hy)];
    const [Kf, Mf] = [combine([kron(y.M, x.K), kron(y.K, x.M)], [1, 1]), combine([kron(y.M, x.M)], [343 ** -2])];
    const T = tridiagonal(nx - 1, -1, 2, -1);
    const [Ks, Ms] = [
      combine([product(T, T)], [(7e10 * 0.003 ** 3) / 12 / hx ** 3]),
      diagonal(filled(nx - 1, 8.1 * hx)),
    ];
    const L = combine(
      [
        picks(
          Kf.rows,
          filled(nx - 1, 0).map((_, k) => k + 1),
        ),
      ],
      [hx],
    );
    const n = Ks.rows + Kf.rows;
    return {
      M: joinBlocks([
        [Ms, null],
        [combine([L], [1.2]), Mf],
      ]),
      K: joinBlocks([
        [Ks, combine([transpose(L)], [-1])],
        [null, Kf],
      ]),
      D: blocks(combine([Ms, Ks], [1, 2e-6]), combine([Mf], [2])),
      B: picks(n, [5]),
      C: transpose(picks(n, [5, n - 1])),
    };
  }

  it("a sealed cavity whose pole at zero the rounding of K has moved, far below a wide band", () => {
    const matrices = cavity(40, 24);
    const K = combine([matrices.K, diagonal([...filled(matrices.K.rows - 1, 0), 1])], [1, -2e-12]);
    const { poles, database } = expectMet({ ...matrices, K }, [0.001, 300], "marginal");
    expect([poles[0], database.header.made.method]).toEqual([{ re: 0, im: 0 }, "krylov"]);
  });

  it("a sealed cavity in the unsymmetric form, with its pole at zero", () => {
    const { full, poles } = expectMet(cavity(20, 12), [10, 300], "marginal");
    expect([poles[0], polesOf(full, 8)[0]]).toEqual([
      { re: 0, im: 0 },
      { re: 0, im: 0 },
    ]);
  });

  // bench/descriptors.bench.ts has the published files of this chain, and of a power system like the network below.
  // A chain whose first and last masses are joined by a rigid bar (Mehrmann and Stykel).
  const g = 300;
  const G = new SparseBuilder(1, g)
    .add(0, 0, 1)
    .add(0, g - 1, -1)
    .build();
  const chain = {
    E: blocks(identity(g), diagonal(filled(g, 100)), zeros(1, 1)),
    A: joinBlocks([
      [null, identity(g), null],
      [tridiagonal(g, 2, -6, 2), tridiagonal(g, 5, -15, 5), combine([transpose(G)], [-1])],
      [G, null, zeros(1, 1)],
    ]),
    B: picks(2 * g + 1, [g]),
    C: transpose(picks(2 * g + 1, [0, 1, g - 2])),
  };

  it("a constrained chain of index 3, whose poles lie too close together to be found", () => {
    expectMet(chain, undefined, "stable");
    expect(directError(reduced(sourceOf(chain), { method: "krylov", order: 20 }, [0.001, 1]))).toBeLessThan(1e-6);
    const { full, rom } = reduced(sourceOf(chain), { method: "krylov", frequencies: [0.02, 0.04] }, [0.01, 0.05]);
    expect(
      Math.max(...responseErrors(frequencyResponse(full, [0.02, 0.04]), frequencyResponse(rom, [0.02, 0.04]))),
    ).toBeLessThan(1e-9);
  });

  it("a network of index 1 with entries of 1e20 and a slow unstable pole, which is kept", () => {
    const [random, n] = [new Random(3), 130];
    const A = new SparseBuilder(4 * n, 4 * n);
    for (let k = 0; k < n; k++) {
      const [angle, speed, bus, off] = [0, 1, 2, 3].map((j) => 4 * k + j);
      A.add(angle, speed, 377)
        .add(speed, speed, -2 - 6 * random.uniform())
        .add(speed, angle, -0.2)
        .add(speed, bus, 0.2);
      A.add(bus, angle, 1)
        .add(bus, bus, -7)
        .add(bus, (bus + 4) % (4 * n), 3)
        .add(bus, (bus + 4 * n - 4) % (4 * n), 3);
      A.add(off, off, -1e20).add(off, bus, 1).add(speed, angle, 1e-4);
    }
    const E = diagonal(filled(4 * n, 0).map((_, i) => Number(i % 4 < 2)));
    const matrices = { A: A.build(), E, B: picks(4 * n, [1, 9]), C: transpose(picks(4 * n, [2, 5])) };
    const { full, poles } = expectMet(matrices, [0.001, 0.05], "unstable");
    const growing = (list) => list.filter(({ re }) => re > 0).map(({ re }) => re);
    expect(growing(poles)).toEqual(growing(polesOf(full, 8)).map((re) => expect.closeTo(re, 7)));
  });

  it("a floating structure with an unsymmetric K, whose double pole at zero stays there", () => {
    const K = tridiagonal(260, -1e4, 2.002e4, -1.002e4, [1.002e4, 1e4]);
    const matrices = {
      K,
      M: identity(260),
      D: combine([K], [0.01]),
      B: picks(260, [0]),
      C: transpose(picks(260, [100])),
    };
    expect(
      expectMet(matrices, [0.1, 1], "marginal")
        .poles.slice(0, 2)
        .map(({ re, im }) => Math.hypot(re, im)),
    ).toEqual([0, 0]);
  });
});

it.skipIf(lacksData("systems"))("l2 reaches Krajewski and Viaro's error on the CD player", () => {
  const { A, B, C } = loadModelFile(publicData("systems/CDplayer.mat")).at([]);
  const all = [...new Array(120).keys()];
  const { full, rom } = reduced(sourceOf({ A, B: submatrix(B, all, [0]), C: submatrix(C, [0], all) }), {
    method: "l2",
    order: 9,
  });
  expect(h2Norm(difference(full, rom))).toBeCloseTo(30.2335, 2);
});

it("says so when a stable result has dropped a weak pole that grows", async () => {
  const A = blocks(tridiagonal(450, 3000, -6000, 3000), fromDense(2, 2, [0.002, 18, -18, 0.002]));
  const ends = (row) => column([...filled(450, 0).with(row, 1), 3e-4, 0]);
  const matrices = { A, B: ends(220), C: transpose(ends(230)) };
  const { stability, warnings } = reduced(sourceOf(matrices), { method: "vector-fit", order: 4 }, [0.1, 5]);
  expect(stability).toBe("stable");
  expect(warnings.join()).toMatch(/The full model is unstable, with a pole of 2\.865 Hz/);

  const file = modelFile(
    { matrices: { A: "A", B: "B", C: "C" }, band: [0.1, 5], reduce: { method: "vector-fit", order: 4 } },
    matrices,
  );
  const out = path.join(folder(), "weak.romdb");
  expect((await build(file, { out })).warnings.join()).toMatch(/The full model is unstable/);
  const { passed, text } = await verify(out, { tolerance: 0.5 });
  expect([passed, /The full model is unstable/.test(text)]).toEqual([false, true]);
});

it("krylov does not blow up the drift of a constraint on velocities, which no input moves", () => {
  const n = 30;
  const [K, G] = [tridiagonal(n, -1e4, 2e4, -1e4), column(filled(n, 0).with(4, 1).with(17, -1))];
  const A = joinBlocks([
    [null, identity(n), null],
    [combine([K], [-1]), combine([K], [-2e-4]), combine([G], [-1])],
    [zeros(1, n), transpose(G), zeros(1, 1)],
  ]);
  const at = (row) => column(filled(2 * n + 1, 0).with(row, 1));
  const matrices = { E: diagonal([...filled(2 * n, 1), 0]), A, B: at(n + 8), C: transpose(at(22)) };
  const { database, error } = reduced(sourceOf(matrices), { method: "krylov", tolerance: 1e-3 }, [0.5, 6]);
  expect(error).toBeLessThan(1e-3);
  expect(Math.max(...writtenModel(database, []).C.values.map(Math.abs))).toBeLessThan(100);
});
