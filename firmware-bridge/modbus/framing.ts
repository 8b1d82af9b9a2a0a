import { secondsPerByte, type LineSettings } from "../serial-line.ts";

export const EXCEPTION = 0x80;
/** Transaction, protocol and length. The unit follows. */
const MBAP_BYTES = 6;
export const MAX_RTU_BYTES = 256;

export function crc16(bytes: Uint8Array): number {
  let crc = 0xffff;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return crc;
}

/** A message is the unit, the function and the data. */
export function rtuFrame(message: Uint8Array): Buffer {
  const crc = crc16(message);
  return Buffer.from([...message, crc & 0xff, crc >> 8]);
}

export function tcpFrame(transaction: number, message: Uint8Array): Buffer {
  return Buffer.from([transaction >> 8, transaction & 0xff, 0, 0, 0, message.length, ...message]);
}

/** The silence between RTU frames: 3.5 characters, and 1.75 ms above 19200 baud. */
export function frameGap(settings: LineSettings): number {
  return settings.baud > 19_200 ? 1.75e-3 : 3.5 * secondsPerByte(settings);
}

/** Splits a TCP stream into messages. What has no valid header is dropped, so that the next piece starts afresh. */
export function tcpSplitter(take: (transaction: number, message: Buffer) => void): (bytes: Uint8Array) => void {
  let held = Buffer.alloc(0);
  return (bytes) => {
    held = Buffer.concat([held, bytes]);
    while (held.length >= MBAP_BYTES) {
      const length = held.readUInt16BE(4);
      const valid = held.readUInt16BE(2) === 0 && length >= 2 && length <= MAX_RTU_BYTES - 2;
      if (valid && held.length < MBAP_BYTES + length) return;
      const frame = held;
      held = held.subarray(valid ? MBAP_BYTES + length : held.length);
      if (valid) take(frame.readUInt16BE(0), frame.subarray(MBAP_BYTES, MBAP_BYTES + length));
    }
  };
}
