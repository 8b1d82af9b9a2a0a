// Runs the manual's examples, and writes what they print, and plots of their logs, into it. Name pages to renew only those.
// A text block right after a block of commands or of JavaScript is that block's output, and a block of YAML that
// begins with a file's name in a comment is that file.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { readLog } from "romloop";
import { svgPlot } from "../dist/src/report/plot.js";
import { blocksIn, commandsIn } from "./manual-pages.js";

const root = path.resolve(import.meta.dirname, "..");
const BIN = path.join(root, "bin/romloop.js");
const PLOT = { width: 900, height: 200, heading: 26 };
const COLOURS = ["#0b62c4", "#e0701a", "#0e8f72"];

/**
 * By page and picture: the log that the page's example writes, and for each plot its unit and its signals.
 * @type {Record<string, Record<string, [log: string, ...plots: string[][]]>>}
 */
const PICTURES = {
  tutorial: { strip: ["run.mcap", ["m", "tip", "tip.reference"], ["N", "force"]] },
  "transfer-function": { exchanger: ["run.mcap", ["°C", "temperature", "temperature.reference"], ["%", "valve"]] },
  nonlinear: { ball: ["run.mcap", ["m", "gap", "gap.reference"], ["A", "current"]] },
  identification: {
    "heater-test": ["test.mcap", ["°C", "T1"], ["%", "Q1"]],
    heater: ["run.mcap", ["°C", "T1", "T1.reference"], ["%", "Q1"]],
  },
  arduino: { capacitor: ["run.mcap", ["V", "voltage", "voltage.reference"], ["%", "drive"]] },
  experiments: { crane: ["run.mcap", ["m", "payload_position", "cart_position"], ["N", "force"]] },
};
/**
 * Pages whose commands are for a folder of the examples.
 * @type {Record<string, string>}
 */
const FOLDERS = { commissioning: "examples/crane" };

/**
 * @param {string} log
 * @param {string[][]} plots
 */
async function pictureOf(log, plots) {
  const { signals } = await readLog(log);
  const tall = PLOT.height + PLOT.heading;
  const parts = plots.map(([unit, ...names], k) => {
    // A signal that follows its reference well would be hidden by a solid line.
    const lines = names.map((label, n) => ({
      label,
      colour: COLOURS[n],
      y: signals[label],
      dashed: label.endsWith(".reference"),
    }));
    const legend = lines
      .map(
        ({ label, colour, dashed }) =>
          `<tspan fill="${colour}" dx="16">${dashed ? "╍" : "━"} ${label} (${unit})</tspan>`,
      )
      .join("");
    const plot = svgPlot({
      title: names[0],
      xLabel: "time (s)",
      logarithmic: false,
      x: signals.time,
      lines,
      height: PLOT.height,
    });
    const placed = plot.replace("<svg", `<svg y="${k * tall + PLOT.heading}" height="${PLOT.height}"`);
    return `<text x="48" y="${k * tall + 20}" font-size="14">${legend}</text>\n${placed}`;
  });
  const size = `width="${PLOT.width}" height="${plots.length * tall}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">
<rect ${size} fill="white"/>\n${parts.join("\n")}</svg>\n`;
}

/** @param {string} name */
async function renew(name) {
  const file = path.join(root, "docs", `${name}.md`);
  let text = fs.readFileSync(file, "utf8");
  const blocks = blocksIn(text);
  const isOutput = (/** @type {number} */ k) =>
    blocks[k]?.language === "text" &&
    /^(sh|js)$/.test(blocks[k - 1]?.language) &&
    text.slice(blocks[k - 1].to, blocks[k].from) === "```\n\n```text\n";
  const last = blocks.findLastIndex((_, k) => isOutput(k));
  if (last < 0) return;
  const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-manual-"));
  fs.cpSync(path.join(root, "examples"), path.join(scratch, "examples"), { recursive: true });
  fs.mkdirSync(path.join(scratch, "node_modules"));
  fs.symlinkSync(root, path.join(scratch, "node_modules/romloop"));
  let [cwd, printed] = [path.join(scratch, FOLDERS[name] ?? ""), ""];
  /** @type {import("node:child_process").ChildProcess[]} */
  const emulators = [];
  /** @type {{ from: number, to: number, printed: string }[]} */
  const outputs = [];
  const run = (/** @type {string[]} */ args) => {
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: "utf8", timeout: 600_000 });
    if (status !== 0) throw new Error(`${name}: ${args.join(" ")} has failed.\n${stderr}${stdout}`);
    printed = stdout.replaceAll(`${scratch}/`, "");
  };
  try {
    for (const [k, block] of blocks.slice(0, last + 1).entries()) {
      if (isOutput(k)) outputs.unshift({ ...block, printed });
      const named = block.language === "yaml" && /^# (\S+\.yaml)\n/.exec(block.content);
      if (named) fs.writeFileSync(path.join(cwd, named[1]), block.content);
      if (block.language === "js" && isOutput(k + 1)) {
        fs.writeFileSync(path.join(cwd, "try.mjs"), block.content);
        run(["try.mjs"]);
      }
      for (const [program, ...args] of block.language === "sh" ? commandsIn(block.content) : []) {
        if (program === "cd") cwd = path.join(cwd, args[0]);
        else if (args[0] !== "hil") run([BIN, ...args]);
        else {
          const emulator = spawn(process.execPath, [BIN, ...args], { cwd });
          emulators.push(emulator);
          while (!/Playing/.test((await once(emulator.stderr, "data", { signal: AbortSignal.timeout(120_000) }))[0]));
        }
      }
    }
    for (const [picture, [log, ...plots]] of Object.entries(PICTURES[name] ?? {}))
      fs.writeFileSync(path.join(root, "docs/images", `${picture}.svg`), await pictureOf(path.join(cwd, log), plots));
  } finally {
    for (const emulator of emulators) emulator.kill();
    fs.rmSync(scratch, { recursive: true, force: true });
  }
  for (const { from, to, printed: output } of outputs) text = text.slice(0, from) + output + text.slice(to);
  fs.writeFileSync(file, text);
  console.log(`Renewed docs/${name}.md`);
}

const all = fs.readdirSync(path.join(root, "docs")).flatMap((file) => /^(.*)\.md$/.exec(file)?.[1] ?? []);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : all) await renew(name);
