import { SettingError } from "../../src/core/base/errors.ts";
import type { Progress } from "../../src/core/base/progress.ts";
import { probesOf } from "../../src/core/model/probes.ts";
import { withTasks, type Tasks } from "../../src/core/tasks/tasks.ts";
import {
  causeOfError,
  crossingIn,
  driftIn,
  growthLostFrom,
  instabilityAt,
  undampedIn,
  unresolvedIn,
} from "../assess/diagnosis.ts";
import { DEFAULT_TOLERANCE, largestOf, meets, summaryOf } from "../assess/error.ts";
import { LeaveOut } from "../assess/leave-out.ts";
import { growthAcross, worstStability } from "../assess/stability.ts";
import { distinct, pointsInJump } from "../assess/test-points.ts";
import { denseBases, type DatabaseBases } from "../database/bases.ts";
import { piecesOf, withMade, type Accuracy, type Database } from "../database/database.ts";
import { atPoint } from "../database/parameters.ts";
import { isGlobal } from "../reduce/methods/index.ts";
import { wholeSpace } from "../reduce/project.ts";
import type { ModelSource } from "../source/model-source.ts";
import { supersedes, type Candidate } from "./candidate.ts";
import { evalOnlyWarnings } from "./choices.ts";
import { AffineProjection, globalBases } from "./global/basis.ts";
import { buildByMethod } from "./global/by-method.ts";
import { buildGreedily } from "./global/greedy.ts";
import { chooseReduction } from "./local/choose-reduction.ts";
import { buildLocal } from "./local/strategy.ts";
import { Sampler } from "./sampler.ts";
import { firstDesign } from "./sampling/design.ts";
import { databaseSettingsOf, type DatabaseSettings } from "./settings.ts";

/** Local subspaces that turn this far from the centre to a corner have no common coordinates to speak of. */
const HOPELESS_DEGREES = 75;
/** With so many unknowns in its first samples alone, a conductor or a flow is better served by one basis at once. */
const COSTLY_UNKNOWNS = 1e5;
/** From here on the modes of a model in first order are seldom what its response is made of. */
const MANY_STATES = 1000;
/** With this error, the modes that a given order holds are not those that matter. */
const USELESS = 0.1;

export interface Built {
  readonly database: Database;
  readonly accuracy: Accuracy;
  /** What the file left open, and how it was settled. */
  readonly choices: string[];
  readonly warnings: string[];
  /** Why a tolerance that the file asks for is not met. */
  readonly failure?: string;
  /** Takes tasks of its own, so call it while the build's are open. */
  bases(): Promise<DatabaseBases>;
}

/**
 * Builds a model's database, choosing what its settings leave open, and measures it against the full model.
 * @throws SettingError
 */
export async function buildDatabase(source: ModelSource, progress: Progress, tasks?: Tasks): Promise<Built> {
  if (!tasks) return withTasks({}, progress, (local) => buildDatabase(source, progress, local));
  const settings = databaseSettingsOf(source);
  const sampler = await Sampler.open(source, tasks, progress);
  const aim = settings.tolerance ?? DEFAULT_TOLERANCE;
  let best: Candidate | undefined;
  let refusal: unknown;
  for await (const strategy of strategiesFor(sampler, settings, () => best)) {
    try {
      const found = await strategy();
      if (found && supersedes(found, best, aim)) best = found;
    } catch (error) {
      if (!(error instanceof SettingError)) throw error;
      refusal ??= error;
    }
    if (best && meets(best, aim) && !crossingIn(best.database)) break;
  }
  if (!best) throw refusal;
  return finished(sampler, settings, await triedInJump(sampler, best, aim));
}

/** Where modes keep crossing, no order cuts in a gap. One that we chose then stands, if the error within the jump is small. */
async function triedInJump({ source, checker }: Sampler, best: Candidate, aim: number): Promise<Candidate> {
  const { database, found } = best;
  const { jump } = database.header.made;
  if (!jump || !crossingIn(database) || source.spec.reduce?.order || source.points) return best;
  const assessed = await checker.assess(database, distinct([...found.points, ...pointsInJump(database.header)]));
  if (!meets(assessed, aim)) return { ...best, ...assessed };
  return { ...best, ...assessed, database: withMade(database, { jump: { ...jump, harmless: true } }) };
}

/**
 * The ways to a database, in the order in which they are tried until one keeps the tolerance. Local models come first,
 * because they are small and keep their physical meaning.
 */
async function* strategiesFor(
  sampler: Sampler,
  settings: DatabaseSettings,
  best: () => Candidate | undefined,
): AsyncGenerator<() => Promise<Candidate | undefined>> {
  const { source, survey } = sampler;
  const { transfer, reduce, sample, align, interpolate, stability } = source.spec;
  const method = reduce?.method;
  if (isGlobal(method)) return yield () => buildByMethod(sampler, settings, method);
  const open = source.parameters.length > 0 && !(method ?? align ?? interpolate ?? stability ?? sample?.method);
  if (open && transfer && !reduce && !sample?.points) yield () => buildExactly(sampler);

  const mayGoGlobal =
    open &&
    sample?.tolerance &&
    !(sample.refine ?? sample.limit) &&
    source.affine &&
    survey.projectable &&
    !survey.keepable;
  const { length: samples } = firstDesign(source.parameters, settings.sampling, sample).points;
  const costly = mayGoGlobal && survey.form === "first-order" && samples * survey.unknowns > COSTLY_UNKNOWNS;
  if (costly) yield () => buildGreedily(sampler, settings, "local models of this size would take far longer");
  const chosen = await chooseReduction(sampler, settings);
  const degrees = chosen.degrees ?? 0;
  const turning = mayGoGlobal && !costly && degrees > HOPELESS_DEGREES;
  if (turning)
    yield () => buildGreedily(sampler, settings, `local subspaces turn by ${degrees.toFixed(0)}° over the ranges`);
  yield () => buildLocal(sampler, settings, chosen);
  // What suits each point best may still be hard to join, and modes seldom are.
  const modal = survey.methods.find(({ method }) => method === "modal");
  const worthModes = source.parameters.length > 0 && (survey.states <= MANY_STATES || !settings.tolerance);
  if (modal && modal !== survey.methods[0] && chosen.method !== "modal" && worthModes)
    yield async () => buildLocal(sampler, settings, await chooseReduction(sampler, settings, [modal]));
  if (mayGoGlobal && !costly && !turning)
    yield () => buildGreedily(sampler, settings, "local models did not keep the tolerance");
  // At a given order, modes are taken without a trial.
  const others = survey.methods.filter(({ method }) => method !== "modal");
  if (chosen.method === "modal" && others.length > 0 && reduce?.order && (best()?.projectionError ?? 0) > USELESS)
    yield async () => buildLocal(sampler, settings, await chooseReduction(sampler, settings, others));
}

/** Transfer functions need no samples: their matrices are sums of terms, each times a ratio of two coefficients. */
async function buildExactly({ source, band, checker }: Sampler): Promise<Candidate | undefined> {
  const whole = wholeSpace(source.at(source.centre));
  const database = new AffineProjection(source, { method: "none", band }).exactlyOn(whole);
  return (
    database && {
      ...(await checker.assess(database, probesOf(source.parameters))),
      projectionError: 0,
      choices: [],
      bases: globalBases(source, whole),
    }
  );
}

async function finished(sampler: Sampler, { tolerance, norm }: DatabaseSettings, best: Candidate): Promise<Built> {
  const { source, checker } = sampler;
  const { spec, parameters, inputs, outputs, findings } = source;
  const growth = growthAcross(best.database);
  const summary = summaryOf(best.found);
  const truth = checker.truthAt(summary.worstAt).result();
  const accuracy = {
    ...summary,
    frequencies: truth.hertz.length,
    ...worstStability(growth),
    ...(source.points && parameters.length > 0 && { crossValidated: true as const }),
  };
  const database = withMade(best.database, { accuracy, tolerance, norm, source: source.content });
  const spurious = await checker.spuriousAmong(growth);
  const error = largestOf(accuracy.errors);
  const where = atPoint(parameters, accuracy.worstAt);
  const cause = error > (tolerance ?? DEFAULT_TOLERANCE) && causeOfError(database, error, best.projectionError);
  const untried =
    accuracy.crossValidated &&
    piecesOf(database).some((piece) => new LeaveOut(piece).candidates.length === 0) &&
    `The ${spec.records ? "records" : "exports"} are too few to leave one out, so the error between them is unknown. Add one between the others.`;
  const promised = spec.sample?.tolerance !== undefined;
  const instability = spurious && instabilityAt(database, spurious).text;
  // Records leave no full model for `verify` to find this with later, so it fails without a tolerance too.
  const unstableBetweenRecords =
    spec.records && instability ? [`${instability} A lower identify.order may do too.`] : [];
  const crossing = cause && cause.kind === "crossing" ? undefined : crossingIn(database)?.text;
  const faults = [
    promised && untried,
    cause &&
      `The error${accuracy.crossValidated ? ", by cross-validation," : ""} is ${error.toExponential(1)}${where}, over ` +
        `${tolerance ? `the tolerance of ${tolerance}` : DEFAULT_TOLERANCE}. ${cause.text}`,
    !spec.records && instability,
    accuracy.stability && accuracy.stability !== "unstable" && growthLostFrom(truth, Boolean(cause)),
    unresolvedIn(truth),
  ].filter((text) => typeof text === "string");
  const symmetric = sampler.survey.symmetric;
  const drift = symmetric && !spurious ? driftIn(database, growth) : undefined;
  const names = (signals: readonly { name: string }[]): string => signals.map(({ name }) => name).join(", ");
  const choices = [
    ...(findings?.choices ?? []),
    !spec.inputs && `inputs: ${names(inputs)}`,
    !spec.outputs && `outputs: ${names(outputs)}`,
    !spec.band && `band: ${sampler.band[0]} to ${sampler.band[1]} Hz, round the slowest poles`,
    ...best.choices,
  ];
  return {
    database,
    accuracy,
    async bases() {
      const readers = await best.bases();
      const at = (sample: number): ReturnType<DatabaseBases["at"]> => denseBases(database.header, readers[sample]());
      return { count: readers.length, at, dofs: source.dofsAt(source.centre) };
    },
    choices: choices.filter((choice) => typeof choice === "string"),
    warnings: [
      ...(findings?.warnings ?? []),
      ...evalOnlyWarnings(source),
      ...[crossing, drift, undampedIn(truth), !promised && untried].filter((text) => typeof text === "string"),
      ...(tolerance ? [] : faults),
    ],
    failure:
      [...(findings?.failures ?? []), ...unstableBetweenRecords, ...(tolerance ? faults : [])].join(" ") || undefined,
  };
}
