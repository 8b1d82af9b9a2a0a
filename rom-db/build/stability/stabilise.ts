import { Matrix, solve } from "ml-matrix";
import { InputError } from "../../../src/core/base/errors.ts";
import type { Progress } from "../../../src/core/base/progress.ts";
import {
  blockDiagonal,
  choleskyFactor,
  entriesOf,
  isNearlySymmetric,
  symmetricEigenpairs,
  symmetricFunction,
} from "../../../src/core/linalg/matrix-functions.ts";
import { lowerOrder } from "../../../src/core/model/first-order.ts";
import { fromDense, toDense } from "../../../src/core/sparse/matrix.ts";
import { matrixShapes, type DatabaseHeader } from "../../database/database.ts";
import type { Matrices } from "../../database/explicit-form.ts";
import type { StabilitySpec } from "../../source/build-schema.ts";
import type { Aligned } from "../alignment/align.ts";
import type { Turned } from "../alignment/by-bases.ts";
import { inTurn, matrixIn, transformedModel } from "../alignment/sample.ts";
import { dissipation, lyapunovSolution, nearestSolution, type LmiProblem } from "./lmi.ts";

/** A Newton step costs the sixth power of the order. */
const MOST_LMI_STATES = 32;

export type Stabilised = Pick<Aligned, "header" | "models" | "transforms">;

/** Brings the samples into a form in which every mix of them is stable, or checks that they have one. */
export function stabilised(
  aligned: Aligned,
  { method = "check", objective = "mac", decay = 0 }: StabilitySpec,
  describe: (sample: number) => string,
  progress: Progress,
): Stabilised {
  if (method === "check") return aligned;
  const made = { ...aligned.header.made, guarantee: method };
  if (method === "structure") {
    aligned.models.forEach((matrices, i) => checkStructure(aligned.header, matrices, describe(i)));
    return { ...aligned, header: { ...aligned.header, made } };
  }
  const { header, models, transforms } = inFirstOrder(aligned);
  if (method !== "lyapunov" && header.order > MOST_LMI_STATES)
    throw new InputError(
      `${method} takes up to ${MOST_LMI_STATES} states, and there are ${header.order}. Use lyapunov.`,
    );
  const dual = method === "dual-lmi";
  const turned = header.order === aligned.header.order ? (dual ? aligned.right : aligned.left) : undefined;
  const changes = models.map((matrices, i) => {
    progress.advance("Making the samples dissipative", i, models.length);
    const model = { header, matrices };
    const [E, A] = ["E", "A"].map((name) => (dual ? matrixIn(model, name).transpose() : matrixIn(model, name)));
    const problem = { E, A: Matrix.mul(E, decay).add(A), ...objectiveOf(objective, header.order, turned?.[i]) };
    const start = lyapunovSolution(problem);
    if (!start || !choleskyFactor(dissipation(problem, start))) {
      throw new InputError(
        `${method} needs samples that decay${decay > 0 ? ` faster than ${decay} 1/s` : ""}, and the one at ${describe(i)} ` +
          "does not. For a structure with rigid modes, use structure; otherwise check.",
      );
    }
    const side = (method === "lyapunov" ? start : nearestSolution(problem, start)).mmul(E);
    const I = Matrix.eye(header.order);
    return dual ? { T: side, S: I } : { T: I, S: side };
  });
  return {
    header: { ...header, made },
    models: models.map((matrices, i) => transformedModel({ header, matrices }, changes[i])),
    transforms: transforms.map((first, i) => inTurn(first, changes[i])),
  };
}

function objectiveOf(objective: "mac" | "distance", order: number, turned?: Turned): Pick<LmiProblem, "X" | "R"> {
  const I = Matrix.eye(order);
  if (!turned) return { X: I, R: I };
  if (objective === "mac") return { X: turned.overlap.transpose(), R: I };
  const X = symmetricFunction(turned.gram, Math.sqrt);
  return { X, R: solve(X, turned.overlap) };
}

/** The velocities are divided by a typical frequency, which keeps P well conditioned. */
function inFirstOrder({ header, models, transforms }: Stabilised): Stabilised {
  if (header.form === "first-order") return { header, models, transforms };
  if (header.prescribed > 0) throw new InputError("A prescribed velocity brings an integrator. Use check.");
  const n = header.order;
  const lowered: DatabaseHeader = { ...header, form: "first-order", order: 2 * n };
  const [mass, stiffness] = ["M", "K"].map((name) => matrixIn({ header, matrices: models[0] }, name).norm());
  const speed = Math.sqrt(stiffness / mass);
  const T = blockDiagonal([Matrix.eye(n), Matrix.eye(n).mul(speed)]);
  const S = blockDiagonal([Matrix.eye(n), Matrix.eye(n).div(speed * mass)]);
  const changed = models.map((dense) => {
    const shapes = Object.entries(matrixShapes(header));
    const { M, D, K, B, C, Cv, Ca, F } = Object.fromEntries(
      shapes.map(([key, size]) => [key, fromDense(...size, dense[key])]),
    );
    const ends = { inputs: [], outputs: [], prescribed: [] };
    const model = lowerOrder({ form: "second-order", M, D, K, B, C, Cv, Ca, F, ...ends }).lowered;
    const matrices = Object.fromEntries((["E", "A", "B", "C", "D"] as const).map((key) => [key, toDense(model[key])]));
    if (dense.point)
      matrices.point = Float64Array.from([...dense.point.slice(0, n), ...new Float64Array(n), ...dense.point.slice(n)]);
    return transformedModel({ header: lowered, matrices }, { T, S });
  });
  // The first half of the states are the positions, and the second half of the equations take the loads.
  const halves = { T: T.subMatrix(0, n - 1, 0, 2 * n - 1), S: S.subMatrix(n, 2 * n - 1, 0, 2 * n - 1) };
  return { header: lowered, models: changed, transforms: transforms.map((first) => inTurn(first, halves)) };
}

function checkStructure(header: DatabaseHeader, matrices: Matrices, where: string): void {
  const of = (name: string): Matrix => matrixIn({ header, matrices }, name);
  const isSemidefinite = (X: Matrix): boolean =>
    entriesOf(X).every((value) => value === 0) || symmetricEigenpairs(X).values[0] >= -1e-10 * X.norm();
  const mass = header.form === "first-order" ? "E" : "M";
  const faults = [
    !(isNearlySymmetric(of(mass)) && choleskyFactor(of(mass))) && `${mass} is not symmetric and definite`,
    ...(header.form === "first-order"
      ? [!isSemidefinite(of("A").neg()) && "A + Aᵀ is not negative"]
      : [
          !(isNearlySymmetric(of("K")) && isSemidefinite(of("K"))) && "K is not symmetric and positive",
          !isSemidefinite(of("D")) && "D is not positive",
        ]),
  ];
  const fault = faults.find(Boolean);
  if (fault)
    throw new InputError(`There is no structure to keep: the reduced ${fault} at ${where}. Use lmi or lyapunov.`);
}
