import path from "node:path";
import type { Matrix } from "ml-matrix";
import { z } from "zod";
import { frequencyErrorOf } from "../../rom-db/assess/comparison.ts";
import { undampedIn } from "../../rom-db/assess/diagnosis.ts";
import { denseBases, type DatabaseBases } from "../../rom-db/database/bases.ts";
import { atPoint, namedValues } from "../../rom-db/database/parameters.ts";
import { writtenModel } from "../../rom-db/database/written-model.ts";
import { loadModelFile, reduceSchema } from "../../rom-db/model-file.ts";
import { basesOf, requireBasis } from "../../rom-db/reduce/bases.ts";
import { methodKeysOf } from "../../rom-db/reduce/method-settings.ts";
import { isGlobal, METHOD_NAMES } from "../../rom-db/reduce/methods/index.ts";
import { reduceModel, type Reduction } from "../../rom-db/reduce/reduce-model.ts";
import { readRowList } from "../../rom-db/source/matrices/row-list.ts";
import type { ModelSpec } from "../../rom-db/source/model-schema.ts";
import { frozenAt } from "../../rom-db/source/model-source.ts";
import type { ModelFile } from "../../rom-db/source/read-model.ts";
import { InputError } from "../core/base/errors.ts";
import { figure } from "../core/base/figure.ts";
import type { Progress } from "../core/base/progress.ts";
import { suggest } from "../core/base/suggest.ts";
import { isStream, writeAtomically } from "../core/base/write-file.ts";
import { denseArrayOf } from "../core/formats/dense-array.ts";
import { isSymmetric, type Sparse } from "../core/sparse/matrix.ts";
import { lowestModes } from "../core/sparse/symmetric-modes.ts";
import { parsePoint, requireBand, textsOf, type Assignments } from "./assignments.ts";
import { buildFrom } from "./build.ts";
import { denseMatrices } from "./database.ts";
import { modelFileOf, type ModelInput } from "./given.ts";
import { describeErrors, describeStability, table } from "./inspect-model.ts";
import { doJob, JOB_OPTIONS, reportOf, requireKnown, type Findings, type JobOptions, type Report } from "./job.ts";
import { arrayFormatOf, modelVariables, writeArrays } from "./model-output.ts";
import { claimOutput, failedName } from "./outputs.ts";
import { reductionReport } from "./reduce-report.ts";

const SHOWN_FREQUENCIES = 10;

type ReduceSpec = NonNullable<ModelSpec["reduce"]>;

/** The keys of a model file's `reduce` that are flags too, each with its JSON Schema. `--at` is something else. */
export const KEY_FLAGS = Object.entries(z.toJSONSchema(reduceSchema.omit({ at: true })).properties ?? {}) as [
  string,
  z.core.JSONSchema.JSONSchema,
][];

/**
 * The flags of `romloop reduce`, in camel case. They replace the keys under the model's `reduce`.
 * @example
 * const options: ReduceOptions = { method: "balanced", order: 8, at: { payload: 0.47 } };
 */
export interface ReduceOptions extends JobOptions {
  [key: string]: unknown;
  readonly method?: string;
  readonly order?: number;
  readonly tolerance?: number;
  /** A file that lists the masters. */
  readonly keep?: string;
  /** Hz. */
  readonly band?: number[];
  /** A value for every parameter. */
  readonly at?: Assignments;
  /** A MAT file to write, or a NumPy archive if it ends in `.npz`. */
  readonly out?: string;
  /** Gives A, B, C and D, whatever the model's form. */
  readonly firstOrder?: boolean;
  /** Adds the bases V and W to the matrices. */
  readonly basis?: boolean;
  /** An HTML page to write. */
  readonly report?: string;
}

/**
 * One reduced model. It has all the fields that `romloop reduce --json` prints.
 * @example
 * const { matrices, error }: Reduced = await reduce("beam.mat", { tolerance: 1e-3, band: [1, 500] });
 */
export interface Reduced extends Report {
  /** As `--out` writes them, and a complex one as `{ re, im }`. A global method has none: use `build` for those. */
  readonly matrices: Record<string, Matrix>;
  readonly method: string;
  readonly order: number;
  readonly states: number;
  /** Against the full model, relative to each response's peak. */
  readonly error: number;
  /** Left out for a complex model, whose stability is not judged. */
  readonly stable?: boolean;
  /** In rad/s. */
  readonly poles: readonly { readonly re: number; readonly im: number }[];
  readonly warnings: readonly string[];
  /** Why it has failed. */
  readonly failure?: string;
}

/**
 * Reduces one model. One that misses its tolerance has a `failure`, and is written under another name, so that it
 * replaces no good one.
 * @throws InputError for a bad model or option
 * @example
 * const { matrices } = await reduce({ matrices: { A, B, C } }, { order: 6, band: [0.01, 10] });
 */
export async function reduce(model: ModelInput, options: ReduceOptions = {}): Promise<Reduced> {
  const keys = KEY_FLAGS.map(([key]) => camelCase(key));
  requireKnown(options, [...keys, "keep", "band", "at", "out", "firstOrder", "basis", "report", ...JOB_OPTIONS]);
  const found = await doJob(reduceFile, modelFileOf(model), options, "src/jobs/reduce.ts");
  return reportOf(found, { matrices: denseMatrices(found.matrices ?? {}) }) as Reduced;
}

export async function reduceFile(
  file: string,
  options: ReduceOptions,
  progress: Progress,
): Promise<Findings<object> & { matrices?: ReturnType<typeof modelVariables> }> {
  const { out, report, firstOrder, basis } = options;
  const at = textsOf(options.at);
  const flags = checkedFlags(options);
  progress.advance("Reading the model", 0, 1);
  const family = withFlags(loadModelFile(file), flags, options.band);
  const method = family.spec.reduce?.method;
  if (isGlobal(method)) {
    if (
      at.length === 0 &&
      report === undefined &&
      !firstOrder &&
      out !== undefined &&
      (/\.romdb$/i.test(out) || isStream(out))
    )
      return buildFrom(family, out, progress, { basis });
    throw new InputError(
      `${method} makes one database for all parameters. Give --out NAME.romdb, with no --at, --first-order or --report; or choose ` +
        "another --method for one point.",
    );
  }

  if (basis) requireBasis(method);
  await claimOutput("--out", out, arrayFormatOf(out));
  await claimOutput("--report", report, "html");
  const point = parsePoint(at, family.parameters, file);
  const reduction = await family.yaml.locating(() => reduceModel(frozenAt(family, point), progress));
  const { database, choices, notes = [], failure } = reduction;
  const warnings = [...(family.affine ? (family.findings?.warnings ?? []) : []), ...reduction.warnings];
  const plain = writtenModel(database, []);
  const matrices = modelVariables(database, [], firstOrder, basis ? basesAt(family, point, reduction) : undefined);
  const written = out !== undefined && failure ? failedName(out, arrayFormatOf(out)) : out;
  const title = `${family.name}${atPoint(family.parameters, point)}`;
  const frequencies = database.header.complex ? undefined : frequenciesOf(plain);
  const undamped = undampedIn(reduction.truth);
  const rows = summaryOf(reduction, frequencies);
  const remarks = [
    ...choices.map((choice) => `Chose ${choice}.`),
    ...notes,
    ...(undamped ? [undamped] : []),
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...(failure ? [`Failed: ${failure}`] : []),
  ];
  if (written !== undefined) await writeArrays(written, matrices);
  if (report !== undefined)
    await writeAtomically(
      report,
      reductionReport(title, rows, [`File: ${path.basename(file)}`, ...remarks], reduction),
    );
  const lines = [
    `Reduced ${title}`,
    table(rows),
    ...remarks,
    ...(written === undefined ? [] : [`Wrote ${Object.keys(matrices).join(", ")} to ${written}`]),
    ...(report === undefined ? [] : [`Wrote ${report}`]),
  ];
  const { made, outputs } = database.header;
  const data = {
    name: family.name,
    at: namedValues(family.parameters, point),
    method: made.method,
    form: "M" in matrices ? "second-order" : "first-order",
    order: database.header.complex ? database.header.order : denseArrayOf(matrices.B).shape[0],
    complex: database.header.complex && true,
    states: reduction.poles.length || plain.B.rows * ("M" in plain ? 2 : 1),
    full_order: made.fullOrder,
    band: reduction.band,
    error: reduction.error,
    errors: namedValues(outputs, reduction.errors),
    error_damping: reduction.truth.damping,
    frequency_error: frequencyErrorOf(reduction.truth, reduction.poles),
    bound: reduction.bound,
    stable: reduction.stability && reduction.stability === "stable",
    stability: reduction.stability,
    poles: reduction.poles,
    frequencies,
    singular_values: reduction.singularValues,
    sample_time: database.header.sampleTime,
    static_correction: made.staticCorrection,
    choices,
    notes,
    warnings,
    failure,
    file: written,
    report,
  };
  return { data, text: lines.join("\n"), failed: failure !== undefined, matrices };
}

function basesAt(family: ModelFile, point: number[], { database: { header }, subspace }: Reduction): DatabaseBases {
  requireBasis(header.made.method);
  return { count: 1, at: () => denseBases(header, basesOf(family.at(point), subspace)), dofs: family.dofsAt(point) };
}

function camelCase(key: string): string {
  return key.replace(/_(.)/g, (_, first) => first.toUpperCase());
}

function checkedFlags({ band, keep, ...options }: ReduceOptions): ReduceSpec {
  const given = KEY_FLAGS.map(([key]) => [key, options[camelCase(key)]]);
  const keys = Object.fromEntries(given.filter(([, value]) => value !== undefined));
  const { method, order, tolerance, masters } = keys;
  if (keep !== undefined && masters) throw new InputError("Give --keep or --masters, not both.");
  requireBand(band);
  if (order !== undefined && tolerance !== undefined) throw new InputError("Give --order or --tolerance, not both.");
  if (method !== undefined && !METHOD_NAMES.some((name) => name === method)) {
    throw new InputError(`--method: "${method}" is not a method. ${suggest(method, METHOD_NAMES)}`);
  }
  const parsed = reduceSchema.safeParse(keep === undefined ? keys : { ...keys, masters: readRowList(keep) });
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new InputError(
    `--${path[0] === "masters" && keep !== undefined ? "keep" : String(path[0])}: ${message}. See romloop reduce --help.`,
  );
}

/** Another method drops the file's settings for its own, and an order or a tolerance drops the file's of both. */
function withFlags(source: ModelFile, flags: ReduceSpec, band = source.spec.band): ModelFile {
  const { order, tolerance, ...own } = source.spec.reduce ?? {};
  const { static_correction, solver, pieces, partition, threads } = own;
  const general = methodKeysOf({ solver }).length === 0 && solver && { solver, pieces, partition, threads };
  const kept = flags.method && flags.method !== own.method ? { static_correction, ...general } : own;
  const sized = flags.order ?? flags.tolerance ?? flags.masters ?? flags.frequencies ?? flags.shifts;
  const size = sized === undefined ? { order, tolerance } : {};
  return { ...source, spec: { ...source.spec, band, reduce: { ...kept, ...size, ...flags } } };
}

/** The undamped frequencies of a second-order result, in Hz; zero for a rigid mode. */
function frequenciesOf({ M, K }: Record<string, Sparse | undefined>): number[] | undefined {
  const modes = M && K && isSymmetric(K) && isSymmetric(M) ? lowestModes(K, M, M.rows) : undefined;
  return modes?.values.map((value) => (Math.sign(value) * Math.sqrt(Math.abs(value))) / (2 * Math.PI));
}

function summaryOf(reduction: Reduction, hertz: number[] = []): [string, string][] {
  const { database, errors, band, bound, stability, responses, truth, poles } = reduction;
  const detuning = frequencyErrorOf(truth, poles);
  const { form, order, outputs, made } = database.header;

  const shown = hertz.slice(0, SHOWN_FREQUENCIES).map((value) => figure(value, 7));
  const rows: [string, string | false][] = [
    [
      "Method",
      made.method === "none" ? "kept whole" : made.method + (made.staticCorrection ? ", with static correction" : ""),
    ],
    ["Order", `${order} ${form === "first-order" ? "states" : "coordinates"}, from ${made.fullOrder} unknowns`],
    ["Error", describeErrors(outputs, errors)],
    [
      "",
      `against the full model, relative to each peak, at ${responses[0].hertz.length} frequencies from ${band[0]} to ${band[1]} Hz`,
    ],
    ["", detuning !== undefined && `${detuning.toExponential(1)} in the frequencies of its undamped modes in the band`],
    ["Bound", bound !== undefined && `${bound.toExponential(2)} on the absolute error (H∞), at all frequencies`],
    ["Stability", describeStability(stability)],
    ["Modes", hertz.length > 0 && `${shown.join(", ")}${hertz.length > shown.length ? ", …" : ""} Hz`],
  ];
  return rows.filter((row): row is [string, string] => row[1] !== false);
}
