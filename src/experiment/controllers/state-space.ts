import { z } from "zod";
import { stateSpaceLaw } from "../../../controllers/analysis/linear-law.ts";
import type { StateSpaceDesign } from "../../../controllers/online/state-space.ts";
import { noteIgnoredReference } from "../../../controllers/synthesis/notes.ts";
import { InputError } from "../../core/base/errors.ts";
import type { ControlProblem } from "../../core/contracts/controller.ts";
import { readMatrixFile } from "../../core/formats/matrix-file.ts";
import { Discretiser } from "../../core/model/discretise.ts";
import { createStateSpace } from "../../core/model/state-space.ts";
import { toDense } from "../../core/sparse/matrix.ts";
import { isCommand, lookUp } from "../file/context.ts";
import type { ControllerType, Entry } from "./controller-type.ts";

const MOST_STATES = 200;

const keys = {
  file: z.string().describe("A MAT file with A, B, C, D and, if it is discrete, its step Ts"),
  reads: z
    .array(z.string())
    .optional()
    .describe(
      "Its inputs: each NAME, NAME.estimate, NAME.reference or NAME.error; left out, the error of each measured output",
    ),
};

export const stateSpace: ControllerType<typeof keys, StateSpaceDesign> = {
  keys,
  online: "controllers/online/state-space.ts",
  design(entry, setup) {
    const design = readController(entry, setup);
    noteIgnoredReference(
      setup,
      design.reads.flatMap(({ output, reference }) => (reference === 0 ? [] : output)),
    );
    return design;
  },
  laws: (problem, design) => () => stateSpaceLaw(problem, design),
};

/** A continuous one is discretised with a zero-order hold (ZOH). */
function readController(
  { context, path, given }: Entry<typeof keys>,
  { noise, period }: ControlProblem,
): StateSpaceDesign {
  const { model, source } = context;
  const at = [...path, "file"];
  const { matrices } = readMatrixFile(context.dataFile(given.file, at), source.place(at));
  const stored = (name: string): ReturnType<(typeof matrices)[number]["read"]> | undefined => {
    const found = matrices.find((matrix) => matrix.name.toLowerCase() === name.toLowerCase())?.read();
    if (!found?.imaginary?.values.length) return found;
    throw source.error(at, `Its ${name} is complex, and a controller is real. Save it in real coordinates.`);
  };
  const measured = model.outputs.filter((_, j) => noise[j] !== undefined);
  const reads = (given.reads ?? measured.map(({ name }) => `${name}.error`)).map((text, k) => {
    const [, name, part] = /^(.*?)(?:\.(estimate|reference|error))?$/s.exec(text) ?? [];
    const output = lookUp(context, [...path, "reads", k], name, model.outputs, "output");
    const wantsReference = part === "reference" || part === "error";
    return {
      output,
      estimated: part === "estimate" || noise[output] === undefined,
      reference: Number(wantsReference),
      value: part === "error" ? -1 : Number(!wantsReference),
    };
  });
  const n = stored("A")?.rows ?? 0;
  if (n > MOST_STATES)
    throw source.error(at, `The controller has ${n} states, and the limit is ${MOST_STATES}. Reduce it first.`);
  const system = createStateSpace(n, reads.length, model.inputs.filter(isCommand).length);
  const { m, p } = system;
  for (const [name, rows, columns] of [
    ["A", n, n],
    ["B", n, m],
    ["C", p, n],
    ["D", p, m],
  ] as const) {
    const matrix = stored(name);
    if (rows * columns === 0 || (!matrix && name === "D" && n > 0)) continue;
    if (matrix?.rows !== rows || matrix.columns !== columns) {
      const found = matrix ? `is ${matrix.rows} × ${matrix.columns}` : "is missing";
      throw source.error(
        at,
        `${name} ${found}, but ${n} states, ${m} signals read and ${p} inputs need ${rows} × ${columns}. Save A, B, C and D as plain matrices, and list what it reads under "reads".`,
      );
    }
    system[name].set(toDense(matrix));
    if (!system[name].every(Number.isFinite))
      throw source.error(at, `${name} holds a value that is not finite. Export it again.`);
  }
  const storedStep = stored("Ts");
  const step = storedStep ? (toDense(storedStep)[0] ?? 0) : 0;
  // MATLAB writes −1 for a discrete system with no stated step.
  const periods = step < 0 ? 1 : step / period;
  if (!(Math.abs(periods - Math.round(periods)) <= 1e-6 * periods))
    throw source.error(
      at,
      `Its step Ts of ${step} s is not a whole number of periods of ${period} s. Change the rate, or design it again.`,
    );
  if (periods > 0) return { system, periodsPerStep: Math.round(periods), reads };
  const discrete = createStateSpace(n, m, p);
  if (new Discretiser(n, m, period).apply(system, discrete)) return { system: discrete, periodsPerStep: 1, reads };
  throw new InputError("The controller blows up within one period. If it is discrete, give its step as Ts.");
}
