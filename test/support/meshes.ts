import { SparseBuilder, type Sparse } from "../../src/core/sparse/matrix.ts";

/** The five-point Laplacian on side × side points, held at zero all round. */
export function membrane(side: number): Sparse {
  return lattice(side, side);
}

/** Unit springs between the neighbours of a box of points, and to the ground all round. */
export function lattice(...sides: number[]): Sparse {
  const n = sides.reduce((a, b) => a * b);
  const K = new SparseBuilder(n, n);
  for (let i = 0; i < n; i++) {
    K.add(i, i, 2 * sides.length);
    sides.reduce((stride, side) => {
      if (Math.floor(i / stride) % side > 0) K.add(i, i - stride, -1).add(i - stride, i, -1);
      return stride * side;
    }, 1);
  }
  return K.build();
}

const [YOUNG, POISSON, DENSITY] = [2.1e11, 0.3, 7850];
const CORNERS = Array.from({ length: 8 }, (_, k) => [k & 1, (k >> 1) & 1, k >> 2]);

/** The 24 × 24 stiffness and mass of a trilinear steel cube with edge h, by Gauss's rule. */
function brick(h: number): { stiffness: Float64Array; mass: Float64Array } {
  const [lambda, mu] = [(YOUNG * POISSON) / (1 + POISSON) / (1 - 2 * POISSON), YOUNG / 2 / (1 + POISSON)];
  const [stiffness, mass] = [new Float64Array(576), new Float64Array(576)];
  for (const point of CORNERS) {
    const along = CORNERS.map((corner) => corner.map((end, d) => 0.5 + (end === point[d] ? 0.5 : -0.5) / Math.sqrt(3)));
    const shape = along.map(([x, y, z]) => x * y * z);
    const slope = CORNERS.map((corner, a) => corner.map((end, d) => ((2 * end - 1) * shape[a]) / along[a][d] / h));
    for (let k = 0; k < 576; k++) {
      const [a, i, b, j] = [Math.floor(k / 72), Math.floor(k / 24) % 3, Math.floor(k / 3) % 8, k % 3];
      const shear = i === j ? slope[a].reduce((sum, value, d) => sum + value * slope[b][d], 0) : 0;
      stiffness[k] += ((lambda * (slope[a][i] * slope[b][j]) + mu * (slope[a][j] * slope[b][i] + shear)) * h ** 3) / 8;
      if (i === j) mass[k] += (DENSITY * (shape[a] * shape[b]) * h ** 3) / 8;
    }
  }
  return { stiffness, mass };
}

/** The size of the solid with 100,800 unknowns. */
export const LARGE_SOLID = [80, 20, 19] as const;

/** A steel bar of long × wide × high bricks, 1 m long, clamped at one end or free. Its last node is a free corner. */
export function solid(long: number, wide: number, high: number, clamped = true): { K: Sparse; M: Sparse } {
  const { stiffness, mass } = brick(1 / long);
  const first = clamped ? -1 : 0;
  const n = 3 * (long + 1 + first) * (wide + 1) * (high + 1);
  const [K, M] = [new SparseBuilder(n, n), new SparseBuilder(n, n)];
  for (let element = 0; element < long * wide * high; element++) {
    const [x, y, z] = [Math.floor(element / wide / high), Math.floor(element / high) % wide, element % high];
    const nodes = CORNERS.map(([i, j, k]) => ((x + i + first) * (wide + 1) + y + j) * (high + 1) + z + k);
    const rows = nodes.flatMap((node) => [3 * node, 3 * node + 1, 3 * node + 2]);
    for (let a = 0; a < 24; a++) {
      for (let b = 0; b < 24 && rows[a] >= 0; b++) {
        if (rows[b] < 0) continue;
        K.add(rows[a], rows[b], stiffness[24 * a + b]);
        M.add(rows[a], rows[b], mass[24 * a + b]);
      }
    }
  }
  return { K: K.build(), M: M.build() };
}

/** The clamped `solid` as an input file for CalculiX, which asks for so many modes. */
export function calculixInput(long: number, wide: number, high: number, modes: number): string {
  const nodeAt = (x: number, y: number, z: number): number => (x * (wide + 1) + y) * (high + 1) + z + 1;
  const points = (a: number, b: number, c: number): [number, number, number][] =>
    Array.from({ length: a * b * c }, (_, k) => [Math.floor(k / b / c), Math.floor(k / c) % b, k % c]);
  const round = [0, 1, 3, 2, 4, 5, 7, 6].map((k) => CORNERS[k]);
  return [
    "*NODE",
    ...points(long + 1, wide + 1, high + 1).map((at) => [nodeAt(...at), ...at.map((k) => (k / long).toFixed(12))]),
    "*ELEMENT, TYPE=C3D8, ELSET=ALL",
    ...points(long, wide, high).map(([x, y, z], e) => [
      e + 1,
      ...round.map(([i, j, k]) => nodeAt(x + i, y + j, z + k)),
    ]),
    `*NSET, NSET=FOOT, GENERATE\n1, ${nodeAt(0, wide, high)}\n*BOUNDARY\nFOOT, 1, 3`,
    `*MATERIAL, NAME=STEEL\n*ELASTIC\n${YOUNG.toExponential()}, ${POISSON}\n*DENSITY\n${DENSITY}`,
    `*SOLID SECTION, ELSET=ALL, MATERIAL=STEEL\n*STEP\n*FREQUENCY\n${modes}\n*END STEP\n`,
  ].join("\n");
}
