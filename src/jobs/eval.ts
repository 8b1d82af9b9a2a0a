import { evalOnlySettings } from "../../rom-db/build/choices.ts";
import { evaluateDirectly } from "../../rom-db/build/local/direct-eval.ts";
import type { DatabaseBases } from "../../rom-db/database/bases.ts";
import { decodeDatabase, type Database } from "../../rom-db/database/database.ts";
import { evaluatorOf, stateSpaceAt } from "../../rom-db/database/evaluator.ts";
import { padeFormOf } from "../../rom-db/database/pade-form.ts";
import { atPoint, namedValues } from "../../rom-db/database/parameters.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { cachedDatabaseOf, openWithBases } from "../../rom-db/open-model.ts";
import { readIfDatabase } from "../../rom-db/source/database-file.ts";
import type { ModelFile } from "../../rom-db/source/read-model.ts";
import { InputError } from "../core/base/errors.ts";
import { figure } from "../core/base/figure.ts";
import { withOwnFiles } from "../core/base/job-files.ts";
import type { Progress } from "../core/base/progress.ts";
import type { Parameter } from "../core/contracts/signals.ts";
import { denseArrayOf } from "../core/formats/dense-array.ts";
import { magnitude } from "../core/linalg/eigenvalues.ts";
import { polesOf, stabilityOf, type Complex } from "../core/model/poles.ts";
import { withTasks } from "../core/tasks/tasks.ts";
import { parsePoint } from "./assignments.ts";
import { gridVariables, parseGrid } from "./grid.ts";
import { table, type Description } from "./inspect-model.ts";
import { arrayFormatOf, modelVariables, writeArrays } from "./model-output.ts";
import { claimOutput } from "./outputs.ts";

export interface EvalOptions {
  /** name=value,… */
  readonly at?: readonly string[];
  readonly out?: string;
  readonly firstOrder?: boolean;
  readonly basis?: boolean;
  /** name=count,… */
  readonly grid?: readonly string[];
}

/** Interpolates a database at a point, lists its poles, and writes it to `out` if given. */
export const evaluate = withOwnFiles(async function (
  file: string,
  options: EvalOptions,
  progress: Progress,
): Promise<Description> {
  const { out, firstOrder, basis, grid } = options;
  await claimOutput("--out", out, arrayFormatOf(out));
  if (grid) return evaluateGrid(file, grid, options, progress);
  if (basis && out === undefined) throw new InputError("--basis adds V and W to the file that is written. Add --out.");
  const { parameters, point, database, bases } = await modelFor(file, options, progress);
  const { name } = database.header;
  const within = database.header.parameters.length > 0 ? point : [];
  const { sampleTime, complex, form, order } = database.header;
  const matrices = modelVariables(database, within, firstOrder, bases);
  if (out !== undefined) await writeArrays(out, matrices);
  if (complex) {
    const lines = [
      `${name}${atPoint(parameters, point)}: complex, of order ${order}. It has no poles to list; "romloop response" tabulates it.`,
      ...(out === undefined ? [] : [`Wrote ${Object.keys(matrices).join(", ")} to ${out}`]),
    ];
    return {
      data: { name, at: namedValues(parameters, point), form, complex: true, order, file: out },
      text: lines.join("\n"),
    };
  }
  const exact = evaluatorOf(database, file);
  const evaluator = padeFormOf(database, file);
  // Past samples have no poles to speak of.
  const system = stateSpaceAt(sampleTime ? exact : evaluator, within);
  const poles = system ? polesOf(system) : [];
  const stability = stabilityOf(poles);
  const { inputs, outputs } = database.header;
  const shift = stateSpaceAt(exact, within)?.operatingPoint;
  const shifts = [...(shift?.inputs ?? []), ...(shift?.outputs ?? [])];
  const rest = [...inputs, ...outputs].map((signal, k) => ({ ...signal, about: signal.about + (shifts[k] ?? 0) }));
  const lines = [
    `${name}${atPoint(parameters, point)}: ${evaluator.states} states, ${sampleTime ? `discrete at ${sampleTime} s, ` : ""}${stability}. Poles, ${sampleTime ? "as log(z) / Ts " : ""}in rad/s:`,
    table(poles.filter(({ im }) => im >= 0).map(describePole)),
    ...(rest.some(({ about }) => about !== 0)
      ? [
          `Operating point: ${rest.map(({ name, about, unit }) => `${name} = ${figure(about, 6)} ${unit}`.trim()).join(", ")}`,
        ]
      : []),
    ...(exact.delayed
      ? [
          `${evaluator.states - exact.states} of the states stand for dead time, as ${sampleTime ? "past samples" : "Padé approximants. A loop has it exact"}.`,
        ]
      : []),
    ...(out === undefined ? [] : [`Wrote ${Object.keys(matrices).join(", ")} to ${out}`]),
  ];
  return {
    data: {
      name,
      at: namedValues(parameters, point),
      form: "M" in matrices ? "second-order" : "first-order",
      order: denseArrayOf(matrices.B).shape[0],
      states: evaluator.states,
      sample_time: sampleTime,
      operating_point: Object.fromEntries(rest.map(({ name, about }) => [name, about])),
      stability,
      poles,
      file: out,
    },
    text: lines.join("\n"),
  };
});

async function evaluateGrid(
  file: string,
  grid: readonly string[],
  { at = [], out, basis }: EvalOptions,
  progress: Progress,
): Promise<Description> {
  if (out === undefined || basis)
    throw new InputError("--grid writes many models to one file. Give it with --out, and without --basis.");
  const stored = readIfDatabase(file);
  const source = stored ? undefined : loadModelFile(file);
  if (source) refuseEvalOnly(source, "--grid");
  const database = decodeDatabase(stored ?? (await cachedDatabaseOf(source as ModelFile, progress)), file);
  const { name, parameters, sampleTime } = database.header;
  const axes = parseGrid(grid, at, parameters, file);
  const variables = gridVariables(database, axes, progress);
  await writeArrays(out, variables);
  const { states } = padeFormOf(database, file);
  const rows = parameters.map(({ name, unit }, k): [string, string] => [
    name,
    `${axes[k].map((value) => figure(value, 4)).join(", ")} ${unit}`.trim(),
  ]);
  return {
    data: {
      name,
      grid: Object.fromEntries(parameters.map(({ name }, k) => [name, axes[k]])),
      states,
      sample_time: sampleTime,
      file: out,
    },
    text: [
      `${name}: ${axes.reduce((count, { length }) => count * length, 1)} models of ${states} states, at`,
      table(rows),
      `Wrote ${Object.keys(variables).join(", ")} to ${out}`,
    ].join("\n"),
  };
}

function refuseEvalOnly(source: ModelFile, flag: string): void {
  if (source.parameters.length > 0 && evalOnlySettings(source).length > 0)
    throw new InputError(
      `Its settings give each point coordinates of its own, which ${flag} cannot use. Build it, and give the database.`,
      { file: source.yaml.file },
    );
}

/** A database that holds the point: the file's own, or one of that point alone where the model file asks for that. */
async function modelFor(
  file: string,
  { at = [], basis }: EvalOptions,
  progress: Progress,
): Promise<{ parameters: readonly Parameter[]; point: number[]; database: Database; bases?: DatabaseBases }> {
  const stored = readIfDatabase(file);
  const source = stored ? undefined : loadModelFile(file);
  if (source && basis) refuseEvalOnly(source, "--basis");
  if (source && source.parameters.length > 0 && evalOnlySettings(source).length > 0) {
    const point = parsePoint(at, source.parameters, file);
    const database = await withTasks({}, progress, (tasks) =>
      source.yaml.locating(() => evaluateDirectly(source, point, tasks, progress)),
    );
    return { parameters: source.parameters, point, database };
  }
  const opened = basis
    ? await openWithBases(file, progress)
    : { database: decodeDatabase(stored ?? (await cachedDatabaseOf(source as ModelFile, progress)), file) };
  const { parameters } = opened.database.header;
  return { ...opened, parameters, point: parsePoint(at, parameters, file) };
}

function describePole(pole: Complex): [string, string] {
  const [re, im, size] = [pole.re, pole.im, magnitude(pole)];
  if (size < 1e-12) return ["0", "integrator"];
  if (im === 0)
    return [re.toPrecision(5), `${re < 0 ? "time constant" : "grows e-fold in"} ${(1 / size).toPrecision(4)} s`];
  return [
    `${re.toPrecision(5)} ± ${im.toPrecision(5)}i`,
    `${(size / (2 * Math.PI)).toPrecision(5)} Hz, damping ${((-100 * re) / size).toPrecision(3)} %`,
  ];
}
