import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import path from "node:path";
import type { Page } from "playwright-core";
import { describe, expect, onTestFinished, test } from "vitest";
import { simulate } from "../../src/index.ts";
import { romloop, start } from "../support/cli.ts";
import { experimentOn, stateSpace } from "../support/plants.ts";
import { heater, newFile, readAll, readCsv } from "../telemetry/support.ts";
import {
  connect,
  download,
  enter,
  lacksChromium,
  PATIENT,
  pixels,
  press,
  reading,
  seesAnswer,
  seesJogVerdicts,
  seesState,
  serve,
  spaceBar,
  useChromium,
  whileJogging,
} from "./support.ts";

const open = useChromium();

function seesValue(page: Page, signal: string, line: string) {
  return expect.poll(() => reading(page, signal, line), PATIENT);
}

/** A cable to our own server. While it is cut, it holds all bytes back and closes nothing. */
async function cable(link: string) {
  const ends = new Set<net.Socket>();
  let cut = false;
  const server = net.createServer((near) => {
    const far = net.connect(Number(new URL(link).port), "127.0.0.1");
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      ends.add(from);
      from
        .on("data", (bytes) => to.write(bytes))
        .on("close", () => to.end())
        .on("error", () => undefined);
      if (cut) from.pause();
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => (ends.forEach((end) => end.destroy()), void server.close()));
  return {
    link: link.replace(/:\d+\//, `:${(server.address() as net.AddressInfo).port}/`),
    cut: () => ((cut = true), ends.forEach((end) => end.pause())),
    mend: () => ((cut = false), ends.forEach((end) => end.resume())),
  };
}

describe.skipIf(lacksChromium)("in Chromium", () => {
  test("every command is done, acknowledged and logged, and names and notes stay text", async () => {
    const markup = `<img src=x onerror="throw 1">`;
    const log = newFile("run.mcap");
    const model = {
      parameters: { gain: { min: 1, max: 10, unit: "<i>k</i>" } },
      inputs: ["u"],
      outputs: [{ name: "y", unit: markup }],
      matrices: { A: { values: [[-5]] }, B: { values: [[1]], times: "gain" }, C: { values: [[1]] } },
    };
    const written = experimentOn(model, {
      rate: 100,
      parameters: { gain: 5 },
      plant: { type: "model" },
      controllers: { main: { type: "two-dof" }, ahead: { type: "mpc", step: 0.05, horizon: 20, shadow: true } },
      reference: [{ at: 0, move: { y: 1 }, in: 0.5 }],
      limits: { u: { min: -10, max: 10, safe: 0 } },
    });
    const experiment = path.join(path.dirname(written), `${markup}.yaml`);
    fs.renameSync(written, experiment);
    const run = await serve(["run", experiment, "--dashboard", "--log", log]);
    const page = await open(run.link);
    await seesState(page, "Armed");
    await seesValue(page, "u", "shadow ahead").toBeCloseTo(1, 1);

    await enter(page, "Target of y", "2,5");
    await seesValue(page, "y", "measured").toBeCloseTo(2.5, 1);
    await enter(page, "Value of gain", "11");
    await seesAnswer(page, /gain cannot be 11: it has to be at most 10/);
    await expect.poll(() => page.getByRole("textbox", { name: "Value of gain" }).inputValue(), PATIENT).toBe("5");
    await enter(page, "Value of gain", "6");
    await seesValue(page, "gain", "in use").toBe(6);
    await page.getByText("6 <i>k</i>, given").waitFor();
    expect(await page.getByRole("group", { name: "Poles" }).textContent()).toContain("−5");
    await page.getByText("Weights of main").click();
    await enter(page, "Weight of main on y", "42");
    await seesAnswer(page, /^Weights of "main": .*y 42/);
    await press(page, "Swap to ahead");
    await page.locator('[data-fact="controller"]', { hasText: "ahead" }).waitFor();
    await page.locator('[data-signal="y"]').getByText("predicted").waitFor();
    await press(page, "Pause");
    await page.getByText(/The plots are paused/).waitFor();
    expect(await page.locator('[data-signal="y"]').getByText("predicted").isVisible()).toBe(true);
    await press(page, "Restart");
    await seesValue(page, "y", "measured").toBeCloseTo(1, 1);
    await press(page, "Resume");
    await enter(page, "Note", "x".repeat(17_000));
    await seesAnswer(page, /at most 2000 characters/);
    await enter(page, "Note", markup);
    await page.keyboard.press("Enter");
    await page.getByRole("listitem").getByText(markup).waitFor();
    await page.keyboard.press("Escape");
    await seesState(page, "Safe");
    await press(page, "Re-arm");
    await seesState(page, "Armed");

    const table = readCsv(await download(page, "Download CSV"));
    const saved = await readAll(await download(page, "Download log"));
    expect(await page.getByRole("heading", { level: 1 }).textContent()).toBe(`${markup}.yaml`);
    expect(await page.locator("img, i:not(:empty)").count()).toBe(0);
    expect((await run.end()).status).toBe(0);
    const { rows, events } = await readAll(log);
    expect(saved.events.map(({ text }) => text)).toContainEqual(expect.stringMatching(/^Download .*csv/));
    expect(saved.rows.length).toBeGreaterThan(50);
    expect(saved.rows).toEqual(rows.slice(0, saved.rows.length));
    expect(table.rows.length).toBeGreaterThan(50);
    expect(table.rows).toEqual(rows.slice(0, table.rows.length).map((row) => row.slice(0, table.names.length)));
    const logged = events.filter(({ kind }) => kind === "command" || kind === "note").map(({ text }) => text);
    const starts = [
      "Move y to 2.5",
      "A command to parameter was refused",
      "Set gain to 6",
      "Weights",
      "Swap",
      "Restart",
    ];
    expect(logged).toEqual(
      [...starts, markup, "Stop", "Arm", "Download", "Download"].map((start) => expect.stringMatching(`^${start}`)),
    );
    expect((await romloop(["replay", log])).status).toBe(0);
  });

  test("a fault shows its cause, and the rig can be armed again, on a tablet", async () => {
    const faults = [{ type: "dead", signal: "y", at: 0.7, for: 0.5 }];
    const run = await serve(["run", heater({ faults }), "--dashboard"]);
    const page = await open(run.link, { viewport: { width: 768, height: 1024 }, hasTouch: true, colorScheme: "dark" });
    await seesState(page, "Fault");
    await expect.poll(() => page.getByRole("alert").textContent(), PATIENT).toMatch(/^Fault: .*\by\b/);
    await seesValue(page, "u", "applied").toBe(0);
    await seesValue(page, "y", "measured").toBeLessThan(0.05);
    await page.getByRole("button", { name: "Re-arm" }).tap();
    await seesState(page, "Armed");
    await page.getByRole("alert").waitFor({ state: "hidden" });
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(768);
    expect((await page.locator("button.key").first().boundingBox()).height).toBeGreaterThanOrEqual(42);
    await page.getByRole("region", { name: "Model" }).scrollIntoViewIfNeeded();
    const stop = await page.getByRole("button", { name: "Stop" }).boundingBox();
    await page.touchscreen.tap(stop.x + 10, stop.y + 10);
    await seesState(page, "Safe");
    expect((await run.end()).status).toBe(1);
  });

  test("a held jog shows a sensor with the wrong sign, and ends when it is let go", async () => {
    const C = [{ values: [[1], [0]] }, { values: [[0], [1]], times: "sign" }];
    const model = {
      parameters: { sign: { min: -1, max: 1 } },
      inputs: ["u"],
      outputs: ["y", "z"],
      matrices: { A: { values: [[-5]] }, B: { values: [[5]] }, C },
    };
    const experiment = experimentOn(model, {
      rate: 100,
      parameters: { sign: 1 },
      plant: { type: "model", sign: -1 },
      controllers: { main: { type: "two-dof" } },
      limits: { u: { min: -10, max: 10, safe: 0 } },
    });
    const page = await open((await serve(["run", experiment, "--dashboard"])).link);
    await seesState(page, "Armed");
    await press(page, "Stop");
    await seesState(page, "Safe");
    await page.getByRole("button", { name: "Jog u up" }).focus();
    await whileJogging(page, spaceBar(page), async () => {
      await seesValue(page, "y", "measured").toBeGreaterThan(0.9);
      await seesJogVerdicts(page, ["agrees", "wrong sign"]);
    });
    await seesState(page, "Safe");
    await seesValue(page, "u", "applied").toBe(0);
  });

  test("a lost connection is unmistakable, and what was sent meanwhile never moves the rig", async () => {
    const log = newFile("run.mcap");
    const run = await serve(["run", heater(), "--dashboard", "--log", log]);
    const [wire, witness] = [await cable(run.link), await connect(run.link)];
    const page = await open(wire.link);
    await seesValue(page, "y", "measured").toBeCloseTo(1, 1);
    await page.getByRole("textbox", { name: "Target of y" }).fill("3");
    // The page cannot know yet, so this one goes into the cable.
    wire.cut();
    await page.keyboard.press("Enter");
    await seesState(page, "No connection");
    expect(await page.getByRole("alert").textContent()).toMatch(/What you see is old/);
    await seesValue(page, "y", "measured").toBeNaN();
    const overlay = (chart: Element) => getComputedStyle(chart, "::after").content;
    expect(await page.getByRole("img", { name: "y against time" }).evaluate(overlay)).toBe('"NOT LIVE"');
    await enter(page, "Target of y", "4");
    await seesAnswer(page, /Not sent/);
    wire.mend();
    await seesState(page, "Armed");
    const mended = witness.valueOf("time");
    await expect.poll(() => witness.valueOf("time"), PATIENT).toBeGreaterThan(mended + 0.5);

    await press(page, "Pause");
    wire.cut();
    await seesState(page, "No connection");
    await seesValue(page, "y", "measured").toBeNaN();
    await press(page, "Stop");
    await seesAnswer(page, /Stop has NOT got through/);
    wire.mend();
    await seesState(page, "Safe");
    await seesAnswer(page, /^(The loop was told.*)?$/);
    await run.end();
    const { column, events } = await readAll(log);
    expect(Math.max(...column("y"))).toBeLessThan(1.05);
    expect(events.filter(({ text }) => /^Move/.test(text))).toEqual([]);
  });

  test("with a token of one's own, an open page picks the next run up", async () => {
    const options = { env: { ...process.env, ROMLOOP_TOKEN: "the-same-for-every-run" } };
    const first = await serve(["run", heater(), "--dashboard"], options);
    const page = await open(first.link);
    await seesState(page, "Armed");
    await first.end();
    await seesState(page, "Run over");
    await serve(["run", heater({ rate: 50 }), "--listen", new URL(first.link).port], options);
    await page.getByText("50 Hz", { exact: true }).waitFor();
    await seesState(page, "Armed");
    await press(page, "Restart");
    await seesAnswer(page, /^Restart the experiment\.$/);
  });

  test("the watch-only link has no commands, can pause and zoom, and can stop", async () => {
    const run = await serve(["run", heater({ rate: 1000 }), "--listen", "127.0.0.2:0"]);
    const [, link] = await run.printed(/watch and stop only: (\S+)\n/);
    await (await open(new URL(link).origin)).getByText("This link has no valid token").waitFor();
    const page = await open(link);
    await seesValue(page, "y", "measured").toBeCloseTo(1, 1);
    expect(await page.getByRole("textbox").count()).toBe(0);
    expect(await page.getByRole("button", { name: /arm|Jog|Download/i }).count()).toBe(0);
    await press(page, "Pause");
    const shown = async () => parseFloat(await page.getByText(/ s shown/).textContent());
    const span = await shown();
    await page.keyboard.press("+");
    await expect.poll(shown, PATIENT).toBe(span / 2);
    await page.getByRole("listitem").filter({ hasText: "Armed" }).getByRole("button").click();
    await seesValue(page, "y", "measured").toBe(0);
    await press(page, "Stop");
    await seesState(page, "Safe");
  });

  test("on a rig that was never armed, a jog leaves Arm as it is, and a refused one says the way", async () => {
    const lab = { type: "serial", port: newFile("port"), timeout: 5 };
    // An integrator, as a lag would fall back into its trip between two presses.
    const file = experimentOn(stateSpace([[0]], [[1]], [[1]]), {
      rate: 100,
      plant: { type: "model" },
      controllers: { main: { type: "two-dof" } },
      rigs: { lab },
      limits: { u: { min: -10, max: 10, safe: 0 }, y: { trip: { min: 0.2, away: { u: 1 } } } },
    });
    await start(["hil", file, "--rig", "lab"]).printed(/Playing/);
    const page = await open(
      (await serve(["run", file, "--rig", "lab", "--dashboard", "--log", newFile("run.mcap")])).link,
    );
    await seesState(page, "Safe");
    await seesValue(page, "y", "measured").toBeCloseTo(0, 1);
    for (const way of ["down", "up"]) {
      await page.getByRole("button", { name: `Jog u ${way}` }).focus();
      await whileJogging(page, spaceBar(page), () =>
        way === "down" ? seesAnswer(page, /Jog the other way/) : seesState(page, "Jogging"),
      );
    }
    await seesState(page, "Safe");
    expect(await page.getByRole("button", { name: /^(Re-a|A)rm$/ }).textContent()).toBe("Arm");
  });

  test("view keeps units apart, draws each run's limits, and tells thinned values from exact ones", async () => {
    const logs = ["celsius", "tight", "kelvin"].map((name) => newFile(`${name}.mcap`));
    for (const [k, [unit, max]] of [
      ["°C", 9],
      ["°C", 0.58],
      ["K", 9],
    ].entries()) {
      const model = stateSpace([[-5]], [[5]], [[1]], { outputs: [{ name: "y", unit, about: 100.003 }] });
      const run = {
        rate: k === 0 ? 10_000 : 100,
        duration: 3,
        reference: [{ at: 1, move: { y: 101 } }],
        limits: { u: { min: -9, max } },
      };
      await simulate(experimentOn(model, { ...run, controllers: { main: { type: "pid", kp: 2, ki: 10 } } }), {
        log: logs[k],
      });
    }
    const page = await open((await serve(["view", ...logs])).link);
    const figures = page.getByRole("region", { name: "Figures" });
    await figures.getByText(/y had different units/).waitFor();
    expect(await figures.locator("tbody td:nth-child(2)").allTextContents()).toEqual(
      [/ sA$/, /^not settled in [\d.]+ sA$/, / sB$/].map((text) => expect.stringMatching(text)),
    );
    expect(await page.locator('[data-signal="y"] h3').allTextContents()).toEqual(["y°C", "yK"]);
    await expect
      .poll(() => page.locator('[data-signal="u"] .limit').allTextContents(), PATIENT)
      .toEqual(["limit −9", "celsius limit 9", "tight limit 0.58", "kelvin limit 9"]);
    await page.getByRole("region", { name: "How the runs differ" }).getByText("limits.u.max").waitFor();
    const key = page.locator('[data-signal="y"] button', { hasText: "celsius", hasNotText: "reference" });
    await page
      .locator('[data-signal="y"] .u-over')
      .first()
      .hover({ position: { x: 60, y: 10 } });
    await page.getByText(/cursor at \d\.\d{4} s/).waitFor();
    await key.getByText("≈").waitFor();
    for (let zooms = 0; zooms < 4; zooms++) await page.keyboard.press("+");
    await key.getByText("≈").waitFor({ state: "hidden" });
    await seesValue(page, "y", "celsius").toBe(100.003);
  });

  test("view lays runs over each other, with their figures side by side", async () => {
    const logs = [newFile("quick.mcap"), newFile("<b>slow.mcap")];
    const seconds = [1, 2];
    const experiments = seconds.map((time) =>
      heater({ duration: 12, rate: 200, reference: [{ at: 0, move: { y: 1 }, in: time }] }),
    );
    await Promise.all(logs.map((log, k) => romloop(["run", experiments[k], "--log", log])));
    const again = Array.from({ length: 10 }, (_, k) => newFile(`again-${k}.mcap`));
    for (const file of again) fs.copyFileSync(logs[0], file);
    const viewer = await serve(["view", ...logs, ...again]);
    const page = await open(viewer.link);
    const lines = page.getByRole("region", { name: "Figures" }).locator("tbody tr");
    await lines.first().waitFor();
    expect(await lines.count()).toBe(12);
    await page.getByRole("region", { name: "Model" }).waitFor();
    const settled: number[] = [];
    for (const [k, log] of logs.entries()) {
      const { column } = await readAll(log);
      const [name, settling, , , , peak] = await lines.nth(k).locator("th, td").allTextContents();
      settled.push(column("time")[column("y").findLastIndex((value) => Math.abs(value - 1) > 0.02) + 1]);
      expect(name).toBe(path.parse(log).name);
      expect(parseFloat(settling) / settled[k]).toBeCloseTo(1, 1);
      expect(parseFloat(peak)).toBeCloseTo(Math.max(...column("u")), 1);
    }
    const whole = await pixels(page, "y");
    const { x, y, width } = await page.locator('[data-signal="y"] .u-over').boundingBox();
    await page.mouse.move(x + width / 12, y + 10);
    await seesValue(page, "y", "slow").toBeCloseTo(0.5, 1);
    expect(await reading(page, "y", "quick")).toBeCloseTo(1, 1);
    await page.mouse.down();
    await page.mouse.move(x + width / 6, y + 10, { steps: 3 });
    await page.mouse.up();
    await page.getByText(/^(0\.9\d*|1|1\.0\d*) s shown/).waitFor();
    await expect.poll(() => pixels(page, "y"), PATIENT).not.toBe(whole);
    const { status, json } = await viewer.end();
    expect(status).toBe(0);
    json.runs.slice(0, 2).forEach(({ outputs }, k) => expect(outputs.y.settling_time).toBeCloseTo(settled[k], 2));
  });
});
