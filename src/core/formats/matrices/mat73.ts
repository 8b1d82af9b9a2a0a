import { spawnSync } from "node:child_process";
import v8 from "node:v8";
import { entryPoint } from "../../base/installation.ts";
import type { ComplexSparse } from "../../sparse/matrix.ts";
import { CheckedBuilder } from "./arrays.ts";
import { byParts, refuser, type MatrixFormat, type Refuse } from "./format.ts";
import { matVersionOf } from "./mat5.ts";
import type { Hdf5Content, Hdf5Variable } from "./mat73-process.ts";
import { MAX_BINARY_BYTES, type StoredFile } from "./stored-file.ts";

const VERSION_7_3 = 0x0200;
const PATIENCE = { seconds: 20, bytesPerSecond: 1e6 };

export const mat73: MatrixFormat = {
  name: "MAT version 7.3",
  family: "MAT",
  recognises: ({ head }) => matVersionOf(head) === VERSION_7_3,
  list: (file) =>
    unpack(file).map(({ name, content }) => ({
      name,
      read: () =>
        decode(
          content ?? unpack(file, name).find((one) => one.name === name)?.content,
          refuser(name, { file: file.path }),
        ),
    })),
};

/** HDF5's library can crash or hang on a damaged file, and starts asynchronously, so it gets a process of its own. */
function unpack(file: StoredFile, ...wanted: string[]): Hdf5Variable[] {
  const input = file.bytes();
  const { status, stdout } = spawnSync(
    process.execPath,
    [entryPoint("src/core/formats/matrices/mat73-process.ts"), ...wanted.map(encodeURIComponent)],
    {
      input,
      maxBuffer: MAX_BINARY_BYTES,
      timeout: Math.round(1000 * (PATIENCE.seconds + input.length / PATIENCE.bytesPerSecond)),
      killSignal: "SIGKILL",
      stdio: ["pipe", "pipe", "ignore"],
    },
  );
  if (status === 0) return v8.deserialize(stdout);
  throw file.error("This MAT file is damaged: HDF5 cannot read it. Save or copy it again.");
}

function decode(content: Hdf5Content | undefined, refuse: Refuse): ComplexSparse {
  if (!content || "refusal" in content)
    throw refuse(content?.refusal ?? "has gone. Do not change the file while it is read.");
  const { shape, parts, sparse } = content;
  return byParts(parts.length === 2, (part) => {
    const built = new CheckedBuilder(shape, refuse);
    if (sparse) return built.addCompressed(sparse.starts, sparse.indices, parts[part], true).build();
    return built.addDense(parts[part], true).build();
  });
}
