import { indexOfName } from "../core/base/names.ts";
import type { RunEvent } from "../core/contracts/events.ts";
import type { RunDescription } from "../core/contracts/recording.ts";
import type { LoopFigures, Metrics } from "./messages.ts";
import { RunMetrics } from "./metrics.ts";
import { RunStatistics } from "./run-statistics.ts";
import { bytesOf, Overview, shownWidth } from "./thinning.ts";

/** All that `view` shows of a run before anybody zooms in. */
export interface Digest {
  /** Thinned. */
  readonly rows: Float64Array;
  readonly events: readonly RunEvent[];
  readonly loop: LoopFigures;
  readonly metrics: Metrics;
  /** When the loop first closed. */
  readonly start: number;
  /** In the last cycle. */
  readonly parameters: readonly number[];
}

const DIGEST_FORMAT = 3;
const MOST_ROWS = 8000;
/** Past this many, only faults and notes are kept, and past twice as many nothing. */
const MOST_EVENTS = 2000;

/** Sums up a log of any length, in constant memory. */
export class Digester {
  rows = 0;
  readonly #description: RunDescription;
  readonly #overview: Overview;
  readonly #statistics: RunStatistics;
  readonly #metrics: RunMetrics;
  readonly #events: RunEvent[] = [];
  readonly #last: Float64Array;
  #eventsLeftOut = 0;

  constructor(description: RunDescription) {
    this.#description = description;
    this.#overview = new Overview(shownWidth(description), description.rate, MOST_ROWS);
    this.#statistics = new RunStatistics(description, []);
    this.#metrics = new RunMetrics(description);
    this.#last = new Float64Array(description.columns.length);
  }

  addRow(row: Float64Array): void {
    this.rows++;
    this.#overview.add(row);
    this.#statistics.add(row);
    this.#metrics.add(row);
    this.#last.set(row);
  }

  addEvent(event: RunEvent): void {
    const room = event.kind === "fault" || event.kind === "note" ? 2 * MOST_EVENTS : MOST_EVENTS;
    if (this.#events.length < room) this.#events.push(event);
    else this.#eventsLeftOut++;
  }

  finish(): Digest {
    const { columns, parameters } = this.#description;
    const last = (name: string): number => this.#last[indexOfName(columns, name)];
    const cycles = this.rows === 0 ? 0 : last("record.tick") - last("loop.missed") + 1;
    const text = `${this.#eventsLeftOut} more events are not shown. "romloop inspect --json" lists all.`;
    const more: RunEvent[] = this.#eventsLeftOut > 0 ? [{ time: last("time"), kind: "info", text }] : [];
    return {
      rows: this.#overview.rows(),
      events: [...this.#events, ...more],
      loop: { ...this.#statistics.loopFigures(cycles - this.rows), cycles },
      metrics: this.#metrics.figures(),
      start: this.#metrics.start ?? 0,
      parameters: parameters.map(({ name }) => last(name)),
    };
  }
}

/** One line of JSON, and then the rows as float64. */
export function encodeDigest({ rows, ...rest }: Digest): Buffer {
  return Buffer.concat([Buffer.from(`${JSON.stringify({ format: DIGEST_FORMAT, ...rest })}\n`), bytesOf(rows)]);
}

/** Undefined for another format: the digest can always be made again from the rows. */
export function decodeDigest(bytes: Uint8Array): Digest | undefined {
  const end = bytes.indexOf(0x0a);
  const { format, ...rest } = JSON.parse(Buffer.from(bytes.subarray(0, end)).toString());
  if (format !== DIGEST_FORMAT) return undefined;
  return { ...rest, rows: new Float64Array(new Uint8Array(bytes.subarray(end + 1)).buffer) };
}
