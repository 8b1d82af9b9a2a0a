import type { Scaling } from "../scaling.ts";

/** What the cycle needs in order to speak the protocol by itself. */
export interface ProtocolLink {
  kind: "protocol";
  /** Shared with the main thread: see `Slot`. */
  shared: Int32Array;
  /** `channel` is the position among the device's own read signals, or among its written ones. */
  reads: (Scaling & { channel: number })[];
  writes: (Scaling & { channel: number })[];
  deviceReads: number;
  /** The raw safe value of each of the device's written signals, for those that the experiment leaves alone. */
  deviceSafe: number[];
  /** Seconds of silence after which the port counts as gone. */
  silence: number;
}

export const Slot = {
  owner: 0,
  fd: 1,
  /** The `LinkStatus` to report while the main thread has the port. */
  status: 2,
  /** Counts the handshakes after the first. */
  reconnections: 3,
  count: 4,
} as const;

/** Who may use the port. The cycle holds it only for the length of a read or a write. */
export const Owner = { nobody: 0, cycle: 1, host: 2 } as const;
