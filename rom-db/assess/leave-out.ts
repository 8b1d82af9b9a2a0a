import { addScaled } from "../../src/core/linalg/basis.ts";
import { sampleCount, type Database } from "../database/database.ts";
import { singleModel } from "../database/evaluator.ts";
import type { Matrices } from "../database/explicit-form.ts";
import { BasisSum } from "../database/interpolation/basis-sum.ts";
import { degreesOf, radialBasisOf, sparseGridOf, weightsAt } from "../database/interpolation/interpolants.ts";
import type { RadialBasis } from "../database/interpolation/radial-basis.ts";
import { emptyMatrices, SampleRows } from "../database/interpolation/sample-rows.ts";
import { pointsOf, positionOf, strideOf } from "../database/parameters.ts";
import { respondingModels, type Responding } from "../database/responding-model.ts";

/** A spline's weight falls to a quarter with each sample, so those further away hardly count. */
const REACH = 5;

/** What a database without regions would give at a sample if that sample were not there. */
export class LeaveOut {
  readonly points: readonly number[][];
  readonly #database: Database;
  readonly #matrices: Matrices;
  readonly #rows: SampleRows;
  readonly #all: Float64Array;
  #radial?: RadialBasis;
  #coarser?: BasisSum;

  constructor(database: Database) {
    this.#database = database;
    this.points = pointsOf(database.header);
    this.#matrices = emptyMatrices(database.header);
    this.#rows = new SampleRows(database, this.#matrices);
    this.#all = this.#rows.all();
  }

  /** The samples that can be left out: not a grid's corners, and only the highest level of a sparse grid. */
  get candidates(): number[] {
    const { header } = this.#database;
    const all = [...new Array(sampleCount(header)).keys()];
    if (header.interpolant === "sparse") return all.slice(sparseGridOf(header).older);
    if (header.points) return all.length > header.parameters.length + 2 ? all : [];
    return all.filter((i) => this.interiorAxes(i).length > 0);
  }

  /** On a grid: the axes along which the sample has a neighbour on either side. */
  interiorAxes(sample: number): number[] {
    const { samples } = this.#database.header;
    return positionOf(samples, sample).flatMap((at, k) => (at > 0 && at < samples[k].length - 1 ? k : []));
  }

  /** The sample as it is stored. Undefined if it is singular. */
  stored(sample: number): Responding | undefined {
    return this.#mixed(sample, [[sample, 1]]);
  }

  /** On a grid, the whole plane through the sample goes, along each of `axes`. Undefined if the result is singular. */
  without(sample: number, axes?: readonly number[]): Responding | undefined {
    const { header } = this.#database;
    if (header.interpolant === "sparse") {
      const { level = 0, nodes = "uniform" } = header.sparse ?? {};
      const lower = sparseGridOf({ ...header, sparse: { level: level - 1, nodes } });
      this.#coarser ??= new BasisSum(header.parameters, lower, this.#all.slice(), this.#rows.width);
      this.#coarser.evaluate(Float64Array.from(this.points[sample]), this.#rows.current);
      return this.#current(sample);
    }
    if (header.points)
      return this.#mixed(sample, (this.#radial ??= radialBasisOf(header)).weightsWithout(sample).entries());
    let terms: [number, number][] = [[sample, 1]];
    for (const k of axes ?? this.interiorAxes(sample)) {
      const along = this.#alongAxis(k, positionOf(header.samples, sample)[k]);
      terms = terms.flatMap(([i, weight]) =>
        along.map(([offset, own]): [number, number] => [i + offset, weight * own]),
      );
    }
    return this.#mixed(sample, terms);
  }

  /** The other samples of one axis, by their distance in rows, with their weights at sample `at`. */
  #alongAxis(k: number, at: number): [number, number][] {
    const { header } = this.#database;
    const values = header.samples[k];
    const reach = degreesOf(header)[k] === Infinity ? Infinity : REACH;
    const others = [...values.keys()].filter((i) => i !== at && Math.abs(i - at) <= reach);
    const line = {
      parameters: [header.parameters[k]],
      samples: [others.map((i) => values[i])],
      interpolant: header.axes?.[k] ?? header.interpolant,
      manifold: "real",
    };
    const weights = weightsAt(line, others.length, [values[at]]);
    return others.flatMap((i, j) => (weights[j] === 0 ? [] : [[(i - at) * strideOf(header.samples, k), weights[j]]]));
  }

  #mixed(sample: number, terms: Iterable<readonly [number, number]>): Responding | undefined {
    const { current, width } = this.#rows;
    current.fill(0);
    for (const [i, weight] of terms) addScaled(current, weight, this.#all.subarray(i * width, (i + 1) * width));
    return this.#current(sample);
  }

  #current(sample: number): Responding | undefined {
    this.#rows.unpack();
    const { header } = this.#database;
    return respondingModels(singleModel(header, this.#matrices, header.parameters, this.points[sample]))([]);
  }
}
