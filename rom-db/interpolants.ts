import type { Parameter } from "../src/contracts/signals.ts";
import { TensorSpline } from "./tensor-spline.ts";

export interface Interpolant {
  /** Writes the entries at a point within the ranges to the start of `out`. Runs in the cycle and allocates nothing. */
  evaluate(point: Float64Array, out: Float64Array): void;
}

/** `entries` has `width` numbers for each sample, and may be overwritten. */
type CreateInterpolant = (
  parameters: readonly Parameter[],
  samples: readonly (readonly number[])[],
  entries: Float64Array,
  width: number,
) => Interpolant;

export const INTERPOLANTS = {
  spline: (...data) => new TensorSpline(3, ...data),
  linear: (...data) => new TensorSpline(1, ...data),
} satisfies Record<string, CreateInterpolant>;

export type InterpolantName = keyof typeof INTERPOLANTS;
