// A small complex model that has the response of a large one in a band, and the places of its peaks.
import type { Progress } from "../base/progress.ts";
import { squareRoot } from "../linalg/complex.ts";
import type { Complex } from "../linalg/eigenvalues.ts";
import { realForm, vanishes } from "../sparse/complex-matrix.ts";
import { combine, zeros } from "../sparse/matrix.ts";
import type { CreateSolver } from "../sparse/solver.ts";
import { compactFormOf, eigenvaluesOf } from "./compact-form.ts";
import { DerivativeBasis } from "./complex-basis.ts";
import { ComplexEquations, complexMatricesOf, complexModelOf } from "./complex-model.ts";
import type { FullModel } from "./full-model.ts";
import { gridOver, resonancesOf } from "./resonances.ts";
import { gapsBetween, responseOf } from "./response.ts";

type Band = readonly [number, number];

/** Raw derivatives soon all point the same way, so each frequency gives few. */
export const DERIVATIVES = 4;
/** A model with no more unknowns is its own surrogate. */
const SMALL = 48;
const MOST_ORDER = 240;
/** A change this small is rounding. */
const EXACT = 1e-8;
/** Each round adds about this share to the order. */
const GROWTH = 0.25;
const MOST_POINTS = 16;

/**
 * The values of s at which a small model's equations are singular, each with its conjugate. Those are no poles of a
 * complex model, so this tells where its peaks may be and nothing of stability.
 */
export function peakPolesOf(model: FullModel, band: Band): Complex[] {
  const { dynamics } = new ComplexEquations(model);
  const [K, D, M] = dynamics.map(realForm);
  const bare = { inputs: [{}], outputs: [{}], B: zeros(K.rows, 1), C: zeros(1, K.rows) };
  const pencil = (E: typeof K): FullModel => ({
    form: "first-order",
    ...bare,
    E,
    A: combine([K], [-1]),
    D: zeros(1, 1),
  });
  if (!M) return eigenvaluesOf(compactFormOf(pencil(D), band));
  if (!vanishes(dynamics[1])) {
    const ends = { ...bare, Cv: bare.C, Ca: bare.C, F: zeros(1, 1), prescribed: [] };
    return eigenvaluesOf(compactFormOf({ form: "second-order", M, D, K, ...ends }, band));
  }
  // With no D it is a pencil in s², of half the size.
  const [low, high] = band.map((hertz) => 2 * Math.PI * hertz ** 2);
  return eigenvaluesOf(compactFormOf(pencil(M), [low, high]))
    .map(squareRoot)
    .map(({ re, im }) => ({ re: -re, im: Math.abs(im) }));
}

/** The grid, and the steps of a table, within which its loads turn by little. */
export function smoothFrequenciesOf({ complex }: FullModel, band: Band): number[] {
  const nodes = complex?.hertz ?? [];
  const between = nodes.slice(1).map((node, k) => (node + nodes[k]) / 2);
  return [...gridOver(band), ...between.filter((hertz) => hertz > band[0] && hertz < band[1])].sort((a, b) => a - b);
}

/** Adds derivatives at the frequencies where the last ones changed the response most, so that peaks draw points to them. */
export class GreedyDerivatives {
  readonly basis: DerivativeBasis;
  /** The frequencies that were taken, each with the place of its first vector. */
  readonly points: { hertz: number; first: number }[] = [];
  /** What the latest round changed, relative to each response's peak. */
  change = Infinity;
  projection?: FullModel;
  readonly #band: Band;
  /** The likeliest first. */
  #next: number[];

  constructor(model: FullModel, band: Band, createSolver: CreateSolver) {
    this.basis = new DerivativeBasis(model, createSolver);
    this.#band = band;
    this.#next = [0.3 * band[0] + 0.7 * band[1]];
  }

  /** @returns false if it has found no new direction */
  grow(): boolean {
    const [before, earlier] = [this.basis.order, this.projection];
    const wanted = Math.max(1, GROWTH * before);
    for (const hertz of this.#next) {
      if (this.basis.order - before >= wanted) break;
      const first = this.basis.order;
      for (const x of this.basis.derivativesAt({ re: 0, im: 2 * Math.PI * hertz }, DERIVATIVES).flat())
        this.basis.add(x);
      this.points.push({ hertz, first });
    }
    if (this.basis.order === before) {
      this.change = 0;
      return false;
    }
    const latest = (this.projection = this.basis.projection());
    this.#next = [...this.#band];
    if (!earlier) return true;

    const peaks = resonancesOf(peakPolesOf(latest, this.#band), this.#band);
    const hertz = [...new Set([...smoothFrequenciesOf(latest, this.#band), ...peaks])].sort((a, b) => a - b);
    const [now, then] = [latest, earlier].map((one) => responseOf(new ComplexEquations(one).transfer, one, hertz));
    const [gaps, width] = [gapsBetween(now, then), now.p * now.m];
    const changes = hertz.map((_, k) => Math.max(...gaps.subarray(k * width, (k + 1) * width)));
    this.change = Math.max(...changes);
    // Right beside a frequency that was taken, the new model is exact, however wrong the old one was.
    const room = hertz.map((one) => Math.min(...this.points.map((taken) => Math.abs(one - taken.hertz))));
    const scores = changes.map((change, k) => Math.min(change, 1) * room[k] ** 2);
    const summits = [...hertz.keys()].filter((k) => !(scores[k] < scores[k - 1] || scores[k] < scores[k + 1]));
    this.#next = summits
      .sort((a, b) => scores[b] - scores[a])
      .slice(0, MOST_POINTS)
      .map((k) => hertz[k]);
    return true;
  }
}

/** `uncertainty` is what its last vectors changed. It has `settled` if that is under the resolution. */
export function complexSurrogateOf(
  model: FullModel,
  band: Band,
  resolution: number,
  progress: Progress,
  createSolver: CreateSolver,
): { form: FullModel; uncertainty: number; settled: boolean } {
  const whole = (): FullModel => complexModelOf(model, complexMatricesOf(model), model.complex?.hertz);
  if (model.B.rows <= SMALL) return { form: whole(), uncertainty: 0, settled: true };
  const greedy = new GreedyDerivatives(model, band, createSolver);
  // A weak and sharp resonance shows only once all else has converged, so one quiet round is not enough.
  for (
    let earlier = Infinity;
    greedy.change > EXACT && Math.max(earlier, greedy.change) > resolution && greedy.basis.order < MOST_ORDER;
  ) {
    progress.advance("Finding the full model's response", greedy.basis.order, greedy.basis.order + 20);
    earlier = greedy.change;
    greedy.grow();
  }
  return { form: greedy.projection ?? whole(), uncertainty: greedy.change, settled: greedy.change <= resolution };
}
