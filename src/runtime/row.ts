import type { CyclePlan } from "../core/contracts/cycle-plan.ts";
import { RunState, type OutputState } from "../core/contracts/events.ts";
import type { Column } from "../core/contracts/recording.ts";
import { LinkFigure } from "../core/contracts/rig.ts";
import type { Signal } from "../core/contracts/signals.ts";
import type { ControlCycle } from "./control-cycle.ts";
import { Head, type InputRecord } from "./input-record.ts";

/** Positions in `Row.timing`, in seconds. `io` is the rig's reading and writing, and `compute` all the rest of a cycle. */
export const Timing = { lateness: 0, compute: 1, io: 2 } as const;

const Status = {
  time: 0,
  experimentTime: 1,
  state: 2,
  fault: 3,
  arming: 4,
  controller: 5,
  missed: 6,
  clamped: 7,
  output: 8,
} as const;

type Source =
  | "status"
  | "timing"
  | "written"
  | "readings"
  | "parameters"
  | "estimates"
  | "disturbances"
  | "trust"
  | "plannedInputs"
  | "plannedOutputs"
  | "asked"
  | "targets"
  | "wishes"
  | "head"
  | "values"
  | "ages"
  | "link";

interface Cell {
  readonly column: Column;
  readonly source: Source;
  readonly index: number;
}

function cellsOf(plan: CyclePlan): Cell[] {
  const { inputs, outputs, parameters } = plan.model;
  const { reads, writes } = plan.signals;
  const cells: Cell[] = [];
  const add = ({ name, unit }: Signal, kind: Column["kind"], source: Source, index: number): void => {
    // A signal that is both written and read, or that carries a parameter of its own name, is shown once.
    if (!cells.some((cell) => cell.column.name === name)) cells.push({ column: { name, unit, kind }, source, index });
  };
  const derive = (
    { name, unit }: Signal,
    suffix: string,
    kind: Column["kind"],
    source: Source,
    index: number,
  ): void => {
    cells.push({ column: { name: `${name}.${suffix}`, unit, kind, of: name }, source, index });
  };
  const kindOf = (name: string): Column["kind"] =>
    inputs.some((input) => input.name === name)
      ? "input"
      : outputs.some((output) => output.name === name)
        ? "output"
        : "extra";

  add({ name: "time", unit: "s" }, "time", "status", Status.time);
  parameters.forEach((parameter, i) => add(parameter, "parameter", "parameters", i));
  writes.forEach((signal, w) => add(signal, kindOf(signal.name), "written", w));
  reads.forEach((signal, r) => add(signal, signal.truth ? "truth" : kindOf(signal.name), "readings", r));
  outputs.forEach((output, j) => {
    derive(output, "estimate", "estimate", "estimates", j);
    derive(output, "reference", "reference", "plannedOutputs", j);
  });
  inputs.forEach((input, i) => {
    if (input.role === "disturbance") {
      derive(input, "estimate", "estimate", "disturbances", i);
      return;
    }
    derive(input, "reference", "reference", "plannedInputs", i);
    derive(input, "disturbance", "disturbance", "disturbances", i);
    plan.controllers.forEach(({ name, shadow }, c) => {
      if (shadow) derive(input, `shadow.${name}`, "shadow", "wishes", c * inputs.length + i);
    });
  });
  add({ name: "trust", unit: "" }, "loop", "trust", 0);
  add({ name: "loop.experiment_time", unit: "s" }, "loop", "status", Status.experimentTime);
  for (const name of ["state", "fault", "arming", "controller", "missed", "clamped"] as const) {
    add({ name: `loop.${name}`, unit: "" }, "loop", "status", Status[name]);
  }
  add({ name: "link.errors", unit: "" }, "loop", "link", LinkFigure.errors);
  add({ name: "link.round_trip", unit: "s" }, "timing", "link", LinkFigure.roundTrip);
  for (const [name, index] of Object.entries(Timing))
    add({ name: `loop.${name}`, unit: "s" }, "timing", "timing", index);
  for (const [name, index] of Object.entries(Head)) add({ name: `record.${name}`, unit: "" }, "record", "head", index);
  reads.forEach((signal, r) => {
    derive(signal, "raw", "record", "values", r);
    derive({ name: signal.name, unit: "s" }, "age", "record", "ages", r);
  });
  // Last, so that the columns of an export stay where scripts expect them.
  add({ name: "loop.output", unit: "" }, "loop", "status", Status.output);
  outputs.forEach((output, j) => {
    if (!plan.targeted[j]) return;
    derive(output, "asked", "record", "asked", j);
    derive(output, "target", "record", "targets", j);
  });
  return cells;
}

export function columnsOf(plan: CyclePlan): Column[] {
  return cellsOf(plan).map((cell) => cell.column);
}

/** Gathers a cycle's values in the order of `columnsOf`. Allocates nothing once made. */
export class Row {
  readonly values: Float64Array;
  readonly timing = new Float64Array(Object.keys(Timing).length);
  readonly #cycle: ControlCycle;
  readonly #record: InputRecord;
  readonly #status = new Float64Array(Object.keys(Status).length);
  readonly #plannedInputs: Float64Array;
  readonly #plannedOutputs: Float64Array;
  readonly #targets: Float64Array;
  readonly #disturbances: Float64Array;
  readonly #sources: readonly Float64Array[];
  readonly #indices: Int32Array;
  readonly #recordCells: readonly number[];

  constructor(cycle: ControlCycle, record: InputRecord) {
    const { inputs, outputs } = cycle.plan.model;
    const { view, sensors } = cycle.observer;
    this.#cycle = cycle;
    this.#record = record;
    this.#plannedInputs = new Float64Array(inputs.length);
    this.#plannedOutputs = new Float64Array(outputs.length);
    this.#targets = new Float64Array(outputs.length);
    this.#disturbances = new Float64Array(inputs.length);
    const arrays: Record<Source, Float64Array> = {
      status: this.#status,
      timing: this.timing,
      written: cycle.guard.output,
      readings: sensors.values,
      parameters: view.parameters,
      estimates: view.estimate.outputs,
      disturbances: this.#disturbances,
      trust: view.estimate.trust,
      plannedInputs: this.#plannedInputs,
      plannedOutputs: this.#plannedOutputs,
      asked: cycle.parts.reference.value,
      targets: this.#targets,
      wishes: cycle.bank.wishes,
      head: record.head,
      values: record.values,
      ages: record.ages,
      link: record.link,
    };
    const cells = cellsOf(cycle.plan);
    this.values = new Float64Array(cells.length);
    this.#sources = cells.map((cell) => arrays[cell.source]);
    this.#indices = Int32Array.from(cells, (cell) => cell.index);
    this.#recordCells = cells.flatMap((cell, i) =>
      ["head", "values", "ages", "link"].includes(cell.source) ? [i] : [],
    );
  }

  gather(output: OutputState): void {
    const { plan, observer, state, fault, arming, bank } = this.#cycle;
    const { view } = observer;
    const status = this.#status;
    status[Status.time] = this.#record.head[Head.tick] / plan.rate;
    status[Status.experimentTime] = view.time;
    status[Status.state] = state;
    status[Status.fault] = fault;
    status[Status.arming] = arming;
    status[Status.controller] = bank.driver;
    status[Status.output] = output;
    if (!this.#record.betweenCycles) status[Status.missed] += view.periods - 1;
    status[Status.clamped] = observer.parameters.clamped ? 1 : 0;
    this.#gatherReferences();
    for (let i = 0; i < this.#disturbances.length; i++) {
      const input = plan.model.inputs[i];
      this.#disturbances[i] = view.estimate.disturbances[i] + (input.role === "disturbance" ? view.about.inputs[i] : 0);
    }
    for (let i = 0; i < this.values.length; i++) this.values[i] = this.#sources[i][this.#indices[i]];
  }

  /** Puts the input record of a logged row back, for replay. */
  restoreRecord(logged: Float64Array): void {
    for (const i of this.#recordCells) this.#sources[i][this.#indices[i]] = logged[i];
  }

  #gatherReferences(): void {
    const { plan, state, bank, parts } = this.#cycle;
    const outputs = this.#plannedOutputs;
    const planned = state === RunState.armed ? bank.driving.plan : undefined;
    if (planned) this.#plannedInputs.set(planned.inputs);
    else this.#plannedInputs.fill(NaN);
    if (planned) outputs.set(planned.outputs);
    else if (state === RunState.jogging) outputs.set(parts.estimator.predicted);
    else outputs.fill(NaN);
    if (state !== RunState.armed) return;
    parts.reference.aim(this.#targets);
    const { leadIn } = bank.driving;
    for (let j = 0; j < outputs.length; j++) {
      if (leadIn instanceof Float64Array && Number.isNaN(outputs[j])) outputs[j] = leadIn[j];
      if (plan.targeted[j] && Number.isNaN(outputs[j])) outputs[j] = parts.reference.value[j];
    }
  }
}
