/** A number for a message: four digits, and no zeros at the end. */
export function figure(value: number): string {
  return String(Number(value.toPrecision(4)));
}
