// Loads and sensors that depend on the frequency are known at some frequencies, and interpolated between them.
import { InputError } from "../base/errors.ts";
import { figure } from "../base/figure.ts";

/** A cubic through the nearest entries, where one polynomial through all of them would swing. */
const LOCAL_NODES = 4;
const ROUNDING = 1e-9;

/** Chebyshev's extreme points. Through them a smooth function's polynomial converges faster than any power. */
export function chebyshevNodes(low: number, high: number, count: number): number[] {
  return Array.from({ length: count }, (_, k) =>
    k === count - 1 ? high : low + (high - low) * Math.sin((Math.PI * k) / (2 * (count - 1))) ** 2,
  );
}

/** A band starts above zero, and a table may start at it. */
export function bandOfTable(nodes: readonly number[]): [number, number] {
  return [nodes[0] || nodes[1] / 10, nodes[nodes.length - 1]];
}

/**
 * The weight of each of the table's entries at a frequency, and the next `count` − 1 Taylor coefficients of those
 * weights, in steps of `unit` Hz.
 * @throws InputError outside the table
 */
export function tableWeights(nodes: readonly number[], hertz: number, count = 1, unit = 1): Float64Array[] {
  const [low, high] = [nodes[0], nodes[nodes.length - 1]];
  if (!(hertz >= low * (1 - ROUNDING) && hertz <= high * (1 + ROUNDING)))
    throw new InputError(
      `The model's inputs and outputs are known from ${figure(low, 6)} to ${figure(high, 6)} Hz, and not at ` +
        `${figure(hertz, 6)} Hz. Keep within those frequencies, or widen its table.`,
    );
  const spectral = chebyshevNodes(low, high, nodes.length).every(
    (node, k) => Math.abs(node - nodes[k]) < ROUNDING * high,
  );
  const width = spectral ? nodes.length : Math.min(LOCAL_NODES, nodes.length);
  const first = Math.max(0, Math.min(nodes.length - width, nodes.findLastIndex((node) => node <= hertz) - 1));
  const weights = Array.from({ length: count }, () => new Float64Array(nodes.length));
  for (let j = first; j < first + width; j++) {
    weights[0][j] = 1;
    for (let other = first; other < first + width; other++) {
      if (other === j) continue;
      for (let k = count - 1; k >= 0; k--) {
        const lower = k > 0 ? unit * weights[k - 1][j] : 0;
        weights[k][j] = ((hertz - nodes[other]) * weights[k][j] + lower) / (nodes[j] - nodes[other]);
      }
    }
  }
  return weights;
}
