import { BadMatrix, matrixFrom } from "../../../src/core/formats/matrices/in-memory.ts";
import { length } from "../../../src/core/linalg/basis.ts";
import { tableWeights } from "../../../src/core/model/frequency-table.ts";
import { imaginaryOf } from "../../../src/core/sparse/complex-matrix.ts";
import { combine, joinBlocks, type ComplexSparse, type Sparse } from "../../../src/core/sparse/matrix.ts";

/** From here on the table stands for the function in every error figure, so it has to be far better than any tolerance. */
const TABLE_ERROR = 1e-6;

export interface Table {
  readonly hertz: readonly number[];
  /** The frequencies are ours, so it is up to us to see that they are enough. */
  readonly tested: boolean;
}

/** A module's function of the frequency, as blocks side by side or one under the other. @throws BadMatrix */
export async function tabulated(
  matrixAt: (hertz: number) => unknown,
  table: Table | undefined,
  sideBySide: boolean,
): Promise<ComplexSparse> {
  if (!table)
    throw new BadMatrix(
      "that is a function of the frequency. Add `table: { points: 16 }` and a `band` to the model file",
    );
  const { hertz, tested } = table;
  const blocks: Sparse[][] = [];
  const partsAt = async (frequency: number): Promise<Sparse[]> => {
    const X = matrixFrom(await matrixAt(frequency));
    const { rows, columns } = blocks[0]?.[0] ?? X;
    if (X.rows !== rows || X.columns !== columns) throw new BadMatrix("whose size changes with the frequency");
    return [X, imaginaryOf(X)];
  };
  for (const frequency of hertz) blocks.push(await partsAt(frequency));
  const [re, im] = [0, 1].map((part) => blocks.map((block) => block[part]));

  const sizeOf = (parts: readonly Sparse[]): number => Math.hypot(...parts.map(({ values }) => length(values)));
  const largest = Math.max(...blocks.map(sizeOf));
  for (const k of tested ? new Set([1, hertz.length >> 1, hertz.length - 1]) : []) {
    const between = (hertz[k - 1] + hertz[k]) / 2;
    const [exact, [weights]] = [await partsAt(between), tableWeights(hertz, between)];
    const error = sizeOf([re, im].map((part, which) => combine([...part, exact[which]], [...weights, -1]))) / largest;
    if (error > TABLE_ERROR)
      throw new BadMatrix(
        `that ${hertz.length} frequencies do not resolve: between them it is wrong by ${error.toExponential(0)}, ` +
          `and the limit is ${TABLE_ERROR.toExponential(0)}. Raise table.points, or narrow the band`,
      );
  }
  const joined = (part: Sparse[]): Sparse => joinBlocks(sideBySide ? [part] : part.map((block) => [block]));
  return { ...joined(re), imaginary: joined(im) };
}
