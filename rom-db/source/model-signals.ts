import { InputError, type KeyPath } from "../../src/core/base/errors.ts";
import { parseExpression, type Expression } from "../../src/core/base/expression.ts";
import { figure } from "../../src/core/base/figure.ts";
import { noSuch } from "../../src/core/base/names.ts";
import type { YamlFile } from "../../src/core/base/yaml-file.ts";
import type { Parameter } from "../../src/core/contracts/signals.ts";
import type { Channel, Filter } from "../../src/core/model/channel.ts";
import { isWholeMultiple } from "../../src/core/model/discrete.ts";
import { probesOf } from "../../src/core/model/probes.ts";
import type { Delay } from "../database/delays.ts";
import { atPoint } from "../database/parameters.ts";
import type { InputSpec, ModelSpec, OutputSpec } from "./model-schema.ts";

const MAX_SIGNALS = 200;
/** The outputs of a model with a table of frequencies, which no loop will run. */
export const MAX_FAR_FIELD = 1000;
const MAX_PARAMETERS = 100;

export function readParameters(yaml: YamlFile, spec: ModelSpec): Parameter[] {
  if (Object.keys(spec.parameters ?? {}).length > MAX_PARAMETERS)
    throw yaml.error(["parameters"], `The limit is ${MAX_PARAMETERS} parameters. Write some of them as constants.`);
  return Object.entries(spec.parameters ?? {}).map(
    ([name, { min, max, unit = "", scale = "linear", rate_of: rateOf }]) => {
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
      if (rateOf === undefined) return { name, unit: String(unit), min, max, scale };
      const others = Object.entries(spec.parameters ?? {}).flatMap(([other, given]) => (given.rate_of ? [] : other));
      if (!others.includes(rateOf))
        throw yaml.error(["parameters", name, "rate_of"], noSuch("plain parameter", rateOf, others));
      if (min > 0 || max < 0) throw yaml.error(["parameters", name], "A rate is 0 at rest. Let its range hold 0.");
      return { name, unit: String(unit), min, max, scale, rateOf };
    },
  );
}

/** The inputs or outputs as written, or numbered ones. `count` is how many the matrices have. */
export function readSignals<Spec extends InputSpec | OutputSpec>(
  yaml: YamlFile,
  key: "inputs" | "outputs",
  written: readonly (string | Spec)[] | undefined,
  count: number,
  most = MAX_SIGNALS,
): Spec[] {
  const [letter, matrix, each] = key === "inputs" ? ["u", "B", "column"] : ["y", "C", "row"];
  if (count > most) {
    throw yaml.error(
      ["matrices", matrix],
      `It has ${count} ${each}s, and the limit is ${most} ${key}. Keep those that you need.`,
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

/** A number, or arithmetic in the parameters, as a function that refuses a value that is not finite. */
export function readValue(
  yaml: YamlFile,
  keys: KeyPath,
  written: number | string,
  parameters: readonly Parameter[],
): Expression {
  let expression: Expression;
  try {
    expression = parseExpression(
      String(written),
      parameters.map(({ name }) => name),
    );
  } catch (error) {
    throw error instanceof InputError ? yaml.error(keys, error.message) : error;
  }
  return (point) => {
    const value = expression(point);
    if (Number.isFinite(value)) return value;
    throw yaml.error(keys, `This is ${value}${atPoint(parameters, point)}. Mend it, or narrow the parameters' ranges.`);
  };
}

/** Arithmetic that comes to the same everywhere becomes a number. */
export function readDelay(
  yaml: YamlFile,
  keys: KeyPath,
  written: Delay = 0,
  parameters: readonly Parameter[],
  sampleTime?: number,
): Delay {
  const probes = probesOf(parameters);
  const values = probes.map(readValue(yaml, keys, written, parameters));
  const negative = values.findLastIndex((value) => value < 0);
  if (negative >= 0)
    throw yaml.error(
      keys,
      `This is ${figure(values[negative])}${atPoint(parameters, probes[negative])}, and a dead time cannot be negative. Mend it, or narrow the parameters' ranges.`,
    );
  if (values.some((value) => value !== values[0])) return written;
  if (sampleTime && !isWholeMultiple(values[0], sampleTime))
    throw yaml.error(
      keys,
      `This is ${figure(values[0] / sampleTime)} samples of ${sampleTime} s, and a discrete model has nothing between its samples. Give a whole number of them, in seconds.`,
    );
  return values[0];
}

/** @param keys - of the signal */
export function readFilter(
  yaml: YamlFile,
  keys: KeyPath,
  filter: Filter | undefined,
  sampleTime?: number,
): Filter | undefined {
  if (!filter) return undefined;
  if (sampleTime)
    throw yaml.error(
      [...keys, "filter"],
      "A filter is continuous, and this model is discrete. Build it into the model.",
    );
  const [num, den] = (["num", "den"] as const).map((part) => {
    const first = filter[part].findIndex((coefficient) => coefficient !== 0);
    if (first < 0)
      throw yaml.error([...keys, "filter", part], "All are zero. Give the coefficients, by falling powers of s.");
    return filter[part].slice(first);
  });
  if (num.length > den.length) {
    throw yaml.error(
      [...keys, "filter"],
      "num has a higher degree than den, which no drive or sensor has. Add its poles to den.",
    );
  }
  return { num, den };
}

export function readChannels(
  yaml: YamlFile,
  key: "inputs" | "outputs",
  signals: readonly (InputSpec | OutputSpec)[],
  parameters: readonly Parameter[],
  sampleTime?: number,
): Channel<Delay>[] {
  return signals.map((signal, k) => {
    const filter = readFilter(yaml, [key, k], signal.filter, sampleTime);
    const delay = readDelay(yaml, [key, k, "delay"], signal.delay, parameters, sampleTime);
    return { ...(filter && { filter }), ...(delay !== 0 && { delay }) };
  });
}
