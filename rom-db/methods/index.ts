import type { ReductionMethod } from "./method.ts";
import { modal } from "./modal.ts";

export const METHODS = { modal } satisfies Record<string, ReductionMethod>;

export type MethodName = keyof typeof METHODS;
