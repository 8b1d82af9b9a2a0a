import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { folder, romloop, romloopJson, ROOT, start } from "../support/cli.ts";
import { blocksOf, commandsOf } from "../support/manual.ts";
import { meetsTarget } from "../support/real-time.ts";

async function expectSuccess(args, cwd) {
  const { status, stdout, stderr } = await romloop(args, { cwd });
  expect(status, `${args.join(" ")}\n${stderr}${stdout}`).toBe(0);
}

test("the README's commands work", async () => {
  const cwd = folder();
  const commands = commandsOf("README.md");
  expect(commands.length).toBeGreaterThan(3);
  for (const args of commands) await expectSuccess(args, cwd);
});

test("the tutorial's commands work, and it shows the files as they are", async () => {
  const [init, ...commands] = commandsOf("docs/tutorial.md");
  const parent = folder();
  await expectSuccess(init, parent);
  const cwd = path.join(parent, init[1]);
  const files = ["model.yaml", "experiment.yaml"].map((name) => parse(fs.readFileSync(path.join(cwd, name), "utf8")));
  expect(files).toMatchObject(blocksOf("docs/tutorial.md", "yaml").map((block) => parse(block)));
  let realRuns = 0;
  for (const args of commands) {
    const rig = args.includes("--rig") && args[args.indexOf("--rig") + 1];
    // A busy machine stalls a run in real time, and cannot keep 1 kHz on both ends of a link.
    if (rig) args.push("--set", `rigs.${rig}.timeout=5`, "--set", "rate=250");
    if (args.includes("--dashboard")) args.push("--listen", "0");
    const attempt = async () => {
      const { status, json } = await romloopJson(args, { cwd });
      expect(json).toMatchObject({ faults: [], safe: true, expectations: [{ signal: "tip", skipped: false }] });
      realRuns += Number(rig === "lab");
      return status === 0 && json.expectations[0].passed;
    };
    if (args[0] === "hil") await start(args, { cwd }).printed(/Playing/);
    else if (args[0] === "run" && rig) expect(await meetsTarget(attempt), args.join(" ")).toBe(true);
    else await expectSuccess(args, cwd);
  }
  expect(fs.readdirSync(path.join(cwd, "logs"))).toHaveLength(realRuns);
});

test.each([
  ["transfer-function", ["model.yaml", "experiment.yaml"]],
  ["nonlinear", ["model.yaml"]],
  ["identification", []],
])("the commands of the tutorial %s work, and its experiment meets its expectations", async (name, shown) => {
  const page = `docs/${name}.md`;
  const [init, ...commands] = commandsOf(page);
  const parent = folder();
  await expectSuccess(init, parent);
  const project = path.join(parent, init[1]);
  const files = shown.map((file) => parse(fs.readFileSync(path.join(project, file), "utf8")));
  expect(files).toMatchObject(shown.map((_, k) => parse(blocksOf(page, "yaml")[k])));
  expect(parse(fs.readFileSync(path.join(project, "experiment.yaml"), "utf8")).expect).not.toEqual([]);
  const cwd = blocksOf(page, "sh")[0].includes(`cd ${init[1]}`) ? project : parent;
  for (const args of commands) await expectSuccess(args, cwd);
});

test("every link in the manual leads to a file, and to a heading in it", () => {
  const pages = ["README.md", ...fs.readdirSync(path.join(ROOT, "docs")).map((name) => `docs/${name}`)];
  const read = (file) => fs.readFileSync(path.join(ROOT, file), "utf8").replace(/```[^]*?```/g, "");
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\p{L}\d _-]/gu, "")
        .replaceAll(" ", "-"),
    );
  const broken = pages
    .filter((page) => page.endsWith(".md"))
    .flatMap((page) =>
      [...read(page).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)]+))?\)/g)].flatMap(([link, target, anchor]) => {
        const file = target ? path.join(path.dirname(page), target) : page;
        return fs.existsSync(path.join(ROOT, file)) && (!anchor || anchorsOf(file).includes(anchor))
          ? []
          : [`${page} ${link}`];
      }),
    );
  expect(broken).toEqual([]);
});
