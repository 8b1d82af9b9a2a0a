// A mesh with values at its points, as VTK's XML or legacy format. Names are ours, and need no escaping.
import os from "node:os";
import type { Mesh } from "./mesh.ts";

export interface PointField {
  readonly name: string;
  /** 1 or 3 for each point. */
  readonly components: number;
  readonly values: Float64Array;
}

export interface FieldsOnMesh {
  readonly mesh: Mesh;
  readonly fields: readonly PointField[];
  /** Lists that belong to the whole, such as the modes' frequencies. */
  readonly facts: Readonly<Record<string, readonly number[]>>;
}

type Numbers = Float64Array | Int32Array | Uint8Array;

const bytesOf = ({ buffer, byteOffset, byteLength }: Numbers | Uint32Array): Buffer =>
  Buffer.from(buffer, byteOffset, byteLength);

function dataArray(name: string, numbers: Numbers, attributes = ""): string {
  const type = numbers instanceof Float64Array ? "Float64" : numbers instanceof Int32Array ? "Int32" : "UInt8";
  const content = Buffer.concat([Uint32Array.of(numbers.byteLength), numbers].map(bytesOf)).toString("base64");
  return `<DataArray type="${type}" Name="${name}"${attributes} format="binary">${content}</DataArray>`;
}

/** A .vtu file. The first vector is the one that ParaView's "Warp By Vector" takes unasked. */
export function vtuBytes({ mesh, fields, facts }: FieldsOnMesh): Buffer {
  const vector = fields.find(({ components }) => components === 3);
  const wide = (components: number): string => (components > 1 ? ` NumberOfComponents="${components}"` : "");
  const lines = [
    '<?xml version="1.0"?>',
    `<VTKFile type="UnstructuredGrid" version="0.1" byte_order="${os.endianness() === "LE" ? "Little" : "Big"}Endian">`,
    "<UnstructuredGrid><FieldData>",
    ...Object.entries(facts).map(([name, list]) =>
      dataArray(name, Float64Array.from(list), ` NumberOfTuples="${list.length}"`),
    ),
    `</FieldData><Piece NumberOfPoints="${mesh.nodes.length}" NumberOfCells="${mesh.types.length}">`,
    `<Points>${dataArray("Points", Float64Array.from(mesh.points), wide(3))}</Points><Cells>`,
    dataArray("connectivity", Int32Array.from(mesh.connectivity)),
    dataArray("offsets", Int32Array.from(mesh.ends)),
    dataArray("types", Uint8Array.from(mesh.types)),
    `</Cells><PointData${vector ? ` Vectors="${vector.name}"` : ""}>`,
    dataArray("node", Int32Array.from(mesh.nodes)),
    ...fields.map(({ name, components, values }) => dataArray(name, values, wide(components))),
    "</PointData></Piece></UnstructuredGrid></VTKFile>",
  ];
  return Buffer.concat(lines.map((line) => Buffer.from(`${line}\n`)));
}

/** A legacy .vtk file, whose binary numbers are big-endian. */
export function legacyVtkBytes({ mesh, fields, facts }: FieldsOnMesh): Buffer {
  const { nodes, points, types, ends, connectivity } = mesh;
  const block = (heading: string, numbers: Float64Array | Int32Array): Buffer[] => {
    const bytes = Buffer.from(bytesOf(numbers));
    if (os.endianness() === "LE") bytes[numbers instanceof Float64Array ? "swap64" : "swap32"]();
    return [Buffer.from(`${heading}\n`), bytes, Buffer.from("\n")];
  };
  const cells = new Int32Array(ends.length + connectivity.length);
  for (let k = 0, from = 0, at = 0; k < ends.length; k++) {
    cells[at++] = ends[k] - from;
    while (from < ends[k]) cells[at++] = connectivity[from++];
  }
  return Buffer.concat([
    Buffer.from("# vtk DataFile Version 4.2\nWritten by romloop\nBINARY\nDATASET UNSTRUCTURED_GRID\n"),
    Buffer.from(`FIELD FieldData ${Object.keys(facts).length}\n`),
    ...Object.entries(facts).flatMap(([name, list]) =>
      block(`${name} 1 ${list.length} double`, Float64Array.from(list)),
    ),
    ...block(`POINTS ${nodes.length} double`, Float64Array.from(points)),
    ...block(`CELLS ${ends.length} ${cells.length}`, cells),
    ...block(`CELL_TYPES ${types.length}`, Int32Array.from(types)),
    ...block(
      `POINT_DATA ${nodes.length}\nFIELD FieldData ${fields.length + 1}\nnode 1 ${nodes.length} int`,
      Int32Array.from(nodes),
    ),
    ...fields.flatMap(({ name, components, values }) => block(`${name} ${components} ${nodes.length} double`, values)),
  ]);
}

/** A .pvd file, which makes one animation of several .vtu files. */
export function collectionText(frames: readonly { time: number; file: string }[]): string {
  const quoted = (text: string): string => text.replace(/[&<>"\t\n\r]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const sets = frames.map(({ time, file }) => `<DataSet timestep="${time}" file="${quoted(file)}"/>\n`);
  return `<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1"><Collection>\n${sets.join("")}</Collection></VTKFile>\n`;
}
