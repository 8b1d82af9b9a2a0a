/** Constants of MAT version 5, from MathWorks' "MAT-File Format". */
export const HEADER_BYTES = 128;
export const VERSION_AT = 124;
export const BYTE_ORDER_AT = 126;
export const VERSION_5 = 0x0100;
export const TAG_BYTES = 8;

export const TYPE = { int8: 1, int32: 5, uint32: 6, double: 9, matrix: 14, compressed: 15 } as const;
export const CLASS = { struct: 2, sparse: 5, double: 6, lastNumeric: 15 } as const;
export const COMPLEX_FLAG = 0x0800;

/** Elements start at multiples of 8 bytes. */
export function padded(bytes: number): number {
  return Math.ceil(bytes / 8) * 8;
}
