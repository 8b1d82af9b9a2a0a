import { Matrix, SingularValueDecomposition } from "ml-matrix";
import type { ControlProblem } from "../../src/core/contracts/controller.ts";
import { setIdentity, transpose } from "../../src/core/linalg/kernels.ts";
import { indices } from "../../src/core/model/dead-time.ts";
import type { StateSpace } from "../../src/core/model/state-space.ts";
import type { NoiseModel } from "../online/estimator/augmented-model.ts";
import type { Scales } from "../online/problem.ts";
import { smoothGains } from "./scales.ts";

/** A sensor with no `noise` is taken to be good to this part of its scale. */
const DEFAULT_NOISE = 5e-3;
/** Loads and biases are followed this much more slowly than the state, and than the plant's pace. */
const DRIFT_SLOWNESS = 3;
/** A steady effect below this part of the effect at the filter's bandwidth is one that the sensors cannot see. */
const INVISIBLE = 1e-2;

/** rad/s: how fast an offset fades at the least. */
export function slowestDrift({ pace, bandwidth, drift }: Scales): number {
  return (drift * Math.min(pace, bandwidth)) / DRIFT_SLOWNESS;
}

/**
 * Sizes the process noise so that it equals the best sensor's noise at the filter's bandwidth. The gains then depend
 * on how the sensors compare, and not on a guess at forces that nobody has measured.
 */
export function chooseNoiseModel(
  problem: ControlProblem,
  model: StateSpace,
  scales: Scales,
  measuredInputs: readonly boolean[],
): NoiseModel {
  const { period, noise, targeted } = problem;
  const { m } = model;
  const sensors = noise.flatMap((level, j) => (level === undefined ? [] : [j]));
  const levels = sensors.map((j) => noise[j] || DEFAULT_NOISE * scales.outputs[j]);
  const { bandwidth } = scales;
  const gains = smoothGains(model, bandwidth);
  // An accelerometer's gain does not fall with frequency, so for it the filter is made to.
  for (let omega = 2 * bandwidth; omega < 2 * scales.resonance; omega *= 2) {
    const highest = Math.max(bandwidth, Math.min(omega, scales.resonance));
    smoothGains(model, highest).forEach((gain, i) => (gains[i] = Math.max(gains[i], (gain * highest) / bandwidth)));
  }
  const inputLevels = problem.model.inputs.map((_, i) => {
    const effect = Math.max(0, ...sensors.map((j, s) => gains[j * m + i] / levels[s]));
    return effect > 0 && !measuredInputs[i] ? 1 / effect : 0;
  });

  const units = unitsOf(model, scales);
  const seen = (state: Float64Array): number[] => sensors.map((j, s) => outputAtRest(model, state, j) / levels[s]);
  const restsWith = (loaded: readonly number[]): { visible: Float64Array[]; hidden: number } => {
    const all = restsOf(model, loaded, units);
    const basis = new Basis();
    const visible = all.filter((rest) => basis.add(seen(rest), INVISIBLE * loadSize(rest, model.n, inputLevels)));
    return { visible, hidden: all.length - visible.length };
  };
  const unloaded = restsWith([]);
  const isDisturbance = (i: number): number => Number(problem.model.inputs[i].role === "disturbance");
  const loads: number[] = [];
  let rests = unloaded.visible;
  for (const i of inputLevels.map((_, index) => index).sort((a, b) => isDisturbance(b) - isDisturbance(a))) {
    const loaded = inputLevels[i] > 0 && restsWith([...loads, i]);
    // A load is left out if it would let the plant rest in one more way that the sensors cannot tell from the others.
    if (!loaded || loaded.hidden > unloaded.hidden) continue;
    loads.push(i);
    rests = loaded.visible;
  }
  // What rests cannot explain is a bias, preferably on a sensor with no target: then the targets have no offset.
  const explained = new Basis();
  for (const rest of rests) explained.add(seen(rest), 0);
  const biases = sensors
    .toSorted((a, b) => Number(targeted[a]) - Number(targeted[b]))
    .filter((j) =>
      explained.add(
        sensors.map((other) => Number(other === j)),
        0.1,
      ),
    );

  const drift = (level: number, speed: number): number =>
    ((level * speed * scales.drift * period) / DRIFT_SLOWNESS) ** 2;
  return {
    sensors,
    sensorVariances: levels.map((level) => level ** 2),
    inputVariances: inputLevels.map((level) => level ** 2),
    loads,
    biases,
    driftVariances: [
      ...loads.map((i) => drift(inputLevels[i], bandwidth)),
      ...biases.map((j) => drift(levels[sensors.indexOf(j)], Math.min(scales.pace, bandwidth))),
    ],
    rests: rests.map((rest) => {
      const size = Math.max(...sensors.map((j) => Math.abs(outputAtRest(model, rest, j)) / scales.outputs[j]));
      return Float64Array.from(
        [...rest.subarray(0, model.n), ...loads.map((i) => rest[model.n + i])],
        (value) => value / size,
      );
    }),
  };
}

/** A basis of the solutions of A x + B d = 0 in which only these inputs carry a load, each as [x; d]. */
function restsOf({ n, m, A, B }: StateSpace, loads: readonly number[], allUnits: readonly number[]): Float64Array[] {
  const units = [...allUnits.slice(0, n), ...loads.map((i) => allUnits[n + i])];
  const size = n + loads.length;
  const system = Matrix.zeros(size, size);
  for (let i = 0; i < n; i++)
    system.setRow(i, [...A.subarray(i * n, (i + 1) * n), ...loads.map((load) => B[i * m + load])]);
  system.mulRowVector(units);
  // Rows and columns mix units, so each is scaled to length 1 before the rank is judged.
  for (let i = 0; i < n; i++) system.mulRow(i, 1 / (system.getRowVector(i).norm() || 1));
  const lengths = Array.from({ length: size }, (_, j) => system.getColumnVector(j).norm()).map((length, j) =>
    j < n ? 1 : length || 1,
  );
  system.divRowVector(lengths);
  const { diagonal, rightSingularVectors } = new SingularValueDecomposition(system, {
    computeLeftSingularVectors: false,
  });
  return diagonal.flatMap((value, k) => {
    if (value > 1e-11) return [];
    const rest = new Float64Array(n + m);
    for (let j = 0; j < size; j++)
      rest[j < n ? j : n + loads[j - n]] = (units[j] * rightSingularVectors.get(j, k)) / lengths[j];
    return [rest];
  });
}

/** Per output: whether the plant can rest at any level of it with no input, as a shaft does at any angle. */
export function restsAnywhere(model: StateSpace, scales: Scales): boolean[] {
  const rests = restsOf(model, [], unitsOf(model, scales));
  const shown = rests.map((rest) => scales.outputs.map((scale, j) => Math.abs(outputAtRest(model, rest, j)) / scale));
  return scales.outputs.map((_, j) => shown.some((sizes) => sizes[j] > 1e-6 * Math.max(...sizes)));
}

function outputAtRest({ n, m, C, D }: StateSpace, rest: Float64Array, j: number): number {
  return rest.reduce((sum, value, k) => sum + value * (k < n ? C[j * n + k] : D[j * m + k - n]), 0);
}

/** The sizes of the states, and then of the inputs. At its size the inputs move a state as much as the outputs show it. */
export function unitsOf({ n, p, A, B, C, sampleTime }: StateSpace, { inputs, outputs, pace }: Scales): number[] {
  const [transposed, identity] = [new Float64Array(n * n), new Float64Array(n * n)];
  transpose(transposed, A, n, n);
  setIdentity(identity, n);
  const sensing = new Float64Array(n * p);
  transpose(sensing, C, p, n);
  const toStates = (X: Float64Array, from: Float64Array, sizes: readonly number[]): number[] => {
    const width = sizes.length;
    const gains = smoothGains(
      { n, m: width, p: n, A: X, B: from, C: identity, D: new Float64Array(n * width), sampleTime },
      pace,
    );
    return indices(n).map((i) => Math.max(...sizes.map((size, k) => size * gains[i * width + k])));
  };
  const moved = toStates(A, B, inputs);
  const shown = toStates(
    transposed,
    sensing,
    outputs.map((scale) => pace / scale),
  );
  const states = moved.map((size, i) =>
    size > 0 && shown[i] > 0 ? Math.sqrt(size / shown[i]) : size || 1 / (shown[i] || 1),
  );
  return [...states, ...inputs];
}

function loadSize(rest: Float64Array, n: number, inputLevels: readonly number[]): number {
  return Math.hypot(...inputLevels.map((level, i) => (level > 0 ? rest[n + i] / level : 0)));
}

/** Orthonormal vectors, gathered one at a time. */
class Basis {
  readonly #vectors: number[][] = [];

  /** @returns whether more than `least` of the vector was new, beyond rounding */
  add(vector: readonly number[], least: number): boolean {
    let left = [...vector];
    for (const known of this.#vectors) {
      const along = known.reduce((sum, value, i) => sum + value * left[i], 0);
      left = left.map((value, i) => value - along * known[i]);
    }
    const length = Math.hypot(...left);
    if (!(length > Math.max(least, 1e-6 * Math.hypot(...vector), 1e-6))) return false;
    this.#vectors.push(left.map((value) => value / length));
    return true;
  }
}
