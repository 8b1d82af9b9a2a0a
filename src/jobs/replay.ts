import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { InputError } from "../core/base/errors.ts";
import { withOwnFiles } from "../core/base/job-files.ts";
import { indexOfName } from "../core/base/names.ts";
import type { Progress } from "../core/base/progress.ts";
import { removeIfKilled } from "../core/base/temporary.ts";
import { writeCsv } from "../core/formats/csv-writer.ts";
import { assembleCycle, designParts, type Designed } from "../experiment/cycle/assemble.ts";
import { drivenBy, type Recipe } from "../experiment/cycle/recipe.ts";
import { loadExperiment, type Experiment } from "../experiment/load.ts";
import { Replay, type Difference } from "../experiment/replay.ts";
import { versionsHere } from "../experiment/run/log-plan.ts";
import type { ControlCycle } from "../runtime/control-cycle.ts";
import { Attachment } from "../telemetry/log-about.ts";
import { RunLog } from "../telemetry/run-log.ts";
import { claimOutput } from "./outputs.ts";

export interface ReplayOptions {
  /** Changes to the logged experiment. */
  readonly set?: readonly string[];
  /** An experiment file to use in place of the logged one. */
  readonly experiment?: string;
  /** The controller that drives throughout. */
  readonly controller?: string;
  /** A CSV file for the logged and the replayed inputs. */
  readonly out?: string;
}

export interface ReplayResult {
  /** Every input of every cycle came out the same, bit for bit, and no row was lost. */
  identical: boolean;
  cycles: number;
  first_difference: Difference | null;
  differences: Record<string, { largest: number; rms: number }>;
  /** The time of the first row after a loss, where replay had to stop. */
  lost_rows_at: number | null;
  /** Why equal bits are not promised, or the log is not whole. */
  warnings: string[];
}

/** By the version that wrote a log: why this one may drive otherwise. */
const CHANGES_SINCE: Record<string, string> = {
  "0.1.0":
    "Unlike that version, this one eases the inputs in on arming, lets a new target replace the move under way, " +
    "holds the experiment's time during a fault, treats dead time exactly and chooses other default gains.",
};

export const replay = withOwnFiles(async function (
  file: string,
  options: ReplayOptions,
  progress: Progress,
): Promise<ReplayResult> {
  await claimOutput("--out", options.out, "csv");
  const log = await RunLog.open(file);
  const { description } = log.about;
  const { player, recipe } = await openReplay(log, options, progress);

  let lostAt: number | null = null;
  const replayedColumns = player.written.map(({ name }) => indexOfName(player.columns, name));
  async function* rows(): AsyncGenerator<number[]> {
    for await (const batch of log.items()) {
      for (const item of batch) {
        if (item.type === "design") player.keepDesign(item.command, item.values);
        if (item.type !== "row") continue;
        if (!player.step(item.values)) return void (lostAt = item.values[0]);
        if (options.out)
          yield [
            item.values[0],
            ...player.written.flatMap(({ logged }, w) => [item.values[logged], player.row.values[replayedColumns[w]]]),
          ];
      }
      if (description.duration)
        progress.advance(
          "Replaying",
          Math.min(player.cycles / description.rate, description.duration),
          description.duration,
        );
    }
  }
  if (options.out)
    await writeCsv(options.out, ["time", ...player.written.flatMap(({ name }) => [name, `${name}.replayed`])], rows());
  else await rows().next();

  const { cycles, first } = player;
  if (cycles === 0 && lostAt === null)
    throw new InputError("The log holds no cycle, so there is nothing to replay.", { file });
  return {
    identical: first === undefined && lostAt === null && log.reader.damage === undefined,
    cycles,
    first_difference: first ?? null,
    differences: Object.fromEntries(
      player.written.map(({ name, largest, squares }) => [name, { largest, rms: Math.sqrt(squares / cycles) }]),
    ),
    lost_rows_at: lostAt,
    warnings: [...doubtsAbout(log, recipe), ...(lostAt === null && log.warning ? [log.warning] : [])],
  };
});

/** A cycle like the logged one, before its first row. */
export async function openReplay(
  log: RunLog,
  options: ReplayOptions,
  progress: Progress,
): Promise<{ player: Replay; cycle: ControlCycle; recipe: Recipe } & Pick<Designed, "estimator">> {
  const [{ description }, { file }] = [log.about, log.reader];
  const experiment = await restoreExperiment(log, options, progress);
  const recipe = options.controller === undefined ? experiment.recipe : drivenBy(experiment.recipe, options.controller);
  if (recipe.plan.rate !== description.rate)
    throw new InputError(
      `The log ran at ${description.rate} Hz, so it cannot be replayed at ${recipe.plan.rate} Hz. Keep the rate.`,
      { file },
    );
  const controllerOf = (logged: number): number =>
    options.controller === undefined ? indexOfName(recipe.plan.controllers, description.controllers[logged]?.name) : -1;
  const designed = await designParts(recipe);
  const cycle = assembleCycle(recipe, designed);
  const player = new Replay(cycle, description.columns, controllerOf);
  const absent = [...player.missing, ...player.written.filter(({ logged }) => logged < 0).map(({ name }) => name)];
  if (absent.length > 0)
    throw new InputError(`The log has no ${absent.join(", ")}. Replay it with the signals that it was run with.`, {
      file,
    });
  return { player, cycle, recipe, estimator: designed.estimator };
}

/** The experiment as the log holds it, with its database and its data files. Only plug-ins are read from the disk. */
async function restoreExperiment(log: RunLog, options: ReplayOptions, progress: Progress): Promise<Experiment> {
  const { experiment, description } = log.about;
  const rig = description.rig.name;
  if (options.experiment !== undefined) return loadExperiment(options.experiment, { rig, set: options.set }, progress);
  const attachments = await log.attachments();
  const [text, database] = [attachments.get(Attachment.experiment), attachments.get(Attachment.database)];
  if (!text || !database)
    throw new InputError("The log does not hold its experiment. Name one with --experiment.", {
      file: log.reader.file,
    });
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-replay-"));
  const release = removeIfKilled(folder);
  const locate = (written: string): string | undefined => {
    const bytes = attachments.get(Attachment.filePrefix + written);
    const copy = path.join(folder, path.basename(written));
    if (bytes) fs.writeFileSync(copy, bytes);
    return bytes && copy;
  };
  // A log that has been moved has its plug-ins looked for beside it, and in the working folder.
  const beside = path.dirname(log.reader.file);
  const places = [path.resolve(beside, experiment.file), path.join(beside, description.name), description.name];
  const hasPlugIns = (place: string): boolean =>
    Object.keys(log.about.plugIns).every((name) => fs.existsSync(path.resolve(path.dirname(place), name)));
  const file = places.find(hasPlugIns) ?? places[1];
  try {
    const stored = { text: Buffer.from(text).toString(), database, locate };
    return await loadExperiment(file, { rig, set: [...experiment.set, ...(options.set ?? [])], stored }, progress);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
    release();
  }
}

function doubtsAbout({ about }: RunLog, { plan, controllers }: Recipe): string[] {
  const here = versionsHere();
  const other = (Object.keys(here) as (keyof typeof here)[]).filter((key) => here[key] !== about.versions[key]);
  return [
    ...other.map(
      (key) => `Equal bits are not promised: the log's ${key} was ${about.versions[key]}, and here it is ${here[key]}.`,
    ),
    ...(about.versions.romloop in CHANGES_SINCE ? [CHANGES_SINCE[about.versions.romloop]] : []),
    ...about.description.controllers.flatMap(({ name, generated }) =>
      generated ? [`Equal bits are not promised: ${name} ran as ${generated}, and replay runs our own.`] : [],
    ),
    ...controllers.flatMap((controller, c) => {
      const logged = about.plugIns[plan.controllers[c].type];
      return "file" in controller && logged !== undefined && logged !== controller.hash
        ? [`The plug-in ${controller.file} has changed since the run.`]
        : [];
    }),
  ];
}
