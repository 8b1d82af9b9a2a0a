import fs from "node:fs";
import path from "node:path";
import { SILENT } from "../src/core/base/progress.ts";
import { loadExperiment, type Experiment } from "../src/experiment/load.ts";
import { scratchFolder } from "./scratch.ts";

const MASSES = 80;
export const SECONDS = 6;

const folder = scratchFolder();
const table = (entry: (i: number, j: number) => number, rows = MASSES, columns = MASSES): { values: number[][] } => ({
  values: Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j))),
});

/** A chain of masses behind a wall. Each parameter is a load on one of them. */
export function chain(states: number, parameters: number): Promise<Experiment> {
  const names = Array.from({ length: parameters }, (_, k) => `load${k + 1}`);
  const each = <Value>(value: (name: string) => Value): object =>
    Object.fromEntries(names.map((name) => [name, value(name)]));
  const springs = table((i, j) => (i === j ? (i === MASSES - 1 ? 1 : 2) : -Number(Math.abs(i - j) === 1)));
  const loads = names.map((times, k) => ({ ...table((i, j) => Number(i === j && i === MASSES - 1 - 9 * k)), times }));
  const model = {
    parameters: each(() => ({ min: 0, max: 0.02 })),
    inputs: ["push"],
    outputs: ["middle", "end"],
    matrices: {
      M: [table((i, j) => 0.1 * Number(i === j)), ...loads],
      K: { ...springs, times: 5000 },
      D: { ...springs, times: 20 },
      B: table((i) => Number(i === MASSES - 1), MASSES, 1),
      C: table((i, j) => Number(j === ((i + 1) * MASSES) / 2 - 1), 2),
    },
    reduce: { method: "modal", order: states / 2 },
  };
  const experiment = {
    model: "model.yaml",
    rate: 1000,
    duration: SECONDS,
    parameters: each((signal) => ({ signal })),
    plant: { type: "model", ...each(() => 0.005) },
    faults: names.map((name) => ({ type: "parameter", name, to: 0.008, in: SECONDS })),
    reference: [{ move: { end: 0.1 }, in: 3 }],
  };
  fs.writeFileSync(path.join(folder, "model.yaml"), JSON.stringify(model));
  fs.writeFileSync(path.join(folder, "run.yaml"), JSON.stringify(experiment));
  return loadExperiment(path.join(folder, "run.yaml"), {}, SILENT);
}
