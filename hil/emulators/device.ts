/** Times are seconds on the emulator's clock. */
export type Delivery = (bytes: Uint8Array, time: number) => void;

/** The far end of a link, without the wire. */
export interface Device {
  /** In a word or two, what its outputs are doing. */
  readonly state: string;
  /** Runs the plant, and any watchdog, up to `now[0]`. */
  advanceTo(now: Float64Array): void;
  /** As after a power cut. */
  restart(time: number): void;
  /** Takes a way to answer a host, and returns the way for that host's bytes. */
  connect(send: Delivery): Delivery;
}

/** What a device may ask of its emulator. */
export interface Scheduler {
  /** Runs the plant up to that time, and then the action. */
  at(time: number, action: (time: number) => void): void;
}
