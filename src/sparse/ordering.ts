import { forEachEntry, type Sparse } from "./matrix.ts";

/**
 * A fill-reducing order for the symmetric pattern of a sum of square matrices: minimum degree on the quotient graph,
 * with the degree bound of Amestoy, Davis and Duff. An eliminated unknown becomes an "element", the clique of its
 * neighbours, so that the graph never grows.
 */
export function minimumDegreeOrder(matrices: readonly Sparse[]): Int32Array {
  const n = matrices[0].rows;
  const neighbours = adjacency(matrices);
  const elements: number[][] = neighbours.map(() => []);
  const members: (number[] | undefined)[] = new Array(n).fill(undefined);
  const degree = Int32Array.from(neighbours, (list) => list.length);
  // A node is filed again when its degree changes; the stale entry is skipped when it comes up.
  const byDegree: number[][] = Array.from({ length: n + 1 }, () => []);
  for (let i = n - 1; i >= 0; i--) byDegree[degree[i]].push(i);

  const order = new Int32Array(n);
  const eliminated = new Uint8Array(n);
  const inClique = new Int32Array(n).fill(-1);
  const countedAt = new Int32Array(n).fill(-1);
  const outside = new Int32Array(n);
  for (let step = 0, least = 0; step < n;) {
    const pivot = byDegree[least].pop();
    if (pivot === undefined) least++;
    if (pivot === undefined || eliminated[pivot] || degree[pivot] !== least) continue;

    const clique: number[] = [];
    inClique[pivot] = step;
    for (const list of [neighbours[pivot], ...elements[pivot].map((element) => members[element] ?? [])]) {
      for (const node of list) {
        if (inClique[node] !== step) clique.push(node);
        inClique[node] = step;
      }
    }
    for (const element of elements[pivot]) members[element] = undefined;
    for (const node of clique) {
      for (const element of elements[node]) {
        if (countedAt[element] !== step) outside[element] = members[element]?.length ?? 0;
        countedAt[element] = step;
        outside[element]--;
      }
    }
    for (const node of clique) {
      neighbours[node] = neighbours[node].filter((other) => inClique[other] !== step);
      elements[node] = elements[node].filter((element) => outside[element] > 0);
      const beyond = elements[node].reduce((sum, element) => sum + outside[element], neighbours[node].length);
      elements[node].push(pivot);
      degree[node] = Math.min(n - step - 1, beyond + clique.length - 1);
      byDegree[degree[node]].push(node);
      least = Math.min(least, degree[node]);
    }
    members[pivot] = clique;
    eliminated[pivot] = 1;
    order[step++] = pivot;
  }
  return order;
}

function adjacency(matrices: readonly Sparse[]): number[][] {
  const lists: number[][] = Array.from({ length: matrices[0].rows }, () => []);
  for (const matrix of matrices) {
    forEachEntry(matrix, (i, j) => {
      if (i === j) return;
      lists[i].push(j);
      lists[j].push(i);
    });
  }
  return lists.map((list) => [...new Set(list)]);
}
