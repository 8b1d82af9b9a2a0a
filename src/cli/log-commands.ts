import type { Command } from "commander";
import type { ListenOptions } from "../jobs/dashboard.ts";
import type { DemoOptions } from "../jobs/demo.ts";
import type { ExportOptions } from "../jobs/export.ts";
import { perform, positive } from "./command.ts";
import { addListenOptions } from "./dashboard-options.ts";

export function addLogCommands(program: Command): void {
  perform<DemoOptions>(
    addListenOptions(
      program
        .command("demo")
        .description("Move an emulated crane over a serial link, and serve its dashboard")
        .option("--duration <seconds>", "end after this long; left out, run until Ctrl-C", positive("--duration"))
        .option("--log <run.mcap>", "write a log"),
    ),
    async (_, options, progress) => {
      const result = await (await import("../jobs/demo.ts")).demo(options, progress);
      return (await import("./run-report.ts")).reportRun(result);
    },
  );

  perform<ListenOptions>(
    addListenOptions(
      program
        .command("view")
        .description("Show finished runs in the dashboard, several laid over each other")
        .argument("<log...>"),
    ),
    async (files, options, progress) => {
      const viewing = await (await import("../jobs/view.ts")).view(files, options, progress);
      return { data: viewing, text: `View: ${viewing.link}\nCtrl-C ends it.` };
    },
  );

  perform<ExportOptions>(
    program
      .command("export")
      .description("Write a log as a table with one row per cycle, or as an indexed copy")
      .argument("<log>")
      .requiredOption("--out <run.csv|run.mat|copy.mcap>", "the file to write")
      .option("--all", "also the measured times, and the record from which replay works"),
    async ([file], options, progress) => {
      const data = await (await import("../jobs/export.ts")).exportLog(file, options, progress);
      return { data, text: `Wrote ${data.rows} rows of ${data.columns.length} signals to ${data.out}.` };
    },
  );
}
