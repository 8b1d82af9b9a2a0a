import path from "node:path";
import { buildDatabase } from "../../rom-db/build.ts";
import { encodeDatabase } from "../../rom-db/database.ts";
import { loadModelFile, type ModelSource } from "../../rom-db/model-file.ts";
import { writeAtomically } from "../base/files.ts";
import type { Progress } from "../base/progress.ts";
import { checkNotAnInput } from "./build-output.ts";
import { describeDatabase, type Description } from "./inspect-model.ts";

/** Builds a database. One that misses its tolerance is written under another name, so that it replaces no good one. */
export async function build(
  file: string,
  out: string | undefined,
  progress: Progress,
): Promise<Description & { failed: boolean }> {
  return buildFrom(
    loadModelFile(file),
    out ?? path.join(path.dirname(file), `${path.parse(file).name}.romdb`),
    progress,
  );
}

export async function buildFrom(
  source: ModelSource,
  asked: string,
  progress: Progress,
): Promise<Description & { failed: boolean }> {
  checkNotAnInput(asked, source.files);
  const { database, choices, warnings, failure } = buildDatabase(source, progress);
  const written = failure ? `${asked.replace(/\.romdb$/i, "")}.failed.romdb` : asked;
  await writeAtomically(written, encodeDatabase(database));
  const { data, text } = describeDatabase(database);
  const lines = [
    text,
    ...choices.map((choice) => `Chose ${choice}.`),
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...(failure ? [`Failed: ${failure}`] : []),
    `Wrote ${written}`,
  ];
  return {
    data: { ...data, file: written, choices, warnings, failure },
    text: lines.join("\n"),
    failed: failure !== undefined,
  };
}
