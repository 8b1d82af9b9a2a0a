// Each limit of docs/limits.md, passed by far, in a process with little memory and little time.
import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { folder, romloop } from "../support/cli.ts";
import { lag } from "../support/plants.ts";

const CAPS = {
  env: { ...process.env, NODE_OPTIONS: "--max-old-space-size=200" },
  timeout: 60_000,
  killSignal: "SIGKILL",
};
const many = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const named = (count, value) => Object.fromEntries(many(count, (i) => [`k${i}`, value]));
const mpc = (options) => ({ controllers: { main: { type: "mpc", step: 0.1, ...options } } });
const diagonal = (n) => `%%MatrixMarket matrix coordinate real general\n${n} ${n} 1\n1 1 1\n`;

/** A number stands for a file of that many bytes, which takes no room on the disk. */
const CASES = {
  "a YAML file's size": [{ "run.yaml": 5e9 }, /has 5000000000 bytes, and the limit is 1048576/],
  "its values": [{ "run.yaml": `a: [${"1,".repeat(490_000)}]` }, /limit is 200000 keys and values/],
  "its keys": [
    { "run.yaml": many(90_000, (i) => `k${i}: 1\n`).join("") + "k7: 2" },
    /run.yaml:90001:1: The key "k7" is given twice/,
  ],
  "its aliases": [{ "run.yaml": `a: &a [1]\nb: [${"*a,".repeat(200_000)}]` }, /run.yaml:2: The limit is 100 aliases/],
  "aliases of aliases": [
    { "run.yaml": `a0: &a0 [1]\n${many(10, (i) => `a${i + 1}: &a${i + 1} [${Array(9).fill(`*a${i}`)}]\n`).join("")}` },
    /aliases multiply to more than 100/,
  ],
  "its brackets": [{ "run.yaml": `a: ${"[".repeat(400_000)}` }, /nest deeper than 32 levels/],
  "its indentation": [{ "run.yaml": many(1300, (i) => `${" ".repeat(i)}a:\n`).join("") }, /nest deeper than 32 levels/],
  "a matrix's rows": [
    { model: { matrices: { ...lag.matrices, A: "A.mtx" } }, "A.mtx": diagonal(2e9) },
    /A.mtx.*2000000/,
  ],
  "a database's size": [{ run: { model: "huge.romdb" }, "huge.romdb": 5e9 }, /the limit is 500000000/],
  "the order": [{ model: { reduce: { order: 1e6 } } }, /reduce.order.*at most/],
  "the parameters": [{ model: { parameters: named(5000, { min: 1, max: 2 }) } }, /limit is 100 parameters/],
  "the samples": [{ model: { parameters: named(9, { min: 1, max: 2 }), sample: { points: 9 } } }, /70,?000/],
  "a profile's size": [{ run: { reference: [{ profile: "path.csv" }] }, "path.csv": 5e9 }, /the limit is 67108864/],
  "a reference's entries": [{ run: { reference: many(20_000, () => ({ move: { y: 1 } })) } }, /at most 10000 entries/],
  "its noise": [{ run: { reference: many(5000, () => ({ noise: { y: 1 } })) } }, /more than 10000000 values/],
  "the horizon": [{ run: mpc({ horizon: 1e9 }) }, /horizon: Give at most 400/],
  "the controllers": [{ run: { controllers: named(1000, { type: "two-dof" }) } }, /the limit is 32/],
  "the link's delay": [{ run: { link_delay: 1e6 } }, /the limit is 200/],
};

test.each(Object.keys(CASES))("past the limit on %s, the refusal is quick and clear", async (name) => {
  const [{ model, run, ...files }, message] = CASES[name];
  const cwd = folder({
    "model.yaml": JSON.stringify({ ...lag, ...model }),
    "run.yaml": JSON.stringify({ model: "model.yaml", rate: 10, duration: 1, ...run }),
  });
  for (const [file, content] of Object.entries(files)) {
    fs.writeFileSync(path.join(cwd, file), typeof content === "string" ? content : "");
    if (typeof content === "number") fs.truncateSync(path.join(cwd, file), content);
  }
  const { status, stderr } = await romloop(["run", "run.yaml"], { ...CAPS, cwd });
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});
