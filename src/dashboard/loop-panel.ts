import type { Distribution, LoopFigures } from "../telemetry/messages.ts";
import { card, el, svg } from "./dom.ts";
import { count, microseconds } from "./format.ts";
import { fact } from "./status-bar.ts";

const BINS_PER_DECADE = 4;
const BIN_WIDTH = 14;
const HEIGHT = 44;

/** Both axes are logarithmic, so that a single late cycle shows. */
function histogram(title: string, { p50, p99, max, counts }: Distribution, periodUs: number): HTMLElement {
  const most = Math.log1p(Math.max(1, ...counts));
  const xOf = (us: number): number => BIN_WIDTH * (1 + BINS_PER_DECADE * Math.log10(us));
  const bars = counts.map((cycles, k) => {
    const height = (HEIGHT * Math.log1p(cycles)) / most;
    const end = 10 ** (k / BINS_PER_DECADE);
    const place = { x: k * BIN_WIDTH + 1, y: HEIGHT - height, width: BIN_WIDTH - 2, height };
    const hint = svg("title", {}, `${count(cycles)} cycles up to ${microseconds(end)}`);
    return svg("rect", { ...place, class: end > 1.001 * periodUs ? "late" : "bar" }, hint);
  });
  const ticks = [1, 10, 100, 1e3, 1e4, 1e5, 1e6].map((us) =>
    svg("text", { x: xOf(us), y: HEIGHT + 12, "text-anchor": "middle" }, microseconds(us)),
  );
  const width = counts.length * BIN_WIDTH + 12;
  const chart = svg(
    "svg",
    { viewBox: `0 0 ${width} ${HEIGHT + 16}`, role: "img", "aria-label": `A histogram of ${title.toLowerCase()}` },
    svg("path", { class: "rule", d: `M0 ${HEIGHT}H${width}` }),
    ...bars,
    svg("path", { class: "period", d: `M${xOf(periodUs)} 0V${HEIGHT}` }, svg("title", {}, "One period")),
    ...ticks,
  );
  const figures = `median ${microseconds(p50)} · p99 ${microseconds(p99)} · worst ${microseconds(max)}`;
  return el("figure", {}, el("figcaption", {}, el("h3", {}, title), el("span", { class: "hint" }, figures)), chart);
}

export function loopPanel(): { element: HTMLElement; show(figures: LoopFigures, rate: number): void } {
  const content = el("div");
  const show = (figures: LoopFigures, rate: number): void => {
    const { cycles, missed, linkErrors, lostRows, lateness, compute, roundTrip } = figures;
    const counts = { Cycles: cycles, Missed: missed, "Link errors": linkErrors, "Lost rows": lostRows };
    const spreads = { Lateness: lateness, "Compute time": compute, "Round trip": roundTrip };
    content.replaceChildren(
      el("div", { class: "facts" }, ...Object.entries(counts).map(([name, value]) => fact(name, count(value)))),
      ...Object.entries(spreads).flatMap(([name, spread]) =>
        spread.max > 0 ? [histogram(name, spread, 1e6 / rate)] : [],
      ),
    );
  };
  return { element: card("Loop", "loop", content), show };
}
