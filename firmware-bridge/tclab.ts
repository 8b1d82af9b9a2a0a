// The stock firmware of the Temperature Control Lab (jckantor/TCLab-sketch, 2.0.1), as its code has it: no timeout, no
// checksum, and an unknown command turns both heaters off. Only text commands are used, since Q2B sets heater 1.
import { JobError } from "../src/base/errors.ts";
import { LinkStatus } from "../src/contracts/rig.ts";
import type { Line } from "./line.ts";
import { DeviceFault, type Gate, type PolledDevice } from "./polled/device.ts";
import { Awaited, Patience } from "./polled/patience.ts";
import { rawOf, Scaler, type Scaling } from "./scaling.ts";

/** The commands that set something, each with its largest value. */
export const TCLAB_SETTERS: Readonly<Record<string, number>> = { Q1: 100, Q2: 100, P1: 255, P2: 255, LED: 100 };
export const TCLAB_SENSORS = ["T1", "T2"];
/** About the most bytes of one cycle, there and back. */
export const TCLAB_CYCLE_BYTES = 110;

/** The board's name for each of the rig's signals, and what to set once at the start. */
export interface TclabMap {
  reads: (Scaling & { command: string })[];
  writes: (Scaling & { command: string })[];
  settings: Record<string, number>;
}

const READ_BACK: Readonly<Record<string, string>> = { Q1: "R1", Q2: "R2" };
const VERSION = /TCLab Firmware.*/;
const NUMBER = /^-?\d{1,3}(\.\d{2,3})?$/;
const MAX_LINE = 200;
/** An Uno restarts when its port is opened. */
const GREETING_TRIES = 20;
const GREETING_PATIENCE = 0.25;
/** Two readings in a row differ by less than this, in kelvin, unless one was garbled. */
const AGREEMENT = 0.7;
const MOST_READINGS = 4;

function argument(command: string, raw: number): string {
  return Math.max(0, Math.min(TCLAB_SETTERS[command], raw)).toFixed(2);
}

export class TclabDevice implements PolledDevice {
  errors = 0;
  readonly #line: Line;
  readonly #map: TclabMap;
  readonly #label: string;
  readonly #patience: Patience;
  readonly #scaler: Scaler;
  readonly #awaited = new Awaited<string>();
  /** The heaters that the board has confirmed to be on, and that it has not been told to turn off since. */
  readonly #heating = new Set<string>();
  #wanted = NUMBER;
  #text = "";
  #inStep = false;
  #configured = true;

  constructor(line: Line, map: TclabMap, label: string, timeout: number) {
    this.#line = line;
    this.#map = map;
    this.#label = label;
    this.#patience = new Patience(timeout);
    this.#scaler = new Scaler(map.reads);
    line.listen((bytes) => {
      const lines = (this.#text + Buffer.from(bytes).toString("latin1")).split("\n");
      this.#text = (lines.pop() as string).slice(-MAX_LINE);
      for (const text of lines) {
        const match = this.#wanted.exec(text.trim());
        if (match || this.#wanted === NUMBER) this.#awaited.give(match?.[0]);
      }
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
    if (!armed && !this.#inStep) this.#writeBlind(values);
    if (armed && !(await this.#stillHeating(gate))) return false;
    if (armed && !this.#configured) {
      for (const [command, value] of Object.entries(this.#map.settings))
        if (!(await this.#set(command, value, gate))) return false;
    }
    // A restart forgets the settings, and it goes unseen while the heaters are off.
    this.#configured = armed && this.#heating.size > 0;
    let confirmed = true;
    for (const [i, signal] of this.#map.writes.entries())
      confirmed &&= await this.#set(signal.command, rawOf(values[i], signal), gate);
    if (!armed && !confirmed && gate()) this.#writeBlind(values);
    return confirmed;
  }

  async read(into: Float64Array, gate: Gate): Promise<boolean> {
    let answered = false;
    for (const [i, { command }] of this.#map.reads.entries()) {
      const seen: number[] = [];
      while (seen.length < MOST_READINGS && Number.isNaN(into[i])) {
        const value = await this.#ask(command, gate);
        if (value === undefined) break;
        answered = true;
        if (seen.some((earlier) => Math.abs(value - earlier) < AGREEMENT)) into[i] = value;
        seen.push(value);
      }
      this.#scaler.fromRaw(into, i);
    }
    return answered;
  }

  hurry(): void {
    if (this.#patience.cutShort()) this.#awaited.give(undefined);
  }

  /** Commands may get through while their replies do not, so the safe output does not wait for one. */
  #writeBlind(values: Float64Array): void {
    const commands = this.#map.writes.map(
      (signal, i) => `${signal.command} ${argument(signal.command, rawOf(values[i], signal))}`,
    );
    this.#heating.clear();
    this.#inStep = false;
    this.#line.write(Buffer.from(`\n${commands.join("\n")}\n`));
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
    const confirmed = (await this.#ask(`${command} ${text}`, gate)) === Number(text);
    if (confirmed && Number(text) > 0 && command in READ_BACK) this.#heating.add(command);
    return confirmed;
  }

  async #ask(command: string, gate: Gate): Promise<number | undefined> {
    // Replies are bare numbers. After one has gone missing, the version marks where the late ones end.
    if (!gate() || (!this.#inStep && !(await this.#askVersion(this.#patience.seconds))) || !gate()) return undefined;
    const reply = await this.#exchange(command, NUMBER, this.#patience.seconds);
    return reply === undefined ? undefined : Number(reply);
  }

  /** The empty line ends any half of a command that the board holds. */
  #askVersion(patience: number): Promise<string | undefined> {
    return this.#exchange("\nVER", VERSION, patience);
  }

  async #exchange(command: string, wanted: RegExp, patience: number): Promise<string | undefined> {
    const began = performance.now();
    this.#wanted = wanted;
    this.#line.write(Buffer.from(`${command}\n`));
    const reply = this.#line.alive ? await this.#awaited.wait(patience) : undefined;
    this.#inStep = reply !== undefined;
    if (this.#inStep) this.#patience.answered((performance.now() - began) / 1000);
    else {
      this.errors++;
      this.#patience.missed();
    }
    return reply;
  }
}
