import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { matBytes, writeMatFile } from "../../src/core/formats/mat-writer.ts";
import { matrixFrom } from "../../src/core/formats/matrices/in-memory.ts";
import { folder } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { contents, python, scipy } from "./support.ts";

const read = (content) => Object.values(contents(path.join(folder({ file: content }), "file")))[0];
/** [1 + 2i, 3 − 4i; 3 − 4i, 5i], as its real and then its imaginary entries. */
const SYMMETRIC = [1, 3, 3, 0, 2, -4, -4, 5];
const HERMITIAN = [1, 3, 3, 2, 0, 4, -4, 0];
const boeing = (type, values) => `Title\n 3 1 1 1\n${type} 2 2 3 0\n(3I2) (3I2) (6F5.1)\n 1 3 4\n 1 2 2\n${values}\n`;

test.each([
  ["%%MatrixMarket matrix coordinate complex symmetric\n2 2 3\n1 1 1 2\n2 1 3 -4\n2 2 0 5\n", SYMMETRIC],
  ["%%MatrixMarket matrix array complex general\n2 2\n1 2\n3 -4\n3 -4\n0 5\n", SYMMETRIC],
  ["%%MatrixMarket matrix coordinate complex hermitian\n2 2 3\n1 1 1 0\n2 1 3 -4\n2 2 2 0\n", HERMITIAN],
  [boeing("CSA", "  1.0  2.0  3.0 -4.0  0.0  5.0"), SYMMETRIC],
  [boeing("CHA", "  1.0  0.0  3.0 -4.0  2.0  0.0"), HERMITIAN],
  ["DMIG,KAAX,0,6,4,0\nDMIG,KAAX,1,1,,1,1,1.,2.\n,2,1,3.,-4.\nDMIG,KAAX,2,1,,2,1,,5.\n", SYMMETRIC],
  ["1+2i,3-4i\n3-4i,0+5i\n", SYMMETRIC],
  ["Stiffness\n (1.0e+00+2.0e+00j) (3.0e+00-4.0e+00j)\n (3.0e+00+-4.0e+00j) 5j\n", SYMMETRIC],
  ["1,0 + 2,0im;3 - 4im\r\n3 - 4im;0 + 5im\r\n", SYMMETRIC],
])("complex text %# is read", (text, right) => expect(read(text)).toEqual(right));

test("DMIG in amplitude and phase is read", () => {
  const [re, im] = read("DMIG,KAAX,0,6,4,0,1\nDMIG,KAAX,1,1,,1,1,2.,30.\n");
  expect([re - Math.sqrt(3), im - 1].map(Math.abs).every((gap) => gap < 1e-15)).toBe(true);
});

test("a program's complex matrix comes through our own files whole", () => {
  const forms = [
    {
      re: [
        [1, 3],
        [3, 0],
      ],
      im: [
        [2, -4],
        [-4, 5],
      ],
    },
    {
      rows: 2,
      columns: 2,
      entries: [
        [1, 1, 0, 5],
        [1, 0, 3, -4],
        [0, 1, 3, -4],
        [0, 0, 1, 2],
      ],
    },
  ];
  for (const form of forms) expect(read(matBytes({ K: matrixFrom(form) }, true))).toEqual(SYMMETRIC);
  expect(() => matrixFrom({ re: [[1]], im: [[1, 2]] })).toThrow(/not real matrices of one size/);
});

test.skipIf(lacks("SciPy and h5py", python !== undefined))("complex files go to and from SciPy", async () => {
  const [place, ours] = [folder(), path.join(folder(), "ours.mat")];
  await writeMatFile(ours, {
    K: matrixFrom({
      re: [
        [1, 3],
        [7, 0],
      ],
      im: [
        [2, -4],
        [0, 5],
      ],
    }),
  });
  const script = `import os
K = io.loadmat(sys.argv[2])["K"]
os.chdir(sys.argv[1])
for format in "45":
  io.savemat(f"dense{format}.mat", {"K": K}, format=format)
  io.savemat(f"sparse{format}.mat", {"K": sp.csc_matrix(K)}, format=format)
np.save("rows.npy", np.ascontiguousarray(K))
np.save("columns.npy", np.asfortranarray(K).astype(">c8"))
sp.save_npz("csr", sp.csr_matrix(K))
np.savetxt("savetxt.txt", K)
io.mmwrite("market.mtx", sp.coo_matrix(K))
with h5py.File("hdf.mat", "w", userblock_size=512) as f:
  f["K"] = np.ascontiguousarray(K.T).view([("real", "f8"), ("imag", "f8")])
  f["K"].attrs["MATLAB_class"] = np.bytes_("double")
with open("hdf.mat", "r+b") as f: f.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\\x00\\x02IM")
print(K.tolist())`;
  expect(scipy(script, place, ours).trim()).toBe("[[(1+2j), (3-4j)], [(7+0j), 5j]]");
  expect(fs.readdirSync(place)).toHaveLength(10);
  for (const name of fs.readdirSync(place))
    expect(read(fs.readFileSync(path.join(place, name))), name).toEqual([1, 3, 7, 0, 2, -4, 0, 5]);
});
