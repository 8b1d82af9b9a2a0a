import { z } from "zod";
import { balanced } from "./balanced.ts";
import { complexModal } from "./complex-modal.ts";
import { craigBampton } from "./craig-bampton.ts";
import { derivative } from "./derivative.ts";
import { dynamic } from "./dynamic.ts";
import { globalBalanced } from "./global-balanced.ts";
import { globalIrka } from "./global-irka.ts";
import { globalKrylov } from "./global-krylov.ts";
import { guyan } from "./guyan.ts";
import { h2l2 } from "./h2l2.ts";
import { ior } from "./ior.ts";
import { irka } from "./irka.ts";
import { irs } from "./irs.ts";
import { kron } from "./kron.ts";
import { kronModal } from "./kron-modal.ts";
import { krylov } from "./krylov.ts";
import { krylovCms } from "./krylov-cms.ts";
import { l2 } from "./l2.ts";
import { l2Poly } from "./l2-poly.ts";
import { lanczos } from "./lanczos.ts";
import { macneal } from "./macneal.ts";
import type { GlobalMethod, ReductionMethod } from "./method.ts";
import { modal } from "./modal.ts";
import { sharedKeys } from "./options.ts";
import { pade } from "./pade.ts";
import { pod } from "./pod.ts";
import { ritz } from "./ritz.ts";
import { rubin } from "./rubin.ts";
import { vectorFit } from "./vector-fit.ts";

export const METHODS = {
  modal,
  "complex-modal": complexModal,
  guyan,
  irs,
  ior,
  dynamic,
  "craig-bampton": craigBampton,
  "krylov-cms": krylovCms,
  kron,
  "kron-modal": kronModal,
  macneal,
  rubin,
  ritz,
  lanczos,
  krylov,
  derivative,
  pade,
  irka,
  l2,
  "l2-poly": l2Poly,
  balanced,
  pod,
  "vector-fit": vectorFit,
} satisfies Record<string, ReductionMethod>;

export const GLOBAL_METHODS = {
  "global-krylov": globalKrylov,
  "global-irka": globalIrka,
  "global-balanced": globalBalanced,
  h2l2,
} satisfies Record<string, GlobalMethod>;

export type MethodName = keyof typeof METHODS;
export type GlobalMethodName = keyof typeof GLOBAL_METHODS;

export const METHOD_NAMES = [...Object.keys(METHODS), ...Object.keys(GLOBAL_METHODS)] as (
  MethodName | GlobalMethodName
)[];

export function isGlobal(name: string | undefined): name is GlobalMethodName {
  return name !== undefined && Object.hasOwn(GLOBAL_METHODS, name);
}

export function methodNamed(name: MethodName | GlobalMethodName): ReductionMethod | GlobalMethod {
  return isGlobal(name) ? GLOBAL_METHODS[name] : METHODS[name];
}

/** What the methods add to the keys under `reduce`. */
export const methodKeys = {
  method: z.enum(METHOD_NAMES).optional().describe("How each sample is reduced"),
  ...sharedKeys,
  ...Object.fromEntries(METHOD_NAMES.flatMap((name) => Object.entries<z.ZodType>(methodNamed(name).keys ?? {}))),
};
