import { spawn } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "../../src/core/base/installation.ts";

const REGISTERS = {
  Q1: { holding: 0, scale: 0.01 },
  Q2: { holding: 1, scale: 0.01 },
  T1: { input: 0, as: "float32" },
  T2: { input: 2, scale: 0.01, invalid: 0x7fff },
};

/** One of each kind of link. Two have a watchdog at the far end, and two rely on the guardian. */
export const LINKS = {
  serial: { type: "serial", port: "port" },
  "modbus-tcp": { type: "modbus-tcp", host: "127.0.0.1", heartbeat: { holding: 2 }, signals: REGISTERS },
  "modbus-rtu": { type: "modbus-rtu", port: "port", baud: 115_200, watchdog: "none", signals: REGISTERS },
  tclab: { type: "tclab", port: "port", watchdog: "none" },
};
export type LinkName = keyof typeof LINKS;

/** Holds both heaters on, and hangs when its time has come. */
const CONTROLLER = `export default ({ options }) => ({
  step(cycle, input) {
    input.fill(40);
    while (cycle.time >= (options.hangAt ?? Infinity));
  },
});`;

const PATIENCE_MS = 60_000;

export const seconds = (): number => (performance.timeOrigin + performance.now()) / 1000;

/** A process, and the lines of its standard error with the time at which each came. */
export class Party {
  readonly child;
  readonly lines: { time: number; text: string }[] = [];
  /** Its exit status and its standard output, once it and all that it started are gone. */
  readonly ended: Promise<{ status: number | null; stdout: string }>;

  constructor(args: string[], cwd: string) {
    let [stdout, rest] = ["", ""];
    this.child = spawn(process.execPath, args, { cwd });
    this.child.stdout.on("data", (chunk) => (stdout += chunk));
    this.child.stderr.on("data", (chunk) => {
      const texts = (rest + chunk).split("\n");
      rest = texts.pop() as string;
      this.lines.push(...texts.map((text) => ({ time: seconds(), text })));
    });
    this.ended = new Promise((resolve) => this.child.on("close", (status) => resolve({ status, stdout })));
  }

  /** Waits for the first line from `after` on that matches. */
  async said(pattern: RegExp, after = 0): Promise<{ time: number; match: RegExpExecArray }> {
    for (const giveUp = performance.now() + PATIENCE_MS; performance.now() < giveUp; await sleep(2)) {
      const line = this.lines.find(({ time, text }) => time >= after && pattern.test(text));
      if (line) return { time: line.time, match: pattern.exec(line.text) as RegExpExecArray };
    }
    throw new Error(`Never saw ${pattern} in:\n${this.lines.map(({ text }) => text).join("\n")}`);
  }
}

export interface TrialOptions {
  link: LinkName;
  rate: number;
  timeout: number;
  faults?: object[];
  hangAt?: number;
}

/** What `romloop hil` prints when its outputs go live, and when they are safe again. */
export const LIVE = /^(armed|driven):/;
export const SAFE = /^(?!armed|driven)[a-z-]+: Q1 = 0 %, Q2 = 0 %/;

/** A runtime that heats a TCLab's plant over a link, and the emulator at its far end, each in its own process. */
export class Trial {
  readonly #folder = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-trial-"));
  readonly #parties: Party[] = [];
  #port: string | undefined;

  constructor({ link, rate, timeout, faults = [], hangAt }: TrialOptions) {
    const heater = { min: 0, max: 100, safe: 0 };
    const experiment = {
      model: packagePath("examples/tclab/model.yaml"),
      rate,
      parameters: { P1: 200, P2: 100 },
      plant: { type: "tclab" },
      rigs: { lab: { ...LINKS[link], timeout } },
      controllers: { main: { module: "controller.mjs", options: { hangAt } } },
      limits: { Q1: heater, Q2: heater },
      faults,
    };
    fs.writeFileSync(path.join(this.#folder, "experiment.yaml"), JSON.stringify(experiment));
    fs.writeFileSync(path.join(this.#folder, "controller.mjs"), CONTROLLER);
    if (link === "modbus-tcp") this.#port = "0";
  }

  async startEmulator(): Promise<Party> {
    const party = this.#romloop("hil", ...(this.#port ? ["--port", this.#port] : []));
    const { match } = await party.said(/^Playing "lab" on (?:127\.0\.0\.1:(\d+))?/);
    this.#port = match[1];
    return party;
  }

  /** `romloop run`, which ends at its first fault. */
  startRun(): Party {
    return this.#romloop("run", "--arm", ...this.#overrides().flatMap((set) => ["--set", set]));
  }

  startAttendedRun(): Party {
    return this.#start([packagePath("dist/test/support/attended-run.js"), "experiment.yaml", ...this.#overrides()]);
  }

  /** All that the parties have said, in order. */
  transcript(): string {
    const lines = this.#parties.flatMap(({ lines }, party) => lines.map((line) => ({ ...line, party })));
    lines.sort((a, b) => a.time - b.time);
    return lines.map(({ time, party, text }) => `${(time - lines[0].time).toFixed(3)} [${party}] ${text}`).join("\n");
  }

  /** Lets each runtime make its rig safe first, so that no guardian is left trying. */
  async close(): Promise<void> {
    for (const { child, ended } of this.#parties.toReversed()) {
      child.kill("SIGCONT");
      child.kill("SIGTERM");
      const timer = setTimeout(() => child.kill("SIGKILL"), 15_000);
      await ended;
      clearTimeout(timer);
    }
    fs.rmSync(this.#folder, { recursive: true, force: true });
  }

  #overrides(): string[] {
    return this.#port ? [`rigs.lab.port=${this.#port}`] : [];
  }

  #romloop(command: string, ...args: string[]): Party {
    return this.#start([packagePath("bin/romloop.js"), command, "experiment.yaml", "--rig", "lab", "--json", ...args]);
  }

  #start(args: string[]): Party {
    const party = new Party(args, this.#folder);
    this.#parties.push(party);
    return party;
  }
}
