/** Prints a measured figure against its upper bound. A miss makes the benchmark exit with status 1. */
export function target(what: string, measured: number, atMost: number): void {
  const met = measured <= atMost;
  console.log(`${met ? "met   " : "MISSED"} ${what}: ${Number(measured.toPrecision(3))} (at most ${atMost})`);
  if (!met) process.exitCode = 1;
}
