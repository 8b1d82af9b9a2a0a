import { StoredFile } from "./matrices/stored-file.ts";
import { TextLines } from "./matrices/text-lines.ts";
import { readAbaqusInput } from "./meshes/abaqus-input.ts";
import type { Mesh } from "./meshes/mesh.ts";
import { readNastranBulk } from "./meshes/nastran-bulk.ts";
import { readVtk } from "./meshes/vtk-reader.ts";

/** The first line that only one format has. The registry has no reader for the first two, and vtk.js none for unstructured grids. */
const MARKS: readonly [RegExp, (file: StoredFile) => Mesh][] = [
  [/^\s*\*\s*(NODE|ELEMENT|INCLUDE|HEADING|PART)\s*(,|$)/i, readAbaqusInput],
  [/^(GRID\s*\*?[\s,]|BEGIN\s+BULK|CEND|INCLUDE\s)/i, readNastranBulk],
];

/** Reads a mesh in the format that its content shows, whatever the file is called. */
export function readMeshFile(name: string): Mesh {
  const file = new StoredFile(name);
  if (/^\W*vtk DataFile|<VTKFile/i.test(file.head.toString("latin1", 0, 1000))) return readVtk(file);
  const read = TextLines.read(file, (lines) => {
    for (let line = lines.next(); line !== undefined; line = lines.next())
      for (const [mark, reader] of MARKS) if (mark.test(line)) return reader;
    return undefined;
  });
  if (read) return read(file);
  throw file.error(
    "This is no mesh that romloop reads. Give an input file of Abaqus or CalculiX, Nastran's bulk data, or a .vtk or .vtu file.",
  );
}
