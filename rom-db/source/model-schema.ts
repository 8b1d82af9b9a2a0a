import { z } from "zod";
import { PARTITION_METHODS } from "../../src/core/sparse/domain/partition.ts";
import { databaseKeys, MAX_POINTS } from "./build-schema.ts";
import { attachmentKeys, place } from "./structure-schema.ts";

export const MODEL_FORMAT_VERSION = 1;
export const MAX_ORDER = 400;
const MAX_COEFFICIENTS = 201;
const MAX_RECORDS = 200;
const MAX_TABLE = 1000;
const MAX_TABLE_POINTS = 100;
const MAX_PIECES = 4096;
const MAX_THREADS = 256;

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
const arithmetic = z.union([z.number(), z.string()]);
const delay = z.union([z.number().min(0), z.string()]).optional();

const ratio = z.number().min(0).max(1);
const ratioAtFrequency = z.strictObject({
  hertz: z.number().min(0).describe("A frequency. Between two of them the ratio follows a straight line."),
  ratio: ratio.describe("The damping ratio of a mode there"),
});

const parameter = z.strictObject({
  min: z.number().describe("The lowest value that the database covers"),
  max: z.number().describe("The highest value that the database covers"),
  unit,
  scale: z
    .enum(["linear", "log"])
    .optional()
    .describe("The scale on which it is sampled and interpolated; linear, unless a log scale proves more accurate"),
  rate_of: z
    .string()
    .optional()
    .describe("It is this other parameter's rate of change, per second, and takes no value in an experiment"),
});

const signal = {
  name: name.describe("The signal's name in experiments, logs and rigs"),
  unit,
  ...place,
  pattern: z
    .array(z.strictObject({ ...place, weight: z.number().optional().describe("1 if left out") }))
    .min(1)
    .optional()
    .describe("Several places, each with its weight"),
  about: arithmetic
    .optional()
    .describe(
      "The operating point, from which the model deviates: a number, or arithmetic in the parameters. With equations, an input's first guess.",
    ),
  filter: z
    .strictObject({ num: coefficients.describe("The numerator"), den: coefficients.describe("The denominator") })
    .optional()
    .describe(
      "The drive's or sensor's transfer function, by falling powers of s: a 20 ms lag is { num: [1], den: [0.02, 1] }",
    ),
  delay: delay.describe("The drive's or sensor's dead time, in seconds: a number, or arithmetic in the parameters"),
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
  wraps: z
    .union([z.boolean(), z.number().positive()])
    .optional()
    .describe(
      "It is an angle that wraps: true for a turn of 2π, or of 360 if its unit is degrees; or the size of a turn",
    ),
});

const times = z
  .union([z.string(), z.number()])
  .optional()
  .describe("A factor: arithmetic in the parameters, such as 1 / (2 * mass). It may have the imaginary unit i.");
const term = z.union([
  z.string().min(1).describe("A matrix file, relative to this one"),
  z.strictObject({
    file: z.string().min(1).describe("A matrix file, relative to this one"),
    variable: z
      .string()
      .optional()
      .describe("The variable in the file; by default the one named like the matrix, or the only one"),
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

export const WRITTEN_MATRICES = matrices.keyof().options;

const matricesOrPath = z.union([matrices, z.string().min(1)]);

const part = z.strictObject({
  M: sum.unwrap().describe("Its mass. The parts' masses add up, so a joint's mass belongs to one of them."),
  D: sum.describe("Its damping"),
  K: sum.unwrap().describe("Its stiffness"),
  dofs: z
    .string()
    .min(1)
    .optional()
    .describe("A file with the structure's number, from 1, of each of its rows; not needed if the exports name nodes"),
});

const polynomial = z.array(arithmetic).min(1).max(MAX_COEFFICIENTS);
const transferEntry = z.strictObject({
  num: polynomial.describe("The numerator, by falling powers of s, or of z: numbers, or arithmetic in the parameters"),
  den: polynomial.describe("The denominator, likewise"),
  delay: delay.describe("This path's dead time, in seconds"),
});

const formulas = z.record(name, arithmetic);
const equations = z.strictObject({
  states: z.record(name, z.number()).describe("Each with a first guess of its operating point"),
  let: formulas
    .optional()
    .describe("Names for arithmetic that the rates and outputs share. Each may use those before it."),
  rates: formulas.optional().describe("Each state's derivative: arithmetic in the states, inputs and parameters"),
  outputs: formulas.optional().describe("Each output; one that is named like a state or a `let` needs no entry"),
  module: z
    .string()
    .min(1)
    .optional()
    .describe("In place of those three: a JavaScript or TypeScript file that exports rates and outputs"),
  steady: formulas
    .optional()
    .describe(
      "The outputs, states or inputs that fix the operating point, one for each commanded input: arithmetic in the parameters",
    ),
});

/** The keys under `reduce` that mean the same with every method. */
export const reduceKeys = {
  method: z.string().optional(),
  order: z.int().min(1).optional().describe("The states to keep, or the coordinates of a second-order model"),
  tolerance: z
    .number()
    .positive()
    .optional()
    .describe("In place of an order: the largest error in the band, relative to each response's peak"),
  static_correction: z
    .boolean()
    .optional()
    .describe(
      "Whether the feedthrough takes up the static share of the modes left out; by default yes, unless the structure floats",
    ),
  solver: z.string().optional(),
  pieces: z
    .int()
    .min(1)
    .max(MAX_PIECES)
    .optional()
    .describe("How many pieces a solver, or craig-bampton, cuts the matrices into"),
  partition: z.enum(PARTITION_METHODS).optional().describe("How they are cut; by bisection by default"),
  threads: z.int().min(1).max(MAX_THREADS).optional().describe("How many threads work on a solver's pieces"),
};

export const sourceSchema = z.strictObject({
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
  matrices: matricesOrPath
    .optional()
    .describe(
      "M, D, K, B, C or E, A, B, C, D, each a sum of terms; or a file or folder that holds them under such names",
    ),
  transfer: z
    .record(name, z.record(name, transferEntry))
    .optional()
    .describe("In place of matrices: transfer functions, by output and then by input. One that is left out is zero."),
  equations: equations
    .optional()
    .describe("In place of matrices: nonlinear equations, which are linearised along their operating points"),
  fmu: z
    .strictObject({
      file: z.string().min(1).describe("An FMU for model exchange, of version 2 or 3"),
      steady: equations.shape.steady,
      names: z.record(name, z.string()).optional().describe("The FMU's name for each of ours that differs"),
      set: z
        .record(z.string(), z.number())
        .optional()
        .describe("Values for its other parameters, and first guesses of its states"),
    })
    .optional()
    .describe("In place of matrices: the equations of another tool, which are linearised in the same way"),
  sample_time: z
    .number()
    .min(0)
    .optional()
    .describe("Seconds: makes the model discrete, as Ts beside its matrices does. 0 says that it is continuous."),
  parts: z
    .record(z.string().min(1).max(63), part)
    .optional()
    .describe("A structure's M, D and K part by part, by name; matrices then holds just B and C"),
  samples: z
    .array(
      z.strictObject({
        at: z.record(name, z.number()).describe("A value for every parameter"),
        file: z.string().min(1).describe("The file or folder that holds the matrices there"),
        dofs: z.string().min(1).optional().describe("This export's own list of nodes and directions"),
      }),
    )
    .min(1)
    .max(MAX_POINTS)
    .optional()
    .describe("In place of matrices: one export for each point. The meshes may differ."),
  records: z
    .array(
      z.strictObject({
        at: z.record(name, z.number()).describe("A value for every parameter"),
        file: z.string().min(1).describe("A log, or a table of a record in time"),
        from: z.number().optional().describe("Seconds: only the rows from here on count"),
        to: z.number().optional().describe("Seconds: only the rows up to here count"),
      }),
    )
    .max(MAX_RECORDS)
    .optional()
    .describe(
      "In place of matrices: a test at each point, from which a model is identified. With none, the model only names the signals.",
    ),
  identify: z
    .strictObject({
      order: z
        .int()
        .min(1)
        .max(24)
        .optional()
        .describe("The states of every model; chosen in the middle of the ranges"),
      min_fit: z.number().max(100).optional().describe("In per cent: the least fit on held-out data; 50 by default"),
      period: z.number().positive().optional().describe("Seconds between the rows of tables that have no times"),
      map: z
        .record(z.string(), arithmetic)
        .optional()
        .describe("The column of a signal or of time, by its name or number"),
      units: z
        .record(z.string(), z.string())
        .optional()
        .describe("The unit of such a column, whatever its heading says"),
    })
    .optional()
    .describe("How the records are read and identified"),
  command: z
    .array(z.union([z.string(), z.number()]))
    .min(1)
    .optional()
    .describe(
      "In place of matrices: a program and its arguments, in which {NAME} is a parameter and {out} the folder to write to",
    ),
  module: z
    .string()
    .min(1)
    .optional()
    .describe("In place of matrices: a JavaScript or TypeScript file whose default export returns them for a point"),
  depends: z
    .array(z.string().min(1))
    .optional()
    .describe("Files or folders that the command or module reads: when one changes, it is run again"),
  timeout: z
    .number()
    .positive()
    .max(2e6)
    .optional()
    .describe("The seconds that the command or module may take for one point; an hour by default"),
  dofs: z
    .string()
    .min(1)
    .optional()
    .describe("A file with the node and direction of each row, if the export does not bring one"),
  ...attachmentKeys,
  damping: z
    .strictObject({
      modal: z
        .union([ratio, z.array(ratio).min(1).max(MAX_ORDER), z.array(ratioAtFrequency).min(1).max(MAX_ORDER)])
        .optional()
        .describe(
          "The damping ratio of every mode; or a list, from the lowest flexible mode up, whose last holds for the rest; or a table by frequency",
        ),
      rayleigh: z.array(z.number().min(0)).length(2).optional().describe("[a, b], for a M + b K"),
      structural: z
        .number()
        .min(0)
        .optional()
        .describe("The loss factor η, for K (1 + i η). It makes the model complex."),
    })
    .optional()
    .describe("Adds to the damping that the matrices have"),
  table: z
    .union([
      z.strictObject({
        hertz: z
          .array(z.number().min(0))
          .min(2)
          .max(MAX_TABLE)
          .describe(
            "Rising frequencies. B may have a block of columns for each, and C and the feedthrough a block of rows.",
          ),
      }),
      z.strictObject({
        points: z
          .int()
          .min(2)
          .max(MAX_TABLE_POINTS)
          .describe("At how many frequencies in the band a module's functions are called"),
      }),
    ])
    .optional()
    .describe("For inputs and outputs that depend on the frequency. It makes the model complex."),
  band: z
    .array(z.number().positive())
    .length(2)
    .optional()
    .describe("The frequencies, in Hz, between which the model has to be right"),
  // The methods add their own keys: see rom-db/model-file.ts.
  reduce: z.looseObject(reduceKeys).optional(),
  ...databaseKeys,
});

export type ModelSpec = z.output<typeof sourceSchema>;
export type InputSpec = z.output<typeof input>;
export type OutputSpec = z.output<typeof output>;
export type PlaceSpec = z.output<z.ZodObject<typeof place>>;
export type MatricesSpec = z.output<typeof matricesOrPath>;
export type TermSpec = z.output<typeof term>;
export type MatrixName = keyof z.output<typeof matrices>;
