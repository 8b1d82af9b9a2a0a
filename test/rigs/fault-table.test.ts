import { setTimeout as sleep } from "node:timers/promises";
import { describe, test } from "vitest";
import { LINKS, LIVE, SAFE, seconds, Trial } from "../support/trial.ts";

/** The trials mostly wait, so a few run at once. More would starve each other as they start. */
const lanes = Array(3).fill(Promise.resolve());
let trials = 0;

async function takeLane(context) {
  const lane = trials++ % lanes.length;
  const free = lanes[lane];
  lanes[lane] = new Promise((resolve) => context.onTestFinished(resolve));
  await free;
}

describe.concurrent.each(Object.keys(LINKS))("over %s", (link) => {
  const guarded = LINKS[link].watchdog === "none";
  // A TCLab takes half a second for a cycle.
  const timeout = link === "tclab" ? 2 : 1;
  const DURING = { at: 0.3, for: 1.8 * timeout };

  async function begin(context, options = {}, attended = true) {
    await takeLane(context);
    const trial = new Trial({ link, rate: 20, timeout, ...options });
    context.onTestFinished(() => trial.close());
    context.onTestFailed(() => console.error(trial.transcript()));
    const emulator = await trial.startEmulator();
    const runtime = attended ? trial.startAttendedRun() : trial.startRun();
    await emulator.said(LIVE);
    return { trial, emulator, runtime };
  }

  async function reportOf(party) {
    party.child.kill("SIGINT");
    return JSON.parse((await party.ended).stdout);
  }

  /** With the cause gone and the loop still running, the far end stays safe until it is armed again, and then obeys. */
  async function staysSafeUntilArmed({ expect }, { emulator, runtime }, episodes = 2) {
    await sleep(link === "tclab" ? 3000 : 400);
    runtime.child.stdin.write("\n");
    const asked = Number((await runtime.said(/as asked at (.*)/)).match[1]);
    await emulator.said(LIVE, asked);
    const run = await reportOf(runtime);
    const { events, written } = await reportOf(emulator);
    const live = events.filter(({ state }) => LIVE.test(`${state}:`));
    expect(live.map(({ time }) => time >= asked)).toEqual([false, true].slice(-episodes));
    expect([run.safe, run.passed, written]).toEqual([true, false, { Q1: 0, Q2: 0 }]);
  }

  test("the loop rides through lesser faults, and refuses a second runtime undisturbed", async (context) => {
    const faults = [
      { type: "noise", signal: "T1", rms: 0.05 },
      { type: "bias", signal: "T1", by: 1, at: 0.2 },
      { type: "stuck", signal: "T2", at: 0.2 },
      { type: "dead", signal: "T1", at: 0.3, for: 0.1 },
      { type: "disturbance", signal: "Q1", by: 10 },
      { type: "parameter", name: "ambient", to: 30, in: 1 },
      { type: "delay", by: 0.01, at: 1, for: 0.5 },
      { type: "cut", at: 0.6, for: 0.06 },
      { type: "lost-frames", share: 0.03 },
      // A TCLab's firmware takes a garbled command for an order to stop.
      ...(link === "tclab" ? [] : [{ type: "corrupt-frames", share: 0.03 }]),
    ];
    const { trial, emulator, runtime } = await begin(context, { faults, timeout: 5 }, false);
    const second = trial.startRun();
    await second.said(new RegExp(`is in use by process ${runtime.child.pid} \\(rig "lab" of .*experiment.yaml`));
    context.expect((await second.ended).status).toBe(1);
    await sleep(1500);
    context.expect(emulator.lines.filter(({ text }) => SAFE.test(text))).toEqual([]);
    context.expect(await reportOf(runtime)).toMatchObject({ faults: [], safe: true });
    await emulator.said(SAFE);
  });

  test.for([
    { type: "dead", signal: "T2", ...DURING },
    { type: "delay", by: 1.5 * timeout, ...DURING },
    { type: "reset", at: 0.3 },
    ...(guarded
      ? []
      : [
          { type: "cut", ...DURING },
          { type: "corrupt-frames", share: 1, ...DURING },
        ]),
    ...(link === "serial" ? [{ type: "stop-input", at: 0.3, for: 0.1 }] : []),
  ])("$type ends in the safe output, which lasts", async (fault, context) => {
    const parties = await begin(context, { faults: [fault] });
    const over = seconds() + fault.at + (fault.for ?? 0) + (fault.by ?? 0);
    await parties.runtime.said(/FAULT/);
    await parties.emulator.said(SAFE);
    await sleep(1000 * Math.max(0, over - seconds()));
    await staysSafeUntilArmed(context, parties);
  });

  test("a killed runtime ends in the safe output, and leaves no process", async (context) => {
    const { emulator, runtime } = await begin(context, {}, false);
    runtime.child.kill("SIGKILL");
    await emulator.said(SAFE);
    await runtime.ended;
    if (guarded) await runtime.said(/The guardian wrote the safe output, and .* confirmed it/);
    context.expect((await reportOf(emulator)).written).toEqual({ Q1: 0, Q2: 0 });
  });

  test("a suspended runtime ends in the safe output, which lasts when it wakes", async (context) => {
    const parties = await begin(context);
    // Just as the output goes live the next command is sent, and one that is caught half-way still goes out: see docs/safety.md.
    await sleep(40);
    parties.runtime.child.kill("SIGSTOP");
    await parties.emulator.said(SAFE);
    parties.runtime.child.kill("SIGCONT");
    await parties.runtime.said(/FAULT/);
    await staysSafeUntilArmed(context, parties);
  });

  test("a far end that is killed is a fault, and is not armed when it comes back", async (context) => {
    const { trial, emulator, runtime } = await begin(context);
    emulator.child.kill("SIGKILL");
    await runtime.said(/FAULT/);
    await emulator.ended;
    const parties = { runtime, emulator: await trial.startEmulator() };
    await staysSafeUntilArmed(context, parties, 1);
  });

  test("a far end that is suspended is a fault, and becomes safe when it wakes", async (context) => {
    const parties = await begin(context);
    parties.emulator.child.kill("SIGSTOP");
    await parties.runtime.said(/FAULT/);
    await sleep(300);
    parties.emulator.child.kill("SIGCONT");
    await parties.emulator.said(SAFE);
    await staysSafeUntilArmed(context, parties);
  });

  test("a hung controller ends in the safe output, confirmed", async (context) => {
    const { expect } = context;
    const { emulator, runtime } = await begin(context, { hangAt: 0.3 }, false);
    await emulator.said(SAFE);
    const { status, stdout } = await runtime.ended;
    expect([status, JSON.parse(stdout).safe]).toEqual([1, true]);
    expect(stdout).toMatch(/did not return/);
  });

  if (!guarded) return;

  test("a cut link shows OUTPUT UNKNOWN, and the safe output follows once it is mended", async (context) => {
    const { emulator, runtime } = await begin(
      context,
      { faults: [{ type: "cut", at: 0.3, for: 4.5 * timeout }] },
      false,
    );
    await runtime.said(/OUTPUT UNKNOWN/);
    await emulator.said(SAFE);
    await runtime.said(/has now confirmed the safe output/);
    context.expect((await runtime.ended).status).toBe(1);
  });

  test("the guardian's death is a fault", async (context) => {
    const { emulator, runtime } = await begin(context, {}, false);
    process.kill(Number((await runtime.said(/guardian \(process (\d+)/)).match[1]), "SIGKILL");
    await runtime.said(/FAULT.*(guardian|watchdog)/);
    await emulator.said(SAFE);
    context.expect((await runtime.ended).status).toBe(1);
  });
});
