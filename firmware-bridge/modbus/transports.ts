// modbus-serial builds and parses the requests, and these carry them. Its own ports keep a late reply for the next
// request, and cannot share their descriptor with the guardian.
import { randomInt } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Line } from "../line.ts";
import { Awaited } from "../polled/patience.ts";
import { secondsPerByte, type LineSettings } from "../serial-line.ts";
import { crc16, EXCEPTION, frameGap, MAX_RTU_BYTES, rtuFrame, tcpFrame, tcpSplitter } from "./framing.ts";

/** Requests and replies are RTU frames, as modbus-serial has them. */
export interface Transport {
  /** @returns the reply to this very request, and the seconds that the device took; or undefined */
  exchange(request: Buffer, patience: number): Promise<{ reply: Buffer; took: number } | undefined>;
  /** Stops waiting for the present reply. */
  abandon(): void;
  /** Whether a reply to an earlier request may still come, and would look like the reply to this read. */
  isAmbiguous(unit: number, code: number, dataBytes: number): boolean;
}

export class TcpTransport implements Transport {
  readonly #line: Line;
  readonly #awaited = new Awaited<Buffer>();
  /** A guardian on the same connection should not start where the runtime is. */
  #transaction = randomInt(0x10000);

  constructor(line: Line) {
    this.#line = line;
    line.listen(tcpSplitter((id, message) => id === this.#transaction && this.#awaited.give(rtuFrame(message))));
  }

  async exchange(request: Buffer, patience: number): ReturnType<Transport["exchange"]> {
    const began = performance.now();
    this.#transaction = (this.#transaction + 1) & 0xffff;
    this.#line.write(tcpFrame(this.#transaction, request.subarray(0, -2)));
    const reply = this.#line.alive ? await this.#awaited.wait(patience) : undefined;
    return reply && { reply, took: (performance.now() - began) / 1000 };
  }

  abandon(): void {
    this.#awaited.give(undefined);
  }

  isAmbiguous(): boolean {
    return false;
  }
}

/** A request whose reply has not been seen: how that reply starts, and its length. */
interface Owed {
  start: Buffer;
  length: number;
}

const EXCEPTION_BYTES = 5;
const LAST_READ_FUNCTION = 4;
const MOST_OWED = 256;

function replyTo(request: Buffer): Owed {
  const [unit, code] = request;
  if (code > LAST_READ_FUNCTION) return { start: request.subarray(0, 6), length: 8 };
  const count = request.readUInt16BE(4);
  const bytes = code <= 2 ? Math.ceil(count / 8) : 2 * count;
  return { start: Buffer.of(unit, code, bytes), length: 5 + bytes };
}

/**
 * An RTU reply does not say which request it answers, but a device answers in order. So each reply is credited to the
 * oldest open request that it fits, which also settles all that this device was asked before. However late a reply
 * comes, it is never taken for a later request's.
 */
export class RtuTransport implements Transport {
  readonly #line: Line;
  readonly #settings: LineSettings;
  readonly #awaited = new Awaited<Buffer>();
  #owed: Owed[] = [];
  #current: Owed | undefined;
  #held: Buffer = Buffer.alloc(0);
  #heardAt = performance.now();

  constructor(line: Line, settings: LineSettings) {
    this.#line = line;
    this.#settings = settings;
    line.listen((bytes) => this.#receive(bytes));
  }

  async exchange(request: Buffer, patience: number): ReturnType<Transport["exchange"]> {
    const giveUp = performance.now() + patience * 1000;
    const gap = frameGap(this.#settings) * 1000;
    for (let rest; (rest = this.#heardAt + gap - performance.now()) > 0 && performance.now() < giveUp + gap;)
      await sleep(Math.ceil(rest));
    const owed = (this.#current = replyTo(request));
    const wire = (request.length + owed.length) * secondsPerByte(this.#settings) + gap / 1000;
    const began = performance.now();
    this.#held = Buffer.alloc(0);
    this.#owed = [...this.#owed.slice(-MOST_OWED), owed];
    this.#line.write(request);
    const reply = this.#line.alive ? await this.#awaited.wait(wire + patience) : undefined;
    return reply && { reply, took: (performance.now() - began) / 1000 - wire };
  }

  abandon(): void {
    this.#awaited.give(undefined);
  }

  isAmbiguous(unit: number, code: number, dataBytes: number): boolean {
    return this.#owed.some(({ start }) => start[0] === unit && start[1] === code && start[2] === dataBytes);
  }

  #receive(bytes: Uint8Array): void {
    this.#heardAt = performance.now();
    let held = Buffer.concat([this.#held, bytes]);
    for (let at = 0; at + EXCEPTION_BYTES <= held.length; at++) {
      const rest = held.subarray(at);
      const refused = rest[1] >= EXCEPTION;
      const position = this.#owed.findIndex(({ start }) =>
        refused
          ? start[0] === rest[0] && start[1] + EXCEPTION === rest[1]
          : start.equals(rest.subarray(0, start.length)),
      );
      if (position < 0) continue;
      const owed = this.#owed[position];
      const length = refused ? EXCEPTION_BYTES : owed.length;
      if (rest.length < length || crc16(rest.subarray(0, length)) !== 0) continue;
      this.#owed = this.#owed.filter(({ start }, i) => i > position || start[0] !== rest[0]);
      if (owed === this.#current) this.#awaited.give(rest.subarray(0, length));
      held = rest.subarray(length);
      at = -1;
    }
    this.#held = held.subarray(-MAX_RTU_BYTES);
  }
}
