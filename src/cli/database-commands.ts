import path from "node:path";
import type { Command } from "commander";
import type { BuildOptions } from "../jobs/build.ts";
import type { EvalOptions } from "../jobs/eval.ts";
import type { FieldOptions } from "../jobs/field.ts";
import type { SweepOptions } from "../jobs/sweep.ts";
import type { VerifyOptions } from "../jobs/verify.ts";
import { addWritingOptions, finite, outcomeOf, perform, positive, repeated, whole } from "./command.ts";
import { addTaskOptions, parseShard } from "./task-options.ts";

const MOST_POINTS = 100_000;
const MOST_FRAMES = 10_000;

export function addDatabaseCommands(program: Command): void {
  const build = program
    .command("build")
    .description("Build a database of reduced models, and measure it against the full model")
    .argument("<model.yaml>")
    .option("--out <file>", "the database to write (default: beside the model file, as .romdb)")
    .option("--basis", "keep the bases beside the database, for eval --basis and field")
    .option("--shard <K/N>", "do one share of the work into the cache; a last plain build assembles it", parseShard);
  perform<BuildOptions & { shard?: ReturnType<typeof parseShard> }>(
    addTaskOptions(build),
    async ([file], { shard, ...options }, progress) => {
      const job = await import("../jobs/build.ts");
      if (shard) return job.buildShare(file, { ...options, shard }, progress);
      const { out = path.join(path.dirname(file), `${path.parse(file).name}.romdb`) } = options;
      return outcomeOf(await job.build(file, { ...options, out, progress }));
    },
  );

  perform<EvalOptions>(
    addWritingOptions(program.command("eval"))
      .description("Interpolate a database at a point: list its poles, and write its matrices")
      .argument("<database>", "a .romdb, or a model.yaml")
      .option("--at <name=value,…>", "a value for every parameter", repeated)
      .option(
        "--grid <name=count,…>",
        "write a model at so many values of these parameters, for an LPV block",
        repeated,
      )
      .option("--out <file>", "the .mat or .npz file to write"),
    async ([file], options, progress) => (await import("../jobs/eval.ts")).evaluate(file, options, progress),
  );

  perform<FieldOptions>(
    program
      .command("field")
      .description("Draw a model's modes, or a run's estimated field, on its mesh for ParaView")
      .argument("<source>", "a model.yaml, a .romdb or a model that was written with --basis, or a log")
      .requiredOption("--mesh <file>", "an Abaqus or CalculiX input file, Nastran bulk data, or a VTK file")
      .requiredOption("--out <file>", "the .vtu or .vtk file to write, or the .pvd of a run")
      .option("--at <name=value,…>", "a value for every parameter", repeated)
      .option("--modes <count>", "how many modes (default: those up to the top of the band)", whole("--modes", 1))
      .option("--model <file>", "for a log: its model.yaml, or its .romdb")
      .option("--from <s>", "for a log: the time of the first frame", finite("--from"))
      .option("--to <s>", "for a log: the time of the last frame", finite("--to"))
      .option("--frames <count>", "for a log: how many frames (default: 100)", whole("--frames", 1, MOST_FRAMES)),
    async ([file], options, progress) => (await import("../jobs/field.ts")).drawField(file, options, progress),
  );

  const verify = program
    .command("verify")
    .description("Try a database between its samples: its error, its poles, and a closed loop round the full model")
    .argument("<database>", "a .romdb, or a model.yaml")
    .option("--out <report.html>", "a page to write, with maps over the parameters")
    .option("--model <model.yaml>", "the full model (default: the one that the database was built from)")
    .option("--experiment <experiment.yaml>", "close this experiment's loops round the full model")
    .option(
      "--tolerance <error>",
      "the largest error that passes (default: the build's, or 0.01)",
      positive("--tolerance"),
    )
    .option("--points <count>", "how many fresh points are compared", whole("--points", 1, MOST_POINTS), 50)
    .option("--seed <number>", "for the points", whole("--seed", 0), 1);
  perform<VerifyOptions>(addTaskOptions(verify), async ([file], options, progress) =>
    outcomeOf(await (await import("../jobs/verify.ts")).verify(file, { ...options, progress })),
  );

  perform<SweepOptions>(
    program
      .command("sweep")
      .description("Follow a database's poles along one parameter, and find where stability is lost")
      .argument("<database>", "a .romdb, or a model.yaml")
      .requiredOption("--over <name>", "the parameter to sweep over its range")
      .option("--at <name=value,…>", "the other parameters (default: the middle of each range)", repeated)
      .option("--points <count>", "how many values", whole("--points", 2, MOST_POINTS), 201)
      .option("--out <sweep.csv>", "write each pole, its frequency and its damping at each value"),
    async ([file], options, progress) => (await import("../jobs/sweep.ts")).sweep(file, options, progress),
  );

  perform(
    program
      .command("inspect")
      .description("Describe a model file, a matrix file, a database or a log")
      .argument("<file>"),
    async ([file]) => (await import("../jobs/inspect.ts")).inspect(file),
  );
}
