// Installs the package as its users do, outside the checkout and with no compiler, and runs the main job from each install.
// It tries two installs from git and one from a tarball. With --all it tries two more, and every template in each.
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";

const root = path.resolve(import.meta.dirname, "..");
const scratch = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-installs-"));
process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));
const all = process.argv.includes("--all");
const caches = process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), ".cache");
/** Folders with node and npm: this one, and what .ci/install-newest-node has installed. */
const NODES = { this: path.dirname(process.execPath), newest: path.join(caches, "romloop-newest-node/bin") };
/** All that is on PATH beside those. */
const TOOLS = ["sh", "env", "git", "uname", "sed", "basename", "dirname"];

/** @typedef {{ from: "pack" | "git", global: boolean, node: keyof typeof NODES, omit?: boolean, npm?: number }} Install */
/** @type {Install[][]} Two lanes, which run side by side. The last of each is for --all. */
const LANES = [
  [
    { from: "git", global: true, node: "newest" },
    { from: "pack", global: true, node: "this" },
  ],
  [
    { from: "pack", global: false, node: "newest", omit: true },
    // It runs no install scripts, and takes the newest dependencies that package.json allows, not those of the lock file.
    { from: "git", global: true, node: "newest", npm: 12 },
    { from: "git", global: false, node: "this" },
  ],
];

/**
 * @param {string} command
 * @param {string[]} args
 * @param {{ cwd: string, env?: NodeJS.ProcessEnv }} options
 */
async function run(command, args, options) {
  return (await promisify(execFile)(command, args, { ...options, timeout: 300_000 })).stdout.trim();
}

/** A repository of the files as they are now, so that what is not committed yet is tried too. */
async function makeRepository() {
  const cwd = path.join(scratch, "repository");
  const leftOut = ["node_modules", "dist", ".git"].map((name) => path.join(root, name));
  fs.cpSync(root, cwd, { recursive: true, filter: (file) => !leftOut.includes(file) });
  const author = ["-c", "user.name=romloop", "-c", "user.email=romloop@example.invalid"];
  for (const args of [["init"], ["add", "."], [...author, "commit", "-m", "All"]]) await run("git", args, { cwd });
  return `git+${pathToFileURL(cwd)}`;
}

/**
 * @param {string} folder
 * @param {string} node
 */
function environmentIn(folder, node) {
  const tools = path.join(folder, "tools");
  fs.mkdirSync(tools, { recursive: true });
  const places = [path.join(folder, "npm/node_modules/.bin"), node, ...(process.env.PATH ?? "").split(path.delimiter)];
  assert(fs.existsSync(path.join(node, "node")), `There is no Node in ${node}. Run .ci/install-newest-node.`);
  for (const tool of ["node", "npm", ...TOOLS]) {
    const found = places.map((place) => path.join(place, tool)).find((file) => fs.existsSync(file));
    if (found) fs.symlinkSync(found, path.join(tools, tool));
  }
  return {
    ...process.env,
    PATH: [tools, path.join(folder, "global/bin"), path.join(folder, "node_modules/.bin")].join(path.delimiter),
    ROMLOOP_CACHE: path.join(folder, "cache"),
    npm_config_prefix: path.join(folder, "global"),
    npm_config_prefer_offline: "true",
    npm_config_audit: "false",
    npm_config_loglevel: "error",
  };
}

/** @param {{ cwd: string, env: NodeJS.ProcessEnv }} options */
async function tryDemo(options) {
  const demo = spawn("romloop", ["demo", "--duration", "2", "--listen", "0", "--log", "demo.mcap"], options);
  const ended = once(demo, "close");
  let said = "";
  const address = await new Promise((resolve, reject) => {
    demo.stderr.on("data", (chunk) => {
      const found = /Dashboard: (\S+)\/#/.exec((said += chunk));
      if (found) resolve(found[1]);
    });
    ended.then(() => reject(new Error(said)));
  });
  const page = await (await fetch(address)).text();
  const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)?.[1] ?? "none", address));
  assert((await script.text()).length > 10_000, "The dashboard's script is not served.");
  assert.equal((await ended)[0], 0, said);
  return said;
}

/**
 * A user's TypeScript program: it has to type-check against what was installed, and get from arrays to a log.
 * @param {{ cwd: string, env: NodeJS.ProcessEnv }} options
 */
async function tryLibrary(options) {
  const { cwd } = options;
  fs.copyFileSync(path.join(cwd, "node_modules/romloop/examples/scripting/from-arrays.ts"), path.join(cwd, "own.mts"));
  const compiler = path.join(root, "node_modules/typescript/bin/tsc");
  await run("node", [compiler, "--strict", "--module", "nodenext", "--target", "es2022", "own.mts"], options);
  const { radiansPerSecond, checks, passed, position } = JSON.parse(await run("node", ["own.mjs"], options));
  assert(Math.abs(radiansPerSecond - Math.sqrt(40 / 2.5)) < 1e-6, `The spring swings at ${radiansPerSecond} rad/s.`);
  assert.equal(checks.margins, "ok");
  assert(passed && Math.abs(position - 0.1) < 0.005, `The move to 0.1 has ended at ${position}.`);
}

/**
 * @param {Install} install
 * @param {string} source
 */
async function tryInstall({ from, global, node, omit, npm }, source) {
  const began = performance.now();
  const cwd = fs.mkdtempSync(path.join(scratch, "install-"));
  if (npm) await run("npm", ["install", "--prefix", path.join(cwd, "npm"), `npm@${npm}`], { cwd });
  const options = { cwd, env: environmentIn(cwd, NODES[node]) };
  const flags = [global && "-g", from === "git" && "--allow-git=all", omit && "--omit=optional"].flatMap(
    (flag) => flag || [],
  );
  fs.writeFileSync(path.join(cwd, "package.json"), '{ "private": true }');
  await run("npm", ["install", ...flags, source], options);

  assert.match(await tryDemo(options), omit ? /is on a local socket/ : /is on the pseudo-terminal/);
  await run("romloop", ["replay", "demo.mcap"], options);
  for (const template of ["crane", "tclab", "matrices"]) {
    await run("romloop", ["init", template, "--template", template], options);
    if (all || from === "pack") await run("romloop", ["run", `${template}/experiment.yaml`], options);
  }
  for (const file of ["firmware/src/romloop.c", "schemas/model.schema.json"])
    fs.accessSync(path.join(cwd, "crane", file));
  if (!global) {
    const program = `import { simulate } from "romloop"; console.log((await simulate("crane/mpc.yaml")).passed);`;
    assert.equal(await run("node", ["--input-type=module", "-e", program], options), "true");
  }
  if (!global && from === "pack") await tryLibrary(options);
  const versions = `Node ${await run("node", ["--version"], options)} with npm ${await run("npm", ["--version"], options)}`;
  console.log(
    `ok: from ${[from, ...flags].join(" ")}, on ${versions}, in ${Math.round((performance.now() - began) / 1000)} s`,
  );
}

const [{ filename }] = JSON.parse(await run("npm", ["pack", "--json", "--pack-destination", scratch], { cwd: root }));
const sources = { pack: path.join(scratch, filename), git: await makeRepository() };
const outcomes = await Promise.allSettled(
  LANES.map(async (lane) => {
    for (const install of all ? lane : lane.slice(0, -1)) await tryInstall(install, sources[install.from]);
  }),
);
for (const outcome of outcomes) if (outcome.status === "rejected") console.error(outcome.reason);
process.exitCode = outcomes.some(({ status }) => status === "rejected") ? 1 : 0;
