import { SparseLu } from "./lu.ts";
import { SparseBuilder, forEachEntry, type Sparse } from "./matrix.ts";
import { minimumDegreeOrder } from "./ordering.ts";

export interface Factors {
  /** Multiplications that the factorisation took: a measure of cost that does not depend on the machine. */
  readonly work: number;
  /** Overwrites the right-hand side with the solution. Complex factors need `im`. Allocates nothing. */
  solve(re: Float64Array, im?: Float64Array): void;
}

/** Solves with Σ cₖ Aₖ for fixed square matrices Aₖ and any coefficients, such as K + s D + s² M at many s. */
export interface PencilSolver {
  /** Undefined if the sum is singular. */
  factor(re: readonly number[], im?: readonly number[]): Factors | undefined;
  /** For symmetric matrices. Undefined unless the sum is positive definite. */
  factorDefinite(coefficients: readonly number[]): Factors | undefined;
}

/** Analyses the pattern once, for all later factorisations. */
export function createPencilSolver(terms: readonly Sparse[]): PencilSolver {
  const order = minimumDegreeOrder(terms);
  const union = new SparseBuilder(order.length, order.length);
  for (const term of terms) forEachEntry(term, (i, j) => union.add(i, j, 1));
  const pattern = union.build();
  const slots = terms.map((term) => slotsIn(pattern, term));

  const sum = (coefficients: readonly number[]): Float64Array => {
    const total = new Float64Array(pattern.values.length);
    terms.forEach(({ values }, t) => {
      for (let k = 0; k < values.length; k++) total[slots[t][k]] += coefficients[t] * values[k];
    });
    return total;
  };
  const factor = (re: readonly number[], im: readonly number[] | undefined, definite: boolean): Factors | undefined => {
    const lu = new SparseLu(order);
    return lu.factor({ ...pattern, values: sum(re) }, im ? sum(im) : null, definite) ? lu : undefined;
  };
  return { factor: (re, im) => factor(re, im, false), factorDefinite: (re) => factor(re, undefined, true) };
}

function slotsIn(pattern: Sparse, term: Sparse): Int32Array {
  const slots = new Int32Array(term.values.length);
  const slotOfRow = new Int32Array(pattern.rows);
  for (let j = 0; j < pattern.columns; j++) {
    for (let k = pattern.starts[j]; k < pattern.starts[j + 1]; k++) slotOfRow[pattern.indices[k]] = k;
    for (let k = term.starts[j]; k < term.starts[j + 1]; k++) slots[k] = slotOfRow[term.indices[k]];
  }
  return slots;
}

/** Undefined if A is singular. */
export function factorise(A: Sparse): Factors | undefined {
  return createPencilSolver([A]).factor([1]);
}

/** The solution of a real system, as a new vector. */
export function solved(factors: Factors, rightSide: Float64Array): Float64Array {
  const x = rightSide.slice();
  factors.solve(x);
  return x;
}
