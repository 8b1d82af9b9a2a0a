import type { Comparison, FinishedRun } from "../telemetry/messages.ts";
import type { WorstMoves } from "../telemetry/move-figures.ts";
import { card, el, table } from "./dom.ts";
import { count, microseconds, number, percent, quantity } from "./format.ts";
import { runColour } from "./plot-layout.ts";
import type { Source } from "./track.ts";

const MOST_MOVES_SHOWN = 100;

function keyOf({ label }: FinishedRun, r: number): HTMLElement {
  const key = el("span", { class: "key" }, el("i"), label);
  key.style.setProperty("--key", `var(--${runColour(r)})`);
  return key;
}

function scrolling(content: HTMLElement): HTMLElement {
  return el("div", { class: "scrolls", tabindex: 0 }, content);
}

/** @param lasted - how long the move was watched, since it may have settled after that */
function settlingOf(seconds: number | null, lasted?: number): Node | string {
  if (seconds !== null) return quantity(seconds, "s", 3);
  return el("span", { class: "bad" }, "not settled", lasted !== undefined && ` in ${quantity(lasted, "s", 3)}`);
}

/** A move that never got there must not look best for it. */
function overshootOf({ rise, overshoot }: Pick<WorstMoves, "rise" | "overshoot">): string {
  return rise === null && !overshoot ? "–" : percent(overshoot);
}

/** A row for each run, and a column for each figure that any of them has. */
export function figuresPanel(
  runs: readonly FinishedRun[],
  sources: readonly Source[],
  comparison: Comparison,
): HTMLElement {
  const figures = runs.map(({ metrics: whole, loop, events }, r) => {
    const found = new Map<string, Node | string>();
    const add = (what: string, signal: string, value: Node | string): void => {
      const letter = Object.hasOwn(comparison.groups, signal) && comparison.groups[signal][r];
      const mark = letter && value !== "–" && el("sup", { title: "Compare it only with the same letter" }, letter);
      found.set(`${what}\n${signal}`, el("span", {}, value, mark));
    };
    const { outputs, inputs, moves } = comparison.metrics[r];
    for (const { name, worst, rmsError } of outputs) {
      const unsettled = moves.find(({ signal, settling }) => signal === name && settling === null);
      add("Settling time", name, worst.count === 0 ? "–" : settlingOf(worst.settling, unsettled?.lasted));
      add("Overshoot", name, overshootOf(worst));
      add("RMS error", name, quantity(rmsError, sources[r].unitOf(`${name}.estimate`), 3));
    }
    for (const { name, rms, peak } of inputs) {
      add("Effort, RMS", name, quantity(rms, sources[r].unitOf(name), 3));
      add("Effort, peak", name, quantity(peak, sources[r].unitOf(name), 3));
    }
    found.set("Length\nwhole run", quantity(whole.seconds, "s"));
    for (const { name, lastError } of whole.outputs)
      found.set(`Error at its end\n${name}`, quantity(lastError, sources[r].unitOf(`${name}.estimate`), 3));
    found.set("Lateness\nwhole run, p99", microseconds(loop.lateness.p99));
    found.set("Missed\nwhole run", count(loop.missed));
    found.set("Warnings\nwhole run", count(events.filter(({ kind }) => kind === "warning").length));
    found.set("Faults\nwhole run", count(events.filter(({ kind }) => kind === "fault").length));
    return found;
  });
  const names = [...new Set(figures.flatMap((found) => [...found.keys()]))];
  const heads = names.map((name) => name.split("\n")).map(([what, of]) => el("span", {}, what, el("small", {}, of)));
  const rows = runs.map((run, r) => [keyOf(run, r), ...names.map((name) => figures[r].get(name) ?? "–")]);
  const remarks = comparison.remarks.map((remark) => el("p", { class: "remark" }, remark));
  const hint = `Over ${quantity(comparison.seconds, "s")} of closed loop. Settling time and overshoot are those of the worst move.`;
  return card(
    "Figures",
    "comparison",
    ...remarks,
    scrolling(table(["Run", ...heads], rows)),
    el("p", { class: "hint" }, hint),
  );
}

/** Each move of each whole run. */
export function movesPanel(runs: readonly FinishedRun[]): HTMLElement {
  const rows = runs.flatMap((run, r) => {
    const { moves, movesLeftOut } = run.metrics;
    const more = Math.max(0, moves.length - MOST_MOVES_SHOWN) + movesLeftOut;
    const shown = moves
      .slice(0, MOST_MOVES_SHOWN)
      .map(({ signal, at, to, rise, overshoot, settling, iae, lasted }) => [
        keyOf(run, r),
        signal,
        quantity(at, "s", 6),
        number(to, 6),
        quantity(rise, "s", 3),
        overshootOf({ rise, overshoot }),
        settlingOf(settling, lasted),
        number(iae, 3),
      ]);
    return more > 0 ? [...shown, [keyOf(run, r), `… and ${count(more)} more`]] : shown;
  });
  const head = ["Run", "Signal", "At", "To", "Rise", "Overshoot", "Settling time", "IAE"];
  return el(
    "details",
    { class: "card comparison", hidden: rows.length === 0 },
    el("summary", {}, "Each move"),
    scrolling(table(head, rows)),
  );
}

export function settingsPanel(runs: readonly FinishedRun[], { settings }: Comparison): HTMLElement {
  const rows = settings.map(({ name, values }) => [name, ...values.map((value) => value || "–")]);
  return card(
    runs.length > 1 ? "How the runs differ" : "The run",
    "comparison settings",
    scrolling(table(["", ...runs.map(keyOf)], rows)),
  );
}
