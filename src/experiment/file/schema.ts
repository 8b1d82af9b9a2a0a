import { z } from "zod";
import { faultsSchema } from "../../rigs/plants/faults-schema.ts";
import { plantSchema } from "../../rigs/plants/plant-schema.ts";
import { rigSchema } from "../../rigs/types.ts";
import { controllerSchema } from "../controllers/types.ts";
import { hostSchema } from "../host/schema.ts";
import type { ContextOf } from "./context.ts";
import { scriptSchema, values } from "./script-schema.ts";

export const EXPERIMENT_FORMAT = 1;
const MOST_RATE = 50_000;
const MOST_STEPS = 200;

const seconds = z.number().min(0);
const names = z.union([z.string(), z.array(z.string()).min(1), values]);

const parameter = z.union([
  z.number(),
  z.strictObject({
    signal: z.string().describe("The rig's signal that tells it"),
    outside: z
      .enum(["fault", "clamp"])
      .default("fault")
      .describe("What happens if it stays outside the database's range"),
  }),
  z.strictObject({
    estimate: z
      .strictObject({
        start: z.number().describe("The first guess"),
        drift: z.number().min(0).optional().describe("How far it may wander in one second, as a share of its range"),
      })
      .describe("An extended Kalman filter finds it while the rig moves"),
  }),
  z.strictObject({
    follows: z.string().describe("An output's NAME.reference or NAME.estimate"),
    start: z
      .number()
      .optional()
      .describe("Where the design is made and a simulated plant starts; left out, the middle of its range"),
  }),
]);

const trip = z.strictObject({
  min: z.number().optional().describe("The level below which it trips"),
  max: z.number().optional().describe("The level above which it trips"),
  away: values.optional().describe("For each input, the sign of a jog that eases the trip; left out, the model tells"),
});
const limit = {
  min: z.number().optional().describe("A written signal is clamped to at least this. MPC keeps an output above it."),
  max: z.number().optional().describe("A written signal is clamped to at most this. MPC keeps an output below it."),
  rate: z.number().positive().optional().describe("The most that a written signal may change in a second"),
  safe: z.number().optional().describe("What a written signal is while the rig is not armed"),
  trip: trip.optional().describe("Levels beyond which a fault is latched"),
};

const set = z.strictObject({ set: values.describe("Writes these values, which then stay") });
const ramp = z.strictObject({
  ramp: values.describe("Goes to these values at a steady speed"),
  in: seconds.describe("Seconds that the ramp takes"),
});
const wait = z.strictObject({ wait: seconds.describe("Seconds to wait") });
const prepareStep = z.union([
  set,
  ramp,
  wait,
  z.strictObject({
    hold: values.describe("Inputs to hold meanwhile"),
    until: z
      .union([
        z.string(),
        z.record(
          z.string(),
          z.strictObject({
            above: z.number().optional().describe("It has to rise above this"),
            below: z.number().optional().describe("It has to fall below this"),
          }),
        ),
      ])
      .describe("A switch that has to close, or a signal with its level"),
    timeout: z.number().positive().describe("Seconds after which waiting for `until` is a fault"),
  }),
  z.strictObject({
    zero: names.describe("Signals that read 0 from here on; or a map of the values that they should read"),
  }),
  z.strictObject({
    tare: names.describe("Like `zero`, but from the mean reading over some time"),
    over: z.number().positive().default(1).describe("Seconds to average"),
  }),
]);

const due = {
  at: seconds.optional().describe("Seconds from when the loop closes; with `when`, the earliest time"),
  when: z.string().optional().describe("A condition on the signals, such as abs(angle) < 0.3"),
  for: seconds.optional().describe("Seconds for which the condition has to hold"),
};
const scheduled = z.union([
  z.strictObject({ ...due, swap: z.string().describe("The controller that takes over") }),
  z.strictObject({ ...due, parameters: values.describe("New values for parameters that are given") }),
  z.strictObject({
    ...due,
    move: values.describe("New targets, by output"),
    in: seconds.optional().describe("Seconds for a smooth move; left out, a step"),
  }),
  z.strictObject({ ...due, stop: z.literal(true).describe("Ends the run") }),
]);

const coordinate = z
  .union([z.number(), z.string(), values])
  .describe("A number, a signal, arithmetic in the signals, or signals with factors that add up with `plus`");
const point = z.tuple([coordinate, coordinate]);
const pair = z.tuple([z.number(), z.number()]);
const style = z.enum(["solid", "accent", "faint"]).default("solid").describe("How it is drawn");
const shape = z.union([
  z.strictObject({
    line: z.array(point).min(2).max(MOST_STEPS).describe("Points, each as [x, y], joined by straight lines"),
    style,
  }),
  z.strictObject({ curve: z.array(point).min(3).max(4).describe("The control points of a Bézier curve"), style }),
  z.strictObject({
    box: point.describe("The centre of a rectangle"),
    size: pair.describe("A box's width and height"),
    style,
  }),
  z.strictObject({
    circle: point.describe("The centre of a circle"),
    size: z.number().positive().describe("A circle's diameter"),
    style,
  }),
]);

export const experimentSchema = z.strictObject({
  version: z.literal(EXPERIMENT_FORMAT).default(EXPERIMENT_FORMAT).describe("The version of this file's format"),
  model: z.string().describe("A model.yaml, built on first use and cached, or a .romdb"),
  rate: z.number().min(0.001).max(MOST_RATE).describe("Cycles per second"),
  duration: z
    .number()
    .positive()
    .optional()
    .describe("Seconds from when the loop closes; left out, until it is stopped"),
  parameters: z.record(z.string(), parameter).default({}).describe("What the controller is told"),
  plant: plantSchema.optional(),
  sensors: z
    .record(
      z.string(),
      z
        .strictObject({
          noise: z.number().positive().optional().describe("RMS, with what the model leaves out; for the filter only"),
        })
        .nullable(),
    )
    .optional()
    .describe("The outputs and disturbances that are measured; left out, all outputs"),
  extra: z
    .record(
      z.string(),
      z
        .strictObject({
          ...limit,
          unit: z.string().default("").describe("Its unit, for display and for checks against the rig"),
          parameter: z.string().optional().describe("The parameter whose value is written"),
        })
        .nullable(),
    )
    .default({})
    .describe("Signals outside the model: written if they have a `safe` value, and else read"),
  rigs: z
    .record(z.string(), rigSchema)
    .default({})
    .describe("The rigs that `--rig` can name, beside the built-in `sim` and `hil`"),
  host: hostSchema,
  controllers: z
    .object({ start: z.string().optional().describe("The same as `start` at the top of the file") })
    .catchall(controllerSchema)
    .prefault({})
    .describe("By name; left out, one two-dof controller"),
  start: z.string().optional().describe("The controller that drives first; left out, the first that is no shadow"),
  blend: seconds.optional().describe("Seconds over which a swap is smoothed; 0 turns that off"),
  schedule: z
    .array(scheduled)
    .default([])
    .describe("Swaps, new parameters, moves and the end, at set times or on conditions"),
  estimator: z
    .strictObject({
      bandwidth: z.number().positive().optional().describe("Hz: how fast the estimate follows the readings"),
    })
    .default({})
    .describe("The Kalman filter, which all controllers share"),
  link_delay: seconds
    .default(0)
    .describe("The known time from a write to the reading that shows it, beyond one period"),
  trust: z
    .strictObject({
      below: z
        .number()
        .min(0)
        .max(1)
        .default(0.5)
        .describe("The level under which the model counts as not explaining the readings"),
      action: z.enum(["warn", "fallback", "stop"]).default("warn").describe("What happens then"),
    })
    .prefault({})
    .describe("What to do when the model stops explaining the readings"),
  reference: scriptSchema.default([]).describe("What the outputs should do. Left out, the operating point is held"),
  repeat: z.number().positive().optional().describe("The reference starts again after this many seconds"),
  excite: scriptSchema
    .default([])
    .describe("Like `reference`: drives a disturbance input, or is added to a commanded one"),
  limits: z
    .record(z.string(), z.strictObject(limit))
    .default({})
    .describe("What the guard holds each signal to, by its name or as NAME.estimate"),
  prepare: z.array(prepareStep).max(MOST_STEPS).default([]).describe("Steps on arming, before the loop closes"),
  stop: z
    .array(z.union([set, ramp, wait]))
    .max(MOST_STEPS)
    .default([])
    .describe("Steps on the way to the safe output"),
  faults: faultsSchema.prefault([]),
  seed: z.int().min(0).default(1).describe("For all that is random"),
  expect: z
    .array(
      z.strictObject({
        signal: z.string().describe("The signal that is judged"),
        after: seconds.optional().describe("It is judged from this time on"),
        before: seconds.optional().describe("It is judged up to this time"),
        of: z
          .number()
          .optional()
          .describe("The level that the error is taken from. Left out, the signal's reference, or else 0"),
        within: seconds.optional().describe("The largest error"),
        rms_below: z.number().positive().optional().describe("A bound on the RMS of the error"),
        rise_below: z.number().positive().optional().describe("Seconds from 10 to 90 % of each move"),
        overshoot_below: z.number().positive().optional().describe("As a share of each move"),
        settling_below: z.number().positive().optional().describe("Seconds until it stays within 2 % of each move"),
        iae_below: z.number().positive().optional().describe("The integral of the absolute error over each move"),
      }),
    )
    .default([])
    .describe("What has to hold for the run to pass"),
  picture: z
    .strictObject({
      x: pair.describe("The part of the plane that is shown, from left to right"),
      y: pair.describe("The same from bottom to top"),
      shapes: z.array(shape).max(MOST_STEPS).describe("What is drawn, in this order"),
    })
    .optional()
    .describe("A drawing on the dashboard that moves with the signals"),
});

export type ExperimentConfig = z.output<typeof experimentSchema>;
export type LimitConfig = ExperimentConfig["limits"][string];
export type Context = ContextOf<ExperimentConfig>;
