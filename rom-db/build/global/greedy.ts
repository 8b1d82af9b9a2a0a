import { GrowingBasis } from "../../../src/core/linalg/basis.ts";
import { polynomialForm } from "../../../src/core/model/full-model.ts";
import { evenMetric } from "../../../src/core/model/krylov-chain.ts";
import { denseResponse, gapsBetween, type Response } from "../../../src/core/model/response.ts";
import { largestOf, meets } from "../../assess/error.ts";
import { cornerPoints, distinct, randomPoints } from "../../assess/test-points.ts";
import type { Database } from "../../database/database.ts";
import { evaluatorOf, stateSpaceAt } from "../../database/evaluator.ts";
import type { Candidate } from "../candidate.ts";
import { snapshot, type Sampler } from "../sampler.ts";
import type { DatabaseSettings } from "../settings.ts";
import { AffineProjection, globalBases } from "./basis.ts";

/** Shares of the tolerance: at the points that the basis is made for, and at fresh ones. */
const AIM = { trained: 0.2, fresh: 0.5 };
const MOST_STATES = 200;
const FRESH_PER_PARAMETER = 8;
const MOST_FRESH = 48;
const MOST_ROUNDS = 8;

/**
 * One basis for all parameters of an affine model. It takes in the full model's state at the point and frequency of
 * the largest true error, until fresh points pass too. W is V, which keeps a dissipative model stable.
 * Undefined if the model's matrices are not affine in the file's factors.
 */
export async function buildGreedily(
  sampler: Sampler,
  { tolerance = 0 }: DatabaseSettings,
  reason: string,
): Promise<Candidate | undefined> {
  const { source, survey, tasks, checker, progress } = sampler;
  const { parameters, centre } = source;
  const projection = new AffineProjection(source, { method: "global-greedy", band: sampler.band });
  const basis = new GrowingBasis(1e-9, evenMetric(polynomialForm(source.at(centre)).dynamics));
  const most = Math.min(source.spec.reduce?.order ?? MOST_STATES / (survey.states / survey.unknowns), survey.unknowns);
  const taken = new Set<string>();
  let database: Database | undefined;

  /** False if that adds no direction. */
  async function takeIn(point: readonly number[], hertz: number, input: number): Promise<boolean> {
    const request = tasks.request(snapshot, point, { hertz, input });
    if (taken.has(request.task.key) || basis.vectors.length >= most) return false;
    taken.add(request.task.key);
    const [parts] = await tasks.results([request], { what: "Growing one basis", here: true });
    if (parts.filter((part) => basis.vectors.length < most && basis.add(part)).length === 0) return false;
    database = projection.onGrowing([...basis.vectors]);
    return database !== undefined;
  }

  /** An error only falls, as a rule, so a point is looked at again only while it is the worst that is known. */
  async function train(points: readonly number[][]): Promise<void> {
    const known = points.map((point) => ({ point, error: Infinity, order: 0 }));
    while (database) {
      const worst = known.reduce((a, b) => (b.error > a.error ? b : a));
      const stale =
        worst.error <= AIM.trained * tolerance ? known.find(({ order }) => order < basis.vectors.length) : worst;
      if (!stale) return;
      const system = stateSpaceAt(evaluatorOf(database), stale.point);
      if (stale.order < basis.vectors.length) {
        Object.assign(stale, { error: largestOf(checker.errorsOf(system, stale.point)), order: basis.vectors.length });
        continue;
      }
      progress.advance(
        `Growing one basis: order ${basis.vectors.length}, error ${worst.error.toExponential(0)}`,
        tolerance,
        tolerance + worst.error,
      );
      const truth = checker.truthAt(worst.point).result();
      const [hertz, input] = worstEntry(truth, system && denseResponse(system, truth.hertz, truth.damping));
      if (!(await takeIn(worst.point, hertz, input))) worst.error = 0;
    }
  }

  const count = Math.min(MOST_FRESH, FRESH_PER_PARAMETER * parameters.length);
  let points = distinct([[...centre], ...cornerPoints(parameters)]);
  await checker.prepare(points);
  for (let input = 0; input < source.inputs.length; input++)
    await takeIn(centre, Math.sqrt(sampler.band[0] * sampler.band[1]), input);
  for (let round = 1; database; round++) {
    await train(points);
    const assessed = await checker.assess(database, distinct([...randomPoints(parameters, count, round), ...points]));
    if (meets(assessed, AIM.fresh * tolerance) || round === MOST_ROUNDS || basis.vectors.length >= most) {
      const choices = [`one basis for all parameters, of order ${database.header.order}, because ${reason}`];
      const subspace = { form: survey.form, driven: [], V: basis.vectors, rigid: 0, missed: [] };
      return { ...assessed, projectionError: assessed.error, choices, bases: globalBases(source, subspace) };
    }
    if (assessed.spurious) await takeIn(assessed.spurious.point, assessed.spurious.hertz, 0);
    points = [...assessed.found.points];
  }
  return undefined;
}

/** The frequency and the input of the largest difference, relative to each response's peak. */
function worstEntry(truth: Response, other: Response | undefined): [number, number] {
  const width = truth.p * truth.m;
  const gaps = gapsBetween(truth, other ?? { ...truth, re: truth.re.map(() => 0), im: truth.im.map(() => 0) });
  const worst = gaps.indexOf(gaps.reduce((a, b) => Math.max(a, b)));
  return [truth.hertz[Math.floor(worst / width)], worst % truth.m];
}
