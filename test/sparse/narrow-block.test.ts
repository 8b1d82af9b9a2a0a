import { expect, it } from "vitest";
import { identity } from "../../src/core/sparse/matrix.ts";
import { lowestModes } from "../../src/core/sparse/symmetric-modes.ts";
import { lattice } from "../support/meshes.ts";

// A large structure starts with a block of two, and a cube's modes come in threes and sixes.
it.each([
  [15, 15, 15],
  [17, 15, 12],
])("finds every copy of the modes of a %i × %i × %i lattice", (...sides) => {
  const K = lattice(...sides);
  const [x, y, z] = sides.map((side) => [1, 2, 3, 4, 5].map((k) => 2 - 2 * Math.cos((k * Math.PI) / (side + 1))));
  const right = x.flatMap((a) => y.flatMap((b) => z.map((c) => a + b + c))).sort((a, b) => a - b);
  const { values } = lowestModes(K, identity(K.rows), 18);
  expect(values).toEqual(right.slice(0, 18).map((value) => expect.closeTo(value, 12)));
});
