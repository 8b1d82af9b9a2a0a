import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CommandResult } from "../../src/core/contracts/commands.ts";
import { EventKind, FaultCause, RunState } from "../../src/core/contracts/events.ts";
import { LinkStatus } from "../../src/core/contracts/rig.ts";
import { Guard } from "../../src/runtime/guard.ts";
import { after, experimentOn, lag, stateSpace, steps, worst } from "../support/plants.ts";
import { stepThrough } from "../support/step-through.ts";

const slide = stateSpace(
  [
    [0, 1],
    [0, -10],
  ],
  [[0], [10]],
  [[1, 0]],
);
const pushing = (by) => ({ main: { type: "open-loop", inputs: [{ move: { u: by } }] } });
const faultsOf = ({ events }) => events.filter(({ kind }) => kind === EventKind.fault);

/** A rig whose link status a test can set. */
function withLink(link) {
  return {
    wrapRig: (rig) => ({
      read: (now, into) => Math.max(rig.read(now, into), link.status),
      write: (values, arming) => rig.write(values, arming),
    }),
  };
}

test("whatever is asked for, the guard's output is finite, in range and no faster than its rate", () => {
  fc.assert(
    fc.property(
      fc.array(fc.tuple(fc.oneof(fc.double(), fc.double({ min: -3, max: 4 })), fc.integer({ min: 1, max: 3 }))),
      (wishes) => {
        const guard = new Guard({
          rate: 10,
          signals: { writes: [{ safe: 1 }] },
          writeLimits: [{ min: -2, max: 3, rate: 5 }],
        });
        for (const [wish, periods] of wishes) {
          const [before] = guard.output;
          expect(guard.pass(Float64Array.of(wish), periods)).toBe(Number.isFinite(wish));
          if (!Number.isFinite(wish)) expect(guard.output[0]).toBe(1);
          else expect(Math.abs(guard.output[0] - before)).toBeLessThanOrEqual(0.5 * periods + 1e-12);
          expect(Math.abs(guard.output[0] - 0.5)).toBeLessThanOrEqual(2.5);
        }
      },
    ),
  );
});

describe("the states", () => {
  test("nothing moves until it is armed, the experiment's time starts then, and no limit delays Stop", async () => {
    const limits = { u: { min: 1, max: 2, rate: 10, safe: -1 } };
    const run = await stepThrough(
      experimentOn(lag, { rate: 100, controllers: pushing(5), limits }),
      {},
      { armAtStart: false },
    );
    run.until(1);
    expect(new Set(run.signals.u)).toEqual(new Set([-1]));
    expect(run.command("target")).toBe(CommandResult.notArmed);
    expect(run.command("arm")).toBe(CommandResult.done);
    expect(run.last("loop.experiment_time")).toBe(0);
    run.until(2);
    expect(worst(steps(run.signals.u))).toBeCloseTo(0.1, 9);
    expect(run.last("u")).toBe(2);
    run.mailbox.stopOutput();
    run.until(3);
    expect(new Set(after(run, "u", 2.01))).toEqual(new Set([-1]));
  });

  test("a command is refused if it names another arming, has waited too long, or was queued before Stop", async () => {
    const lateness = new Float64Array(1000).with(20, 0.8);
    const run = await stepThrough(experimentOn(lag, { rate: 100 }), {}, { armAtStart: false, lateness });
    run.until(0.1);
    expect(run.command("arm", { arming: 7 })).toBe(CommandResult.otherArming);
    run.until(0.2);
    expect(run.command("arm")).toBe(CommandResult.expired);
    for (let k = 0; k < 3; k++) run.post("arm");
    run.mailbox.stopOutput();
    run.until(2);
    expect(run.cycle.arming).toBe(0);
  });

  test("arming again holds the position, and restarting runs the script again", async () => {
    const run = await stepThrough(experimentOn(slide, { rate: 100, reference: [{ move: { y: 1 }, in: 2 }] }));
    run.until(1);
    run.mailbox.stopOutput();
    run.until(3);
    const stoppedAt = run.last("y");
    run.command("arm");
    run.until(6);
    expect(worst(after(run, "y", 3), stoppedAt)).toBeLessThan(1e-3);
    run.command("restart");
    run.until(10);
    expect(run.last("y")).toBeCloseTo(1, 3);
  });

  test("late cycles are counted and not made up, time still passes, and only a gap beyond the timeout is a fault", async () => {
    const lateness = new Float64Array(400).with(50, 0.03).with(300, 0.25);
    const run = await stepThrough(
      experimentOn(slide, { rate: 100, reference: [{ move: { y: 1 }, in: 2 }] }),
      {},
      { lateness },
    );
    run.until(2.5);
    expect(run.last("loop.missed")).toBe(3);
    expect(Math.min(...steps(run.signals.time))).toBeCloseTo(0.01, 9);
    expect(worst(run.signals.y.map((value, i) => value - run.signals["y.estimate"][i]))).toBeLessThan(1e-9);
    run.until(4);
    expect(faultsOf(run)).toMatchObject([{ index: FaultCause.gap }]);
  });

  test.each(Object.entries(LinkStatus).slice(1))(
    "the link status %s latches a fault that outlasts it, and keeps the first cause",
    async (_name, status) => {
      const link = { status: 0 };
      const run = await stepThrough(
        experimentOn(lag, {
          rate: 100,
          controllers: pushing(1),
          faults: [{ type: "dead", signal: "y", at: 1.2, for: 0.4 }],
        }),
        {},
        withLink(link),
      );
      run.until(1);
      link.status = status;
      run.until(1.1);
      link.status = 0;
      run.until(2);
      expect(new Set(after(run, "u", 1.01))).toEqual(new Set([0]));
      expect(run.last("loop.fault")).toBe(FaultCause.link);
      expect(faultsOf(run)).toHaveLength(1);
      expect(run.command("arm")).toBe(CommandResult.done);
      expect(run.last("u")).toBe(1);
    },
  );

  test("the stop sequence gives an order and a ramp, after a trip too", async () => {
    const experiment = {
      rate: 100,
      controllers: pushing(1),
      extra: { brake: { safe: 1 } },
      limits: { y: { trip: { max: 0.5 } } },
      prepare: [{ set: { brake: 0 } }],
      stop: [{ set: { brake: 1 } }, { wait: 0.1 }, { ramp: { u: 0 }, in: 0.2 }],
    };
    const run = await stepThrough(experimentOn(lag, experiment));
    run.until(2);
    const [{ time }] = faultsOf(run);
    expect(after(run, "brake", time - 0.015).slice(0, 2)).toEqual([0, 1]);
    expect(after(run, "u", time + 0.095)[0]).toBe(1);
    expect(after(run, "u", time + 0.215)[0]).toBeCloseTo(0.5, 9);
    expect(after(run, "loop.state", time + 0.4)[0]).toBe(RunState.fault);
  });

  test("while a trip lasts, the only way to move is a jog away from it, which lapses", async () => {
    const run = await stepThrough(
      experimentOn(slide, { rate: 100, controllers: pushing(1), limits: { y: { trip: { max: 0.5 } } } }),
    );
    run.until(2);
    expect(run.command("arm")).toBe(CommandResult.notReady);
    expect(run.command("jog", { value: 0.2 })).toBe(CommandResult.towardsTrip);
    const arming = run.last("loop.arming");
    expect(run.command("jog", { value: -0.2 })).toBe(CommandResult.done);
    run.until(2.5);
    expect(run.command("jog", { value: -0.2, arming })).toBe(CommandResult.jogEnded);
    run.until(3);
    expect(after(run, "u", 2).filter((u) => u === -0.2)).toHaveLength(20);
    expect(after(run, "y.reference", 2.2)[0]).toBeCloseTo(after(run, "y", 2.2)[0], 6);
    while (run.last("y") > 0.45) run.command("jog", { value: -0.2 });
    run.command("jog", { value: 0 });
    expect(run.last("loop.state")).toBe(RunState.fault);
    expect(run.command("arm")).toBe(CommandResult.done);
  });

  test("a jog that deepens the trip, because the wiring is the wrong way round, is cut", async () => {
    const reversed = {
      wrapRig: (rig) => ({
        read: (now, into) => rig.read(now, into),
        write: (values, arming) => rig.write(values.map(Math.abs), arming),
      }),
    };
    const run = await stepThrough(
      experimentOn(slide, { rate: 100, controllers: pushing(1), limits: { y: { trip: { max: 0.5 } } } }),
      {},
      reversed,
    );
    run.until(2);
    const [from, arming] = [run.last("y"), run.last("loop.arming")];
    for (let k = 0; k < 300; k++) run.command("jog", { value: -0.2 });
    expect(run.last("y") - from).toBeLessThan(0.05);
    expect(run.command("jog", { value: -0.2, arming })).toBe(CommandResult.jogCut);
    expect(run.command("jog", { value: -0.2 })).toBe(CommandResult.jogCut);
    run.command("jog", { value: 0 });
    expect(run.command("jog", { value: -0.2 })).toBe(CommandResult.done);
  });
});

describe("parameters", () => {
  const model = {
    ...lag,
    parameters: { k: { min: 1, max: 2 } },
    matrices: { ...lag.matrices, A: { values: [[-1]], times: "k" } },
  };
  const file = () =>
    experimentOn(model, {
      rate: 100,
      parameters: { k: { signal: "k" } },
      extra: { copy: { parameter: "k", safe: 0 } },
      plant: { type: "model", k: 1.5 },
      faults: [{ type: "parameter", name: "k", at: 1, to: 2.5 }],
    });

  test("a measured one is clamped and flagged, and is a fault if it stays outside", async () => {
    const run = await stepThrough(file());
    run.until(0.9);
    expect([run.last("k"), run.last("copy"), run.last("loop.clamped")]).toEqual([1.5, 1.5, 0]);
    run.until(1.3);
    expect([run.last("k"), run.last("loop.clamped"), run.last("loop.fault")]).toEqual([2, 1, 0]);
    run.until(2);
    expect(faultsOf(run)).toMatchObject([
      { index: FaultCause.parameter, text: expect.stringMatching(/k stays at 2.5/) },
    ]);
  });

  test("unless the experiment allows it", async () => {
    const run = await stepThrough(file(), { "parameters.k.outside": "clamp" });
    run.until(3);
    expect(faultsOf(run)).toEqual([]);
  });
});

test("homing runs on the first arming, and again only after the device was reset", async () => {
  const link = { status: 0 };
  const experiment = {
    rate: 100,
    extra: { enable: { safe: 0 }, home: null },
    reference: [{ move: { y: 0.5 }, in: 1 }],
    plant: { type: "model", enable: "enable", offsets: { y: 7 }, switches: { home: { signal: "y", below: -0.1 } } },
    limits: { y: { trip: { max: 1 } } },
    prepare: [{ set: { enable: 1 } }, { hold: { u: -0.5 }, until: "home", timeout: 5 }, { zero: { y: -0.1 } }],
  };
  const run = await stepThrough(experimentOn(slide, experiment), {}, withLink(link));
  const homes = (from) => {
    run.command("arm");
    run.until(from + 4);
    expect([run.last("enable"), run.last("loop.state")]).toEqual([1, RunState.armed]);
    return after(run, "home", from).includes(1);
  };
  run.until(4);
  expect(run.last("y.raw") - 7).toBeCloseTo(0.5, 1);
  run.mailbox.stopOutput();
  run.until(5);
  expect(run.last("enable")).toBe(0);
  expect(homes(5)).toBe(false);
  link.status = LinkStatus.reset;
  run.until(9.01);
  link.status = 0;
  run.until(10);
  expect(homes(10)).toBe(true);
});
