// A plane wave meets a sound-hard ellipse in air. This is a small finite-element solver for the scattered pressure p:
//
//     Δp + κ² p = 0 in the air,    ∂p/∂n = −∂p_incident/∂n on the obstacle,    κ = ω / c
//
// Time goes as exp(iωt), so p travels outwards as exp(−iκr). A perfectly matched layer absorbs it.

const SOUND_SPEED = 343; // m/s
const INCIDENCE = Math.PI / 6;
const DIRECTIONS = 36;
/** In m. The layer is a ring in which the radius r becomes r − i · stretch · depth², for a depth from 0 to 1. */
const LAYER = { inner: 0.34, outer: 0.46, stretch: 0.3 };
/** In m, at a density of 1: a fifth of the wavelength at 1,200 Hz. */
const ELEMENT_SIZE = 0.055;
/** Gauss's points on [−1, 1] with their weights, and there the three quadratic shape functions and their slopes. */
const GAUSS = [-1, 0, 1].map((side) => {
  const x = side * Math.sqrt(0.6);
  return {
    weight: side === 0 ? 8 / 9 : 5 / 9,
    shape: [(x * (x - 1)) / 2, 1 - x * x, (x * (x + 1)) / 2],
    slope: [x - 0.5, -2 * x, x + 0.5],
  };
});

/** @typedef {[re: number, im: number]} Complex */
/** @typedef {{ rows: number, columns: number, entries: number[][] }} Matrix */
/** @typedef {{ points: number[][], around: number, across: number }} Mesh */

/** @type {(a: Complex, b: Complex) => Complex} */
const times = (a, b) => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
/** @type {(a: Complex, b: Complex) => Complex} */
const over = (a, b) => times(a, [b[0] / (b[0] ** 2 + b[1] ** 2), -b[1] / (b[0] ** 2 + b[1] ** 2)]);
/** @type {(size: number, angle: number) => Complex} */
const polar = (size, angle) => [size * Math.cos(angle), size * Math.sin(angle)];

/** @type {(factors: number[], values: number[]) => number} */
function dot(factors, values) {
  let sum = 0;
  for (let k = 0; k < factors.length; k++) sum += factors[k] * values[k];
  return sum;
}

/**
 * Rings of nine-node elements, from the ellipse to the end of the layer. Their numbers follow the shape.
 * @type {(a: number, b: number, size: number) => Mesh}
 */
function meshOf(a, b, size) {
  const around = Math.ceil((Math.PI * (LAYER.inner + Math.max(a, b))) / size);
  const inAir = Math.ceil((LAYER.inner - Math.min(a, b)) / size);
  const inLayer = Math.ceil((3 * (LAYER.outer - LAYER.inner)) / size);
  const points = [];
  for (let ring = 0; ring <= 2 * (inAir + inLayer); ring++) {
    const share = Math.min(1, ring / (2 * inAir));
    const radius = LAYER.inner + ((LAYER.outer - LAYER.inner) * Math.max(0, ring - 2 * inAir)) / (2 * inLayer);
    for (let k = 0; k < 2 * around; k++) {
      const angle = (Math.PI * k) / around;
      points.push([(a + share * (radius - a)) * Math.cos(angle), (b + share * (radius - b)) * Math.sin(angle)]);
    }
  }
  return { points, around, across: inAir + inLayer };
}

/**
 * What the layer multiplies the radial and the tangential stiffness by, and the mass.
 * @type {(r: number) => Complex[]}
 */
function layerAt(r) {
  const thickness = LAYER.outer - LAYER.inner;
  const depth = Math.max(0, r - LAYER.inner) / thickness;
  /** @type {Complex[]} */
  const [radial, tangential] = [
    [1, (-2 * LAYER.stretch * depth) / thickness],
    [1, (-LAYER.stretch * depth ** 2) / r],
  ];
  return [over(tangential, radial), over(radial, tangential), times(radial, tangential)];
}

/** @type {(mesh: Mesh) => { K: Matrix, M: Matrix }} */
function assemble({ points, around, across }) {
  /** @type {Matrix[]} */
  const [K, M] = [0, 1].map(() => ({ rows: points.length, columns: points.length, entries: [] }));
  const samples = GAUSS.flatMap((out) =>
    GAUSS.map((along) => ({
      weight: out.weight * along.weight,
      shape: out.shape.flatMap((u) => along.shape.map((v) => u * v)),
      outwards: out.slope.flatMap((u) => along.shape.map((v) => u * v)),
      onwards: out.shape.flatMap((u) => along.slope.map((v) => u * v)),
    })),
  );
  const [radial, tangential, springs, masses] = [9, 9, 2 * 81, 2 * 81].map((size) => new Float64Array(size));
  for (let element = 0; element < around * across; element++) {
    const [ring, step] = [2 * Math.floor(element / around), 2 * (element % around)];
    const nodes = samples.map((_, k) => 2 * around * (ring + Math.floor(k / 3)) + ((step + (k % 3)) % (2 * around)));
    const [xs, ys] = [0, 1].map((axis) => nodes.map((node) => points[node][axis]));
    springs.fill(0);
    masses.fill(0);
    for (const { weight, shape, outwards, onwards } of samples) {
      const [x, y] = [dot(shape, xs), dot(shape, ys)];
      const [xu, yu, xv, yv] = [dot(outwards, xs), dot(outwards, ys), dot(onwards, xs), dot(onwards, ys)];
      const [r, area] = [Math.sqrt(x * x + y * y), xu * yv - xv * yu];
      for (let k = 0; k < 9; k++) {
        const dx = (outwards[k] * yv - onwards[k] * yu) / area;
        const dy = (onwards[k] * xu - outwards[k] * xv) / area;
        radial[k] = (x * dx + y * dy) / r;
        tangential[k] = (x * dy - y * dx) / r;
      }
      const layer = layerAt(r);
      for (let part = 0; part < 2; part++) {
        const [onRadial, onTangential, onMass] = layer.map((factor) => weight * area * factor[part]);
        for (let i = 0, at = 81 * part; i < 9; i++) {
          for (let j = 0; j < 9; j++, at++) {
            springs[at] += onRadial * (radial[i] * radial[j]) + onTangential * (tangential[i] * tangential[j]);
            masses[at] += (onMass / SOUND_SPEED ** 2) * (shape[i] * shape[j]);
          }
        }
      }
    }
    for (let at = 0; at < 81; at++) {
      K.entries.push([nodes[Math.floor(at / 9)], nodes[at % 9], springs[at], springs[81 + at]]);
      M.entries.push([nodes[Math.floor(at / 9)], nodes[at % 9], masses[at], masses[81 + at]]);
    }
  }
  return { K, M };
}

/**
 * The obstacle's outline as points to integrate over. Each normal points into the air, and is as long as its share of the outline.
 * @param {Mesh} mesh
 */
function outlineOf({ points, around }) {
  return Array.from({ length: around }, (_, element) => {
    const nodes = [0, 1, 2].map((j) => (2 * element + j) % (2 * around));
    const [xs, ys] = [0, 1].map((axis) => nodes.map((node) => points[node][axis]));
    return GAUSS.map(({ weight, shape, slope }) => ({
      nodes,
      shape,
      place: [dot(shape, xs), dot(shape, ys)],
      normal: [weight * dot(slope, ys), -weight * dot(slope, xs)],
    }));
  }).flat();
}

/**
 * The model of one shape: (K − ω² M) p = B u, and y = C p + F u. The input is the wave's amplitude. The outputs are the
 * far field in 36 directions, which is the limit of p √r exp(iκr).
 * @param {number} density - how many times finer than usual the mesh is
 */
export function scatterer(density) {
  return (/** @type {{ a: number, b: number }} */ { a, b }) => {
    const mesh = meshOf(a, b, ELEMENT_SIZE / density);
    const [n, outline] = [mesh.points.length, outlineOf(mesh)];
    const heading = polar(1, INCIDENCE);
    const directions = Array.from({ length: DIRECTIONS }, (_, k) => polar(1, (2 * Math.PI * k) / DIRECTIONS));
    /** @type {(kappa: number, point: (typeof outline)[0]) => Complex} the incident wave's normal slope */
    const slopeAt = (kappa, { place, normal }) =>
      polar(kappa * dot(heading, normal), -Math.PI / 2 - kappa * dot(heading, place));
    /** @type {(kappa: number, point: (typeof outline)[0], direction: Complex) => Complex} the far field of a source there */
    const radiated = (kappa, { place }, direction) =>
      polar(1 / Math.sqrt(8 * Math.PI * kappa), kappa * dot(direction, place) - Math.PI / 4);

    /** @type {(kappa: number, direction: Complex) => number[][]} by node of the outline: the far field of a unit pressure */
    const sensorAt = (kappa, direction) => {
      const sums = Array.from({ length: 2 * mesh.around }, () => [0, 0]);
      for (const point of outline) {
        const value = times([0, kappa * dot(direction, point.normal)], radiated(kappa, point, direction));
        for (let k = 0; k < 3; k++)
          for (let part = 0; part < 2; part++) sums[point.nodes[k]][part] += point.shape[k] * value[part];
      }
      return sums;
    };
    /** @type {(rows: number, columns: number, entriesAt: (kappa: number) => number[][]) => (hertz: number) => Matrix} */
    const byFrequency = (rows, columns, entriesAt) => (hertz) => ({
      rows,
      columns,
      entries: entriesAt((2 * Math.PI * hertz) / SOUND_SPEED),
    });

    const B = byFrequency(n, 1, (kappa) =>
      outline.flatMap((point) =>
        point.nodes.map((node, k) => [node, 0, ...times([point.shape[k], 0], slopeAt(kappa, point))]),
      ),
    );
    const C = byFrequency(DIRECTIONS, n, (kappa) =>
      directions.flatMap((direction, row) =>
        sensorAt(kappa, direction).map((sum, node) => [row, node, sum[0], sum[1]]),
      ),
    );
    const F = byFrequency(DIRECTIONS, 1, (kappa) => {
      const slopes = outline.map((point) => slopeAt(kappa, point));
      return directions.map((direction, row) => {
        const shares = outline.map((point, k) => times(slopes[k], radiated(kappa, point, direction)));
        return [row, 0, ...[0, 1].map((part) => shares.reduce((sum, share) => sum + share[part], 0))];
      });
    });
    return { ...assemble(mesh), B, C, F };
  };
}

export default scatterer(1);
