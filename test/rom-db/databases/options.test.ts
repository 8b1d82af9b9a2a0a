import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { Matrix } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { dissipation, lyapunovSolution, misfit, nearestSolution } from "../../../rom-db/build/stability/lmi.ts";
import { pointsOf } from "../../../rom-db/database/parameters.ts";
import { loadModelFile } from "../../../rom-db/model-file.ts";
import { SILENT } from "../../../src/core/base/progress.ts";
import { Random } from "../../../src/core/base/random.ts";
import { readMatrixFile } from "../../../src/core/formats/matrix-file.ts";
import { eigenvalues } from "../../../src/core/linalg/eigenvalues.ts";
import { choleskyFactor, entriesOf } from "../../../src/core/linalg/matrix-functions.ts";
import { polesOf } from "../../../src/core/model/poles.ts";
import { frequencyResponse, logSpaced, responseErrors } from "../../../src/core/model/response.ts";
import { zeros } from "../../../src/core/sparse/matrix.ts";
import { simulate } from "../../../src/index.ts";
import { evaluate } from "../../../src/jobs/eval.ts";
import { built } from "../models.ts";
import { loadedBeam, near, trueError, turningModel, unseen } from "./support.ts";

const two = { mass: { min: 0.1, max: 0.4, scale: "linear" }, spring: { min: 0, max: 2 } };
const growth = (system) => Math.max(...polesOf(system).map(({ re }) => re));

it.each([
  [{ sample: { method: "latin", points: 40 } }, "rbf"],
  [{ sample: { method: "halton", points: 30 }, interpolate: { method: "kriging" } }, "kriging"],
  [{ sample: { method: "sobol", points: 64 }, interpolate: { method: "auto" } }, expect.stringMatching(/rbf|kriging/)],
  [{ sample: { method: "sparse", level: 3 } }, "sparse"],
  [{ sample: { method: "sparse", level: 5, nodes: "uniform" } }, "sparse"],
  [
    { sample: { points: { mass: 7, spring: 3 } }, interpolate: { method: { mass: "lagrange", spring: "spline" } } },
    "mixed",
  ],
  [{ sample: { points: 7 }, interpolate: { manifold: "nonsingular" } }, "spline"],
  [{ sample: { points: 7 }, interpolate: { manifold: "cholesky" }, align: { metric: "mass" } }, "spline"],
  [{ sample: { points: 7 }, interpolate: { manifold: "auto" } }, "spline"],
  [{ sample: { points: 7 }, stability: { method: "structure" } }, "spline"],
  [{ sample: { points: 4 }, interpolate: { regions: { mass: [0.2], spring: [1] } } }, "spline"],
])("builds with %j, and is right at unseen points", async (spec, interpolant) => {
  const result = await built(loadedBeam({ parameters: two, ...spec }, "spring"));
  expect(result.database.header.interpolant).toEqual(interpolant);
  expect(trueError(result, unseen(result.source, 6), 80)).toBeLessThan(1e-2);
});

it("keeps a state's meaning across the border of two regions", async () => {
  const { at, database } = await built(
    loadedBeam({ sample: { points: 5 }, interpolate: { regions: { mass: [0.2] } } }),
  );
  expect(database.header.regions).toHaveLength(2);
  for (const name of ["A", "B", "C"]) expect([...at(0.2 + 1e-12)[name]]).toEqual(near(at(0.2)[name], 4));
});

it.each([
  { sample: { method: "halton", points: 12 }, interpolate: { method: "kriging", manifold: "spd" } },
  { sample: { points: 4 }, interpolate: { regions: { mass: [0.25] } } },
  { sample: { method: "sparse", level: 3 }, interpolate: { manifold: "cholesky" } },
])("lets a controller work, and the parameter be estimated, on %j", async (spec) => {
  const file = path.join(
    path.dirname(loadedBeam({ reduce: { order: 3 }, inputs: ["force"], outputs: ["tip", "middle"], ...spec })),
    "run.yaml",
  );
  const experiment = {
    model: "model.yaml",
    rate: 100,
    duration: 24,
    parameters: { mass: { estimate: { start: 0.15 } } },
    plant: { type: "model", mass: 0.33 },
    sensors: { tip: { noise: 1e-4 }, middle: { noise: 1e-4 } },
    controllers: { main: { type: "two-dof" } },
    reference: [0, 1, 2, 3, 4].map((k) => ({ at: 4 * k, move: { tip: k % 2 ? 0 : 0.1 }, in: 2 })),
    limits: { force: { min: -5, max: 5 } },
  };
  fs.writeFileSync(file, stringify(experiment));
  const { signals } = await simulate(file);
  expect(Math.abs(signals.mass.at(-1) / 0.33 - 1)).toBeLessThan(0.1);
  expect(signals.tip.at(-1)).toBeCloseTo(0.1, 2);
});

describe("what works in eval only", () => {
  const hertz = logSpaced(0.1, 4, 100);

  it.each([
    { interpolate: { bases: "tangent" } },
    { interpolate: { bases: "neville" } },
    { interpolate: { bases: "columns" } },
    { align: { reference: "weighted-svd" } },
    { align: { method: "distance", resize: "pad" }, reduce: { tolerance: 3e-3 } },
  ])("%j gives the model between the samples, and a build says that it goes without", async (spec) => {
    const file = loadedBeam({ sample: { points: 7 }, ...spec });
    const out = path.join(path.dirname(file), "rom.mat");
    await evaluate(file, { at: ["mass=0.171"], out }, SILENT);
    const written = Object.fromEntries(readMatrixFile(out).matrices.map(({ name, read }) => [name, read()]));
    const none = zeros(2, written.M.rows);
    const full = loadModelFile(file).at([0.171]);
    const rom = { ...full, Cv: none, Ca: none, ...written };
    expect(Math.max(...responseErrors(frequencyResponse(full, hertz), frequencyResponse(rom, hertz)))).toBeLessThan(
      1e-2,
    );
    expect((await built(file)).warnings.join()).toMatch(/acts in "romloop eval" of the model file only/);
  });

  it("joins samples of unequal orders, and with pad reproduces each", async () => {
    // A light tip lets the higher modes show, so it needs more of them.
    const spec = {
      parameters: { mass: { min: 0.01, max: 10, scale: "log" } },
      reduce: { tolerance: 1e-3 },
      sample: { points: 7 },
      band: [0.02, 9],
    };
    const padded = loadedBeam({ ...spec, align: { method: "distance", resize: "pad" } });
    const orderAt = async (mass: number) => (await evaluate(padded, { at: [`mass=${mass}`] }, SILENT)).data.order;
    const [light, heavy] = [await orderAt(0.01), await orderAt(10)];
    expect(light).toBeGreaterThan(heavy);
    const smallest = await built(loadedBeam({ ...spec, align: { resize: "smallest" } }));
    expect(smallest.database.header.order).toBe(heavy);
    expect(trueError(smallest, [[10]])).toBeLessThan(0.05);
  });
});

describe("refinement", () => {
  // The spring stiffens within a hundredth of the range.
  const sharp = (sample: object) =>
    loadedBeam({ sample, reduce: { order: 3 }, band: [0.1, 2] }, "1 + tanh(300 * (mass - 0.213))");
  const dense = Array.from({ length: 90 }, (_, k) => [k < 60 ? 0.201 + 0.0004 * k : 0.1 + 0.01 * (k - 59.5)]);

  it.each(["slope", "cells", "rbf", "kriging"])(
    "by %s gathers at a sharp feature, and keeps its promise",
    async (refine) => {
      const result = await built(sharp({ tolerance: 1e-2, refine }));
      const values = pointsOf(result.database.header).flat();
      expect(result.failure).toBeUndefined();
      expect(new Set(values).size).toBe(values.length);
      expect(values.filter((value) => Math.abs(value - 0.213) < 0.03).length / values.length).toBeGreaterThan(0.4);
      expect(trueError(result, dense, 60)).toBeLessThan(1e-2);
      if (refine !== "slope") return;
      expect(trueError(await built(sharp({ points: 2 * values.length })), dense, 60)).toBeGreaterThan(1e-2);
    },
  );

  it.each([
    [{ norm: "h2" }, 2e-3],
    [{ norm: "output", confidence: 0.9 }, 2e-3],
    [{ refine: "rbf", spacing: "broad" }, 1e-2],
    [{ method: "sparse" }, 1e-3],
  ])("with two parameters and %j", async (sample, tolerance) => {
    const result = await built(
      loadedBeam({ parameters: two, reduce: { order: 5 }, sample: { tolerance, ...sample } }, "spring"),
    );
    expect(result.failure).toBeUndefined();
    expect(trueError(result, unseen(result.source, 10), 80)).toBeLessThan((sample.norm ? 5 : 1) * tolerance);
  });

  it("says that the sampling is short at its limit", async () => {
    expect((await built(sharp({ tolerance: 1e-3, limit: 8 }))).failure).toMatch(/The samples are too few/);
  });
});

describe("stability between the samples", () => {
  const I = Matrix.eye(2);
  const problem = {
    E: I,
    A: new Matrix([
      [-2, 5],
      [0, -2],
    ]),
    X: I,
    R: I,
  };

  // The values come from NumPy.
  it("has the right solutions for the published example", () => {
    const start = lyapunovSolution(problem);
    expect(Matrix.mul(start, 0.25 / start.get(0, 0)).to1DArray()).toEqual(near([0.25, 0.3125, 0.3125, 1.03125], 10));
    const P = nearestSolution(problem, start);
    expect([...P.to1DArray(), Math.sqrt(misfit(problem, P))]).toEqual(near([0.744608, 0, 0, 1.163451, 0.303218], 4));
  });

  it.each([
    ["check", 0.5],
    ["lmi", -0.04878],
    ["dual-lmi", -0.04878],
    ["lyapunov", -0.52459],
  ])("with %s has its worst pole at %f, and the samples' own responses", async (method, worst) => {
    const result = await built(turningModel({ stability: { method }, interpolate: { method: "linear" } }));
    expect(Math.max(...Array.from({ length: 41 }, (_, k) => growth(result.at(k / 40))))).toBeCloseTo(worst, 4);
    expect(trueError(result, [[0], [1]])).toBeLessThan(1e-9);
    expect(/unstable at p/.test(result.warnings.join())).toBe(method === "check");
  });

  it("is kept by any convex mix of random models, with a better fit than lyapunov's", () => {
    fc.assert(
      fc.property(fc.nat(), fc.integer({ min: 2, max: 6 }), (seed, q) => {
        const random = new Random(seed);
        const noise = () =>
          Matrix.zeros(q, q).apply(function (i, j) {
            this.set(i, j, random.normal());
          });
        const models = [0, 1, 2].map(() => {
          const [raw, E] = [noise().mul(2), noise().mul(0.15).add(Matrix.eye(q))];
          const shift = Math.max(...eigenvalues(entriesOf(raw), q).map(({ re }) => re)) + 0.3;
          const own = { E, A: E.mmul(raw.sub(Matrix.eye(q).mul(shift))), X: Matrix.eye(q), R: Matrix.eye(q) };
          const start = lyapunovSolution(own);
          const P = nearestSolution(own, start);
          expect([choleskyFactor(P), choleskyFactor(dissipation(own, P))]).not.toContain(undefined);
          expect(misfit(own, P)).toBeLessThanOrEqual(misfit(own, start) + 1e-6);
          return [own.E, own.A].map((X) => P.mmul(E).transpose().mmul(X));
        });
        const weights = models.map(() => random.uniform());
        const [E, A] = [0, 1].map((k) =>
          models.reduce((sum, model, i) => sum.add(Matrix.mul(model[k], weights[i])), Matrix.zeros(q, q)),
        );
        expect([choleskyFactor(E), choleskyFactor(A.transpose().add(A).neg())]).not.toContain(undefined);
      }),
      { numRuns: 8 },
    );
  });

  it("leaves a strictly dissipative Galerkin model as it is", () => {
    const own = {
      ...problem,
      E: new Matrix([
        [2, 0.5],
        [0.5, 1],
      ]),
      A: new Matrix([
        [-3, 1],
        [-2, -1],
      ]),
    };
    expect(nearestSolution(own, lyapunovSolution(own)).mmul(own.E).to1DArray()).toEqual(near([1, 0, 0, 1], 4));
  });

  it("has a guaranteed rate of decay, and works on a structure", async () => {
    const { at } = await built(turningModel({ stability: { method: "lmi", decay: 0.8 } }));
    expect(growth(at(0.5))).toBeLessThan(-0.8);
    const structure = await built(
      loadedBeam({ reduce: { order: 2 }, sample: { points: 17 }, band: [0.1, 1], stability: { method: "lmi" } }),
    );
    expect([structure.accuracy.stability, trueError(structure, [[0.22]]) < 0.02]).toEqual(["stable", true]);
  });
});

it.each([
  [{ stability: { method: "lmi" }, interpolate: { method: "spline" } }, /linear on real only/],
  [{ stability: { method: "lmi" }, damping: undefined }, /needs samples that decay/],
  [{ sample: { method: "sobol" }, interpolate: { method: "spline" } }, /no grid/],
  [{ sample: { refine: "cells" } }, /needs a tolerance/],
  [{ sample: { points: { mas: 3 } } }, /Did you mean "mass"/],
  [{ interpolate: { regions: { mass: [0.5] } } }, /between 0.1 and 0.4/],
  [{ parameters: two, sample: { points: 1000 } }, /1000000 samples, and the limit/],
  [{ parameters: two, sample: { level: 12 } }, /and the limit is 10000/],
  [{ reduce: { method: "balanced", order: 4 }, interpolate: { manifold: "spd" } }, /A is not symmetric and definite/],
  [{ reduce: { method: "balanced", order: 4 }, align: { method: "modes" } }, /modes needs symmetric/],
])("refuses %j", async (spec, message) => {
  await expect(built(loadedBeam(spec))).rejects.toMatchObject({
    name: "InputError",
    message: expect.stringMatching(message),
  });
});
