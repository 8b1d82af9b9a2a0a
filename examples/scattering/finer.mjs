// The same solver on a finer mesh, which stands in for measurements.
import { scatterer } from "./solver.mjs";

export default scatterer(1.5);
