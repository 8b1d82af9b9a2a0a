import type { KeyPath } from "../../../src/core/base/errors.ts";
import type { YamlFile } from "../../../src/core/base/yaml-file.ts";
import type { Parameter } from "../../../src/core/contracts/signals.ts";
import type { StoredFile } from "../../../src/core/formats/matrices/stored-file.ts";
import type { SecondOrderModel } from "../../../src/core/model/full-model.ts";
import { real, times as multiplied } from "../../../src/core/linalg/complex.ts";
import type { Complex } from "../../../src/core/linalg/eigenvalues.ts";
import { joinBlocks, product, selection, transpose, zeros, type Sparse } from "../../../src/core/sparse/matrix.ts";
import { RepeatedSum } from "../../../src/core/sparse/repeated-sum.ts";
import { centreOf } from "../../database/parameters.ts";
import type { MatricesSpec, MatrixName, ModelSpec } from "../model-schema.ts";
import { readValue } from "../model-signals.ts";
import { attachedTerms, isPlaced, placedColumns } from "./attachments.ts";
import { I, readComplexFactor } from "./complex-factor.ts";
import { Coordinates } from "./coordinates.ts";
import { nonlinearElements } from "./nonlinear-elements.ts";
import { PartList } from "./part-list.ts";
import { partTerms } from "./part-terms.ts";
import { TermReader, type StoredTerm } from "./stored-terms.ts";
import { checkedTable, readTable } from "./table.ts";

const SECOND_ORDER: MatrixName[] = ["M", "D", "K", "B", "C", "Cv", "F"];
const FIRST_ORDER: MatrixName[] = ["E", "A", "B", "C", "D"];
const FORMS = "Give M, D, K, B and C for a second-order model, or E, A, B, C and D for a first-order one.";

interface Term extends Omit<StoredTerm, "matrix" | "times"> {
  matrix: Sparse;
  factor(point: ArrayLike<number>): Complex;
  /** Whether that may have an imaginary part. */
  readonly complex: boolean;
}

/** The matrices of a model file: each a sum of terms, read and checked against each other. */
export class AffineMatrices {
  readonly form: "first-order" | "second-order";
  readonly unknowns: number;
  readonly inputs: number;
  readonly outputs: number;
  /** The node and direction of each row, where the export tells them. */
  readonly dofs: Float64Array | undefined;
  /** The `Ts` that was saved with a first-order model's matrices. */
  readonly sampleTime: number | undefined;
  /** See `TermReader`. */
  readonly savedDelay: string | undefined;
  /** The frequencies of the blocks of B and C, if they are tables. */
  readonly hertz: number[] | undefined;
  readonly complex: boolean;
  readonly warnings: string[];
  /** By path, in the order of their first use. */
  readonly files: ReadonlyMap<string, StoredFile>;
  readonly #yaml: YamlFile;
  readonly #parameters: readonly Parameter[];
  readonly #terms: Term[] = [];
  readonly #elementsAt: ReturnType<typeof nonlinearElements>;
  readonly #sums: Record<string, RepeatedSum> = {};
  #parts?: PartList;

  /** @param keys - where `matrices` stands in the file */
  constructor(
    yaml: YamlFile,
    spec: ModelSpec,
    parameters: readonly Parameter[],
    matrices: MatricesSpec,
    keys: KeyPath,
  ) {
    this.#yaml = yaml;
    this.#parameters = parameters;
    const reader = new TermReader(yaml);
    const ofParts = spec.parts ? partTerms(yaml, spec, reader) : [];
    // MATLAB holds the identity as E = [].
    const stored = [...ofParts, ...reader.terms(matrices, keys, spec.outputs?.every(isPlaced) ?? false)].filter(
      ({ name, matrix }) => name !== "E" || matrix.rows * matrix.columns > 0,
    );
    this.files = reader.used;
    this.form = stored.some(({ name }) => name === "A" || name === "E") ? "first-order" : "second-order";
    this.sampleTime = this.form === "first-order" ? reader.sampleTime(keys) : undefined;
    this.savedDelay = reader.savedDelay();
    const square = this.#checkForm(spec, stored, keys);
    const given = spec.dofs === undefined ? undefined : reader.dofs(yaml.resolve(spec.dofs), ["dofs"]);
    const coordinates = new Coordinates(
      yaml,
      square.map(({ matrix }) => matrix),
      given,
    );
    const n = (this.unknowns = coordinates.count);
    this.dofs = coordinates.dofs;
    for (const term of stored) {
      let matrix = coordinates.arrange(term.matrix, term.keys);
      // B and C are often saved the other way round, a single input or output above all.
      if (
        term.name === "B"
          ? matrix.rows !== n && matrix.columns === n
          : term.name === "C" && matrix.columns !== n && matrix.rows === n
      )
        matrix = transpose(matrix);
      this.#add({ ...term, matrix });
    }
    for (const term of attachedTerms(yaml, coordinates, spec)) this.#add({ ...term, label: "it" });
    const names = parameters.map(({ name }) => name);
    this.#elementsAt = nonlinearElements(yaml, coordinates, spec, names);
    const saved = spec.table ? undefined : reader.savedTable();
    this.hertz = saved ? checkedTable(yaml, keys, saved) : readTable(yaml, spec);
    [this.inputs, this.outputs] = (["inputs", "outputs"] as const).map((key) => {
      const count = this.#placeSignals(spec, coordinates, key, keys);
      return this.hertz ? (spec[key]?.length ?? Math.ceil(count / this.hertz.length)) : count;
    });
    this.#checkSizes(`${square[0].name} (${square[0].label})`);
    // The exports of one model are all complex, even one whose imaginary part happens to be zero.
    const isExport = keys[0] !== "matrices";
    this.complex = this.#terms.some(({ complex, matrix }) => complex && (isExport || matrix.values.length > 0));
    this.warnings = reader
      .unusedDamping()
      .map(
        (label) => `${label} is damping that the model does not use. To use it, name its file alone as \`matrices\`.`,
      );
  }

  /** That part of the sum at a point, or undefined for a matrix that was left out. */
  at(name: MatrixName, point: ArrayLike<number>, part: keyof Complex = "re"): Sparse | undefined {
    const terms = this.#terms.filter((term) => term.name === name && (part === "re" || term.complex));
    if (terms.length === 0) return undefined;
    const factors = terms.map(({ factor }) => factor(point)[part]);
    return (this.#sums[name + part] ??= new RepeatedSum()).of(
      terms.map(({ matrix }) => matrix),
      factors,
    );
  }

  /** What a structure has at a point, beside its matrices. */
  structureAt(values: ArrayLike<number>): Pick<SecondOrderModel, "parts" | "nonlinear"> {
    const point = Array.from(values);
    const nonlinear = this.#elementsAt && { nonlinear: this.#elementsAt(point) };
    if (this.#terms[0].part === undefined) return { ...nonlinear };
    let found: ReturnType<NonNullable<SecondOrderModel["parts"]>> | undefined;
    const parts = (): NonNullable<typeof found> => {
      this.#parts ??= new PartList(
        this.#terms.flatMap(({ name, matrix, part, factor }) =>
          name === "M" || name === "K" ? { name, matrix, part, factorAt: (at) => factor(at).re } : [],
        ),
        centreOf(this.#parameters),
      );
      return (found ??= { here: this.#parts.at(point), nominal: this.#parts.nominal });
    };
    return { ...nonlinear, parts };
  }

  /** @returns the terms of the square matrices */
  #checkForm(spec: ModelSpec, stored: readonly StoredTerm[], keys: KeyPath): StoredTerm[] {
    const isFirst = this.form === "first-order";
    const named = (name: MatrixName): StoredTerm[] => stored.filter((term) => term.name === name);
    const stray = stored.find(({ name }) => !(isFirst ? FIRST_ORDER : SECOND_ORDER).includes(name));
    if (stray)
      throw this.#yaml.error(
        stray.keys,
        `${stray.name} does not go with ${named("A").length > 0 ? "A" : "E"}. ${FORMS}`,
      );
    const needed: MatrixName[] = isFirst ? ["A"] : ["M", "K"];
    const missing = needed.find((name) => named(name).length === 0);
    if (missing) throw this.#yaml.error(keys, `${missing} is missing. ${FORMS}`);
    const structural = (["masses", "springs", "nonlinear", "damping"] as const).find((key) => isFirst && spec[key]);
    if (structural)
      throw this.#yaml.error([structural], "This needs a second-order model. Give M and K, or build it into A.");
    return [...needed, isFirst ? ("E" as const) : ("D" as const)].flatMap(named);
  }

  #add({ times, turns = 0, ...term }: StoredTerm): void {
    const written = [this.#yaml, [...term.keys, "times"], times, this.#parameters] as const;
    const complex = readComplexFactor(...written);
    const plain = complex ? () => NaN : readValue(...written);
    const turn = new Array<Complex>(turns).fill(I).reduce(multiplied, real(1));
    const factor: Term["factor"] = (point) => multiplied(turn, complex?.(point) ?? real(plain(point)));
    this.#terms.push({ ...term, factor, complex: complex !== undefined || turns % 2 === 1 });
  }

  /**
   * Signals that say their place get their column of B, or row of C, from it. The others take the stored ones in order.
   * @returns how many there are
   */
  #placeSignals(spec: ModelSpec, coordinates: Coordinates, key: "inputs" | "outputs", keys: KeyPath): number {
    const name = key === "inputs" ? "B" : "C";
    const asColumns = (matrix: Sparse): Sparse => (key === "inputs" ? matrix : transpose(matrix));
    const signals = spec[key] ?? [];
    const unplaced = signals.flatMap((signal, k) => (isPlaced(signal) ? [] : [k]));
    const terms = this.#terms.filter((term) => term.name === name);
    const stored = terms[0]?.matrix[key === "inputs" ? "columns" : "rows"] ?? 0;
    if (terms.length === 0 && (signals.length === 0 || unplaced.length > 0)) {
      const cure = `say in a model.yaml where each of the ${key} is, as in \`${key}: [{ name: tip, ${coordinates.dofs ? "node: 12, direction: z" : "row: 12"} }]\``;
      throw this.#yaml.error(
        unplaced.length > 0 ? [key, unplaced[0]] : keys,
        `${name} is missing. Give it, or ${cure}.`,
      );
    }
    if (unplaced.length === signals.length) return stored;
    // What a whole file or folder happens to hold gives way to places; a matrix that was named does not.
    if (unplaced.length !== stored && (unplaced.length > 0 || terms.some((term) => term.keys !== keys)))
      throw this.#yaml.error(
        [key],
        `${unplaced.length} of these say no place, but ${name} is for ${stored}. Give one for each.`,
      );
    for (const term of terms) {
      const columns = asColumns(term.matrix);
      if (unplaced.length === 0) this.#terms.splice(this.#terms.indexOf(term), 1);
      else if (columns.columns === stored)
        term.matrix = asColumns(product(columns, transpose(selection(signals.length, unplaced))));
    }
    this.#add({
      name,
      matrix: asColumns(placedColumns(this.#yaml, coordinates, key, signals)),
      times: 1,
      keys: [key],
      label: key,
    });
    return signals.length;
  }

  #checkSizes(leading: string): void {
    const { unknowns: n, inputs: m, outputs: p } = this;
    const blocks = this.hertz?.length ?? 1;
    const shapes: Partial<Record<MatrixName, number[]>> = {
      B: [n, m * blocks],
      C: [p * blocks, n],
      F: [p * blocks, m],
    };
    shapes.Cv = shapes.C;
    if (this.form === "first-order") shapes.D = shapes.F;
    for (const term of this.#terms) {
      // What does not depend on the frequency is the same in every block.
      if (blocks > 1 && shapes[term.name] && (term.name === "B" ? term.matrix.columns === m : term.matrix.rows === p)) {
        const copies = new Array<Sparse>(blocks).fill(term.matrix);
        term.matrix = joinBlocks(term.name === "B" ? [copies] : copies.map((copy) => [copy]));
      }
      const { name, matrix, keys, label } = term;
      const [rows, columns] = shapes[name] ?? [n, n];
      // MATLAB's users write D = 0 or [] for no feedthrough or damping, whatever its size.
      if (name === "D" && matrix.values.length === 0) term.matrix = zeros(rows, columns);
      else if (matrix.rows * matrix.columns === 0) throw this.#yaml.error(keys, `${label} is empty. Export it again.`);
      else if (matrix.rows !== rows || matrix.columns !== columns) {
        throw this.#yaml.error(
          keys,
          `The size of ${label} is ${matrix.rows} × ${matrix.columns}, but ${name} has to be ${rows} × ${columns}: ${leading} has ${n} rows, ` +
            `B ${m} column(s) and C ${p} row(s)${blocks > 1 ? ` for each of ${blocks} frequencies` : ""}. ` +
            `Check that all come from the same model${blocks > 1 ? ", and that a model file lists its inputs and outputs" : ""}.`,
        );
      }
    }
  }
}
