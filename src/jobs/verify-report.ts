import { largestOf } from "../../rom-db/assess/error.ts";
import type { Verification } from "../../rom-db/assess/verify-database.ts";
import { piecesOf, type Database } from "../../rom-db/database/database.ts";
import { atPoint, pointsOf } from "../../rom-db/database/parameters.ts";
import type { Parameter } from "../core/contracts/signals.ts";
import { htmlMap, type MapAxis } from "../report/map.ts";
import { htmlPage, htmlParagraph, htmlTable } from "../report/page.ts";

/** Each parameter is shown against the next, for so many maps. */
const MOST_PAIRS = 4;
/** With more outputs, one map shows the largest of their errors. */
const MOST_OUTPUTS = 4;

interface Layer {
  readonly title: string;
  readonly lowIsBad: boolean;
  readonly failure?: string;
  readonly advice: string;
  /** Its values span decades. */
  readonly logarithmic: boolean;
  readonly points: readonly { point: readonly number[]; value: number; failed: boolean }[];
}

/** One page: the verdict, the figures, and maps of them over the parameters. */
export function verificationReport(
  file: string,
  database: Database,
  { found, growth, reach, against, causes }: Verification,
  tolerance: number,
  rows: readonly (readonly string[])[],
  remarks: readonly string[],
): string {
  const { name, parameters, factors, outputs } = database.header;
  const cures = (...kinds: string[]): string =>
    causes.flatMap(({ kind, text }) => (kinds.includes(kind) ? text : [])).join(" ");
  const errors =
    outputs.length > MOST_OUTPUTS
      ? [{ of: "the worst output", values: found.errors.map(largestOf) }]
      : outputs.map((output, i) => ({ of: output.name, values: found.errors.map((each) => each[i]) }));
  const layers: Layer[] = [
    ...errors.map(({ of, values }) => ({
      title: `${against === "full model" ? "Error against the full model" : "Error by cross-validation"}, of ${of}`,
      lowIsBad: false,
      logarithmic: true,
      advice:
        largestOf(values) > tolerance
          ? `That is above the tolerance of ${tolerance}. ${cures("order", "sampling", "crossing")}`
          : `That is within the tolerance of ${tolerance}, so nothing needs doing.`,
      points: found.points.map((point, k) => ({
        point,
        value: Math.min(1e3, values[k]),
        failed: values[k] > tolerance,
      })),
    })),
    {
      title: "Least damping ratio",
      failure: "unstable",
      advice: cures("unstable") || "Try a controller there first.",
      lowIsBad: true,
      logarithmic: false,
      points: growth.map(({ point, growth: share, stability }) => ({
        point,
        value: Math.min(1, -share),
        failed: stability === "unstable",
      })),
    },
    ...(["control", "observation"] as const).map((side) => ({
      title: `${side === "control" ? "Controllability" : "Observability"} of the weakest mode`,
      advice: `If that mode matters there, move or add ${side === "control" ? "an actuator" : "a sensor"}.`,
      lowIsBad: true,
      logarithmic: true,
      points: reach.map((one) => ({ point: one.point, value: one[side].measure, failed: false })),
    })),
  ];
  const samples = factors ? [] : piecesOf(database).flatMap(({ header }) => pointsOf(header));
  const maps = layers.flatMap((layer) => (layer.points.length > 0 ? mapsOf(layer, parameters, samples) : []));
  return htmlPage(`Verification of ${name}`, [
    htmlParagraph(`File: ${file}`),
    ...remarks.map(htmlParagraph),
    htmlTable([["What", "Found"], ...rows]),
    ...maps,
  ]);
}

function axisOf({ name, unit, min, max, scale }: Parameter): MapAxis {
  return {
    label: unit ? `${name}, ${unit}` : name,
    min,
    max,
    logarithmic: scale === "log" || (min > 0 && max > 50 * min),
  };
}

function mapsOf(
  { logarithmic, points: found, ...shown }: Layer,
  parameters: readonly Parameter[],
  samples: readonly number[][],
): string[] {
  const points = found.map((one) => ({ ...one, place: atPoint(parameters, one.point) }));
  if (parameters.length === 1) {
    const values = points.map(({ value }) => (logarithmic ? Math.max(1e-16, value) : value));
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const room = 0.05 * (high - low) || 0.1;
    const y = {
      label: "",
      logarithmic,
      ...(logarithmic ? { min: low / 2, max: 2 * high } : { min: low - room, max: high + room }),
    };
    const dots = points.map((one, k) => ({ ...one, x: one.point[0], y: values[k] }));
    return [htmlMap({ ...shown, x: axisOf(parameters[0]), y, points: dots, marks: samples.map(([x]) => [x, y.min]) })];
  }
  const step = parameters.length > MOST_PAIRS + 1 ? 2 : 1;
  const firsts = [...new Set(parameters.map((_, k) => Math.min(step * k, parameters.length - 2)))].slice(0, MOST_PAIRS);
  return firsts.map((k) =>
    htmlMap({
      ...shown,
      x: axisOf(parameters[k]),
      y: axisOf(parameters[k + 1]),
      points: points.map((one) => ({ ...one, x: one.point[k], y: one.point[k + 1] })),
      marks: samples.map((point) => [point[k], point[k + 1]]),
    }),
  );
}
