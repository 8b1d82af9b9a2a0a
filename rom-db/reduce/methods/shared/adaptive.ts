// The reduction that takes any model: a rational Krylov space that has settled, cut down to what counts in the band.
import { InputError } from "../../../../src/core/base/errors.ts";
import { matrixOf, transformed } from "../../../../src/core/linalg/basis.ts";
import { compactTransferOf, eigenvaluesOf } from "../../../../src/core/model/compact-form.ts";
import { operatorAt, poleOf } from "../../../../src/core/model/discrete.ts";
import { polynomialForm, type FullModel } from "../../../../src/core/model/full-model.ts";
import { acrossResonances, gridOver, STATED_DAMPING, undampedAmong } from "../../../../src/core/model/resonances.ts";
import { responseOf } from "../../../../src/core/model/response.ts";
import { rationalKrylovOf } from "../../../../src/core/model/true-response.ts";
import { isZero, toDense } from "../../../../src/core/sparse/matrix.ts";
import type { Reducer, Settings } from "../method.ts";
import { BandBalancing } from "./band-balancing.ts";
import { inFirstOrder } from "./first-order-view.ts";
import { refitted, stabilised } from "./stabilise.ts";

/**
 * The result is in first order. It keeps the poles of the model that do not decay, and has no others: one that the
 * truncation makes is mirrored. C and D are then fitted to the response.
 */
export function adaptiveReducer(full: FullModel, settings: Settings): Reducer {
  const { band, progress, staticCorrection = true } = settings;
  const structure = full.form === "second-order" ? full : undefined;
  const model = structure && (structure.prescribed.length > 0 || !isZero(structure.Ca)) ? inFirstOrder(full) : full;
  const perOrder = structure?.prescribed.length === 0 && !settings.lower ? 2 : 1;
  const krylov = rationalKrylovOf(model, band, settings);
  const lasting = krylov.lasting();
  const { form } = krylov;
  if (form.system.n === 0) throw new InputError("No input moves the model. Check B.");

  progress.advance("Balancing", 0, 1);
  const { sampleTime } = model;
  const ends = { inputs: model.inputs.map(() => ({})), outputs: model.outputs.map(() => ({})), sampleTime };
  const [transfer, poles] = [compactTransferOf(form), eigenvaluesOf(form).map((value) => poleOf(value, sampleTime))];
  const damping = undampedAmong(poles, band, transfer, ends).length > 0 ? STATED_DAMPING : 0;
  const grid = gridOver(band);
  const hertz = [...grid, ...acrossResonances(poles, band, damping, grid)].sort((a, b) => a - b);
  const response = responseOf(transfer, ends, hertz, damping);
  const points = hertz.map((one) => operatorAt({ re: 2 * Math.PI * one * damping, im: 2 * Math.PI * one }, sampleTime));
  const balancing = new BandBalancing(krylov, model, lasting, response, points);
  const feedthrough = staticCorrection ? undefined : toDense(polynomialForm(model).feedthrough);

  return (order) => {
    const { system, V, left, kept } = balancing.truncated(perOrder * order);
    if (system.n === 0) throw new InputError("No input reaches an output. Check B and C.");
    const { mirrored, stable } = stabilised({ ...system, sampleTime }, kept);
    const lifted = transformed(krylov.images, matrixOf(V));
    const notes = [
      `It was cut down from ${form.system.n} Krylov vectors, at points that were chosen adaptively.`,
      ...(kept > 0 ? [`It keeps whole the ${kept === 1 ? "pole that does" : `${kept} poles that do`} not decay.`] : []),
      ...(mirrored > 0 ? [`${mirrored} of its poles were unstable, and have been mirrored.`] : []),
    ];
    const own = {
      system: refitted(stable, response, points, feedthrough),
      V: lifted,
      left: () => krylov.leftOf(left()),
    };
    return {
      form: "first-order",
      driven: [],
      V: lifted,
      rigid: 0,
      missed: [],
      own,
      notes,
      singularValues: balancing.values,
    };
  };
}
