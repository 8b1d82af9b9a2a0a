import { Matrix, solve } from "ml-matrix";
import type { ControlProblem } from "../../src/contracts/controller.ts";
import { addProduct } from "../../src/linalg/kernels.ts";
import { createStateSpace, type StateSpace } from "../../src/model/state-space.ts";
import { commandedInputs } from "../design/weights.ts";
import { lawInputs, type LinearLaw } from "../linear-law.ts";
import type { KalmanFilter } from "./kalman.ts";

type LinearStep = (state: Float64Array, input: Float64Array) => { next: ArrayLike<number>; output: ArrayLike<number> };

/** The matrices of a linear step, from its answers to unit vectors. */
function matricesOf(step: LinearStep, n: number, m: number, p: number): StateSpace {
  const system = createStateSpace(n, m, p);
  for (let j = 0; j < n + m; j++) {
    const unit = new Float64Array(n + m).with(j, 1);
    const { next, output } = step(unit.subarray(0, n), unit.subarray(n));
    const [toState, toOutput, width, column] = j < n ? [system.A, system.C, n, j] : [system.B, system.D, m, j - n];
    for (let i = 0; i < n; i++) toState[i * width + column] = next[i];
    for (let i = 0; i < p; i++) toOutput[i * width + column] = output[i];
  }
  return system;
}

/** [A B; C D] applied to a state and an input. */
function stepOf(
  { n, m, p, A, B, C, D }: StateSpace,
  state: Float64Array,
  input: Float64Array,
): { next: Float64Array; output: Float64Array } {
  const next = new Float64Array(n),
    output = new Float64Array(p);
  addProduct(next, 1, A, state, n, n);
  addProduct(next, 1, B, input, n, m);
  addProduct(output, 1, C, state, p, n);
  addProduct(output, 1, D, input, p, m);
  return { next, output };
}

function amongAllInputs(problem: ControlProblem, commands: ArrayLike<number>): Float64Array {
  const all = new Float64Array(problem.model.inputs.length);
  commandedInputs(problem.model).forEach((i, k) => (all[i] = commands[k]));
  return all;
}

/**
 * From the commanded inputs, which arrive `late` by some periods, to the readings. A reading is taken before the cycle
 * writes, so it feels the input of the period before.
 */
export function sampledPlant(
  problem: ControlProblem,
  discrete: StateSpace,
  sensors: readonly number[],
  late: number,
): StateSpace {
  const { n } = discrete;
  const c = commandedInputs(problem.model).length;
  const step: LinearStep = (state, input) => {
    const commands = Float64Array.from([...input, ...state.subarray(n)]);
    const acting = (back: number): Float64Array => amongAllInputs(problem, commands.subarray(back * c));
    const { output } = stepOf(discrete, state, acting(late + 1));
    return {
      next: [...stepOf(discrete, state, acting(late)).next, ...commands.subarray(0, -c)],
      output: sensors.map((j) => output[j]),
    };
  };
  return matricesOf(step, n + (late + 1) * c, c, sensors.length);
}

/** From noise on the readings to the commands, round a plant with no feedthrough. */
export function closeLoop(plant: StateSpace, controller: StateSpace): StateSpace {
  const step: LinearStep = (state, noise) => {
    const readings = noise.slice();
    addProduct(readings, 1, plant.C, state, plant.p, plant.n);
    const { next, output } = stepOf(controller, state.subarray(plant.n), readings);
    return { next: [...stepOf(plant, state, output).next, ...next], output };
  };
  return matricesOf(step, plant.n + controller.n, plant.p, plant.m);
}

/** From the readings to the commanded inputs, u = +K y: the settled filter, its predictor for the link's delay, and the law. */
export function linearController(
  problem: ControlProblem,
  filter: KalmanFilter,
  { system: law }: LinearLaw,
): StateSpace {
  const { discrete, augmented, beliefs, stationary } = filter;
  const { n, p } = discrete;
  const { sensors, loads, biases, sensorVariances } = beliefs;
  const { delay } = problem;
  const size = n + loads.length + biases.length;
  const at = lawInputs(problem);
  const H = Matrix.from1DArray(sensors.length, augmented.size, augmented.H as never);
  const spread = H.mmul(Matrix.from1DArray(augmented.size, augmented.size, stationary.covariance as never));
  const gain = solve(spread.mmul(H.transpose()).add(Matrix.diag([...sensorVariances])), spread);

  // The state is the filter's, then the commands from the newest to the oldest, then the law's own.
  const step: LinearStep = (state, readings) => {
    const z = state.slice(0, size);
    const commands = state.subarray(size, size + (delay + 1) * law.p);
    const loadsOf = (): Float64Array =>
      Float64Array.from({ length: discrete.m }, (_, i) => (loads.includes(i) ? z[n + loads.indexOf(i)] : 0));
    const biasesOf = (): number[] =>
      Array.from({ length: p }, (_, j) => (biases.includes(j) ? z[n + loads.length + biases.indexOf(j)] : 0));
    const acting = (back: number): Float64Array =>
      amongAllInputs(problem, commands.subarray(back * law.p)).map((u, i) => u + loadsOf()[i]);
    const outputsOf = (): Float64Array => stepOf(discrete, z, acting(delay)).output.map((y, j) => y + biasesOf()[j]);
    z.set(stepOf(discrete, z, acting(delay)).next);
    const expected = outputsOf();
    sensors.forEach((j, s) => z.forEach((_, i) => (z[i] += gain.get(s, i) * (readings[s] - expected[j]))));
    let ahead: Float64Array = z.subarray(0, n);
    for (let back = delay - 1; back >= 0; back--) ahead = stepOf(discrete, ahead, acting(back)).next;

    const seen = new Float64Array(at.count);
    sensors.forEach((j, s) => (seen[at.measured + j] = readings[s]));
    seen.set(outputsOf(), at.outputs);
    seen.set(biasesOf(), at.biases);
    seen.set(loadsOf(), at.disturbances);
    seen.set(ahead, at.state);
    const { next, output } = stepOf(law, state.subarray(size + commands.length), seen);
    return { next: [...z, ...output, ...commands.subarray(0, delay * law.p), ...next], output };
  };
  return matricesOf(step, size + (delay + 1) * law.p + law.n, sensors.length, law.p);
}
