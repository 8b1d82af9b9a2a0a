// The derivatives of a section model's prediction errors. Most of an identification's time goes here, so it runs as WebAssembly.
import { intsAt } from "../linalg/portable.ts";
import { Workspace } from "../linalg/workspace.ts";
import { indices } from "../model/dead-time.ts";
import type { Dataset } from "./dataset.ts";
import type { Unknown } from "./descent.ts";
import { advanceSlopes } from "./portable/slopes.ts";
import { predictionErrors, transitionOf, type Stepped } from "./predictor.ts";
import type { SectionModel } from "./section-model.ts";

const BLOCK_ROWS = 16;

type Advance = (...places: number[]) => void;

/** It is kept, as a descent asks for one thousands of times. */
let workspace: Workspace | undefined;

/**
 * Runs the predictor over one stretch.
 * @param moved - by unknown, as `updateSlopes` gives them
 * @param visit - is told each row's errors, NaN where there is no reading, and by output their derivatives
 */
export function visitSlopes(
  { model, steps, data, stretch }: { model: SectionModel; steps: Stepped; data: Dataset; stretch: number },
  unknowns: readonly Unknown[],
  moved: readonly number[][],
  visit: (row: number, errors: Float64Array, slopes: Float64Array) => void,
): void {
  const { n, m, p } = model;
  const [size, r, width] = [unknowns.length, (model.ar.length / p) | 0, steps.width + 1 + m];
  // Where an unknown enters: a place among the states' or the outputs' derivatives, and the place in z that it multiplies.
  const [ofStates, factors, ofOutputs]: number[][] = [[], [], []];
  const firstSlopes = new Float64Array(n * size);
  unknowns.forEach(({ field, index }, k) => {
    for (let t = 0; t < moved[k].length; t += 3) {
      ofStates.push(moved[k][t] * size + k, moved[k][t + 1]);
      factors.push(moved[k][t + 2]);
    }
    if (field === "starts") firstSlopes[Math.floor(index / data.stretches.length) * size + k] = 1;
    if (field === "C") ofOutputs.push(Math.floor(index / n) * size + k, index % n);
    if (field === "D") ofOutputs.push(Math.floor(index / m) * size + k, steps.width + 1 + (index % m));
    if (field === "offsets" || field === "trends")
      ofOutputs.push((index % p) * size + k, field === "offsets" ? n + 2 * m : steps.width);
  });

  const recordWidth = width + p + 2 * p * r;
  const given = [transitionOf(model, steps), model.C, model.K, model.ar, model.ma, factors];
  const lengths = [
    ...given.map(({ length }) => length),
    (ofStates.length + ofOutputs.length) / 2,
    // The derivatives of the states and of the raw errors, and rings over the noise filter's lags.
    ...[n, p, p * r, p * r].map((count) => count * size),
    ...[recordWidth, p * size].map((count) => count * BLOCK_ROWS),
  ];
  let end = 0;
  const places = lengths.map((length) => (end += length) - length);
  const [terms, x, , , , records, slopes] = places.slice(given.length);
  const space = workspace && workspace.heap.length >= end ? workspace : (workspace = new Workspace(end, "simd"));
  const { heap } = space;
  given.forEach((values, k) => heap.set(values, places[k]));
  intsAt(space, terms).set([...ofStates, ...ofOutputs]);
  heap.fill(0, x, records).set(firstSlopes, x);
  const advance: Advance = space.hasSimd
    ? (space.kernels as unknown as { advanceSlopes: Advance }).advanceSlopes
    : (advanceSlopes.bind(undefined, space) as Advance);
  const filters = ["ar", "ma"].map((name) => unknowns.findIndex(({ field }) => field === name));
  const errorsAt = indices(BLOCK_ROWS).map((k) => heap.subarray(records + k * recordWidth + width));
  const slopesAt = indices(BLOCK_ROWS).map((k) => heap.subarray(slopes + k * p * size));

  const last = data.stretches[stretch].use.length - 1;
  predictionErrors(model, steps, data, stretch, {
    advance(row, z, errors, raw, white) {
      const filled = row % BLOCK_ROWS;
      let at = records + filled * recordWidth;
      for (let k = 0; k < width; k++) heap[at++] = z[k];
      for (let k = 0; k < p; k++) heap[at++] = errors[k];
      for (let k = 0; k < p * r; k++) heap[at++] = raw[k];
      for (let k = 0; k < p * r; k++) heap[at++] = white[k];
      if (filled < BLOCK_ROWS - 1 && row < last) return;
      advance(
        n,
        p,
        r,
        size,
        width,
        row - filled,
        filled + 1,
        ...filters,
        factors.length,
        ofOutputs.length / 2,
        ...places,
      );
      for (let k = 0; k <= filled; k++) visit(row - filled + k, errorsAt[k], slopesAt[k]);
    },
  });
}
