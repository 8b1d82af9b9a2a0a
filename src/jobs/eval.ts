import { decodeDatabase } from "../../rom-db/database.ts";
import { evaluatorOf, stateSpaceAt } from "../../rom-db/evaluator.ts";
import { databaseBytesFor } from "../../rom-db/open-model.ts";
import { describePoint, namedValues, parsePoint } from "../../rom-db/parameters.ts";
import { writtenModel } from "../../rom-db/written-model.ts";
import type { Progress } from "../base/progress.ts";
import { writeMatFile } from "../formats/mat-writer.ts";
import { magnitude } from "../linalg/eigenvalues.ts";
import { polesOf, stabilityOf, type Complex } from "../model/poles.ts";
import { checkNotAnInput } from "./build-output.ts";
import { table, type Description } from "./inspect-model.ts";

/** Interpolates a database at the point of `at` (name=value,…), lists its poles, and writes it to `out` if given. */
export async function evaluate(
  file: string,
  at: readonly string[],
  out: string | undefined,
  progress: Progress,
): Promise<Description> {
  const database = decodeDatabase(await databaseBytesFor(file, progress), file);
  const { name, parameters } = database.header;
  const point = parsePoint(at, parameters, file);
  const evaluator = evaluatorOf(database, file);
  const matrices = writtenModel(database, point);
  const system = stateSpaceAt(evaluator, point);
  const poles = system ? polesOf(system) : [];
  const stability = stabilityOf(poles);
  if (out !== undefined) {
    checkNotAnInput(out, [file]);
    await writeMatFile(out, matrices);
  }
  const lines = [
    `${name}${point.length > 0 ? ` at ${describePoint(parameters, point)}` : ""}: ${evaluator.states} states, ${stability}. Poles, in rad/s:`,
    table(poles.filter(({ im }) => im >= 0).map(describePole)),
    ...(out === undefined ? [] : [`Wrote ${Object.keys(matrices).join(", ")} to ${out}`]),
  ];
  return {
    data: {
      name,
      at: namedValues(parameters, point),
      form: "M" in matrices ? "second-order" : "first-order",
      order: matrices.B.rows,
      states: evaluator.states,
      stability,
      poles,
      file: out,
    },
    text: lines.join("\n"),
  };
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
