// A log holds no states, so the run is replayed through its estimator.
import path from "node:path";
import { basesAt } from "../../rom-db/database/bases.ts";
import { openWithBases } from "../../rom-db/open-model.ts";
import { InputError } from "../core/base/errors.ts";
import { figure } from "../core/base/figure.ts";
import type { Progress } from "../core/base/progress.ts";
import { isStream, writeAtomically } from "../core/base/write-file.ts";
import { columnsIn } from "../core/formats/dense-array.ts";
import { readMeshFile } from "../core/formats/mesh-file.ts";
import { NodalFields } from "../core/formats/meshes/nodal-fields.ts";
import { collectionText, vtuBytes } from "../core/formats/meshes/vtk-writer.ts";
import { mixture, type Basis } from "../core/linalg/basis.ts";
import { RunLog } from "../telemetry/run-log.ts";
import type { Description } from "./inspect-model.ts";
import { claimOutput, extensionOf } from "./outputs.ts";
import { openReplay } from "./replay.ts";

const FRAMES = 100;

export interface RunFieldOptions {
  readonly mesh: string;
  readonly out: string;
  /** The run's database or its model file. */
  readonly model?: string;
  /** Which of its cycles to draw. */
  readonly from?: number;
  readonly to?: number;
  readonly frames?: number;
}

interface Frame {
  readonly time: number;
  readonly state: Float64Array;
  readonly point: number[];
}

/** Writes a .pvd file, and its frames into a folder beside it. */
export async function drawRun(file: string, options: RunFieldOptions, progress: Progress): Promise<Description> {
  const { out, model } = options;
  if (extensionOf(out) !== "pvd" || isStream(out))
    throw new InputError(`--out is "${out}", but a run is written as a series of files. End its name with .pvd.`);
  if (model === undefined)
    throw new InputError("A log holds no basis. Add --model, with the run's model file or its database.", { file });
  await claimOutput("--out", out, "pvd");
  const mesh = readMeshFile(options.mesh);
  const log = await RunLog.open(file);
  const replay = await openReplay(log, {}, progress);
  const { bytes, database, bases } = await openWithBases(model, progress);
  if (!Buffer.from(bytes).equals(replay.recipe.database))
    throw new InputError(`${file} ran on another database than this gives. Name the one that it ran on.`, {
      file: model,
    });
  const nodal = new NodalFields(mesh, options.mesh, bases.at(0).V.shape[0], bases.dofs);
  const { frames, doubts } = await framesOf(log, replay, options, progress);

  const names = frames.map((_, k) => `${path.parse(out).name}.frames/${String(k).padStart(4, "0")}.vtu`);
  for (const name of names) await claimOutput(name, path.join(path.dirname(out), name), "vtu");
  let latest: { point: string; V: Basis } | undefined;
  for (const [k, { time, state, point }] of frames.entries()) {
    progress.advance("Drawing", k, frames.length);
    if (latest?.point !== String(point))
      latest = { point: String(point), V: columnsIn(basesAt(database, bases, point).V) };
    const fields = nodal.of("field", mixture(latest.V, state));
    await writeAtomically(
      path.join(path.dirname(out), names[k]),
      vtuBytes({ mesh, fields, facts: { TimeValue: [time] } }),
    );
  }
  await writeAtomically(out, collectionText(frames.map(({ time }, k) => ({ time, file: names[k] }))));
  const [warnings, times] = [[...mesh.warnings, ...nodal.warnings, ...doubts], frames.map(({ time }) => time)];
  const lines = [
    `The estimated field of ${log.about.description.name}, on ${mesh.nodes.length} nodes (${nodal.still} held still)`,
    ...warnings.map((warning) => `Warning: ${warning}`),
    `Wrote ${out}, with ${frames.length} frames from ${figure(times[0], 6)} to ${figure(times[times.length - 1], 6)} s in ${path.dirname(names[0])}`,
  ];
  return { data: { nodes: mesh.nodes.length, times, warnings, file: out }, text: lines.join("\n") };
}

async function framesOf(
  log: RunLog,
  { player, cycle, estimator, recipe }: Awaited<ReturnType<typeof openReplay>>,
  { from = -Infinity, to = Infinity, frames: most = FRAMES }: RunFieldOptions,
  progress: Progress,
): Promise<{ frames: Frame[]; doubts: string[] }> {
  const { file } = log.reader;
  const [times] = await log.columns(["time"]);
  const [first, last] = [times.findIndex((time) => time >= from), times.findLastIndex((time) => time <= to)];
  if (first < 0 || last < first)
    throw new InputError(
      `The log has no cycle between --from and --to. It runs from ${times[0] ?? 0} to ${times.at(-1) ?? 0} s.`,
      { file },
    );
  const step = (last - first) / Math.max(1, most - 1);
  const wanted = new Set(Array.from({ length: most }, (_, k) => first + Math.round(k * step)));
  const { parameters } = recipe.plan.model;
  const frames: Frame[] = [];
  const doubts = log.warning ? [log.warning] : [];
  replaying: for await (const batch of log.items((done, total) => progress.advance("Replaying", done, total))) {
    for (const item of batch) {
      if (item.type === "design") player.keepDesign(item.command, item.values);
      if (item.type !== "row") continue;
      if (!player.step(item.values)) {
        doubts.push(`Rows are lost before ${figure(item.values[0], 6)} s, so the state is not known from there on.`);
        break replaying;
      }
      if (wanted.has(player.cycles - 1)) {
        const point = parameters.map(({ min, max }, k) =>
          Math.min(max, Math.max(min, cycle.observer.view.parameters[k])),
        );
        frames.push({ time: item.values[0], state: estimator.estimate.lagging.slice(), point });
      }
      if (player.cycles > last) break replaying;
    }
  }
  if (frames.length === 0) throw new InputError(`${doubts.join(" ")} Choose an earlier --from.`, { file });
  if (player.first)
    doubts.push(
      `The replay differs from the run from ${figure(player.first.time, 6)} s on, so the field may too. See "romloop replay".`,
    );
  return { frames, doubts };
}
