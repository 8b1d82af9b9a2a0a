import { z } from "zod";
import { scriptSchema } from "./script-schema.ts";

const MOST_STEPS = 400;

const role = {
  shadow: z.boolean().default(false).describe("Runs beside the driver, and what it would have done is logged"),
  fallback: z.string().optional().describe("The controller that takes over if this one fails"),
};
const weightTable = z.record(z.string(), z.number().min(0));
const weights = {
  weights: weightTable
    .optional()
    .describe(
      "On the square of each output's error and of each input; the others are chosen from the limits and the reference",
    ),
  rate_weights: weightTable.optional().describe("On the square of each output's rate of change"),
};
const pidLoop = {
  input: z.string().optional().describe("Needed if the model has several"),
  output: z.string().optional().describe("Needed if several have a reference"),
  ki: z.number().default(0).describe("Per second"),
  kd: z.number().default(0).describe("Seconds"),
  filter: z.number().min(0).optional().describe("The derivative's time constant in seconds; left out, kd / (10 kp)"),
};

const builtIn = z.discriminatedUnion("type", [
  z.strictObject({
    type: z.literal("two-dof"),
    ...role,
    ...weights,
    feedforward: z.enum(["auto", "reference-model"]).optional().describe("auto uses flatness where that is sound"),
  }),
  z.strictObject({
    type: z.literal("mpc"),
    ...role,
    ...weights,
    step: z.number().positive().optional().describe("Seconds; a whole number of periods"),
    horizon: z.int().min(1).max(MOST_STEPS).optional().describe("Steps; 40 if left out"),
    blocks: z
      .array(z.int().min(1).max(MOST_STEPS))
      .max(MOST_STEPS)
      .optional()
      .describe("The steps for which each free move is held; the last is held to the end"),
    preview: z.boolean().optional().describe("Whether it sees the reference ahead; it does if left out"),
    soft_weight: z
      .number()
      .positive()
      .optional()
      .describe("On the square of the amount by which an output crosses its limit"),
    hard: z.array(z.string()).optional().describe("Outputs whose limits are hard"),
    iterations: z.int().min(1).max(100_000).optional().describe("The most that one solve may take"),
    failures: z
      .int()
      .min(0)
      .optional()
      .describe("Steps in a row that may fail before the controller does; 3 if left out"),
  }),
  z.strictObject({
    type: z.literal("pid"),
    ...role,
    ...pidLoop,
    kp: z.number().optional(),
    loops: z
      .array(z.strictObject({ ...pidLoop, kp: z.number() }))
      .min(1)
      .optional()
      .describe("For several inputs, in place of the keys above"),
  }),
  z.strictObject({
    type: z.literal("open-loop"),
    ...role,
    inputs: scriptSchema.default([]).describe("Like `reference`, on the inputs"),
  }),
  z.strictObject({
    type: z.literal("state-space"),
    ...role,
    file: z.string().describe("A MAT file with A, B, C, D and, if it is discrete, its step Ts"),
    reads: z
      .array(z.string())
      .optional()
      .describe(
        "Its inputs: each NAME, NAME.estimate, NAME.reference or NAME.error; left out, the error of each measured output",
      ),
  }),
]);

const plugIn = z.strictObject({
  module: z.string().describe("A TypeScript or JavaScript file whose default export makes the controller"),
  ...role,
  options: z.record(z.string(), z.unknown()).default({}).describe("Handed to the plug-in"),
});

export const controllerSchema = z.union([builtIn, plugIn]);
export type ControllerConfig = z.output<typeof controllerSchema>;
export type ControllerType = z.output<typeof builtIn>["type"];
