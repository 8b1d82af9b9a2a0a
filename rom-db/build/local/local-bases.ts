import { Matrix } from "ml-matrix";
import { InputError } from "../../../src/core/base/errors.ts";
import { transformed } from "../../../src/core/linalg/basis.ts";
import { blockDiagonal } from "../../../src/core/linalg/matrix-functions.ts";
import { requireBasis } from "../../reduce/bases.ts";
import { haveLikeBases } from "../alignment/align.ts";
import type { FindBases } from "../candidate.ts";
import type { Sampler } from "../sampler.ts";
import type { Fitted } from "./fitter.ts";

/** Their weights at a point cost the square of this. */
const MOST_SAMPLES = 3000;

/** The bases of each region's samples, in the database's coordinates. */
export function localBases({ tasks }: Sampler, regions: readonly Pick<Fitted, "samples" | "transforms">[]): FindBases {
  return async () => {
    const [samples, transforms] = [regions.flatMap((one) => one.samples), regions.flatMap((one) => one.transforms)];
    for (const { header } of samples) requireBasis(header.made.method);
    if (!haveLikeBases(samples))
      throw new InputError(
        "The samples' meshes differ, so they have no common basis. Use reduce --basis at one point.",
      );
    if (samples.length > MOST_SAMPLES)
      throw new InputError(
        `Bases are kept for up to ${MOST_SAMPLES} samples, and there are ${samples.length}. Take fewer.`,
      );
    const requests = samples.map((sample) => sample.wholeBases());
    await tasks.complete(requests, { what: "Finding the bases" });
    return requests.map((request, k) => () => {
      const { V, W } = request.result();
      const [T, S] = [transforms[k].T, transforms[k].S].map((X) =>
        blockDiagonal([Matrix.eye(samples[k].header.prescribed), X]),
      );
      return { V: transformed(V, T), W: transformed(W, S) };
    });
  };
}
