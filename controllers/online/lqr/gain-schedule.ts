import { InputError } from "../../../src/core/base/errors.ts";
import type { Cycle, Tuning, Weights } from "../../../src/core/contracts/controller.ts";
import type { Progress } from "../../../src/core/linalg/kernels.ts";
import { copyStateSpace, createSystemFor, type StateSpace } from "../../../src/core/model/state-space.ts";
import { Predictor } from "../dead-time/predictor.ts";
import { heavinessOf, samplingOf, type ScaledProblem } from "../problem.ts";
import { namedWeights, weightVector } from "./weights.ts";

/** After a slice of a heavy model's design, some cycles do none: so many for each unit of heaviness, up to a limit. */
const REST = { share: 0.6, most: 3 };

/** Gives out consecutive views of one array, so that a design can be handed over whole. */
export type Allocate = (length: number) => Float64Array;

export interface Design {
  /** See `weightVector`. */
  readonly weights: Float64Array;
  /** See `Predictor`. */
  readonly leads: Float64Array;
}

export interface Start {
  readonly weights: Float64Array;
  readonly gains?: Float64Array;
}

/** A part of a design, done in slices. */
export interface Stage<D> {
  /** Multiplications in one slice, roughly. */
  readonly cost: number;
  /** What "failed" means. */
  readonly failure?: string;
  /** Allocates nothing. `slice` counts from 0; `model` is what `Predictor` makes of the `plant` that this design is for. */
  run(design: D, slice: number, model: StateSpace, plant: StateSpace): Progress;
}

/** What a design depends on beside the present model. */
export interface Outlook {
  /** Allocates nothing. @returns whether it has changed */
  take(cycle: Cycle): boolean;
  /** Nothing will change from these parameters. */
  hold(parameters: Float64Array): void;
}

/**
 * Keeps a design in step with the parameters. The cycle does a bounded amount of the work each time round, counted in
 * multiplications and not in time, so that runs repeat; a finished design replaces the last one whole.
 */
export class GainSchedule<D extends Design> implements Tuning {
  live: D;
  /** Changes whenever `live` does. */
  revision = 0;
  /** Why the latest design could not be made. `live` is then the last one that could. */
  failure: string | undefined;
  readonly size: number;
  readonly weights: Record<string, number>;
  readonly #problem: ScaledProblem;
  readonly #stages: readonly Stage<D>[];
  readonly #budget: number;
  readonly #rest: number;
  readonly #outlook: Outlook | undefined;
  readonly #model: StateSpace;
  readonly #predictor: Predictor;
  readonly #buffers = new Map<D, Float64Array>();
  #draft: D;
  #modelVersion = 0;
  #stage: number;
  #slice = 0;
  #resting = 0;

  /**
   * @param workPerSecond - multiplications that the cycle may spend on this
   * @param start - the gains at the starting parameters, as `design` gave them; or the weights to find them by
   * @throws InputError if there is no design at the starting parameters
   */
  constructor(
    problem: ScaledProblem,
    start: Start,
    layOut: (allocate: Allocate) => D,
    stages: readonly Stage<D>[],
    workPerSecond: number,
    outlook?: Outlook,
  ) {
    const { model } = problem;
    let size = 0;
    layOut((length) => ((size += length), new Float64Array(0)));
    const create = (): D => {
      const buffer = new Float64Array(size);
      let used = 0;
      const laidOut = layOut((length) => buffer.subarray(used, (used += length)));
      // Objects that were spread together differ in shape from call to call, and V8 would compile the cycle anew.
      const design = Object.fromEntries(Object.entries(laidOut)) as unknown as D;
      this.#buffers.set(design, buffer);
      return design;
    };
    this.size = size;
    this.weights = namedWeights(model, start.weights);
    this.live = create();
    this.#draft = create();
    this.#problem = problem;
    this.#outlook = outlook;
    this.#predictor = new Predictor(model, samplingOf(problem, problem.scales));
    this.#stages = [reductionStage(this.#predictor, problem), ...stages];
    this.#stage = this.#stages.length;
    this.#budget = Math.min(Math.ceil(workPerSecond * problem.period), 2 ** 29);
    this.#rest = Math.min(REST.most, Math.floor(REST.share * heavinessOf(problem)));
    this.#model = createSystemFor(model);
    this.live.weights.set(start.weights);
    this.adopt(start.gains ?? this.design({}, problem.parameters));
    this.#modelVersion = 0;
  }

  /** Runs in the cycle and allocates nothing. */
  follow(cycle: Cycle): void {
    const stages = this.#stages;
    if (this.#stage === stages.length) {
      if (this.#outlook?.take(cycle) !== true && cycle.modelVersion === this.#modelVersion) return;
      this.#modelVersion = cycle.modelVersion;
      copyStateSpace(cycle.model, this.#model);
      this.#draft.weights.set(this.live.weights);
      this.#stage = this.#slice = 0;
    }
    if (this.#resting-- > 0) return;
    this.#resting = this.#rest;
    for (let spent = 0; spent < this.#budget && this.#stage < stages.length;) {
      spent += Math.min(stages[this.#stage].cost, 2 ** 29) | 0;
      if (!this.#runSlice()) return;
    }
    if (this.#stage < stages.length) return;
    const finished = this.#draft;
    this.#draft = this.live;
    this.live = finished;
    this.#published();
  }

  /** Weights that are not named stay as they are in `live`. Not for the cycle. */
  design(weights: Weights, parameters: Float64Array): Float64Array {
    const { model } = this.#problem;
    this.#draft.weights.set(weightVector(model, weights, this.live.weights));
    this.#outlook?.hold(parameters);
    let sound = model.evaluate(parameters, this.#model) !== "singular";
    this.#stage = this.#slice = 0;
    while (sound && this.#stage < this.#stages.length) sound = this.#runSlice();
    if (!sound) {
      const where = model.parameters.map(({ name }, i) => `${name} = ${parameters[i]}`).join(", ");
      throw new InputError(`No design${where && ` at ${where}`}: ${this.failure ?? "the model is singular"}.`);
    }
    return this.#bufferOf(this.#draft).slice();
  }

  /** Moves `live` to these parameters at once. Not for the cycle. */
  at(parameters: Float64Array): D {
    this.adopt(this.design({}, parameters));
    return this.live;
  }

  /** A copy of `live`, as one array. */
  get gains(): Float64Array {
    return this.#bufferOf(this.live).slice();
  }

  adopt(design: Float64Array): void {
    const buffer = this.#bufferOf(this.live);
    for (let i = 0; i < buffer.length; i++) buffer[i] = design[i];
    // Drop the draft, which has the old weights, and catch up if the parameters have moved since.
    this.#stage = this.#stages.length;
    this.#modelVersion = -1;
    this.#published();
  }

  #bufferOf(design: D): Float64Array {
    return this.#buffers.get(design) as Float64Array;
  }

  #published(): void {
    this.failure = undefined;
    this.revision = (this.revision + 1) & 0x3fffffff;
  }

  #runSlice(): boolean {
    const stage = this.#stages[this.#stage];
    const status = stage.run(this.#draft, this.#slice++, this.#predictor.model, this.#model);
    if (status === "failed") {
      this.failure = stage.failure;
      this.#stage = this.#stages.length;
    } else if (status === "done") {
      this.#stage++;
      this.#slice = 0;
    }
    return status !== "failed";
  }
}

function reductionStage(predictor: Predictor, { model, scales }: ScaledProblem): Stage<Design> {
  const { length } = model.inputs;
  return {
    cost: scales.deadTimes.longest > 0 ? 6 * length * (model.states + length) ** 3 : 0,
    failure: "the model blows up within its dead time",
    run(design, _slice, _model, plant) {
      if (!predictor.reduce(plant)) return "failed";
      design.leads.set(predictor.leads);
      return "done";
    },
  };
}
