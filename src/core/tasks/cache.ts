import { createHash, randomBytes } from "node:crypto";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import v8 from "node:v8";
import { fileError } from "../base/files.ts";
import { hashOf } from "../base/hash.ts";
import { cacheFolder, packagePath, VERSION } from "../base/installation.ts";
import { removeIfKilled } from "../base/temporary.ts";

const CHECKSUM_BYTES = 32;

/** The build writes it. */
const CODE_HASH = fs.readFileSync(packagePath("dist", "code.sha256"), "utf8");

/** The key of whatever `identity` describes in full, as JSON. Our version and our code are part of every key. */
export function keyOf(...identity: unknown[]): string {
  return hashOf(JSON.stringify([VERSION, CODE_HASH, ...identity]));
}

/** A name that no other thread, process or machine picks. */
export function uniqueName(): string {
  return randomBytes(8).toString("hex");
}

/**
 * Values by key, in files that any number of processes may share. An entry appears whole or not at all. It is not
 * synced: its checksum shows what a power cut has damaged, and such an entry counts as missing.
 */
export class Cache {
  readonly folder: string;

  constructor(folder: string = usableFolder()) {
    this.folder = path.resolve(folder);
  }

  /** How the names begin of the entries that this process is writing, in any of its threads. */
  get unfinished(): string {
    return path.join(this.folder, "results", `${os.hostname()}-${process.pid}-`);
  }

  has(key: string): boolean {
    return this.#content(key) !== undefined;
  }

  /**
   * Those of the keys that have an entry, which another machine may just have written. NFS remembers for up to a minute
   * that a name was not found, but not past the next listing of its folder. So only names that are listed are looked up.
   */
  among(keys: Iterable<string>): string[] {
    const listings = new Map<string, Set<string>>();
    const isListed = (file: string): boolean => {
      const parent = path.dirname(file);
      if (!listings.has(parent))
        listings.set(parent, new Set(parent === this.folder || isListed(parent) ? fs.readdirSync(parent) : []));
      return listings.get(parent)?.has(path.basename(file)) === true;
    };
    return [...keys].filter((key) => isListed(this.#fileOf(key)) && this.has(key));
  }

  /** Undefined if the entry is missing or damaged. */
  read<Value>(key: string): Value | undefined {
    const content = this.#content(key);
    return content && (v8.deserialize(content) as Value);
  }

  write(key: string, value: unknown): void {
    const file = this.#fileOf(key);
    const content = v8.serialize(value);
    const temporary = `${this.unfinished}${uniqueName()}.tmp`;
    try {
      fs.mkdirSync(path.dirname(file), { recursive: true });
      fs.writeFileSync(temporary, checksumOf(key, content));
      fs.appendFileSync(temporary, content);
      fs.renameSync(temporary, file);
    } catch (error) {
      fs.rmSync(temporary, { force: true });
      throw fileError("write", file, error);
    }
  }

  remove(key: string): void {
    fs.rmSync(this.#fileOf(key), { force: true });
  }

  #fileOf(key: string): string {
    return path.join(this.folder, "results", key.slice(0, 2), key.slice(2));
  }

  #content(key: string): Buffer | undefined {
    const file = this.#fileOf(key);
    if (!fs.statSync(file, { throwIfNoEntry: false })?.isFile()) return undefined;
    const bytes = fs.readFileSync(file);
    const content = bytes.subarray(CHECKSUM_BYTES);
    return checksumOf(key, content).equals(bytes.subarray(0, CHECKSUM_BYTES)) ? content : undefined;
  }
}

function checksumOf(key: string, content: Uint8Array): Buffer {
  return createHash("sha256").update(key).update(content).digest();
}

let temporaryFolder: string | undefined;

/** The cache's folder; where that cannot be written, as under a read-only home, one that lasts for this process. */
function usableFolder(): string {
  try {
    fs.mkdirSync(cacheFolder(), { recursive: true });
    fs.accessSync(cacheFolder(), fs.constants.W_OK);
    return cacheFolder();
  } catch {
    if (temporaryFolder) return temporaryFolder;
    const made = (temporaryFolder = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-cache-")));
    process.once("exit", () => fs.rmSync(made, { recursive: true, force: true }));
    removeIfKilled(made);
    return made;
  }
}
