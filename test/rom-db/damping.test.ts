// Damping and mass as solvers export them, and as people measure them.
import path from "node:path";
import { describe, expect, test } from "vitest";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { writeMatFile } from "../../src/core/formats/mat-writer.ts";
import { polesOf } from "../../src/core/model/poles.ts";
import { diagonal, fromDense } from "../../src/core/sparse/matrix.ts";
import { reduce } from "../../src/index.ts";
import { contents } from "../formats/support.ts";
import { folder } from "../support/cli.ts";
import { modelFile, staticGain } from "./models.ts";

describe("a free-field DMIG line", () => {
  const read = (line) =>
    contents(
      path.join(folder({ k: `DMIG,KAAX,0,6,2,0\n${line}\nDMIG,KAAX,2,1,,2,1,2.\nDMIG,KAAX,3,1,,3,1,2.\n` }), "k"),
    );

  test.each([
    "DMIG,KAAX,1,1,,1,1,2.0,\n,2,1,-1.0,,3,1,-0.5",
    "DMIG,KAAX,1,1,,1,1,2.0,,+1\n+1,2,1,-1.0,,3,1,-0.5",
    "DMIG,KAAX,1,1,,1,1,2.0,,2,1,-1.0,,3,1,-0.5",
    "DMIG,KAAX,1,1,,1,1,2.0,,+A,+A,2,1,-1.0,,3,1,-0.5,,,,",
    "DMIG*,KAAX,1,1,,1,1,2.0,,2,1,-1.0\n*,3,1,-0.5",
  ])("keeps all entries of %j", (line) => expect(read(line).KAAX).toEqual([2, -1, -0.5, -1, 2, 0, -0.5, 0, 2]));

  test.each(["DMIG,KAAX,1,1,,1,1,2.0,2,1,-1.0,3,1,-0.5", "DMIG,KAAX,1,1,,1,1,2.0,,,2,1,-1.0,,3,1,-0.5"])(
    "is refused where its fields have slipped: %j",
    (line) => expect(() => read(line)).toThrow(/k:2: /),
  );
});

describe("a part of COMSOL's export", () => {
  // 2 ẋ = −6 x + 10 u
  const all = { Mc: 2, MA: -6, MB: 10, A: -3, B: 5, C: 1 };
  const exported = async (names) => {
    const file = path.join(folder(), "state.mat");
    await writeMatFile(file, Object.fromEntries(names.split(" ").map((name) => [name, fromDense(1, 1, [all[name]])])));
    return file;
  };

  test.each(["Mc MA MB A B C", "Mc A B C", "Mc MA B C", "Mc A MB C", "A B C"])(
    "with %s is one model",
    async (names) => {
      const file = await exported(names);
      const spelt = { A: file, B: file, C: file, ...(names.includes("Mc") && { E: file }) };
      for (const matrices of [file, spelt]) {
        const model = loadModelFile(modelFile({ matrices })).at([]);
        expect(polesOf(model)[0].re).toBeCloseTo(-3, 12);
        expect(staticGain(model)[0]).toBeCloseTo(5 / 3, 12);
      }
    },
  );

  test("is refused without the Mc that it needs", async () => {
    const file = await exported("MA B C");
    expect(() => loadModelFile(file)).toThrow(/MA in state.mat is Mc times A, and there is no Mc/);
  });
});

describe("damping.modal", () => {
  // One rigid mode, and modes of 1, 2, 3 and 4 Hz. No input reaches the one of 2 Hz.
  const matrices = {
    K: diagonal([0, 1, 2, 3, 4].map((hertz) => (2 * Math.PI * hertz) ** 2)),
    M: diagonal([1, 1, 1, 1, 1]),
    B: fromDense(5, 1, [1, 1, 0, 1, 1]),
  };
  const file = (modal) =>
    modelFile({ matrices: { K: "K", M: "M", B: "B", C: "B" }, damping: { modal }, band: [0.5, 5] }, matrices);
  const ratios = (poles) =>
    poles.filter(({ im }) => im > 1).map(({ re, im }) => Number((-re / Math.hypot(re, im)).toFixed(6)));

  test("as a list counts the full model's flexible modes, also where a reduction skips one", async () => {
    const listed = file([0.01, 0.02, 0.05]);
    expect(ratios(polesOf(loadModelFile(listed).at([])))).toEqual([0.01, 0.02, 0.05, 0.05]);
    const { poles, error } = await reduce(listed, { method: "ritz", order: 4 });
    expect(ratios(poles)).toEqual([0.01, 0.05, 0.05]);
    expect(error).toBeLessThan(1e-6);
  });

  test("by frequency follows straight lines", async () => {
    const table = file([
      { hertz: 1.5, ratio: 0.01 },
      { hertz: 3.5, ratio: 0.05 },
    ]);
    expect(ratios((await reduce(table, { order: 5 })).poles)).toEqual([0.01, 0.02, 0.04, 0.05]);
  });

  test("is refused with too many ratios, or falling frequencies", () => {
    expect(() => polesOf(loadModelFile(file([0.1, 0.1, 0.1, 0.1, 0.2])).at([]))).toThrow(/5 ratios, and 4 flexible/);
    const falling = [2, 1].map((hertz) => ({ hertz, ratio: 0.1 }));
    expect(() => loadModelFile(file(falling))).toThrow(/rising order/);
  });
});
