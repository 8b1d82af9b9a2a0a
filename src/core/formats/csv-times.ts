// Times of day and dates in a table's cells.
import type { Column } from "./csv-rows.ts";

const DATE = /(\d{1,4})([./-])(\d\d?)[./-](\d{1,4})/;
const TIME = /(\d+):(\d\d)(?::(\d\d))?([.,]\d+)? ?([ap]m)? ?(Z|[+-]\d\d:?\d\d)?/;
const STAMP = new RegExp(`^(?:${DATE.source}(?:T|,? +))?${TIME.source}$`, "i");
const DATE_ALONE = new RegExp(`^${DATE.source}$`);
const DAY_SECONDS = 86_400;
/** Where the year, the month and the day stand. */
const ORDERS = { yearFirst: [0, 1, 2], dayFirst: [2, 1, 0], monthFirst: [2, 0, 1] };

interface Stamp {
  /** From midnight, in UTC if it names a zone. */
  readonly seconds: number;
  readonly date?: readonly string[];
  readonly dotted: boolean;
}

export function isClock(cell: string): boolean {
  return STAMP.test(cell);
}

export function isDate(cell: string): boolean {
  return DATE_ALONE.test(cell);
}

function stampOf(cell: string): Stamp | undefined {
  const match = STAMP.exec(cell);
  if (!match) return undefined;
  const [, a, mark, b, c, first, second, third, fraction = "", half, zone = "Z"] = match;
  // Spreadsheets show short times as minutes:seconds.tenths.
  const [hours, minutes, seconds] = (
    third === undefined && fraction ? [0, first, second] : [first, second, third ?? 0]
  ).map(Number);
  const hour = half ? (hours % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : hours;
  const ahead =
    zone.length > 1 ? Number(`${zone[0]}1`) * (3600 * Number(zone.slice(1, 3)) + 60 * Number(zone.slice(-2))) : 0;
  return {
    seconds: 3600 * hour + 60 * minutes + seconds - ahead + Number(`0${fraction.replace(",", ".")}`),
    date: a === undefined ? undefined : [a, b, c],
    dotted: mark === ".",
  };
}

/** Days since 1970; NaN if there is no such date. */
function dayOf(date: readonly string[], order: readonly number[]): number {
  const [year, month, day] = order.map((place) => Number(date[place]));
  const midnight = new Date(Date.UTC(year < 100 ? 2000 + year : year, month - 1, day));
  const exists =
    midnight.getUTCMonth() === month - 1 && midnight.getUTCDate() === day && date[order[0]].length % 2 === 0;
  return exists ? midnight.getTime() / 1000 / DAY_SECONDS : NaN;
}

/**
 * Seconds after the first cell; NaN for one that is no time. Without dates, a time that falls by half a day has passed
 * midnight. With them, the order of day and month is the one that every date allows.
 *
 * @param refuse - words an error about a row
 */
export function secondsOf(cells: Column, refuse: (row: number, cause: string) => Error): Float64Array {
  const first = stampOf(cells.at(0)) as Stamp;
  const seconds = new Float64Array(cells.length);
  /** By the row at which each starts to hold. */
  const dates = new Map<number, Stamp["date"]>();
  for (let row = 0, latest = ""; row < cells.length; row++) {
    const stamp = stampOf(cells.at(row));
    seconds[row] = stamp?.seconds ?? NaN;
    if (stamp && String(stamp.date) !== latest) dates.set(row, stamp.date);
    if (stamp) latest = String(stamp.date);
  }
  const readAs = (order: readonly number[]): Float64Array => {
    const opening = first.date ? dayOf(first.date, order) : NaN;
    let [days, latest, dated] = [0, -Infinity, false];
    return seconds.map((time, row) => {
      if (Number.isNaN(time)) return NaN;
      const date = first.date && dates.get(row);
      if (dates.has(row)) dated = date !== undefined;
      if (date) days = dayOf(date, order) - opening;
      else if (!dated && time < latest - DAY_SECONDS / 2) days++;
      latest = time;
      return days * DAY_SECONDS + time - first.seconds;
    });
  };
  const impossible = (times: Float64Array): number =>
    times.findIndex((time, row) => !Number.isNaN(seconds[row]) && Number.isNaN(time));
  const all = Object.values(ORDERS).map(readAs);
  const possible = all.filter((times) => impossible(times) < 0);
  if (possible.length === 0)
    throw refuse(Math.max(...all.map(impossible)), "has no such date. Mend it, as in 2026-12-24 08:00.");
  // Only those who put the day first write it with points.
  if (first.dotted && first.date?.[2].length === 4 && possible.includes(all[1])) return all[1];
  const doubtful = possible[0].findIndex((time, row) =>
    possible.some((other) => other[row] !== time && !Number.isNaN(time)),
  );
  if (doubtful < 0) return possible[0];
  // A record that runs on through midnight has its next row within hours, and not a month later.
  const unbroken = possible.filter((times) =>
    times.every((time, row) => !(Math.abs(time - times[row - 1]) > DAY_SECONDS / 2)),
  );
  if (unbroken.length === 1) return unbroken[0];
  throw refuse(
    doubtful,
    "may have its day or its month first. Write the dates with the year first, as in 2026-12-24 08:00.",
  );
}
