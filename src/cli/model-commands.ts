import { Option, type Command } from "commander";
import type { FitOptions } from "../jobs/fit.ts";
import type { IdentifyOptions } from "../jobs/identify.ts";
import type { ReduceOptions } from "../jobs/reduce.ts";
import type { ResponseOptions } from "../jobs/response.ts";
import { addWritingOptions, finite, outcomeOf, perform, positive, repeated, whole } from "./command.ts";

/** `identify` and `fit` read their tables alike. */
const MAP_FLAG = [
  "--map <name=column,…>",
  "the column of a signal, of time or of frequency, by its name or number",
] as const;
const UNITS_FLAG = ["--units <name=unit,…>", "the unit of such a column, whatever its heading says"] as const;

const MOST_COUNT = 1000;
const MOST_FREQUENCIES = 100_000;

/** Gives `reduce` a flag for each key of a model file's `reduce`. That loads every method, so do it only when needed. */
export async function addKeyFlags(program: Command): Promise<void> {
  const command = program.commands.find((one) => one.name() === "reduce") as Command;
  for (const [key, { type, description, enum: choices }] of (await import("../jobs/reduce.ts")).KEY_FLAGS) {
    const name = key.replaceAll("_", "-");
    const flag = `--${name}`;
    const help = description ?? "";
    if (type === "boolean") command.option(flag, help).option(`--no-${name}`, `The opposite of ${flag}`);
    else if (type === "string") command.option(`${flag} <name>`, `${help} (${choices?.join(", ")})`);
    else if (type === "array") command.option(`${flag} <a,b,…>`, help, numbers(flag));
    else command.option(`${flag} <number>`, help, finite(flag));
  }
}

export function addModelCommands(program: Command): void {
  perform<ReduceOptions>(
    addWritingOptions(program.command("reduce"))
      .description("Reduce one model, and measure it against the full one")
      .argument("<model>", "a MAT file, a folder of matrix files, or a model.yaml")
      .option("--band <low,high>", "in Hz, where the model has to be right", numbers("--band"))
      .option("--at <name=value,…>", "a value for every parameter", repeated)
      .option("--out <file>", "the .mat or .npz file to write, or the .romdb of a global method")
      .option("--report <file>", "an HTML page to write, with Bode and error plots")
      .option("--keep <file>", "the masters' rows as a file, one on each line"),
    async ([file], options, progress) =>
      outcomeOf(await (await import("../jobs/reduce.ts")).reduce(file, { ...options, progress })),
  );

  perform<ResponseOptions>(
    program
      .command("response")
      .description("Tabulate the frequency response of a model or a database")
      .argument("<model>", "a model.yaml, a MAT file, a folder of matrix files, or a .romdb")
      .option("--at <name=value,…>", "a value for every parameter", repeated)
      .option("--band <low,high>", "in Hz (default: the model's)", numbers("--band"))
      .option(
        "--points <count>",
        "how many frequencies, on a log scale (default: 400)",
        whole("--points", 2, MOST_FREQUENCIES),
      )
      .option("--frequencies <a,b,…>", "in Hz, in place of a band", numbers("--frequencies"))
      .addOption(
        new Option("--format <columns>", "real and imaginary parts; dB and degrees; or dB alone")
          .choices(["complex", "bode", "db"])
          .default("complex"),
      )
      .requiredOption("--out <frf.csv>", "the table to write"),
    async ([file], options, progress) =>
      (await import("../jobs/response.ts")).tabulateResponse(file, options, progress),
  );

  perform<IdentifyOptions>(
    program
      .command("identify")
      .description("Find a model from measurements, with no equations")
      .argument("<data...>", "logs, tables of records in time, or frequency responses in CSV or UFF")
      .option("--inputs <a,b,…>", "the inputs' columns; a log knows its own", repeated)
      .option("--outputs <c,d,…>", "the outputs' columns", repeated)
      .option("--order <count>", "the number of states; left out, it is chosen", whole("--order", 1))
      .option("--from <s or Hz>", "use only the readings from here on", finite("--from"))
      .option("--to <s or Hz>", "use only the readings up to here", finite("--to"))
      .option("--period <s>", "the time between the rows of a table that has no times", positive("--period"))
      .option(...MAP_FLAG, repeated)
      .option(...UNITS_FLAG, repeated)
      .option("--about <input=value,…>", "the operating point, and the inputs before a step at the first row", repeated)
      .option("--continuous", "never give a discrete model")
      .option(
        "--min-fit <per cent>",
        "the fit on held-out data below which it fails (default: 50)",
        finite("--min-fit"),
      )
      .option("--report <file>", "an HTML page to write, with the plots")
      .option("--out <file>", "the model file to write"),
    async (files, options, progress) =>
      outcomeOf(await (await import("../jobs/identify.ts")).identify(files, { ...options, progress })),
  );

  perform<FitOptions>(
    program
      .command("fit")
      .description("Find the parameters that explain measurements")
      .argument("<model>", "a model.yaml, or a .romdb for speed")
      .requiredOption(
        "--data <file>",
        "a log, or a CSV file with a time history, a frequency response or measured modes",
      )
      .option(...MAP_FLAG, repeated)
      .option(...UNITS_FLAG, repeated)
      .option("--fix <name=value,…>", "hold parameters at these values", repeated)
      .option("--from <s or Hz>", "count only the readings from here on", finite("--from"))
      .option("--to <s or Hz>", "count only the readings up to here", finite("--to"))
      .option("--settled", "the rig had settled under the first row's inputs, not at the operating point")
      .addOption(
        new Option(
          "--offsets <rule>",
          "the sensors' offsets: fitted, read at rest, or none; auto reads them unless the data disagrees",
        )
          .choices(["auto", "fit", "rest", "none"])
          .default("auto"),
      )
      .option("--l1", "change as few parameters as the data allows, which locates damage")
      .option("--nominal <name=value,…>", "for --l1: the undamaged values, or one for all (default: 1, or 0)", repeated)
      .option(
        "--part-modes <count>",
        "find the modes by parts, which keep so many in all",
        whole("--part-modes", 1, MOST_COUNT),
      )
      .option("--starts <count>", "how many starts to descend from", whole("--starts", 1, MOST_COUNT), 4)
      .option("--report <file>", "an HTML page to write, with the plots"),
    async ([file], options, progress) =>
      outcomeOf(await (await import("../jobs/fit.ts")).fit(file, { ...options, progress })),
  );
}

function numbers(flag: string): (text: string) => number[] {
  return (text) => text.split(",").map(finite(flag));
}
