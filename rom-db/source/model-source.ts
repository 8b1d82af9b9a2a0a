import { aboutSetting, SettingError } from "../../src/core/base/errors.ts";
import type { ModelSignals } from "../../src/core/contracts/signals.ts";
import type { FullModel } from "../../src/core/model/full-model.ts";
import { DOMAIN_SOLVERS, DomainSolver } from "../../src/core/sparse/domain/domain-solver.ts";
import { createPencilSolver, type CreateSolver } from "../../src/core/sparse/solver.ts";
import type { Ends } from "../database/delays.ts";
import type { ModelSpec } from "./model-schema.ts";
import type { Origin } from "./origins/origin.ts";

/** Hz. */
export type Band = readonly [number, number];

/** What another thread or machine needs to read the same model. Only rom-db/source looks inside. */
export interface SourceAddress {
  readonly file: string;
}

/** A full model with its settings, as the numerics see it. They word their errors by `SettingError`. */
export interface ModelSource extends ModelSignals, Pick<Origin, "affine" | "points" | "factors" | "findings"> {
  /** The filters and the dead times, as they are written. */
  readonly ends: Ends;
  /** If the operating point moves: the largest value that it gives each input, then each output. Infinite for one that stays. */
  readonly peaksAbout?: readonly number[];
  /** The full model at these parameters, in their order. */
  at(parameters: ArrayLike<number>): FullModel;
  /** The node and direction of each unknown, where the export tells them: see `dofKey`. */
  dofsAt(parameters: ArrayLike<number>): Float64Array | undefined;
  /** The middle of the ranges, or the nearest point to it that there is a model for. */
  readonly centre: readonly number[];
  readonly spec: ModelSpec;
  readonly address: SourceAddress;
  /** A hash of all that the full model at a given point depends on. It is the same wherever the files are. */
  readonly content: string;
}

/** The source held at one point, where it has no parameters and costs nothing more. */
export function frozenAt(source: ModelSource, point: readonly number[]): ModelSource {
  const model = source.at(point);
  const ends = { inputs: model.inputs, outputs: model.outputs };
  return { ...source, parameters: [], affine: true, at: () => model, dofsAt: () => source.dofsAt(point), ends };
}

export function withMethod(source: ModelSource, method: string): ModelSource {
  return { ...source, spec: { ...source.spec, reduce: { ...source.spec.reduce, method } } };
}

/** Blames the model's matrices for what a method refuses. */
export function aboutMatrices<Result>({ spec }: ModelSource, work: () => Result): Result {
  return aboutSetting([spec.parts ? "parts" : "matrices"], work);
}

/** The sparse solver that the settings ask for. */
export function solverOf({ spec }: ModelSource): CreateSolver {
  const { solver, pieces, partition, threads } = spec.reduce ?? {};
  const name = DOMAIN_SOLVERS.find((known) => known === solver);
  if (name) return (terms) => new DomainSolver(name, terms, { pieces, partition, threads });
  if (threads === undefined) return createPencilSolver;
  throw new SettingError(
    ["reduce", "threads"],
    `Threads need a solver that works on pieces. Choose ${DOMAIN_SOLVERS.join(", ")}.`,
  );
}
