// Writes the crane's matrices, as a finite-element program would export them: node write-matrices.js [FOLDER]
//
// A cart carries a chain of rigid links, with a point mass at the lower end of each and the payload on the last.
// The coordinates are the horizontal displacements of the cart and of those masses, about the hanging rest.
import fs from "node:fs";
import path from "node:path";

const GRAVITY = 9.81; // m/s²
const CART_MASS = 2; // kg
const CART_FRICTION = 4; // N·s/m
const LINKS = 100;
const LINK_LENGTH = 0.012; // m
const LINK_MASS = 0.003; // kg
const AIR_DRAG = 0.05; // 1/s, on each link's mass

const SIZE = LINKS + 1;
const folder = process.argv[2] ?? path.join(import.meta.dirname, "matrices");

/**
 * @param {string} name
 * @param {string} meaning
 * @param {number[]} shape - rows and columns
 * @param {number[][]} entries - row, column (from 0) and value; of a square matrix, the lower triangle
 */
function write(name, meaning, [rows, columns], entries) {
  const lines = [
    `%%MatrixMarket matrix coordinate real ${rows === columns ? "symmetric" : "general"}`,
    `% ${meaning}`,
    `${rows} ${columns} ${entries.length}`,
    ...entries.map(([i, j, value]) => `${i + 1} ${j + 1} ${value}`),
  ];
  fs.writeFileSync(path.join(folder, `${name}.mtx`), `${lines.join("\n")}\n`);
}

/**
 * A link under tension T resists a sideways offset between its ends like a spring of T / length.
 * @param {(link: number) => number} massBelow - what link 1 … LINKS carries, in kg
 * @returns {number[][]}
 */
function stiffness(massBelow) {
  /** @param {number} link */
  const spring = (link) => (link >= 1 && link <= LINKS ? (GRAVITY * massBelow(link)) / LINK_LENGTH : 0);
  return Array.from({ length: SIZE }, (_, i) => [
    ...(i > 0 ? [[i, i - 1, -spring(i)]] : []),
    [i, i, spring(i) + spring(i + 1)],
  ]).flat();
}

/**
 * @param {number} cart
 * @param {number} link
 * @returns {number[][]}
 */
function diagonal(cart, link) {
  return Array.from({ length: SIZE }, (_, i) => [i, i, i === 0 ? cart : link]);
}

const square = [SIZE, SIZE];
fs.mkdirSync(folder, { recursive: true });
write("M0", "Mass of the cart and the chain", square, diagonal(CART_MASS, LINK_MASS));
write("M1", "Mass, per kg of payload", square, [[LINKS, LINKS, 1]]);
write("D0", "Friction of the cart, and drag on the chain", square, diagonal(CART_FRICTION, AIR_DRAG * LINK_MASS));
write(
  "K0",
  "Stiffness from the chain's own weight",
  square,
  stiffness((link) => LINK_MASS * (LINKS - link + 1)),
);
write(
  "K1",
  "Stiffness, per kg of payload",
  square,
  stiffness(() => 1),
);
write("B", "The drive acts on the cart", [SIZE, 1], [[0, 0, 1]]);
// prettier-ignore
write("C", "Cart position, angle of the top link, payload position", [3, SIZE], [
  [0, 0, 1], [1, 0, -1 / LINK_LENGTH], [1, 1, 1 / LINK_LENGTH], [2, LINKS, 1],
]);
