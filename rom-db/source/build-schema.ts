// The keys of a model file that say how its database is sampled, aligned and interpolated.
import { z } from "zod";

export const MAX_POINTS = 5000;
export const MAX_SAMPLES = 70_000;

const points = z.int().min(2).max(MAX_POINTS);
const gridMethod = z.enum(["linear", "spline", "lagrange"]);

const sample = z.strictObject({
  method: z
    .enum(["grid", "latin", "halton", "sobol", "sparse"])
    .optional()
    .describe("A grid for up to three parameters, and a sparse grid for more"),
  points: z
    .union([points, z.record(z.string(), points)])
    .optional()
    .describe("On a grid: along every parameter, or along each by name. Scattered: in all."),
  level: z.int().min(1).max(12).optional().describe("Of a sparse grid"),
  nodes: z.enum(["uniform", "chebyshev"]).optional().describe("Of a sparse grid; chebyshev by default"),
  tolerance: z
    .number()
    .positive()
    .optional()
    .describe("The largest error at points that are never sampled; samples are added until it is met"),
  limit: z.int().min(2).max(MAX_SAMPLES).optional().describe("The most samples that refinement may reach"),
  refine: z
    .enum(["slope", "cells", "rbf", "kriging"])
    .optional()
    .describe("Where samples are added: slope on a grid, and rbf among scattered points, by default"),
  spacing: z
    .union([z.enum(["fine", "broad", "local"]), z.number().positive().max(0.5)])
    .optional()
    .describe("For refine: rbf, how far a new point stays from the others; local by default"),
  norm: z.enum(["hinf", "h2", "output"]).optional().describe("The measure of error in the band; hinf by default"),
  confidence: z
    .number()
    .min(0.5)
    .max(0.9999)
    .optional()
    .describe("Of the estimate on which refinement stops; 0.99 by default"),
});

const align = z.strictObject({
  method: z
    .enum(["procrustes", "mac", "distance", "fixed-point", "modes"])
    .optional()
    .describe("procrustes by default, and fixed-point for different meshes"),
  reference: z
    .enum(["svd", "fixed", "weighted-svd"])
    .optional()
    .describe("What the bases are turned towards; svd by default"),
  left: z
    .enum(["same", "identity"])
    .optional()
    .describe("The left basis is aligned like the right one, or makes E the identity"),
  metric: z.enum(["identity", "mass"]).optional().describe("The inner product"),
  max_angle: z.number().positive().max(90).optional().describe("In degrees: directions that turn further are dropped"),
  resize: z
    .enum(["smallest", "pad"])
    .optional()
    .describe("Lets the samples have unequal orders, and says how they are joined"),
});

const interpolate = z.strictObject({
  method: z
    .union([z.enum([...gridMethod.options, "rbf", "kriging", "sparse", "auto"]), z.record(z.string(), gridMethod)])
    .optional()
    .describe("spline on a grid, where each parameter may have its own, and rbf among scattered points, by default"),
  kernel: z.enum(["linear", "cubic", "multiquadric"]).optional().describe("For rbf; cubic by default"),
  manifold: z
    .enum(["real", "nonsingular", "spd", "cholesky", "auto"])
    .optional()
    .describe("What the square matrices stay between the samples; real by default"),
  imaginary: z
    .partialRecord(z.enum(["M", "D", "K", "E", "A"]), z.enum(["real", "nonsingular", "spd", "cholesky"]))
    .optional()
    .describe(
      "By matrix: the manifold of a complex one's imaginary part; real by default. Its real part is on `manifold`.",
    ),
  regions: z
    .record(z.string(), z.array(z.number()).min(1).max(63))
    .optional()
    .describe("By parameter: the values at which one sub-database ends and the next begins"),
  bases: z
    .enum(["tangent", "neville", "columns"])
    .optional()
    .describe("For eval on the model file: interpolate the subspaces"),
});

const stability = z.strictObject({
  method: z
    .enum(["check", "structure", "lmi", "dual-lmi", "lyapunov"])
    .optional()
    .describe("check only tests the poles; the others guarantee stability between the samples"),
  objective: z.enum(["mac", "distance"]).optional().describe("What lmi and dual-lmi stay close to; mac by default"),
  decay: z.number().min(0).optional().describe("In 1/s: a rate of decay that lmi, dual-lmi and lyapunov guarantee"),
});

export const databaseKeys = {
  sample: sample.optional().describe("Where in the parameters' ranges the model is reduced"),
  align: align.optional().describe("How the reduced models get common coordinates"),
  interpolate: interpolate.optional().describe("How the reduced models are joined between the samples"),
  stability: stability.optional().describe("How the models between the samples are kept stable"),
};

export type SampleSpec = z.output<typeof sample>;
export type AlignSpec = z.output<typeof align>;
export type InterpolateSpec = z.output<typeof interpolate>;
export type StabilitySpec = z.output<typeof stability>;
export type GridMethod = z.output<typeof gridMethod>;
