import { InputError } from "../base/errors.ts";
import { combine, fromColumns, identity, isZero, joinBlocks, product, selection } from "../sparse/matrix.ts";
import { toColumns, transpose, zeros, type Sparse } from "../sparse/matrix.ts";
import { factorise, solvedAll } from "../sparse/solver.ts";
import { realiseChannels } from "./channel.ts";
import { withExplicitDamping } from "./damping.ts";
import { asFullModel, freeCoordinates, requireReal } from "./full-model.ts";
import type { FirstOrderModel, FullModel, SecondOrderModel } from "./full-model.ts";

const plus = (...terms: Sparse[]): Sparse => combine(terms, new Array(terms.length).fill(1));
const minus = (A: Sparse): Sparse => combine([A], [-1]);

/** mass⁻¹ X, for a few columns X. */
function divideByMass(mass: Sparse, X: Sparse): Sparse {
  if (isZero(X)) return X;
  const factors = factorise(mass);
  if (!factors) {
    throw new InputError(
      "This input or output needs the inverse of M (or E), which is singular. Give every coordinate some mass.",
    );
  }
  const quotient = fromColumns(X.rows, solvedAll(factors, toColumns(X)));
  factors.release();
  return quotient;
}

/** C ẋ, for mass · ẋ = A x + B u, as the factors of x and of u. */
export function derivativeOf(C: Sparse, mass: Sparse, A: Sparse, B: Sparse): [Sparse, Sparse] {
  const weights = transpose(divideByMass(transpose(mass), transpose(C)));
  return [product(weights, A), product(weights, B)];
}

/**
 * The state is [q; z], with q̇ = S z + Q u, where S selects the free coordinates. With nothing prescribed, z is q̇.
 * Otherwise z is the free coordinates' momentum over their mass, which does not jump when a prescribed velocity does.
 * `rate` is the factor of u̇ in y.
 */
export function lowerOrder(model: SecondOrderModel): { lowered: FirstOrderModel; rate: Sparse } {
  const { M, D, K, B, C, Cv, Ca, F, inputs, outputs } = withExplicitDamping(model);
  const S = selection(M.rows, freeCoordinates(model));
  const P = selection(M.rows, model.prescribed);
  const freeRows = (X: Sparse): Sparse => product(transpose(S), X);
  const mass = freeRows(product(M, S));
  const imposed = product(P, product(transpose(P), B));
  const Q = plus(imposed, minus(product(S, divideByMass(mass, freeRows(product(M, imposed))))));
  const forces = minus(freeRows(joinBlocks([[K, product(D, S)]])));
  const loads = freeRows(plus(B, minus(product(D, Q))));
  const [ofState, ofInput] = derivativeOf(product(Ca, S), mass, forces, loads);
  const lowered: FirstOrderModel = {
    form: "first-order",
    E: joinBlocks([
      [identity(M.rows), null],
      [null, mass],
    ]),
    A: joinBlocks([[joinBlocks([[zeros(M.rows, M.rows), S]])], [forces]]),
    B: joinBlocks([[Q], [loads]]),
    C: plus(joinBlocks([[C, product(Cv, S)]]), ofState),
    D: plus(F, product(Cv, Q), ofInput),
    inputs,
    outputs,
  };
  return { lowered, rate: product(Ca, Q) };
}

/** One sparse first-order model with the states [equations; drives' filters; sensors' filters]. Delays stay outside. */
export function withFilters(model: FullModel): FirstOrderModel {
  requireReal(model);
  const { lowered, rate } =
    model.form === "second-order" ? lowerOrder(model) : { lowered: model, rate: zeros(model.D.rows, model.D.columns) };
  const { E, A, B, C, D } = lowered;
  const [drives, sensors] = [model.inputs, model.outputs].map((channels) => asFullModel(realiseChannels(channels)));
  const slope = product(rate, drives.C);
  const sensedDrive = plus(product(D, drives.C), product(slope, drives.A));
  const sensedInput = plus(product(D, drives.D), product(slope, drives.B));
  return {
    form: "first-order",
    E: joinBlocks([
      [E, null],
      [null, identity(drives.A.rows + sensors.A.rows)],
    ]),
    A: joinBlocks([
      [A, product(B, drives.C), null],
      [null, drives.A, null],
      [product(sensors.B, C), product(sensors.B, sensedDrive), sensors.A],
    ]),
    B: joinBlocks([[product(B, drives.D)], [drives.B], [product(sensors.B, sensedInput)]]),
    C: joinBlocks([[product(sensors.D, C), product(sensors.D, sensedDrive), sensors.C]]),
    D: product(sensors.D, sensedInput),
    inputs: model.inputs.map(({ delay }) => ({ delay })),
    outputs: model.outputs.map(({ delay, pathDelays }) => ({ delay, pathDelays })),
    sampleTime: model.sampleTime,
  };
}
