// The bases that go with a reduced model, and the other forms in which it is written.
import fs from "node:fs";
import path from "node:path";
import { Matrix, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { SILENT } from "../../src/core/base/progress.ts";
import { readMatrixFile } from "../../src/core/formats/matrix-file.ts";
import { combine, diagonal, identity, transpose } from "../../src/core/sparse/matrix.ts";
import { build } from "../../src/jobs/build.ts";
import { denseMatrices } from "../../src/jobs/database.ts";
import { evaluate } from "../../src/jobs/eval.ts";
import { reduce } from "../../src/jobs/reduce.ts";
import { python, scipy } from "../formats/support.ts";
import { folder, ROOT } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { beam, modelFile, picks, tridiagonal } from "./models.ts";

const apart = (X: Matrix, Y: Matrix) => Matrix.sub(X, Y).norm() / Y.norm();
const stored = (file: string) =>
  denseMatrices(Object.fromEntries(readMatrixFile(file).matrices.map((one) => [one.name, one.read()])));
const fullAt = (file: string, ...point: number[]) =>
  denseMatrices(Object.fromEntries(Object.entries(loadModelFile(file).at(point)).filter(([, X]) => X?.starts)));

const parameters = { k: { min: 1, max: 3 } };
function structure(spec = {}, elements = 12) {
  const { K, M, n, tip } = beam(elements);
  const matrices = { M: ["M", { file: "P", times: "0.2 * k" }], K: "K", B: "B", C: "C" };
  const P = diagonal(new Array(n).fill(0).map((_, i) => Number(i === tip)));
  const files = { K, M, P, B: picks(n, [tip]), C: transpose(picks(n, [6, tip])) };
  return modelFile({ parameters, matrices, damping: { rayleigh: [0.1, 1e-3] }, band: [0.1, 8], ...spec }, files);
}
function flow(spec = {}, n = 30) {
  const matrices = { E: "E", A: ["A", { file: "I", times: "-k" }], B: "B", C: "C" };
  const files = {
    E: tridiagonal(n, 0.1, 1, 0.2),
    A: tridiagonal(n, 12, -20, 8),
    I: identity(n),
    B: picks(n, [2]),
    C: transpose(picks(n, [9])),
  };
  return modelFile({ parameters, matrices, band: [0.01, 2], ...spec }, files);
}

/** The signals act through the bases, and so does every matrix if the form is the same. */
function expectProjection(full, { V, W, ...reduced }, within = 1e-8) {
  const projected = (name) =>
    name === "B" ? W.transpose().mmul(full.B) : name === "C" ? full.C.mmul(V) : W.transpose().mmul(full[name]).mmul(V);
  for (const name of ["B", "C", "M", "K", "E", "A"].filter(
    (name) => reduced[name] && full[name] && (name !== "A" || reduced.E),
  ))
    expect(apart(projected(name), reduced[name]), name).toBeLessThan(within);
}

describe("reduce --basis", () => {
  it.each([
    ...["modal", "ritz", "krylov", "guyan", "craig-bampton", "balanced", "irka", "complex-modal"].map((method) => [
      "structure",
      method,
    ]),
    ...["modal", "krylov", "balanced", "irka", "lanczos", "pod"].map((method) => ["flow", method]),
  ])("gives what a %s was projected on by %s", async (kind, method) => {
    const file = { structure, flow }[kind]();
    const sides = kind === "flow" && method === "krylov" ? 2 : undefined;
    for (const firstOrder of [false, true]) {
      const { matrices } = await reduce(file, { at: { k: 2 }, method, order: 8, sides, basis: true, firstOrder });
      expectProjection(fullAt(file, 2), matrices as never);
      if (firstOrder) expect(Object.keys(matrices)).toEqual(["A", "B", "C", "D", "V", "W"]);
    }
  });

  it("reaches through a first projection of a large structure", async () => {
    const file = structure({}, 130);
    const { matrices } = await reduce(file, { at: { k: 2 }, method: "balanced", order: 6, basis: true });
    expectProjection(fullAt(file, 2), matrices as never, 1e-6);
  });

  it("of adaptive krylov gives the full model's state", async () => {
    const file = flow();
    const [full, { matrices }] = [
      fullAt(file, 2),
      await reduce(file, { at: { k: 2 }, method: "krylov", order: 12, basis: true }),
    ];
    expect(apart(matrices.V.mmul(solve(matrices.A, matrices.B)), solve(full.A, full.B))).toBeLessThan(1e-2);
    expect(apart(matrices.W.transpose().mmul(full.B), matrices.B)).toBeLessThan(1e-8);
  });

  it("has a column for each state behind a velocity drive, with none of the drive's in the field", async () => {
    const file = path.join(ROOT, "examples/crane/velocity-model.yaml");
    const { V, C } = (await reduce(file, { at: { payload: 0.5 }, basis: true })).matrices;
    expect([V.rows, V.columns]).toEqual([101, 12]);
    expect(apart(fullAt(file, 0.5).C.mmul(V), C)).toBeLessThan(1e-10);
  });

  it("is complex for a complex model", async () => {
    const file = structure({ damping: { structural: 0.05 } });
    const { V, C } = (await reduce(file, { at: { k: 2 }, method: "derivative", order: 4, basis: true }))
      .matrices as never as Record<string, { re; im }>;
    for (const part of ["re", "im"]) expect(apart(fullAt(file, 2).C.mmul(V[part]), C[part])).toBeLessThan(1e-10);
    await expect(reduce(file, { at: { k: 2 }, order: 4, firstOrder: true })).rejects.toThrow(/no time domain/);
  });

  it("is refused by a method that has none", async () => {
    await expect(reduce(flow(), { at: { k: 2 }, method: "pade", order: 3, basis: true })).rejects.toThrow(
      /has no basis/,
    );
  });
});

describe("build --basis and eval --basis", () => {
  const few = { sample: { points: 5 } };
  const modal = { reduce: { method: "modal", order: 4 }, ...few };
  it.each([
    ["modes", structure, modal],
    ["modes in modal form", structure, { ...modal, align: { method: "modes" } }],
    ["regions", structure, { ...modal, interpolate: { regions: { k: [2] } } }],
    ["scattered samples", structure, { ...modal, sample: { method: "sobol", points: 7 } }],
    ["a structure made dissipative", structure, { ...modal, stability: { method: "lyapunov" } }],
    [
      "a flow made dissipative from the right",
      flow,
      { reduce: { method: "balanced", order: 4 }, ...few, stability: { method: "dual-lmi" } },
    ],
    ["balanced samples", flow, { reduce: { method: "balanced", order: 4 }, ...few }],
    ["two sides", flow, { reduce: { method: "krylov", sides: 2, order: 4 }, ...few }],
    ["one global basis", flow, { reduce: { method: "global-irka", order: 8 } }],
    ["a model that is kept whole", (spec) => flow(spec, 10), few],
  ])("give the database's coordinates, for %s", async (what, model, spec) => {
    const [file, dir] = [model(spec), folder()];
    const [out, written] = ["a.romdb", "at.mat"].map((name) => path.join(dir, name));
    await build(file, { out, basis: true });
    for (const k of [1, 2.37, 3]) {
      await evaluate(out, { at: [`k=${k}`], basis: true, out: written }, SILENT);
      const { V, W, B, C, ...squares } = stored(written);
      // Between the samples the square matrices are interpolated, and not projected.
      const sampled = k !== 2.37 && what !== "scattered samples";
      expectProjection(fullAt(file, k), { V, W, B, C, ...(sampled && squares) });
    }
  });

  it("need the bases of that very build, or the model file", async () => {
    const [file, dir] = [structure(modal), folder()];
    const [out, first, second] = ["a.romdb", "1.mat", "2.mat"].map((name) => path.join(dir, name));
    const withBasis = (from: string, to: string) => evaluate(from, { at: ["k=1.3"], basis: true, out: to }, SILENT);
    await build(file, { out });
    await expect(withBasis(out, first)).rejects.toThrow(/no .*a\.basis\.mat beside it/);
    await build(file, { out, basis: true });
    await withBasis(out, first);
    await withBasis(file, second);
    expect(fs.readFileSync(second)).toEqual(fs.readFileSync(first));
    await build(structure({ ...modal, name: "other" }), { out });
    await expect(withBasis(out, first)).rejects.toThrow(/bases of another build/);
  });
});

describe.skipIf(lacks("SciPy and h5py", python !== undefined))("SciPy reads", () => {
  it("a NumPy archive with the numbers of the MAT file", async () => {
    const dir = folder();
    for (const [name, damping] of Object.entries({ real: { modal: 0.01 }, complex: { structural: 0.05 } }))
      for (const format of ["mat", "npz"])
        await reduce(structure({ damping }), {
          at: { k: 2 },
          method: "modal",
          order: 3,
          basis: true,
          out: path.join(dir, `${name}.${format}`),
        });
    const script = `
for name in ("real", "complex"):
    m, z = io.loadmat(f"{sys.argv[1]}/{name}.mat"), np.load(f"{sys.argv[1]}/{name}.npz")
    print(z["K"].dtype, z["V"].shape, all(np.array_equal(m[key], z[key]) for key in m if key[0] != "_"))`;
    expect(scipy(script, dir)).toBe("float64 (24, 3) True\ncomplex128 (24, 3) True\n");
  });

  it("a grid of models, each at its operating point", async () => {
    const dir = folder();
    const file = modelFile({
      parameters: { level: { min: 1, max: 4 }, valve: { min: 1, max: 2 }, area: { min: 1, max: 3 } },
      inputs: [{ name: "feed", about: 1 }],
      outputs: ["h"],
      equations: {
        states: { x: 2 },
        rates: { x: "(feed - valve * sqrt(x)) / area" },
        outputs: { h: "x" },
        steady: { h: "level" },
      },
      sample: { points: 4 },
    });
    for (const format of ["mat", "npz"])
      await evaluate(
        file,
        { grid: ["level=4,valve=2"], at: ["area=3"], out: path.join(dir, `grid.${format}`) },
        SILENT,
      );
    const script = `
m, z = io.loadmat(sys.argv[1] + "/grid.mat"), np.load(sys.argv[1] + "/grid.npz")
level, valve = (m["SamplingGrid"][name][0, 0] for name in ("level", "valve"))
right = dict(A=-valve / np.sqrt(level) / 6, u0=valve * np.sqrt(level), y0=level, D=0)
print(m["A"].shape, level[:, 1], valve[2], np.array_equal(z["SamplingGrid.level"], level), np.array_equal(z["A"], m["A"]))
print([np.allclose(m[name][0, 0], value, 1e-6) for name, value in right.items()], np.ptp(m["y0"] - m["C"] * m["x0"]) < 1e-6)`;
    expect(scipy(script, dir)).toBe("(1, 1, 4, 2) [1. 2. 3. 4.] [1. 2.] True True\n[True, True, True, True] True\n");
    for (const [grid, at, cause] of [
      [["level=4"], [], /Give valve either/],
      [["level=2.5"], ["valve=1,area=1"], /number of values/],
    ] as const)
      await expect(evaluate(file, { grid, at, out: path.join(dir, "x.mat") }, SILENT)).rejects.toThrow(cause);
  });
});

it("--first-order keeps a discrete model's step, and solves its E away", async () => {
  const out = path.join(folder(), "a.npz");
  const one = identity(1);
  const file = modelFile(
    { sample_time: 0.1, matrices: { E: "E", A: "I", B: "I", C: "I" } },
    { E: combine([one], [2]), I: one },
  );
  await evaluate(file, { firstOrder: true, out }, SILENT);
  const entries = Object.entries(stored(out)).map(([name, X]) => [name, X.get(0, 0)]);
  expect(Object.fromEntries(entries)).toEqual({
    A: expect.closeTo(0.5, 14),
    B: expect.closeTo(0.5, 14),
    C: 1,
    D: 0,
    Ts: 0.1,
  });
});
