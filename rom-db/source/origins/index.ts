import { AffineMatrices } from "../matrices/affine-matrices.ts";
import { bandOfTable } from "../../../src/core/model/frequency-table.ts";
import { openCommand } from "./command.ts";
import { openFmu } from "./equations/fmu.ts";
import { openEquations } from "./equations/index.ts";
import { openModule } from "./module.ts";
import type { OpenOrigin } from "./origin.ts";
import { openRecords } from "./records/index.ts";
import { openSamples } from "./samples.ts";
import { openTransfer } from "./transfer/index.ts";

const openMatrices: OpenOrigin = (yaml, spec, parameters) => {
  const matrices = new AffineMatrices(yaml, spec, parameters, spec.matrices ?? {}, ["matrices"]);
  const digests = new Map([...matrices.files].map(([file, stored]) => [file, stored.digest()]));
  const { warnings, hertz } = matrices;
  const findings = warnings.length > 0 ? { choices: [], warnings, failures: [] } : undefined;
  return { matricesAt: () => matrices, digests, affine: true, findings, band: hertz && bandOfTable(hertz) };
};

/** By the key of the model file that names the source. */
export const ORIGINS = {
  parts: openMatrices,
  matrices: openMatrices,
  transfer: openTransfer,
  equations: openEquations,
  fmu: openFmu,
  samples: openSamples,
  records: openRecords,
  command: openCommand,
  module: openModule,
} satisfies Record<string, OpenOrigin>;

export type OriginName = keyof typeof ORIGINS;
