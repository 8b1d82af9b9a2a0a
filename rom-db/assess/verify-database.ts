import { InputError } from "../../src/core/base/errors.ts";
import { figure } from "../../src/core/base/figure.ts";
import type { Progress } from "../../src/core/base/progress.ts";
import { asFullModel } from "../../src/core/model/full-model.ts";
import { trueResponseOf } from "../../src/core/model/true-response.ts";
import { piecesOf, type Database } from "../database/database.ts";
import { evaluatorOf, stateSpaceAt, type Evaluator } from "../database/evaluator.ts";
import { atPoint, pointsOf, thinnedTo } from "../database/parameters.ts";
import type { ModelSource } from "../source/model-source.ts";
import { Checker } from "./checker.ts";
import { compared } from "./comparison.ts";
import { crossValidated } from "./cross-validation.ts";
import { causeOfError, crossingIn, growthLostFrom, instabilityAt, type Cause } from "./diagnosis.ts";
import { largestOf, summaryOf, type Errors } from "./error.ts";
import { LeaveOut } from "./leave-out.ts";
import { reachOf, type Reach } from "./reach.ts";
import { growthAt, spuriousBetweenSamples, THOROUGH, unstableAmong, type Growth } from "./stability.ts";
import {
  cellMiddles,
  cornerPoints,
  distinct,
  freshPoints,
  pointsInJump,
  randomPoints,
  somePoints,
} from "./test-points.ts";

const SAMPLE_POINTS = 200;
const REACH_POINTS = 120;
/** A mode is out of reach under this cosine; and nearly so under this share of what is usual over the ranges. */
const REACH = { lost: 1e-9, faded: 0.03 };

export interface VerifyPlan {
  readonly tolerance: number;
  readonly points: number;
  readonly seed: number;
}

export interface FullModelAccess {
  readonly source: ModelSource;
  readonly checker: Checker;
  /** Of a model that is reduced right at the point, as the database's samples were. */
  projectionErrorLike(database: Database, at: readonly number[]): Promise<number>;
}

export interface Loss extends Reach {
  readonly of: "controllability" | "observability";
  readonly point: readonly number[];
}

export interface Verification {
  /** What the errors are measured against. The last two are cross-validation. */
  readonly against: "full model" | "exports" | "samples";
  readonly found: Errors;
  readonly growth: readonly Growth[];
  readonly reach: readonly { point: readonly number[]; control: Reach; observation: Reach }[];
  readonly losses: readonly Loss[];
  /** Why it fails. */
  readonly causes: readonly Cause[];
}

/** Tries a database at points that its build has not seen. Without the full model, it can only be cross-validated. */
export async function verifyDatabase(
  database: Database,
  full: FullModelAccess | undefined,
  plan: VerifyPlan,
  progress: Progress,
): Promise<Verification> {
  const { parameters, made } = database.header;
  const { source, checker } = full ?? {};
  const against = !source ? "samples" : source.points && parameters.length > 0 ? "exports" : "full model";
  const samples = piecesOf(database).flatMap(({ header }) => pointsOf(header));
  const points = against === "full model" ? pointsToTry(database, plan) : samples;
  await checker?.prepare(points);
  const found = checker && against === "full model" ? checker.errorsAt(database, points) : leftOut(database, checker);

  // A complex model has no poles to judge.
  const evaluator = database.header.complex ? undefined : evaluatorOf(database);
  const middles = database.header.points
    ? []
    : somePoints(cellMiddles(parameters, database.header.samples), SAMPLE_POINTS);
  const some = thinnedTo(samples, SAMPLE_POINTS);
  const growth = distinct([...some, ...middles, ...randomPoints(parameters, THOROUGH.points, plan.seed)]).flatMap(
    (point, k, all) => {
      progress.advance("Finding the poles", k, all.length);
      return evaluator ? growthAt(evaluator, point) : [];
    },
  );
  const spurious = checker ? await checker.spuriousAmong(growth) : spuriousBetweenSamples(growth, some);
  const reach = evaluator ? reachAcross(evaluator, made.band[1], plan.seed, progress) : [];
  const losses = lossesIn(reach);

  const { errors, worstAt } = summaryOf(found);
  const error = largestOf(errors);
  const cause =
    error > plan.tolerance && causeOfError(database, error, (await full?.projectionErrorLike(database, worstAt)) ?? 0);
  const causes = [
    cause && {
      ...cause,
      text: `The error is ${error.toExponential(1)}${atPoint(parameters, worstAt)}, over the tolerance of ${plan.tolerance}. ${cause.text}`,
    },
    !(cause && cause.kind === "crossing") && crossingIn(database),
    spurious && instabilityAt(database, spurious),
    checker && evaluator && unstableAmong(growth).length === 0 && lostGrowthAmong(points, database, checker),
    ...losses.map(
      ({ of, point, hertz, lasting, measure }): Cause | false =>
        lasting &&
        measure < REACH.lost && {
          kind: "unreachable",
          text:
            `A mode of ${figure(hertz, 3)} Hz that does not decay has lost its ${of}${atPoint(parameters, point)}, ` +
            `so no controller can hold it. Move or add an ${of === "controllability" ? "input" : "output"}.`,
        },
    ),
  ];
  return { against, found, growth, reach, losses, causes: causes.filter((one) => typeof one === "object") };
}

function lostGrowthAmong(points: readonly number[][], { header }: Database, checker: Checker): Cause | undefined {
  for (const point of points) {
    const text = growthLostFrom(checker.truthAt(point).result(), false);
    const where = header.parameters.length > 0 ? ` (That is${atPoint(header.parameters, point)}.)` : "";
    if (text) return { kind: "unstable", text: text + where };
  }
  return undefined;
}

function pointsToTry({ header }: Database, { points: count, seed }: VerifyPlan): number[][] {
  const { parameters, samples, points, factors } = header;
  const corners = cornerPoints(parameters);
  if (factors) return distinct([...randomPoints(parameters, count, seed), ...corners]);
  const design = { parameters, points: pointsOf(header), axes: points ? undefined : samples };
  const fresh = freshPoints(design, count, seed);
  return distinct([
    ...pointsInJump(header),
    ...fresh,
    ...randomPoints(parameters, Math.max(0, count - fresh.length), seed + 1),
    ...corners,
  ]);
}

/** Against the full exports, or with no checker against the reduced samples. */
function leftOut(database: Database, checker: Checker | undefined): Errors {
  const { band, norm = "hinf" } = database.header.made;
  const pieces = (database.header.factors ? [] : piecesOf(database)).map((piece) => {
    const leaveOut = new LeaveOut(piece);
    return crossValidated(piece, (system, sample) => {
      if (checker) return checker.errorsOf(system, leaveOut.points[sample]);
      const own = leaveOut.stored(sample);
      if (!own || !system) return piece.header.outputs.map(() => Infinity);
      return compared(trueResponseOf("form" in own ? own : asFullModel(own), band), system, norm, "both").errors;
    });
  });
  if (pieces.length === 0 || pieces.some((piece) => piece.leftOut === 0)) {
    throw new InputError(
      checker
        ? "No sample lies between two others, so none can be left out and compared. Add an export between them."
        : "The model that this database was built from was not found, and it has no samples to leave out. Name it with --model.",
    );
  }
  return { points: pieces.flatMap(({ points }) => points), errors: pieces.flatMap(({ errors }) => errors) };
}

function reachAcross(evaluator: Evaluator, hertz: number, seed: number, progress: Progress): Verification["reach"] {
  return randomPoints(evaluator.parameters, REACH_POINTS, seed).flatMap((point, k) => {
    progress.advance("Testing controllability and observability", k, REACH_POINTS);
    const system = stateSpaceAt(evaluator, point);
    return system?.A.every(Number.isFinite) ? { point, ...reachOf(system, hertz) } : [];
  });
}

function lossesIn(reach: Verification["reach"]): Loss[] {
  return (["control", "observation"] as const).flatMap((side) => {
    const sorted = reach.toSorted((a, b) => a[side].measure - b[side].measure);
    const [least, usual] = [sorted[0]?.[side], sorted[sorted.length >> 1]?.[side]];
    if (!least || least.measure >= Math.max(REACH.lost, REACH.faded * usual.measure)) return [];
    return { ...least, of: side === "control" ? "controllability" : "observability", point: sorted[0].point };
  });
}
