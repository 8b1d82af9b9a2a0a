import { escapeHtml } from "./page.ts";

const WIDTH = 900;
const MARGIN = { left: 64, right: 16, top: 8, bottom: 40 };

export interface Line {
  readonly label: string;
  readonly colour: string;
  readonly y: Float64Array;
  /** It may run off the plot, so that it does not squash the other lines. */
  readonly clipped?: boolean;
  /** In place of the plot's. */
  readonly x?: Float64Array;
  /** Its points are not joined. */
  readonly dots?: boolean;
  readonly dashed?: boolean;
}

export interface Plot {
  readonly title: string;
  readonly xLabel: string;
  /** For the x axis. */
  readonly logarithmic: boolean;
  /** Ascending. */
  readonly x: Float64Array;
  readonly lines: readonly Line[];
  readonly height: number;
  /** Values that the y axis reaches, so that a small change does not look steep. */
  readonly covers?: readonly number[];
}

function rangeOf(lists: readonly Float64Array[]): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) {
    for (const value of list) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) return [0, 1];
  return high - low > 1e-12 * Math.abs(high) ? [low, high] : [low - (Math.abs(low) || 1), high + (Math.abs(high) || 1)];
}

/** About `count` round numbers in a range. */
export function ticks(low: number, high: number, count: number): number[] {
  const rough = (high - low) / count;
  const step =
    [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough) ?? rough;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) =>
    Number(((first + k) * step).toPrecision(12)),
  );
}

export function logTicks(low: number, high: number): number[] {
  const digits = high - low > 3 ? [1] : [1, 2, 5];
  const decades = Array.from({ length: Math.ceil(high) - Math.floor(low) + 1 }, (_, k) => Math.floor(low) + k);
  const values = decades.flatMap((decade) => digits.map((digit) => Number(`${digit}e${decade}`)));
  return high - low < 1
    ? ticks(10 ** low, 10 ** high, 8)
    : values.filter((value) => Math.log10(value) >= low && Math.log10(value) <= high);
}

/** Keeps the lowest and highest point in each column of pixels, so that a long record makes a small page. */
function thinned(x: Float64Array, y: Float64Array): string[] {
  const kept: string[] = [];
  for (let first = 0, end = 1; first < x.length; first = end++) {
    let [low, high] = [first, first];
    for (; end < x.length && Math.floor(x[end]) === Math.floor(x[first]); end++) {
      if (y[end] < y[low]) low = end;
      if (y[end] > y[high]) high = end;
    }
    for (const k of new Set([Math.min(low, high), Math.max(low, high)])) {
      if (Number.isFinite(y[k])) kept.push(`${x[k].toFixed(1)},${y[k].toFixed(1)}`);
    }
  }
  return kept;
}

/** A figure with its legend and an inline SVG. */
export function htmlPlot(plot: Plot): string {
  const legend = plot.lines
    .filter(({ label }) => label !== "")
    .map(({ label, colour, dots }) => `<span style="color: ${colour}">${dots ? "●" : "━"} ${escapeHtml(label)}</span>`);
  return `<figure><figcaption><b>${escapeHtml(plot.title)}</b>${legend.join(" ")}</figcaption>\n${svgPlot(plot)}</figure>`;
}

export function svgPlot({ title, xLabel, logarithmic, x, lines, height, covers = [] }: Plot): string {
  const [width, tall] = [WIDTH - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
  const along = (value: number): number => (logarithmic ? Math.log10(value) : value);
  const [left, right] = rangeOf([x.map(along)]);
  const [least, most] = rangeOf([
    Float64Array.from(covers),
    ...lines.flatMap(({ clipped, y }) => (clipped ? [] : [y])),
  ]);
  const [bottom, top] = [least - 0.08 * (most - least), most + 0.08 * (most - least)];
  const toX = (value: number): number => (width * (along(value) - left)) / (right - left);
  const toY = (value: number): number => Math.max(-1e4, Math.min(1e4, (tall * (top - value)) / (top - bottom)));

  const grid = [
    ...(logarithmic ? logTicks(left, right) : ticks(left, right, 10)).map((value) => {
      const at = toX(value).toFixed(1);
      return `<path d="M${at} 0V${tall}" stroke="#e4e8ed"/><text x="${at}" y="${tall + 16}" text-anchor="middle">${value}</text>`;
    }),
    ...ticks(bottom, top, tall / 35).map((value) => {
      const at = toY(value).toFixed(1);
      return `<path d="M0 ${at}H${width}" stroke="#e4e8ed"/><text x="-6" y="${at}" dy="4" text-anchor="end">${value}</text>`;
    }),
  ];
  const curves = lines.map(({ colour, y, x: own = x, dots, dashed }) => {
    const points = thinned(own.map(toX), y.map(toY));
    return dots
      ? `<path stroke="${colour}" stroke-width="4" stroke-linecap="round" d="${points.map((point) => `M${point}h0`).join("")}"/>`
      : `<polyline fill="none" stroke="${colour}" stroke-width="1.5"${dashed ? ' stroke-dasharray="6 6"' : ""} points="${points.join(" ")}"/>`;
  });
  return `<svg viewBox="0 0 ${WIDTH} ${height}" role="img" aria-label="${escapeHtml(title)}">
<g transform="translate(${MARGIN.left} ${MARGIN.top})">${grid.join("")}
<text x="${width / 2}" y="${tall + 34}" text-anchor="middle">${escapeHtml(xLabel)}</text>
<svg width="${width}" height="${tall}">${curves.join("\n")}</svg></g></svg>`;
}
