import path from "node:path";
import { stringify } from "yaml";
import { folder, ROOT } from "./cli.ts";

export const crane = (name) => path.join(ROOT, "examples/crane", name);
export const carrying = (payload, told = payload) => ({ "plant.payload": payload, "parameters.payload": told });

const table = (rows, columns, entry = (_i, _j) => 0) =>
  Array.from({ length: rows }, (_, i) => Array.from({ length: columns }, (_, j) => entry(i, j)));
const picks = (size, ...indices) => table(indices.length, size, (i, j) => Number(j === indices[i]));
const pushes = (size, ...indices) => table(size, indices.length, (i, j) => Number(i === indices[j]));
const inline = (matrices) => Object.fromEntries(Object.entries(matrices).map(([name, values]) => [name, { values }]));

/** Writes a model and an experiment on it, and returns the experiment's path. */
export function experimentOn(model, experiment, files = {}) {
  const write = (content) => stringify(content, { aliasDuplicateObjects: false, collectionStyle: "flow" });
  return path.join(
    folder({ "model.yaml": write(model), "run.yaml": write({ model: "model.yaml", ...experiment }), ...files }),
    "run.yaml",
  );
}

export function stateSpace(A, B, C, names = {}) {
  return { inputs: ["u"], outputs: ["y"], matrices: inline({ A, B, C }), ...names };
}

export const lag = stateSpace([[-1]], [[1]], [[1]]);

/** A steel strip, 0.5 m × 30 mm × 2 mm, in 20 Euler–Bernoulli elements. Its first mode is at 6.68 Hz. */
export function cantilever({ inputs, outputs, order = 4, damping = 0.005 }) {
  const elements = 20,
    l = 0.5 / elements,
    size = 2 * elements;
  const EI = (210e9 * 0.03 * 0.002 ** 3) / 12,
    mass = 7850 * 0.03 * 0.002 * l;
  const stiffness = [
    [12, 6, -12, 6],
    [6, 4, -6, 2],
    [-12, -6, 12, -6],
    [6, 2, -6, 4],
  ];
  const inertia = [
    [156, 22, 54, -13],
    [22, 4, 13, -3],
    [54, 13, 156, -22],
    [-13, -3, -22, 4],
  ];
  const K = table(size, size),
    M = table(size, size);
  for (let e = 0; e < elements; e++) {
    for (let a = 0; a < 4; a++) {
      for (let b = 0; b < 4; b++) {
        const [i, j] = [2 * e - 2 + a, 2 * e - 2 + b];
        if (i < 0 || j < 0) continue;
        K[i][j] += (EI / l ** 3) * stiffness[a][b] * l ** ((a % 2) + (b % 2));
        M[i][j] += (mass / 420) * inertia[a][b] * l ** ((a % 2) + (b % 2));
      }
    }
  }
  // Rayleigh damping, with the same ratio on the first and the fifth mode.
  const [low, high] = [2 * Math.PI * 6.68, 2 * Math.PI * 380];
  const D = table(size, size, (i, j) => ((2 * damping) / (low + high)) * (low * high * M[i][j] + K[i][j]));
  const rowAt = ({ at }) => 2 * Math.round(at * elements) - 2;
  const named = (signals) => signals.map(({ at, ...signal }) => signal);
  return {
    inputs: named(inputs),
    outputs: named(outputs),
    matrices: inline({ M, D, K, B: pushes(size, ...inputs.map(rowAt)), C: picks(size, ...outputs.map(rowAt)) }),
    reduce: { order },
  };
}

/** A rod of 60 cells with a heater near either end, whose time constants run from minutes to milliseconds. */
export function rod() {
  const size = 60,
    conductance = 30,
    loss = 0.01;
  const A = table(size, size, (i, j) =>
    Math.abs(i - j) === 1 ? conductance : i === j ? -loss - conductance * (i === 0 || i === size - 1 ? 1 : 2) : 0,
  );
  return {
    inputs: [
      { name: "left", unit: "W", about: 5 },
      { name: "right", unit: "W", about: 5 },
    ],
    outputs: [
      { name: "near", unit: "K", about: 310 },
      { name: "far", unit: "K", about: 310 },
    ],
    matrices: inline({ A, B: pushes(size, 2, 57), C: picks(size, 12, 45) }),
    reduce: { order: 6 },
  };
}

/** Thirty masses behind a wall, with their springs and the last mass as parameters. */
export function chain() {
  const size = 30;
  const springs = table(size, size, (i, j) => (i === j ? (i === size - 1 ? 1 : 2) : Math.abs(i - j) === 1 ? -1 : 0));
  return {
    parameters: { stiffness: { min: 500, max: 2000 }, load: { min: 0, max: 1 } },
    inputs: ["push"],
    outputs: ["middle", "end"],
    matrices: {
      M: [
        { values: table(size, size, (i, j) => 0.1 * Number(i === j)) },
        { values: table(size, size, (i, j) => Number(i === j && i === size - 1)), times: "load" },
      ],
      K: { values: springs, times: "stiffness" },
      D: { values: springs, times: 4 },
      ...inline({ B: pushes(size, 19), C: picks(size, 14, 29) }),
    },
    reduce: { order: 5 },
    sample: { points: 5 },
  };
}

/** The values of a signal from this time on. */
export function after({ signals }, name, time, until = Infinity) {
  return signals[name].filter((_, i) => signals.time[i] >= time && signals.time[i] < until);
}

export const worst = (values, centre = 0) =>
  values.reduce((most, value) => Math.max(most, Math.abs(value - centre)), values.length > 0 ? 0 : NaN);
export const rms = (values) => Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);
export const steps = (values) => values.slice(1).map((value, i) => value - values[i]);
export const said = ({ events }) => events.map((event) => event.text).join("\n");
