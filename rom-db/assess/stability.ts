import { factorCholesky } from "../../src/core/linalg/cholesky.ts";
import { magnitude } from "../../src/core/linalg/eigenvalues.ts";
import { polesOf, stabilityOf, type Stability } from "../../src/core/model/poles.ts";
import type { Accuracy, Database } from "../database/database.ts";
import { evaluatorOf, interpolatedMatrices, stateSpaceAt, type Evaluator } from "../database/evaluator.ts";
import { indexOfLeast } from "../database/parameters.ts";
import { cellMiddles, distinct, randomPoints, somePoints } from "./test-points.ts";

/** Poles are found at as many points as this many multiplications allow, within these bounds. */
const POLE_POINTS = { work: 1e7, least: 30, most: 150 };
/** `verify` takes so many random points. So does a build whose subspaces turn by more than these degrees: it may be unstable in a narrow strip. */
export const THOROUGH = { points: 1000, degrees: 45 };

export interface Growth {
  readonly point: readonly number[];
  readonly stability: Stability;
  /** The largest Re λ / |λ|, and that pole's frequency. */
  readonly growth: number;
  readonly hertz: number;
}

/** Where a singular model counts as an unstable one. */
export function growthAt(evaluator: Evaluator, point: readonly number[]): Growth {
  const system = stateSpaceAt(evaluator, point);
  if (!system) return { point, stability: "unstable", growth: 1, hertz: 0 };
  const poles = polesOf(system);
  const floor = 1e-7 * magnitude(poles[poles.length - 1]);
  const shares = poles.map((pole) => (magnitude(pole) > floor ? pole.re / magnitude(pole) : -Infinity));
  const worst = indexOfLeast(shares.map((share) => -share));
  const stability = stabilityOf(poles);
  const growth = stability === "unstable" && !(shares[worst] > 0) ? 1 : shares[worst];
  return { point, stability, growth, hertz: magnitude(poles[worst]) / (2 * Math.PI) };
}

const growths = new WeakMap<Database, Growth[]>();

/** At samples, between them, and anywhere. Nowhere for a complex model, which has no time in which to grow. */
export function growthAcross(database: Database): readonly Growth[] {
  if (database.header.complex) return [];
  if (!growths.has(database)) growths.set(database, findGrowth(database, evaluatorOf(database)));
  return growths.get(database) as Growth[];
}

function findGrowth(database: Database, evaluator: Evaluator): Growth[] {
  const { parameters, samples, points, made } = database.header;
  const count = Math.ceil(
    Math.max(POLE_POINTS.least, Math.min(POLE_POINTS.most, POLE_POINTS.work / evaluator.states ** 3)),
  );
  const onGrid = points
    ? points.slice(0, count)
    : [samples, cellMiddles(parameters, samples)].flatMap((axes) => somePoints(axes, count));
  const further = made.largestAngleDegrees > THOROUGH.degrees ? randomPoints(parameters, THOROUGH.points, 1) : [];
  const doubtful = further.length > 0 ? further.filter(doubtsOf(database)) : [];
  return distinct([...onGrid, ...randomPoints(parameters, count, 5), ...doubtful]).map((point) =>
    growthAt(evaluator, point),
  );
}

/** A symmetric structure whose M, D and K are positive is stable, which costs far less to see than its poles. */
function doubtsOf(database: Database): (point: number[]) => boolean {
  const { form, order: n } = database.header;
  const { matrices, moveTo } = interpolatedMatrices(database);
  const isPositive = (X: Float64Array): boolean =>
    X.every(
      (value, k) => Math.abs(value - X[(k % n) * n + Math.floor(k / n)]) <= 1e-9 * Math.abs(X[(k % n) * (n + 1)]),
    ) && factorCholesky(X, n);
  return (point) => {
    moveTo(Float64Array.from(point));
    return form === "first-order" || ![matrices.M, matrices.D, matrices.K].every((X) => isPositive(X.slice()));
  };
}

export function worstStability(found: readonly Growth[]): Pick<Accuracy, "stability" | "unstableAt"> {
  if (found.length === 0) return {};
  const [worst] = unstableAmong(found);
  if (worst) return { stability: "unstable", unstableAt: worst.point };
  return { stability: found.some(({ stability }) => stability === "marginal") ? "marginal" : "stable" };
}

/** The worst first. */
export function unstableAmong(found: readonly Growth[]): Growth[] {
  return found.filter(({ stability }) => stability === "unstable").sort((a, b) => b.growth - a.growth);
}

/** With no full model to ask: the most unstable point, unless a sample is unstable too. */
export function spuriousBetweenSamples(
  found: readonly Growth[],
  samples: readonly (readonly number[])[],
): Growth | undefined {
  const sampled = new Set(samples.map(String));
  const unstable = unstableAmong(found);
  return unstable.some(({ point }) => sampled.has(String(point))) ? undefined : unstable[0];
}
