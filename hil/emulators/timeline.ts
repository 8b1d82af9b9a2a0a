/** Timers are good to a millisecond. Nearer events are waited for in slices, between which input is still read. */
const TIMER_GRAIN = 1.5e-3;
const SLICE = 2.5e-4;
/** About what a sleep overshoots by. */
const NEAR_ENOUGH = 6e-5;

/** Runs actions in the order of their times, in seconds since it was made. */
export class Timeline {
  readonly #origin = performance.now();
  readonly #events: { time: number; action: (time: number) => void }[] = [];
  readonly #sleeper = new Int32Array(new SharedArrayBuffer(4));
  #cancelWake: (() => void) | undefined;
  #wakeFor = Infinity;
  #running = false;
  #stopped = false;

  now(): number {
    return (performance.now() - this.#origin) / 1000;
  }

  /** The action is told its own time, however late it runs. If that has come, it runs as soon as no other does. */
  at(time: number, action: (time: number) => void): void {
    if (this.#stopped) return;
    this.#events.splice(this.#events.findLastIndex((event) => event.time <= time) + 1, 0, { time, action });
    this.#run();
  }

  stop(): void {
    this.#stopped = true;
    this.#events.length = 0;
    this.#cancelWake?.();
  }

  #run(): void {
    if (this.#running) return;
    const events = this.#events;
    this.#running = true;
    // Actions that fall due meanwhile wait for the next turn, so that a slow plant cannot starve the event loop.
    const horizon = this.now() + NEAR_ENOUGH;
    while (events.length > 0 && events[0].time <= horizon) {
      const [{ time, action }] = events.splice(0, 1);
      action(time);
    }
    this.#running = false;
    if (events.length === 0 || events[0].time === this.#wakeFor) return;
    this.#cancelWake?.();
    this.#wakeFor = events[0].time;
    const wake = (): void => {
      const wait = this.#wakeFor - this.now() - NEAR_ENOUGH;
      if (wait > 0 && wait < TIMER_GRAIN) Atomics.wait(this.#sleeper, 0, 0, Math.min(wait, SLICE) * 1000);
      this.#wakeFor = Infinity;
      this.#run();
    };
    const wait = this.#wakeFor - this.now();
    if (wait < TIMER_GRAIN) {
      const immediate = setImmediate(wake);
      this.#cancelWake = () => clearImmediate(immediate);
    } else {
      const timer = setTimeout(wake, Math.max(1, Math.floor(wait * 1000 - 0.5)));
      this.#cancelWake = () => clearTimeout(timer);
    }
  }
}
