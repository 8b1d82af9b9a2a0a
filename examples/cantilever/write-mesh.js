// Writes a CalculiX job for an aluminium cantilever of 20-node bricks: node write-mesh.js [ELEMENTS ALONG IT]
import fs from "node:fs";

const SIZE = [0.8, 0.05, 0.03]; // m
const along = Number(process.argv[2] ?? 12);
/** Corners first, then the middles of the edges, in CalculiX's order. Each digit is a step of half an element. */
const BRICK = "000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021".split(" ");

/** @type {Map<number, string>} */
const nodes = new Map();
const elements = Array.from({ length: along }, (_, e) => {
  const numbers = BRICK.map((digits) => {
    const [i, j, k] = [...digits].map(Number);
    const fromRoot = 2 * e + i;
    // Counted from the free end, so that the tip's nodes keep their numbers on any mesh.
    const number = 100 * (2 * along - fromRoot) + 10 * j + k + 1;
    const position = [fromRoot / (2 * along), j / 2, k / 2].map((share, axis) => (share * SIZE[axis]).toFixed(9));
    nodes.set(number, position.join(", "));
    return number;
  });
  return `${e + 1}, ${numbers.slice(0, 15).join(", ")},\n${numbers.slice(15).join(", ")}`;
});
const root = [...nodes.keys()].filter((number) => number > 200 * along);

fs.writeFileSync(
  "cantilever.inp",
  `*NODE
${[...nodes].map(([number, position]) => `${number}, ${position}`).join("\n")}
*ELEMENT, TYPE=C3D20, ELSET=BEAM
${elements.join("\n")}
*BOUNDARY
${root.map((number) => `${number}, 1, 3`).join("\n")}
*MATERIAL, NAME=ALUMINIUM
*ELASTIC
70e9, 0.33
*DENSITY
2700
*SOLID SECTION, ELSET=BEAM, MATERIAL=ALUMINIUM
*STEP
*FREQUENCY
8, 1e-10
*END STEP
*STEP
*FREQUENCY, SOLVER=MATRIXSTORAGE
*END STEP
`,
);
