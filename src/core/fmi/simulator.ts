// What an FMU's process does for each request. All of them begin with the same numbers: see `Layout`.
import type { Instance, Transfer } from "./instance.ts";
import { ModelExchange } from "./model-exchange.ts";
import type { FmuSetup } from "./setup.ts";

/**
 * A request holds a span of time, the inputs, the parameters, and states to jump to, or NaN in the place of the first.
 * An answer holds the outputs, and then the states or their rates.
 */
export const Layout = { span: 0, inputs: 1 } as const;

export class Simulator {
  readonly #setup: FmuSetup;
  readonly #instance: Instance;
  readonly #exchange: ModelExchange | undefined;
  readonly #step: ((time: number, step: number) => void) | undefined;
  /** The inputs and the parameters that the FMU has. */
  readonly #held: Float64Array;
  readonly #setInputs: Transfer;
  readonly #setParameters: readonly Transfer[];
  readonly #getOutputs: Transfer;
  readonly #answer: Float64Array;
  readonly #tail: Float64Array;
  #time: number;

  constructor(setup: FmuSetup, instance: Instance) {
    this.#setup = setup;
    this.#instance = instance;
    this.#held = Float64Array.from(setup.first);
    this.#time = setup.startTime;
    this.#setInputs = instance.transfer("Set", setup.inputs);
    this.#setParameters = setup.parameters.map((port) => instance.transfer("Set", [port]));
    this.#getOutputs = instance.transfer("Get", setup.outputs);
    this.#start();
    if (setup.kind === "co-simulation") this.#step = instance.stepper();
    else this.#exchange = new ModelExchange(instance, this.#time);
    this.#answer = new Float64Array(setup.outputs.length + this.#states);
    this.#tail = this.#answer.subarray(setup.outputs.length);
  }

  get #states(): number {
    return (this.#exchange?.state.length ?? 1) - 1;
  }

  /** The number of states, the outputs, the states, and their nominal sizes. */
  describe(): Float64Array {
    return Float64Array.from([this.#states, ...this.#report(), ...(this.#exchange?.nominals.subarray(0, -1) ?? [])]);
  }

  advance(request: Float64Array): Float64Array {
    const span = request[Layout.span];
    this.#take(request);
    this.#step?.(this.#time, span);
    this.#time += span;
    this.#exchange?.advanceTo(this.#time);
    return this.#report();
  }

  evaluate(request: Float64Array): Float64Array {
    this.#take(request);
    this.#getOutputs(this.#answer, 0);
    this.#exchange?.rates(this.#tail);
    return this.#answer;
  }

  /** The Jacobian of the rates and the outputs by the states and the inputs, column by column. */
  differentiate(request: Float64Array): Float64Array {
    const { version, inputs, outputs, differentiable: { states = [], derivatives = [] } = {} } = this.#setup;
    const knowns = Uint32Array.from([...states, ...inputs.map(({ reference }) => reference)]);
    const unknowns = Uint32Array.from([...derivatives, ...outputs.map(({ reference }) => reference)]);
    const columns = new Float64Array(knowns.length * unknowns.length);
    this.evaluate(request);
    knowns.forEach((_, j) => {
      const seed = new Float64Array(knowns.length).fill(1, j, j + 1);
      const column = columns.subarray(j * unknowns.length, (j + 1) * unknowns.length);
      const values = version === 2 ? [seed, column] : [seed, seed.length, column, column.length];
      this.#instance.call("GetDirectionalDerivative", unknowns, unknowns.length, knowns, knowns.length, ...values);
    });
    return columns;
  }

  #start(): void {
    const { starts, inputs } = this.#setup;
    const setStarts = (): void => {
      this.#instance.transfer("Set", starts)(
        Float64Array.from(starts, ({ value }) => value),
        0,
      );
      this.#setParameters.forEach((set, i) => set(this.#held, inputs.length + i));
    };
    this.#instance.start(this.#time, setStarts, () => this.#setInputs(this.#held, 0));
  }

  #report(): Float64Array {
    this.#getOutputs(this.#answer, 0);
    for (let i = 0; this.#exchange && i < this.#tail.length; i++) this.#tail[i] = this.#exchange.state[i];
    return this.#answer;
  }

  #take(request: Float64Array): void {
    const { inputs, parameters } = this.#setup;
    const [held, exchange] = [this.#held, this.#exchange];
    const retuned: number[] = [];
    let inputsDiffer = false;
    for (let k = 0; k < held.length; k++) {
      if (request[Layout.inputs + k] === held[k]) continue;
      held[k] = request[Layout.inputs + k];
      if (k < inputs.length) inputsDiffer = true;
      else retuned.push(k - inputs.length);
    }
    const change = (): void => {
      if (inputsDiffer) this.#setInputs(held, 0);
      for (const i of retuned) this.#setParameters[i](held, inputs.length + i);
    };
    if (!exchange) return change();

    const restarts = retuned.some((i) => !parameters[i].tunable);
    const wanted = request.subarray(Layout.inputs + held.length, Layout.inputs + held.length + this.#states);
    const isGiven = !Number.isNaN(wanted[0] ?? NaN);
    const differsFromWanted = (): boolean => isGiven && wanted.some((value, i) => value !== exchange.state[i]);
    if (restarts) {
      this.#start();
      exchange.resume(this.#time);
    }
    const jumps = differsFromWanted();
    if (jumps) {
      exchange.state.set(wanted);
      exchange.arrive();
    }
    // The equations' conditions are decided anew only in an event, which may in turn move the states.
    if (jumps || (!restarts && (inputsDiffer || retuned.length > 0))) exchange.event(restarts ? undefined : change);
    if (!jumps || !differsFromWanted()) return;
    exchange.state.set(wanted);
    exchange.place();
  }
}
