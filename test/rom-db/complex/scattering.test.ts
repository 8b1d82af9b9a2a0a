// The Helmholtz example. bench/scattering.bench.ts has its whole database and the inverse problem at 20 shapes.
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { align } from "../../../rom-db/build/alignment/align.ts";
import { transformedModel } from "../../../rom-db/build/alignment/sample.ts";
import { joined } from "../../../rom-db/build/interpolation/join.ts";
import { Sampler } from "../../../rom-db/build/sampler.ts";
import { gridDesign } from "../../../rom-db/build/sampling/design.ts";
import { encodeDatabase } from "../../../rom-db/database/database.ts";
import { loadModelFile } from "../../../rom-db/model-file.ts";
import { SILENT } from "../../../src/core/base/progress.ts";
import { Random } from "../../../src/core/base/random.ts";
import { entriesOf, fromEntries } from "../../../src/core/linalg/matrix-functions.ts";
import { withTasks } from "../../../src/core/tasks/tasks.ts";
import { fit } from "../../../src/index.ts";
import { tabulateResponse } from "../../../src/jobs/response.ts";
import { folder, ROOT } from "../../support/cli.ts";
import { distance, over, plus, randomUnitary, responseAt, times } from "./support.ts";

const example = (name) => path.join(ROOT, "examples/scattering", name);

function simpson(end, f) {
  let sum = 0;
  for (let k = 0; k <= 2000; k++) sum += (k % 2000 === 0 ? 1 : 2 + 2 * (k % 2)) * f((end * k) / 2000);
  return (sum * end) / 6000;
}

/** Jₙ − i Yₙ, from Bessel's integrals. */
function hankel(n, x) {
  const tail = simpson(6, (t) => (Math.exp(n * t) + (-1) ** n * Math.exp(-n * t)) * Math.exp(-x * Math.sinh(t)));
  const [J, Y] = [Math.cos, Math.sin].map((wave) => simpson(Math.PI, (t) => wave(x * Math.sin(t) - n * t)));
  return [J / Math.PI, (tail - Y) / Math.PI];
}

test("the full model of a circle has the series solution's far field, to 1 % in every direction", async () => {
  const hertz = [600, 850, 1200];
  const found = await responseAt(example("model.yaml"), hertz, ["a=0.21", "b=0.21"]);
  hertz.forEach((frequency, k) => {
    const kappa = (2 * Math.PI * frequency) / 343;
    const terms = Array.from({ length: 14 }, (_, n) => {
      const slope = plus(hankel(n - 1, 0.21 * kappa), times([-1, 0], hankel(n + 1, 0.21 * kappa)));
      return over([n === 0 ? slope[0] : 2 * slope[0], 0], slope);
    });
    found[k].forEach((value, direction) => {
      const angle = ((10 * direction - 30) * Math.PI) / 180;
      const sum = terms.map((term, n) => times(term, [Math.cos(n * angle), 0])).reduce(plus);
      const right = times(sum, [-1 / Math.sqrt(Math.PI * kappa), -1 / Math.sqrt(Math.PI * kappa)]);
      expect(distance(value, right)).toBeLessThan(0.01 * Math.hypot(...right));
    });
  });
});

// Figure 3 of Amsallem, Tezaur and Farhat (2016): four samples on meshes of their own, and the point between them.
test("without alignment the prediction is poor, and with it a shape is found", async () => {
  const source = loadModelFile(example("model.yaml"));
  const axes = [
    [0.225, 0.24],
    [0.18, 0.195],
  ];
  const design = gridDesign(
    source.parameters.map((one, k) => ({ ...one, min: axes[k][0], max: axes[k][1] })),
    axes,
  );
  const reduced = await withTasks({ jobs: 1 }, SILENT, async (tasks) => {
    const sampler = await Sampler.open(source, tasks, SILENT);
    return sampler.samples(design, { method: "derivative", order: 8, lower: false, whole: false });
  });
  expect(new Set(reduced.map(({ length }) => length)).size).toBeGreaterThan(1);
  // Any orthonormal basis of a sample's subspace is as good as another, and which one a solver returns is chance.
  // Our own bases happen to vary smoothly with the shape, so they are turned at random to stand for such a solver's.
  const random = new Random(1);
  const samples = reduced.map((sample) => {
    const T = randomUnitary(8, random);
    const gram = entriesOf(
      T.transpose()
        .mmul(fromEntries(16, 16, sample.gram))
        .mmul(T),
    );
    return { ...sample, gram, matrices: transformedModel(sample, { T, S: T }) };
  });
  const [unaligned, aligned] = [samples.map(({ matrices }) => matrices), align(samples, {}, SILENT).models].map(
    (models) => {
      const file = path.join(folder(), "four.romdb");
      fs.writeFileSync(
        file,
        encodeDatabase(joined(samples[0].header, design, models, { method: "linear", manifold: "cholesky" })),
      );
      return file;
    },
  );

  const at = ["a=0.228", "b=0.192"];
  const [[truth], [poor], [good]] = await Promise.all(
    [example("finer.yaml"), unaligned, aligned].map((file) => responseAt(file, [800], at)),
  );
  const errorOf = (field) => Math.hypot(...field.map((z, k) => distance(z, truth[k]))) / Math.hypot(...truth.flat());
  expect(errorOf(poor)).toBeGreaterThan(0.3);
  expect(errorOf(good)).toBeLessThan(0.02);

  const data = path.join(folder(), "far.csv");
  await tabulateResponse(example("finer.yaml"), { at, frequencies: [700, 1100], format: "db", out: data }, SILENT);
  const { parameters } = await fit(aligned, { data, report: path.join(folder(), "fit.html") });
  // 5 % of the example's ranges, and less than the way from the middle, where the search starts.
  expect(Math.max(Math.abs(parameters.a - 0.228), Math.abs(parameters.b - 0.192))).toBeLessThan(3e-3);
});
