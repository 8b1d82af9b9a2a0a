import { z } from "zod";
import { INTERPOLANTS, type InterpolantName } from "./interpolants.ts";
import { METHODS, type MethodName } from "./methods/index.ts";

export const MODEL_FORMAT_VERSION = 1;
export const MAX_POINTS = 257;
export const MAX_ORDER = 400;

const name = z
  .string()
  .max(63)
  .regex(/^[\p{L}_][\p{L}\d_]*$/u, "A name is a letter followed by letters, digits or _. Choose another.");
// YAML reads `unit: 1` as a number.
const unit = z
  .union([z.string().max(63), z.number()])
  .optional()
  .describe("The unit, for display and for checks against a rig");
const coefficients = z.array(z.number()).min(1).max(17);

const parameter = z.strictObject({
  min: z.number().describe("The lowest value that the database covers"),
  max: z.number().describe("The highest value that the database covers"),
  unit,
  scale: z
    .enum(["linear", "log"])
    .optional()
    .describe("The scale on which it is sampled and interpolated; linear, unless a log scale proves more accurate"),
});

const signal = {
  name: name.describe("The signal's name in experiments, logs and rigs"),
  unit,
  about: z.number().optional().describe("The operating point: the model is in deviations from this value"),
  filter: z
    .strictObject({ num: coefficients, den: coefficients })
    .optional()
    .describe(
      "The drive's or sensor's transfer function, by falling powers of s: a 20 ms lag is { num: [1], den: [0.02, 1] }",
    ),
  delay: z.number().min(0).optional().describe("The drive's or sensor's dead time, in seconds"),
};

const input = z.strictObject({
  ...signal,
  role: z.enum(["command", "disturbance"]).optional().describe("A disturbance is never commanded"),
  kind: z
    .enum(["force", "velocity"])
    .optional()
    .describe("With velocity, the input prescribes the velocity of the one coordinate that its column of B picks"),
});

const output = z.strictObject({
  ...signal,
  kind: z.enum(["position", "velocity", "acceleration"]).optional().describe("Whether its row of C acts on q, q̇ or q̈"),
});

const times = z
  .union([z.string(), z.number()])
  .optional()
  .describe("A factor: arithmetic in the parameters, such as 1 / (2 * mass)");
const term = z.union([
  z.string().min(1).describe("A Matrix Market or MAT file, relative to this one"),
  z.strictObject({
    file: z.string().min(1).describe("A Matrix Market or MAT file, relative to this one"),
    variable: z
      .string()
      .optional()
      .describe("The variable in a MAT file; by default the one named like the matrix, or the only one"),
    times,
  }),
  z.strictObject({ values: z.array(z.array(z.number()).min(1)).min(1).describe("A small matrix, row by row"), times }),
]);
const sum = z.union([term, z.array(term).min(1)]).optional();

const matrices = z.strictObject({
  M: sum.describe("Mass, in M q̈ + D q̇ + K q = B u"),
  D: sum.describe("Damping beside M and K; feedthrough beside A"),
  K: sum.describe("Stiffness"),
  E: sum.describe("In E ẋ = A x + B u; the identity by default"),
  A: sum.describe("In E ẋ = A x + B u"),
  B: sum.describe("One column per input"),
  C: sum.describe("One row per output"),
  Cv: sum.describe("In y = C q + Cv q̇ + F u"),
  F: sum.describe("The feedthrough of a second-order model"),
});

const points = z.int().min(2).max(MAX_POINTS);
const tolerance = z.number().positive().optional();

export const modelSchema = z.strictObject({
  version: z.literal(MODEL_FORMAT_VERSION).optional().describe("The version of this file's format"),
  name: z.string().min(1).max(100).optional().describe("The model's name"),
  parameters: z.record(name, parameter).optional().describe("What the matrices depend on, by name"),
  inputs: z
    .array(z.union([name, input]))
    .min(1)
    .optional()
    .describe("One per column of B; u1, u2, … by default"),
  outputs: z
    .array(z.union([name, output]))
    .min(1)
    .optional()
    .describe("One per row of C; y1, y2, … by default"),
  matrices: z
    .union([matrices, z.string().min(1)])
    .describe("M, D, K, B, C or E, A, B, C, D, each a sum of terms; or one MAT file that holds them under those names"),
  band: z
    .array(z.number().positive())
    .length(2)
    .optional()
    .describe("The frequencies, in Hz, between which the model has to be right"),
  reduce: z
    .strictObject({
      method: z
        .enum(Object.keys(METHODS) as MethodName[])
        .optional()
        .describe("How each sample is reduced"),
      order: z.int().min(1).optional().describe("The states to keep, or the coordinates of a second-order model"),
      tolerance: tolerance.describe(
        "In place of an order: the largest error in the band, relative to each response's peak",
      ),
      static_correction: z
        .boolean()
        .optional()
        .describe(
          "Whether the feedthrough takes up the static share of the modes left out; by default yes, unless the structure floats",
        ),
    })
    .optional()
    .describe("How the model is made small"),
  sample: z
    .strictObject({
      points: z
        .union([points, z.record(name, points)])
        .optional()
        .describe("Samples along every parameter, or along each by name"),
      tolerance: tolerance.describe("The largest error between the samples; the grid is refined until it is met"),
    })
    .optional()
    .describe("Where in the parameters' ranges the model is reduced"),
  interpolate: z
    .strictObject({
      method: z
        .enum(Object.keys(INTERPOLANTS) as InterpolantName[])
        .optional()
        .describe("Cubic splines by default"),
    })
    .optional()
    .describe("How the reduced models are joined between the samples"),
});

export type ModelSpec = z.output<typeof modelSchema>;
export type InputSpec = z.output<typeof input>;
export type OutputSpec = z.output<typeof output>;
export type TermSpec = z.output<typeof term>;
export type MatrixName = keyof z.output<typeof matrices>;
