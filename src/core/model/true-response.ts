import { SILENT, type Progress } from "../base/progress.ts";
import { eigenvalues, type Complex } from "../linalg/eigenvalues.ts";
import { isSymmetric } from "../sparse/matrix.ts";
import { createPencilSolver, type CreateSolver } from "../sparse/solver.ts";
import { realiseChannels } from "./channel.ts";
import { compactFormOf, compactTransferOf, eigenvaluesOf, type CompactForm } from "./compact-form.ts";
import { ComplexEquations } from "./complex-model.ts";
import { complexSurrogateOf, peakPolesOf, smoothFrequenciesOf } from "./complex-surrogate.ts";
import { withExplicitDamping } from "./damping.ts";
import { poleOf } from "./discrete.ts";
import { stateCount, type FullModel, type Surroundings } from "./full-model.ts";
import { RationalKrylov } from "./rational-krylov.ts";
import { acrossResonances, resonancesOf, sharpnessOf, STATED_DAMPING, undampedAmong } from "./resonances.ts";
import { gapsBetween, logSpaced, merged, peaksOf, responseOf, type Response } from "./response.ts";
import { isSymmetricStructure, SETTLED, surrogateOf } from "./surrogate.ts";
import type { Transfer } from "./transfer.ts";

type Band = readonly [number, number];

/** Of a pole, relative to its size. At its peak that counts by the inverse of its damping ratio. */
const ROUNDING = 1e-14;
/** Up to here a model is its own compact form. */
const DENSE_STATES = 64;
/** A band with too many modes for one projection is halved, so many times at most. */
const MOST_HALVINGS = 3;
/** A model with no resonance is tested at so many frequencies in a decade, and its response has so many times more. */
const SMOOTH = { perDecade: 2, finer: 4 };
/** Raw derivatives have fewer digits than Arnoldi's vectors. */
const COMPLEX_RESOLUTION = 1e-6;
/** From so many modes below the band on, a projection that holds them all is wasteful. */
const MANY_MODES_BELOW = 30;
/** A pole is looked at from this share of its half-width, and shows if its peak is this share of the response's. */
const BESIDE = 1e-3;
const SHOWING = 1e-4;

/** A full model's response over a band, against which reduced models are measured. It is plain data. */
export interface TrueResponse extends Response {
  readonly band: Band;
  /** The share of its peak by which it may be wrong. */
  readonly uncertainty: number;
  /** False if the band has more resonances than could be found. */
  readonly settled: boolean;
  /** The frequencies of the modes that have no damping. If there is one, the response has a `damping`. */
  readonly undamped: readonly number[];
  /** For further frequencies. Each serves its own part of the band. */
  readonly pieces: readonly Piece[];
  readonly ends: Surroundings;
}

export interface Piece {
  readonly band: Band;
  /** That of a complex model is a small model itself. */
  readonly form: CompactForm | FullModel;
  readonly uncertainty: number;
  readonly settled: boolean;
}

export interface Effort {
  /** The share of its peak to which the response has to be right. */
  readonly resolution?: number;
  /** The model is known to have no resonance, so few frequencies and real shifts will do. */
  readonly smooth?: boolean;
  readonly progress?: Progress;
  readonly createSolver?: CreateSolver;
}

const projections = new WeakMap<FullModel, { band: Band; resolution: number; found: RationalKrylov }>();

/** The latest for a model is kept, because a method and its check need the same. */
export function rationalKrylovOf(model: FullModel, band: Band, effort: Effort): RationalKrylov {
  const { resolution = SETTLED, progress, createSolver } = effort;
  const known = projections.get(model);
  if (known && String(known.band) === String(band) && known.resolution <= resolution) return known.found;
  const found = new RationalKrylov(withExplicitDamping(model), { band, resolution }, progress, createSolver);
  projections.set(model, { band, resolution, found });
  return found;
}

/** Whether all its poles are real, as a conductor's are. Symmetry alone does not say so. */
export function hasRealPoles(
  model: FullModel,
  [, high]: Band,
  createSolver: CreateSolver = createPencilSolver,
): boolean {
  if (
    model.form === "second-order" ||
    model.complex ||
    model.sampleTime ||
    !isSymmetric(model.A) ||
    !isSymmetric(model.E)
  )
    return false;
  const factors = createSolver([model.A, model.E]).factorDefinite([-1, 2 * Math.PI * high]);
  factors?.release();
  return factors !== undefined;
}

/** Of a symmetric structure. It is not asked of a band that starts at a small share of its top. */
export function hasManyModesBelow(model: FullModel, [low, high]: Band, createSolver: CreateSolver): boolean {
  if (model.form === "first-order" || low < high / 8) return false;
  return (createSolver([model.K, model.M]).countNegative([1, -((2 * Math.PI * low) ** 2)]) ?? 0) > MANY_MODES_BELOW;
}

function smoothFrequencies([low, high]: Band): number {
  return 4 + Math.ceil(SMOOTH.perDecade * Math.log10(high / low));
}

function piecesOf(model: FullModel, band: Band, effort: Effort): Piece[] {
  const { resolution, smooth, progress = SILENT, createSolver = createPencilSolver } = effort;
  if (model.complex) {
    const least = Math.max(resolution ?? 0, COMPLEX_RESOLUTION);
    return [{ band, ...complexSurrogateOf(model, band, least, progress, createSolver) }];
  }
  if (stateCount(model) <= DENSE_STATES)
    return [{ band, form: compactFormOf(withExplicitDamping(model), band), uncertainty: 0, settled: true }];
  const byRealShifts = isSymmetricStructure(model)
    ? Boolean(model.modalDamping) || !hasManyModesBelow(model, band, createSolver)
    : smooth;
  const frequencies = smooth ? smoothFrequencies(band) : undefined;
  const surrogate = byRealShifts && surrogateOf(model, band, 0, progress, createSolver, { resolution, frequencies });
  if (surrogate) return [{ band, form: surrogate.form, uncertainty: surrogate.uncertainty, settled: true }];

  const halved = (within: Band, { form, uncertainty, settled }: RationalKrylov, halvings: number): Piece[] => {
    if (settled || halvings === MOST_HALVINGS) return [{ band: within, form, uncertainty, settled }];
    const inside = eigenvaluesOf(form)
      .map((value) => poleOf(value, model.sampleTime).im / (2 * Math.PI))
      .filter((hertz) => hertz > within[0] && hertz < within[1])
      .sort((a, b) => a - b);
    const middle = inside[inside.length >> 1] ?? Math.sqrt(within[0] * within[1]);
    return (
      [
        [within[0], middle],
        [middle, within[1]],
      ] as const
    ).flatMap((half) => {
      const demands = { band: half, resolution: resolution ?? SETTLED };
      return halved(
        half,
        new RationalKrylov(withExplicitDamping(model), demands, progress, createSolver),
        halvings + 1,
      );
    });
  };
  return halved(band, rationalKrylovOf(model, band, effort), 0);
}

/** Finds the poles in the band that the inputs move, at any size, and takes the response across each one's peak. */
export function trueResponseOf(model: FullModel, band: Band, effort: Effort = {}): TrueResponse {
  const pieces = piecesOf(model, band, effort);
  const { inputs, outputs, sampleTime } = model;
  const ends = { inputs, outputs, sampleTime };
  const poles = pieces.map(({ form }) => polesOfPiece(form, band, sampleTime));
  const undamped = pieces.flatMap((piece, k) => undampedAmong(poles[k], piece.band, transferOfPiece(piece), ends));
  const damping = undamped.length > 0 ? STATED_DAMPING : 0;
  let hertz = effort.smooth
    ? logSpaced(...band, SMOOTH.finer * smoothFrequencies(band))
    : smoothFrequenciesOf(model, band);
  const filters = realiseChannels([...inputs, ...outputs].map(({ filter }) => ({ filter })));
  const lists: [Complex[], Band][] = [
    [eigenvalues(filters.A, filters.n), band],
    ...pieces.map((piece, k): [Complex[], Band] => [poles[k], piece.band]),
  ];
  for (const [some, within] of lists)
    hertz = [...hertz, ...acrossResonances(some, within, damping, hertz)].sort((a, b) => a - b);
  return {
    ...furtherResponse({ pieces, ends, damping }, hertz),
    band,
    uncertainty:
      Math.max(...pieces.map(({ uncertainty }) => uncertainty)) + ROUNDING * sharpnessOf(poles.flat(), band, damping),
    settled: pieces.every(({ settled }) => settled),
    undamped,
    pieces,
    ends,
  };
}

export function polesOfPiece(form: Piece["form"], band: Band, sampleTime?: number): Complex[] {
  return "form" in form ? peakPolesOf(form, band) : eigenvaluesOf(form).map((value) => poleOf(value, sampleTime));
}

/**
 * The frequencies of the resonances in the band that grow, and show in the response. Each is looked at from close by,
 * because a projection has false poles, and those of a complex model are known only up to their mirror images.
 */
export function growingIn(truth: TrueResponse): number[] {
  const peaks = peaksOf(truth);
  const shows = ({ re, im }: Complex): boolean => {
    const [left, right] = [1 - BESIDE, 1 + BESIDE].map((share) =>
      furtherResponse({ ...truth, damping: (share * Math.abs(re)) / im }, [im / (2 * Math.PI)]),
    );
    // The step across a pole is twice its residue over the distance, and its peak is that residue over |re|.
    return (BESIDE / 2) * Math.max(...gapsBetween(left, right, peaks)) > SHOWING;
  };
  return truth.pieces
    .flatMap(({ form, band }) =>
      polesOfPiece(form, truth.band, truth.ends.sampleTime).filter(
        (pole) => ("form" in form || pole.re > 0) && resonancesOf([pole], band).length > 0 && shows(pole),
      ),
    )
    .map(({ im }) => im / (2 * Math.PI))
    .sort((a, b) => a - b);
}

const transfers = new WeakMap<Piece, Transfer>();

function transferOfPiece(piece: Piece): Transfer {
  const { form } = piece;
  if (!transfers.has(piece))
    transfers.set(piece, "form" in form ? new ComplexEquations(form).transfer : compactTransferOf(form));
  return transfers.get(piece) as Transfer;
}

/** At other frequencies in the band. */
export function furtherResponse(
  { pieces, ends, damping }: Pick<TrueResponse, "pieces" | "ends" | "damping">,
  hertz: readonly number[],
): Response {
  const owners = hertz.map((one) => pieces.find(({ band }) => one <= band[1]) ?? pieces[pieces.length - 1]);
  return pieces
    .map((piece) =>
      responseOf(
        transferOfPiece(piece),
        ends,
        hertz.filter((_, k) => owners[k] === piece),
        damping,
      ),
    )
    .reduce(merged);
}
