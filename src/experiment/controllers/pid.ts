import { z } from "zod";
import { pidLaw } from "../../../controllers/analysis/linear-law.ts";
import { withGains, type PidLoop } from "../../../controllers/online/pid.ts";
import { noteIgnoredReference } from "../../../controllers/synthesis/notes.ts";
import type { ControlProblem } from "../../core/contracts/controller.ts";
import { isCommand, lookUp } from "../file/context.ts";
import type { ControllerType, Entry } from "./controller-type.ts";

const pidLoop = {
  input: z.string().optional().describe("Needed if the model has several"),
  output: z.string().optional().describe("Needed if several have a reference"),
  ki: z.number().default(0).describe("Per second"),
  kd: z.number().default(0).describe("Seconds"),
  filter: z.number().min(0).optional().describe("The derivative's time constant in seconds; left out, kd / (10 kp)"),
};

const keys = {
  ...pidLoop,
  kp: z.number().optional().describe("The proportional gain"),
  loops: z
    .array(z.strictObject({ ...pidLoop, kp: z.number().describe("The proportional gain") }))
    .min(1)
    .optional()
    .describe("For several inputs, in place of the keys above"),
};

export const pid: ControllerType<typeof keys, PidLoop[]> = {
  keys,
  online: "controllers/online/pid.ts",
  design(entry, setup) {
    const loops = loopsOf(entry, setup);
    noteIgnoredReference(
      setup,
      loops.map(({ output }) => output),
    );
    return loops;
  },
  laws: (problem, loops) => () => pidLaw(problem, loops),
  tunable: {
    retuned: (_, loops, gains) => withGains(loops, gains),
    keysOf({ inputs, outputs }, loops) {
      const written = loops.map(({ input, output, kp, ki, kd, filter }) => ({
        input: inputs[input].name,
        output: outputs[output].name,
        kp,
        ki,
        kd,
        filter,
      }));
      return written.length > 1 ? { loops: written } : written[0];
    },
  },
};

function loopsOf({ context, path, given }: Entry<typeof keys>, { targeted }: ControlProblem): PidLoop[] {
  const { model, source } = context;
  const inputs = model.inputs.filter(isCommand);
  const outputs = model.outputs.filter((_, j) => targeted[j]);
  return (given.loops ?? [given]).map((loop, l) => {
    const at = given.loops ? [...path, "loops", l] : path;
    const {
      kp,
      ki,
      kd,
      input = inputs.length === 1 ? inputs[0].name : undefined,
      output = outputs.length === 1 ? outputs[0].name : undefined,
    } = loop;
    if (kp === undefined) throw source.error([...at, "kp"], "This key is missing. Add the proportional gain.");
    if (input === undefined || output === undefined)
      throw source.error(at, 'It is not clear which signals this loop joins. Add "input" and "output".');
    const driven = lookUp(context, [...at, "input"], input, model.inputs, "commanded input", isCommand);
    return {
      input: driven,
      safe: context.config.limits[input]?.safe ?? model.inputs[driven].about,
      output: lookUp(context, [...at, "output"], output, model.outputs, "output"),
      kp,
      ki,
      kd,
      filter: loop.filter ?? (kp === 0 ? 0 : Math.abs(kd / kp) / 10),
    };
  });
}
