import fs from "node:fs";
import { InputError } from "../base/errors.ts";

/** Refuses an output file that is one of the job's own inputs, under any name. */
export function checkNotAnInput(out: string, inputs: readonly string[]): void {
  const identity = (file: string): string | undefined => (fs.existsSync(file) ? fs.realpathSync(file) : undefined);
  if (identity(out) !== undefined && inputs.some((input) => identity(input) === identity(out))) {
    throw new InputError(`Writing ${out} would overwrite a file that is being read. Choose another name.`);
  }
}
