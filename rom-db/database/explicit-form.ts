import { factorLu, solveLu } from "../../src/core/linalg/lu.ts";
import type { StateSpace } from "../../src/core/model/state-space.ts";
import type { DatabaseHeader } from "./database.ts";

/** Row-major matrices by name, which change between the calls of `write`. */
export type Matrices = Readonly<Record<string, Float64Array>>;

/** Solves a reduced model for its derivatives. */
export interface ExplicitForm {
  readonly states: number;
  /** After `write`: the factor of u̇ in y (p × m), from an acceleration that follows a prescribed velocity. */
  readonly rate: Float64Array;
  /** Overwrites E or M. Returns false if that is singular. Runs in the cycle and allocates nothing. */
  write(out: StateSpace): boolean;
}

export const EXPLICIT_FORMS: Record<
  DatabaseHeader["form"],
  (header: DatabaseHeader, matrices: Matrices) => ExplicitForm
> = {
  "first-order": firstOrder,
  "second-order": secondOrder,
};

function firstOrder({ order: n, inputs, outputs }: DatabaseHeader, { E, A, B, C, D }: Matrices): ExplicitForm {
  const pivots = new Int32Array(n);
  return {
    states: n,
    rate: new Float64Array(outputs.length * inputs.length),
    write(out) {
      if (!factorLu(E, pivots, n)) return false;
      out.A.set(A);
      out.B.set(B);
      out.C.set(C);
      out.D.set(D);
      solveLu(E, pivots, out.A, n, n);
      solveLu(E, pivots, out.B, n, inputs.length);
      return true;
    },
  };
}

/** A loop on a closure's variables would load and check each of them for every entry. */
function copyRow(to: Float64Array, at: number, from: Float64Array, first: number, count: number, sign: 1 | -1): void {
  for (let j = 0; j < count; j++) to[(at + j) | 0] = sign * from[(first + j) | 0];
}

/** The dense twin of `lowerOrder`: x = [q; z] with q̇ = S z + Q u, where the prescribed coordinates come first. */
function secondOrder(header: DatabaseHeader, { M, D, K, B, C, Cv, Ca, F }: Matrices): ExplicitForm {
  const { order: n, prescribed: held } = header;
  const [m, p, free] = [header.inputs.length, header.outputs.length, n - held];
  const states = n + free;
  const width = states + m;
  const mass = held === 0 ? M : new Float64Array(free * free);
  const pivots = new Int32Array(free);
  /** ż = accelerations · [x; u] */
  const accelerations = new Float64Array(free * width);
  const Q = new Float64Array(n * m);
  const freeQ = Q.subarray(held * m);
  const rate = new Float64Array(p * m);

  function splitOffPrescribed(): void {
    for (let i = 0; i < held * m; i++) Q[i] = B[i];
    for (let i = held; i < n; i++) {
      for (let j = held; j < n; j++) mass[(i - held) * free + j - held] = M[i * n + j];
      for (let j = 0; j < m; j++) {
        Q[i * m + j] = 0;
        for (let k = 0; k < held; k++) Q[i * m + j] -= M[i * n + k] * B[k * m + j];
      }
    }
  }

  /** row of `to` += sign · (row of X) · Q */
  function addTimesQ(to: Float64Array, at: number, sign: number, X: Float64Array, row: number): void {
    for (let k = 0; k < n; k++) for (let j = 0; j < m; j++) to[at + j] += sign * X[row * n + k] * Q[k * m + j];
  }

  function writeOutputs(out: StateSpace): void {
    for (let i = 0; i < p; i++) {
      for (let j = 0; j < n; j++) out.C[i * states + j] = C[i * n + j];
      for (let j = held; j < n; j++) out.C[i * states + free + j] = Cv[i * n + j];
      for (let j = 0; j < m; j++) out.D[i * m + j] = F[i * m + j];
      for (let k = 0; k < free; k++) {
        const weight = Ca[i * n + held + k];
        if (weight === 0) continue;
        for (let j = 0; j < states; j++) out.C[i * states + j] += weight * accelerations[k * width + j];
        for (let j = 0; j < m; j++) out.D[i * m + j] += weight * accelerations[k * width + states + j];
      }
      if (held === 0) continue;
      for (let j = 0; j < m; j++) rate[i * m + j] = 0;
      addTimesQ(out.D, i * m, 1, Cv, i);
      addTimesQ(rate, i * m, 1, Ca, i);
    }
  }

  return {
    states,
    rate,
    write(out) {
      if (held > 0) splitOffPrescribed();
      if (!factorLu(mass, pivots, free)) return false;
      if (held > 0) solveLu(mass, pivots, freeQ, free, m);
      for (let i = held, at = 0; i < n; i++, at += width) {
        copyRow(accelerations, at, K, i * n, n, -1);
        copyRow(accelerations, at + n, D, i * n + held, free, -1);
        for (let j = 0; j < m; j++) accelerations[at + states + j] = B[i * m + j];
        if (held > 0) addTimesQ(accelerations, at + states, -1, D, i);
      }
      solveLu(mass, pivots, accelerations, free, width);
      const { A: outA, B: outB } = out;
      outA.fill(0, 0, n * states);
      for (let i = 0; i < n * m; i++) outB[i] = Q[i];
      for (let i = 0; i < free; i++) {
        outA[(held + i) * states + n + i] = 1;
        copyRow(outA, (n + i) * states, accelerations, i * width, states, 1);
        for (let j = 0; j < m; j++) outB[(n + i) * m + j] = accelerations[i * width + states + j];
      }
      writeOutputs(out);
      return true;
    },
  };
}
