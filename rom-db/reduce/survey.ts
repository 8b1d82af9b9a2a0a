import { stateCount, type FullModel } from "../../src/core/model/full-model.ts";
import { meetNarrowly } from "../../src/core/model/parts/part.ts";
import { isSymmetricStructure } from "../../src/core/model/surrogate.ts";
import { trueResponseOf } from "../../src/core/model/true-response.ts";
import { isZero } from "../../src/core/sparse/matrix.ts";
import { isResonant } from "../assess/truth.ts";
import { solverOf, type Band } from "../source/model-source.ts";
import { pointTask, type Where } from "../source/point-tasks.ts";
import { keepsWhole } from "./assemble.ts";
import { isSymmetricWhereFree, methodsFor, type MethodChoice } from "./choose-method.ts";
import { chooseBand, givenOrder, wholeOrder } from "./choose-order.ts";
import { fullOrderOf, localMethodOf } from "./method-settings.ts";
import { lossOf } from "./methods/vector-fit.ts";

/** A smaller structure is reduced whole in no time, and exactly. */
const LEAST_UNKNOWNS_BY_PARTS = 1000;

/** A default band ends above so many poles. A single model can afford more states than a database can. */
export const BAND_POLES = { database: 4, alone: 6 };

/** What the toolchain needs to know of a model before it chooses anything. */
export interface Survey {
  readonly form: FullModel["form"];
  readonly unknowns: number;
  /** Whether its reduced models are. */
  readonly complex: boolean;
  readonly states: number;
  readonly fullOrder: number;
  readonly band: Band;
  /** The order that the file gives or implies, or that of a model so small that it is kept whole. */
  readonly order?: number;
  /** Whether it has a state-space form in its own coordinates. Only looked at for a model that is to be kept whole. */
  readonly keepable: boolean;
  /** The methods that suit it, the likeliest first. */
  readonly methods: readonly MethodChoice[];
  /** Whether it is a structure with symmetric M and K, whose modes are real. */
  readonly symmetric: boolean;
  /** Whether it is a structure whose samples are best reduced part by part. */
  readonly paysByParts: boolean;
  /** Whether its response may have sharp peaks. */
  readonly resonant: boolean;
  /** Whether one basis of its responses can serve all parameters, if it is affine in them. */
  readonly projectable: boolean;
  /** For the real fits of a complex model, which all samples have to make alike: its loss factor at the centre. */
  readonly loss?: number;
}

function paysByParts(model: FullModel): boolean {
  if (model.B.rows < LEAST_UNKNOWNS_BY_PARTS || !isSymmetricStructure(model) || !model.parts) return false;
  const { here } = model.parts();
  return meetNarrowly(here, model.B.rows) && here.every(({ M }) => !isZero(M));
}

export const survey = pointTask(
  "rom-db/reduce/survey.ts",
  "survey",
  (source, input: { band?: Band } & Where): Survey => {
    const model = source.at([]);
    const order = givenOrder(source, model) ?? wholeOrder(source, model);
    const searched = input.point.length === 0 && order === undefined;
    const band = input.band ?? chooseBand(source, model, BAND_POLES[searched ? "alone" : "database"]);
    const fitted = model.complex !== undefined && localMethodOf(source).method.complex === "fits";
    return {
      form: model.form,
      unknowns: model.B.rows,
      complex: model.complex !== undefined && !fitted,
      loss:
        fitted && input.point.length > 0
          ? lossOf(trueResponseOf(model, band, { createSolver: solverOf(source) }))
          : undefined,
      states: stateCount(model),
      fullOrder: fullOrderOf(source, model),
      band,
      order,
      keepable: keepsWhole(source, model, order ?? 0),
      methods: methodsFor(source, model),
      symmetric: !model.complex && isSymmetricWhereFree(model),
      paysByParts: paysByParts(model),
      resonant: isResonant(source, band),
      projectable:
        !model.complex && (model.form === "first-order" || (model.prescribed.length === 0 && !model.modalDamping)),
    };
  },
);
