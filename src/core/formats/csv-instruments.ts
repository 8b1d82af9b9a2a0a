// What instruments put round and into their tables. Each function keeps the lines' numbers.
import { RowStore, type Rows } from "./csv-rows.ts";

const MONITOR_STAMP = /^(\d\d:\d\d:\d\d\.\d{3}) -> ?/;
const LABELLED = /(\p{L}[\p{L}\d_.]*(?: ?[([][^()[\]]{1,20}[)\]])?) ?[:=] *([^\s,;|]*)[\s,;|]*/gu;
const SAMPLED_LINES = 200;

/** Arduino's serial monitor may put the time of arrival before each line. @returns those times by line, from 0 */
export function withoutMonitorStamps(text: string): { text: string; stamps?: (string | undefined)[] } {
  if (!text.split("\n", 20).some((line) => MONITOR_STAMP.test(line))) return { text };
  const lines = text.split("\n");
  return {
    text: lines.map((line) => line.replace(MONITOR_STAMP, "")).join("\n"),
    stamps: lines.map((line) => MONITOR_STAMP.exec(line)?.[1]),
  };
}

/** Lines such as `time:1,u:1,y:0.39`, as for Arduino's plotter. Undefined unless most lines are like that. */
export function labelledRows(text: string): { names: string[]; rows: Rows } | undefined {
  const pairsIn = (line: string): RegExpExecArray[] => (line.length < 5000 ? [...line.matchAll(LABELLED)] : []);
  const isRow = (line: string): boolean => {
    const pairs = pairsIn(line);
    return (
      pairs.some(([, , value]) => /^[+-]?\.?\d/.test(value)) &&
      pairs.reduce((sum, [whole]) => sum + whole.length, 0) >= line.trim().length
    );
  };
  const last = text
    .slice(-20_000)
    .split("\n")
    .slice(-SAMPLED_LINES)
    .filter((line) => line.trim() !== "");
  if (last.some((line) => /^[\d\s.,;|e+-]{5,}$/.test(line)) || 2 * last.filter(isRow).length <= last.length)
    return undefined;
  const places = new Map<string, number>();
  const rows = new RowStore();
  text.split("\n").forEach((line, k) => {
    if (!isRow(line) && pairsIn(line).filter(([, name]) => places.has(name)).length < 2) return;
    const cells: string[] = [];
    for (const [, name, value] of pairsIn(line))
      cells[places.get(name) ?? places.set(name, places.size).size - 1] = value;
    rows.push(
      Array.from(cells, (cell = "") => cell),
      k + 1,
    );
  });
  return { names: [...places.keys()], rows };
}

/**
 * A LabVIEW measurement file without its headers, of which each segment may have one. Where it has no column of times,
 * they follow from each header's X0 and Delta_X.
 */
export function withoutLabViewHeaders(text: string): string {
  if (!text.startsWith("LabVIEW Measurement")) return text;
  const separator = /^Separator\WComma/m.test(text) ? "," : "\t";
  const timeless = /^X_Columns\WNo/m.test(text);
  let [inHeader, next, step] = [true, 0, 1];
  const lines = text.split("\n").map((line) => {
    const [key, ...cells] = line.split(separator);
    const value = Number(cells[0]?.replace(",", "."));
    if (key === "X0") next = value;
    if (key === "Delta_X") step = value;
    if (key === "X_Value") {
      inHeader = false;
      return [/^X_Dimension\WFreq/im.test(text) ? "frequency" : "time", ...cells].join(separator);
    }
    inHeader ||= /^(\*\*\*|Channels$|Notes$|Test_Name$)/.test(key);
    if (inHeader || cells.every((cell) => cell === "")) return "";
    return timeless && key === ""
      ? [
          ((next += step) - step)
            .toExponential(14)
            .replace(".", /^Decimal_Separator\W,/m.test(text.slice(0, 2000)) ? "," : "."),
          ...cells,
        ].join(separator)
      : line;
  });
  return lines.join("\n");
}
