import type { Command } from "commander";
import { perform, repeated } from "./command.ts";

export function addModelCommands(program: Command): void {
  perform<{ out?: string }>(
    program
      .command("build")
      .description("Build a database of reduced models, and measure it against the full model")
      .argument("<model.yaml>")
      .option("--out <file>", "the database to write (default: beside the model file, as .romdb)"),
    async ([file], { out }, progress) => (await import("../jobs/build.ts")).build(file, out, progress),
  );

  perform<{ at?: string[]; out?: string }>(
    program
      .command("eval")
      .description("Interpolate a database at a point: list its poles, and write its matrices")
      .argument("<database>", "a .romdb, or a model.yaml")
      .option("--at <name=value,…>", "a value for every parameter", repeated)
      .option("--out <file>", "the MAT file to write"),
    async ([file], { at = [], out }, progress) => (await import("../jobs/eval.ts")).evaluate(file, at, out, progress),
  );

  perform(
    program
      .command("inspect")
      .description("Describe a model file, a matrix file, a database or a log")
      .argument("<file>"),
    async ([file]) => (await import("../jobs/inspect.ts")).inspect(file),
  );
}
