import { evalOnlySettings } from "../../rom-db/build/choices.ts";
import { evaluateDirectly } from "../../rom-db/build/local/direct-eval.ts";
import { decodeDatabase, type Database } from "../../rom-db/database/database.ts";
import { evaluatorOf, stateSpaceAt } from "../../rom-db/database/evaluator.ts";
import { padeFormOf } from "../../rom-db/database/pade-form.ts";
import { atPoint, namedValues } from "../../rom-db/database/parameters.ts";
import { writtenModel } from "../../rom-db/database/written-model.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { cachedDatabaseOf } from "../../rom-db/open-model.ts";
import { readIfDatabase } from "../../rom-db/source/database-file.ts";
import type { ModelFile } from "../../rom-db/source/read-model.ts";
import { figure } from "../core/base/figure.ts";
import { withOwnFiles } from "../core/base/job-files.ts";
import type { Progress } from "../core/base/progress.ts";
import type { Parameter } from "../core/contracts/signals.ts";
import { writeMatFile } from "../core/formats/mat-writer.ts";
import { magnitude } from "../core/linalg/eigenvalues.ts";
import { polesOf, stabilityOf, type Complex } from "../core/model/poles.ts";
import { withTasks } from "../core/tasks/tasks.ts";
import { parsePoint } from "./assignments.ts";
import { table, type Description } from "./inspect-model.ts";
import { claimOutput } from "./outputs.ts";

/** Interpolates a database at the point of `at` (name=value,…), lists its poles, and writes it to `out` if given. */
export const evaluate = withOwnFiles(async function (
  file: string,
  at: readonly string[],
  out: string | undefined,
  progress: Progress,
): Promise<Description> {
  await claimOutput("--out", out, "mat");
  const { parameters, point, database } = await modelFor(file, at, progress);
  const { name } = database.header;
  const within = database.header.parameters.length > 0 ? point : [];
  const { sampleTime, complex, form, order } = database.header;
  if (complex) {
    const matrices = writtenModel(database, within);
    if (out !== undefined) await writeMatFile(out, matrices);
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
  const matrices = writtenModel(database, within);
  // Past samples have no poles to speak of.
  const system = stateSpaceAt(sampleTime ? exact : evaluator, within);
  const poles = system ? polesOf(system) : [];
  const stability = stabilityOf(poles);
  if (out !== undefined) await writeMatFile(out, matrices);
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
      order: matrices.B.rows,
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

/** A database that holds the point: the file's own, or one of that point alone where the model file asks for that. */
async function modelFor(
  file: string,
  at: readonly string[],
  progress: Progress,
): Promise<{ parameters: readonly Parameter[]; point: number[]; database: Database }> {
  const stored = readIfDatabase(file);
  const source = stored ? undefined : loadModelFile(file);
  if (source && source.parameters.length > 0 && evalOnlySettings(source).length > 0) {
    const point = parsePoint(at, source.parameters, file);
    const database = await withTasks({}, progress, (tasks) =>
      source.yaml.locating(() => evaluateDirectly(source, point, tasks, progress)),
    );
    return { parameters: source.parameters, point, database };
  }
  const database = decodeDatabase(stored ?? (await cachedDatabaseOf(source as ModelFile, progress)), file);
  const { parameters } = database.header;
  return { parameters, point: parsePoint(at, parameters, file), database };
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
