// From a model file to a complex response, against closed forms.
import path from "node:path";
import { describe, expect, test } from "vitest";
import { stringify } from "yaml";
import { loadModelFile } from "../../../rom-db/model-file.ts";
import { SILENT } from "../../../src/core/base/progress.ts";
import { build, fit, reduce, simulate } from "../../../src/index.ts";
import { tabulateResponse } from "../../../src/jobs/response.ts";
import { folder } from "../../support/cli.ts";
import { errorBetween, over, responseAt, times } from "./support.ts";

const modelIn = (spec, files = {}) => path.join(folder({ "model.yaml": stringify(spec), ...files }), "model.yaml");
const one = (value, factor = 1) => ({ values: [[value]], times: factor });
const PLACED = { inputs: [{ name: "u", row: 1 }], outputs: [{ name: "y", row: 1 }] };
const HERTZ = [0.5, 1.59, 4];
/** 1 / (100 + 4i − ω²) */
const spring = (hertz) => over([1, 0], [100 - (2 * Math.PI * hertz) ** 2, 4]);
const expectResponse = async (file, right, within = 1e-12, at = []) =>
  expect(
    errorBetween(
      HERTZ.map((hertz) => [right(hertz)]),
      await responseAt(file, HERTZ, at),
    ),
  ).toBeLessThan(within);

describe("a spring with a loss", () => {
  const punched = ["KAAX 100.", "MAAX 1.", "K4AAX 4."]
    .map((entry) => entry.split(" "))
    .map(([name, value]) => `DMIG,${name},0,6,2,0\nDMIG,${name},1,1,,1,1,${value}\n`)
    .join("");
  const abaqus = (value) => `1,1, 1,1, ${value.toExponential(3)}\n`;

  test.each([
    ["damping.structural", { matrices: { M: one(1), K: one(100) }, damping: { structural: 0.04 } }, {}],
    ["i in a factor", { matrices: { M: one(1), K: one(100, "1 + 0.04 * i") } }, {}],
    [
      "functions of i",
      { matrices: { M: one(1, "-i^2"), K: [one(50, "sqrt(2 * i) * (1 - i)"), one(4, "exp(i * pi / 2)")] } },
      {},
    ],
    ["a spring's factor", { matrices: { M: one(1), K: one(100) }, springs: [{ row: 1, times: "-4 / i" }] }, {}],
    ["a complex file, times i", { matrices: { M: one(1), K: { file: "k", times: "i" } } }, { k: "4-100i\n" }],
    ["Nastran's K4AAX", { matrices: "job.pch" }, { "job.pch": punched }],
    [
      "Abaqus's DMPS",
      { matrices: "." },
      { "job_STIF1.mtx": abaqus(100), "job_MASS1.mtx": abaqus(1), "job_DMPS1.mtx": abaqus(4) },
    ],
  ])("comes from %s", (_, spec, files) => expectResponse(modelIn({ ...spec, ...PLACED }, files), spring));

  test("that the file leaves out is named", async () => {
    const file = modelIn(
      { matrices: { M: "job.pch", K: "job.pch" }, ...PLACED, damping: { modal: 0.1 } },
      { "job.pch": punched },
    );
    expect((await reduce(file)).warnings.join()).toMatch(/K4AAX in job.pch is damping that the model does not use/);
  });

  test("keeps i for a parameter of that name", () => {
    const file = modelIn({ parameters: { i: { min: 1, max: 2 } }, matrices: { M: one(1), K: one(1, "i") }, ...PLACED });
    expect(loadModelFile(file).at([2])).toSatisfy((model) => !model.complex && model.K.values[0] === 2);
  });

  test("is written with its acceleration, and reads back", async () => {
    const outputs = [{ name: "y", row: 1, kind: "acceleration" }];
    const file = modelIn({ matrices: { M: one(1), K: one(100) }, damping: { structural: 0.04 }, ...PLACED, outputs });
    const out = path.join(folder(), "rom.mat");
    const { matrices } = await reduce(file, { order: 1, out });
    expect([matrices.K.re.get(0, 0), matrices.K.im.get(0, 0)]).toEqual([100, 4]);
    for (const model of [file, out])
      await expectResponse(model, (hertz) => times(spring(hertz), [-((2 * Math.PI * hertz) ** 2), 0]));
  });

  test("has its loss factor fitted, and no time domain", async () => {
    const model = {
      parameters: { eta: { min: 0, max: 0.2 } },
      matrices: { M: one(1), K: one(100, "1 + eta * i") },
      ...PLACED,
    };
    const data = { frequency: HERTZ, "y.re": HERTZ.map((f) => spring(f)[0]), "y.im": HERTZ.map((f) => spring(f)[1]) };
    const database = await build({ ...model, band: [0.5, 4] });
    for (const given of [model, database]) {
      expect((await fit(given, { data })).parameters.eta).toBeCloseTo(0.04, 7);
      const history = { time: [0, 1, 2, 3], u: [1, 1, 1, 1], y: [0, 1, 2, 3] };
      await expect(fit(given, { data: history })).rejects.toThrow(/no time domain/);
      await expect(simulate({ model: given, rate: 100, duration: 1, parameters: { eta: 0.1 } })).rejects.toThrow(
        /no time domain.*vector-fit/,
      );
    }
  });
});

describe("a load that depends on the frequency", () => {
  const lagging = (hertz) => times(spring(hertz), [Math.cos(hertz), -Math.sin(hertz)]);
  const files = {
    "model.mjs": `export default () => ({ M: [[1]], K: { re: [[100]], im: [[4]] }, C: [[1]],
      B: (hertz) => ({ rows: 1, columns: 1, entries: [[0, 0, Math.cos(hertz), -Math.sin(hertz)]] }) });`,
  };
  const fromModule = (table) =>
    modelIn({ module: "model.mjs", inputs: ["u"], outputs: ["y"], band: [0.5, 4], table }, files);

  test("comes from a module, and from what reduce writes of that", async () => {
    const [file, out] = [fromModule({ points: 14 }), path.join(folder(), "rom.mat")];
    await reduce(file, { out });
    for (const model of [file, out]) await expectResponse(model, lagging, 1e-9);
    await expect(responseAt(file, [5])).rejects.toThrow(/known from 0.5 to 4 Hz, and not at 5 Hz/);
  });

  test("is refused where the table is too coarse", () =>
    expect(responseAt(fromModule({ points: 4 }), HERTZ)).rejects.toThrow(
      /4 frequencies do not resolve.*Raise table.points/,
    ));

  test("comes from a table, which is exact for a cubic", async () => {
    const hertz = [0.2, 0.7, 1, 2, 3.5, 5];
    const matrices = {
      M: one(1),
      K: one(100, "1 + 0.04 * i"),
      B: { values: [hertz.map((f) => f ** 3 - f)] },
      C: one(2),
    };
    const file = modelIn({ matrices, table: { hertz }, inputs: ["u"], outputs: ["y"] });
    await expectResponse(file, (f) => times(spring(f), [2 * (f ** 3 - f), 0]));
  });
});

test.each([
  [{ matrices: { M: one(1), K: one(1, "1 + 0.02i") }, ...PLACED }, /An imaginary number is 0.02 \* i/],
  [{ matrices: { M: one(1), K: one(1, "1 + 0.02j") }, ...PLACED }, /An imaginary number is 0.02 \* i/],
  [{ matrices: { M: one(1), K: one(1, "tanh(i)") }, ...PLACED }, /tanh takes no complex number/],
  [
    { matrices: { A: one(1, "i"), B: one(1), C: one(1) }, sample_time: 0.1 },
    /complex, so it cannot have a sample time/,
  ],
  [
    { matrices: { M: one(1), K: one(1, "i") }, ...PLACED, reduce: { method: "guyan" } },
    /guyan takes no complex model. Use modal, derivative/,
  ],
  [
    { matrices: { M: one(1), K: one(1, "i") }, ...PLACED, stability: { method: "lmi" } },
    /does not go with a complex model/,
  ],
  [{ matrices: { M: one(1), K: one(1) }, ...PLACED, table: { hertz: [2, 1] } }, /rising order/],
])("mistake %# is named", (spec, message) => expect(build({ ...spec, band: [1, 2] })).rejects.toThrow(message));

test("response tabulates a real model with its dead time, as fit reads it", async () => {
  const transfer = { y: { u: { num: [2], den: ["tau", 1], delay: 0.3 } } };
  const file = modelIn({ parameters: { tau: { min: 0.1, max: 2 } }, transfer });
  const right = (hertz) =>
    over([2 * Math.cos(0.6 * Math.PI * hertz), -2 * Math.sin(0.6 * Math.PI * hertz)], [1, Math.PI * hertz]);
  await expectResponse(file, right, 1e-12, ["tau=0.5"]);
  const out = path.join(folder(), "bode.csv");
  await tabulateResponse(file, { at: ["tau=0.5"], band: [0.1, 3], points: 20, format: "bode", out }, SILENT);
  expect((await fit(file, { data: out })).parameters.tau).toBeCloseTo(0.5, 6);
});
