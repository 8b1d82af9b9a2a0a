import { z } from "zod";
import { PAYLOAD } from "../../../hil/plants/crane.ts";
import { HEATER_POWER } from "../../../hil/plants/tclab.ts";
import type { Range } from "../../core/contracts/plant.ts";

const within = ({ min, max }: Range): z.ZodNumber => z.number().min(min).max(max);
const byName = z.record(z.string(), z.number());

const contact = z
  .strictObject({
    signal: z.string().describe("The output of the plant that works the switch"),
    above: z.number().optional().describe("It reads 1 above this level"),
    below: z.number().optional().describe("It reads 1 below this level"),
  })
  .refine(({ above, below }) => above !== undefined || below !== undefined, "Give a level: above, below or both.");

const wiring = {
  initial: byName.optional().describe("Outputs at the start, by name; leave out to start at rest"),
  offsets: byName.optional().describe("Added to these readings, unknown to the runtime"),
  enable: z.string().optional().describe("The written extra signal that has to be 1 for the inputs to act"),
  switches: z.record(z.string(), contact).optional().describe("Extra signals that read 1 beyond a level of an output"),
};

export const plantSchema = z
  .discriminatedUnion("type", [
    z
      .strictObject({
        type: z.literal("crane"),
        payload: within(PAYLOAD).optional().describe("kg; leave out for the experiment's value"),
        drive: z
          .strictObject({ type: z.literal("velocity"), lag: z.number().min(1e-4).describe("Its time constant, s") })
          .optional()
          .describe("A servo drive whose input is `velocity`; leave out for `force`"),
        ...wiring,
      })
      .describe("The nonlinear gantry crane with a chain of 100 links"),
    z
      .strictObject({
        type: z.literal("tclab"),
        P1: within(HEATER_POWER).optional().describe("Heater 1's power; leave out for the experiment's value, or 200"),
        P2: within(HEATER_POWER).optional().describe("Heater 2's power; leave out for the experiment's value, or 100"),
        ambient: z.number().default(21).describe("The room's temperature, in °C"),
        ...wiring,
      })
      .describe("The Temperature Control Lab"),
    z
      .object({ type: z.literal("model").default("model"), ...wiring })
      .catchall(z.number())
      .describe("The full model of model.yaml. Other keys set its true parameters."),
    z
      .object({ type: z.literal("module"), file: z.string().describe("A JavaScript or TypeScript file"), ...wiring })
      .catchall(z.number())
      .describe("A plant of your own. Other keys are its parameters."),
    z
      .object({
        type: z.literal("fmu"),
        file: z.string().describe("An FMU of version 2 or 3"),
        kind: z
          .enum(["co-simulation", "model-exchange"])
          .optional()
          .describe("If it offers both; the first by default"),
        names: z.record(z.string(), z.string()).optional().describe("The FMU's name for each of ours that differs"),
        ...wiring,
      })
      .catchall(z.number())
      .describe("A plant from another tool. Other keys set its parameters."),
  ])
  .describe("The truth behind the rigs sim and hil, and behind the emulators");

export type PlantConfig = z.output<typeof plantSchema>;
