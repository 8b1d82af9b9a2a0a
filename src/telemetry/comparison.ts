import { figure } from "../core/base/figure.ts";
import { indexOfName } from "../core/base/names.ts";
import type { Progress } from "../core/base/progress.ts";
import type { Comparison, Metrics } from "./messages.ts";
import { settingsSideBySide } from "./run-settings.ts";
import { areAlike } from "./sketch.ts";
import type { ViewedLog } from "./viewed-log.ts";

/** References that differ by less than this share of the smaller error give errors that can be compared. */
const SLACK = 0.1;

/** A letter for each item, the same as an earlier one's if the two are alike; none where there is no item. */
function lettersOf<Item>(items: readonly (Item | undefined)[], alike: (a: Item, b: Item) => boolean): string[] {
  const kinds: Item[] = [];
  return items.map((item) => {
    if (item === undefined) return "";
    const known = kinds.findIndex((kind) => alike(kind, item));
    return (10 + (known >= 0 ? known : kinds.push(item) - 1)).toString(36).toUpperCase();
  });
}

function askedAlike(a: Metrics, b: Metrics, signal: string): boolean {
  const [first, second] = [a, b].map(({ outputs }) => outputs.find(({ name }) => name === signal));
  if (!first || !second) return false;
  const [ours, theirs] = [a, b].map(({ moves }) => moves.filter((move) => move.signal === signal));
  return (
    areAlike(first.reference, second.reference, SLACK * Math.min(first.rmsError ?? 0, second.rmsError ?? 0)) &&
    ours.every(({ from, to }, k) => Math.abs(to - (theirs[k]?.to ?? to)) <= 1e-3 * Math.abs(to - from))
  );
}

/** Takes the runs' figures over the span that all of them have, and says which cannot be compared. */
export async function compareRuns(
  logs: readonly ViewedLog[],
  labels: readonly string[],
  progress: Progress,
): Promise<Comparison> {
  const lengths = logs.map(({ digest }) => digest.metrics.seconds);
  const seconds = Math.min(Math.max(...lengths), ...lengths.filter((length) => length > 0));
  const metrics: Metrics[] = [];
  for (const viewed of logs) metrics.push(await viewed.metricsOver(seconds, progress));
  const columns = logs.map(({ log }) => log.about.description.columns);
  const unitOf = (r: number, name: string): string | undefined =>
    columns[r].find((column) => (column.of ?? column.name) === name)?.unit;
  const remarks: string[] = [];
  const remark = (holds: (r: number) => boolean, text: (who: string) => string): void => {
    const who = labels.filter((_, r) => holds(r));
    if (who.length > 0) remarks.push(text(who.join(", ")));
  };
  remark(
    (r) => lengths[r] > 1.01 * seconds,
    (who) =>
      `The runs differ in length, so they are compared over the first ${figure(seconds)} s, which leaves out the rest of ${who}.`,
  );
  remark(
    (r) => lengths[r] === 0,
    (who) => `The loop never closed in ${who}.`,
  );
  remark(
    (r) => metrics[r].outputs.some(({ name }) => indexOfName(columns[r], `${name}.target`) < 0),
    (who) => `An older release logged ${who} without the targets, so the controller's own plan stands in for them.`,
  );

  const groups: Record<string, string[]> = {};
  const signals = new Set(metrics.flatMap(({ outputs, inputs }) => [...outputs, ...inputs].map(({ name }) => name)));
  for (const name of signals) {
    const runs = metrics.map((all, r) => {
      const [unit, output] = [unitOf(r, name), all.outputs.find((one) => one.name === name)];
      const has = lengths[r] > 0 && (output !== undefined || indexOfName(all.inputs, name) >= 0);
      return has ? { all, unit, output } : undefined;
    });
    // An effort depends on every reference of its run.
    const letters = lettersOf(runs, (a, b) => {
      const outputs = a.output || b.output ? [name] : a.all.outputs.map((output) => output.name);
      return a.unit === b.unit && outputs.every((output) => askedAlike(a.all, b.all, output));
    });
    remark(
      (r) => runs[r] !== undefined && indexOfName(columns[r], name) < 0,
      (who) => `${name} was not measured in ${who}, so its figures there are of its estimate.`,
    );
    if (!letters.includes("B")) continue;
    const cause = new Set(runs.flatMap((run) => (run ? [run.unit] : []))).size > 1 ? "units" : "references";
    groups[name] = letters;
    if (cause === "references" && !runs.some((run) => run?.output)) continue;
    remarks.push(
      `${name} had different ${cause}, so its figures cannot be compared, except between runs with the same letter.`,
    );
  }
  if (logs.length > 1 && ![...signals].some((name) => logs.every((_, r) => unitOf(r, name) !== undefined)))
    remarks.push("No signal is in all of these runs, so they cannot be compared.");
  return { metrics, seconds, groups, remarks, settings: await settingsSideBySide(logs) };
}
