// The library's view of a structure: modes by parts, derivatives, and nonlinear histories.
import { loadModelFile } from "../../rom-db/model-file.ts";
import type { ModelFile } from "../../rom-db/source/read-model.ts";
import { InputError } from "../core/base/errors.ts";
import { suggest } from "../core/base/suggest.ts";
import type { Basis } from "../core/linalg/basis.ts";
import { withExplicitDamping } from "../core/model/damping.ts";
import { requireReal, type SecondOrderModel } from "../core/model/full-model.ts";
import { kronOf, type Kron } from "../core/model/parts/kron.ts";
import { ModesByParts } from "../core/model/parts/kron-derivatives.ts";
import { KRON_MODES } from "../core/model/parts/kron-modes.ts";
import { emptyPart, type Part } from "../core/model/parts/part.ts";
import { changeOf, partChangesOf, stencilOf, type Stencil } from "../core/model/structure/changes.ts";
import { historyOf, type Sensitivity } from "../core/model/structure/history.ts";
import { clusterOf, Nelson, valueDerivatives, type Mode } from "../core/model/structure/mode-derivatives.ts";
import { isSymmetricStructure } from "../core/model/surrogate.ts";
import { lowestModes, type Modes } from "../core/sparse/symmetric-modes.ts";
import { largeDeflections, type PartForces } from "./large-deflections.ts";
import { historyByParts } from "./reduced-history.ts";

export { coherence } from "./coherence.ts";
export type { Mode, PartForces };

/** A cluster is taken to end within so many more modes. */
const SPARE_MODES = 8;
const LAW_STEP = 1e-6;

/**
 * Signals by name, sampled evenly from time 0.
 * @example
 * const outputs: Series = structure.history({ force: samples }, { step: 0.002 }).outputs;
 */
export type Series = Record<string, Float64Array>;

/**
 * For the modes of a `Structure`.
 * @example
 * const options: ModeOptions = { partModes: 30, method: "srfs" };
 */
export interface ModeOptions {
  /** Work by parts, which keep so many free modes in all. */
  partModes?: number;
  /** How those are joined; tdies by default. */
  method?: keyof typeof KRON_MODES;
  /** For sis; 10 by default. */
  steps?: number;
}

/**
 * For the time history of a `Structure`.
 * @example
 * const options: HistoryOptions = { step: 0.002, by: ["stiffness"] };
 */
export interface HistoryOptions {
  /** In seconds, between the inputs' samples. */
  step: number;
  /** Parameters to differentiate by. A pair gives a second derivative. */
  by?: readonly (string | readonly [string, string])[];
  /** Work by parts, which keep so many free modes in all. */
  partModes?: number;
  /** Parts that are not reduced then. The ends of nonlinear elements stay coordinates in any case. */
  whole?: readonly string[];
}

/**
 * A second-order model with symmetric M and K, at fixed parameters. Modes count from 1, and rows from 0.
 * @example
 * const [{ frequency }] = new Structure("bridge.yaml", { stiffness: 1 }).modes(10);
 */
export class Structure {
  readonly #source: ModelFile;
  readonly #point: number[];
  readonly #model: SecondOrderModel;

  /** `file` is what `romloop reduce` takes, and `at` has a value for each of its parameters. @throws InputError */
  constructor(file: string, at: Readonly<Record<string, number>> = {}) {
    const { parameters } = (this.#source = loadModelFile(file));
    Object.keys(at).forEach((name) => this.#indexOf(name));
    this.#point = parameters.map(({ name, min, max }) => {
      if (at[name] >= min && at[name] <= max) return at[name];
      throw new InputError(`${name} is ${at[name]}. Give a value from ${min} to ${max}.`, { file });
    });
    this.#model = this.#modelAt(this.#point);
  }

  /** The lowest modes: λ = ω², the frequency in Hz, and the shape with φᵀ M φ = 1. */
  modes(count: number, { partModes, method = "tdies", steps }: ModeOptions = {}): (Mode & { frequency: number })[] {
    if (!Object.hasOwn(KRON_MODES, method))
      throw new InputError(`"${method}" is not a method. ${suggest(method, Object.keys(KRON_MODES))}`);
    const { values, shapes } =
      partModes === undefined
        ? this.#lowest(count)
        : this.#withKron(partModes, [], (kron) => KRON_MODES[method](kron, checkedCount(count), steps));
    return values.map((value, k) => ({
      value,
      frequency: (Math.sign(value) * Math.sqrt(Math.abs(value))) / (2 * Math.PI),
      shape: shapes[k],
    }));
  }

  /** A mode, and its derivative by a parameter or by two. By parts it is that of `tdies`, and of first order. */
  modeDerivative(
    number: number,
    by: string | readonly [string, string],
    { partModes }: Pick<ModeOptions, "partModes"> = {},
  ): { mode: Mode; derivative: Mode } {
    const model = this.#model;
    if (partModes !== undefined) {
      if (typeof by !== "string")
        throw new InputError("A second derivative needs the whole model. Leave out partModes.");
      return this.#withKron(partModes, [], (kron) => {
        const modes = new ModesByParts(kron);
        const mode = singleMode(modes, number);
        return { mode, derivative: modes.derivatives([partChangesOf(model, this.#stencil(by))], [number - 1])[0][0] };
      });
    }
    const mode = singleMode(this.#lowest(checkedCount(number) + 1), number);
    const [a, b, both] = (typeof by === "string" ? [by] : [...by, by]).map((one) =>
      changeOf(model, this.#stencil(one)),
    );
    const nelson = new Nelson(model, mode);
    const derivative = both ? nelson.second(a, b, both) : nelson.first(a);
    nelson.release();
    return { mode, derivative };
  }

  /** λ′ of each copy of a mode that may be repeated, rising. */
  eigenvalueDerivatives(number: number, by: string): number[] {
    const { values, shapes } = this.#lowest(checkedCount(number) + SPARE_MODES);
    checkPresent(values, number);
    const change = changeOf(this.#model, this.#stencil(by));
    return valueDerivatives(values[number - 1], shapes.slice(...clusterOf(values, number - 1)), change);
  }

  /**
   * The outputs from rest by Newmark's method, with the nonlinear elements and without filters and delays. An input that
   * is left out is zero. `derivatives` follows `by`.
   */
  history(
    inputs: Record<string, ArrayLike<number>>,
    options: HistoryOptions,
  ): { outputs: Series; derivatives: Series[] } {
    const { step, by = [], partModes, whole = [] } = options;
    const [model, series] = [withExplicitDamping(this.#model), this.#inputSeries(inputs, step)];
    if (by.some((one) => typeof one !== "string") && (partModes !== undefined || model.nonlinear))
      throw new InputError("A history's second derivative needs the whole model, with no nonlinear elements.");
    const wanted = [...new Set(by.flat()), ...by.filter((one) => typeof one !== "string")];
    const sensitivities = wanted.map((one) => {
      const stencil = this.#stencil(one).map((term) => ({ ...term, model: withExplicitDamping(term.model) }));
      const own: Omit<Sensitivity, "change"> =
        typeof one === "string"
          ? { laws: this.#lawChange(one) }
          : { of: [wanted.indexOf(one[0]), wanted.indexOf(one[1])] };
      return {
        ...own,
        change: changeOf(model, stencil),
        parts: partModes === undefined ? [] : this.#inKronOrder(stencil, whole),
      };
    });
    const [outputs, ...derivatives] = (
      partModes === undefined
        ? historyOf(model, step, series, sensitivities)
        : this.#withKron(partModes, whole, (kron) => historyByParts(kron, model, step, series, sensitivities), true)
    ).map((all) => this.#named(all));
    return { outputs, derivatives: by.map((one) => derivatives[wanted.indexOf(one)]) };
  }

  /** The outputs from rest on a quadratic manifold. `forces` has, by name, the parts whose deflections are large. */
  largeDeflections(
    inputs: Record<string, ArrayLike<number>>,
    { step, partModes, forces }: { step: number; partModes: number; forces: Record<string, PartForces> },
  ): Series {
    const [model, series] = [withExplicitDamping(this.#model), this.#inputSeries(inputs, step)];
    if (model.nonlinear) throw new InputError("This takes no local nonlinear elements. Put them in the parts' forces.");
    this.#checkParts(Object.keys(forces));
    return this.#named(this.#withKron(partModes, [], (kron) => largeDeflections(kron, model, forces, step, series)));
  }

  #modelAt(point: readonly number[]): SecondOrderModel {
    const model = this.#source.at(point);
    requireReal(model);
    if (isSymmetricStructure(model)) return model;
    throw this.#source.yaml.error(["matrices"], "A structure needs symmetric M and K, and no prescribed velocity.");
  }

  #lowest(count: number): Modes {
    const modes = lowestModes(this.#model.K, this.#model.M, checkedCount(count));
    if (modes) return modes;
    throw this.#source.yaml.error(["matrices"], "M is not a mass matrix. Check its signs.");
  }

  #indexOf(parameter: string): number {
    const names = this.#source.parameters.map(({ name }) => name);
    if (names.includes(parameter)) return names.indexOf(parameter);
    throw new InputError(`"${parameter}" is not a parameter. ${suggest(parameter, names)}`);
  }

  #stencil(by: string | readonly [string, string]): Stencil {
    const axes = [by].flat().map((name) => this.#indexOf(name));
    return stencilOf((point) => this.#modelAt(point), this.#source.parameters, this.#point, axes);
  }

  #lawChange(by: string): Sensitivity["laws"] {
    if (!this.#model.nonlinear) return undefined;
    const k = this.#indexOf(by);
    const { min, max } = this.#source.parameters[k];
    const reach = LAW_STEP * (Math.abs(this.#point[k]) || max - min);
    const ends = [Math.max(min, this.#point[k] - reach), Math.min(max, this.#point[k] + reach)];
    const [below, above] = ends.map((value) => this.#modelAt(this.#point.with(k, value)).nonlinear?.laws ?? []);
    return { below, above, span: ends[1] - ends[0] };
  }

  #checkParts(names: readonly string[]): { here: readonly Part[]; nominal: readonly Part[] } {
    const parts = this.#model.parts?.();
    if (!parts)
      throw this.#source.yaml.error(
        ["matrices"],
        "Working by parts needs the matrices of each. Give them under parts.",
      );
    const known = parts.here.map(({ name }) => name);
    const unknown = names.find((name) => !known.includes(name));
    if (unknown !== undefined) throw new InputError(`"${unknown}" is not a part. ${suggest(unknown, known)}`);
    return parts;
  }

  /** The reduced parts come first, and one that is kept whole has no modes or flexibility to change. */
  #inKronOrder(stencil: Stencil, whole: readonly string[]): ReturnType<typeof partChangesOf> {
    const { here } = this.#checkParts(whole);
    return partChangesOf(this.#model, stencil).filter((_, k) => !whole.includes(here[k].name));
  }

  #withKron<Result>(modes: number, whole: readonly string[], work: (kron: Kron) => Result, withEnds = false): Result {
    const { here } = this.#checkParts(whole);
    const [reduced, kept] = [false, true].map((is) => here.filter(({ name }) => whole.includes(name) === is));
    const covered = new Set(kept.flatMap(({ rows }) => [...rows]));
    const ends = [...new Set(withEnds ? this.#model.nonlinear?.gauges.indices : [])].filter((row) => !covered.has(row));
    if (ends.length > 0) kept.push(emptyPart(ends));
    const kron = kronOf(reduced, reduced, this.#model.M.rows, {}, kept)(checkedCount(modes));
    try {
      return work(kron);
    } finally {
      kron.release();
    }
  }

  #inputSeries(inputs: Record<string, ArrayLike<number>>, step: number): Basis {
    if (!(step > 0 && step < Infinity)) throw new InputError(`The step is ${step}. Give a time in seconds, over 0.`);
    const names = this.#source.inputs.map(({ name }) => name);
    const rows = Object.values(inputs)[0]?.length ?? 0;
    if (rows === 0) throw new InputError(`No input has samples. Give some for ${names.join(" or ")}.`);
    for (const [name, samples] of Object.entries(inputs)) {
      if (!names.includes(name)) throw new InputError(`"${name}" is not an input. ${suggest(name, names)}`);
      if (samples.length !== rows || !Array.from(samples).every(Number.isFinite))
        throw new InputError(`${name} needs ${rows} finite samples, as many as the first input has.`);
    }
    return names.map((name) =>
      Object.hasOwn(inputs, name) ? Float64Array.from(inputs[name]) : new Float64Array(rows),
    );
  }

  #named(series: Basis): Series {
    return Object.fromEntries(this.#source.outputs.map(({ name }, i) => [name, series[i]]));
  }
}

function checkedCount(count: number): number {
  if (Number.isInteger(count) && count >= 1) return count;
  throw new InputError(`${count} is no number of modes. Give a whole number from 1.`);
}

function checkPresent(values: readonly number[], number: number): void {
  if (checkedCount(number) > values.length)
    throw new InputError(`There is no mode ${number}: the last is ${values.length}.`);
}

function singleMode({ values, shapes }: Modes, number: number): Mode {
  checkPresent(values, number);
  const [first, end] = clusterOf(values, number - 1);
  if (end - first === 1) return { value: values[first], shape: shapes[first] };
  throw new InputError(`Mode ${number} is repeated, so its shape has no derivative. Use eigenvalueDerivatives.`);
}
