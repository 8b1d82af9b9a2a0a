import { piecesOf, sampleCount, type Database } from "../../rom-db/database/database.ts";
import type { Delay, Ends } from "../../rom-db/database/delays.ts";
import { padeFormOf } from "../../rom-db/database/pade-form.ts";
import { atPoint, namedValues } from "../../rom-db/database/parameters.ts";
import type { ModelSource } from "../../rom-db/source/model-source.ts";
import { figure } from "../core/base/figure.ts";
import type { ModelSignals, Signal } from "../core/contracts/signals.ts";
import { stateCount } from "../core/model/full-model.ts";

/** `data` is printed under --json, and `text` otherwise. */
export interface Description {
  data: object;
  text: string;
}

const STABILITIES = {
  stable: "stable",
  marginal: "marginally stable: an integrator or an undamped mode, and no growing pole",
  unstable: "unstable",
};

/** Of a model with more outputs, only the worst are listed. */
const LISTED_ERRORS = 8;

export function describeStability(stability: keyof typeof STABILITIES | undefined): string {
  return stability ? STABILITIES[stability] : "not judged: a complex model has no time domain";
}

export function describeErrors(outputs: readonly Signal[], errors: readonly number[]): string {
  const all = errors.map((error, i) => ({ error, text: `${outputs[i].name} ${error.toExponential(1)}` }));
  if (all.length <= LISTED_ERRORS) return all.map(({ text }) => text).join(", ");
  const worst = all.toSorted((a, b) => b.error - a.error).slice(0, 3);
  return `${worst.map(({ text }) => text).join(", ")}, and less for the other ${all.length - worst.length} outputs`;
}

/** What makes a model complex. */
function complexRows(complex: { hertz?: readonly number[] } | undefined): [string, string][] {
  const hertz = complex?.hertz;
  const table =
    hertz && `, with inputs and outputs at ${hertz.length} frequencies from ${hertz[0]} to ${hertz.at(-1)} Hz`;
  return complex ? [["Complex", `it holds at s = iω only${table ?? ""}`]] : [];
}

/** Labels and values in two columns. A row without a value is left out. */
export function table(rows: readonly (readonly [string, string | false | undefined])[]): string {
  const shown = rows.filter(([, value]) => value);
  const width = Math.max(...shown.map(([label]) => label.length));
  return shown.map(([label, value]) => `  ${label.padEnd(width)}  ${value}`).join("\n");
}

/** Rows of cells in columns. */
export function aligned(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, k) => Math.max(...rows.map((row) => row[k].length)));
  return rows.map((row) => `  ${row.map((cell, k) => cell.padEnd(widths[k])).join("   ")}`.trimEnd()).join("\n");
}

function signalRows({ parameters, inputs, outputs }: ModelSignals): [string, string][] {
  const list = (signals: readonly (Signal & { role?: string; about: number })[]): string =>
    signals
      .map(({ name, unit, role, about }) => {
        const notes = [unit, role === "disturbance" && role, about !== 0 && `about ${figure(about, 6)}`].filter(
          Boolean,
        );
        return notes.length > 0 ? `${name} (${notes.join(", ")})` : name;
      })
      .join(", ");
  const ranges = parameters.map(({ name, min, max, unit, scale }) =>
    `${name} ${min} to ${max} ${unit}`.trim().concat(scale === "log" ? " (log)" : ""),
  );
  return [
    ["Parameters", ranges.join(", ") || "none"],
    ["Inputs", list(inputs)],
    ["Outputs", list(outputs)],
  ];
}

function timingRows({ inputs, outputs }: ModelSignals, ends: Ends, sampleTime?: number): [string, string][] {
  const named = (name: string, delay?: Delay): string[] => (delay ? [`${name} ${delay} s`] : []);
  const delays = [
    ...inputs.flatMap(({ name }, i) => named(name, ends.inputs[i].delay)),
    ...outputs.flatMap(({ name }, j) => [
      ...named(name, ends.outputs[j].delay),
      ...inputs.flatMap((input, i) => named(`${input.name} to ${name}`, ends.outputs[j].pathDelays?.[i])),
    ]),
  ];
  return [
    ["Sample time", sampleTime ? `${sampleTime} s` : ""],
    ["Dead times", delays.join(", ")],
  ];
}

export function describeModel(source: ModelSource): Description {
  const { name, parameters, inputs, outputs, spec } = source;
  const model = source.at(source.centre);
  const [unknowns, states] = [model.B.rows, stateCount(model)];
  const rows = table([
    ["Form", `${model.form}, ${unknowns} unknowns, ${states} states`],
    ...complexRows(model.complex),
    ...signalRows(source),
    ...timingRows(source, source.ends, model.sampleTime),
    ["Band", spec.band && `${spec.band[0]} to ${spec.band[1]} Hz`],
  ]);
  return {
    data: {
      kind: "model",
      name,
      form: model.form,
      complex: model.complex && true,
      unknowns,
      states,
      parameters,
      inputs,
      outputs,
      band: spec.band,
      sample_time: model.sampleTime,
    },
    text: `Model ${name}\n${rows}`,
  };
}

function describeSamples({ header }: Database): string {
  const { samples, points, interpolant, axes, manifold } = header;
  const layout = points?.length ?? samples.map(({ length }) => length).join(" × ");
  return `${layout}, ${axes?.join(" × ") ?? interpolant}${manifold === "real" ? "" : ` on ${manifold}`}`;
}

export function describeDatabase(database: Database): Description {
  const { name, parameters, inputs, outputs, form, order, samples, interpolant, manifold, made, factors } =
    database.header;
  const { accuracy, band, method, fullOrder } = made;
  const { sampleTime, complex } = database.header;
  const states = complex ? order * (form === "first-order" ? 1 : 2) : padeFormOf(database).states;
  const at = (point?: readonly number[]): string => atPoint(parameters, point);
  const reduction = method === "none" ? "kept whole" : `${method}, order ${order} of ${fullOrder}`;
  const pieces = piecesOf(database);
  const where = accuracy?.crossValidated ? "left out in turn" : factors ? "in the ranges" : "between the samples";
  const between = parameters.length > 0 && accuracy ? `, at ${accuracy.points} points ${where}` : "";
  const against = accuracy?.crossValidated ? "by cross-validation among the exports" : "against the full model";
  const measure = made.norm && made.norm !== "hinf" ? `in the ${made.norm} norm` : "relative to each peak";
  const rows = table([
    ["Form", `${form}, ${states} states`],
    ...complexRows(complex),
    ...signalRows(database.header),
    ...timingRows(database.header, database.header, sampleTime),
    ["Reduction", reduction + (made.staticCorrection ? ", with static correction" : "")],
    ["Terms", factors && `${factors.join(", ")}, summed exactly`],
    ["Samples", !factors && samples.length > 0 && pieces.map(describeSamples).join("; ")],
    [
      "Alignment",
      made.alignment &&
        `${made.alignment}${made.largestAngleDegrees > 0 ? `, within ${made.largestAngleDegrees.toFixed(1)}°` : ""}`,
    ],
    ["Error", accuracy && describeErrors(outputs, accuracy.errors)],
    ["", accuracy && `${against}, ${measure} from ${band[0]} to ${band[1]} Hz${between}`],
    [
      "Stability",
      accuracy &&
        describeStability(accuracy.stability) +
          at(accuracy.unstableAt) +
          (made.guarantee ? `; kept between the samples by ${made.guarantee}` : ""),
    ],
  ]);
  return {
    data: {
      kind: "database",
      name,
      form,
      complex: complex && true,
      order,
      states,
      sample_time: sampleTime,
      full_order: fullOrder,
      method,
      static_correction: made.staticCorrection,
      parameters,
      inputs,
      outputs,
      band,
      samples: factors ? 0 : pieces.reduce((count, { header }) => count + sampleCount(header), 0),
      regions: pieces.length,
      alignment: made.alignment,
      tolerance: made.tolerance,
      grid: Object.fromEntries(parameters.map(({ name }, k) => [name, samples[k]])),
      interpolant,
      manifold,
      largest_angle_degrees: made.largestAngleDegrees,
      ...(accuracy && {
        error: Math.max(...accuracy.errors),
        errors: namedValues(outputs, accuracy.errors),
        worst_at: namedValues(parameters, accuracy.worstAt),
        cross_validated: accuracy.crossValidated ?? false,
        stability: accuracy.stability,
      }),
    },
    text: `Database ${name}\n${rows}`,
  };
}
