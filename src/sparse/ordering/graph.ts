import { startsOf, type Sparse } from "../matrix.ts";

/** An undirected graph without loops. Node v has the neighbours from `starts[v]` to `starts[v + 1]`. */
export interface Graph {
  readonly size: number;
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
  /** How many unknowns each node stands for. */
  readonly weights: Int32Array;
}

export function totalWeight({ weights }: Graph): number {
  return weights.reduce((sum, weight) => sum + weight, 0);
}

/** The pattern of Σ (A + Aᵀ). */
export function graphOf(matrices: readonly Sparse[]): Graph {
  const size = matrices[0].rows;
  const seenIn = new Int32Array(size).fill(-1);
  const rows = new Int32Array(matrices.reduce((sum, { indices }) => sum + indices.length, 0));
  const bounds = new Int32Array(size + 1);
  let count = 0;
  for (let j = 0; j < size; j++) {
    seenIn[j] = j;
    for (const { starts, indices } of matrices) {
      for (let k = starts[j]; k < starts[j + 1]; k++) {
        if (seenIn[indices[k]] !== j) seenIn[(rows[count++] = indices[k])] = j;
      }
    }
    bounds[j + 1] = count;
  }
  const mirrorBounds = startsOf(rows.subarray(0, count), size);
  const [next, mirrored] = [mirrorBounds.slice(), new Int32Array(count)];
  for (let j = 0; j < size; j++) for (let k = bounds[j]; k < bounds[j + 1]; k++) mirrored[next[rows[k]]++] = j;

  const [starts, neighbours] = [new Int32Array(size + 1), new Int32Array(2 * count)];
  seenIn.fill(-1);
  count = 0;
  for (let j = 0; j < size; j++) {
    for (let k = mirrorBounds[j]; k < mirrorBounds[j + 1]; k++) seenIn[(neighbours[count++] = mirrored[k])] = j;
    for (let k = bounds[j]; k < bounds[j + 1]; k++) if (seenIn[rows[k]] !== j) neighbours[count++] = rows[k];
    starts[j + 1] = count;
  }
  return { size, starts, neighbours: neighbours.slice(0, count), weights: new Int32Array(size).fill(1) };
}

/** The graph of `count` groups of nodes. An edge's weight is the sum of those that it stands for. */
export function contracted(
  graph: Graph,
  groupOf: Int32Array,
  count: number,
  edgeWeights?: Int32Array,
): Graph & { edgeWeights: Int32Array } {
  const { bounds, members } = grouped(groupOf, count);
  const [starts, weights] = [new Int32Array(count + 1), new Int32Array(count)];
  const [neighbours, summed] = [new Int32Array(graph.neighbours.length), new Int32Array(graph.neighbours.length)];
  const slotOf = new Int32Array(count).fill(-1);
  let edges = 0;
  for (let group = 0; group < count; group++) {
    for (let at = bounds[group]; at < bounds[group + 1]; at++) {
      const node = members[at];
      weights[group] += graph.weights[node];
      for (let k = graph.starts[node], end = graph.starts[node + 1]; k < end; k++) {
        const other = groupOf[graph.neighbours[k]];
        if (other === group) continue;
        if (slotOf[other] < starts[group]) neighbours[(slotOf[other] = edges++)] = other;
        summed[slotOf[other]] += edgeWeights ? edgeWeights[k] : 1;
      }
    }
    starts[group + 1] = edges;
  }
  return { size: count, starts, neighbours: neighbours.subarray(0, edges), weights, edgeWeights: summed };
}

/** Group g has the members from `bounds[g]` to `bounds[g + 1]`, ascending. */
export function grouped(groupOf: Int32Array, count: number): { bounds: Int32Array; members: Int32Array } {
  const bounds = startsOf(groupOf, count);
  const [next, members] = [bounds.slice(), new Int32Array(groupOf.length)];
  for (let node = 0; node < groupOf.length; node++) members[next[groupOf[node]]++] = node;
  return { bounds, members };
}

/**
 * Groups each node with the one before it if the two are joined and have nearly the same neighbours, as the directions
 * of one mesh node do. Nearly, because entries that cancel in a regular mesh are missing from some of them.
 */
export function groupsOfTwins({ size, starts, neighbours }: Graph): { groupOf: Int32Array; count: number } {
  const groupOf = new Int32Array(size);
  const beside = new Int32Array(size).fill(-1);
  let [count, first] = [0, -1];
  for (let node = 0; node < size; node++) {
    const degree = starts[node + 1] - starts[node];
    let shared = 0;
    for (let k = starts[node]; k < starts[node + 1]; k++) if (beside[neighbours[k]] === first) shared++;
    if (first < 0 || beside[node] !== first || shared < 0.9 * Math.max(degree, starts[first + 1] - starts[first])) {
      beside[(first = node)] = node;
      for (let k = starts[node]; k < starts[node + 1]; k++) beside[neighbours[k]] = node;
      count++;
    }
    groupOf[node] = count - 1;
  }
  return { groupOf, count };
}

/** The graph on these nodes, numbered in their order. `scratch` has −1 for each node of `graph`, before and after. */
export function subgraph(graph: Graph, nodes: Int32Array, scratch: Int32Array): Graph {
  let edges = 0;
  nodes.forEach((node, k) => {
    scratch[node] = k;
    edges += graph.starts[node + 1] - graph.starts[node];
  });
  const [starts, neighbours] = [new Int32Array(nodes.length + 1), new Int32Array(edges)];
  edges = 0;
  for (let v = 0; v < nodes.length; v++) {
    for (let k = graph.starts[nodes[v]], end = graph.starts[nodes[v] + 1]; k < end; k++) {
      if (scratch[graph.neighbours[k]] >= 0) neighbours[edges++] = scratch[graph.neighbours[k]];
    }
    starts[v + 1] = edges;
  }
  for (const node of nodes) scratch[node] = -1;
  const weights = nodes.map((node) => graph.weights[node]);
  return { size: nodes.length, starts, neighbours: neighbours.subarray(0, edges), weights };
}
