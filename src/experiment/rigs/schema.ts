export { faultsSchema, type FaultsConfig } from "./faults-schema.ts";
export { plantSchema, type PlantConfig } from "./plant-schema.ts";
export { rigSchema, type RigConfig } from "./rig-schema.ts";
