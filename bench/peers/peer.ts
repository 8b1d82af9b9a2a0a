import { spawn, spawnSync } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import readline from "node:readline";
import { packagePath } from "../../src/core/base/installation.ts";
import { scratchFolder } from "../scratch.ts";

const { ROMLOOP_PEERS, ROMLOOP_PYMOR, XDG_CACHE_HOME } = process.env;
/** Where bench/peers/install puts them. */
const PEERS = ROMLOOP_PEERS ?? path.join(XDG_CACHE_HOME ?? path.join(os.homedir(), ".cache"), "romloop-bench-peers");

/** A peer that does not fit beside the others has a folder of its own. */
export const peersFolder = (apart?: string): string => (apart ? `${PEERS}-${apart}` : PEERS);

/** JSON has no infinity. OSQP and DAQP take this for it. */
const NO_BOUND = 1e30;

/** A Python process that stays up between turns, so that its start is never timed. */
export interface Peer {
  /** Calls a function that the script gave to `serve`, with named arguments. */
  call<Result>(name: string, args?: object): Promise<Result>;
  close(): void;
}

/** Says that a peer is missing. That fails no benchmark, and meets no target. */
export function reportMissing(what: string, cure = "run bench/peers/install"): undefined {
  console.log(`missing ${what}: ${cure}`);
  return undefined;
}

/** The environment in which a peer's BLAS and OpenMP use this many threads. */
export function withThreads(threads: number): NodeJS.ProcessEnv {
  return { ...process.env, OMP_NUM_THREADS: String(threads), OPENBLAS_NUM_THREADS: String(threads) };
}

/** The Python that has these modules, or undefined, having said which is missing. */
export function findPython(modules: readonly string[], env: NodeJS.ProcessEnv = process.env): string | undefined {
  const python = path.join(
    peersFolder(modules.find((module) => ["daqp", "fmpy", "slycot"].includes(module))),
    "bin/python",
  );
  const lacking = modules.filter((module) => spawnSync(python, ["-c", `import ${module}`], { env }).status !== 0);
  return lacking.length > 0 ? reportMissing(lacking.join(", ")) : python;
}

/**
 * Starts a script of this folder, which ends in `serve(…)` from serve.py.
 * @returns undefined, having said so, if one of the Python `modules` is missing
 */
export function startPython(script: string, modules: readonly string[], threads = 1): Peer | undefined {
  if (modules.includes("pymor") && !ROMLOOP_PYMOR)
    return reportMissing("pyMOR", "set ROMLOOP_PYMOR to the path of a checkout of pymor/pymor");
  const PYTHONPATH = ROMLOOP_PYMOR && path.join(ROMLOOP_PYMOR, "src");
  const env = { ...withThreads(threads), PYTHONPATH, PYTHONDONTWRITEBYTECODE: "1" };
  const python = findPython(modules, env);
  if (!python) return undefined;

  const child = spawn(python, [packagePath("bench/peers", script)], { env, stdio: ["pipe", "pipe", "inherit"] });
  const answers = readline.createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async call(name, args = {}) {
      child.stdin.write(`${JSON.stringify({ name, args }, plainArrays)}\n`);
      const { done, value } = await answers.next();
      if (done) throw new Error(`${script} ended in ${name}.`);
      return JSON.parse(value);
    },
    close: () => void child.stdin.end(),
  };
}

function plainArrays(_key: string, value: unknown): unknown {
  if (value === Infinity || value === -Infinity) return Math.sign(value) * NO_BOUND;
  return value instanceof Float64Array || value instanceof Int32Array ? Array.from(value) : value;
}

/** The path of a program on PATH, or undefined, having said so. */
export function findProgram(name: string): string | undefined {
  const places = (process.env.PATH ?? "").split(path.delimiter).map((folder) => path.join(folder, name));
  return places.find((file) => fs.existsSync(file)) ?? reportMissing(name);
}

/** Compiles a C file of this folder. @returns the program, or undefined, having said that there is no compiler */
export function compileC(source: string): string | undefined {
  const compiler = findProgram("cc");
  if (!compiler) return undefined;
  const program = path.join(scratchFolder(), path.parse(source).name);
  const { status } = spawnSync(compiler, ["-O2", "-o", program, packagePath("bench/peers", source)], {
    stdio: "inherit",
  });
  if (status !== 0) throw new Error(`${source} does not compile.`);
  return program;
}

/** A path in the public test data, or undefined, having said that it is missing. */
export function publicData(name: string): string | undefined {
  const file = path.join(process.env.ROMLOOP_TEST_DATA ?? packagePath("../shared/data"), name);
  return fs.existsSync(file) ? file : reportMissing(`the public data ${name}`, "set ROMLOOP_TEST_DATA to its folder");
}
