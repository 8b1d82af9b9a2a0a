import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { decodeDatabase } from "../../../rom-db/database/database.ts";
import { Random } from "../../../src/core/base/random.ts";
import { fromPairs, inPairs } from "../../../src/core/linalg/pairs.ts";
import { logSpaced } from "../../../src/core/model/response.ts";
import { build, fit, reduce, simulate, verify } from "../../../src/index.ts";
import { python, scipy } from "../../formats/support.ts";
import { folder, ROOT } from "../../support/cli.ts";
import { findProgram, lacks } from "../../support/needs.ts";
import { errorBetween, lossyChain, over, plus, randomUnitary, responseAt } from "./support.ts";

const outFile = (name) => path.join(folder(), name);

test.each([1, 2, 3, 4])("the error that reduce claims for lossy chain %i is true", async (seed) => {
  const { exact, ...model } = lossyChain(80, seed);
  const [band, out] = [[0.5, 20], outFile("rom.mat")];
  const method = [undefined, "derivative", "vector-fit", "derivative"][seed - 1];
  const { error, failure, order } = await reduce(model, { band, tolerance: 1e-2, method, out });
  expect(failure).toBeUndefined();
  expect(order).toBeLessThan(30);
  const grid = logSpaced(0.5, 20, 1500);
  // The peak, which the error is relative to, is sharper than that grid.
  const sizes = grid.map((one) => Math.hypot(...exact(one)));
  const top = grid[sizes.indexOf(Math.max(...sizes))];
  const hertz = [...grid, ...logSpaced(0.997 * top, 1.003 * top, 100)].sort((a, b) => a - b);
  const truth = hertz.map((one) => [exact(one)]);
  expect(errorBetween(truth, await responseAt(out, hertz))).toBeLessThan(1.1 * error);
});

test.each([1e-3, 1e-5])("a weak resonance with a loss of %d, among 300 others, is not missed", async (loss) => {
  const modes = Array.from({ length: 300 }, (_, k) => ({ hertz: 1 + 3.1 * k, loss: 0.1, gain: 1 }));
  modes[150] = { hertz: 5.3, loss, gain: 40 * loss };
  const stiffness = ({ hertz, loss }) => [1, loss].map((part) => part * (2 * Math.PI * hertz) ** 2);
  const [K, M] = [stiffness, () => [1]].map((entry) => ({
    rows: 300,
    columns: 300,
    entries: modes.map((mode, k) => [k, k, ...entry(mode)]),
  }));
  const matrices = {
    K,
    M,
    B: modes.map(({ gain }) => [Math.sqrt(gain)]),
    C: [modes.map(({ gain }) => Math.sqrt(gain))],
  };
  const out = outFile("rom.mat");
  const { error } = await reduce({ matrices }, { band: [0.5, 10], tolerance: 1e-2, method: "derivative", out });
  const hertz = [0.9975, 1, 5.3];
  const truth = hertz.map((f) => [
    modes.map((mode) => over([mode.gain, 0], plus(stiffness(mode), [-((2 * Math.PI * f) ** 2), 0]))).reduce(plus),
  ]);
  expect(errorBetween(truth, await responseAt(out, hertz))).toBeLessThan(1.1 * error);
});

/** Unit masses on springs of their own, all driven and read alike. */
function oscillators(modes: [hertz: number, loss: number][]) {
  const springs = modes.map(([hertz, loss]) => [1, loss].map((part) => part * (2 * Math.PI * hertz) ** 2));
  const [re, im] = [0, 1].map((part) => Matrix.diag(springs.map((spring) => spring[part])));
  const n = modes.length;
  return {
    model: { matrices: { M: Matrix.eye(n), K: { re, im }, B: Matrix.ones(n, 1), C: Matrix.ones(1, n) } },
    exact: (f) => [springs.map((spring) => over([1, 0], plus(spring, [-((2 * Math.PI * f) ** 2), 0]))).reduce(plus)],
  };
}

test.each([
  ["a resonance just above the band", [10.1, 0.003]],
  ["a very sharp resonance", [8, 1e-5]],
])("the error of a real fit is true with %s", async (_, last) => {
  const { model, exact } = oscillators([[2, 0.05], [5, 0.02], last]);
  const out = outFile("real.mat");
  const { error, failure } = await reduce(model, { band: [1, 10], tolerance: 1e-2, method: "vector-fit", out });
  expect(failure).toBeUndefined();
  const hertz = [...logSpaced(1, 10, 1500), 8].sort((a, b) => a - b);
  expect(errorBetween(hertz.map(exact), await responseAt(out, hertz))).toBeLessThan(1.1 * error);
});

test("a loss of the wrong sign has no stable fit, and is named", async () => {
  const { error, text } = await reduce(oscillators([[2, -0.02]]).model, {
    band: [1, 4],
    order: 2,
    method: "vector-fit",
  });
  expect(error).toBeGreaterThan(0.5);
  expect(text).toMatch(/export the conjugates/);
});

/** In first order, with poles on the upper side alone, and residues of any phase. */
function oneSided(poles: number[][], seed: number) {
  const random = new Random(seed);
  const gains = poles.map(() => [random.normal(), random.normal()]);
  const [A, C] = [(list) => Matrix.diag(list), (list) => Matrix.rowVector(list)].map((shaped, k) => {
    const [re, im] = [0, 1].map((part) => shaped([poles, gains][k].map((one) => one[part])));
    return { re, im };
  });
  return {
    model: { matrices: { A, B: Matrix.ones(poles.length, 1), C } },
    exact: (f) => [poles.map(([re, im], k) => over(gains[k], [-re, 2 * Math.PI * f - im])).reduce(plus)],
  };
}

test("a fit with many poles does not swing between the frequencies that are checked", async () => {
  const { model, exact } = oneSided(
    Array.from({ length: 30 }, (_, k) => [-9 - 5 * Math.sin(k), 10 + 20.3 * k]),
    1,
  );
  const out = outFile("real.mat");
  const { error } = await reduce(model, { band: [1, 30], order: 40, method: "vector-fit", out });
  const hertz = logSpaced(1, 30, 1000);
  expect(errorBetween(hertz.map(exact), await responseAt(out, hertz))).toBeLessThan(1.1 * error);
});

test("a complex model is not called stable or unstable, and a miss of its real fit is explained", async () => {
  const { model } = oneSided(
    [
      [-1, 20],
      [1, 40],
    ],
    1,
  );
  expect((await reduce(model, { band: [1, 10] })).stable).toBeUndefined();
  const { failure } = await reduce(model, { band: [1, 10], tolerance: 1e-2, method: "vector-fit" });
  expect(failure).toMatch(/with the method derivative.*6\.366 Hz gains energy/);
});

describe("a chain with a payload", () => {
  const { exact, ...chain } = lossyChain(30, 2);
  const model = {
    ...chain,
    parameters: { load: { min: 0, max: 4 } },
    masses: [{ row: 30, times: "load" }],
    band: [0.5, 8],
  };
  const hertz = logSpaced(0.5, 8, 300);
  const truth = hertz.map((f) => [over([1, 0], plus(over([1, 0], exact(f)), [-1.3 * (2 * Math.PI * f) ** 2, 0]))]);

  test.each([
    [{ sample: { tolerance: 1e-2 } }],
    [{ reduce: { method: "derivative", order: 6 }, sample: { points: 6 }, align: { method: "modes" } }],
    [
      {
        reduce: { method: "derivative", order: 6 },
        sample: { points: 6 },
        interpolate: { manifold: "cholesky", imaginary: { K: "spd" } },
      },
    ],
  ])("is aligned and interpolated on one mesh: %j", async (settings) => {
    const out = outFile("chain.romdb");
    const database = await build({ ...model, ...settings }, { out });
    expect([database.complex, database.failure, database.alignment]).toEqual([
      true,
      undefined,
      settings.align?.method ?? "procrustes",
    ]);
    expect(errorBetween(truth, await responseAt(out, hertz, ["load=1.3"]))).toBeLessThan(1e-2);
    const bytes = fs.readFileSync(out);
    expect(bytes.readUInt32LE(8)).toBe(3);
    if (settings.interpolate)
      expect(decodeDatabase(bytes).header.manifolds).toMatchObject({ "Re M": "cholesky", "Im K": "spd" });
    const verdict = await verify(out, { points: 4, out: outFile("report.html") });
    expect([verdict.passed, verdict.stability]).toEqual([true, undefined]);
    expect(verdict.text).toMatch(/not judged/);
    if (!settings.align) return;
    const data = {
      frequency: [...hertz, 20],
      db: [...truth, [[1e-4, 0]]].map(([G]) => 20 * Math.log10(Math.hypot(...G))),
    };
    expect((await fit(out, { data })).warnings[0]).toMatch(/^1 of the 301 frequencies lie outside.*--from 0.5 --to 8/);
  });
});

test("the real fits of a lossy model's samples are joined", async () => {
  const hertz = [2, 5, 9];
  const springs = Matrix.diag(hertz.map((one) => (2 * Math.PI * one) ** 2));
  const loads = [
    [1, 0.5],
    [1, -1],
    [0.3, 1],
  ];
  const term = (X, times = "1") => ({ values: X.to2DArray(), times });
  const model = {
    parameters: { k: { min: 0.8, max: 1.2 }, eta: { min: 0.02, max: 0.1 } },
    matrices: {
      M: term(Matrix.eye(3)),
      K: term(springs, "k * (1 + i * eta)"),
      B: { values: loads },
      C: term(Matrix.ones(1, 3)),
    },
    band: [1, 12],
    reduce: { method: "vector-fit", order: 20 },
    sample: { points: { k: 5, eta: 3 } },
  };
  const out = outFile("real.romdb");
  const { error, warnings } = await build(model, { out });
  expect([error < 1e-2, warnings]).toEqual([true, []]);
  const grid = logSpaced(1, 12, 400);
  const stiffness = (one, f) => [0.93 * one ** 2 - f ** 2, 0.93 * 0.03 * one ** 2].map((x) => 4 * Math.PI ** 2 * x);
  const truth = grid.map((f) =>
    [0, 1].map((j) => hertz.map((one, k) => over([loads[k][j], 0], stiffness(one, f))).reduce(plus)),
  );
  expect(errorBetween(truth, await responseAt(out, grid, ["k=0.93", "eta=0.03"]))).toBeLessThan(1e-2);
});

test("small models that come in any unitary coordinates are joined", async () => {
  const random = new Random(3);
  const stiffness = (p, k) => [(10 + 8 * k) ** 2 * (1 + 0.2 * p), 0.2 * (10 + 8 * k) ** 2];
  const samples = [0, 0.25, 0.5, 0.75, 1].map((p) => {
    const Q = randomUnitary(4, random);
    const [re, im] = [0, 1].map((part) =>
      Float64Array.from(Matrix.diag([0, 1, 2, 3].map((k) => stiffness(p, k)[part])).to1DArray()),
    );
    const ones = inPairs(4, 1, { re: new Float64Array(4).fill(1), im: new Float64Array(4) });
    const given = (X) =>
      Object.fromEntries(
        Object.entries(fromPairs(X)).map(([part, all]) => [part, Matrix.from1DArray(X.rows / 2, X.columns / 2, all)]),
      );
    const [K, B] = [
      Q.transpose()
        .mmul(inPairs(4, 4, { re, im }))
        .mmul(Q),
      Q.transpose().mmul(ones),
    ];
    return { at: { p }, matrices: { M: Matrix.eye(4), K: given(K), B: given(B), C: given(B.transpose()) } };
  });
  const out = outFile("joined.romdb");
  await build({ samples, band: [0.5, 8] }, { out });
  const hertz = logSpaced(0.5, 8, 100);
  const truth = hertz.map((f) => [
    [0, 1, 2, 3].map((k) => over([1, 0], plus(stiffness(0.4, k), [-((2 * Math.PI * f) ** 2), 0]))).reduce(plus),
  ]);
  expect(errorBetween(truth, await responseAt(out, hertz, ["p=0.4"]))).toBeLessThan(1e-3);
});

test.skipIf(lacks("CalculiX", findProgram("ccx") !== undefined) || lacks("SciPy", python !== undefined))(
  "the cantilever with a loss factor agrees with direct solves, and a controller damps its real fit",
  async () => {
    const place = folder();
    const example = (name) => path.join(ROOT, "examples/cantilever", name);
    execFileSync(process.execPath, [example("write-mesh.js"), "6"], { cwd: place });
    execFileSync("ccx", ["cantilever"], { cwd: place });
    const file = path.join(place, "model.yaml");
    const written = { ...parse(fs.readFileSync(example("model.yaml"), "utf8")), damping: { structural: 0.02 } };
    fs.writeFileSync(file, stringify(written));
    const script = `import os, scipy.linalg as la
os.chdir(sys.argv[1])
def read(name):
  i, j, v = np.loadtxt(name).T
  X = sp.coo_matrix((v, (i.astype(int) - 1, j.astype(int) - 1))).toarray()
  return X + X.T - np.diag(np.diag(X))
K, M, dofs = read("cantilever.sti"), read("cantilever.mas"), open("cantilever.dof").read().split()
b = np.array([0.5 * (d in ("11.3", "13.3")) for d in dofs])
M += 0.4 * np.diag([0.5 * (d.split(".")[0] in ("11", "13")) for d in dofs])
modes = np.sqrt(la.eigh(K, M, eigvals_only=True)) / 2 / np.pi
hertz = np.unique(np.r_[np.geomspace(2, 500, 20), np.outer(modes[modes < 490], [0.99, 1, 1.01]).ravel()])
gains = [b @ np.linalg.solve(K * (1 + 0.02j) - (2 * np.pi * f) ** 2 * M, b) for f in hertz]
print(json.dumps([hertz.tolist(), [[[g.real, g.imag]] for g in gains]]))`;
    const [hertz, direct] = JSON.parse(scipy(script, place));
    for (const method of ["modal", "derivative", "vector-fit"]) {
      const out = path.join(place, `${method}.mat`);
      const { failure, stable } = await reduce(file, { at: { payload: 0.4 }, method, tolerance: 1e-3, out });
      expect([failure, stable]).toEqual([undefined, method === "vector-fit" || undefined]);
      expect(errorBetween(direct, await responseAt(out, hertz))).toBeLessThan(1e-3);
    }
    const database = path.join(place, "lossy.romdb");
    expect((await build(file, { out: database })).error).toBeLessThan(1e-3);
    expect(errorBetween(direct, await responseAt(database, hertz, ["payload=0.4"]))).toBeLessThan(1e-3);

    fs.writeFileSync(file, stringify({ ...written, reduce: { method: "vector-fit" } }));
    const { expect: _wishes, ...experiment } = parse(fs.readFileSync(example("damping.yaml"), "utf8"));
    const ringing = async (type) => {
      const { signals } = await simulate({
        ...experiment,
        model: file,
        duration: 0.5,
        controllers: { main: { type } },
      });
      return Math.max(...signals.tip.filter((_, k) => signals.time[k] > 0.4).map(Math.abs));
    };
    expect(await ringing("two-dof")).toBeLessThan((await ringing("open-loop")) / 20);
  },
);
