import fs from "node:fs";
import path from "node:path";

/** Writes a chain of masses behind a wall, with a load at its end, and returns its model file. `rest` adds to that. */
export function writeLoadedChain(folder: string, masses: number, rest: object): string {
  const write = (name: string, entries: readonly (readonly number[])[]): string => {
    const file = path.join(folder, `${name}${masses}.mtx`);
    const lines = [`${masses} ${masses} ${entries.length}`, ...entries.map((entry) => entry.join(" "))];
    fs.writeFileSync(file, `%%MatrixMarket matrix coordinate real symmetric\n${lines.join("\n")}\n`);
    return file;
  };
  const rows = Array.from({ length: masses }, (_, i) => i + 1);
  const springs = rows.flatMap((i) => [[i, i, (i < masses ? 2 : 1) * masses], ...(i > 1 ? [[i, i - 1, -masses]] : [])]);
  const model = {
    parameters: { load: { min: 0.05, max: 0.2, scale: "linear" } },
    inputs: [{ name: "push", row: masses }],
    outputs: [{ name: "end", row: masses }],
    matrices: {
      M: write(
        "M",
        rows.map((i) => [i, i, 1 / masses]),
      ),
      K: write("K", springs),
    },
    masses: [{ row: masses, times: "load" }],
    damping: { rayleigh: [0.1, 0.01] },
    band: [0.05, 1],
    reduce: { method: "modal", order: 6 },
    ...rest,
  };
  const file = path.join(folder, "model.yaml");
  fs.writeFileSync(file, JSON.stringify(model));
  return file;
}
