import { InputError } from "../src/base/errors.ts";
import { parseExpression, type Expression } from "../src/base/expression.ts";
import { suggest } from "../src/base/suggest.ts";
import type { KeyPath, YamlFile } from "../src/base/yaml-file.ts";
import type { Parameter } from "../src/contracts/signals.ts";
import { readMatrixFile, type MatrixFile } from "../src/formats/matrix-file.ts";
import { combine, fromDense, transpose, zeros, type Sparse } from "../src/sparse/matrix.ts";
import type { MatrixName, ModelSpec, TermSpec } from "./model-schema.ts";
import { describePoint } from "./parameters.ts";

const SECOND_ORDER: MatrixName[] = ["M", "D", "K", "B", "C", "Cv", "F"];
const FIRST_ORDER: MatrixName[] = ["E", "A", "B", "C", "D"];

interface Term {
  matrix: Sparse;
  factor: Expression;
  keys: KeyPath;
  /** What a message calls it. */
  label: string;
}

/** The `matrices` of a model file: each a sum of terms, read and checked against each other. */
export class AffineMatrices {
  readonly form: "first-order" | "second-order";
  readonly unknowns: number;
  readonly inputs: number;
  readonly outputs: number;
  /** By path, in the order of their first use. */
  readonly files = new Map<string, MatrixFile>();
  readonly #yaml: YamlFile;
  readonly #parameters: readonly Parameter[];
  readonly #terms = new Map<MatrixName, Term[]>();

  constructor(yaml: YamlFile, spec: ModelSpec["matrices"], parameters: readonly Parameter[]) {
    this.#yaml = yaml;
    this.#parameters = parameters;
    const sums = typeof spec === "string" ? this.#sumsIn(spec) : spec;
    this.form = sums.A === undefined && sums.E === undefined ? "second-order" : "first-order";
    const [known, needed]: MatrixName[][] =
      this.form === "first-order" ? [FIRST_ORDER, ["A", "B", "C"]] : [SECOND_ORDER, ["M", "K", "B", "C"]];
    const forms = "Give M, D, K, B and C for a second-order model, or E, A, B, C and D for a first-order one.";
    const stray = (Object.keys(sums) as MatrixName[]).find((name) => !known.includes(name));
    if (stray) throw yaml.error(["matrices", stray], `${stray} does not go with ${sums.A ? "A" : "E"}. ${forms}`);
    const missing = needed.find((name) => sums[name] === undefined);
    if (missing) throw yaml.error(["matrices"], `${missing} is missing. ${forms}`);

    for (const name of known) {
      const sum = sums[name];
      if (sum === undefined) continue;
      const keys = typeof spec === "string" ? ["matrices"] : ["matrices", name];
      const terms = Array.isArray(sum)
        ? sum.map((term, k) => this.#read(name, term, [...keys, k]))
        : [this.#read(name, sum, keys)];
      this.#terms.set(name, terms);
    }
    const [leading] = this.#termsOf(needed[0]);
    this.unknowns = leading.matrix.rows;
    // One input is often saved as a row, and one output as a column.
    for (const term of this.#termsOf("B"))
      if (term.matrix.rows === 1 && term.matrix.columns === this.unknowns) term.matrix = transpose(term.matrix);
    for (const term of this.#termsOf("C"))
      if (term.matrix.columns === 1 && term.matrix.rows === this.unknowns && this.unknowns > 1)
        term.matrix = transpose(term.matrix);
    this.inputs = this.#termsOf("B")[0].matrix.columns;
    this.outputs = this.#termsOf("C")[0].matrix.rows;
    this.#checkSizes(`${needed[0]} (${leading.label})`);
  }

  /** The sum at a point, or undefined for a matrix that was left out. */
  at(name: MatrixName, point: ArrayLike<number>): Sparse | undefined {
    const terms = this.#terms.get(name);
    if (!terms) return undefined;
    const factors = terms.map(({ factor, keys }) => {
      const value = factor(point);
      if (Number.isFinite(value)) return value;
      const where = point.length > 0 ? ` at ${describePoint(this.#parameters, point)}` : "";
      throw this.#yaml.error(
        [...keys, "times"],
        `This is ${value}${where}. Mend it, or narrow the parameters' ranges.`,
      );
    });
    return combine(
      terms.map(({ matrix }) => matrix),
      factors,
    );
  }

  #termsOf(name: MatrixName): Term[] {
    return this.#terms.get(name) ?? [];
  }

  #file(written: string, keys: KeyPath): MatrixFile {
    const path = this.#yaml.resolve(written);
    const file = this.files.get(path) ?? readMatrixFile(path, this.#yaml.place(keys));
    this.files.set(path, file);
    return file;
  }

  #sumsIn(file: string): Partial<Record<MatrixName, TermSpec>> {
    const names = this.#file(file, ["matrices"]).matrices.map(({ name }) => name);
    const form = names.includes("A") ? FIRST_ORDER : SECOND_ORDER;
    return Object.fromEntries(
      form.filter((name) => names.includes(name)).map((variable) => [variable, { file, variable }]),
    );
  }

  #read(name: MatrixName, written: TermSpec, keys: KeyPath): Term {
    const spec = typeof written === "string" ? { file: written } : written;
    let factor: Expression;
    try {
      factor = parseExpression(
        String(spec.times ?? 1),
        this.#parameters.map(({ name }) => name),
      );
    } catch (error) {
      throw error instanceof InputError ? this.#yaml.error([...keys, "times"], error.message) : error;
    }
    if ("values" in spec) {
      const { values } = spec;
      const ragged = values.findIndex((row) => row.length !== values[0].length);
      if (ragged >= 0)
        throw this.#yaml.error([...keys, "values", ragged], `Give ${values[0].length} entries, as in the first row.`);
      return { matrix: fromDense(values.length, values[0].length, values.flat()), factor, keys, label: "its values" };
    }
    const { matrices } = this.#file(spec.file, keys);
    const { variable } = spec;
    const stored =
      matrices.find((matrix) => matrix.name === (variable ?? name)) ??
      (!variable && matrices.length === 1 && matrices[0]);
    if (!stored) {
      const names = matrices.map((matrix) => matrix.name);
      const hint =
        names[0] === ""
          ? 'It holds one matrix: remove "variable".'
          : `Name one under "variable". ${suggest(variable ?? name, names)}`;
      throw this.#yaml.error([...keys, "variable"], `${spec.file} has no variable "${variable ?? name}". ${hint}`);
    }
    return { matrix: stored.read(), factor, keys, label: stored.name ? `${stored.name} in ${spec.file}` : spec.file };
  }

  #checkSizes(leading: string): void {
    const { unknowns: n, inputs: m, outputs: p } = this;
    const shapes: Partial<Record<MatrixName, number[]>> = { B: [n, m], C: [p, n], Cv: [p, n], F: [p, m] };
    if (this.form === "first-order") shapes.D = [p, m];
    for (const [name, terms] of this.#terms) {
      const [rows, columns] = shapes[name] ?? [n, n];
      for (const term of terms) {
        const { matrix, keys, label } = term;
        // MATLAB's users write D = 0 or [] for no feedthrough or damping, whatever its size.
        if (name === "D" && matrix.rows * matrix.columns <= 1 && matrix.values.length === 0)
          term.matrix = zeros(rows, columns);
        else if (matrix.rows * matrix.columns === 0)
          throw this.#yaml.error(keys, `${label} is empty. Export it again.`);
        else if (matrix.rows !== rows || matrix.columns !== columns) {
          throw this.#yaml.error(
            keys,
            `The size of ${label} is ${matrix.rows} × ${matrix.columns}, but ${name} has to be ${rows} × ${columns}: ${leading} has ${n} rows, ` +
              `B ${m} column(s) and C ${p} row(s). Check that all come from the same model.`,
          );
        }
      }
    }
  }
}
