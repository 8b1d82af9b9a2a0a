// A straight cantilever wing that bends and twists, with quasi-steady strip aerodynamics:
//
//     (M + fuel · Mfuel) q̈ + (D + speed · Dair) q̇ + (K + speed² · Kair) q = B u
//
// Each node has a deflection (up), a slope and a twist (nose up). Usage: node write-matrices.js [FOLDER]
import fs from "node:fs";
import path from "node:path";

const ELEMENTS = 16;
const [SPAN, CHORD] = [6, 1.6]; // m
const [BENDING, TORSION] = [8e6, 1e6]; // N·m²
/** Per metre of span: kg, the centre of mass in metres behind the elastic axis, and kg·m² about that axis. */
const [MASS, OFFSET, INERTIA] = [32, 0.15, 7];
/** The tank fills the outer half of the span, ahead of the axis. Its radius of gyration is about that axis. */
const TANK = { from: 0.5, offset: -0.05, radius: 0.3 };
const AIR = 1.225; // kg/m³
/** The lift's slope, its arm ahead of the axis in metres, and the derivative of the moment by the rate of twist. */
const [LIFT, ARM, PITCH_DAMPING] = [2 * Math.PI, 0.13, -1.2];

const h = SPAN / ELEMENTS;
const n = 3 * ELEMENTS;
const GAUSS = [
  [0.0694318442029737, 0.1739274225687269],
  [0.3300094782075719, 0.3260725774312731],
  [0.6699905217924281, 0.3260725774312731],
  [0.9305681557970263, 0.1739274225687269],
];

/** @typedef {(x: number) => number[][]} Shapes - at a share x of an element, two rows for its six coordinates */

/** @type {Shapes} The deflection and the twist. */
const motion = (x) => [
  [1 - 3 * x * x + 2 * x ** 3, h * x * (1 - x) ** 2, 0, 3 * x * x - 2 * x ** 3, h * x * x * (x - 1), 0],
  [0, 0, 1 - x, 0, 0, x],
];
/** @type {Shapes} The curvature and the rate of twist. */
const strain = (x) => [
  [(12 * x - 6) / h ** 2, (6 * x - 4) / h, 0, (6 - 12 * x) / h ** 2, (6 * x - 2) / h, 0],
  [0, 0, -1 / h, 0, 0, 1 / h],
];

/**
 * ∫ Nᵀ section N dx, from an element on, as Matrix Market text. The root is clamped.
 * @param {Shapes} shapes
 * @param {number[][]} section
 * @returns {string}
 */
function assembled(shapes, section, from = 0) {
  const entries = new Map();
  for (let element = from; element < ELEMENTS; element++) {
    for (const [x, weight] of GAUSS) {
      const N = shapes(x);
      for (let a = 0; a < 6; a++) {
        for (let b = 0; b < 6; b++) {
          const [i, j] = [3 * element + a - 2, 3 * element + b - 2];
          const value = section.flat().reduce((sum, entry, k) => sum + N[k >> 1][a] * entry * N[k & 1][b], 0);
          if (i > 0 && j > 0 && value !== 0)
            entries.set(`${i} ${j}`, (entries.get(`${i} ${j}`) ?? 0) + h * weight * value);
        }
      }
    }
  }
  const lines = [...entries].map(([place, value]) => `${place} ${Number(value.toPrecision(12))}\n`);
  return `%%MatrixMarket matrix coordinate real general\n${n} ${n} ${lines.length}\n${lines.join("")}`;
}

/** @type {(mass: number, offset: number, about: number) => number[][]} */
const inertia = (mass, offset, about) => [
  [mass, -mass * offset],
  [-mass * offset, about],
];
const perMetre = 1 / ((1 - TANK.from) * SPAN);
const strip = 0.5 * AIR * CHORD;
const files = {
  M: assembled(motion, inertia(MASS, OFFSET, INERTIA)),
  Mfuel: assembled(motion, inertia(perMetre, TANK.offset, perMetre * TANK.radius ** 2), TANK.from * ELEMENTS),
  K: assembled(strain, [
    [BENDING, 0],
    [0, TORSION],
  ]),
  Kair: assembled(motion, [
    [0, -strip * LIFT],
    [0, -strip * LIFT * ARM],
  ]),
  Dair: assembled(motion, [
    [strip * LIFT, 0],
    [strip * LIFT * ARM, (-strip * PITCH_DAMPING * CHORD ** 2) / 4],
  ]),
};
const folder = process.argv[2] ?? path.join(import.meta.dirname, "matrices");
fs.mkdirSync(folder, { recursive: true });
for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, `${name}.mtx`), text);
