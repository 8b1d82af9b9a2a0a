import { Workspace, type HeapKind } from "../linalg/workspace.ts";
import { Engine } from "./portable/engine.ts";

/** A heap of `count` numbers, and the portable code to work in it: as WebAssembly, or else as it stands. */
export function engineFor(count: number, kind: HeapKind): { engine: Engine; workspace: Workspace } {
  const workspace = kind === "plain" ? new Workspace(count, kind) : Workspace.take(count, kind);
  return { engine: workspace.hasSimd ? (workspace.kernels as unknown as Engine) : new Engine(workspace), workspace };
}
