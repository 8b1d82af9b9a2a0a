import { figure } from "../core/base/figure.ts";
import { dofsIn, variablesIn } from "../../rom-db/basis-file.ts";
import { basesAt } from "../../rom-db/database/bases.ts";
import { atPoint, namedValues } from "../../rom-db/database/parameters.ts";
import { interpolatedMatrices } from "../../rom-db/database/evaluator.ts";
import { sparseMatrices } from "../../rom-db/database/responding-model.ts";
import { loadModelFile } from "../../rom-db/model-file.ts";
import { openWithBases } from "../../rom-db/open-model.ts";
import { InputError } from "../core/base/errors.ts";
import { withOwnFiles } from "../core/base/job-files.ts";
import type { Progress } from "../core/base/progress.ts";
import { writeAtomically } from "../core/base/write-file.ts";
import { columnsIn, type DenseArray } from "../core/formats/dense-array.ts";
import { isLog } from "../core/formats/file-start.ts";
import { readMeshFile } from "../core/formats/mesh-file.ts";
import { NodalFields } from "../core/formats/meshes/nodal-fields.ts";
import { legacyVtkBytes, vtuBytes } from "../core/formats/meshes/vtk-writer.ts";
import { mixture, type Basis } from "../core/linalg/basis.ts";
import { complexScaled, type ComplexVector } from "../core/linalg/complex.ts";
import type { FullModel } from "../core/model/full-model.ts";
import { modeShapesOf, type ModeShape } from "../core/model/mode-shapes.ts";
import { parsePoint } from "./assignments.ts";
import { table, type Description } from "./inspect-model.ts";
import { claimOutput, extensionOf } from "./outputs.ts";
import type { RunFieldOptions } from "./run-field.ts";

/** A shape whose imaginary part stays under this share of its largest entry is real. */
const REAL = 1e-8;

export interface FieldOptions extends RunFieldOptions {
  readonly at?: readonly string[];
  readonly modes?: number;
}

/** A reduced model at one point, with the way back to the full one. */
interface Projected {
  readonly title: string;
  readonly at: Record<string, number>;
  readonly model: FullModel;
  readonly V: DenseArray;
  readonly dofs?: Float64Array;
  /** Hz, up to which it has been checked. */
  readonly top?: number;
  readonly method?: string;
}

/** Draws a model's modes, or a logged run's estimated motion, on the full model's mesh. */
export const drawField = withOwnFiles(async function (
  file: string,
  options: FieldOptions,
  progress: Progress,
): Promise<Description> {
  const isRun = isLog(file);
  const stray = (isRun ? (["at", "modes"] as const) : (["model", "from", "to", "frames"] as const)).find(
    (key) => options[key] !== undefined,
  );
  if (stray)
    throw new InputError(
      `--${stray} goes with ${isRun ? "a model, and this is a log" : "a log, and this is none"}. Leave it out.`,
      { file },
    );
  return isRun ? (await import("./run-field.ts")).drawRun(file, options, progress) : drawModes(file, options, progress);
});

async function drawModes(file: string, options: FieldOptions, progress: Progress): Promise<Description> {
  const { out } = options;
  await claimOutput("--out", out, "vtu");
  const mesh = readMeshFile(options.mesh);
  const {
    title,
    at,
    model,
    V,
    dofs,
    top = Infinity,
    method,
  } = writtenWithBasis(file, options) ?? (await interpolated(file, options, progress));
  if (model.complex || V.im)
    throw new InputError(
      "A complex model has no modes to draw. Leave its structural damping out, and draw those of the real one.",
      { file },
    );
  const nodal = new NodalFields(mesh, options.mesh, V.shape[0], dofs);
  const all = modeShapesOf(model);
  const count = options.modes ?? Math.max(1, all.filter(({ hertz }) => hertz <= top).length);
  if (count > all.length)
    throw new InputError(
      `--modes is ${count}, and the reduced model has ${all.length}. Ask for fewer, or raise its order.`,
      { file },
    );
  const modes = all.slice(0, count);
  const fields = modes.flatMap((mode, k) => {
    const { re, im } = lifted(mode, columnsIn(V));
    const imaginary = im.some((value) => Math.abs(value) > REAL) ? nodal.of(`mode_${k + 1}_imaginary`, im) : [];
    return [...nodal.of(`mode_${k + 1}`, re), ...imaginary];
  });
  const frequencies = modes.map(({ hertz }) => hertz);
  const write = extensionOf(out) === "vtk" ? legacyVtkBytes : vtuBytes;
  await writeAtomically(out, write({ mesh, fields, facts: { frequency_hz: frequencies } }));
  const exact = ["none", "modal", "complex-modal", "kron-modal"].includes(method ?? "");
  const whose = method
    ? `the model that ${method} made`
    : "the file's own model, and it does not say how that was made";
  const warnings = [
    ...mesh.warnings,
    ...nodal.warnings,
    ...(exact
      ? []
      : [`These are the modes of ${whose}. Only a modal method keeps all of the full model's, in their order.`]),
  ];
  const lines = [
    `Modes of ${title}, on ${mesh.nodes.length} nodes (${nodal.still} held still)`,
    table(frequencies.map((hertz, k) => [`mode_${k + 1}`, `${figure(hertz, 6)} Hz`])),
    ...warnings.map((warning) => `Warning: ${warning}`),
    `Wrote ${out}`,
  ];
  return {
    data: { at, nodes: mesh.nodes.length, frequencies, arrays: fields.map(({ name }) => name), warnings, file: out },
    text: lines.join("\n"),
  };
}

/** The model in a file that `reduce --basis` or `eval --basis` wrote. Undefined for any other file. */
function writtenWithBasis(file: string, { at = [] }: FieldOptions): Projected | undefined {
  const variable = ["mat", "npz"].includes(extensionOf(file)) ? variablesIn(file) : undefined;
  const V = variable?.("W") && variable("V");
  if (!variable || !V) return undefined;
  const model = loadModelFile(file).at(parsePoint(at, [], file));
  const dofs = dofsIn(variable);
  if (V.shape[1] === model.B.rows && (dofs?.length ?? V.shape[0]) === V.shape[0])
    return { title: file, at: {}, model, V, dofs };
  throw new InputError("Its V does not fit its other matrices. Write it again, with --basis.", { file });
}

async function interpolated(file: string, { at = [] }: FieldOptions, progress: Progress): Promise<Projected> {
  const { database, bases } = await openWithBases(file, progress);
  const { header } = database;
  const { name, parameters, form, prescribed, sampleTime, complex, made } = header;
  const point = parsePoint(at, parameters, file);
  const { matrices, moveTo } = interpolatedMatrices(database, file);
  moveTo(Float64Array.from(point));
  const rest = { form, prescribed: [...new Array(prescribed).keys()], inputs: [], outputs: [], sampleTime, complex };
  return {
    title: name + atPoint(parameters, point),
    at: namedValues(parameters, point),
    model: { ...sparseMatrices(header, matrices), ...rest } as unknown as FullModel,
    V: basesAt(database, bases, point).V,
    dofs: bases.dofs,
    top: made.band[1],
    method: made.method,
  };
}

/** Over the full model's unknowns. Its largest entry is real and positive, and is 1 unless the mode has unit mass. */
function lifted({ shape, unitMass }: ModeShape, V: Basis): ComplexVector {
  const [re, im] = [mixture(V, shape.re), mixture(V, shape.im)];
  const squares = re.map((value, i) => value * value + im[i] * im[i]);
  const peak = squares.indexOf(squares.reduce((a, b) => Math.max(a, b)));
  const divisor = (unitMass ? Math.sqrt(squares[peak]) : squares[peak]) || 1;
  return complexScaled({ re, im }, { re: re[peak] / divisor, im: -im[peak] / divisor });
}
