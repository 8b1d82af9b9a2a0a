// Requests laid out from docs/protocol.md, and not by the code under test.
import { FrameEncoder } from "../../firmware-bridge/protocol/frames.ts";

export const frameOf = (message) => new FrameEncoder().frameOf(Uint8Array.from(message));

const u32 = (value) => new Uint8Array(Uint32Array.of(value).buffer);

export const start = (sequence, timeout, delay) => [3, sequence, ...u32(timeout), ...u32(delay)];

export const command = (sequence, arming, hostTime, values) => [
  ...[4, sequence, arming, ...u32(hostTime)],
  ...new Uint8Array(Float32Array.from(values).buffer),
];
