import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { InputError } from "../../core/base/errors.ts";
import { VERSION } from "../../core/base/installation.ts";
import { apartFromJob } from "../../core/base/job-files.ts";
import type { RunDescription } from "../../core/contracts/recording.ts";
import { Attachment, type LogAbout } from "../../telemetry/log-about.ts";
import type { RecordingOptions } from "../../telemetry/recording.ts";
import type { Experiment } from "../load.ts";

/** A run with no end needs room for this long. */
const OPEN_ENDED_SECONDS = 600;
const SPARE_BYTES = 16 << 20;
/** A message's record and its entry in the index. */
const ROW_OVERHEAD_BYTES = 51;

export function versionsHere(): LogAbout["versions"] {
  return { romloop: VERSION, node: process.version, processor: `${process.arch} ${os.cpus()[0]?.model ?? ""}`.trim() };
}

/** For a file's name, to the millisecond. */
export function timeStamp(): string {
  return new Date().toISOString().replace(/[-:]/g, "").replace("T", "-").replace(".", "-").slice(0, -1);
}

/** Where the log goes, if anywhere. A real rig is always logged, needs room for that, and its logs are never overwritten. */
export async function chooseLogFile(
  { description }: Experiment,
  asked: string | undefined,
): Promise<string | undefined> {
  const { real } = description.rig;
  const file =
    asked ?? (real ? path.join("logs", `${path.parse(description.name).name}-${timeStamp()}.mcap`) : undefined);
  if (file === undefined) return undefined;
  const existing = fs.statSync(file, { throwIfNoEntry: false });
  if (existing && (real || (existing.isFile() && existing.size > 0 && !(await isSimulationLog(file))))) {
    throw new InputError(
      `${file} exists already, and only the log of a simulation is ever overwritten, by another. Choose a new name.`,
    );
  }
  if (real) checkRoom(file, description);
  return file;
}

async function isSimulationLog(file: string): Promise<boolean> {
  const { RunLog } = await import("../../telemetry/run-log.ts");
  return apartFromJob(() => RunLog.open(file)).then(
    (log) => !log.about.description.rig.real,
    () => false,
  );
}

function checkRoom(file: string, { rate, duration = OPEN_ENDED_SECONDS, columns }: RunDescription): void {
  let folder = path.dirname(path.resolve(file));
  while (!fs.existsSync(folder)) folder = path.dirname(folder);
  const { bavail, bsize } = fs.statfsSync(folder);
  const needed = SPARE_BYTES + duration * rate * (8 * columns.length + ROW_OVERHEAD_BYTES);
  if (bavail * bsize >= needed) return;
  const megabytes = (bytes: number): number => Math.ceil(bytes / 1e6);
  throw new InputError(
    `The log ${file} may need ${megabytes(needed)} MB, and its disk has ${megabytes(bavail * bsize)} MB free. Free some space, or give --log another place.`,
  );
}

/** What goes into a log before its first row: enough to explain the run, and to replay it. */
export function planLog(
  { source, recipe, overrides, files }: Experiment,
  description: RunDescription,
  file: string,
): RecordingOptions["log"] {
  // People share logs, so these tell no more of the disk than replay needs.
  const hasPlugIns = recipe.controllers.some((one) => "file" in one);
  const way = hasPlugIns ? path.relative(path.dirname(file), source.file) : path.basename(source.file);
  const about: LogAbout = {
    description,
    started: new Date().toISOString(),
    versions: versionsHere(),
    experiment: { file: way, set: overrides },
    plugIns: Object.fromEntries(
      recipe.controllers.flatMap((one, c) => ("file" in one ? [[recipe.plan.controllers[c].type, one.hash]] : [])),
    ),
  };
  const attachments = new Map<string, Uint8Array>([
    [Attachment.experiment, Buffer.from(source.text)],
    [Attachment.database, recipe.database],
  ]);
  for (const [written, bytes] of files) attachments.set(Attachment.filePrefix + written, bytes);
  return { file, overwrite: !description.rig.real, about, attachments };
}
