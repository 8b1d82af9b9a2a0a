import type { Command } from "commander";
import type { ExportOptions } from "../jobs/export.ts";
import { perform } from "./command.ts";

export function addLogCommands(program: Command): void {
  perform<ExportOptions>(
    program
      .command("export")
      .description("write a log as a table, with one row per cycle")
      .argument("<log>")
      .requiredOption("--out <run.csv|run.mat>", "the file to write")
      .option("--all", "also the measured times, and the record from which replay works"),
    async ([file], options, progress) => {
      const data = await (await import("../jobs/export.ts")).exportLog(file, options, progress);
      return { data, text: `Wrote ${data.rows} rows of ${data.columns.length} signals to ${data.out}.` };
    },
  );
}
