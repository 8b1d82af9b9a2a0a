// What the full model does at one point: the truth against which reduced models are measured.
import { SILENT, type Progress } from "../../src/core/base/progress.ts";
import { magnitude, type Complex } from "../../src/core/linalg/eigenvalues.ts";
import { eigenvaluesOf } from "../../src/core/model/compact-form.ts";
import { poleOf } from "../../src/core/model/discrete.ts";
import { stateCount, type FullModel } from "../../src/core/model/full-model.ts";
import { solverByParts } from "../../src/core/model/parts/parts-solver.ts";
import { polesOf, stabilityByStiffness, stabilityOf, type Stability } from "../../src/core/model/poles.ts";
import { resonancesOf } from "../../src/core/model/resonances.ts";
import { hasRealPoles, rationalKrylovOf, trueResponseOf } from "../../src/core/model/true-response.ts";
import type { TrueResponse } from "../../src/core/model/true-response.ts";
import { DENSE_LIMIT } from "../../src/core/sparse/general-modes.ts";
import { solverOf, type Band, type ModelSource } from "../source/model-source.ts";
import { pointTask } from "../source/point-tasks.ts";
import { DEFAULT_TOLERANCE } from "./error.ts";

const MODULE = "rom-db/assess/truth.ts";
const MOST_POLES = 160;
/** Under this size, a model costs no more for being taken as resonant. */
const MANY_STATES = 1000;
/** A large model's response is found to these shares of the tolerance, and with none to this share of its peak. */
const RESOLUTION = { amongMany: 0.01, alone: 1e-3, otherwise: 1e-7 };

export interface Sounding {
  readonly band: Band;
  /** Whether the response may have sharp peaks. */
  readonly resonant: boolean;
  /** What it has to decide on. */
  readonly tolerance?: number;
  /** It is the only point, and so worth a greater effort. */
  readonly alone: boolean;
}

/** The slowest poles, at least `count` and up to this frequency if that is feasible. None if the iteration fails. */
function polesUpTo(model: FullModel, hertz: number, count: number): Complex[] {
  try {
    const poles = polesOf(model, count);
    const enough = poles.length >= stateCount(model) || poles.some((pole) => magnitude(pole) > 2 * Math.PI * hertz);
    return enough || count >= MOST_POLES ? poles : polesUpTo(model, hertz, 2 * count);
  } catch {
    return [];
  }
}

/** Of a projection that stands for one model, in its check and in a method. */
export function resolutionOf(tolerance: number | undefined): number {
  return tolerance ? RESOLUTION.alone * Math.min(tolerance, DEFAULT_TOLERANCE) : RESOLUTION.otherwise;
}

export function isResonant(source: ModelSource, band: Band): boolean {
  const model = source.at([]);
  if (model.form === "second-order" || model.complex || stateCount(model) <= MANY_STATES) return true;
  if (hasRealPoles(model, band, solverOf(source))) return false;
  const { form } = rationalKrylovOf(model, band, {
    resolution: RESOLUTION.amongMany * DEFAULT_TOLERANCE,
    createSolver: solverOf(source),
  });
  const poles = eigenvaluesOf(form).map((value) => poleOf(value, model.sampleTime));
  return resonancesOf(poles, band, 0.01).length > 0;
}

/** By its slowest poles, up to this frequency. With a band, a large model is judged by all that its inputs move in and near that. */
export function stabilityUpTo(source: ModelSource, hertz: number, band?: Band): Stability {
  const model = source.at([]);
  // Its real fit has no excuse for growing.
  if (model.complex) return "stable";
  const byStiffness = stabilityByStiffness(model);
  if (byStiffness) return byStiffness;
  if (!band || stateCount(model) <= DENSE_LIMIT) return stabilityOf(polesUpTo(model, hertz, 20));
  const krylov = rationalKrylovOf(model, band, {
    resolution: resolutionOf(source.spec.reduce?.tolerance),
    createSolver: solverOf(source),
  });
  const lasting = krylov.lasting();
  const grows = (pole: Complex): boolean => pole.re > Math.max(1e-6 * magnitude(pole), krylov.nearZero);
  return lasting.some((value) => grows(poleOf(value, model.sampleTime)))
    ? "unstable"
    : lasting.length > 0
      ? "marginal"
      : "stable";
}

/** The response of a source without parameters, in the band. */
export function truthOf(source: ModelSource, sounding: Sounding, progress: Progress = SILENT): TrueResponse {
  const { band, alone, resonant, tolerance } = sounding;
  const model = source.at([]);
  return trueResponseOf(model, band, {
    resolution: alone ? resolutionOf(tolerance) : RESOLUTION.amongMany * (tolerance ?? DEFAULT_TOLERANCE),
    smooth: !resonant,
    progress,
    createSolver:
      alone || model.complex || source.spec.reduce?.solver !== undefined ? solverOf(source) : solverByParts(model),
  });
}

export const trueResponse = pointTask(MODULE, "trueResponse", (source, sounding: Sounding) => ({
  ...truthOf(source, sounding),
  operatingPoint: source.at([]).operatingPoint,
}));

export const fullStability = pointTask(MODULE, "fullStability", (source, { hertz }: { hertz: number }) =>
  stabilityUpTo(source, hertz),
);
