// From a sensor's frame to the actuator's, over a pseudo-terminal: the crane's whole cycle against an echo in C.
// Here a cycle starts when the frame arrives, as the echo does. In a run it starts at its deadline.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import readline from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { FrameDecoder, FrameEncoder } from "../firmware-bridge/protocol/frames.ts";
import { Slot } from "../firmware-bridge/protocol/link.ts";
import { ANSWER, CommandAt, DeviceState, Request, SampleAt } from "../firmware-bridge/protocol/messages.ts";
import { ProtocolRig } from "../firmware-bridge/protocol/protocol-rig.ts";
import { VirtualClock } from "../src/runtime/clocks.ts";
import { compare, quantile, relativeDifference, type Turn } from "./peers/compare.ts";
import { compileC } from "./peers/peer.ts";
import { scratchFolder } from "./scratch.ts";
import { busyCrane, columnOf, loopOn, StubRig } from "./stub-loop.ts";

const TURNS = 7;
const SECONDS = 2;

const [farEnd, echo] = ["far-end.c", "echo.c"].map(compileC);
const [framesFile, answersFile] = ["frames", "answers"].map((name) => path.join(scratchFolder(), name));
const experiment = await busyCrane("two-dof.yaml", SECONDS);
const { signals, rate } = experiment.recipe.plan;
const readings = (await StubRig.record(experiment)).map(Math.fround);
const width = signals.reads.length;

function sampleFrames(): Buffer {
  const encoder = new FrameEncoder();
  const frames = Array.from({ length: SECONDS * rate }, (_, k) => {
    const message = Buffer.alloc(SampleAt.values + 4 * width);
    message.set([Request.command + ANSWER, k, DeviceState.armed, 1]);
    for (const at of [SampleAt.deviceTime, SampleAt.hostTime]) message.writeInt32LE(((k / rate) * 1e6) | 0, at);
    for (let r = 0; r < width; r++) message.writeFloatLE(readings[k * width + r], SampleAt.values + 4 * r);
    return encoder.frameOf(message);
  });
  return Buffer.concat(frames);
}

/** Lets `host` answer all frames on the terminal that it is given. */
async function exchange(program: string, host: (port: string) => Promise<unknown>): Promise<Turn<Buffer>> {
  const child = spawn(program, [framesFile, answersFile], { stdio: ["ignore", "pipe", "inherit"] });
  const lines = readline.createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  await host((await lines.next()).value);
  const times: number[] = [];
  for await (const line of lines) times.push(Number(line));
  return { seconds: quantile(times, 0.5), answer: fs.readFileSync(answersFile) };
}

async function control(port: string): Promise<void> {
  // The descriptor blocks, so the rig's read is where the cycle waits.
  const fd = fs.openSync(port, fs.constants.O_RDWR | fs.constants.O_NOCTTY);
  const channels = (list: readonly unknown[]): { channel: number }[] => list.map((_, channel) => ({ channel }));
  const rig = new ProtocolRig({
    kind: "protocol",
    shared: new Int32Array(Slot.count).with(Slot.fd, fd),
    reads: channels(signals.reads),
    writes: channels(signals.writes),
    deviceReads: width,
    deviceSafe: [0],
    silence: Infinity,
  });
  const { loop } = await loopOn(experiment, rig, new VirtualClock(), { record: () => undefined });
  fs.writeSync(fd, Uint8Array.of(0));
  for (let k = 0; k < SECONDS * rate; k++) loop.turn();
  // Closing would hang the terminal up before the last answer is read.
  await sleep(100);
  fs.closeSync(fd);
}

function forcesIn(frames: Buffer): number[] {
  const decoder = new FrameDecoder();
  return [...frames].flatMap((byte) => (decoder.push(byte) ? [decoder.view.getFloat32(CommandAt.values, true)] : []));
}

if (farEnd && echo) {
  const frames = sampleFrames();
  fs.writeFileSync(framesFile, frames);
  const forces: number[] = [];
  const record = (row: Float64Array): void => void forces.push(row[columnOf(experiment, "force")]);
  (await loopOn(experiment, new StubRig(readings), new VirtualClock(), { record })).loop.run();
  await exchange(farEnd, control);
  await compare({
    what: "sensor to actuator over a pseudo-terminal, median",
    peer: "an echo in C",
    atMost: 2,
    turns: TURNS,
    ours: () => exchange(farEnd, control),
    theirs: () => exchange(farEnd, (port) => once(spawn(echo, [port], { stdio: "inherit" }), "exit")),
    // The echo has to return every frame, and we have to send the forces of the same run without a link.
    difference: (ours, theirs) => (theirs.equals(frames) ? relativeDifference(forcesIn(ours), forces) : Infinity),
    tolerance: 1e-4,
  });
}
