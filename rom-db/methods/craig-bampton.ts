import { InputError } from "../../src/base/errors.ts";
import { lowestModes } from "../../src/sparse/symmetric-modes.ts";
import type { ReductionMethod } from "./method.ts";
import { describeMasters, Interior, masterChooser } from "./shared/masters.ts";
import { asStructure, galerkin } from "./shared/structure.ts";

/**
 * The lowest modes with the boundary held, then the boundary's static shapes: V = [Φ T_g; 0 I]. The boundary's statics
 * are exact, and K_r is block diagonal.
 */
export const craigBampton: ReductionMethod = {
  options: ["masters"],
  prepare(full, settings) {
    const model = asStructure(full, "craig-bampton");
    const { choose, rigid } = masterChooser(model, settings);
    const masters = choose();
    const interior = new Interior(model, masters, 0, settings);
    interior.release();
    return (order) => {
      const count = order - masters.length;
      const shapes = count > 0 ? lowestModes(interior.K, interior.M, count, settings)?.shapes : [];
      if (!shapes) throw new InputError("The interior has no mass, and so no modes. Use guyan.");
      const V = [...shapes.map((shape) => interior.expanded(shape)), ...interior.following];
      return { ...galerkin(V, 0, describeMasters(masters, settings)), motions: rigid };
    };
  },
};
