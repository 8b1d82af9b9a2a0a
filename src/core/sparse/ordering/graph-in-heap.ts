import { intsAt, type Space } from "../../linalg/portable.ts";
import { engineFor } from "../engine.ts";
import type { Engine } from "../portable/engine.ts";
import { GraphLayout } from "../portable/graph-layout.ts";
import type { Graph } from "./graph.ts";

/** Under this many edges, WebAssembly saves nothing. */
const SIMD_EDGES = 500;

/** Copies a graph to a heap with so much scratch behind it, for one piece of work. */
export function withGraph<Result>(
  { size, starts, neighbours, weights }: Graph,
  scratch: number,
  work: (engine: Engine, space: Space, layout: GraphLayout) => Result,
): Result {
  const layout = new GraphLayout(size, neighbours.length);
  const { engine, workspace } = engineFor(layout.own + scratch, neighbours.length > SIMD_EDGES ? "simd" : "plain");
  intsAt(workspace, layout.starts).set(starts);
  intsAt(workspace, layout.neighbours).set(neighbours);
  intsAt(workspace, layout.weights).set(weights);
  const result = work(engine, workspace, layout);
  workspace.handBack();
  return result;
}
