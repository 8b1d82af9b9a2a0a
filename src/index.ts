export { InputError, JobError } from "./base/errors.ts";
export type { Controller, ControllerFactory, ControllerSetup, ControlStatus, Cycle } from "./contracts/controller.ts";
export type { PlantModule } from "./contracts/plant.ts";
export { simulate, type SimulateOptions, type Simulation } from "./jobs/simulate.ts";
