import { inner, scaled, type Basis } from "../../../src/core/linalg/basis.ts";
import type { Complex } from "../../../src/core/linalg/eigenvalues.ts";
import { hasProportionalDamping } from "../../../src/core/model/damping.ts";
import { polynomialForm, type FullModel } from "../../../src/core/model/full-model.ts";
import { DEFLATION, KrylovChain } from "../../../src/core/model/krylov-chain.ts";
import { isSymmetricStructure } from "../../../src/core/model/surrogate.ts";
import { hasManyModesBelow } from "../../../src/core/model/true-response.ts";
import { combine, isSymmetric, toColumns, transpose } from "../../../src/core/sparse/matrix.ts";
import type { Bases, ReductionMethod, Settings } from "./method.ts";
import { adaptiveReducer } from "./shared/adaptive.ts";
import { describePoints, MomentProblem, orderOfPoints, widthOf } from "./shared/moments.ts";
import { isDissipative } from "./shared/stable-part.ts";

const MOMENTS_PER_POINT = 8;

/**
 * Rational Krylov spaces, in first or second order. j blocks at a point match j moments there, and 2j with a left
 * space too. That is used unless W = V is sure to be stable. Where no few real points are known to serve, and none are
 * given, they are chosen adaptively.
 */
export const krylov: ReductionMethod = {
  options: ["points", "sides"],
  impliedOrder: orderOfPoints,
  prepare(model, settings) {
    const open = !settings.points && !settings.sides;
    if (open && !suitsRealPoints(model, settings)) return adaptiveReducer(model, settings);
    const problem = new MomentProblem(model, settings);
    const sides = settings.sides ?? (problem.safe ? 1 : 2);
    return (order) => {
      const points = problem.pointsFor(order, MOMENTS_PER_POINT);
      const notes = [`It is ${sides === 1 ? "one" : "two"}-sided, at ${describePoints(points)}.`];
      if (points.length > 1 && widthOf(points) * model.B.columns > order) {
        notes.push("The order is too low to match at every point, so it holds what they have most in common.");
      }
      return problem.finish(krylovBases(problem, points, order, sides, settings), { notes });
    };
  },
};

function suitsRealPoints(model: FullModel, { band, createSolver }: Settings): boolean {
  if (model.form === "first-order")
    return isSymmetric(model.A) && isDissipative(model, createSolver([model.A, model.E]));
  if (!isSymmetricStructure(model) || model.modalDamping) return isSymmetricStructure(model);
  // Constraints leave this indefinite, and W = V is then not sure to be stable.
  const factors = createSolver([model.K, model.M]).factorDefinite([1, (2 * Math.PI * band[1]) ** 2]);
  factors?.release();
  return factors !== undefined && !hasManyModesBelow(model, band, createSolver);
}

export function krylovBases(
  problem: MomentProblem,
  points: readonly Complex[],
  order: number,
  sides: number,
  { band, progress }: Settings,
): Bases {
  const { model, dynamics, rigid } = problem;
  const pairedAt = model.form === "second-order" && !hasProportionalDamping(model) ? 2 * Math.PI * band[1] : undefined;
  // An output is a position, a velocity or an acceleration, and its row gives the left space in each case.
  const { sensing } = polynomialForm(model);
  const sensors = toColumns(transpose(combine(sensing, [1, 1, 1])));
  const spaces = [toColumns(model.B), sensors].slice(0, sides).map((loads, side) => ({
    loads,
    chains: points.map((shift) => new KrylovChain({ dynamics, shift, loads, transposed: side === 1, pairedAt })),
    basis: problem.basis(DEFLATION),
    first: [] as Basis,
  }));
  const wanted = Math.max(order, rigid.length);
  // Deflation can leave a space short, and then all points are visited again.
  for (let round = 0, grew = true; grew && spaces.some(({ basis }) => basis.vectors.length < wanted); round++) {
    const short = spaces.map(({ basis, loads }) =>
      Math.ceil((wanted - basis.vectors.length) / loads.length / widthOf(points)),
    );
    const blocks: Basis[][] = spaces.map((_, side) =>
      Array.from({ length: Math.max(0, short[side]) + Math.min(round, 1) }, () => []),
    );
    points.forEach((point, k) => {
      progress.advance("Reducing", k, points.length);
      const factors = problem.factorAt(point);
      spaces.forEach(({ chains }, side) => blocks[side].forEach((block) => block.push(...chains[k].next(factors))));
      factors.release();
    });
    const added = spaces.map((space, side) => {
      if (round === 0) space.first = blocks[side][0] ?? [];
      return blocks[side].flat().filter((vector) => space.basis.add(vector)).length;
    });
    grew = spaces.every(({ basis }, side) => added[side] > 0 || basis.vectors.length >= wanted);
  }
  const [V, W = V] = spaces.map(({ basis, first }) => {
    if (points.length === 1 || rigid.length + first.length <= wanted || basis.vectors.length <= wanted)
      return basis.vectors;
    const units = first.map((x) => scaled(x, 1 / (Math.sqrt(inner(x, problem.metric(x))) || 1)));
    return problem.dominant(units).basis;
  });
  const width = Math.min(wanted, V.length, W.length);
  const right = V.slice(0, width);
  return { V: right, W: W === V ? right : W.slice(0, width) };
}
