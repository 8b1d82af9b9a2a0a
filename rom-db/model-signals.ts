import type { YamlFile } from "../src/base/yaml-file.ts";
import type { Parameter } from "../src/contracts/signals.ts";
import type { Channel } from "../src/model/channel.ts";
import type { InputSpec, ModelSpec, OutputSpec } from "./model-schema.ts";

const MAX_SIGNALS = 200;
const MAX_PARAMETERS = 100;

export function readParameters(yaml: YamlFile, spec: ModelSpec): Parameter[] {
  if (Object.keys(spec.parameters ?? {}).length > MAX_PARAMETERS)
    throw yaml.error(["parameters"], `The limit is ${MAX_PARAMETERS} parameters. Write some of them as constants.`);
  return Object.entries(spec.parameters ?? {}).map(([name, { min, max, unit = "", scale = "linear" }]) => {
    if (!(min < max)) {
      throw yaml.error(
        ["parameters", name, "max"],
        `Give more than min, which is ${min}; found ${max}. Write a constant straight into "times".`,
      );
    }
    if (scale === "log" && min <= 0) {
      throw yaml.error(
        ["parameters", name, "min"],
        `A log scale needs a min above 0; found ${min}. Raise it, or use the linear scale.`,
      );
    }
    return { name, unit: String(unit), min, max, scale };
  });
}

/** The inputs or outputs as written, or numbered ones. `count` is how many the matrices have. */
export function readSignals<Spec extends InputSpec | OutputSpec>(
  yaml: YamlFile,
  key: "inputs" | "outputs",
  written: readonly (string | Spec)[] | undefined,
  count: number,
): Spec[] {
  const [letter, matrix, each] = key === "inputs" ? ["u", "B", "column"] : ["y", "C", "row"];
  if (count > MAX_SIGNALS) {
    throw yaml.error(
      ["matrices", matrix],
      `It has ${count} ${each}s, and the limit is ${MAX_SIGNALS} ${key}. Keep those that you need.`,
    );
  }
  if (written && written.length !== count) {
    throw yaml.error(
      [key],
      `There are ${written.length}, but ${matrix} has ${count} ${each}(s). Give one for each ${each}.`,
    );
  }
  const list = written ?? Array.from({ length: count }, (_, k) => `${letter}${k + 1}`);
  return list.map((signal) => (typeof signal === "string" ? ({ name: signal } as Spec) : signal));
}

/** Signals share one table in a log, so no two may share a name, and none may be called like its first column. */
export function checkNames(yaml: YamlFile, groups: Record<string, readonly { name: string }[]>): void {
  const taken = new Set(["time"]);
  for (const [key, signals] of Object.entries(groups)) {
    signals.forEach(({ name }, k) => {
      if (taken.has(name))
        throw yaml.error([key, key === "parameters" ? name : k], `The name "${name}" is taken. Choose another.`);
      taken.add(name);
    });
  }
}

export function readChannels(
  yaml: YamlFile,
  key: "inputs" | "outputs",
  signals: readonly (InputSpec | OutputSpec)[],
): Channel[] {
  return signals.map(({ filter, delay }, k) => {
    const delayed = delay ? { delay } : {};
    if (!filter) return delayed;
    const [num, den] = (["num", "den"] as const).map((part) => {
      const first = filter[part].findIndex((coefficient) => coefficient !== 0);
      if (first < 0)
        throw yaml.error([key, k, "filter", part], "All are zero. Give the coefficients, by falling powers of s.");
      return filter[part].slice(first);
    });
    if (num.length > den.length) {
      throw yaml.error(
        [key, k, "filter"],
        "num has a higher degree than den, which no drive or sensor has. Add its poles to den.",
      );
    }
    return { filter: { num, den }, ...delayed };
  });
}
