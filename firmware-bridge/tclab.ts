// The stock firmware of the Temperature Control Lab (jckantor/TCLab-sketch, 2.0.1), as its code has it: no timeout, no
// checksum, and an unknown command turns both heaters off. Only text commands are used, since Q2B sets heater 1.
import { JobError } from "../src/core/base/errors.ts";
import { LinkStatus } from "../src/core/contracts/rig.ts";
import type { Line } from "./line.ts";
import { DeviceFault, type Gate, type PolledDevice } from "./polled/device.ts";
import { PendingAnswer, Patience } from "./polled/patience.ts";
import { steps, type Grid } from "./rounding.ts";
import { rawOf, Scaler, type Scaling } from "./scaling.ts";

/** The commands that set something, each with its largest value. */
export const TCLAB_SETTERS: Readonly<Record<string, number>> = { Q1: 100, Q2: 100, P1: 255, P2: 255, LED: 100 };
export const TCLAB_SENSORS = ["T1", "T2"];
/** About the most bytes of one cycle, there and back. */
export const TCLAB_CYCLE_BYTES = 110;

/**
 * The seconds that a Leonardo takes for this text. The sketch tests `Serial` for each byte, once more after a line, and
 * once in each pass of its loop, and on native USB each such test waits 10 ms. An Uno is far quicker.
 */
export function leonardoSeconds(text: string): number {
  return 0.01 * (text.length + 2 * (text.split("\n").length - 1));
}

/** Commands have two decimals. */
export function tclabGrid(command: string): Grid {
  return steps(0, TCLAB_SETTERS[command], 100);
}

/** The board's name for each of the rig's signals, and what to set once at the start. */
export interface TclabMap {
  reads: (Scaling & { command: string })[];
  writes: (Scaling & { command: string })[];
  settings: Record<string, number>;
}

const READ_BACK: Readonly<Record<string, string>> = { Q1: "R1", Q2: "R2" };
const VERSION = /TCLab Firmware.*/;
const NUMBER = /^-?\d{1,3}(\.\d{2,3})?$/;
/** What we send, should the line echo it. The board repeats only what it does not know. */
const OWN_LINE = /^(VER|[RT][12]|([QP][12]|LED) [\d.]+|)$/;
const MAX_LINE = 200;
const GREETING_TRIES = 10;
const GREETING_PATIENCE = 0.25;
/** Two readings in a row differ by less than this, in kelvin, unless one was garbled. */
const AGREEMENT = 0.7;
const MOST_READINGS = 4;
/** While it catches up, the board sends a line at least this often, in seconds. */
const LONGEST_PAUSE = 0.25;
const MOST_LATE_LINES = 50;

function argument(command: string, raw: number): string {
  return tclabGrid(command).nearest(raw).toFixed(2);
}

/** How many times longer than a disarmed cycle an armed one can take, which sets the heaters besides reading one back. */
export function armedCycleRatio({ reads, writes }: TclabMap, safe: readonly number[]): number {
  const setting = (command: string, raw: number): string => `${command} ${argument(command, raw)}`;
  const seconds = (commands: string[]): number =>
    leonardoSeconds([...commands, ...reads.flatMap(({ command }) => [command, command]), ""].join("\n"));
  const armed = ["R1", ...writes.map(({ command }) => setting(command, Infinity))];
  const disarmed = writes.map((to, i) => READ_BACK[to.command] ?? setting(to.command, rawOf(safe[i], to)));
  return seconds(armed) / seconds(disarmed);
}

export class TclabDevice implements PolledDevice {
  errors = 0;
  readonly #line: Line;
  readonly #map: TclabMap;
  readonly #label: string;
  readonly #patience: Patience;
  readonly #scaler: Scaler;
  readonly #awaited = new PendingAnswer<string>();
  /** The heaters that the board has confirmed to be on, and that it has not been told to turn off since. */
  readonly #heating = new Set<string>();
  #text = "";
  #inStep = false;
  #configured = true;
  /** Whether the board has confirmed the safe output, and has been told nothing else since. */
  #resting = false;
  /** When a Leonardo will have worked through all that it was sent, in milliseconds. */
  #busyUntil = 0;
  #versionsOwed = 0;
  /** The latest line from the board. */
  #heard = "";

  constructor(line: Line, map: TclabMap, label: string, timeout: number) {
    this.#line = line;
    this.#map = map;
    this.#label = label;
    this.#patience = new Patience(timeout);
    this.#scaler = new Scaler(map.reads);
    line.listen((bytes) => {
      const lines = (this.#text + Buffer.from(bytes).toString("latin1")).split("\n");
      this.#text = (lines.pop() as string).slice(-MAX_LINE);
      for (const text of lines.map((each) => each.trim())) if (!OWN_LINE.test(text)) this.#hear(text);
    });
  }

  async greet(gate: Gate): Promise<string> {
    for (let i = 0; i < GREETING_TRIES && gate() && this.#line.alive; i++) {
      const version = await this.#askVersion(GREETING_PATIENCE);
      if (!version) continue;
      this.errors = 0;
      this.#configured = false;
      return version;
    }
    throw new JobError(
      `No TCLab answers on ${this.#label}. Check the port, and that the stock TCLab sketch is flashed.`,
    );
  }

  async write(values: Float64Array, armed: boolean, gate: Gate): Promise<boolean> {
    const raw = this.#map.writes.map((signal, i) => rawOf(values[i], signal));
    if (!armed && this.#resting) {
      const holds = await this.#holds(raw, gate);
      if (holds !== false) return holds === true;
    }
    this.#resting = false;
    if (!armed && !this.#inStep) this.#writeBlind(values);
    if (armed && !(await this.#stillHeating(gate))) return false;
    const heats = this.#map.writes.some(({ command }, i) => command in READ_BACK && raw[i] > 0);
    if (armed && heats && !this.#configured) {
      for (const [command, value] of Object.entries(this.#map.settings))
        if (!(await this.#set(command, value, gate))) return false;
    }
    // A restart forgets the settings, and it goes unseen while the heaters are off.
    this.#configured = armed && this.#heating.size > 0;
    let confirmed = true;
    for (const [i, { command }] of this.#map.writes.entries()) confirmed &&= await this.#set(command, raw[i], gate);
    if (!armed && !confirmed && gate()) this.#writeBlind(values);
    this.#resting = !armed && confirmed;
    return confirmed;
  }

  async read(into: Float64Array, gate: Gate): Promise<boolean> {
    let answered = false;
    for (const [i, { command }] of this.#map.reads.entries()) {
      const seen: number[] = [];
      while (seen.length < MOST_READINGS) {
        const value = await this.#ask(command, gate);
        if (value === undefined) break;
        answered = true;
        if (seen.some((earlier) => Math.abs(value - earlier) < AGREEMENT)) {
          into[i] = value;
          this.#scaler.fromRaw(into, i);
          break;
        }
        seen.push(value);
      }
    }
    return answered;
  }

  hurry(): void {
    this.#awaited.shorten(this.#patience.cutShort());
  }

  #hear(text: string): void {
    this.#heard = text;
    if (VERSION.test(text)) this.#versionsOwed = Math.max(0, this.#versionsOwed - 1);
    if (!this.#awaited.give(text)) this.#inStep = false;
  }

  #send(text: string): void {
    this.#line.write(Buffer.from(text));
    this.#busyUntil = Math.max(this.#busyUntil, performance.now()) + 1000 * leonardoSeconds(text);
  }

  /** Commands may get through while their replies do not, so the safe output does not wait for one. */
  #writeBlind(values: Float64Array): void {
    const commands = this.#map.writes.map(
      (signal, i) => `${signal.command} ${argument(signal.command, rawOf(values[i], signal))}`,
    );
    this.#heating.clear();
    this.#inStep = false;
    this.#send(`\n${commands.join("\n")}\n`);
  }

  /**
   * Reads the heaters back rather than setting them again, since one garbled digit in "Q1 0.00" would turn one on.
   * @returns nothing if the board does not answer
   */
  async #holds(raw: number[], gate: Gate): Promise<boolean | undefined> {
    for (const [i, { command }] of this.#map.writes.entries()) {
      const text = argument(command, raw[i]);
      const holds = await this.#answersWith(READ_BACK[command] ?? `${command} ${text}`, text, gate);
      if (!holds) return holds;
    }
    return true;
  }

  async #stillHeating(gate: Gate): Promise<boolean> {
    const [heater] = this.#heating;
    if (!heater) return true;
    const value = await this.#ask(READ_BACK[heater], gate);
    if (value !== 0) return value !== undefined;
    this.#heating.clear();
    throw new DeviceFault(
      LinkStatus.reset,
      "The TCLab has turned its heaters off: it restarted, or got a garbled command.",
    );
  }

  async #set(command: string, raw: number, gate: Gate): Promise<boolean> {
    const text = argument(command, raw);
    if (Number(text) === 0) this.#heating.delete(command);
    const confirmed = (await this.#answersWith(`${command} ${text}`, text, gate)) === true;
    if (confirmed && Number(text) > 0 && command in READ_BACK) this.#heating.add(command);
    return confirmed;
  }

  /**
   * Another number may answer an earlier command, and every later reply would then be one behind.
   * @returns nothing if the board does not answer
   */
  async #answersWith(command: string, expected: string, gate: Gate): Promise<boolean | undefined> {
    const value = await this.#ask(command, gate);
    return value === undefined ? undefined : this.#keepStep(value === Number(expected));
  }

  async #ask(command: string, gate: Gate): Promise<number | undefined> {
    // Replies are bare numbers. After one has gone missing or come unasked, the version marks where the late ones end.
    if (!gate() || (!this.#inStep && !(await this.#askVersion(this.#patience.seconds))) || !gate()) return undefined;
    const reply = await this.#exchange(command, this.#patience.seconds);
    return this.#keepStep(this.#inStep && reply !== undefined && NUMBER.test(reply)) ? Number(reply) : undefined;
  }

  /** The empty line ends any half of a command that the board holds. */
  async #askVersion(patience: number): Promise<string | undefined> {
    this.#versionsOwed++;
    let answered = (await this.#exchange("\nVER", patience)) !== undefined;
    let version: string | undefined;
    for (let lines = 0; answered && lines < MOST_LATE_LINES; lines++) {
      version = VERSION.exec(this.#heard)?.[0];
      // It may answer an older request. If fewer come than were asked for, the last is known by the silence after it.
      if (version && this.#versionsOwed === 0) break;
      answered = (await this.#awaited.wait(version ? 0 : patience, LONGEST_PAUSE)) !== undefined;
      if (answered) version = undefined;
    }
    return this.#keepStep(version !== undefined) ? version : undefined;
  }

  /** @returns the next line */
  async #exchange(command: string, patience: number): Promise<string | undefined> {
    this.#send(`${command}\n`);
    const due = this.#busyUntil;
    const reply = this.#line.alive ? await this.#awaited.wait(patience, (due - performance.now()) / 1000) : undefined;
    if (reply !== undefined) this.#patience.answered((performance.now() - due) / 1000);
    return reply;
  }

  #keepStep(answered: boolean): boolean {
    if (answered) this.#versionsOwed = this.#busyUntil = 0;
    else {
      this.errors++;
      this.#patience.missed();
    }
    return (this.#inStep = answered);
  }
}
