import fs from "node:fs";
import path from "node:path";
import { McapStreamReader } from "@mcap/core";
import { expect, test } from "vitest";
import { SILENT } from "../../src/core/base/progress.ts";
import { DECOMPRESSORS } from "../../src/core/formats/mcap/log-reader.ts";
import { simulate } from "../../src/index.ts";
import { compareRuns } from "../../src/telemetry/comparison.ts";
import { ViewedLog } from "../../src/telemetry/viewed-log.ts";
import { folder, romloop, start } from "../support/cli.ts";
import { meetsTarget } from "../support/real-time.ts";
import { heater, newFile } from "./support.ts";

async function logged(experiment: string, set = {}) {
  const log = newFile("run.mcap");
  await simulate(experiment, { log, set });
  return log;
}

async function compared(...files: string[]) {
  const logs = await Promise.all(files.map((file) => ViewedLog.open(file, SILENT)));
  return compareRuns(logs, [..."abcdef"].slice(0, files.length), SILENT);
}

test("runs are compared over their common span, other references are marked, and their settings stand side by side", async () => {
  const file = heater({ duration: 2 });
  const changes = [
    {},
    { duration: 8 },
    { rate: 250, "controllers.main.weights.y": 50 },
    { "reference.0.move.y": 1.01 },
    { "reference.0.in": 1 },
  ];
  const { metrics, groups, remarks, settings } = await compared(
    ...(await Promise.all(changes.map((set) => logged(file, set)))),
  );
  expect(metrics[1].outputs[0].rmsError).toBe(metrics[0].outputs[0].rmsError);
  expect(metrics[1].inputs).toEqual(metrics[0].inputs);
  expect(groups).toEqual({ y: [..."AAABC"], u: [..."AAABC"] });
  expect(remarks).toEqual([
    expect.stringMatching(/first 1.99 s, .* rest of b\.$/),
    expect.stringMatching(/^y had different references/),
  ]);
  const rows = Object.fromEntries(settings.map(({ name, values }) => [name, values]));
  expect(Object.keys(rows).sort()).toEqual([
    "Model",
    "Notes",
    "Rig",
    "controllers.main.weights.y",
    "duration",
    "rate",
    "reference.0.in",
    "reference.0.move.y",
  ]);
  expect(rows.duration).toEqual([..."28222"]);
});

test("the log of an emulated real rig agrees with the same run on sim", async () => {
  const lab = { type: "serial", port: path.join(folder(), "port"), timeout: 5 };
  const file = heater({ duration: 2.5, rate: 50, rigs: { lab }, reference: [{ at: 0.2, move: { y: 1 }, in: 1 }] });
  const simulatedLog = await logged(file);
  const attempt = async () => {
    const [log, emulator] = [newFile("lab.mcap"), start(["hil", file, "--rig", "lab"])];
    await emulator.printed(/Playing/);
    expect((await romloop(["run", file, "--rig", "lab", "--arm", "--log", log])).status).toBe(0);
    emulator.child.kill("SIGINT");
    await emulator.ended;
    const { metrics, groups, settings } = await compared(log, simulatedLog);
    const [[real], [simulated]] = metrics.map(({ moves }) => moves);
    expect(settings.find(({ name }) => name === "Rig").values).toEqual(["lab, real", "sim, simulated"]);
    // Times may be three cycles apart, for the link's delay.
    const room = { at: 0.061, rise: 0.061, settling: 0.061, overshoot: 0.01, iae: 0.03 };
    const effort = metrics[0].inputs[0].rms / metrics[1].inputs[0].rms;
    const near = Object.entries(room).every(([name, most]) => Math.abs((real[name] ?? NaN) - simulated[name]) < most);
    return Object.keys(groups).length === 0 && near && Math.abs(effort - 1) < 0.03;
  };
  expect(await meetsTarget(attempt)).toBe(true);
});

test("a log keeps to MCAP's ros2 profile, and does not tell where its experiment lay", async () => {
  const file = heater({ duration: 1 });
  const log = await logged(file);
  await ViewedLog.open(log, SILENT);
  const [bytes, reader] = [fs.readFileSync(log), new McapStreamReader({ decompressHandlers: DECOMPRESSORS })];
  const kinds = new Set<string>();
  reader.append(bytes);
  for (let record; (record = reader.nextRecord()); kinds.add(record.type)) {
    if (record.type === "Header") expect(record.profile).toBe("ros2");
    if (record.type === "Schema")
      expect([record.encoding, record.name]).toEqual(["ros2msg", expect.stringMatching(/^\w+\/msg\/\w+$/)]);
    if (record.type === "Channel")
      expect([record.messageEncoding, record.metadata.get("offered_qos_profiles")]).toEqual(["cdr", ""]);
    if (record.type === "Message") expect(Buffer.from(record.data).includes(path.dirname(file))).toBe(false);
  }
  expect([...kinds]).toEqual(expect.arrayContaining(["Header", "Schema", "Channel", "Message"]));
  expect(bytes.includes(path.basename(path.dirname(file)))).toBe(false);
});
