// The options that several methods share: their keys under `reduce`, and what a method is handed for them.
import { z } from "zod";
import { real } from "../../../src/core/linalg/complex.ts";
import type { Complex } from "../../../src/core/linalg/eigenvalues.ts";
import { DOMAIN_SOLVERS } from "../../../src/core/sparse/domain/domain-solver.ts";
import type { PartitionMethod } from "../../../src/core/sparse/domain/partition.ts";
import { MAX_ORDER, type reduceKeys } from "../../source/model-schema.ts";
import type { ModelSource } from "../../source/model-source.ts";

const BICG_SOLVERS = ["bicg", "bicg-shift-invert", "bicg-polynomial"] as const;

export const sharedKeys = {
  masters: z
    .array(z.int().min(1))
    .min(1)
    .max(MAX_ORDER)
    .optional()
    .describe("The rows, from 1, that stay as coordinates"),
  frequencies: z
    .array(z.number().min(0))
    .min(1)
    .max(MAX_ORDER)
    .optional()
    .describe("In Hz: where the response is matched"),
  shifts: z
    .array(z.number())
    .min(1)
    .max(MAX_ORDER)
    .optional()
    .describe("In rad/s: real values of s at which it is matched"),
  sides: z
    .literal([1, 2])
    .optional()
    .describe("1 projects with W = V (Galerkin), and 2 with a left basis of its own (Petrov–Galerkin)"),
  passes: z.int().min(1).max(100_000).optional().describe("The most passes of a method that iterates"),
  solver: z
    .enum(["direct", ...DOMAIN_SOLVERS, ...BICG_SOLVERS])
    .optional()
    .describe("How sparse systems are solved; direct by default. The bicg solvers serve irka and l2 only."),
  scale: z
    .boolean()
    .optional()
    .describe("Whether inputs and outputs are weighted to count alike; by default only if no order is given"),
  at: z
    .array(
      z.strictObject({
        parameters: z.record(z.string(), z.number()).describe("The sample's value of each parameter"),
        order: z.int().min(1).max(MAX_ORDER).describe("How many basis vectors this sample adds"),
      }),
    )
    .min(1)
    .max(100)
    .optional()
    .describe("For a global method: its samples, each with its share of the order"),
};

export interface Options {
  /** Coordinates, from 0. */
  readonly masters?: readonly number[];
  /** Values of s, one of each conjugate pair. The keys are `frequencies` and `shifts`. */
  readonly points?: readonly Complex[];
  readonly sides?: 1 | 2;
  readonly passes?: number;
  /** For the shifted systems alone. Every other solver comes as `Settings.createSolver`. */
  readonly solver?: (typeof BICG_SOLVERS)[number];
  readonly pieces?: number;
  readonly partition?: PartitionMethod;
  /** Whether inputs and outputs are weighted so that all responses count alike. */
  readonly scale?: boolean;
  readonly at?: z.output<typeof sharedKeys.at>;
}

export function optionOfKey(key: string): string {
  return key === "frequencies" || key === "shifts" ? "points" : key;
}

/** A method's own keys come along as they are. */
export function optionsOf({ spec }: ModelSource): Options {
  const reduce = (spec.reduce ?? {}) as z.output<z.ZodObject<typeof reduceKeys & typeof sharedKeys>>;
  const { order, masters, frequencies = [], shifts = [], at } = reduce;
  const points = [...new Set(shifts).values()].map(real);
  for (const hertz of new Set(frequencies))
    if (hertz > 0 || !shifts.includes(0)) points.push({ re: 0, im: 2 * Math.PI * hertz });
  return {
    ...reduce,
    masters: masters?.map((row) => row - 1),
    points: points.length > 0 ? points : undefined,
    solver: BICG_SOLVERS.find((name) => name === reduce.solver),
    scale: reduce.scale ?? (order === undefined && !at && points.length === 0),
  };
}
