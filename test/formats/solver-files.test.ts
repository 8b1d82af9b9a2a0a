import fs from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../src/core/base/errors.ts";
import { readDofFile, splitDofKey } from "../../src/core/formats/matrices/dofs.ts";
import { StoredFile } from "../../src/core/formats/matrices/stored-file.ts";
import { readMatrixFile } from "../../src/core/formats/matrix-file.ts";
import { toDense } from "../../src/core/sparse/matrix.ts";
import { folder } from "../support/cli.ts";
import { lacks, lacksData, publicData } from "../support/needs.ts";
import { contents, K, python, scipy, TEXTS, WRITE_BINARIES } from "./support.ts";

const saved = (content) => path.join(folder({ file: content }), "file");
const first = (file) => readMatrixFile(file).matrices[0].read();

/** Overwrites, cuts, drops and repeats bytes, and puts huge numbers in. */
function expectMutationsEndWell(whole: Buffer, numRuns: number) {
  const file = saved("");
  const patch = fc.oneof(
    fc.uint8Array({ maxLength: 2 }),
    fc
      .constantFrom("99999999999", "1999999", "\xff\xff\xff\x7f", "-", "\n", "0")
      .map((text) => Buffer.from(text, "latin1")),
  );
  fc.assert(
    fc.property(
      fc.nat(whole.length),
      patch,
      fc.constantFrom("overwrite", "overwrite", "insert", "cut"),
      (at, bytes, how) => {
        const rest = how === "cut" ? [] : [bytes, whole.subarray(at + (how === "insert" ? 0 : bytes.length || 1))];
        fs.writeFileSync(file, Buffer.concat([whole.subarray(0, at), ...rest]));
        try {
          for (const { read } of readMatrixFile(file).matrices.toReversed()) {
            const { rows, indices, values } = read();
            expect(values.every(Number.isFinite) && indices.every((i) => i >= 0 && i < rows)).toBe(true);
          }
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          expect(error.message).toContain(file);
        }
      },
    ),
    { numRuns },
  );
}

describe.each(Object.entries(TEXTS))("%s", (name, text) => {
  test.each([
    ["as it is", text],
    ["gzipped", gzipSync(text)],
    ["from Windows", `\ufeff${text.replaceAll("\n", "\r\n")}\x1a`],
    ["in UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["with no last line end", text.trimEnd()],
  ])("reads %s", (_how, content) => expect([...toDense(first(saved(content)))]).toEqual(K));

  test("ends in a clear error or a matrix, whatever is done to it", () =>
    expectMutationsEndWell(Buffer.from(text), /calculix|coordinates/.test(name) ? 60 : 300));
});

test("a damaged gzip file ends in a clear error or a matrix", () =>
  expectMutationsEndWell(gzipSync(TEXTS.market), 300));

test("a text file of many chunks keeps its entries and its line numbers", () => {
  const lines = Array.from({ length: 30_000 }, (_, k) => `${k + 1} 1 ${k + 0.5}\r\n`);
  const text = `%%MatrixMarket matrix coordinate real general\r\n30000 1 30000\r\n${lines.join("")}`;
  expect(first(saved(gzipSync(text))).values.every((value, k) => value === k + 0.5)).toBe(true);
  expect(() => first(saved(text.replace("29999.5", "oops")))).toThrow(/file:30002: "oops"/);
});

test("ANSYS's load vector, and a single column, are read", () => {
  expect(contents(saved(TEXTS.ansys)).load).toEqual([0, 0, 7]);
  expect(first(saved("force\n0\n1.5D+0\n"))).toMatchObject({ rows: 2, columns: 1, values: Float64Array.of(1.5) });
});

test.each([
  [TEXTS.ansys.replace("RSA", "CSA"), /file:23: The file ends before all that its header announces/],
  [TEXTS.ansys.replace("RSA", "RSE"), /element matrices/],
  [`${TEXTS.smallFields}DMIG,KAAX,9,3,,8,3,1.\n`, /Both .* are given/],
  ["1+2i,0\n1\n", /file:2: This row has 1 numbers, and the first has 2/],
  [",0,1\n0,5,6\n1,7,8\n", /file:1: .*no row or column labels/],
  [",a,b\n0,5,6\n1,7,8\n", /rows numbered in its first column/],
  ['"","V1"\n"1",5+1i\n"2",7+0i\n', /rows numbered in its first column/],
  ["hello\n", /not a matrix file/],
])("says what to do about file %#", (text, message) => expect(() => first(saved(text))).toThrow(message));

test.each([
  "7.3\n8.3\n9.11\n",
  "    Matrix Eqn          Node    DOF\n 1 7 UZ\n 2 8 UZ\n 3 9 TEMP\n",
  "\ufeffnode;direction\r\n7;z\r\n8;3\r\n9;temp\r\n",
  "7.0,3.0\n8.0,3.0\n9.0,11.0\n",
  "7.000e+00 3.000e+00\n8.000e+00 3.000e+00\n9.000e+00 1.100e+01\n",
  "Direction,Node ID,Remarks\nz,7,at the root\nz,8,\ntemp,9,\n",
])("the rows' nodes are read from %j", (text) => {
  const dofs = [...readDofFile(new StoredFile(saved(text)))].map(splitDofKey);
  expect(dofs.map(({ node, direction }) => `${node}.${direction}`)).toEqual(["7.3", "8.3", "9.11"]);
});

test.each([
  ["node,direction\nabout 7,z\n8,z\n", /file:2: "about 7" is not a finite number/],
  ["7,z\n8,z,checked\n", /file:2: Expected the node and the direction of row 2/],
  ["node,direction\n", /names no node/],
])("the rows' nodes are refused from %j", (text, message) =>
  expect(() => readDofFile(new StoredFile(saved(text)))).toThrow(message),
);

test.skipIf(lacks("SciPy and h5py", python !== undefined))(
  "what SciPy, NumPy and h5py write is read, and no damage to it crashes",
  () => {
    const place = folder();
    scipy(WRITE_BINARIES, place);
    const names = fs.readdirSync(place);
    expect(names).toHaveLength(15);
    for (const name of names) {
      const bytes = fs.readFileSync(path.join(place, name));
      for (const content of [bytes, gzipSync(bytes)])
        expect([...toDense(readMatrixFile(saved(content)).matrices.at(-1).read())], name).toEqual(K.with(2, 9));
      expectMutationsEndWell(bytes, name.includes("73") ? 5 : 200);
    }
  },
);

describe.skipIf(lacksData("formats") || lacks("SciPy", python !== undefined))("public files", () => {
  const data = (name) => first(publicData(`formats/${name}`));

  test("of one name hold one matrix", () => {
    for (const [one, other] of [
      ["bcsstk01.rb", "bcsstk01.rsa"],
      ["west0479.rb", "west0479.rua"],
      ["can_24.psa", "../matrix-market/can___24.mtx"],
    ])
      expect(toDense(data(`harwell-boeing/${one}`))).toEqual(toDense(data(`harwell-boeing/${other}`)));
  });

  test("give SciPy's values", () => {
    const names = ["matrix-market/pts5ldd03.mtx", "matrix-market/can___24.mtx", "harwell-boeing/west0479.rua"];
    const script =
      "print(json.dumps([(io.hb_read if 'rua' in f else io.mmread)(f).toarray().ravel().tolist() for f in sys.argv[1:]]))";
    expect(names.map((name) => [...toDense(data(name))])).toEqual(
      JSON.parse(scipy(script, ...names.map((name) => publicData(`formats/${name}`)))),
    );
    // SciPy cannot read this file's format, (1P3D24.15), but its values stand apart in its last 428 lines.
    const words = fs
      .readFileSync(publicData("formats/harwell-boeing/arc130.rua"), "utf8")
      .trim()
      .split("\n")
      .slice(-428)
      .join(" ");
    expect([...data("harwell-boeing/arc130.rua").values]).toEqual(
      words.trim().replaceAll("D", "e").split(/\s+/).map(Number).filter(Boolean),
    );
    const complex = data("matrix-market/c.mtx");
    expect([complex, complex.imaginary].map((part) => [...toDense(part)])).toEqual(
      JSON.parse(
        scipy(
          "a = io.mmread(sys.argv[1]); a = (a.toarray() if sp.issparse(a) else a).ravel(); print(json.dumps([(a.real + 0).tolist(), (a.imag + 0).tolist()]))",
          publicData("formats/matrix-market/c.mtx"),
        ),
      ),
    );
  });

  test("from Abaqus are symmetric, on their nodes, and hold no force in a rigid shift", () => {
    const { rows, rowDofs } = data("abaqus/model_STIF1.mtx");
    const entries = toDense(data("abaqus/model_STIF1.mtx"));
    const dofs = [...rowDofs].map(splitDofKey);
    expect([rows, dofs[0], dofs.at(-1)]).toEqual([14, { node: -1, direction: 1 }, { node: 2, direction: 6 }]);
    const shift = dofs.map(({ node, direction }) => Number(node > 0 && direction === 2));
    for (let i = 0; i < rows; i++)
      expect(shift.reduce((sum, one, j) => sum + one * entries[i * rows + j], 0)).toBeCloseTo(0, 6);
  });
});
