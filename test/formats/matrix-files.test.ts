import fs from "node:fs";
import path from "node:path";

import { describe, expect, it } from "vitest";

import { matVariableNames, writeMatColumns, writeMatFile } from "../../src/core/formats/mat-writer.ts";
import { readMatrixFile } from "../../src/core/formats/matrix-file.ts";
import { fromDense } from "../../src/core/sparse/matrix.ts";
import { folder } from "../support/cli.ts";
import { lacks, lacksData, publicData } from "../support/needs.ts";
import { contents, entriesOf, python, scipy } from "./support.ts";

const market = (text: string | Buffer) => contents(path.join(folder({ "a.mtx": text }), "a.mtx"))[""];
const SYMMETRIC = "%%MatrixMarket matrix coordinate real symmetric\n% a note\n2 2 2\n1 1 1.5\n2 1 -2e3\n";

describe("Matrix Market", () => {
  it.each([
    [SYMMETRIC, [1.5, -2000, -2000, 0]],
    [
      Buffer.from(`\ufeff${SYMMETRIC.replaceAll("\n", " \r\n\r\n").replace("e3", "D+03")}`, "utf16le"),
      [1.5, -2000, -2000, 0],
    ],
    ["%%MatrixMarket matrix array real general\n2 3\n1\n2\n3\n4\n5\n6", [1, 3, 5, 2, 4, 6]],
    ["%%MatrixMarket matrix array integer symmetric\n2 2\n1\n2\n3", [1, 2, 2, 3]],
    ["%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3", [0, -1, -2, 1, 0, -3, 2, 3, 0]],
    ["%%MatrixMarket matrix coordinate pattern general\n1 2 2\n1 2\n1 2", [0, 2]],
  ])("reads each layout (%#)", (text, right) => expect(market(text)).toEqual(right));

  it.each([
    ["1.5", "NaN", /a\.mtx:4: "NaN" is not a finite number/],
    ["2 1 -2e3", "3 1 1", /a\.mtx:5: The row is 3/],
    ["2 2 2", "2 2 3", /ends after 2 of its 3/],
    ["2 2 2", "2 2 1", /more entries than the 1/],
    ["2 2 2", "9999999999 9999999999 2", /from 0 to 2000000/],
    ["1 1 1.5", "1 2 1", /Keep one triangle/],
    ["real", "complex", /a\.mtx:4: Expected 4 numbers/],
  ])("refuses %s turned into %s", (good, bad, message) =>
    expect(() => market(SYMMETRIC.replace(good, bad))).toThrow(message),
  );
});

describe.skipIf(lacks("SciPy", python !== undefined))("MAT files", () => {
  it("are read as SciPy wrote them", () => {
    const place = folder();
    scipy(
      `a = np.array([[1, 0, 3], [0, -5, 6]])
for name, packed in (("plain", False), ("packed", True)):
  io.savemat(f"{sys.argv[1]}/{name}.mat", {"dense": a / 2, "sparse": sp.csc_matrix(a / 2), "i": a.astype("int8")}, do_compression=packed)`,
      place,
    );
    for (const file of ["plain.mat", "packed.mat"].map((name) => path.join(place, name))) {
      const halves = [0.5, 0, 1.5, 0, -2.5, 3];
      expect(contents(file)).toEqual({ dense: halves, sparse: halves, i: halves.map((half) => 2 * half) });
    }
  });

  it.skipIf(lacksData("formats/mat"))("from MATLAB give SciPy's values, or are refused for a true reason", () => {
    const files = fs.readdirSync(publicData("formats/mat")).map((name) => publicData(`formats/mat/${name}`));
    const right = scipy(
      `def tell(name, a):
  if type(a).__name__ == "MatlabObject": return {name: "an object"}
  if a.dtype.names: return {k: v for f in a.dtype.names for k, v in tell(f"{name}.{f}", a[0, 0][f]).items()}
  why = {"O": "a cell array", "U": "text"}.get(a.dtype.kind) or (a.ndim > 2 and "two dimensions")
  if why: return {name: why}
  a = (a.toarray() if sp.issparse(a) else a).ravel()
  return {name: (np.r_[a.real, a.imag] if a.dtype.kind == "c" else a).astype(float).tolist()}
load = lambda f: io.loadmat(f.replace("testhdf5", "testdouble"))
print(json.dumps([{n: t for k, v in load(f).items() if k[0] != "_" for n, t in tell(k, v).items()} for f in sys.argv[1:]]))`,
      ...files,
    );
    expect(files.length).toBeGreaterThan(50);
    JSON.parse(right).forEach((variables, k) => {
      const { matrices } = readMatrixFile(files[k]);
      expect(matrices.map(({ name }) => name)).toEqual(Object.keys(variables));
      for (const { name, read } of matrices) {
        if (typeof variables[name] === "string") expect(read, files[k]).toThrow(variables[name]);
        else expect(entriesOf(read()), files[k]).toEqual(variables[name]);
      }
    });
  });

  it("are written so that SciPy reads them, also column by column", async () => {
    const [small, long] = ["small.mat", "long.mat"].map((name) => path.join(folder(), name));
    await writeMatFile(small, { Cv: fromDense(2, 3, [1, 2, 3, 4, 5, 6]) });
    async function* rows() {
      const row = new Float64Array(40);
      for (let k = 0; k < 30_000; k++) yield row.fill(-k).fill(NaN, 2);
    }
    await writeMatColumns(
      long,
      ["time", "x.estimate", ...Array.from({ length: 38 }, (_, k) => `${k}`)],
      30_000,
      rows(),
    );
    const script = `a, b = map(io.loadmat, sys.argv[1:])
print(a["Cv"].tolist(), b["time"].shape, (b["x_estimate"][:, 0] == -np.arange(30000)).all(), np.isnan(b["x37"]).all())`;
    expect(scipy(script, small, long).trim()).toBe("[[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]] (30000, 1) True True");
  });
});

it("keeps MAT variables' names apart", () => {
  expect(matVariableNames(["a.b", "a_b", "a-b"])).toEqual(["a_b_2", "a_b", "a_b_3"]);
});
