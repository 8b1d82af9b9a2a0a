import { Matrix } from "ml-matrix";
import { InputError } from "../../../src/core/base/errors.ts";
import { columnsOf, GrowingBasis, matrixOf } from "../../../src/core/linalg/basis.ts";
import {
  block,
  blockDiagonal,
  fromEntries,
  orthonormaliser,
  polar,
  symmetricEigenpairs,
} from "../../../src/core/linalg/matrix-functions.ts";
import { inPairs } from "../../../src/core/linalg/pairs.ts";
import { ComplexEquations } from "../../../src/core/model/complex-model.ts";
import { chebyshevNodes } from "../../../src/core/model/frequency-table.ts";
import { complexModelIn } from "../../database/responding-model.ts";
import { freeOrder, massOf, stiffnessOf, transformedModel, type Sample, type Transform } from "./sample.ts";

/** States are compared at so many frequencies for each coordinate, as if all modes had this much more damping. */
const PROBES = { perCoordinate: 2, damping: 0.1 };

/**
 * The unitary maps that bring each complex model's states, as its inputs drive them across the band, nearest to those of
 * the centre. Those states turn with the coordinates, so the result does not depend on the bases that the samples came in.
 */
export function byResponses(samples: readonly Sample[], centre: number): Transform[] {
  const scales = sizingOf(samples);
  const states = samples.map((sample, i) => polar(statesOf(sample, scales[i])));
  return states.map((X, i) => {
    const T = scales[i].mmul(polar(X.mmul(states[centre].transpose())));
    return { T, S: T };
  });
}

/**
 * The modes of each model's Hermitian parts, lowest first, with the phases that those same states give them. A sharp
 * resonance then moves with one entry of K. Every sample has to pass `hasModes`.
 */
export function byComplexModes(samples: readonly Sample[], centre: number): Transform[] {
  const modes = samples.map((sample) => {
    const N = orthonormaliser(massOf(sample)) as Matrix;
    // Each mode comes twice, as any two of its phases.
    const paired = new GrowingBasis(1e-6);
    for (const vector of columnsOf(symmetricEigenpairs(N.transpose().mmul(stiffnessOf(sample)).mmul(N)).vectors)) {
      const v = paired.add(vector);
      if (v) paired.add(v.map((_, k) => (k % 2 === 0 ? -v[k + 1] : v[k - 1])));
    }
    return N.mmul(matrixOf(paired.vectors));
  });
  const states = samples.map((sample, i) => statesOf(sample, modes[i]));
  return states.map((X, i) => {
    const overlap = X.mmul(states[centre].transpose());
    const phases = Array.from({ length: X.rows / 2 }, (_, k) => polar(block(overlap, 2 * k, 2 * k + 2)));
    const T = modes[i].mmul(blockDiagonal(phases));
    return { T, S: T };
  });
}

/** Coordinates whose size does not depend on the mesh. Of models that came reduced already, only the mass can tell that. */
function sizingOf(samples: readonly Sample[]): Matrix[] {
  const found = samples.map((sample) => {
    const n = freeOrder(sample);
    return orthonormaliser(sample.header.made.method === "none" ? massOf(sample) : fromEntries(n, n, sample.gram));
  });
  return found.every((N) => N !== undefined) ? found : samples.map((sample) => Matrix.eye(freeOrder(sample)));
}

/** A column for each frequency and input, of unit length. */
function statesOf(sample: Sample, T: Matrix): Matrix {
  const { header } = sample;
  const model = complexModelIn(header, transformedModel(sample, { T, S: T }), sample.point);
  const equations = new ComplexEquations(model);
  const [low, high] = header.made.band.map(Math.sqrt);
  const columns = chebyshevNodes(low, high, PROBES.perCoordinate * header.order + 1).flatMap((root) => {
    const omega = 2 * Math.PI * root ** 2;
    const found = equations.statesAt({ re: PROBES.damping * omega, im: omega });
    if (!found) throw new InputError("A reduced sample is singular. Look for a row or column of zeros.");
    return found;
  });
  const sizes = columns.map(({ re, im }) => Math.hypot(...re, ...im) || 1);
  const [re, im] = (["re", "im"] as const).map((part) =>
    new Float64Array(header.order * columns.length).map((_, at) => {
      const j = at % columns.length;
      return columns[j][part][Math.floor(at / columns.length)] / sizes[j];
    }),
  );
  return inPairs(header.order, columns.length, { re, im });
}
