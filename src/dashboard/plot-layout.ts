import type { Column, SignalLimits } from "../telemetry/messages.ts";
import type { Source } from "./track.ts";

export interface Line {
  readonly source: Source;
  readonly column: number;
  readonly label: string;
  /** The name of a colour in the style sheet. */
  readonly colour: string;
  readonly dashed: boolean;
}

export interface Level {
  readonly value: number;
  readonly kind: "limit" | "trip";
  readonly label: string;
  readonly colour: string;
}

export interface PlotPlan {
  readonly name: string;
  readonly unit: string;
  /** Takes a column's values to that unit. */
  readonly factor: number;
  readonly minor: boolean;
  readonly lines: readonly Line[];
  readonly levels: readonly Level[];
  /** The least that the plot shows. */
  readonly covers?: readonly [number, number];
}

const COLOURS = 10;
const PLAIN_LABELS: Partial<Record<Column["kind"], string>> = {
  output: "measured",
  truth: "true",
  input: "applied",
  parameter: "in use",
};
const STYLES: Partial<Record<Column["kind"], string>> = {
  estimate: "estimate",
  reference: "reference",
  disturbance: "line-2",
};
const TIMING = ["loop.lateness", "link.round_trip", "loop.compute"];

export function runColour(index: number): string {
  return `line-${index % COLOURS}`;
}

/** One plot for each signal and unit, with all that belongs to it. Of several runs, each has a colour. */
export function planPlots(sources: readonly Source[]): PlotPlan[] {
  const names = [...new Set(sources.flatMap(signalsOf))];
  const unitIn = (source: Source, name: string): string | undefined => familyOf(source, name)[0]?.unit;
  const axes = names.flatMap((name) =>
    [...new Set(sources.flatMap((source) => unitIn(source, name) ?? []))].map((unit) => ({ name, unit })),
  );
  const plans = axes.map(({ name, unit }): PlotPlan => {
    const shown = sources.filter((source) => unitIn(source, name) === unit);
    const [first] = shown;
    const { kind } = familyOf(first, name)[0];
    const { trustBelow } = first.description;
    const plan = {
      name,
      unit,
      factor: 1,
      minor: kind === "parameter" || kind === "loop" || kind === "extra",
      lines:
        sources.length === 1
          ? linesOf(first, name)
          : shown.flatMap((one) => overlaidLines(one, sources.indexOf(one), name)),
      levels: levelsAmong(shown, sources, name),
    };
    return kind === "loop" ? { ...plan, covers: [0, 1], levels: levelsOf({ min: trustBelow }) } : plan;
  });
  const timing = sources.flatMap((source, r) =>
    TIMING.slice(0, sources.length > 1 ? 1 : undefined).map((name, k) => ({
      source,
      column: source.indexOf(name),
      label: sources.length > 1 ? `${source.label} lateness` : name.split(".")[1].replace("_", " "),
      colour: runColour(r + k),
      dashed: false,
    })),
  );
  return [
    ...plans,
    { name: "timing", unit: "ms", factor: 1000, minor: true, lines: timing, levels: [], covers: [0, 0] },
  ];
}

/** What is steered comes first. */
function signalsOf(source: Source): string[] {
  const { columns, targets } = source.description;
  const ofKind = (wanted: Column["kind"]): string[] =>
    columns.flatMap(({ kind, name, of }) => (kind === wanted ? [of ?? name] : []));
  const others = (["input", "estimate", "extra", "truth", "parameter"] as const).flatMap(ofKind);
  return [...targets, ...source.outputs, ...others, "trust"];
}

function familyOf({ description }: Source, name: string): Column[] {
  return description.columns.filter((column) => column.kind !== "record" && (column.of ?? column.name) === name);
}

function linesOf(source: Source, name: string): Line[] {
  let shadows = 0;
  return familyOf(source, name).map((column) => ({
    source,
    column: source.indexOf(column.name),
    label: column.of ? column.name.slice(name.length + 1).replace(".", " ") : (PLAIN_LABELS[column.kind] ?? "value"),
    colour: column.kind === "shadow" ? runColour(3 + (shadows++ % 3)) : (STYLES[column.kind] ?? "line-0"),
    dashed: column.kind === "reference",
  }));
}

function overlaidLines(source: Source, index: number, name: string): Line[] {
  return familyOf(source, name)
    .filter(({ kind }, k) => k === 0 || (kind === "reference" && source.description.targets.includes(name)))
    .map(({ name: full, kind }) => ({
      source,
      column: source.indexOf(full),
      label: kind === "reference" || kind === "estimate" ? `${source.label} ${kind}` : source.label,
      colour: runColour(index),
      dashed: kind === "reference",
    }));
}

/** A limit that not all of the runs shown had is drawn for each that did, in its colour. */
function levelsAmong(shown: readonly Source[], sources: readonly Source[], name: string): Level[] {
  const each = shown.map(({ description: { limits } }) => [limits[name], limits[`${name}.estimate`]].flatMap(levelsOf));
  const isShared = ({ kind, value }: Level): boolean =>
    each.every((levels) => levels.some((level) => level.kind === kind && level.value === value));
  const own = shown.flatMap((source, k) =>
    each[k]
      .filter((level) => !isShared(level))
      .map((level) => ({
        ...level,
        label: `${source.label} ${level.kind}`,
        colour: runColour(sources.indexOf(source)),
      })),
  );
  return [...each[0].filter(isShared), ...own];
}

function levelsOf(limits: SignalLimits | undefined): Level[] {
  const levels = (kind: Level["kind"], bounds?: SignalLimits): Level[] =>
    [bounds?.min, bounds?.max].flatMap((value) =>
      typeof value === "number" ? [{ value, kind, label: kind, colour: kind === "trip" ? "danger" : "warning" }] : [],
    );
  return [...levels("limit", limits), ...levels("trip", limits?.trip)];
}
