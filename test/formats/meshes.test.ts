import fs from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { InputError } from "../../src/core/base/errors.ts";
import { Random } from "../../src/core/base/random.ts";
import { dofKey } from "../../src/core/formats/matrices/dofs.ts";
import { readMeshFile } from "../../src/core/formats/mesh-file.ts";
import { NodalFields } from "../../src/core/formats/meshes/nodal-fields.ts";
import { legacyVtkBytes, vtuBytes } from "../../src/core/formats/meshes/vtk-writer.ts";
import { folder } from "../support/cli.ts";
import { lacksMeshio, meshio, readWithMeshio } from "../support/meshio.ts";

const read = (text: string | Uint8Array, others = {}) =>
  readMeshFile(path.join(folder({ mesh: text, ...others }), "mesh"));
const near = (values: number[]) => values.map((value) => expect.closeTo(value, 12));
const listed = (mesh) => ["points", "types", "ends", "connectivity"].map((key) => [...mesh[key]]);

const INPUT = `*Heading
A plate, 2 elements
** a comment
*Node, NSET=all
10, 0., 0.
20, 1., 0., 0
30, 1.0D0, 1.,
*INCLUDE, INPUT=more.inp
*NODE PRINT, NSET=all
U
*element, type=S4R
1, 10, 20,
30, 40
*ELEMENT, TYPE=B32
2, 10, 20, 30, 40
*ELEMENT, TYPE=MASS
3, 10
`;
const BULK = `SOL 103
CEND
BEGIN BULK
$ small, large and free fields
GRID          10              0.      0.      0.
GRID*                 20                             1.0             0.0*A
*A                   0.0
GRID,30,,10.-1,1.,0.
INCLUDE 'more
.bdf'
CQUAD4  1       1       10      20      30      40
CBAR,2,1,10,20,0.,0.,1.,GGG
CONM2,3,10,,1.
ENDDATA
GRID,10,,9.,9.,9.
`;
const MORE = { "more.inp": "40, 0, 1, 0\n", "more.bdf": "GRID\t40\t\t0.\t1.\n" };
const SQUARE = [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0];

it("reads an input file, with its includes and continued lines, and names what it does not draw", () => {
  const mesh = read(INPUT, MORE);
  expect([mesh.nodes, mesh.warnings]).toEqual([[10, 20, 30, 40], [expect.stringMatching(/not drawn: MASS/)]]);
  expect(listed(mesh)).toEqual([SQUARE, [9, 21], [4, 7], [0, 1, 2, 3, 0, 2, 1]]);
});

it("reads bulk data likewise", () => {
  const mesh = read(BULK, MORE);
  expect([mesh.nodes, mesh.warnings]).toEqual([[10, 20, 30, 40], [expect.stringMatching(/not drawn: CONM2/)]]);
  expect(listed(mesh)).toEqual([SQUARE, [9, 3], [4, 6], [0, 1, 2, 3, 0, 1]]);
});

it("places an instance, and nodes in a local system", () => {
  const instance = "*Part\n*Node\n1, 1, 0, 0\n*End Part\n*Instance\n1, 0, 5\n1, 0, 0, 1, 0, 1, 90\n*End Instance\n";
  expect([...read(instance).points]).toEqual(near([1, 1, 5]));
  const system = "*SYSTEM\n1, 1, 1, 1, 2, 1\n1, 1, 2\n*NODE\n1, 1, 2, 3\n*SYSTEM\n*NODE\n2, 1, 2, 3\n";
  expect([...read(system).points]).toEqual(near([4, 2, 3, 1, 2, 3]));
});

it("turns Nastran's positions and displacements out of their coordinate systems", () => {
  const mesh = read(`GRDSET,,,,,,7
CORD2R,5,,1.,0.,0.,1.,0.,1.
,1.,1.,0.
CORD2C,7,5,0.,0.,0.,0.,0.,1.
,1.,0.,0.
CORD1S,9,4,5,6
GRID,1,7,2.,90.,3.
GRID,2,9,2.,90.,90.,9
GRID,4,,0.,0.,0.,0
GRID,5,,0.,0.,1.,0
GRID,6,,1.,0.,0.,0
`);
  expect([...mesh.points].slice(0, 6)).toEqual(near([-1, 0, 3, 0, 2, 0]));
  const dofs = Float64Array.from([1, 2].flatMap((node) => [1, 2, 3].map((direction) => dofKey(node, direction))));
  const [{ values }] = new NodalFields(mesh, "mesh", 6, dofs).of("u", Float64Array.of(1, 2, 3, 1, 2, 3));
  expect([...values.subarray(0, 6)]).toEqual(near([-1, -2, 3, -3, 1, -2]));
});

it("gives rotations and temperatures their own arrays, and tells of nodes that the mesh lacks", () => {
  const dofs = Float64Array.of(dofKey(20, 3), dofKey(20, 5), dofKey(30, 11), dofKey(99, 1), dofKey(-1, 1));
  const nodal = new NodalFields(read(INPUT, MORE), "mesh", 5, dofs);
  const fields = nodal.of("u", Float64Array.of(1, 2, 3, 4, 5));
  expect(fields.map(({ name, values }) => [name, values.findIndex(Boolean)])).toEqual([
    ["u", 5],
    ["u_rotation", 4],
    ["u_temp", 2],
  ]);
  expect([nodal.still, nodal.warnings]).toEqual([2, [expect.stringMatching(/^1 of the model's nodes, such as 99/)]]);
  expect(() => new NodalFields(read(INPUT, MORE), "mesh", 12, undefined)).toThrow(/under `dofs`/);
  expect(() => new NodalFields(read(INPUT, MORE), "mesh", 1, dofs.slice(3, 4))).toThrow(/none of the model's nodes/);
});

it.each([
  ["1 2 3\n", /no mesh that romloop reads/],
  ["*NODE\n1, 0, 0\n1, 1, 0\n", /:3: Node 1 is defined twice/],
  ["*NODE\n1, 0, x\n", /:2: "x" is not a finite number/],
  ["*NODE\n1, 0, 0\n*NGEN\n", /\*NGEN is not read/],
  ["*NODE\n1, 0, 0\n*ELEMENT, TYPE=T3D2\n7, 1, 2\n", /Element 7 has the node 2, which is not defined/],
  ["*NODE\n1, 0, 0\n*ELEMENT, TYPE=C3D8\n7, 1, 1\n*STEP\n", /Element 7 has too few nodes/],
  ["*PART\n*INSTANCE\n*INSTANCE\n", /several parts or instances/],
  ["*INCLUDE, INPUT=mesh\n", /in a circle/],
  ["*INCLUDE, INPUT=gone\n", /:1: .*gone/],
  ["GRID,1,4,0.,0.,0.\n", /coordinate system 4 is not defined/],
  ["GRID,1,4,0.,0.,0.\nCORD1R,4,1,1,1\n", /rests on itself/],
  ["GRID 1 0 0. 0. 0.\n", /not in their columns/],
  ["GRID,1,,0.,0.,0.\n=,*1\n", /repeat with "="/],
  ["# vtk DataFile Version 3.0\nx\nASCII\nDATASET POLYDATA\n", /no unstructured grid/],
])("refuses %j", (text, cause) => expect(() => read(text)).toThrow(cause));

it("reads or refuses any damaged copy, and never fails otherwise", () => {
  const [random, onMesh] = [new Random(1), { mesh: read(INPUT, MORE), fields: [], facts: {} }];
  const file = path.join(folder(MORE), "mesh");
  for (const whole of [Buffer.from(INPUT), Buffer.from(BULK), vtuBytes(onMesh), legacyVtkBytes(onMesh)]) {
    for (let k = 0; k < 150; k++) {
      const [bytes, at] = [Buffer.from(whole), Math.floor(random.uniform() * whole.length)];
      bytes[at] = 32 + 96 * random.uniform();
      fs.writeFileSync(file, k % 3 ? bytes : bytes.subarray(0, at));
      try {
        expect([...readMeshFile(file).points].every(Number.isFinite)).toBe(true);
      } catch (error) {
        expect(error).toBeInstanceOf(InputError);
      }
    }
  }
});

describe.skipIf(lacksMeshio)("beside meshio", () => {
  it("each solver's elements come out as it reads them, in both of VTK's formats", () => {
    const cwd = folder();
    const nodes = Array.from({ length: 20 }, (_, k) => [k + 1, k / 4, (k * k) % 7, k % 3]);
    const upTo = (count: number) => nodes.slice(0, count).map(([node]) => node);
    const abaqus = Object.entries({
      T3D2: 2,
      S3: 3,
      S4: 4,
      STRI65: 6,
      S8R: 8,
      C3D4: 4,
      C3D6: 6,
      C3D8: 8,
      C3D10: 10,
      C3D20: 20,
    });
    const nastran = [
      ["CROD", 2],
      ["CTRIA6", 6],
      ["CQUAD8", 8],
      ["CTETRA", 10],
      ["CPYRAM", 5],
      ["CPENTA", 6],
      ["CHEXA", 20],
    ] as const;
    const card = (name: string, fields: (string | number)[]) =>
      name.padEnd(8) +
      fields.map((field, k) => (k > 0 && k % 8 === 0 ? "+\n+       " : "") + String(field).padEnd(8)).join("");
    const texts = {
      "a.inp": [
        "*NODE",
        ...nodes,
        ...abaqus.map(([type, count], k) => `*ELEMENT, TYPE=${type}\n${[k + 1, ...upTo(count)]}`),
      ],
      "a.bdf": [
        "BEGIN BULK",
        ...nodes.map(([node, ...at]) => card("GRID", [node, "", ...at.map((x) => x.toFixed(2))])),
        ...nastran.map(([name, count], k) => card(name, [k + 1, 1, ...upTo(count)])),
        "ENDDATA",
      ],
    };
    for (const [name, lines] of Object.entries(texts)) {
      fs.writeFileSync(path.join(cwd, name), `${lines.join("\n")}\n`);
      const mesh = readMeshFile(path.join(cwd, name));
      const onMesh = {
        mesh,
        fields: [{ name: "u", components: 3, values: Float64Array.from(mesh.points) }],
        facts: { hertz: [1, 2] },
      };
      fs.writeFileSync(path.join(cwd, "ours.vtu"), vtuBytes(onMesh));
      fs.writeFileSync(path.join(cwd, "ours.vtk"), legacyVtkBytes(onMesh));
      const [theirs, ...ours] = readWithMeshio(cwd, name, "ours.vtu", "ours.vtk");
      for (const { points, cells, data } of ours)
        expect([points, cells, data.u, data.node.flat()]).toEqual([
          theirs.points,
          theirs.cells,
          theirs.points,
          upTo(20),
        ]);
      expect(ours[0].facts).toEqual({ hertz: [1, 2] });
    }
  });

  it("every form of VTK that it writes is read", () => {
    const cwd = folder();
    meshio(
      `
m = meshio.Mesh(np.reshape(${JSON.stringify(SQUARE)}, (4, 3)).astype("f4"), [("quad", [[0, 1, 2, 3]]), ("line", [[0, 1]])], dict(t=np.ones(4), node=np.array([10, 20, 30, 40])))
for binary in (False, True):
    for version in ("4.2", "5.1"): meshio.vtk.write(f"{binary}{version}.vtk", m, version, binary=binary)
    for packing in (None, "zlib"):
        for header in ("UInt32", "UInt64"): meshio.vtu.write(f"{binary}{packing}{header}.vtu", m, binary, packing, header)`,
      cwd,
    );
    expect(fs.readdirSync(cwd)).toHaveLength(12);
    for (const name of fs.readdirSync(cwd)) {
      const mesh = readMeshFile(path.join(cwd, name));
      expect([mesh.nodes, ...listed(mesh)], name).toEqual([
        [10, 20, 30, 40],
        SQUARE,
        [9, 3],
        [4, 6],
        [0, 1, 2, 3, 0, 1],
      ]);
    }
  });
});

it.each(["raw", "base64"])("reads appended data that is %s, as ParaView saves it", (encoding) => {
  const arrays = [Float32Array.from(SQUARE), Int32Array.of(0, 1, 2, 3), Int32Array.of(4), Int32Array.of(9)];
  const blocks = arrays.map(({ buffer }) => {
    const parts = [Uint32Array.of(buffer.byteLength).buffer, buffer].map((part) => Buffer.from(part));
    return Buffer.concat(encoding === "raw" ? parts : parts.map((part) => Buffer.from(part.toString("base64"))));
  });
  const [points, ...cells] = ["Points", "connectivity", "offsets", "types"].map(
    (name, k) =>
      `<DataArray type="${k ? "Int" : "Float"}32" Name="${name}" format="appended" offset="${Buffer.concat(blocks.slice(0, k)).length}"/>`,
  );
  const head = `<VTKFile byte_order="LittleEndian"><UnstructuredGrid><Piece NumberOfPoints="4"><Points>${points}</Points><Cells>${cells.join("")}</Cells></Piece></UnstructuredGrid><AppendedData encoding="${encoding}">\n _`;
  const mesh = read(Buffer.concat([Buffer.from(head), ...blocks, Buffer.from("\n</AppendedData></VTKFile>")]));
  expect([mesh.nodes, ...listed(mesh)]).toEqual([[1, 2, 3, 4], SQUARE, [9], [4], [0, 1, 2, 3]]);
});
