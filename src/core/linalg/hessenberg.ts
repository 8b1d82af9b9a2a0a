import { inner, length, type Basis } from "./basis.ts";
import { Workspace } from "./workspace.ts";

/** From this size on, the SIMD kernels pay for their setting up. */
const SIMD_SIZE = 24;

/** A = Q H Qᵀ with H upper Hessenberg, by Householder's reflections. All three are lists of columns. */
export function hessenberg(A: Basis, withQ = true): { H: Basis; Q: Basis } {
  const n = A.length;
  const [reflections, Q, image] = [n * n, 2 * n * n, 3 * n * n];
  const workspace = n < SIMD_SIZE ? new Workspace(image + n, "plain") : Workspace.take(image + n);
  const { heap, kernels } = workspace;
  A.forEach((column, j) => heap.set(column, j * n));
  /** X ← (I − v vᵀ) X, for the block with this corner, as many rows as v, and these columns. */
  const reflect = (corner: number, v: number, rows: number, columns: number): void => {
    heap.fill(0, image, image + columns);
    kernels.addInner(image, columns, corner, n, v, rows, rows, columns, 1, 1);
    kernels.addProduct(corner, n, v, rows, image, 1, 1, rows, 1, columns, -1);
  };
  const made: number[] = [];
  for (let k = 0; k < n - 2; k++) {
    const [rows, at, below] = [n - k - 1, reflections + k * n, k * n + k + 1];
    const v = heap.copyWithin(at, below, below + rows).subarray(at, at + rows);
    if (length(v.subarray(1)) === 0) continue;
    const size = (v[0] < 0 ? -1 : 1) * length(v);
    v[0] += size;
    const factor = Math.sqrt(2 / inner(v, v));
    for (let i = 0; i < rows; i++) v[i] *= factor;
    heap.fill(0, below, below + rows)[below] = -size;
    reflect(below + n, at, rows, rows);
    heap.fill(0, image, image + n);
    kernels.addProduct(image, n, (k + 1) * n, n, at, 1, rows, n, rows, 1, 1);
    kernels.addProduct((k + 1) * n, n, image, n, at, 1, 1, n, 1, rows, -1);
    made.push(k);
  }
  if (withQ) {
    heap.fill(0, Q, image);
    for (let j = 0; j < n; j++) heap[Q + j * n + j] = 1;
    for (const k of made.reverse()) reflect(Q + (k + 1) * (n + 1), reflections + k * n, n - k - 1, n - k - 1);
  }
  const columnsAt = (at: number): Basis => A.map((_, j) => heap.slice(at + j * n, at + (j + 1) * n));
  const found = { H: columnsAt(0), Q: withQ ? columnsAt(Q) : [] };
  workspace.handBack();
  return found;
}
