import type { ComplexSparse } from "../../sparse/matrix.ts";
import { CheckedBuilder, decodeNumbers, type NumberType } from "./arrays.ts";
import { byParts, isNoMatrix, refuser, type MatrixFormat, type Refuse, type StoredMatrix } from "./format.ts";

const HEADER_BYTES = 20;
const MAX_NAME_BYTES = 256;
const TYPES: readonly NumberType[] = ["f8", "f4", "i4", "i2", "u2", "u1"];
const KIND = { text: 1, sparse: 2 } as const;

interface Header {
  little: boolean;
  type: NumberType;
  kind: number;
  rows: number;
  columns: number;
  complex: boolean;
  nameBytes: number;
}

export const mat4: MatrixFormat = {
  name: "MAT version 4",
  family: "MAT",
  recognises: ({ head }) => headerAt(head, 0) !== undefined,
  list(file) {
    const bytes = file.bytes();
    const stored: StoredMatrix[] = [];
    for (let at = 0; at < bytes.length;) {
      const header = headerAt(bytes, at);
      const start = at + HEADER_BYTES + (header?.nameBytes ?? 0);
      const size = header ? header.rows * header.columns * Number(header.type[1]) * (header.complex ? 2 : 1) : Infinity;
      if (!header || start + size > bytes.length)
        throw file.error("This MAT file is damaged or cut short. Save or copy it again.");
      const name = bytes.toString("latin1", at + HEADER_BYTES, start - 1);
      stored.push({
        name,
        read: () => decode(header, bytes.subarray(start, start + size), refuser(name, { file: file.path })),
      });
      at = start + size;
    }
    return stored;
  },
};

/** The first word's decimal digits are the byte order, a zero, the numbers' type and the kind of matrix. */
function headerAt(bytes: Buffer, at: number): Header | undefined {
  if (at + HEADER_BYTES > bytes.length) return undefined;
  const little = bytes.readUInt32LE(at) < 100;
  const [code, rows, columns, imaginary, nameBytes] = decodeNumbers(
    bytes.subarray(at, at + HEADER_BYTES),
    "u4",
    little,
  );
  const digits = code - (little ? 0 : 1000);
  const [type, kind] = [TYPES[Math.floor(digits / 10)], digits % 10];
  const named = nameBytes > 1 && nameBytes <= MAX_NAME_BYTES && bytes[at + HEADER_BYTES + nameBytes - 1] === 0;
  return type && kind <= KIND.sparse && imaginary <= 1 && named
    ? { little, type, kind, rows, columns, complex: imaginary === 1, nameBytes }
    : undefined;
}

function decode({ little, type, kind, rows, columns, complex }: Header, data: Buffer, refuse: Refuse): ComplexSparse {
  if (kind === KIND.text) throw refuse(isNoMatrix("text"));
  const values = decodeNumbers(data, type, little);
  const count = rows * columns;
  if (kind !== KIND.sparse)
    return byParts(complex, (part) =>
      new CheckedBuilder([rows, columns], refuse)
        .addDense(values.subarray(part * count, (part + 1) * count), true)
        .build(),
    );
  // A table of row, column, value and perhaps its imaginary part, whose last line is the size.
  const shape = columns === 3 || columns === 4 ? [values[rows - 1], values[2 * rows - 1]] : [];
  return byParts(columns === 4, (part) => {
    const built = new CheckedBuilder(shape, refuse);
    for (let k = 0; k < rows - 1; k++) built.add(values[k] - 1, values[rows + k] - 1, values[(2 + part) * rows + k]);
    return built.build();
  });
}
