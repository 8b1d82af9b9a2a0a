import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";

const root = path.resolve(import.meta.dirname, "../..");

/** Has tests import the compiled form of a source file: Node runs it faster than Vitest's rewriting. */
export const compiledSources = {
  name: "compiled-sources",
  enforce: "pre" as const,
  resolveId(source: string, importer?: string) {
    if (!importer || !source.startsWith(".") || !source.endsWith(".ts")) return undefined;
    const file = path.relative(root, path.resolve(path.dirname(importer), source));
    const compiled = path.join(root, "dist", file.replace(/\.ts$/, ".js"));
    return fs.existsSync(compiled) ? compiled : undefined;
  },
};

export const COMPILED = /\/dist\/(bundle|src|controllers|rom-db|hil|firmware-bridge|bench)\//;

/** So that no test runs on an earlier build. */
export default function setup() {
  execFileSync(process.execPath, [path.join(root, "scripts/build.js")], { stdio: "inherit" });
}
