import type { Command } from "commander";
import { InputError } from "../core/base/errors.ts";
import { namedOutputs, withOwnFiles } from "../core/base/job-files.ts";
import type { Progress } from "../core/base/progress.ts";
import { standardStreamAt } from "../core/base/write-file.ts";

/** What a command found: `data` is printed under --json, and `text` otherwise. */
export interface Outcome {
  data: object;
  text: string;
  /** The job ran and failed: exit status 1. */
  failed?: boolean;
}

const REDRAW_MS = 100;
const QUIET_MS = 5000;

/** Progress on standard error: one line that is redrawn on a terminal, and a line now and then elsewhere. */
function terminalProgress(): Progress & { clear(): void } {
  const { stderr } = process;
  let shownAt = performance.now();
  let drawn = false;
  const clear = (): void => {
    if (drawn) stderr.write("\r\x1b[K");
    drawn = false;
  };
  return {
    clear,
    ownsProcess: true,
    note(text) {
      clear();
      stderr.write(`${printable(text)}\n`);
    },
    advance(what, done, total) {
      if (performance.now() - shownAt < (stderr.isTTY ? REDRAW_MS : QUIET_MS)) return;
      shownAt = performance.now();
      clear();
      stderr.write(`${printable(what)}: ${Math.floor((100 * done) / total)} %${stderr.isTTY ? "" : "\n"}`);
      drawn = stderr.isTTY;
    },
  };
}

/** Names come from files and devices: keep their control characters away from the terminal. */
export function printable(text: string): string {
  return text.replace(/(?![\n\t])\p{Cc}/gu, "\ufffd");
}

/**
 * Gives a command --json and its action. `job` should import its work lazily, so that every command starts quickly.
 * It gets the positional arguments (variadic ones flattened) and the parsed options.
 */
export function perform<Options>(
  command: Command,
  job: (args: string[], options: Options, progress: Progress) => Promise<Outcome>,
): void {
  const action = withOwnFiles(async () => {
    const options = command.opts();
    const progress = terminalProgress();
    const outcome = await job(command.args, options as Options, progress).finally(progress.clear);
    if (options.json) process.stdout.write(`${JSON.stringify(outcome.data)}\n`);
    const taken =
      options.json || [...namedOutputs().values()].some((file) => standardStreamAt(file) === process.stdout);
    (taken ? process.stderr : process.stdout).write(`${printable(outcome.text)}\n`);
    process.exitCode = outcome.failed ? 1 : 0;
  });
  command.option("--json", "print one JSON object on standard output").action(action);
}

/** What a function of the library has reported. */
export function outcomeOf(report: { readonly text: string; readonly failed: boolean }): Outcome {
  return { data: report, text: report.text, failed: report.failed };
}

/** Collects an option that may be given several times. */
export function repeated(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A parser for an option that takes a number above zero. */
export function positive(flag: string): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (Number.isFinite(value) && value > 0) return value;
    throw new InputError(`${flag} is "${text}". Give a number above 0.`);
  };
}

/** A parser for an option that takes a whole number. */
export function whole(flag: string, least: number, most?: number): (text: string) => number {
  return (text) => {
    if (/^\d{1,9}$/.test(text) && Number(text) >= least && Number(text) <= (most ?? Infinity)) return Number(text);
    throw new InputError(`${flag} is "${text}". Give a whole number from ${least}${most ? ` to ${most}` : ""}.`);
  };
}

/** A parser for an option that takes any number. */
export function finite(flag: string): (text: string) => number {
  return (text) => {
    if (text.trim() !== "" && Number.isFinite(Number(text))) return Number(text);
    throw new InputError(`${flag} is "${text}". Give a number, with a decimal point and no unit.`);
  };
}

/** `reduce` and `eval` write a model alike. */
export function addWritingOptions(command: Command): Command {
  return command
    .option("--first-order", "write A, B, C and D, whatever the model's form")
    .option("--basis", "write the bases V and W too");
}
