// Writes a steel tube of 3 m, clamped at its foot, as Abaqus would export it in two parts: node write-exports.js
import fs from "node:fs";

const [ELEMENTS, STEP] = [12, 0.25]; // m
const [BENDING, MASS] = [1.7e4, 2.4]; // N m², kg/m
// prettier-ignore
const MATRICES = {
  STIF1: { factor: BENDING / STEP ** 3, rows: [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]] },
  MASS1: { factor: (MASS * STEP) / 420, rows: [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]] },
};
const upTo = (/** @type {number} */ count) => Array.from({ length: count }, (_, k) => k + 1);
const write = (/** @type {string} */ name, /** @type {string[]} */ lines) =>
  fs.writeFileSync(new URL(name, import.meta.url), `${lines.join("\n")}\n`);

for (const [part, first] of Object.entries({ lower: 0, upper: ELEMENTS / 2 })) {
  for (const [name, { factor, rows }] of Object.entries(MATRICES)) {
    /** @type {Map<string, number>} */
    const entries = new Map();
    for (const node of upTo(ELEMENTS / 2).map((k) => first + k)) {
      // Each node moves along x, which is direction 1, and turns about y, which is 5.
      const dofs = [`${node}, 1`, `${node}, 5`, `${node + 1}, 1`, `${node + 1}, 5`];
      for (let i = 0; i < 4; i++) {
        for (let j = node === 1 ? 2 : 0; j <= i; j++) {
          const key = `${dofs[i]}, ${dofs[j]}`;
          entries.set(key, (entries.get(key) ?? 0) + factor * rows[i][j] * STEP ** ((i % 2) + (j % 2)));
        }
      }
    }
    write(
      `${part}_${name}.mtx`,
      [...entries].map(([key, value]) => `${key}, ${value.toExponential(15)}`),
    );
  }
}
write("mast.inp", [
  "*NODE",
  ...upTo(ELEMENTS + 1).map((node) => `${node}, 0, 0, ${(node - 1) * STEP}`),
  "*ELEMENT, TYPE=B33",
  ...upTo(ELEMENTS).map((element) => `${element}, ${element}, ${element + 1}`),
]);
