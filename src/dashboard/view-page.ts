import type { Comparison, FinishedRun } from "../telemetry/messages.ts";
import { figuresPanel, movesPanel, settingsPanel } from "./comparison-panel.ts";
import { el } from "./dom.ts";
import { EventsPanel } from "./events-panel.ts";
import type { Link } from "./link.ts";
import { usualSpan } from "./live-page.ts";
import { loopPanel } from "./loop-panel.ts";
import { ModelPanel } from "./model-panel.ts";
import { Scope } from "./scope.ts";
import { fact } from "./status-bar.ts";
import { themeButton } from "./theme.ts";
import { Timeline } from "./timeline.ts";
import { Source, valuesOf } from "./track.ts";

/** The page of finished runs. Several are laid over each other from the moment that their loops closed. */
export function showFinishedRuns(link: Link, runs: readonly FinishedRun[], comparison: Comparison): void {
  const several = runs.length > 1;
  const sources = runs.map(({ label, description, rows, events, start }) => {
    const source = new Source(label, description, several ? start : 0);
    source.track.append(valuesOf(rows));
    source.events = events;
    return source;
  });
  const { description } = runs[0];
  const fastest = Math.max(...runs.map((run) => run.description.rate));
  const timeline = new Timeline(false, fastest, usualSpan(description));
  timeline.extent = {
    from: Math.min(...sources.map(({ track }) => track.times[0] ?? 0)),
    to: Math.max(...sources.map(({ track }) => track.times.at(-1) ?? 0)),
  };
  const scope = new Scope(sources, timeline, link);
  const [events, loop, model] = [
    new EventsPanel(fastest, (time) => timeline.goTo(time)),
    loopPanel(),
    new ModelPanel(),
  ] as const;
  const facts = el("div", { class: "facts" });
  const whose = el("p", { class: "hint whose", hidden: !several });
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
    whose.textContent = `These are of ${run.label}. The bar at the top chooses another run.`;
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
      figuresPanel(runs, sources, comparison),
      el("div", { class: "wide" }, scope.element, settingsPanel(runs, comparison), movesPanel(runs), model.element),
      el("div", { class: "side" }, whose, scope.picture, events.element, loop.element),
    ),
  );
}
