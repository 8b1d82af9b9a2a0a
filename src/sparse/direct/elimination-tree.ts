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

export function treeOf(graph: Graph, order: Int32Array): EliminationTree {
  const { size } = graph;
  const [stepOf, weights] = [new Int32Array(size), new Int32Array(size)];
  for (let step = 0; step < size; step++) weights[(stepOf[order[step]] = step)] = graph.weights[order[step]];
  const parent = parentsOf(graph, order, stepOf);
  const below = rowsBelow(graph, { order, weights, parent }, stepOf);
  let work = 0;
  for (let step = 0; step < size; step++) work += workOfFront(weights[step], below[step]);
  return { order, weights, parent, below, work };
}

/** Liu's method: each entry of a row leads up to a root, which becomes that row's child. Paths are cut short as they go. */
function parentsOf({ size, starts, neighbours }: Graph, order: Int32Array, stepOf: Int32Array): Int32Array {
  const [parent, ancestor] = [new Int32Array(size).fill(-1), new Int32Array(size).fill(-1)];
  for (let row = 0; row < size; row++) {
    for (let k = starts[order[row]], end = starts[order[row] + 1]; k < end; k++) {
      for (let step = stepOf[neighbours[k]]; step >= 0 && step < row;) {
        const next = ancestor[step];
        ancestor[step] = row;
        if (next < 0) parent[step] = row;
        step = next;
      }
    }
  }
  return parent;
}

/** The steps so that each subtree is a run that ends in its root. */
function postorderOf(parent: Int32Array): Int32Array {
  const size = parent.length;
  const [counts, ends, sequence] = [new Int32Array(size), new Int32Array(size), new Int32Array(size)];
  for (let step = 0; step < size; step++) if (++counts[step] && parent[step] >= 0) counts[parent[step]] += counts[step];
  for (let step = size - 1, free = size; step >= 0; step--) {
    const end = parent[step] < 0 ? (free -= counts[step]) : (ends[parent[step]] -= counts[step]);
    sequence[(ends[step] = end + counts[step] - 1)] = step;
  }
  return sequence;
}

/**
 * A row of the factor is the union of the paths from its entries up to its own step. So its weight is added at each entry,
 * taken off where that meets the path of the one before, and summed over subtrees (Gilbert, Ng and Peyton).
 */
function rowsBelow(
  { size, starts, neighbours }: Graph,
  { order, weights, parent }: Pick<EliminationTree, "order" | "weights" | "parent">,
  stepOf: Int32Array,
): Int32Array {
  const [below, latest, above] = [new Int32Array(size), new Int32Array(size).fill(-1), new Int32Array(size).fill(-1)];
  const sequence = postorderOf(parent);
  for (let at = 0; at < size; at++) {
    const step = sequence[at];
    for (let k = starts[order[step]], end = starts[order[step] + 1]; k < end; k++) {
      const row = stepOf[neighbours[k]];
      if (row < step) continue;
      let meeting = latest[row] < 0 ? row : latest[row];
      while (above[meeting] >= 0) {
        const next = above[meeting];
        if (above[next] >= 0) above[meeting] = above[next];
        meeting = above[meeting];
      }
      below[step] += weights[row];
      below[meeting] -= weights[row];
      latest[row] = step;
    }
    if ((above[step] = parent[step]) >= 0) below[parent[step]] += below[step];
  }
  return below;
}

export function workOfFront(pivots: number, below: number): number {
  const [height, rest] = [pivots + below + 1, below + 1];
  return (height * height * height - rest * rest * rest) / 6;
}

/** The better of minimum degree and nested dissection. Nodes joined to very many others come last in both. */
export function bestTree(graph: Graph): EliminationTree {
  const [ordinary, last]: number[][] = [[], []];
  const crowded = 16 + 10 * Math.sqrt(graph.size);
  for (let node = 0; node < graph.size; node++)
    (graph.starts[node + 1] - graph.starts[node] > crowded ? last : ordinary).push(node);
  const rest =
    last.length > 0 ? subgraph(graph, Int32Array.from(ordinary), new Int32Array(graph.size).fill(-1)) : graph;
  const treeBy = (ordering: (graph: Graph) => Int32Array): EliminationTree => {
    const order = ordering(rest);
    return treeOf(graph, rest === graph ? order : Int32Array.from([...order.map((k) => ordinary[k]), ...last]));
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

function sortFalling(list: Int32Array, from: number, to: number, keys: Int32Array): void {
  if (to - from > 16) return void list.subarray(from, to).sort((a, b) => keys[b] - keys[a]);
  for (let next = from + 1; next < to; next++) {
    const entry = list[next];
    let at = next;
    for (; at > from && keys[list[at - 1]] < keys[entry]; at--) list[at] = list[at - 1];
    list[at] = entry;
  }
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
    sortFalling(members, bounds[step], bounds[step + 1], below);
    for (let at = bounds[step]; at < bounds[step + 1]; at++) {
      const child = members[at];
      const width = pivots[child] + pivots[step];
      const added = pivots[child] * (pivots[step] + below[step] - below[child]);
      const stored = zeros[child] + zeros[step] + added;
      const share = stored / (width * (below[step] + (width + 1) / 2));
      if (added > 0 && share > (width <= 6 ? 0.6 : width <= 16 ? 0.35 : width <= 48 ? 0.12 : 0.03)) continue;
      joined[child] = 1;
      pivots[step] = width;
      zeros[step] = stored;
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
