// An FMU in a process of its own, as its callers see it. Every call waits for the answer, with a deadline.
import { spawn, type ChildProcess } from "node:child_process";
import type { Socket } from "node:net";
import os from "node:os";
import path from "node:path";
import { JobError } from "../base/errors.ts";
import { figure } from "../base/figure.ts";
import { entryPoint } from "../base/installation.ts";
import { unpack, type Fmu } from "./archive.ts";
import { Channel, LATE, Message, openSharedFile, Side } from "./channel.ts";
import { isTunable, type Interface, type Kind, type Variable } from "./description.ts";
import { loadNative, type Native } from "./native.ts";
import { ASKS_TO_END, type FmuSetup, type Port } from "./setup.ts";
import { Layout } from "./simulator.ts";

const START_SECONDS = 60;
export const CALL_SECONDS = 10;
const MOST_MESSAGES = 200;
const WAIT = { noHang: 1, tries: 40, ms: 5 };

export interface Wiring {
  readonly kind: Kind;
  readonly inputs: readonly Variable[];
  readonly outputs: readonly Variable[];
  readonly parameters: readonly Variable[];
  /** The inputs' and then the parameters' first values. */
  readonly first: readonly number[];
  readonly starts: readonly (readonly [Variable, number])[];
}

const forgotten = new FinalizationRegistry<ChildProcess>((child) => child.stdin?.destroy());

function setupOf(fmu: Fmu, { kind, inputs, outputs, parameters, first, starts }: Wiring): FmuSetup {
  const { version, token, eventIndicators, logCategories, startTime, states, kinds } = fmu.description;
  const chosen = kinds[kind] as Interface;
  const portOf = ({ reference, type }: Variable): Port => ({ reference, type });
  const isSmooth = ({ type, variability, isArray }: Variable): boolean =>
    /^(Real|Float64)$/.test(type) && variability === "continuous" && !isArray;
  const differentiable =
    chosen.hasDerivatives &&
    [...states.flat(), ...inputs, ...outputs].every(isSmooth) &&
    inputs.every(({ causality }) => causality === "input") &&
    outputs.every(({ causality }) => causality === "output");
  return {
    ...{ version, token, eventIndicators, logCategories, startTime, kind, first },
    ...unpack(fmu, chosen),
    identifier: chosen.identifier,
    stateCount: states.length,
    ...(differentiable && {
      differentiable: {
        states: states.map(([one]) => one.reference),
        derivatives: states.map(([, one]) => one.reference),
      },
    }),
    inputs: inputs.map(portOf),
    outputs: outputs.map(portOf),
    parameters: parameters.map((variable) => ({ ...portOf(variable), tunable: isTunable(variable) })),
    starts: starts.map(([variable, value]) => ({ ...portOf(variable), value })),
  };
}

export class RunningFmu {
  /** Fill these, and call. With NaN as the first of `states`, the FMU keeps its own. */
  readonly inputs: Float64Array;
  readonly parameters: Float64Array;
  readonly states: Float64Array;
  /** After any call but `differentiate`: the outputs, and the states or their rates. */
  readonly outputs: Float64Array;
  readonly results: Float64Array;
  readonly nominals: Float64Array;
  readonly isDifferentiable: boolean;
  readonly #name: string;
  readonly #setup: FmuSetup;
  readonly #native: Native;
  readonly #child: ChildProcess;
  readonly #channel: Channel;
  readonly #request: Float64Array;
  readonly #tell: (text: string) => void;
  readonly #seconds: number;
  /** Its last message during the present call. */
  #said: string | undefined;
  #messages = 0;
  #time = 0;
  #failure: JobError | undefined;

  /**
   * @param tell - is given its messages
   * @param seconds - the longest that a call may take
   * @throws InputError if it cannot run here, and JobError if it fails, as every call does
   */
  constructor(fmu: Fmu, wiring: Wiring, tell: (text: string) => void, seconds: number = CALL_SECONDS) {
    this.#native = loadNative(fmu.file);
    this.#setup = setupOf(fmu, wiring);
    this.isDifferentiable = this.#setup.differentiable !== undefined;
    this.#name = `The FMU ${path.basename(fmu.file)}`;
    this.#tell = tell;
    this.#seconds = seconds;
    const shared = openSharedFile();
    // Node never reads a child's input, so that socket is ours in both directions. What the FMU prints is no result of ours.
    const child = (this.#child = spawn(process.execPath, [entryPoint("src/core/fmi/fmu-process.ts")], {
      detached: true,
      stdio: ["pipe", 2, 2, shared],
    }).on("error", () => undefined));
    const socket = child.stdin as Socket & { _handle: { fd: number } };
    child.unref();
    socket.unref();
    forgotten.register(this, child);
    this.#channel = new Channel(this.#native, Side.caller, socket._handle.fd, shared);

    const described = this.#ask(Message.open, JSON.stringify(this.#setup), START_SECONDS);
    const [n, m, p, q] = [described[0], wiring.inputs.length, wiring.outputs.length, wiring.parameters.length];
    this.outputs = described.slice(1, 1 + p);
    this.results = described.slice(1 + p, 1 + p + n);
    this.nominals = described.slice(1 + p + n, 1 + p + 2 * n);
    this.#request = Float64Array.from([0, ...wiring.first, ...new Float64Array(n).fill(NaN)]);
    this.inputs = this.#request.subarray(Layout.inputs, Layout.inputs + m);
    this.parameters = this.#request.subarray(Layout.inputs + m, Layout.inputs + m + q);
    this.states = this.#request.subarray(Layout.inputs + m + q);
  }

  /** Starts it anew, from its first time. */
  restart(): void {
    this.#time = 0;
    this.#ask(Message.open, JSON.stringify(this.#setup), START_SECONDS);
  }

  advance(seconds: number): void {
    this.#request[Layout.span] = seconds;
    this.#keep(this.#ask(Message.advance, this.#request, this.#seconds));
    this.#time += seconds;
  }

  evaluate(): void {
    this.#keep(this.#ask(Message.evaluate, this.#request, this.#seconds));
  }

  /** See `Simulator`. The result holds until the next call. */
  differentiate(): Float64Array {
    return this.#ask(Message.differentiate, this.#request, this.#seconds);
  }

  /** Its process then terminates it, and ends. */
  close(): void {
    this.#failure ??= new JobError(`${this.#name} has been closed.`);
    this.#child.stdin?.destroy();
  }

  #keep(answer: Float64Array): void {
    const { outputs, results } = this;
    for (let j = 0; j < outputs.length; j++) outputs[j] = answer[j];
    for (let i = 0; i < results.length; i++) results[i] = answer[outputs.length + i];
  }

  #ask(kind: number, content: Float64Array | string, seconds: number): Float64Array {
    if (this.#failure) throw this.#failure;
    const channel = this.#channel;
    channel.send(kind, content);
    const deadline = performance.now() + 1000 * seconds;
    this.#said = undefined;
    for (let left = seconds; ; left = (deadline - performance.now()) / 1000) {
      const answer = left < 0 ? LATE : channel.receive(left);
      if (answer === Message.done) return channel.numbers;
      if (answer === Message.said) this.#hear(channel.text);
      else if (answer === Message.failed) throw this.#fail(channel.text, kind);
      else if (answer !== LATE) throw this.#fail(this.#causeOfEnd(), kind);
      else throw (this.#child.kill("SIGKILL"), this.#fail(`did not return within ${seconds} s`, kind));
    }
  }

  #hear(text: string): void {
    this.#said = text;
    this.#channel.send(Message.heard, "");
    if (++this.#messages <= MOST_MESSAGES) this.#tell(`${this.#name} says, at ${figure(this.#time)} s: ${text}`);
    if (this.#messages === MOST_MESSAGES)
      this.#tell(`${this.#name} has sent ${MOST_MESSAGES} messages. Later ones are not shown.`);
  }

  /** Node would tell only once this thread has yielded. */
  #causeOfEnd(): string {
    const [status, wait] = [new Int32Array(1), this.#native.libc("int waitpid(int, void *, int)")];
    for (let tries = 0; tries < WAIT.tries && wait(this.#child.pid ?? 0, status, WAIT.noHang) === 0; tries++)
      this.#native.libc("int usleep(unsigned int)")(1000 * WAIT.ms);
    const [signal] = Object.entries(os.constants.signals).find(([, number]) => number === (status[0] & 0x7f)) ?? [];
    return signal ? `crashed with ${signal}` : "crashed, or ended its process";
  }

  #fail(cause: string, kind: number): JobError {
    const when = kind === Message.open ? "as it started" : `at ${figure(this.#time)} s of its time`;
    const said = this.#said === undefined ? "" : ` It said: ${this.#said.replace(/\.?$/, ".")}`;
    const cure =
      cause === ASKS_TO_END
        ? "Shorten the run, or take that end out of the model."
        : "Check its parameters and inputs, or mend it in the tool that made it.";
    this.#failure = new JobError(`${this.#name} ${cause} ${when}.${said} ${cure}`);
    this.close();
    return this.#failure;
  }
}
