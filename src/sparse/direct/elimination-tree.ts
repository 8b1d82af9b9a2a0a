import { dissectionOrder } from "../ordering/dissection.ts";
import { grouped, subgraph, type Graph } from "../ordering/graph.ts";
import { minimumDegreeOrder } from "../ordering/minimum-degree.ts";

/** Nested dissection is tried where a factorisation takes over this many multiplications for each edge. */
const WORK_WORTH_DISSECTING = 1000;

/** An order of elimination and the factor's shape that follows. All but `order` is by step. */
export interface EliminationTree {
  readonly order: Int32Array;
  readonly weights: Int32Array;
  /** −1 for a root. */
  readonly parent: Int32Array;
  /** The rows of the factor under this step's own. */
  readonly below: Int32Array;
  /** Multiplications in a real symmetric factorisation. */
  readonly work: number;
}

export function treeOf({ size, starts, neighbours, weights: byNode }: Graph, order: Int32Array): EliminationTree {
  const stepOf = new Int32Array(size);
  order.forEach((node, step) => (stepOf[node] = step));
  const weights = order.map((node) => byNode[node]);
  const [parent, below, reachedBy] = [new Int32Array(size).fill(-1), new Int32Array(size), new Int32Array(size)];
  for (let row = 0; row < size; row++) {
    reachedBy[row] = row;
    for (let k = starts[order[row]]; k < starts[order[row] + 1]; k++) {
      // A row of the factor is the union of the paths from its entries up the tree.
      for (let step = stepOf[neighbours[k]]; step < row && reachedBy[step] !== row; step = parent[step]) {
        reachedBy[step] = row;
        below[step] += weights[row];
        if (parent[step] < 0) parent[step] = row;
      }
    }
  }
  const work = below.reduce((sum, rows, step) => sum + workOfFront(weights[step], rows), 0);
  return { order, weights, parent, below, work };
}

export function workOfFront(pivots: number, below: number): number {
  return ((pivots + below + 1) ** 3 - (below + 1) ** 3) / 6;
}

/** The better of minimum degree and nested dissection. Nodes joined to very many others come last in both. */
export function bestTree(graph: Graph): EliminationTree {
  const all = new Int32Array(graph.size).map((_, node) => node);
  const crowded = (node: number): boolean => graph.starts[node + 1] - graph.starts[node] > 16 + 10 * graph.size ** 0.5;
  const [ordinary, last] = [all.filter((node) => !crowded(node)), all.filter(crowded)];
  const rest = last.length > 0 ? subgraph(graph, ordinary, new Int32Array(graph.size).fill(-1)) : graph;
  const treeBy = (ordering: (graph: Graph) => Int32Array): EliminationTree => {
    const order = new Int32Array(graph.size);
    order.set(ordering(rest).map((k) => ordinary[k]));
    order.set(last, ordinary.length);
    return treeOf(graph, order);
  };
  const greedy = treeBy(minimumDegreeOrder);
  if (greedy.work <= WORK_WORTH_DISSECTING * (graph.neighbours.length + 1e4)) return greedy;
  const dissected = treeBy(dissectionOrder);
  return dissected.work < greedy.work ? dissected : greedy;
}

/** Steps that are eliminated together in one dense front, numbered so that each subtree is a run that ends in its root. */
export interface Supernodes {
  /** By step. */
  readonly frontOf: Int32Array;
  readonly children: Int32Array;
}

/** Joins a step to its parent where that stores few zeros: larger fronts run faster. */
export function supernodesOf({ weights, parent, below }: EliminationTree): Supernodes {
  const size = parent.length;
  const [pivots, zeros, joined] = [weights.slice(), new Float64Array(size), new Uint8Array(size)];
  // The roots are the children of an extra step.
  const { bounds, members } = grouped(
    parent.map((step) => (step < 0 ? size : step)),
    size + 1,
  );
  for (let step = 0; step < size; step++) {
    const children = members.subarray(bounds[step], bounds[step + 1]);
    if (children.length > 1) children.sort((a, b) => below[b] - below[a]);
    for (const child of children) {
      const width = pivots[child] + pivots[step];
      const added = pivots[child] * (pivots[step] + below[step] - below[child]);
      const stored = zeros[child] + zeros[step] + added;
      const share = stored / (width * (below[step] + (width + 1) / 2));
      if (added > 0 && share > (width <= 6 ? 0.6 : width <= 16 ? 0.35 : width <= 48 ? 0.12 : 0.03)) continue;
      [joined[child], pivots[step], zeros[step]] = [1, width, stored];
    }
  }

  const [top, fronts, children] = [new Int32Array(size), new Int32Array(size + 1), new Int32Array(size + 1)];
  const above = (step: number): number => (parent[step] < 0 ? size : top[parent[step]]);
  for (let step = size - 1; step >= 0; step--) top[step] = joined[step] ? above(step) : step;
  for (let step = 0; step < size; step++) {
    if (joined[step]) continue;
    fronts[above(step)] += ++fronts[step];
    children[above(step)]++;
  }
  const [number, end] = [new Int32Array(size), new Int32Array(size + 1)];
  const childrenByFront = new Int32Array((end[size] = fronts[size]));
  for (let step = size - 1; step >= 0; step--) {
    if (joined[step]) continue;
    number[step] = end[step] = end[above(step)] - 1;
    end[above(step)] -= fronts[step];
    childrenByFront[number[step]] = children[step];
  }
  return { frontOf: top.map((step) => number[step]), children: childrenByFront };
}
