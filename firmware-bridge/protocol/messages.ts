// The messages of docs/protocol.md. Each starts with its type and a sequence number; numbers are little-endian.

export const PROTOCOL_VERSION = 1;
export const MAX_SIGNALS = 255;

export const Request = { hello: 1, describe: 2, start: 3, command: 4, stop: 5 } as const;
/** An answer has its request's type plus this, and its sequence number. */
export const ANSWER = 0x80;
export const HEADER = 2;

/** Byte offsets in each message. */
export const IdentityAt = { version: 2, reads: 3, writes: 4, name: 5 } as const;
export const DescriptionAt = { min: 2, max: 6, safe: 10, text: 14 } as const;
export const StartAt = { timeout: 2, samplingDelay: 6, end: 10 } as const;
export const CommandAt = { arming: 2, hostTime: 3, values: 7 } as const;
export const SampleAt = { state: 2, arming: 3, deviceTime: 4, hostTime: 8, values: 12 } as const;

export const DeviceState = { idle: 0, disarmed: 1, armed: 2, watchdog: 3, stopped: 4 } as const;
/** Added to the state while the stop input is active. */
export const STOP_INPUT_ACTIVE = 0x80;

/** A signal as a device describes it, in the device's own unit. */
export interface DeviceSignal {
  name: string;
  unit: string;
  min: number;
  max: number;
  safe: number;
}

export interface DeviceTable {
  name: string;
  reads: DeviceSignal[];
  writes: DeviceSignal[];
}

/** Armings count on for ever, and the wire has one byte for them. */
export function armingOnWire(arming: number): number {
  return arming === 0 ? 0 : ((arming - 1) % 255) + 1;
}

export function encodeDescription({ name, unit, min, max, safe }: DeviceSignal): Buffer {
  const numbers = Buffer.alloc(DescriptionAt.text - HEADER);
  [min, max, safe].forEach((value, i) => numbers.writeFloatLE(value, 4 * i));
  return Buffer.concat([numbers, Buffer.from(`${name}\0${unit}`)]);
}

export function decodeDescription(message: Buffer): DeviceSignal {
  const [name, unit = ""] = message.toString("utf8", DescriptionAt.text).split("\0");
  const [min, max, safe] = [DescriptionAt.min, DescriptionAt.max, DescriptionAt.safe].map((at) =>
    message.readFloatLE(at),
  );
  return { name, unit, min, max, safe };
}
