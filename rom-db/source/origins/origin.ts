import type { YamlFile } from "../../../src/core/base/yaml-file.ts";
import type { Parameter } from "../../../src/core/contracts/signals.ts";
import type { EquationsAtRest } from "../../../src/core/model/equations/equations.ts";
import type { StateSpace } from "../../../src/core/model/state-space.ts";
import { fromDense, type Sparse } from "../../../src/core/sparse/matrix.ts";
import type { Ends } from "../../database/delays.ts";
import type { AffineMatrices } from "../matrices/affine-matrices.ts";
import { isPlaced } from "../matrices/attachments.ts";
import type { InputSpec, MatrixName, ModelSpec, OutputSpec } from "../model-schema.ts";

/** A model's matrices as its files give them. */
export type WrittenMatrices = Pick<AffineMatrices, "form" | "unknowns" | "inputs" | "outputs" | "at"> &
  Partial<Pick<AffineMatrices, "structureAt" | "dofs" | "sampleTime" | "savedDelay" | "complex" | "hertz">> & {
    /** Of a linearisation: the equations, and the values of the outputs at its point. */
    readonly rest?: EquationsAtRest & { readonly outputs: Float64Array };
  };

/** Where a model file's matrices come from. */
export interface Origin {
  /** The matrices that hold at this point, and perhaps at others. */
  matricesAt(point: ArrayLike<number>): WrittenMatrices;
  /** The SHA-256 of each file that was read, by its path, in the order of their first use. */
  readonly digests: ReadonlyMap<string, string>;
  /** Whether they are sums of fixed terms. Otherwise each point is an export of its own, and may be costly. */
  readonly affine: boolean;
  /** The only points that there are matrices for. */
  readonly points?: readonly number[][];
  /** The arithmetic that multiplies those terms, where the file's `times` do not say it. */
  readonly factors?: readonly string[];
  /** For a source that names the signals itself, and takes in their filters and delays. */
  readonly signals?: { readonly inputs: readonly InputSpec[]; readonly outputs: readonly OutputSpec[] };
  readonly ends?: Ends;
  /** In Hz, for a source that knows where it holds. */
  readonly band?: number[];
  /** What a source has to say of itself. */
  readonly findings?: Readonly<Record<"choices" | "warnings" | "failures", readonly string[]>>;
}

export type OpenOrigin = (yaml: YamlFile, spec: ModelSpec, parameters: readonly Parameter[]) => Origin;

/** Remembers the matrices of the latest point, which are mostly asked for several times in a row. */
export function keepingLatest(read: (point: number[]) => WrittenMatrices): Origin["matricesAt"] {
  let latest: { point: string; matrices: WrittenMatrices } | undefined;
  return (values) => {
    const point = Array.from(values);
    if (latest?.point !== String(point)) latest = { point: String(point), matrices: read(point) };
    return latest.matrices;
  };
}

export function writtenMatricesOf({ n, m, p, A, B, C, D }: StateSpace): WrittenMatrices {
  const matrices: Partial<Record<MatrixName, Sparse>> = {
    A: fromDense(n, n, A),
    B: fromDense(n, m, B),
    C: fromDense(p, n, C),
    D: fromDense(p, m, D),
  };
  return { form: "first-order", unknowns: n, inputs: m, outputs: p, at: (name) => matrices[name] };
}

const FOR_MESHES = ["dofs", "masses", "springs", "nonlinear", "damping", "table"] as const;

/** The signals of a source that has no mesh: as the file lists them, or else as the source names them. */
export function placelessSignals(
  yaml: YamlFile,
  spec: ModelSpec,
  named: { inputs: string[]; outputs: string[] },
  source: string,
): { inputs: InputSpec[]; outputs: OutputSpec[] } {
  const stray = FOR_MESHES.find((key) => spec[key]);
  if (stray) throw yaml.error([stray], `This goes with matrices, and not with ${source}. Leave it out.`);
  const [inputs, outputs] = (["inputs", "outputs"] as const).map((key) =>
    (spec[key] ?? named[key]).map((signal, k) => {
      if (isPlaced(signal)) throw yaml.error([key, k], `There are no rows or nodes in ${source}. Leave the place out.`);
      return typeof signal === "string" ? { name: signal } : signal;
    }),
  );
  return { inputs: inputs as InputSpec[], outputs: outputs as OutputSpec[] };
}
