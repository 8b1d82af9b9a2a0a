import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { SILENT } from "../../src/core/base/progress.ts";
import { identity, transpose } from "../../src/core/sparse/matrix.ts";
import { build } from "../../src/jobs/build.ts";
import { drawField } from "../../src/jobs/field.ts";
import { reduce } from "../../src/jobs/reduce.ts";
import { simulate } from "../../src/jobs/simulate.ts";
import { modelFile, picks, tridiagonal } from "../rom-db/models.ts";
import { folder, romloop, romloopJson, ROOT } from "../support/cli.ts";
import { commandsOf } from "../support/manual.ts";
import { lacksMeshio, readWithMeshio } from "../support/meshio.ts";
import { findProgram, lacks } from "../support/needs.ts";

describe.skipIf(lacksMeshio || lacks("CalculiX", findProgram("ccx") !== undefined))("the cantilever", () => {
  const cwd = folder();
  const at = (name: string) => path.join(cwd, name);
  const mesh = at("cantilever.inp");
  beforeAll(async () => {
    fs.cpSync(path.join(ROOT, "examples/cantilever"), cwd, { recursive: true });
    execFileSync(process.execPath, ["write-mesh.js", "6"], { cwd });
    const printing = fs.readFileSync(mesh, "utf8").replace("*NODE", "*NODE, NSET=ALL");
    fs.writeFileSync(mesh, printing.replace("*END STEP", "*NODE PRINT, NSET=ALL\nU\n*END STEP"));
    execFileSync("ccx", ["cantilever"], { cwd });
    await build(at("model.yaml"), { out: at("model.romdb"), basis: true });
  });

  it("has CalculiX's own first two modes, in their scale, from a database and from one reduced model", async () => {
    const flags = ["--mesh", "cantilever.inp", "--at", "payload=0", "--out", "modes.vtu"];
    const { json } = await romloopJson(["field", "model.romdb", ...flags], { cwd });
    await reduce(at("model.yaml"), { at: { payload: 0 }, method: "modal", order: 2, basis: true, out: at("rom.npz") });
    const { text } = await drawField(at("rom.npz"), { mesh, out: at("modes.vtk") }, SILENT);
    expect(text).toMatch(/does not say how that was made/);
    const tables = fs.readFileSync(at("cantilever.dat"), "utf8").split("displacements (vx,vy,vz)").slice(1, 3);
    const drawn = readWithMeshio(cwd, "modes.vtu", "modes.vtk");
    expect([drawn[0].facts.frequency_hz, drawn[0].cells[0][0], tables.length]).toEqual([
      json.frequencies,
      "hexahedron20",
      2,
    ]);
    for (const [k, table] of tables.entries()) {
      const rows = [...table.matchAll(/^ +(\d+) +(\S+E\S+) +(\S+) +(\S+) *$/gm)].map((row) => row.slice(1).map(Number));
      for (const { data } of drawn) {
        const right = data.node.flat().flatMap((node) => rows.find(([number]) => number === node).slice(1));
        const ours = data[`mode_${k + 1}`].flat();
        const sign = Math.sign(ours.reduce((sum, value, i) => sum + value * right[i], 0));
        expect(Math.max(...ours.map((value, i) => Math.abs(sign * value - right[i]))) / Math.max(...ours)).toBeLessThan(
          2e-6,
        );
      }
    }
  });

  it("moves in a run's frames as its tip did", async () => {
    const log = at("run.mcap");
    const { signals } = await simulate(at("damping.yaml"), { set: { duration: 0.2, expect: [] }, log });
    const options = { mesh, model: at("model.yaml"), from: 0.12, to: 0.18, frames: 5, out: at("a&b.pvd") };
    expect((await drawField(log, options, SILENT)).data).toMatchObject({ warnings: [] });
    const frames = [...fs.readFileSync(options.out, "utf8").matchAll(/timestep="(.*)" file="(.*)"/g)];
    expect(frames.map(([, time]) => Number(time))).toEqual([0.12, 0.135, 0.15, 0.165, 0.18]);
    const peak = Math.max(...signals.tip);
    readWithMeshio(cwd, ...frames.map(([, , file]) => file.replace("&#38;", "&"))).forEach(({ data }, k) => {
      const tip = data.field[data.node.indexOf(11)][2];
      expect(Math.abs(tip - signals.tip[signals.time.indexOf(Number(frames[k][1]))]) / peak).toBeLessThan(0.02);
    });
    await drawField(log, { ...options, model: at("model.romdb") }, SILENT);
    fs.writeFileSync(at("other.yaml"), fs.readFileSync(at("model.yaml"), "utf8").replace("0.005", "0.01"));
    await expect(drawField(log, { ...options, model: at("other.yaml") }, SILENT)).rejects.toThrow(
      /ran on another database/,
    );
    await expect(drawField(log, { ...options, from: 5 }, SILENT)).rejects.toThrow(/no cycle between/);
    await expect(drawField(log, { ...options, out: at("x.vtu") }, SILENT)).rejects.toThrow(/End its name with .pvd/);
  });
});

it.skipIf(lacksMeshio)("a model that is not symmetric has complex modes, with one unknown at each node", async () => {
  // The modes of a tridiagonal Toeplitz matrix are (below / above)^(j/2) sin(j k π / (n + 1)).
  const n = 6;
  const file = modelFile(
    { matrices: { E: "E", A: "A", B: "B", C: "C" } },
    { E: identity(n), A: tridiagonal(n, -4, -1, 1), B: picks(n, [0]), C: transpose(picks(n, [5])) },
  );
  const cwd = folder({ "line.inp": `*NODE\n${[1, 2, 3, 4, 5, 6].map((j) => `${j}, ${j}`).join("\n")}` });
  const options = { mesh: path.join(cwd, "line.inp"), modes: 1, out: path.join(cwd, "a.vtu") };
  await drawField(file, options, SILENT);
  const [{ data, facts }] = readWithMeshio(cwd, "a.vtu");
  const sizes = [1, 2, 3, 4, 5, 6].map((j) => Math.abs(2 ** j * Math.sin((3 * j * Math.PI) / 7)));
  expect(facts.frequency_hz[0]).toBeCloseTo(Math.hypot(1, 4 * Math.cos((3 * Math.PI) / 7)) / (2 * Math.PI), 10);
  expect(data.mode_1.map((re, j) => Math.hypot(re, data.mode_1_imaginary[j]))).toEqual(
    sizes.map((size) => expect.closeTo(size / Math.max(...sizes), 10)),
  );
  await expect(drawField(file, { ...options, modes: 9 }, SILENT)).rejects.toThrow(/the reduced model has 3/);
  await expect(drawField(file, { ...options, out: options.mesh }, SILENT)).rejects.toThrow(/End its name with .vtu/);
});

it("the guide's commands work on the mast", async () => {
  const [cwd, commands] = [folder(), commandsOf("docs/fields.md")];
  fs.cpSync(path.join(ROOT, "examples/mast"), cwd, { recursive: true });
  for (const args of commands) expect(await romloop(args, { cwd }), args.join(" ")).toMatchObject({ status: 0 });
  expect(fs.readdirSync(path.join(cwd, "run.frames"))).toHaveLength(50);
});
