import { addComplexScaled, complexVector, over, times, type ComplexVector } from "../../src/core/linalg/complex.ts";
import type { Complex } from "../../src/core/linalg/eigenvalues.ts";
import { addProduct } from "../../src/core/linalg/kernels.ts";
import { indices } from "../../src/core/model/dead-time.ts";
import { operatorAt, poleOf } from "../../src/core/model/discrete.ts";
import type { Fir } from "../online/dead-time/fir.ts";
import type { LinearLoop, LinearMap } from "./linear-loop.ts";
import { Resolvent } from "./resolvent.ts";

/** A pole with less damping than this has a peak that aliasing must not miss. */
const RESONANT = 0.3;

const resolvents = new WeakMap<object, Resolvent>();

/** One controller is tried on many plants, and one plant under many controllers. */
function resolventOf(part: object, create: () => Resolvent): Resolvent {
  const resolvent = resolvents.get(part) ?? create();
  resolvents.set(part, resolvent);
  return resolvent;
}

/** What the commands do to the next commands, c × c and row-major. */
export interface RoundTrip {
  /** Through the plant and the readings. */
  readonly outer: ComplexVector;
  /** Through the controller's own memory of them. */
  readonly inner: ComplexVector;
}

/**
 * A loop's frequency response at the rate of its law. A law that holds its command for N periods samples all N
 * frequencies that alias to one, so its loop is the sum over those, each weighted by the hold. That is exact.
 */
export class LoopResponse {
  readonly commands: number;
  /** Those of the plant, the filter and the law, each as log(z) over one step of the law. */
  readonly poles: readonly Complex[];
  /** See `Resolvent`. */
  readonly blur: number;
  /** The longest dead time, in steps of the law. */
  readonly oldest: number;
  readonly #loop: LinearLoop;
  readonly #plant: Resolvent;
  readonly #filter: Resolvent;
  readonly #law: Resolvent;
  readonly #aliases: readonly number[];
  readonly #columns: Record<"state" | "readings" | "filter" | "signals" | "sum" | "commands", ComplexVector[]>;
  readonly #scratch = new Map<Fir, ComplexVector>();

  /** @param nearAliases - how many to take on either side, beside those that hold a resonance */
  constructor(loop: LinearLoop, nearAliases: number) {
    const { plant, controller } = loop;
    const { filter, law, periodsPerStep: N } = controller;
    const c = (this.commands = plant.onState.inputs.length);
    this.#loop = loop;
    this.#plant = resolventOf(plant, () => new Resolvent(plant.A, plant.n, plant.C));
    this.#filter = resolventOf(filter, () => new Resolvent(filter.onFilter, filter.onCommands.rows, law.onFilter));
    const split = law.n ** 2;
    this.#law = resolventOf(law, () => new Resolvent(law.onOwn.slice(0, split), law.n, law.onOwn.subarray(split)));
    const fast = [...this.#plant.poles, ...this.#filter.poles].map((pole) => poleOf(pole, 1));
    this.poles = [
      ...fast.map(({ re, im }) => ({ re: N * re, im: N * im - 2 * Math.PI * Math.round((N * im) / (2 * Math.PI)) })),
      ...this.#law.poles.map((pole) => poleOf(pole, 1)),
    ];
    this.blur = Math.max(N * this.#plant.blur, N * this.#filter.blur, this.#law.blur);
    this.oldest =
      Math.max(plant.onState.oldest, plant.onReadings.oldest, filter.onCommands.oldest, law.onCommands.oldest) / N;
    // k and −1 − k mirror each other, which keeps the response real at both ends.
    const resonant = fast.flatMap(({ re, im }) =>
      im > 0 && -re < RESONANT * im ? Math.floor((N * im) / (2 * Math.PI)) : [],
    );
    const upper = [...new Array(Math.min(nearAliases, N)).keys(), ...resonant];
    this.#aliases = [...new Set(upper.flatMap((k) => [k % N, (((-1 - k) % N) + N) % N]))];
    const columns = (count: number, rows: number): ComplexVector[] =>
      Array.from({ length: count }, () => ({ re: new Float64Array(rows), im: new Float64Array(rows) }));
    this.#columns = {
      state: columns(c, plant.n),
      readings: columns(c, plant.onReadings.rows),
      filter: columns(2 * c, filter.onCommands.rows),
      signals: columns(2 * c, law.n + c),
      sum: columns(2 * c, law.n + c),
      commands: columns(2 * c, c),
    };
  }

  /** At z = exp(s), over one step of the law. */
  at(s: Complex): RoundTrip {
    const { law, periodsPerStep: N } = this.#loop.controller;
    const { signals, sum, commands } = this.#columns;
    const c = this.commands;
    const lost = (x: Complex): Complex => operatorAt({ re: -x.re, im: -x.im }, 1);
    clear(sum);
    for (const k of this.#aliases) {
      const alias = { re: s.re / N, im: (s.im + 2 * Math.PI * k) / N };
      const hold = N === 1 ? { re: 1, im: 0 } : over(lost(s), times({ re: N, im: 0 }, lost(alias)));
      this.#findSignals(alias);
      signals.forEach((column, j) => addComplexScaled(sum[j], hold, column));
    }
    sum.forEach(({ re, im }, j) => {
      for (let i = 0; i < c; i++) [commands[j].re[i], commands[j].im[i]] = [re[law.n + i], im[law.n + i]];
    });
    this.#law.addResponse(operatorAt(s, 1), sum, commands);
    const square = (first: number): ComplexVector => {
      const [re, im] = [new Float64Array(c * c), new Float64Array(c * c)];
      for (let at = 0; at < c * c; at++) {
        re[at] = commands[first + (at % c)].re[Math.floor(at / c)];
        im[at] = commands[first + (at % c)].im[Math.floor(at / c)];
      }
      return { re, im };
    };
    return { outer: square(0), inner: square(c) };
  }

  /** Per sensor, the commands that a reading at z = exp(s) of the loop's own rate gives, for a law with no state. */
  fromReadings(s: Complex): ComplexVector[] {
    const { filter, law } = this.#loop.controller;
    const sensors = this.#loop.plant.onReadings.rows;
    const columnsOf = ({ onReadings, onCommands }: LinearMap): ComplexVector[] =>
      indices(sensors).map((k) =>
        complexVector(new Float64Array(onCommands.rows).map((_, i) => onReadings[i * sensors + k])),
      );
    const zMinusOne = operatorAt(s, 1);
    const commands = columnsOf(law);
    this.#filter.addResponse(zMinusOne, turn(columnsOf(filter), { re: 1 + zMinusOne.re, im: zMinusOne.im }), commands);
    return commands;
  }

  /** What the law is fed at one frequency of the loop's rate: per command by way of the plant, and then directly. */
  #findSignals(s: Complex): void {
    const { plant, controller } = this.#loop;
    const { state, readings, filter, signals } = this.#columns;
    const c = this.commands;
    const zMinusOne = operatorAt(s, 1);
    const z = { re: 1 + zMinusOne.re, im: zMinusOne.im };
    this.#write(plant.onState, s, state, 0);
    this.#write(plant.onReadings, s, readings, 0);
    this.#plant.addResponse(zMinusOne, turn(state, z), readings);
    for (const [map, columns] of [
      [controller.filter, filter],
      [controller.law, signals],
    ] as const) {
      const { rows } = map.onCommands;
      for (let k = 0; k < c; k++) {
        addProduct(columns[k].re.fill(0), 1, map.onReadings, readings[k].re, rows, plant.onReadings.rows);
        addProduct(columns[k].im.fill(0), 1, map.onReadings, readings[k].im, rows, plant.onReadings.rows);
      }
      this.#write(map.onCommands, s, columns, c);
    }
    this.#filter.addResponse(zMinusOne, turn(filter, z), signals);
  }

  #write(fir: Fir, s: Complex, columns: readonly ComplexVector[], first: number): void {
    const c = this.commands;
    let found = this.#scratch.get(fir);
    if (!found)
      this.#scratch.set(fir, (found = { re: new Float64Array(fir.rows * c), im: new Float64Array(fir.rows * c) }));
    fir.respond(s.re, s.im, found.re, found.im);
    for (let k = 0; k < c; k++) {
      const { re, im } = columns[first + k];
      for (let i = 0; i < fir.rows; i++) {
        re[i] = found.re[i * c + k];
        im[i] = found.im[i * c + k];
      }
    }
  }
}

function clear(columns: readonly ComplexVector[]): void {
  for (const { re, im } of columns) {
    re.fill(0);
    im.fill(0);
  }
}

/** Multiplies in place. */
function turn(columns: readonly ComplexVector[], z: Complex): readonly ComplexVector[] {
  for (const { re, im } of columns) {
    for (let i = 0; i < re.length; i++) {
      const real = z.re * re[i] - z.im * im[i];
      im[i] = z.re * im[i] + z.im * re[i];
      re[i] = real;
    }
  }
  return columns;
}
