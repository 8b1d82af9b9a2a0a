import fs from "node:fs";
import type { KeyPath } from "../../../src/core/base/errors.ts";
import { suggest } from "../../../src/core/base/suggest.ts";
import type { YamlFile } from "../../../src/core/base/yaml-file.ts";
import { readDofFile } from "../../../src/core/formats/matrices/dofs.ts";
import type { LabelledMatrix } from "../../../src/core/formats/matrices/format.ts";
import { StoredFile } from "../../../src/core/formats/matrices/stored-file.ts";
import { readMatrixFile, type MatrixFile } from "../../../src/core/formats/matrix-file.ts";
import { fromDense, product, toDense } from "../../../src/core/sparse/matrix.ts";
import { TABLE_VARIABLE } from "../../database/written-model.ts";
import type { MatricesSpec, MatrixName, TermSpec } from "../model-schema.ts";
import {
  candidatesIn,
  candidatesInFolder,
  castMatrices,
  labelOf,
  matchesOf,
  STRUCTURAL,
  type Candidate,
  type Role,
} from "./find-matrices.ts";

export interface StoredTerm {
  readonly name: MatrixName;
  /** Real. A complex matrix makes two terms. */
  readonly matrix: LabelledMatrix;
  /** It is multiplied by i so many times. */
  readonly turns?: number;
  readonly times: string | number;
  readonly keys: KeyPath;
  /** What a message calls it. */
  readonly label: string;
  /** The name of the part that it belongs to, if the model has parts. */
  readonly part?: string;
  /** The name in its file, if it was picked by that name and not by the user. */
  readonly foundAs?: string;
}

/** Reads the files that a model file names, each once. */
export class TermReader {
  /** By path, in the order of their first use. */
  readonly used = new Map<string, StoredFile>();
  readonly #yaml: YamlFile;
  /** All that was saved beside an A. */
  readonly #beside = new Set<Candidate>();
  readonly #taken = new Set<Candidate["stored"]>();
  readonly #opened = new Map<string, MatrixFile>();

  constructor(yaml: YamlFile) {
    this.#yaml = yaml;
  }

  /** @param hasOutputs - see `castMatrices` */
  terms(spec: MatricesSpec, keys: KeyPath, hasOutputs: boolean): StoredTerm[] {
    return withOneMass(this.#yaml, this.#terms(spec, keys, hasOutputs).flatMap(realTerms));
  }

  #terms(spec: MatricesSpec, keys: KeyPath, hasOutputs: boolean): StoredTerm[] {
    if (typeof spec !== "string") {
      return (Object.entries(spec) as [MatrixName, TermSpec | TermSpec[]][]).flatMap(([name, sum]) =>
        Array.isArray(sum)
          ? sum.map((term, k) => this.#term(name, term, [...keys, name, k]))
          : this.#term(name, sum, [...keys, name]),
      );
    }
    const place = this.#yaml.resolve(spec);
    const refuse = (cause: string): Error => this.#yaml.error(keys, cause);
    const open = (file: string): MatrixFile => this.#open(file, keys);
    const candidates = fs.statSync(place, { throwIfNoEntry: false })?.isDirectory()
      ? candidatesInFolder(place, open, refuse)
      : candidatesIn(open(place));
    for (const candidate of candidates) this.#beside.add(candidate);
    return (Object.entries(castMatrices(candidates, hasOutputs, refuse)) as [Role, Candidate | undefined][]).flatMap(
      ([role, found]) => {
        const place = role === STRUCTURAL ? { name: "K" as const, turns: 1 } : { name: role };
        return found
          ? { ...place, matrix: this.#read(found), times: 1, keys, label: labelOf(found), foundAs: found.name }
          : [];
      },
    );
  }

  /** The labels of the solvers' damping matrices that stand in the files which were read, and that no term has taken. */
  unusedDamping(): string[] {
    const all = [...this.#opened.values()].flatMap(candidatesIn);
    const damping = [...matchesOf(STRUCTURAL, all), ...all.filter(({ name }) => /^B(AA|GG|JJ)X?$/.test(name))];
    return damping.filter(({ stored }) => !this.#taken.has(stored)).map(labelOf);
  }

  /** The frequencies of a table that was saved with the matrices. */
  savedTable(): number[] | undefined {
    const all = [...this.#opened.values()].filter(({ stored }) => this.used.has(stored.path)).flatMap(candidatesIn);
    const found = [...all, ...this.#beside].find(({ name }) => name === TABLE_VARIABLE);
    return found && [...toDense(this.#read(found))];
  }

  /** The `Ts` beside the A that `terms` has read, if there is one. */
  sampleTime(keys: KeyPath): number | undefined {
    const found = [...this.#beside].filter(({ name }) => name.toLowerCase() === "ts");
    const values = found.flatMap((candidate) => {
      const matrix = this.#read(candidate);
      return matrix.rows * matrix.columns === 1 ? toDense(matrix)[0] : [];
    });
    if (values.every((value) => value === values[0])) return values[0];
    throw this.#yaml.error(keys, `The files disagree on Ts: ${values.join(" and ")}. Export them all from one model.`);
  }

  /** The label of a dead time beside that A, under one of MATLAB's names. */
  savedDelay(): string | undefined {
    const delays = [...this.#beside].filter(({ name }) => /^(input|output|io|internal)delay$/i.test(name));
    const found = delays.find((candidate) => this.#read(candidate).values.some((value) => value !== 0));
    return found && labelOf(found);
  }

  dofs(file: string, keys?: KeyPath): Float64Array {
    return readDofFile(this.use(file, keys));
  }

  /** Counts a file among those that the model depends on. */
  use(file: string, keys?: KeyPath): StoredFile {
    const stored = new StoredFile(file, keys && this.#yaml.place(keys));
    this.used.set(file, stored);
    return stored;
  }

  #open(path: string, keys: KeyPath): MatrixFile {
    const known = this.#opened.get(path);
    if (known) return known;
    const file = readMatrixFile(path, this.#yaml.place(keys));
    const matrices = file.matrices.map(({ name, read }) => {
      let matrix: LabelledMatrix | undefined;
      return { name, read: () => (matrix ??= read()) };
    });
    this.#opened.set(path, { ...file, matrices });
    return { ...file, matrices };
  }

  /** With the labels of the file that the solver wrote beside it, if there is one. */
  #read({ file: { format, stored: file }, stored }: Candidate): LabelledMatrix {
    this.used.set(file.path, file);
    this.#taken.add(stored);
    const matrix = stored.read();
    const stem = file.path.replace(/(\.[^./\\]*)?(\.gz)?$/i, "");
    const endings = format.dofsExtension
      ? [format.dofsExtension, format.dofsExtension.toUpperCase(), `${format.dofsExtension}.gz`]
      : [];
    const beside = endings.map((ending) => stem + ending).find((path) => fs.existsSync(path));
    if (!beside) return matrix;
    const dofs = this.dofs(beside);
    if (dofs.length !== matrix.rows)
      throw file.error(
        `The matrix has ${matrix.rows} rows, but ${beside} names ${dofs.length}. Export both again, in one run.`,
      );
    return {
      ...matrix,
      rowDofs: dofs,
      ...(stored.name === "" && matrix.columns === matrix.rows && { columnDofs: dofs }),
    };
  }

  #term(name: MatrixName, written: TermSpec, keys: KeyPath): StoredTerm {
    const spec = typeof written === "string" ? { file: written } : written;
    const term = { name, times: spec.times ?? 1, keys };
    if ("values" in spec) {
      const { values } = spec;
      const ragged = values.findIndex((row) => row.length !== values[0].length);
      if (ragged >= 0)
        throw this.#yaml.error([...keys, "values", ragged], `Give ${values[0].length} entries, as in the first row.`);
      return { ...term, matrix: fromDense(values.length, values[0].length, values.flat()), label: "its values" };
    }
    const found = this.#choose(name, spec, keys);
    if (name === "A") for (const candidate of candidatesIn(found.file)) this.#beside.add(candidate);
    return {
      ...term,
      matrix: this.#read(found),
      label: labelOf(found),
      foundAs: spec.variable ? undefined : found.name,
    };
  }

  #choose(name: MatrixName, { file, variable }: { file: string; variable?: string }, keys: KeyPath): Candidate {
    const candidates = candidatesIn(this.#open(this.#yaml.resolve(file), keys));
    const tries: Candidate[][] = variable
      ? [
          candidates.filter(({ stored }) => stored.name === variable),
          candidates.filter((one) =>
            [one.name, one.stored.name].some((text) => text.toLowerCase() === variable.toLowerCase()),
          ),
        ]
      : [matchesOf(name, candidates), candidates.filter(({ stored }) => stored.name === "" || candidates.length === 1)];
    const matches = tries.find(({ length }) => length > 0) ?? [];
    if (matches.length === 1) return matches[0];
    const names = (matches.length > 0 ? matches : candidates).map(({ stored }) => stored.name);
    const cause =
      matches.length > 0
        ? `${names.join(" and ")} in ${file} could each be meant. Name one under "variable".`
        : `${file} has no variable "${variable ?? name}". ` +
          (names[0] === ""
            ? 'It holds one matrix: remove "variable".'
            : `Name one under "variable". ${suggest(variable ?? name, names)}`);
    throw this.#yaml.error([...keys, "variable"], cause);
  }
}

function realTerms(term: StoredTerm): StoredTerm[] {
  const { imaginary, ...matrix } = term.matrix;
  if (!imaginary) return [term];
  return [
    { ...term, matrix },
    { ...term, matrix: { ...matrix, ...imaginary }, turns: (term.turns ?? 0) + 1 },
  ];
}

/** COMSOL saves Mc ẋ = MA x + MB u, and ẋ = A x + B u, or any part of the two. Mixing them would apply Mc twice. */
function withOneMass(yaml: YamlFile, terms: StoredTerm[]): StoredTerm[] {
  const has = (wanted: MatrixName): boolean => terms.some(({ name }) => name === wanted);
  const masses = terms.filter(({ name, foundAs }) => name === "E" && foundAs === "Mc");
  return terms.flatMap((term): StoredTerm | StoredTerm[] => {
    const { name, foundAs = "", matrix, keys, label, turns = 0 } = term;
    if (name !== "A" && name !== "B") return term;
    if (has("A") && !has("E") && /^Mc?[AB]$/.test(foundAs))
      throw yaml.error(keys, `${label} is Mc times ${name}, and there is no Mc. Export Mc too, or only A and B.`);
    if (foundAs !== name || masses[0]?.matrix.columns !== matrix.rows) return term;
    return masses.map((mass) => ({ ...term, matrix: product(mass.matrix, matrix), turns: turns + (mass.turns ?? 0) }));
  });
}
