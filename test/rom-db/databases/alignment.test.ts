import fs from "node:fs";
import path from "node:path";
import { Matrix, solve } from "ml-matrix";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { LeaveOut } from "../../../rom-db/assess/leave-out.ts";
import { align } from "../../../rom-db/build/alignment/align.ts";
import { nearestRotation } from "../../../rom-db/build/alignment/fixed-point.ts";
import { realModes } from "../../../rom-db/build/alignment/modes.ts";
import { transformedModel } from "../../../rom-db/build/alignment/sample.ts";
import { joined } from "../../../rom-db/build/interpolation/join.ts";
import { Sampler } from "../../../rom-db/build/sampler.ts";
import { firstDesign } from "../../../rom-db/build/sampling/design.ts";
import { evaluatorOf, interpolatedMatrices, singleModel, stateSpaceAt } from "../../../rom-db/database/evaluator.ts";
import { loadModelFile } from "../../../rom-db/model-file.ts";
import { SILENT } from "../../../src/core/base/progress.ts";
import { Random } from "../../../src/core/base/random.ts";
import { innerProducts, mixture, transformed } from "../../../src/core/linalg/basis.ts";
import { blockDiagonal, polar } from "../../../src/core/linalg/matrix-functions.ts";
import { svd } from "../../../src/core/linalg/svd.ts";
import { polesOf } from "../../../src/core/model/poles.ts";
import { denseResponse, frequencyResponse, logSpaced, responseErrors } from "../../../src/core/model/response.ts";
import { withTasks } from "../../../src/core/tasks/tasks.ts";
import { built, CRANE, modelFile } from "../models.ts";
import { loadedBeam, near, threeBeams, trueError, unseen } from "./support.ts";

const hertz = logSpaced(0.05, 5, 60);
const gap = (a, b) => Math.max(...responseErrors(frequencyResponse(a, hertz), frequencyResponse(b, hertz)));
const systemOf = (header, matrices) => stateSpaceAt(evaluatorOf(singleModel(header, matrices)), []);

async function samplesOf(file: string, order: number, method = "modal") {
  const source = loadModelFile(file);
  const design = firstDesign(source.parameters, "grid", source.spec.sample);
  const samples = await withTasks({}, SILENT, async (tasks) =>
    (await Sampler.open(source, tasks, SILENT)).samples(design, { method, order, lower: false, whole: false }),
  );
  const between = (some, options, joining = {}) => {
    const { header, models } = align(some, options, SILENT);
    return evaluatorOf(joined(header, design, models, { method: "spline", manifold: "real", ...joining }));
  };
  return { source, design, samples, between };
}

function rotation(n: number, random: Random) {
  return polar(
    Matrix.zeros(n, n).apply(function (i, j) {
      this.set(i, j, random.normal());
    }),
  );
}

/** The same sample in another basis of its subspace. */
function rotated(sample, random: Random) {
  const T = blockDiagonal([Matrix.eye(sample.rigid), rotation(sample.header.order - sample.rigid, random)]);
  return {
    ...sample,
    matrices: transformedModel(sample, { T, S: T }),
    bases: () => ({ V: transformed(sample.bases().V, T) }),
  };
}

const crane = await samplesOf(CRANE, 6);

describe.each([
  { method: "procrustes" },
  { method: "procrustes", reference: "fixed" },
  { method: "procrustes", left: "identity" },
  { method: "mac" },
  { method: "distance" },
  { method: "modes" },
  { method: "fixed-point" },
])("alignment by %j", (options) => {
  it("leaves each sample's response alone", () => {
    const { header, models } = align(crane.samples, options, SILENT);
    for (const [i, sample] of crane.samples.entries())
      expect(gap(systemOf(sample.header, sample.matrices), systemOf(header, models[i]))).toBeLessThan(1e-9);
  });

  it("gives the same model between the samples whatever bases they came in", () => {
    const random = new Random(2);
    const [plain, turned] = [crane.samples, crane.samples.map((sample) => rotated(sample, random))].map((samples) =>
      stateSpaceAt(crane.between(samples, options), [0.47]),
    );
    expect(gap(plain, turned)).toBeLessThan(1e-7);
    expect(Math.hypot(...Object.values(polesOf(turned)[0]))).toBeLessThan(1e-12);
  });
});

it("has three rules that agree where all subspaces are equal", () => {
  const random = new Random(5);
  const copies = crane.samples.map(({ point, shares }) => ({ ...rotated(crane.samples[3], random), point, shares }));
  const [first, ...others] = ["procrustes", "mac", "distance"].map(
    (method) => align(copies, { method }, SILENT).transforms[0].T,
  );
  for (const T of others) expect(Matrix.sub(T, first).norm()).toBeLessThan(1e-10);
});

describe("the fixed point", () => {
  it("undoes a random rotation of a model that has no bases, 20 times in 20", () => {
    const random = new Random(8);
    for (let trial = 0; trial < 20; trial++) {
      const pair = [crane.samples[4], rotated(crane.samples[4], random)].map((one, k) => ({
        ...one,
        shares: [k / 2],
        length: 0,
      }));
      const { models } = align(pair, {}, SILENT);
      for (const name of ["M", "D", "K", "B", "C"])
        expect(Math.hypot(...models[0][name].map((value, k) => value - models[1][name][k]))).toBeLessThan(1e-7);
    }
  });

  it.each([false, true])("converges from nearby (two sides: %s)", (twoSided) => {
    const random = new Random(3);
    const [T, S] = [0, 1].map(() => polar(rotation(3, random).mul(0.2).add(Matrix.eye(3))));
    const target = {
      squares: [Matrix.diag([1, 2, 3]), rotation(3, random)],
      B: rotation(3, random).subMatrixColumn([0]),
      C: [rotation(3, random).subMatrixRow([0])],
    };
    const left = twoSided ? S : T;
    const model = {
      squares: target.squares.map((X) => left.mmul(X).mmul(T.transpose())),
      B: left.mmul(target.B),
      C: [target.C[0].mmul(T.transpose())],
    };
    const found = nearestRotation(model, target, twoSided, 0, 3000);
    expect(Matrix.sub(found.T, T).norm() + Matrix.sub(found.S, left).norm()).toBeLessThan(1e-8);
  });
});

// The values come from an independent NumPy model.
describe("the crane's table", () => {
  const spec = parse(fs.readFileSync(CRANE, "utf8").replaceAll("matrices/", `${path.dirname(CRANE)}/matrices/`));
  const usual = [3.3e-5, 7.2e-3, 4.0e-4];
  const all = logSpaced(0.05, 5, 400);
  const middles = Array.from({ length: 8 }, (_, cell) => 0.1 * 10 ** ((cell + 0.5) / 8));
  const truths = middles.map((payload) => frequencyResponse(crane.source.at([payload]), all));

  it.each([
    [{ align: { method: "mac" } }, usual],
    [{ align: { method: "distance" } }, usual],
    [{ align: { method: "modes" } }, usual],
    [{ interpolate: { method: "lagrange" } }, [2.5e-6, 7.1e-3, 1.4e-5]],
    [{ interpolate: { method: "linear" } }, [1.8e-3, 2.3e-1, 2.1e-2]],
    [{ interpolate: { manifold: "spd" } }, [8.8e-4, 7.1e-3, 8.8e-4]],
  ])("has its row for %j", async (change, right) => {
    const { accuracy, at } = await built(modelFile({ ...spec, ...change }));
    const errors = middles.map((payload, cell) => responseErrors(truths[cell], denseResponse(at(payload), all)));
    right.forEach((value, k) => {
      // The values have two digits. The build also looks at the range's ends and the peaks' tops, so it may find more.
      expect(Math.abs(Math.max(...errors.map((each) => each[k])) / value - 1)).toBeLessThan(0.04);
      expect(accuracy.errors[k]).toBeGreaterThan(0.96 * value);
    });
    expect(Math.hypot(...Object.values(polesOf(at(0.47))[0]))).toBeLessThan(1e-12);
  });

  // These are no options, because they are worse. They are put together here from the same parts.
  describe("has the row for the trap of", () => {
    const { header, models } = align(crane.samples, {}, SILENT);
    const mixed = (some, weights) =>
      Object.fromEntries(
        Object.keys(some[0]).map((name) => [
          name,
          mixture(
            some.map((one) => one[name]),
            weights,
          ),
        ]),
      );
    const splined = (some, manifold: string) => {
      const { matrices, moveTo } = interpolatedMatrices(
        joined(header, crane.design, some, { method: "spline", manifold }),
      );
      return (payload: number) => (moveTo(Float64Array.of(payload)), matrices);
    };
    const expectRow = (at, right: number[]) => {
      const errors = middles.map((payload, cell) => {
        const reduced = systemOf(header, at(payload, cell));
        return responseErrors(truths[cell], denseResponse(reduced, all));
      });
      const ratios = right.map((value, k) => Math.max(...errors.map((each) => each[k])) / value);
      expect(ratios).toEqual(near([1, 1, 1], 1));
    };

    it("natural ends", () => {
      const band = (inner: number[], end: number) =>
        Matrix.zeros(9, 9).apply(function (i, j) {
          this.set(i, j, i % 8 === 0 ? end * Number(i === j) : (inner[Math.abs(i - j)] ?? 0));
        });
      const curvatures = solve(band([4, 1], 1), band([-12, 6], 0));
      const weights = (cell: number) =>
        models.map(
          (_, j) =>
            Number(j === cell || j === cell + 1) / 2 - (curvatures.get(cell, j) + curvatures.get(cell + 1, j)) / 16,
        );
      expectRow((_, cell) => mixed(models, weights(cell)), [5.4e-4, 8.9e-2, 6.3e-3]);
    });

    it("spd on K + M", () => {
      const shifted = (one, sign: number) => ({ ...one, K: mixture([one.K, one.M], [1, sign]) });
      const at = splined(
        models.map((one) => shifted(one, 1)),
        "spd",
      );
      expectRow((payload) => shifted(at(payload), -1), [1.1e-3, 7.1e-3, 1.1e-3]);
    });

    it("Procrustes on mass-normalised modes", () => {
      const modes = crane.samples.map((sample) => realModes(sample, 1).T);
      const bases = crane.samples.map((sample, i) => transformed(sample.bases().V, modes[i]));
      const reference = svd(bases.flat()).left.slice(0, 6);
      const turned = crane.samples.map((sample, i) => {
        const T = modes[i].mmul(polar(innerProducts(bases[i], reference)));
        return transformedModel(sample, { T, S: T });
      });
      expectRow(splined(turned, "real"), [1.2e-2, 9.6e-3, 1.2e-2]);
    });
  });

  it("is ruined by modes with random signs that are not aligned", () => {
    const random = new Random(1);
    const models = crane.samples.map((sample) => {
      const T = realModes(sample, 1).T.mulRowVector(Array.from({ length: 6 }, () => Math.sign(random.normal())));
      return transformedModel(sample, { T, S: T });
    });
    const evaluator = evaluatorOf(
      joined(crane.samples[0].header, crane.design, models, { method: "spline", manifold: "real" }),
    );
    expect(
      Math.max(...[0.15, 0.27, 0.47].map((m) => gap(crane.source.at([m]), stateSpaceAt(evaluator, [m])))),
    ).toBeGreaterThan(0.5);
  });

  it("is ranked rightly by cross-validation, so that auto takes the polynomial", async () => {
    const { header, models } = align(crane.samples, {}, SILENT);
    const errors = ["lagrange", "spline", "linear"].map((method) => {
      const leaveOut = new LeaveOut(joined(header, crane.design, models, { method, manifold: "real" }));
      return leaveOut.candidates.reduce((sum, i) => sum + gap(leaveOut.stored(i), leaveOut.without(i)), 0);
    });
    expect(errors).toEqual(errors.toSorted((a, b) => a - b));
    expect((await built(modelFile({ ...spec, interpolate: { method: "auto" } }))).database.header.interpolant).toBe(
      "lagrange",
    );
  });
});

it.each(["identity", "same"])("interpolates two-sided models with left: %s", async (left) => {
  const result = await built(
    loadedBeam({ reduce: { method: "balanced", order: 6 }, sample: { points: 9 }, align: { left } }),
  );
  expect(trueError(result, unseen(result.source, 5))).toBeLessThan(1e-2);
});

it("pairs modes by their shapes where they cross", async () => {
  const parameters = { first: { min: 0.6, max: 1.6 }, second: { min: 2.2, max: 2.3 } };
  const result = await built(
    threeBeams({
      parameters,
      reduce: { order: 9 },
      sample: { points: { first: 8, second: 3 } },
      align: { method: "modes" },
      band: [0.1, 2],
    }),
  );
  expect(trueError(result, unseen(result.source, 8))).toBeLessThan(1e-2);
});

it("drops the direction that the samples do not share", async () => {
  const settings = { reduce: { order: 4 }, sample: { points: 4 }, band: [0.1, 1] };
  const [all, shared] = [
    await built(threeBeams(settings)),
    await built(threeBeams({ ...settings, align: { max_angle: 30 } })),
  ];
  expect(all.warnings.join()).toMatch(/A kept mode crosses a discarded one/);
  expect(
    [all, shared].map(({ database }) => [database.header.order, database.header.made.largestAngleDegrees < 30]),
  ).toEqual([
    [4, false],
    [3, true],
  ]);
  // What is left are the three beams' first modes, which hardly turn.
  expect(shared.database.header.made.largestAngleDegrees).toBeLessThan(3);
});
