import { execFileSync } from "node:child_process";
import { readMatrixFile } from "../../src/core/formats/matrix-file.ts";
import { toDense } from "../../src/core/sparse/matrix.ts";
import { findPython } from "../support/needs.ts";

export const python = findPython("scipy, h5py");

export function scipy(script: string, ...args: string[]) {
  const imports = "import sys, json, h5py, numpy as np, scipy.io as io, scipy.sparse as sp";
  return execFileSync(python, ["-c", `${imports}\n${script}`, ...args], { encoding: "utf8", maxBuffer: 1 << 26 });
}

/** Row by row, and then those of an imaginary part. */
export function entriesOf(matrix) {
  return [...toDense(matrix), ...(matrix.imaginary ? toDense(matrix.imaginary) : [])];
}

/** Each variable's entries, row by row. */
export function contents(file: string) {
  return Object.fromEntries(readMatrixFile(file).matrices.map(({ name, read }) => [name, entriesOf(read())]));
}

/** One stiffness matrix, on the z of the nodes 7, 8 and 9, as each solver's manual lays it out. */
export const K = [2000, -1000, 0, -1000, 2500, -0.5, 0, -0.5, 4];
export const TEXTS = {
  market: "%%MatrixMarket matrix coordinate real symmetric\n3 3 5\n1 1 2e3\n2 1 -1e3\n2 2 2.5e3\n3 2 -.5\n3 3 4\n",
  calculix: "1 1  2.0000e+03\n1 2 -1.0000e+03\n2 2  2.5000e+03\n2 3 -5.0000e-01\n3 3  4.0000e+00\n",
  coordinates: "1 1 2.0e+03\n1 2 -1.0e+03\n2 1 -1.0e+03\n2 2 2.5e+03\n2 3 -5.0e-01\n3 2 -5.0e-01\n3 3 4.0e+00\n",
  abaqus: "7,3, 7,3,  2.0e+03\n8,3, 7,3, -1.0e+03\n8,3, 8,3,  2.5e+03\n9,3, 8,3, -5.0e-01\n9,3, 9,3,  4.0e+00\n",
  touching:
    "Title\n 4 1 1 2\nrsa 3 3 5 0\n(4I1) (5I1) (1P,3D8.1)\n1356\n12233\n 2.0D+03-1.0D+03 2.5D+03\n-5.0-001    40.0\n",
  ansys: [
    "Stiffness matrix from ANSYS FULL file dumped into Harwell-Boeing format",
    "            17             4             5             5             3",
    "RSA                        3             3             5             0",
    "(I14)           (I14)           (d25.15)            (d25.15)",
    "F                          1             3",
    ...[1, 3, 5, 6, 1, 2, 2, 3, 3].map((index) => String(index).padStart(14)),
    ...[2000, -1000, 2500, -0.5, 4, 0, 0, 7].map((value) => value.toExponential(14).replace("e", "D").padStart(25)),
    "",
  ].join("\n"),
  smallFields: [
    "$ a note",
    "GRID           7",
    "DMIG    KAAX           0       6       1       0",
    "DMIG    KAAX           7       3               7       3    2.+3        +A",
    "+A             8       3   -1.+3",
    "DMIG    KAAX           8       3               8       3   2500.",
    "               9       3    -.5",
    "DMIG,KAAX,9,3,,9,3,4.",
    "",
  ].join("\n"),
  csv: "2000,-1000,0\n-1000,2500,-0.5\n0,-0.5,4\n",
  spreadsheet: "Stiffness of the frame\n\n2000;-1000;0;\n-1,0D+3;2500;-0,5;\n0;-0,5;4;\n",
};

/** Writes K with SciPy, NumPy and h5py into a folder. MAT 7.3 is laid out as MATLAB does it. */
export const WRITE_BINARIES = `
import os
os.chdir(sys.argv[1])
K = np.array(${JSON.stringify(K)}).reshape(3, 3)
K[0, 2] = 9
io.savemat("dense4.mat", {"K": K}, format="4")
io.savemat("sparse4.mat", {"K": sp.csc_matrix(K)}, format="4")
io.savemat("struct.mat", {"sys": {"note": "text", "none": np.zeros((0, 0)), "fe": {"K": sp.csc_matrix(K)}}})
io.savemat("packed.mat", {"sys": {"K": K}}, do_compression=True)
np.save("rows.npy", K)
np.save("columns.npy", np.asfortranarray(K).astype(">f4"))
np.savez("arrays.npz", K=K)
for layout in ("csc", "csr", "coo", "dia"): sp.save_npz(layout, sp.csc_matrix(K).asformat(layout), compressed=layout != "coo")
io.hb_write("scipy.rua", sp.csc_matrix(K))
np.savetxt("savetxt.txt", K)
for name in ("dense73.mat", "sparse73.mat"):
  with h5py.File(name, "w", userblock_size=512) as f:
    sys_ = f.create_group("sys")
    sys_.attrs["MATLAB_class"] = np.bytes_("struct")
    if name == "dense73.mat": node = sys_.create_dataset("K", data=K.T, compression="gzip")
    else:
      node, S = sys_.create_group("K"), sp.csc_matrix(K)
      node.attrs["MATLAB_sparse"] = np.uint64(3)
      node["data"], node["ir"], node["jc"] = S.data, S.indices.astype("u8"), S.indptr.astype("u8")
    node.attrs["MATLAB_class"] = np.bytes_("double")
  with open(name, "r+b") as f: f.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\\x00\\x02IM")
`;
