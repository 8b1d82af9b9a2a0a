import { z } from "zod";
import { PRBS_ORDERS } from "../../../controllers/online/trajectory/sequences.ts";

const MOST_ENTRIES = 10_000;

export const values = z.record(z.string(), z.number());
const at = z.number().min(0).default(0).describe("Seconds from when the loop closes");
const lasting = z.number().positive().describe("Seconds that it lasts");
const hertz = z.number().min(0);

const entry = z.union([
  z.strictObject({
    at,
    move: values.describe("Where each signal goes"),
    in: z.number().min(0).optional().describe("Seconds for a smooth move; left out, a step"),
  }),
  z.strictObject({
    at,
    ramp: values.describe("Where each signal goes, at a steady speed"),
    in: lasting.describe("Seconds for a ramp"),
  }),
  z.strictObject({
    at,
    sine: values.describe("Amplitudes of a sine, by signal"),
    frequency: hertz.describe("The sine's frequency, in Hz"),
    for: lasting.optional(),
  }),
  z.strictObject({
    at,
    chirp: values.describe("Amplitudes of a sine whose frequency sweeps linearly"),
    from: hertz.describe("For a chirp: Hz at the start"),
    to: hertz.describe("For a chirp: Hz at the end"),
    for: lasting,
  }),
  z.strictObject({
    at,
    multisine: values.describe("Peaks of a sum of sines"),
    from: z.number().positive().describe("For a multisine: the lowest frequency, in Hz"),
    to: hertz.describe("For a multisine: the highest frequency, in Hz"),
    lines: z.int().min(1).max(200).default(40).describe("The most sines for each signal, spaced evenly on a log scale"),
    period: z.number().positive().optional().describe("Seconds after which it repeats; left out, 1 / from"),
    for: lasting.optional(),
  }),
  z.strictObject({
    at,
    prbs: values.describe("Amplitudes of a pseudo-random binary sequence"),
    bit: z.number().positive().describe("For a PRBS: seconds for one bit"),
    order: z.int().min(PRBS_ORDERS.min).max(PRBS_ORDERS.max).default(9).describe("It repeats after 2^order − 1 bits"),
    for: lasting.optional(),
  }),
  z.strictObject({
    at,
    noise: values.describe("RMS values of white noise"),
    bit: z
      .number()
      .positive()
      .optional()
      .describe("For noise: seconds for which each value is held; left out, one period"),
    for: lasting.optional(),
  }),
  z.strictObject({
    at,
    profile: z.string().describe("A CSV file: time in its first column, then a column for each signal, under its name"),
    units: z
      .record(z.string(), z.string())
      .optional()
      .describe("The units of its columns, by signal, whatever their headings say"),
  }),
]);

export const scriptSchema = z.array(entry).max(MOST_ENTRIES);
export type ScriptEntry = z.output<typeof entry>;
