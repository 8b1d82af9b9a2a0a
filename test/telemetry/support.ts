import fs from "node:fs";
import path from "node:path";
import { RunLog } from "../../src/telemetry/run-log.ts";
import { folder } from "../support/cli.ts";
import { experimentOn, stateSpace } from "../support/plants.ts";

/** A heater with a lag of 0.2 s, held at 1. */
export function heater(changes = {}) {
  return experimentOn(stateSpace([[-5]], [[5]], [[1]]), {
    rate: 100,
    plant: { type: "model" },
    rigs: { hil: { type: "hil", timeout: 5 } },
    controllers: { main: { type: "two-dof" } },
    reference: [{ at: 0, move: { y: 1 }, in: 0.5 }],
    limits: { u: { min: -10, max: 10, safe: 0 } },
    ...changes,
  });
}

export const newFile = (name: string) => path.join(folder(), name);

export async function readAll(file: string) {
  const log = await RunLog.open(file);
  const all = { rows: [] as number[][], events: [], designs: [] };
  for await (const batch of log.items()) {
    for (const item of batch) {
      if (item.type === "row") all.rows.push([...item.values]);
      if (item.type === "event") all.events.push(item.event);
      if (item.type === "design") all.designs.push(item);
    }
  }
  const column = (name: string, c = log.indexOf(name)) => all.rows.map((row) => row[c]);
  return { ...all, column, about: log.about, warning: log.warning };
}

export function readCsv(file: string) {
  const [head, ...lines] = fs.readFileSync(file, "utf8").trimEnd().split("\n");
  return { names: head.split(","), rows: lines.map((line) => line.split(",").map(Number)) };
}
