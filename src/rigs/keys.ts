// The keys that several types of rig share.
import { z } from "zod";

const MAX_TIMEOUT = 600;
/** A float32 holds whole numbers up to 2^24. */
const FLOAT32_BITS = 24;

export const commonKeys = {
  timeout: z
    .number()
    .positive()
    .max(MAX_TIMEOUT)
    .optional()
    .describe("Seconds without fresh data, or without a command, that end in the safe output; at least two periods"),
  watchdog: z.literal("none").optional().describe("Says that the far end has no watchdog of its own"),
};

export const scalingKeys = {
  scale: z
    .number()
    .refine((scale) => scale !== 0, "A scale of 0 loses the signal. Give another.")
    .optional()
    .describe("value = raw × scale + offset"),
  offset: z.number().optional().describe("value = raw × scale + offset"),
};

export function wrapKey(mostBits: number): z.ZodOptional<z.ZodInt> {
  return z.int().min(2).max(mostBits).optional().describe("The bits of a counter that wraps");
}

export const namedSignalsKey = z
  .record(
    z.string(),
    z.strictObject({
      name: z.string().optional().describe("The device's name for the signal, if it has another"),
      unit: z.string().optional().describe("The unit that the device has to report, if it is not the model's"),
      ...scalingKeys,
      wrap: wrapKey(FLOAT32_BITS),
    }),
  )
  .optional();

const usbId = z.string().regex(/^[0-9a-f]{4}$/i, 'Give four hexadecimal digits in quotes, such as "2341".');
export const portKey = z
  .union([
    z.string().min(1),
    z.strictObject({
      vendor: usbId.optional().describe("The USB vendor's number, in hexadecimal"),
      product: usbId.optional().describe("The USB product's number, in hexadecimal"),
      serial: z.string().optional().describe("The device's serial number, to tell equal ones apart"),
    }),
  ])
  .describe("A path, or a USB identity as `romloop ports` lists it");
export const baudKey = z.int().min(50).max(100_000_000).describe("Bits per second");

export const builtInKeys = z
  .strictObject({
    type: z.enum(["sim", "hil"]).optional(),
    ...commonKeys,
    baud: baudKey.optional().describe("For hil: pace the link as a wire of this speed"),
    signals: namedSignalsKey,
  })
  .describe("Settings of a built-in rig");

export type BuiltInConfig = z.output<typeof builtInKeys>;
