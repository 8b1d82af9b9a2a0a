import type { Line } from "../line.ts";
import { FrameDecoder, FrameEncoder } from "./frames.ts";
import { ANSWER } from "./messages.ts";

const NO_BODY = new Uint8Array(0);

/** Requests and their answers on the main thread, while the cycle does not have the port. */
export class Conversation {
  readonly line: Line;
  /** Bytes of any kind that have arrived. */
  heard = 0;
  readonly #decoder = new FrameDecoder();
  readonly #encoder = new FrameEncoder();
  readonly #waiting = new Map<number, (answer: Buffer | undefined) => void>();
  #sequence = 0;

  constructor(line: Line) {
    this.line = line;
  }

  /**
   * Sends a request every `repeat` seconds until it is answered.
   * @returns the whole answer, or undefined after `patience` seconds, or if the line is gone
   */
  ask(type: number, patience: number, repeat: number, body: Uint8Array = NO_BODY): Promise<Buffer | undefined> {
    const sequence = (this.#sequence = (this.#sequence + 1) & 0xff);
    const key = ((type + ANSWER) << 8) | sequence;
    // The zero ends whatever noise or half a frame the device has been given.
    const frame = Uint8Array.of(0, ...this.#encoder.frameOf(Uint8Array.of(type, sequence, ...body)));
    return new Promise((resolve) => {
      // Counting the tries, and not the time, gives the device its chance even if this process was held up.
      let tries = Math.max(1, Math.round(patience / repeat));
      const settle = (answer: Buffer | undefined): void => {
        clearInterval(timer);
        this.#waiting.delete(key);
        if (this.#waiting.size === 0) this.line.listen(undefined);
        resolve(answer);
      };
      const send = (): void => (tries-- > 0 && this.line.alive ? this.line.write(frame) : settle(undefined));
      const timer = setInterval(send, repeat * 1000);
      this.#waiting.set(key, settle);
      this.line.listen((bytes) => this.#receive(bytes));
      send();
    });
  }

  /** Gives up on every open request. */
  abandon(): void {
    for (const settle of [...this.#waiting.values()]) settle(undefined);
  }

  #receive(bytes: Uint8Array): void {
    const { message } = this.#decoder;
    this.heard += bytes.length;
    for (const byte of bytes) {
      const length = this.#decoder.push(byte);
      if (length > 0) this.#waiting.get((message[0] << 8) | message[1])?.(Buffer.from(message.subarray(0, length)));
    }
  }
}
