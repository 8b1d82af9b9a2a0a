import { InputError } from "../core/base/errors.ts";
import type { ModelSignals } from "../core/contracts/signals.ts";
import { wordsOf, type Columns } from "../core/formats/columns.ts";
import type { MeasuredPath, MeasuredResponse } from "./measured-response.ts";

const HERTZ_NAMES = ["freq", "f", "hz", "frequenz"];
const OMEGA_NAMES = ["omega", "w", "ω"];
const FEWEST_READINGS = 3;
/** The parts of a response, and the words for each. */
const PARTS = {
  re: ["re", "real"],
  im: ["im", "imag", "imaginary"],
  magnitude: ["magnitude", "mag", "gain", "amplitude", "abs"],
  db: ["db"],
  phase: ["phase", "arg"],
};
type Part = keyof typeof PARTS;

/** By output, and then by input. */
export function pathsOf({ inputs, outputs }: ModelSignals): { name: string; output: number; input: number }[] {
  return outputs.flatMap((to, output) =>
    inputs.map((from, input) => ({ name: inputs.length > 1 ? `${to.name}/${from.name}` : to.name, output, input })),
  );
}

export function responseRoles(model: ModelSignals): string[] {
  return ["frequency", ...pathsOf(model).flatMap(({ name }) => Object.keys(PARTS).map((part) => `${name}.${part}`))];
}

/** Whether the table runs over frequencies, and is not a time history that happens to have a column F or w. */
export function hasFrequencies(columns: Columns): boolean {
  const called = (names: string[]): boolean =>
    columns.headings.some(({ words }) => words.some((word) => names.includes(word)));
  if (columns.isMapped("frequency") || columns.isMapped("time")) return columns.isMapped("frequency");
  const inHertz = columns.headings.some(({ unit }) => /^k?hz$/i.test(unit));
  return (
    !called(["time", "t"]) &&
    (called(["frequency", "frequencies", "freq", "hz"]) ||
      (called([...HERTZ_NAMES, ...OMEGA_NAMES]) && (inHertz || called(["mode", ...Object.values(PARTS).flat()]))))
  );
}

/** Whether a column, other than one that is named just like an output, holds a part of a response. */
export function hasResponseParts(columns: Columns, model: ModelSignals): boolean {
  const outputs = model.outputs.map(({ name }) => wordsOf(name).join());
  const isPart = (word: string): boolean => Object.values(PARTS).flat().includes(word);
  return (
    responseRoles(model).some((role) => role !== "frequency" && columns.isMapped(role)) ||
    columns.headings.some(({ words, unit }) =>
      [...(outputs.includes(words.join()) ? [] : words), ...wordsOf(unit)].some(isPart),
    )
  );
}

/** The column of frequencies, in Hz. */
export function readHertz(columns: Columns): Float64Array {
  const axis =
    columns.find("frequency", [...HERTZ_NAMES, ...OMEGA_NAMES]) ??
    columns.guess(
      "the frequency",
      (words) =>
        (words.join() === "1" && columns.headings.length === 1) || words.some((word) => word.startsWith("freq")),
      "frequency",
    );
  if (axis === undefined) throw columns.missing("the frequency", "frequency");
  const [{ words }, unit] = [columns.headings[axis], columns.unitOf(axis)];
  const angular = unit === "" && OMEGA_NAMES.includes(words.join(""));
  if (angular) columns.note(`Taking "${columns.table.names[axis]}" to be in rad/s.`);
  return columns.values(axis, "Hz").map((value) => (angular ? value / (2 * Math.PI) : value));
}

/** Only the frequencies from `from` to `to`, in Hz, count. */
export function readResponse(columns: Columns, model: ModelSignals, from: number, to: number): MeasuredResponse {
  const all = readHertz(columns);
  const without = all.filter(Number.isNaN).length;
  if (without > 0) columns.note(`Leaving out ${without} row(s) without a frequency.`);
  const rows = [...all.keys()].filter((row) => all[row] > 0 && all[row] >= from && all[row] <= to);
  const pick = (values: Float64Array): Float64Array => Float64Array.from(rows, (row) => values[row]);

  const candidates = pathsOf(model);
  const paths = candidates.flatMap((path): MeasuredPath[] => {
    const find = (part: Part): number | undefined =>
      columns.find(`${path.name}.${part}`) ??
      columns.guess(`${path.name}.${part}`, (words, unit) => {
        const said = [...words, ...wordsOf(unit)];
        const inDecibels = said.includes("db");
        const mine = candidates.length === 1 || wordsOf(path.name).every((word) => said.includes(word));
        return mine && said.some((word) => PARTS[part].includes(word)) && inDecibels === (part === "db");
      });
    const [re, im, magnitude, db, phase] = (Object.keys(PARTS) as Part[]).map(find);
    const [over, under] = [model.outputs[path.output].unit, model.inputs[path.input].unit];
    const unit = `${over}/${under}`;
    const read = (index: number): Float64Array => {
      const isRatio = index !== db && over && under && columns.unitOf(index).includes("/");
      return pick(columns.values(index, isRatio ? unit : ""));
    };
    if (re !== undefined && im !== undefined) {
      const [a, b] = [read(re), read(im)];
      return [
        {
          ...path,
          unit,
          magnitude: a.map((value, k) => Math.hypot(value, b[k])),
          phase: a.map((value, k) => Math.atan2(b[k], value)),
        },
      ];
    }
    const gain = magnitude ?? db;
    if (gain === undefined) return [];
    const sizes = magnitude === undefined ? read(gain).map((value) => 10 ** (value / 20)) : read(gain);
    const negative = sizes.findIndex((size) => size < 0);
    if (negative >= 0) {
      throw new InputError(
        `A magnitude is below zero. If the column is in dB, say --map ${path.name}.db=${gain + 1}.`,
        columns.table.placeOf(rows[negative]),
      );
    }
    return [
      { ...path, unit, magnitude: sizes, phase: phase === undefined ? undefined : pick(radians(columns, phase)) },
    ];
  });
  if (paths.length === 0)
    throw columns.missing(
      "a response (.re and .im, or .magnitude or .db, with .phase)",
      `${candidates[0].name}.magnitude`,
    );
  const counts = paths.map(
    ({ magnitude, phase }) => magnitude.filter((size, k) => size > 0 && !Number.isNaN(phase?.[k])).length,
  );
  // Many outputs, as of a far field, tell as much at one frequency as one does at many.
  const least = paths.length < FEWEST_READINGS ? FEWEST_READINGS : 1;
  const empty = paths.find((_, k) => counts[k] < least);
  if (empty)
    throw new InputError(
      `${empty.name} has ${least > 1 ? `under ${least}` : "no"} readings. Check its columns, --from and --to.`,
      {
        file: columns.file,
      },
    );
  return { hertz: pick(all), paths };
}

function radians(columns: Columns, index: number): Float64Array {
  const values = columns.table.column(index);
  const heading = columns.table.names[index];
  const stated = /deg|°|grad/i.test(heading) ? "degrees" : /rad/i.test(heading) ? "radians" : undefined;
  // An unwrapped phase in radians seldom passes a few turns, and one in degrees seldom stays within them.
  const unit = stated ?? (values.some((value) => Math.abs(value) > 20) ? "degrees" : "radians");
  if (!stated) columns.note(`Taking "${heading}" to be in ${unit}. Put (deg) or (rad) in its heading to be sure.`);
  return unit === "degrees" ? values.map((value) => (value * Math.PI) / 180) : values;
}
