// An FMU's step beside FMPy's, and a Modelica model from OpenModelica's compiler to a closed loop on `hil`.
import assert from "node:assert";
import { execFileSync, spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { packagePath } from "../src/core/base/installation.ts";
import { readFmu } from "../src/core/fmi/archive.ts";
import { Matcher } from "../src/core/fmi/matching.ts";
import { RunningFmu } from "../src/core/fmi/running-fmu.ts";
import { generate } from "../src/jobs/generate.ts";
import { findProgram, peersFolder, reportMissing, startPython } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";
import { target } from "./target.ts";

const STEPS = { seconds: 0.001, count: 20_000 };
const TURNS = 5;
/** Node compiles our side during a run's first steps, so those and the next are timed apart. */
const SPELLS = ["the first 20,000 steps", "the next 20,000"];

interface Timed {
  /** For each spell. */
  seconds: number[];
  last: number;
}

function stepOurs(file: string, input: string, output: string): Timed {
  const fmu = readFmu(file);
  const matcher = new Matcher(fmu.description, {}, (_, cause) => assert.fail(cause), console.log);
  const [inputs, outputs] = [[matcher.need(input, "input")], [matcher.need(output, "output")]];
  const wiring = { kind: "co-simulation" as const, inputs, outputs, parameters: [], first: [0], starts: [] };
  const running = new RunningFmu(fmu, wiring, console.log);
  const seconds = SPELLS.map((_, spell) => {
    const began = performance.now();
    for (let k = spell * STEPS.count; k < (spell + 1) * STEPS.count; k++) {
      running.inputs[0] = 4 + Math.sin(k * STEPS.seconds);
      running.advance(STEPS.seconds);
    }
    return (performance.now() - began) / 1000;
  });
  running.close();
  return { seconds, last: running.outputs[0] };
}

async function race(file: string, input: string, output: string): Promise<void> {
  const peer = startPython("fmi.py", ["fmpy"]);
  if (!peer) return;
  const unpacked = scratchFolder();
  const turns: Timed[][] = [];
  for (let turn = 0; turn < TURNS; turn++) {
    // Unpacking over a library that is still loaded would crash the peer.
    const folder = path.join(unpacked, String(turn));
    const theirs = await peer.call<Timed>("step", { file, folder, input, output, spells: SPELLS.length, ...STEPS });
    turns.push([stepOurs(file, input, output), theirs]);
  }
  peer.close();
  const name = path.basename(file);
  target(`${name}: the last output's difference from FMPy's`, Math.abs(turns[0][0].last / turns[0][1].last - 1), 1e-9);
  SPELLS.forEach((steps, spell) => {
    const [ours, theirs] = [0, 1].map(
      (side) => (1e6 * Math.min(...turns.map((turn) => turn[side].seconds[spell]))) / STEPS.count,
    );
    target(`${name}, ${steps}: ${ours.toFixed(1)} µs over FMPy's ${theirs.toFixed(1)} µs`, ours / theirs, 1);
  });
}

const folder = scratchFolder();
if (findProgram("cc")) {
  const out = path.join(folder, "crane.fmu");
  await generate(packagePath("examples/crane/model.yaml"), { out });
  await race(out, "force", "payload_position");
}

if (!fs.existsSync(peersFolder("modelica"))) reportMissing("OpenModelica");
else {
  fs.cpSync(packagePath("examples/modelica"), folder, { recursive: true });
  execFileSync("micromamba", ["run", "-p", peersFolder("modelica"), "omc", "export.mos"], { cwd: folder });
  await race(path.join(folder, "Copter.fmu"), "voltage", "angle");
  const commands = [
    ["verify", "model.yaml"],
    ["run", "experiment.yaml", "--rig", "hil"],
  ];
  for (const words of commands) {
    const { status } = spawnSync(process.execPath, [packagePath("bin/romloop.js"), ...words], {
      cwd: folder,
      stdio: "inherit",
    });
    target(`the exit status of romloop ${words.join(" ")}`, status ?? NaN, 0);
  }
}
