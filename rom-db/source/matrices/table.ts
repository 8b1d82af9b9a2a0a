// Inputs and outputs that depend on the frequency, as a model file gives them.
import type { KeyPath } from "../../../src/core/base/errors.ts";
import type { YamlFile } from "../../../src/core/base/yaml-file.ts";
import { chebyshevNodes } from "../../../src/core/model/frequency-table.ts";
import type { ModelSpec } from "../model-schema.ts";

/** The frequencies that the key `table` comes to. */
export function readTable(yaml: YamlFile, { table, band, module, inputs, outputs }: ModelSpec): number[] | undefined {
  if (!table) return undefined;
  if (!inputs || !outputs)
    throw yaml.error(["table"], "List the inputs and the outputs, so that the blocks of B and C can be told apart.");
  if ("hertz" in table) return checkedTable(yaml, ["table", "hertz"], table.hertz);
  if (module && band) return chebyshevNodes(band[0], band[1], table.points);
  throw yaml.error(
    ["table", "points"],
    "This goes with a module and a band. Add them, or list the frequencies as `hertz`.",
  );
}

export function checkedTable(yaml: YamlFile, keys: KeyPath, hertz: number[]): number[] {
  if (hertz.length > 1 && hertz.every((value, k) => (k === 0 ? value >= 0 : value > hertz[k - 1]))) return hertz;
  throw yaml.error(keys, "Give the table two frequencies or more, in rising order, each once.");
}
