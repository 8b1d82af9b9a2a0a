import { InputError } from "../../../src/core/base/errors.ts";
import { SILENT } from "../../../src/core/base/progress.ts";
import { innerProducts, orthonormalised } from "../../../src/core/linalg/basis.ts";
import { entriesOf } from "../../../src/core/linalg/matrix-functions.ts";
import { realPartOf } from "../../../src/core/model/complex-model.ts";
import { polynomialForm } from "../../../src/core/model/full-model.ts";
import { evenMetric } from "../../../src/core/model/krylov-chain.ts";
import { emptyMatrices } from "../../database/interpolation/sample-rows.ts";
import { keepsWhole, stored } from "../../reduce/assemble.ts";
import { basesOf } from "../../reduce/bases.ts";
import { localMethodOf, settingsOf } from "../../reduce/method-settings.ts";
import type { Bases, Subspace } from "../../reduce/methods/method.ts";
import { normalised, wholeSpace } from "../../reduce/project.ts";
import type { Band, ModelSource } from "../../source/model-source.ts";
import type { LocalBases, LocalModel } from "../alignment/sample.ts";

/** How every sample is reduced, beside what the file says under `reduce`. */
export interface Reducing {
  readonly band: Band;
  readonly order: number;
  /** See `Settings`. */
  readonly lower: boolean;
  readonly loss?: number;
  /** The model is kept whole at the centre, so it has to be everywhere. */
  readonly whole: boolean;
}

/** Among several samples, of which `where` names this one, its bases are made orthonormal. */
function subspaceOf(
  source: ModelSource,
  { band, order, lower, loss, whole }: Reducing,
  where: string,
): { subspace: Subspace; kept: boolean; meaningful: boolean } {
  const full = source.at([]);
  const { method } = localMethodOf(source);
  const kept = keepsWhole(source, full, order);
  if (whole && !kept && order >= full.B.rows) {
    throw new InputError(
      `M (or E) is singular at ${where}. Check its terms, and keep masses above zero over the whole range.`,
    );
  }
  const found = kept
    ? wholeSpace(full)
    : method.prepare(full, { ...settingsOf(source, band, SILENT), order, lower, loss })(order);
  const meaningful = kept || !method.withoutBasis;
  const V = where && meaningful && !kept ? orthonormalised(found.V) : found.V;
  return { subspace: normalised(full, { ...found, V }), kept, meaningful };
}

/** Only a few builds need these, and a left basis may cost a factorisation. So they are found apart, by reducing again. */
export function wholeBasesOf(source: ModelSource, reducing: Reducing, where: string): Bases {
  return basesOf(source.at([]), subspaceOf(source, reducing, where).subspace);
}

/** Reduces a source at one point, which `where` names. */
export function localModelOf(
  source: ModelSource,
  reducing: Reducing,
  where: string,
): { model: LocalModel; bases?: LocalBases } {
  const [full, { band }, { name, method }] = [source.at([]), reducing, localMethodOf(source)];
  const { subspace, kept, meaningful } = subspaceOf(source, reducing, where);
  const { V } = subspace;
  const { header, arrays } = stored(
    source,
    { samples: [], band },
    [subspace],
    { method: kept ? "none" : name },
    SILENT,
  );
  const metric = evenMetric(polynomialForm(realPartOf(full)).dynamics);
  const model = {
    header,
    matrices: { ...emptyMatrices(header), ...arrays },
    rigid: subspace.rigid,
    twoSided: subspace.W !== undefined || subspace.own !== undefined,
    likeOthers: method.complex === "fits",
    length: meaningful ? V[0].length : 0,
    gram: entriesOf(innerProducts(V, meaningful ? V.map(metric) : V)),
  };
  if (!meaningful) return { model };
  if (!subspace.W || subspace.own) return { model, bases: { V } };
  const W = orthonormalised(subspace.W, 0);
  return { model, bases: { V, W, fromLeft: entriesOf(innerProducts(W, subspace.W)) } };
}
