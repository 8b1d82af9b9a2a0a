import { execFileSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { findPython, lacks } from "./needs.ts";

const installed = path.join(
  process.env.XDG_CACHE_HOME || path.join(os.homedir(), ".cache"),
  "romloop-mesh-peers/bin/python",
);
const python = fs.existsSync(installed) ? installed : findPython("meshio");

export const lacksMeshio = lacks("meshio, which .ci/install-model-peers installs", python !== undefined);

export function meshio(script: string, cwd: string) {
  const code = `import json, meshio, numpy as np\n${script}`;
  return execFileSync(python, ["-c", code], { cwd, encoding: "utf8", stdio: "pipe", maxBuffer: 1 << 26 });
}

/** Each file's points, cells and data, as meshio reads them. */
export function readWithMeshio(cwd: string, ...files: string[]) {
  const script = `
plain = lambda data: {name: np.asarray(values).tolist() for name, values in data.items()}
meshes = [meshio.read(file) for file in ${JSON.stringify(files)}]
print(json.dumps([dict(points=m.points.tolist(), cells=[[c.type, c.data.tolist()] for c in m.cells], data=plain(m.point_data), facts=plain(m.field_data)) for m in meshes]))`;
  return JSON.parse(meshio(script, cwd));
}
