import { z } from "zod";
import { MOST_CPUS } from "./scheduling.ts";

export const hostSchema = z
  .strictObject({
    // The main thread runs one above, and 99 is the highest.
    priority: z.int().min(1).max(98).optional().describe("Real-time priority (SCHED_FIFO) for the cycle"),
    cpu: z
      .int()
      .min(0)
      .max(MOST_CPUS - 1)
      .optional()
      .describe("The one CPU, from 0, on which the cycle runs"),
    lock_memory: z
      .boolean()
      .default(false)
      .describe("Locks the program in memory, and checks that its data cannot be swapped out"),
    spin: z.boolean().default(true).describe("Wakes a little early and waits busily; never at real-time priority"),
  })
  .prefault({})
  .describe("What a run in real time asks of this computer");

export type HostConfig = z.output<typeof hostSchema>;
