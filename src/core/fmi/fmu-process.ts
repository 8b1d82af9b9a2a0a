// The process in which an FMU's code runs, so that its crash or its hang ends nothing else.
import { messageOf } from "../base/errors.ts";
import { Channel, Message, Side } from "./channel.ts";
import { Instance } from "./instance.ts";
import { loadNative } from "./native.ts";
import type { FmuSetup } from "./setup.ts";
import { Simulator } from "./simulator.ts";

const PR_SET_PDEATHSIG = 1;
const SIGKILL = 9;

const native = loadNative("");
// An FMU that hangs would never notice that its channel has closed.
if (process.platform === "linux") native.libc("int prctl(int, ...)")(PR_SET_PDEATHSIG, "unsigned long", SIGKILL);
const channel = new Channel(native, Side.fmu, 0, 3);
let instance: Instance | undefined;
let simulator: Simulator | undefined;

function say(text: string): void {
  channel.send(Message.said, text);
  channel.receive(Infinity);
}

function answer(kind: number): Float64Array {
  if (kind === Message.open || !simulator) {
    const setup: FmuSetup = JSON.parse(channel.text);
    instance ??= new Instance(setup, native, say);
    return (simulator = new Simulator(setup, instance)).describe();
  }
  if (kind === Message.advance) return simulator.advance(channel.numbers);
  return kind === Message.evaluate ? simulator.evaluate(channel.numbers) : simulator.differentiate(channel.numbers);
}

try {
  for (let kind = channel.receive(Infinity); kind > 0; kind = channel.receive(Infinity))
    channel.send(Message.done, answer(kind));
  instance?.end();
} catch (error) {
  const text = messageOf(error).split("\n")[0];
  channel.send(Message.failed, instance ? text : `cannot be loaded: ${text}`);
}
process.exit();
