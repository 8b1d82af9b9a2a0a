import { RunState } from "../contracts/events.ts";
import type { RunDescription } from "../contracts/recording.ts";
import type { Metrics } from "./messages.ts";
import { MoveWatch } from "./move-watch.ts";

class Spread {
  #count = 0;
  #squares = 0;
  #peak = 0;

  add(value: number): void {
    this.#count++;
    this.#squares += value * value;
    this.#peak = Math.max(this.#peak, Math.abs(value));
  }

  figures(): { rms: number | null; peak: number | null } {
    if (this.#count === 0) return { rms: null, peak: null };
    return { rms: Math.sqrt(this.#squares / this.#count), peak: this.#peak };
  }
}

/** How well a run followed its references, and at what effort, over the cycles in which the loop was closed. */
export class RunMetrics {
  /** When the loop first closed. */
  start: number | undefined;
  readonly #state: number;
  readonly #outputs: readonly { name: string; value: number; reference: number; error: Spread; moves: MoveWatch }[];
  readonly #inputs: readonly { name: string; value: number; effort: Spread }[];

  constructor({ columns, targets, rate }: Pick<RunDescription, "columns" | "targets" | "rate">) {
    const indexOf = (name: string): number => columns.findIndex((column) => column.name === name);
    this.#state = indexOf("loop.state");
    this.#outputs = targets.map((name) => ({
      name,
      value: indexOf(name) >= 0 ? indexOf(name) : indexOf(`${name}.estimate`),
      reference: indexOf(`${name}.reference`),
      error: new Spread(),
      moves: new MoveWatch(rate),
    }));
    this.#inputs = columns.flatMap(({ name, kind }, value) =>
      kind === "input" ? [{ name, value, effort: new Spread() }] : [],
    );
  }

  add(row: Float64Array): void {
    if (row[this.#state] !== RunState.armed) {
      for (const { moves } of this.#outputs) moves.interrupt();
      return;
    }
    this.start ??= row[0];
    for (const { value, reference, error, moves } of this.#outputs) {
      if (!Number.isFinite(row[value] - row[reference])) continue;
      error.add(row[value] - row[reference]);
      moves.add(row[0], row[value], row[reference]);
    }
    for (const { value, effort } of this.#inputs) effort.add(row[value]);
  }

  figures(): Metrics {
    return {
      outputs: this.#outputs.map(({ name, error, moves }) => {
        const rmsError = error.figures().rms;
        const largest = moves.largest();
        // A move that is lost in the error says nothing.
        const move = largest && largest.size > (rmsError ?? 0) ? largest : undefined;
        return { name, settlingTime: move?.settlingTime ?? null, overshoot: move?.overshoot ?? null, rmsError };
      }),
      inputs: this.#inputs.map(({ name, effort }) => ({ name, ...effort.figures() })),
    };
  }
}
