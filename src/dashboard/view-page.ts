import type { FinishedRun } from "../telemetry/messages.ts";
import { card, el, table } from "./dom.ts";
import { EventsPanel } from "./events-panel.ts";
import { count, microseconds, quantity } from "./format.ts";
import type { Link } from "./link.ts";
import { usualSpan } from "./live-page.ts";
import { loopPanel } from "./loop-panel.ts";
import { ModelPanel } from "./model-panel.ts";
import { runColour } from "./plot-layout.ts";
import { Scope } from "./scope.ts";
import { fact } from "./status-bar.ts";
import { themeButton } from "./theme.ts";
import { Timeline } from "./timeline.ts";
import { Source, valuesOf } from "./track.ts";

/** A row for each run, and a column for each figure that any of them has. */
function comparison(runs: readonly FinishedRun[], sources: readonly Source[]): HTMLElement {
  const figures = runs.map(({ metrics, loop, events }, r) => {
    const found = new Map<string, string>();
    for (const { name, settlingTime, overshoot, rmsError } of metrics.outputs) {
      const unsettled = settlingTime === null && overshoot !== null;
      found.set(`Settling time\n${name}`, unsettled ? "not settled" : quantity(settlingTime, "s", 3));
      found.set(`Overshoot\n${name}`, overshoot === null ? "–" : `${(100 * overshoot).toFixed(1)} %`);
      found.set(`RMS error\n${name}`, quantity(rmsError, sources[r].unitOf(`${name}.estimate`), 3));
    }
    for (const { name, rms, peak } of metrics.inputs) {
      found.set(`Effort, RMS\n${name}`, quantity(rms, sources[r].unitOf(name), 3));
      found.set(`Effort, peak\n${name}`, quantity(peak, sources[r].unitOf(name), 3));
    }
    found.set("Lateness\np99", microseconds(loop.lateness.p99));
    found.set("Missed\ncycles", count(loop.missed));
    found.set("Faults", count(events.filter(({ kind }) => kind === "fault").length));
    return found;
  });
  const names = [...new Set(figures.flatMap((found) => [...found.keys()]))];
  const heads = names.map((name) => name.split("\n")).map(([what, of]) => el("span", {}, what, el("small", {}, of)));
  const rows = runs.map(({ label }, r) => {
    const key = el("span", { class: "key" }, el("i"), label);
    key.style.setProperty("--key", `var(--${runColour(r)})`);
    return [key, ...names.map((name) => figures[r].get(name) ?? "–")];
  });
  return card("Figures", "comparison", el("div", { tabindex: 0 }, table(["Run", ...heads], rows)));
}

/** The page of finished runs. Several are laid over each other from the moment that their loops closed. */
export function showFinishedRuns(link: Link, runs: readonly FinishedRun[]): void {
  const several = runs.length > 1;
  const sources = runs.map(({ label, description, rows, events, start }) => {
    const source = new Source(label, description, several ? start : 0);
    source.track.append(valuesOf(rows));
    source.events = events;
    return source;
  });
  const { description } = runs[0];
  const timeline = new Timeline(false, Math.max(...runs.map((run) => run.description.rate)), usualSpan(description));
  timeline.extent = {
    from: Math.min(...sources.map(({ track }) => track.times[0] ?? 0)),
    to: Math.max(...sources.map(({ track }) => track.times.at(-1) ?? 0)),
  };
  const scope = new Scope(sources, timeline, link);
  const [events, loop, model] = [
    new EventsPanel((time) => timeline.goTo(time)),
    loopPanel(),
    new ModelPanel(),
  ] as const;
  const facts = el("div", { class: "facts" });
  const choice = el(
    "select",
    { "aria-label": "The run whose details are shown" },
    ...runs.map(({ label }) => el("option", {}, label)),
  );
  const choose = (): void => {
    const run = runs[choice.selectedIndex];
    const { name, rig, rate, controllers } = run.description;
    facts.replaceChildren(
      fact("Experiment", name),
      fact(rig.real ? "Real rig" : "Simulated rig", rig.name),
      fact("Controllers", controllers.map((controller) => controller.name).join(", ")),
      fact("Rate", `${rate} Hz`),
    );
    events.showAll(run.events, sources[choice.selectedIndex].shift);
    scope.showPictureOf(sources[choice.selectedIndex]);
    loop.show(run.loop, rate);
    model.element.hidden = !run.model;
    if (run.model) model.show(run.model, run.description);
  };
  choice.addEventListener("change", choose);
  choose();
  const title = several ? `${runs.length} runs` : runs[0].label;
  const warnings = runs.flatMap(({ warning }) => (warning ? [el("p", { class: "alarm mild" }, warning)] : []));
  const offline = el(
    "p",
    { class: "alarm mild", role: "alert", hidden: true },
    "romloop view has ended, so zooming in brings no more detail.",
  );
  link.socket.on("disconnect", () => (offline.hidden = false)).on("connect", () => (offline.hidden = true));
  const bar = el("div", { class: "bar" }, el("h1", {}, title), several && choice, facts, themeButton());
  document.title = `${title} · romloop`;
  document.body.replaceChildren(
    el("header", {}, bar, ...warnings, offline),
    el(
      "main",
      {},
      comparison(runs, sources),
      el("div", { class: "wide" }, scope.element, model.element),
      el("div", { class: "side" }, scope.picture, events.element, loop.element),
    ),
  );
}
