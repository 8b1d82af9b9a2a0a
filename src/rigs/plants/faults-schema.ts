import { z } from "zod";

const MAX_FAULTS = 1000;
const MAX_DELAY = 60;

const at = z.number().min(0).default(0).describe("Seconds from the first arming");
const timing = { at, for: z.number().positive().optional().describe("Seconds that it lasts; leave out for the rest") };
const sensor = z.string().describe("The measured signal");
const share = z.number().min(0).max(1).describe("The share of the frames in each direction, from 0 to 1");

const fault = z.discriminatedUnion("type", [
  z
    .strictObject({
      type: z.literal("noise"),
      ...timing,
      signal: sensor,
      rms: z.number().min(0).describe("The noise's RMS"),
    })
    .describe("White Gaussian noise on a reading"),
  z
    .strictObject({
      type: z.literal("bias"),
      ...timing,
      signal: sensor,
      by: z.number().describe("The amount that is added"),
    })
    .describe("A constant added to a reading"),
  z.strictObject({ type: z.literal("stuck"), ...timing, signal: sensor }).describe("A reading that keeps its value"),
  z.strictObject({ type: z.literal("dead"), ...timing, signal: sensor }).describe("A sensor that gives no valid value"),
  z
    .strictObject({
      type: z.literal("disturbance"),
      ...timing,
      signal: z.string().describe("An input"),
      by: z.number().describe("The amount that is added"),
    })
    .describe("A constant added to an input of the plant"),
  z
    .strictObject({
      type: z.literal("parameter"),
      ...timing,
      name: z.string().describe("The parameter that changes"),
      to: z.number().describe("Its new value"),
      in: z.number().positive().optional().describe("Seconds of a linear ramp; leave out for a step"),
    })
    .describe("A change in one of the plant's true parameters"),
  z
    .strictObject({ type: z.literal("delay"), ...timing, by: z.number().min(0).max(MAX_DELAY).describe("Seconds") })
    .describe("Readings that arrive late"),
  z.strictObject({ type: z.literal("lost-frames"), ...timing, share }).describe("Frames that never arrive"),
  z.strictObject({ type: z.literal("corrupt-frames"), ...timing, share }).describe("Frames with a flipped bit"),
  z.strictObject({ type: z.literal("cut"), ...timing }).describe("A link that carries nothing"),
  z.strictObject({ type: z.literal("reset"), at }).describe("A device that restarts"),
  z.strictObject({ type: z.literal("stop-input"), ...timing }).describe("A press on the device's stop input"),
]);

export const faultsSchema = z.array(fault).max(MAX_FAULTS).describe("Faults to inject on sim, hil and the emulators");

export type FaultsConfig = z.output<typeof faultsSchema>;
