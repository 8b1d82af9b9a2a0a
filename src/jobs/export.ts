import path from "node:path";
import { InputError } from "../base/errors.ts";
import type { Progress } from "../base/progress.ts";
import { writeCsv } from "../formats/csv-writer.ts";
import { writeMatColumns } from "../formats/mat-writer.ts";
import { RunLog } from "../telemetry/run-log.ts";

export interface ExportOptions {
  readonly out: string;
  /** Also the measured times, which differ from run to run, and the input record. */
  readonly all?: boolean;
}

/** Writes one row per cycle, in constant memory. */
export async function exportLog(
  file: string,
  { out, all }: ExportOptions,
  progress: Progress,
): Promise<{ out: string; rows: number; columns: string[] }> {
  const format = path.extname(out).toLowerCase();
  if (format !== ".csv" && format !== ".mat")
    throw new InputError(`Cannot tell a format from the name ${out}. End it in .csv or .mat.`);
  const log = await RunLog.open(file);
  const { columns, rate, duration } = log.about.description;
  const indices = columns.flatMap(({ kind }, c) => (all || (kind !== "timing" && kind !== "record") ? [c] : []));
  const names = indices.map((c) => columns[c].name);
  let count = 0;
  async function* rows(most: number): AsyncGenerator<Float64Array> {
    const row = new Float64Array(indices.length);
    count = 0;
    for await (const batch of log.items()) {
      for (const item of batch) {
        if (item.type !== "row" || count === most) continue;
        for (let c = 0; c < row.length; c++) row[c] = item.values[indices[c]];
        count++;
        yield row;
      }
      if (duration !== undefined) progress.advance("Exporting", Math.min(count, rate * duration), rate * duration);
    }
  }
  if (format === ".csv") {
    await writeCsv(out, names, rows(Infinity));
  } else {
    // A MAT file states each column's length first.
    let total = 0;
    for await (const batch of log.items()) for (const item of batch) if (item.type === "row") total++;
    await writeMatColumns(out, names, total, rows(total));
  }
  if (log.warning) progress.note(log.warning);
  return { out, rows: count, columns: names };
}
