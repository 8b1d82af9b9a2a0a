import { insistOnSafe, type PolledDevice } from "./device.ts";

/** A process that stands in for a device's watchdog, as the runtime sees it. */
export interface Guardian {
  /** Says that the runtime lives, and whether the output may be other than safe. */
  beat(live: boolean): void;
  /** False once it has died, or has stopped answering. */
  readonly healthy: boolean;
  /** How often it has stepped in. */
  readonly interventions: number;
  end(): Promise<void>;
}

export interface WatchOptions {
  /** A driver on the shared port, and a way to stop it reading there. */
  takePort(): { device: PolledDevice; leave(): void };
  safe: Float64Array;
  timeout: number;
  intervening(): void;
  outcome(confirmed: boolean): void;
}

const ROUND = 1;
/** With the runtime dead, holding its port for ever would keep the next run out. */
const ORPHAN_ROUNDS = 30;

/** The guardian's own side: it writes the safe output when the beats stop while the output is live. */
export class GuardianWatch {
  readonly #options: WatchOptions;
  #timer: NodeJS.Timeout | undefined;
  #beats = 0;
  #live = false;
  #orphaned = false;
  #work: Promise<void> | undefined;

  constructor(options: WatchOptions) {
    this.#options = options;
  }

  beat(live: boolean): void {
    const beat = ++this.#beats;
    this.#live = live;
    clearTimeout(this.#timer);
    // If it was this process that stalled, beats wait in the pipe, and they are read before an immediate runs.
    const expire = (): unknown => setImmediate(() => beat === this.#beats && this.#intervene());
    if (live) this.#timer = setTimeout(expire, this.#options.timeout * 1000);
  }

  /** The runtime is gone. Resolves when there is no more to do. */
  async orphan(): Promise<void> {
    this.#orphaned = true;
    clearTimeout(this.#timer);
    await this.#work;
    if (this.#live) await this.#intervene();
  }

  #intervene(): Promise<void> {
    return (this.#work ??= this.#makeSafe().finally(() => (this.#work = undefined)));
  }

  async #makeSafe(): Promise<void> {
    const { takePort, safe, intervening, outcome } = this.#options;
    const beat = this.#beats;
    const unattended = (): boolean => beat === this.#beats;
    const { device, leave } = takePort();
    intervening();
    for (let round = 0; unattended() && !(this.#orphaned && round >= ORPHAN_ROUNDS); round++) {
      // The first confirmation may be the answer to the runtime's last write.
      const confirmed =
        (await insistOnSafe(device, safe, ROUND, unattended)) && (await insistOnSafe(device, safe, ROUND, unattended));
      if (unattended() && (confirmed || round === 0)) outcome(confirmed);
      if (confirmed) break;
    }
    if (unattended()) this.#live = false;
    leave();
  }
}
