import { SettingError } from "../../../src/core/base/errors.ts";
import { isBetter } from "../../assess/error.ts";
import type { Candidate } from "../candidate.ts";
import { describeChoices } from "../choices.ts";
import type { Sampler } from "../sampler.ts";
import type { DatabaseSettings } from "../settings.ts";
import type { ChosenReduction } from "./choose-reduction.ts";
import { localBases } from "./local-bases.ts";
import { LocalBuilder, type LocalResult } from "./refinement.ts";
import { regionRanges, stitched } from "./regions.ts";

/** Local models over each region, joined into one database. */
export async function buildLocal(
  sampler: Sampler,
  settings: DatabaseSettings,
  chosen: ChosenReduction,
): Promise<Candidate> {
  const { parameters } = sampler.source;
  const builders: LocalBuilder[] = [];
  const results: LocalResult[] = [];
  for (const ranges of regionRanges(parameters, settings.borders)) {
    builders.push(new LocalBuilder(sampler, settings, results.at(-1)?.reduction ?? chosen));
    results.push(await builders[builders.length - 1].build(ranges));
  }
  const worst = results.reduce((a, b) => (isBetter(a, b) ? b : a));
  const choices = describeChoices(sampler, settings, results);
  if (results.length === 1) return { ...worst, choices, bases: localBases(sampler, [worst.fitted]) };

  // A state vector has one length, so all regions take the order that the last has come to.
  const { reduction } = results[results.length - 1];
  if (
    results.some((result) => result.reduction.order !== reduction.order || result.reduction.lower !== reduction.lower)
  )
    return buildLocal(sampler, settings, { ...reduction, most: reduction.order });
  const fitted = results.map((result) => result.fitted);
  if (fitted.some(({ database }) => database.header.order !== fitted[0].database.header.order))
    throw new SettingError(
      ["interpolate", "regions"],
      "The regions come to different orders. Give reduce.order, and leave max_angle and resize out.",
    );
  const found = {
    points: results.flatMap(({ found }) => found.points),
    errors: results.flatMap(({ found }) => found.errors),
  };
  const { database, regions } = stitched(parameters, settings.borders, fitted, builders[0].fitter);
  return { ...worst, database, found, choices, bases: localBases(sampler, regions) };
}
