import type { YamlFile } from "../../src/core/base/yaml-file.ts";
import { freePencil, type ModalDamping, type SecondOrderModel } from "../../src/core/model/full-model.ts";
import { isSymmetric } from "../../src/core/sparse/matrix.ts";
import { lowestModes } from "../../src/core/sparse/symmetric-modes.ts";
import type { ModelSpec } from "./model-schema.ts";

const KEYS = ["damping", "modal"];
const RIGID_MODES = 6;

type Written = NonNullable<ModelSpec["damping"]>["modal"];
type Row = { readonly hertz: number; readonly ratio: number };

/** What `damping.modal` comes to for the structure at each point. Undefined if it damps nothing. */
export function readModalDamping(
  yaml: YamlFile,
  written: Written = 0,
): ((model: SecondOrderModel) => ModalDamping) | undefined {
  const entries = [written].flat();
  const ratios = entries.map((entry) => (typeof entry === "number" ? entry : entry.ratio));
  if (ratios.every((ratio) => ratio === 0)) return undefined;
  if (typeof entries[0] === "number") return (model) => byMode(yaml, ratios, model);
  const rows = entries as Row[];
  const falling = rows.findIndex(({ hertz }, k) => k > 0 && hertz <= rows[k - 1].hertz);
  if (falling >= 0) throw yaml.error([...KEYS, falling], "Give the frequencies in rising order, each once.");
  return () => byFrequency(rows);
}

/** Straight lines between the rows, and the nearest row's ratio beyond them. */
function byFrequency(rows: readonly Row[]): ModalDamping {
  return {
    everywhere: rows.every(({ hertz, ratio }) => ratio > 0 || hertz === 0),
    ratioAt(omega) {
      const hertz = omega / (2 * Math.PI);
      const above = rows.findIndex((row) => row.hertz > hertz);
      if (above <= 0) return (rows.at(above) as Row).ratio;
      const [low, high] = [rows[above - 1], rows[above]];
      return low.ratio + ((high.ratio - low.ratio) * (hertz - low.hertz)) / (high.hertz - low.hertz);
    },
  };
}

/**
 * A reduced model may skip modes, so counting its own would shift the list. Each takes the ratio of the full model's
 * mode that is nearest in frequency.
 */
function byMode(yaml: YamlFile, ratios: readonly number[], model: SecondOrderModel): ModalDamping {
  let omegas: number[] | undefined;
  return {
    everywhere: !ratios.includes(0),
    ratioAt(omega) {
      if (ratios.length === 1) return ratios[0];
      const found = (omegas ??= flexibleModes(yaml, model, ratios.length));
      return ratios[found.findIndex((own, k) => !(omega ** 2 > own * found[k + 1]))];
    },
  };
}

/** The lowest frequencies above zero, in rad/s. */
function flexibleModes(yaml: YamlFile, model: SecondOrderModel, count: number): number[] {
  const { K, M } = freePencil(model);
  for (let asked = count + RIGID_MODES; ; asked *= 2) {
    const modes = isSymmetric(K) && isSymmetric(M) && lowestModes(K, M, asked);
    if (!modes) throw yaml.error(KEYS, "Modal damping needs symmetric M and K. Give Rayleigh damping, or D itself.");
    const flexible = modes.values.filter((value) => value > 0);
    if (flexible.length >= count) return flexible.slice(0, count).map(Math.sqrt);
    if (modes.values.length < asked)
      throw yaml.error(KEYS, `There are ${count} ratios, and ${flexible.length} flexible mode(s). Shorten the list.`);
  }
}
