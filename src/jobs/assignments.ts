import { InputError } from "../core/base/errors.ts";
import { suggest } from "../core/base/suggest.ts";
import type { Parameter } from "../core/contracts/signals.ts";

/** Values by name, or the texts of a flag: `name=value,…`. */
export type Assignments<Value = number> = Readonly<Record<string, Value>> | readonly string[];

export function textsOf(given: Assignments<number | string> = []): string[] {
  return Array.isArray(given) ? given : Object.entries(given).map(([name, value]) => `${name}=${value}`);
}

/** Reads the `name=value,…` of a flag, within the ranges of `file`. NaN for a parameter that is not named. */
export function parseAssignments(
  flag: string,
  texts: readonly string[],
  parameters: readonly Parameter[],
  file: string,
  kind = "parameters",
): number[] {
  const names = parameters.map(({ name }) => name);
  const values = names.map(() => NaN);
  for (const assignment of texts.flatMap((text) => text.split(",")).filter((part) => part.trim() !== "")) {
    const [name, text, extra] = assignment.split("=").map((part) => part.trim());
    if (!text || extra !== undefined || !Number.isFinite(Number(text))) {
      throw new InputError(
        `${flag}: cannot read "${assignment}". Write name=number, with a decimal point and no unit.`,
      );
    }
    const k = names.indexOf(name);
    if (k < 0) throw new InputError(`${flag}: "${name}" is not one of its ${kind}. ${suggest(name, names)}`, { file });
    if (!Number.isNaN(values[k])) throw new InputError(`${flag}: ${name} is given twice. Give it once.`);
    const { min, max, unit } = parameters[k];
    values[k] = Number(text);
    if (values[k] < min || values[k] > max) {
      throw new InputError(
        `${flag}: ${name} is ${text}, outside its range of ${min} to ${`${max} ${unit}`.trim()}. ` +
          "Choose a value in that range, or widen it in the model file and build again.",
        { file },
      );
    }
  }
  return values;
}

/** Reads --at, which has to give every parameter a value. */
export function parsePoint(at: readonly string[], parameters: readonly Parameter[], file: string): number[] {
  const point = parseAssignments("--at", at, parameters, file);
  const missing = parameters.find((_, k) => Number.isNaN(point[k]));
  if (missing) {
    throw new InputError(
      `${missing.name} has no value. Add --at ${missing.name}=VALUE, from ${missing.min} to ${missing.max}.`,
      { file },
    );
  }
  return point;
}

export function requireBand(band: readonly number[] | undefined): void {
  if (band && !(band.length === 2 && band[0] > 0 && band[0] < band[1]))
    throw new InputError(`--band is ${band.join()}. Give LOW,HIGH in Hz, both above 0 and the lower first.`);
}
