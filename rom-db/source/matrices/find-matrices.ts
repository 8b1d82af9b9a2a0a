// Which stored matrix plays which part in a model, going by the names that solvers and people give them.
import fs from "node:fs";
import path from "node:path";
import type { StoredMatrix } from "../../../src/core/formats/matrices/format.ts";
import { LOAD } from "../../../src/core/formats/matrices/harwell-boeing.ts";
import { StoredFile } from "../../../src/core/formats/matrices/stored-file.ts";
import { matrixFormatOf, type MatrixFile } from "../../../src/core/formats/matrix-file.ts";
import { isSymmetric } from "../../../src/core/sparse/matrix.ts";
import { WRITTEN_MATRICES, type MatrixName } from "../model-schema.ts";

/** Nastran's K4 and Abaqus's structural damping, which is the imaginary part of K. */
export const STRUCTURAL = "structural damping";
export type Role = MatrixName | typeof STRUCTURAL;

/** Beside a matrix's own letter, in either case: COMSOL's, Nastran's, Abaqus's and CalculiX's names, and plain words. */
const OTHER_NAMES: Partial<Record<Role, RegExp>> = {
  E: /^mc$/i,
  A: /^mc?a$/i,
  B: /^mc?b$/i,
  M: /^m(aa|gg|jj)x?$|^(.*[_.-])?mass?\d?([_.-].*)?$/i,
  K: /^k(aa|gg|jj)x?$|^(.*[_.-])?(sti|stiff?|stiffness)\d?([_.-].*)?$/i,
  D: /^b(aa|gg|jj)x?$|^(.*[_.-])?(dmpv|damp|damping)\d?([_.-].*)?$/i,
  [STRUCTURAL]: /^k4(aa|gg|jj)x?$|^(.*[_.-])?dmps\d?([_.-].*)?$/i,
};
const LETTERS: Role[] = [...WRITTEN_MATRICES, STRUCTURAL];
const MAX_FOLDER_FILES = 200;
const SPELL_OUT = "Write a model.yaml that names each matrix under `matrices`, with its file and variable.";

export interface Candidate {
  /** A variable's name, or what a file's name says. */
  readonly name: string;
  readonly file: MatrixFile;
  readonly stored: StoredMatrix;
}

export function candidatesIn(file: MatrixFile): Candidate[] {
  return file.matrices.map((stored) => ({ name: stored.name.split(".").at(-1) ?? "", file, stored }));
}

export function labelOf({ file, stored }: Candidate): string {
  return stored.name ? `${stored.name} in ${path.basename(file.stored.path)}` : path.basename(file.stored.path);
}

/** The best matches. A solver's own name wins, since COMSOL may save a dense A beside its MA; then the letter's own case. */
export function matchesOf(letter: Role, candidates: readonly Candidate[]): Candidate[] {
  const tests: ((name: string) => unknown)[] = [
    (name) => "EAB".includes(letter) && OTHER_NAMES[letter]?.test(name),
    (name) => name === letter,
    (name) => name.toLowerCase() === letter.toLowerCase(),
    (name) => OTHER_NAMES[letter]?.test(name),
    (name) => letter === "B" && name === LOAD,
  ];
  return tests.map((test) => candidates.filter(({ name }) => test(name))).find(({ length }) => length > 0) ?? [];
}

/** A nameless matrix goes by its file: `A.mtx`, `rail_c60A.mtx` beside `rail_c60B.mtx`, `beam.K`, `job.sti`. */
export function candidatesInFolder(
  folder: string,
  open: (file: string) => MatrixFile,
  refuse: (cause: string) => Error,
): Candidate[] {
  const entries = fs
    .readdirSync(folder)
    .filter((name) => !/^\.|\.(ya?ml|md|dof|mapping|inp|dat|frd|sta|cvg|log|romdb)$/i.test(name));
  if (entries.length > MAX_FOLDER_FILES) throw refuse(`The folder has over ${MAX_FOLDER_FILES} files. ${SPELL_OUT}`);
  const files = entries
    .sort()
    .map((name) => path.join(folder, name))
    .filter((file) => fs.statSync(file, { throwIfNoEntry: false })?.isFile() && matrixFormatOf(new StoredFile(file)))
    .map(open);
  const stemOf = ({ stored }: MatrixFile): string =>
    path.basename(stored.path).replace(/(\.(mtx|mm|mat|matrix|np[yz]|csv|txt|hb|rb|r[su]a))?(\.gz)?$/i, "");
  const loose = files.filter(({ matrices }) => matrices[0]?.name === "" || matrices.length === 1);
  const stems = loose.map(stemOf);
  let shared = 0;
  while (stems.length > 1 && stems.every((stem) => shared < stem.length - 1 && stem[shared] === stems[0][shared]))
    shared++;
  const named = loose.flatMap((file, k) => {
    const [first, ...more] = candidatesIn(file);
    const names = [first.name, stems[k], stems[k].slice(shared), stems[k].split(/[_.-]/).at(-1) ?? ""];
    const known = names.find((name) => LETTERS.some((letter) => matchesOf(letter, [{ ...first, name }]).length > 0));
    // ANSYS writes the same load vector with every matrix.
    return [{ ...first, name: known ?? names[2] }, ...(known && OTHER_NAMES.M?.test(known) ? [] : more)];
  });
  const term = named.find(
    ({ name }) =>
      /^[MDKEA]([a-z\d_]*)$/.test(name) &&
      !LETTERS.some((letter) => matchesOf(letter, [{ ...named[0], name }]).length > 0),
  );
  if (term) throw refuse(`${labelOf(term)} looks like one term of a sum, and nothing says its factor. ${SPELL_OUT}`);
  // A model that was written into the folder is no part of the one that it was made from.
  return named.length > 1 ? named : files.flatMap((file) => (loose.includes(file) ? named : candidatesIn(file)));
}

/** Gives each matrix of a model its part. `hasOutputs` says that the outputs are placed by other means than C. */
export function castMatrices(
  candidates: readonly Candidate[],
  hasOutputs: boolean,
  refuse: (cause: string) => Error,
): Partial<Record<Role, Candidate>> {
  const find = (letter: Role): Candidate | undefined => {
    const [first, second] = matchesOf(letter, candidates);
    if (second) throw refuse(`Both ${labelOf(first)} and ${labelOf(second)} could be ${letter}. ${SPELL_OUT}`);
    return first;
  };
  const [A, M, K] = [find("A"), find("M"), find("K")];
  if (A && M && K)
    throw refuse(`There is an A, and also M and K, so it is not clear which model is meant. ${SPELL_OUT}`);
  if (A) {
    const E = find("E");
    const size = A.stored.read().rows;
    if (!E && M && size > 1 && M.stored.read().rows === size)
      throw refuse(`${labelOf(M)} may be the E of E ẋ = A x + B u, or no part of the model. ${SPELL_OUT}`);
    return { E, A, B: find("B"), C: find("C"), D: find("D") };
  }
  if (!M || !K) {
    const found = candidates.slice(0, 12).map(labelOf).join(", ") || "no matrix";
    throw refuse(`Found ${found}, but neither A, nor M and K. ${SPELL_OUT}`);
  }
  const cast = {
    M,
    K,
    D: find("D"),
    B: find("B"),
    C: find("C"),
    Cv: find("Cv"),
    F: find("F"),
    [STRUCTURAL]: find(STRUCTURAL),
  };
  const { rows: n } = K.stored.read();
  const D = cast.D?.stored.read();
  if (D && !cast.F && D.values.length > 0 && (D.rows !== n || D.columns !== n)) [cast.D, cast.F] = [undefined, cast.D];
  // The Oberwolfach benchmarks call their damping E, and many textbooks C.
  cast.D ??= find("E");
  const C = cast.D ? undefined : cast.C?.stored.read();
  if (
    C &&
    cast.C &&
    n > 1 &&
    C.rows === n &&
    C.columns === n &&
    isSymmetric(C) &&
    C.values.some((value) => value !== 1)
  ) {
    if (!hasOutputs)
      throw refuse(`${labelOf(cast.C)} is ${n} × ${n}, so it may be the damping or the outputs. ${SPELL_OUT}`);
    [cast.D, cast.C] = [cast.C, undefined];
  }
  return cast;
}
