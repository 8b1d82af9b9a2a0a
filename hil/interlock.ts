import type { WiredPlant } from "./wired-plant.ts";

export type InterlockState = "disarmed" | "armed" | "watchdog" | "stop-input";

/** A device's own protection: a watchdog, a stop input, and no second chance for an arming that has ended. */
export class Interlock {
  state: InterlockState = "disarmed";
  /** The latest arming number above 0. */
  arming = 0;
  /** Seconds without a command that trip the watchdog. */
  timeout: number;
  readonly #plant: WiredPlant;
  readonly #deadline = new Float64Array(1);

  constructor(plant: WiredPlant, timeout: number) {
    this.#plant = plant;
    this.timeout = timeout;
  }

  /** Runs the plant up to `now[0]`. The watchdog acts at its own time, even if this call comes late. */
  advanceTo(now: Float64Array): void {
    if (this.state === "armed" && now[0] > this.#deadline[0]) {
      this.#plant.advanceTo(this.#deadline);
      this.end("watchdog");
    }
    this.#plant.advanceTo(now);
    if (this.state === "armed" && this.#plant.schedule.has("stop-input")) this.end("stop-input");
  }

  command(values: Float64Array, arming: number, now: Float64Array): void {
    if (arming === 0) {
      if (this.state === "armed") this.end("disarmed");
      return;
    }
    if (arming !== this.arming) {
      this.arming = arming;
      this.state = "armed";
      this.#plant.schedule.begin(now);
      if (this.#plant.schedule.has("stop-input")) this.end("stop-input");
    }
    if (this.state !== "armed") return;
    this.#deadline[0] = now[0] + this.timeout;
    this.#plant.written.set(values);
  }

  end(state: Exclude<InterlockState, "armed">): void {
    this.state = state;
    this.#plant.writeSafe();
  }
}
