// Calls a user's function that makes a model's matrices, and writes them as MAT files.
import fs from "node:fs";
import path from "node:path";
import { createJiti } from "jiti";
import { messageOf } from "../../../src/core/base/errors.ts";
import { serve } from "../../../src/core/base/remote/serve.ts";
import { matBytes } from "../../../src/core/formats/mat-writer.ts";
import { BadMatrix, matrixFrom } from "../../../src/core/formats/matrices/in-memory.ts";
import { tabulated, type Table } from "./tabulate.ts";

export type ModuleOutput = { print(text: string): void };

const NAMES = ["M", "D", "K", "E", "A", "B", "C", "Cv", "F"];

const jiti = createJiti(import.meta.url, { fsCache: false });
/** Ends the call under way. */
let fail: (error: unknown) => void = () => undefined;

class Refusal extends Error {}

async function call(file: string, values: Record<string, number>, folder: string, table?: Table): Promise<void> {
  const make = await jiti.import(file, { default: true });
  if (typeof make !== "function") throw new Refusal("has no function as its default export");
  const made = (await make(values)) ?? {};
  const matrices = Object.entries(made).filter(([name, X]) => NAMES.includes(name) && X);
  if (matrices.length === 0) throw new Refusal("returned no matrices. Return { M, D, K, B, C } or { E, A, B, C, D }");
  if (made.Ts) throw new Refusal("returned Ts. Give it as `sample_time` in the model file");
  for (const [name, matrix] of matrices) {
    try {
      const follows = typeof matrix === "function";
      if (follows && !(/^[BCF]/.test(name) || (name === "D" && made.A)))
        throw new BadMatrix("that is a function. Only B, C and the feedthrough may depend on the frequency");
      const found = follows ? await tabulated((hertz) => matrix(hertz), table, name === "B") : matrixFrom(matrix);
      fs.writeFileSync(path.join(folder, `${name}.mat`), matBytes({ [name]: found }, true));
    } catch (error) {
      throw error instanceof BadMatrix ? new Refusal(`returned a ${name} ${error.message}`) : error;
    }
  }
}

const api = {
  /** @throws the rest of a sentence about the user's function */
  write: (...args: Parameters<typeof call>): Promise<void> =>
    new Promise((resolve, reject) => {
      fail = (error) => reject(error instanceof Refusal ? error : new Error(`threw: ${messageOf(error)}`));
      call(...args).then(resolve, fail);
    }),
};

export type ModuleApi = typeof api;
const parent = serve<ModuleOutput>(api);

for (const stream of [process.stdout, process.stderr])
  stream.write = (chunk) => (parent.tell("print", String(chunk)), true);
process.on("uncaughtException", (error) => fail(error));
