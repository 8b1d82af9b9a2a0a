import { totalWeight, type Graph } from "./graph.ts";

/**
 * A fill-reducing order of the first `count` nodes; the others count as neighbours, but stay. This is minimum degree on
 * the quotient graph, with the degree bound of Amestoy, Davis and Duff.
 */
export function minimumDegreeOrder(graph: Graph, count = graph.size): Int32Array {
  return new QuotientGraph(graph, count).order();
}

/** An eliminated node becomes an element, the clique of its neighbours, so that the graph never grows. */
class QuotientGraph {
  readonly #count: number;
  /** A node's list has its elements first and then its neighbours. An element's list has its members. */
  #lists: Int32Array;
  #used: number;
  readonly #start: Int32Array;
  readonly #length: Int32Array;
  readonly #elements: Int32Array;
  /** Zero once a node is eliminated, or has joined a twin. */
  readonly #weight: Int32Array;
  /** For an element, the weight of its members; zero once it lies within another. */
  readonly #degree: Int32Array;
  /** Doubly linked lists of the nodes of each degree. */
  readonly #head: Int32Array;
  readonly #next: Int32Array;
  readonly #previous: Int32Array;
  /** The nodes that are eliminated with this one, as a chain. */
  readonly #follower: Int32Array;
  readonly #lastFollower: Int32Array;
  /** The last pivot whose clique held this node, or met this element. */
  readonly #metBy: Int32Array;
  /** An element's weight outside the pivot's clique. */
  readonly #outside: Int32Array;
  readonly #hash: Int32Array;
  readonly #firstOfHash: Int32Array;
  readonly #listedBy: Int32Array;
  #comparisons = 0;
  #remaining: number;
  #least = 0;

  constructor(graph: Graph, count: number) {
    const { size, starts, neighbours, weights } = graph;
    const filled = (value: number): Int32Array => new Int32Array(size).fill(value);
    this.#count = count;
    this.#used = neighbours.length;
    (this.#lists = new Int32Array(2 * neighbours.length + size)).set(neighbours);
    this.#start = starts.slice(0, size);
    this.#length = this.#start.map((start, node) => starts[node + 1] - start);
    this.#weight = weights.slice();
    this.#remaining = totalWeight(graph);
    this.#head = new Int32Array(this.#remaining + 1).fill(-1);
    this.#lastFollower = filled(0).map((_, node) => node);
    [this.#elements, this.#degree, this.#outside, this.#hash, this.#listedBy] = [0, 0, 0, 0, 0].map(filled);
    [this.#next, this.#previous, this.#follower, this.#metBy, this.#firstOfHash] = [-1, -1, -1, -1, -1].map(filled);
    for (let node = count - 1; node >= 0; node--) {
      for (let k = starts[node]; k < starts[node + 1]; k++) this.#degree[node] += weights[neighbours[k]];
      this.#file(node);
    }
  }

  order(): Int32Array {
    const order = new Int32Array(this.#count);
    for (let done = 0; done < order.length;) {
      while (this.#head[this.#least] < 0) this.#least++;
      const pivot = this.#head[this.#least];
      this.#unfile(pivot);
      this.#formElement(pivot);
      this.#measureElements(pivot);
      this.#pruneMembers(pivot);
      this.#joinTwins(pivot);
      this.#fileMembers(pivot);
      for (let node = pivot; node >= 0; node = this.#follower[node]) order[done++] = node;
    }
    return order;
  }

  #file(node: number): void {
    const degree = this.#degree[node];
    const next = (this.#next[node] = this.#head[degree]);
    if (next >= 0) this.#previous[next] = node;
    this.#previous[node] = -1;
    this.#head[degree] = node;
    if (degree < this.#least) this.#least = degree;
  }

  #unfile(node: number): void {
    const next = this.#next[node];
    const previous = this.#previous[node];
    if (next >= 0) this.#previous[next] = previous;
    if (previous >= 0) this.#next[previous] = next;
    else this.#head[this.#degree[node]] = next;
  }

  #follow(leader: number, node: number): void {
    this.#follower[this.#lastFollower[leader]] = node;
    this.#lastFollower[leader] = this.#lastFollower[node];
    this.#weight[node] = 0;
  }

  #formElement(pivot: number): void {
    if (this.#used + this.#weight.length > this.#lists.length) {
      const old = this.#lists;
      (this.#lists = new Int32Array(2 * old.length)).set(old);
    }
    const first = this.#used;
    const start = this.#start[pivot];
    this.#remaining -= this.#weight[pivot];
    this.#weight[pivot] = this.#degree[pivot] = 0;
    for (let k = 0; k < this.#elements[pivot]; k++) {
      const element = this.#lists[start + k];
      if (this.#degree[element] > 0) this.#enlist(pivot, this.#start[element], this.#length[element]);
      this.#degree[element] = 0;
    }
    this.#enlist(pivot, start + this.#elements[pivot], this.#length[pivot] - this.#elements[pivot]);
    this.#start[pivot] = first;
    this.#length[pivot] = this.#used - first;
  }

  #enlist(pivot: number, from: number, count: number): void {
    for (let k = from; k < from + count; k++) {
      const node = this.#lists[k];
      if (this.#weight[node] === 0 || this.#metBy[node] === pivot) continue;
      this.#metBy[node] = pivot;
      this.#lists[this.#used++] = node;
      this.#degree[pivot] += this.#weight[node];
      if (node < this.#count) this.#unfile(node);
    }
  }

  #measureElements(pivot: number): void {
    const lists = this.#lists;
    for (let at = this.#start[pivot]; at < this.#used; at++) {
      const node = lists[at];
      for (let k = this.#start[node], end = k + this.#elements[node]; k < end; k++) {
        const element = lists[k];
        if (this.#metBy[element] !== pivot) this.#outside[element] = this.#degree[element];
        this.#metBy[element] = pivot;
        this.#outside[element] -= this.#weight[node];
      }
    }
  }

  /** Drops from each member's list what the new element covers, and leaves its degree beyond that element. */
  #pruneMembers(pivot: number): void {
    const lists = this.#lists;
    for (let at = this.#start[pivot]; at < this.#used; at++) {
      const node = lists[at];
      const start = this.#start[node];
      let end = start;
      let beyond = 0;
      let hash = 0;
      for (let k = start; k < start + this.#elements[node]; k++) {
        const element = lists[k];
        if (this.#outside[element] <= 0) this.#degree[element] = 0;
        else {
          beyond += this.#outside[element];
          hash = (hash + (lists[end++] = element)) | 0;
        }
      }
      const elementsEnd = end;
      for (let k = start + this.#elements[node]; k < start + this.#length[node]; k++) {
        const other = lists[k];
        if (this.#weight[other] === 0 || this.#metBy[other] === pivot) continue;
        beyond += this.#weight[other];
        hash = (hash + (lists[end++] = other)) | 0;
      }
      // The pivot, or one of its elements, has just left this list, so there is room.
      lists[end++] = lists[elementsEnd];
      lists[elementsEnd] = pivot;
      this.#elements[node] = elementsEnd - start + 1;
      this.#length[node] = end - start;
      if (node >= this.#count) continue;
      if (beyond === 0) {
        this.#remaining -= this.#weight[node];
        this.#degree[pivot] -= this.#weight[node];
        this.#follow(pivot, node);
        continue;
      }
      this.#degree[node] = Math.min(this.#degree[node], beyond);
      this.#hash[node] = (hash >>> 0) % this.#hash.length;
      this.#next[node] = this.#firstOfHash[this.#hash[node]];
      this.#firstOfHash[this.#hash[node]] = node;
    }
  }

  #joinTwins(pivot: number): void {
    const lists = this.#lists;
    for (let at = this.#start[pivot]; at < this.#used; at++) {
      if (lists[at] >= this.#count || this.#weight[lists[at]] === 0) continue;
      const hash = this.#hash[lists[at]];
      for (let node = this.#firstOfHash[hash]; node >= 0 && this.#next[node] >= 0; node = this.#next[node]) {
        if (this.#weight[node] === 0) continue;
        const length = this.#length[node];
        const mark = ++this.#comparisons;
        for (let k = 0; k < length; k++) this.#listedBy[lists[this.#start[node] + k]] = mark;
        for (let other = this.#next[node]; other >= 0; other = this.#next[other]) {
          let same = this.#weight[other] > 0 && this.#length[other] === length;
          for (let k = 0; same && k < length; k++) same = this.#listedBy[lists[this.#start[other] + k]] === mark;
          if (!same) continue;
          this.#weight[node] += this.#weight[other];
          this.#follow(node, other);
        }
      }
      this.#firstOfHash[hash] = -1;
    }
  }

  #fileMembers(pivot: number): void {
    let end = this.#start[pivot];
    for (let at = end; at < this.#used; at++) {
      const node = this.#lists[at];
      if (this.#weight[node] === 0) continue;
      this.#lists[end++] = node;
      if (node >= this.#count) continue;
      this.#degree[node] = Math.min(this.#degree[node] + this.#degree[pivot], this.#remaining) - this.#weight[node];
      this.#file(node);
    }
    this.#length[pivot] = end - this.#start[pivot];
    this.#used = end;
  }
}
