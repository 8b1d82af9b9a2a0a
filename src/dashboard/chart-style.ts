import type uPlot from "uplot";
import { number } from "./format.ts";
import { colour } from "./theme.ts";

export const DASH = [5, 4];

/** An axis in the page's colours. */
export function axis(size: number, more: uPlot.Axis = {}): uPlot.Axis {
  return {
    size,
    gap: 3,
    font: "11px system-ui, sans-serif",
    stroke: () => colour("soft"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
    values: (_, ticks) => ticks.map((tick) => (tick === null ? "" : number(tick, 9))),
    ...more,
  };
}

/** Keeps a chart as large as its holder, which the style sheet sizes. */
export function fitTo(holder: HTMLElement, chart: uPlot): void {
  new ResizeObserver(() => {
    if (holder.clientWidth > 0) chart.setSize({ width: holder.clientWidth, height: holder.clientHeight });
  }).observe(holder);
}
