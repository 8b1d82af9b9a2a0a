import fs from "node:fs";
import { createRequire } from "node:module";
import os from "node:os";
import path from "node:path";
import { pathToFileURL } from "node:url";

const root = path.dirname(createRequire(import.meta.url).resolve("romloop/package.json"));

/** A path inside the installed package. */
export function packagePath(...parts: string[]): string {
  return path.join(root, ...parts);
}

const BUNDLE = packagePath("dist", "bundle");
/** Tests and benchmarks load the compiled files one by one. A thread must not hold both forms of a file. */
const OWN_FORM = import.meta.dirname.startsWith(BUNDLE) ? BUNDLE : packagePath("dist");

/** The bundled form of a source file, named from the package's root, to start a thread or a process on. */
export function entryPoint(source: string, form: string = BUNDLE): string {
  return path.join(form, source.replace(/\.ts$/, ".js"));
}

/** An export of a source file that another thread or process has named. */
export async function importCompiled<Export>(source: string, name: string): Promise<Export> {
  return (await import(pathToFileURL(entryPoint(source, OWN_FORM)).href))[name];
}

export const VERSION: string = JSON.parse(fs.readFileSync(packagePath("package.json"), "utf8")).version;

export function cacheFolder(): string {
  const { ROMLOOP_CACHE, XDG_CACHE_HOME } = process.env;
  return ROMLOOP_CACHE || path.join(XDG_CACHE_HOME || path.join(os.homedir(), ".cache"), "romloop");
}
