import fs from "node:fs";
import path from "node:path";
import { InputError, JobError, messageOf, type Place } from "../src/core/base/errors.ts";
import { hashOf } from "../src/core/base/hash.ts";
import { cacheFolder } from "../src/core/base/installation.ts";
import { SILENT, type Progress } from "../src/core/base/progress.ts";
import { writeAtomically } from "../src/core/base/write-file.ts";
import { asFullModel, NO_TIME_DOMAIN } from "../src/core/model/full-model.ts";
import { Cache, keyOf } from "../src/core/tasks/cache.ts";
import type { Tasks } from "../src/core/tasks/tasks.ts";
import type { DatabaseBases } from "./database/bases.ts";
import { decodeDatabase, encodeDatabase, type Database } from "./database/database.ts";
import { evaluatorOf, stateSpaceAt } from "./database/evaluator.ts";
import { loadModelFile } from "./model-file.ts";
import { readIfDatabase } from "./source/database-file.ts";
import type { ModelSource } from "./source/model-source.ts";
import type { ModelFile } from "./source/read-model.ts";

/** Reads a database for work in time, or builds that of a model file on first use and caches it by content. */
export async function databaseBytesFor(file: string, progress: Progress, namedAt?: Place): Promise<Uint8Array> {
  return readIfDatabase(file, namedAt) ?? cachedDatabaseOf(loadModelFile(file, namedAt), progress, undefined, true);
}

/** @param inTime - spares the build of a database that would be complex, and so of no use */
export async function cachedDatabaseOf(
  source: ModelFile,
  progress: Progress,
  tasks?: Tasks,
  inTime = false,
): Promise<Uint8Array> {
  const { file } = source.yaml;
  const key = keyOf("database", source.fingerprint);
  const entry = path.join(cacheFolder(), "databases", `${key}.romdb`);
  try {
    const cached = fs.existsSync(entry) && readIfDatabase(entry);
    if (cached) return cached;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    progress.note(`The cached database of ${file} is damaged.`);
    await fs.promises.unlink(entry).catch(() => undefined);
  }

  if (inTime && source.spec.reduce?.method !== "vector-fit" && source.at(source.centre).complex)
    throw new InputError(NO_TIME_DOMAIN, { file });
  progress.note(`Building the database of ${file}.`);
  // Most runs find their database, and need not load the toolchain.
  const { buildDatabase } = await import("./build/build.ts");
  const { database, choices, warnings, failure } = await source.yaml.locating(() =>
    buildDatabase(source, progress, tasks),
  );
  if (failure) throw new JobError(`${file}: ${failure}`);
  for (const choice of choices) progress.note(`Chose ${choice}.`);
  for (const warning of warnings) progress.note(`Warning: ${warning}`);
  const bytes = encodeDatabase(database);
  await writeAtomically(entry, bytes).catch((error: unknown) =>
    progress.note(`The database is not cached, and will be built again next time. ${messageOf(error)}`),
  );
  return bytes;
}

/** A database with the bases beside it, or a model file's with its own. The cache spares that build most of its work. */
export async function openWithBases(
  file: string,
  progress: Progress,
): Promise<{ bytes: Uint8Array; database: Database; bases: DatabaseBases }> {
  const bytes = readIfDatabase(file);
  if (bytes) {
    const database = decodeDatabase(bytes, file);
    return { bytes, database, bases: (await import("./basis-file.ts")).readBasisFile(file, bytes, database) };
  }
  const source = loadModelFile(file);
  const [{ buildDatabase }, { withTasks }] = await Promise.all([
    import("./build/build.ts"),
    import("../src/core/tasks/tasks.ts"),
  ]);
  return withTasks({}, progress, async (tasks) => {
    const { database, warnings, failure, bases } = await source.yaml.locating(() =>
      buildDatabase(source, progress, tasks),
    );
    if (failure) throw new JobError(`${file}: ${failure}`);
    for (const warning of warnings) progress.note(`Warning: ${warning}`);
    return { bytes: encodeDatabase(database), database, bases: await bases() };
  });
}

/** A database holds no path, only a hash of its full model. This and `findSource` are the ways back to that model. */
export function rememberSource(bytes: Uint8Array, { address }: ModelFile): void {
  new Cache().write(keyOf("source", hashOf(bytes)), address.file);
}

/** A model file's full model, or the one that a database was built from, if that is found. */
export function fullModelOf(file: string): ModelFile | undefined {
  const bytes = readIfDatabase(file);
  return bytes ? findSource(file, bytes, decodeDatabase(bytes, file)) : loadModelFile(file);
}

/** That, as it can be simulated. A complex one cannot, so the real fit in its database stands in for it. */
export async function plantModelOf(file: string, tell: (text: string) => void): Promise<ModelSource | undefined> {
  const source = fullModelOf(file);
  if (source?.spec.reduce?.method !== "vector-fit" || !source.at(source.centre).complex) return source;
  const fit = evaluatorOf(decodeDatabase(await databaseBytesFor(file, SILENT), file), file);
  tell("The full model is complex, so the plant is its real fit, which is the controller's model too.");
  return {
    ...source,
    at(point) {
      const system = stateSpaceAt(fit, point);
      if (system) return asFullModel(system);
      throw new JobError(`${file}: The real fit is singular here. Build it with more samples.`);
    },
  };
}

/** The model file that built it on this machine, or one beside it or in this folder, if it has the same full model. */
export function findSource(file: string, bytes: Uint8Array, { header }: Database): ModelFile | undefined {
  const remembered = new Cache().read<string>(keyOf("source", hashOf(bytes)));
  const stem = file.replace(/(\.failed)?\.romdb$/i, "");
  const near = [`${stem}.yaml`, `${stem}.yml`, path.join(path.dirname(file), "model.yaml"), "model.yaml"];
  for (const place of [...(remembered ? [remembered] : []), ...near].filter(fs.existsSync)) {
    try {
      const source = loadModelFile(place);
      if (source.content === header.made.source) return source;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
  return undefined;
}
