// A frame is COBS(message, CRC-32) and a zero. Written here because the cycle may not allocate, and libraries do.

/** The longest frame that a host takes. A small device sends and takes at most 64 bytes. */
const MAX_FRAME = 1100;
const CRC_BYTES = 4;
const MIN_MESSAGE = 2;

const CRC_TABLE = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xedb88320 : crc >>> 1;
  return crc;
});

/** The CRC-32 of zlib and Ethernet, as a signed number. */
function crc32(bytes: Uint8Array, length: number): number {
  let crc = -1;
  for (let i = 0; i < length; i++) crc = CRC_TABLE[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc;
}

/** The most bytes on the wire for a message of this length. */
export function frameLength(messageLength: number): number {
  return messageLength + CRC_BYTES + 2 + Math.floor((messageLength + CRC_BYTES) / 254);
}

/** Fill `message`, call `encode`, and send that many bytes of `frame`. Allocates nothing. */
export class FrameEncoder {
  readonly message = new Uint8Array(MAX_FRAME);
  readonly view = new DataView(this.message.buffer);
  readonly frame = new Uint8Array(frameLength(MAX_FRAME));

  encode(messageLength: number): number {
    const { message, frame } = this;
    this.view.setInt32(messageLength, crc32(message, messageLength), true);
    let codeAt = 0;
    let end = 1;
    for (let i = 0; i < messageLength + CRC_BYTES; i++) {
      if (message[i] !== 0) frame[end++] = message[i];
      if (message[i] === 0 || end - codeAt === 0xff) {
        frame[codeAt] = end - codeAt;
        codeAt = end++;
      }
    }
    frame[codeAt] = end - codeAt;
    frame[end] = 0;
    return end + 1;
  }

  /** A copy of the frame for a whole message. */
  frameOf(message: Uint8Array): Uint8Array {
    this.message.set(message);
    return this.frame.slice(0, this.encode(message.length));
  }
}

/** Finds the messages in a stream of bytes, and skips all else. Allocates nothing. */
export class FrameDecoder {
  readonly message: Uint8Array;
  readonly view: DataView;
  /** Frames that were too long, too short, or failed their checksum. */
  damaged = 0;
  #received = 0;

  constructor(maxFrame = MAX_FRAME) {
    this.message = new Uint8Array(maxFrame - 1);
    this.view = new DataView(this.message.buffer);
  }

  /** @returns the length of the message that this byte completes, which is in `message` until the next call; or 0 */
  push(byte: number): number {
    const { message } = this;
    if (byte !== 0) {
      if (this.#received < message.length) message[this.#received] = byte;
      if (this.#received <= message.length) this.#received++;
      return 0;
    }
    const received = this.#received;
    this.#received = 0;
    if (received === 0) return 0;
    const length = (received > message.length ? 0 : this.#unstuff(received)) - CRC_BYTES;
    if (length >= MIN_MESSAGE && this.view.getInt32(length, true) === crc32(message, length)) return length;
    this.damaged++;
    return 0;
  }

  #unstuff(received: number): number {
    const { message } = this;
    let length = 0;
    for (let at = 0; at < received;) {
      const code = message[at++];
      if (at + code - 1 > received) return 0;
      for (let i = 1; i < code; i++) message[length++] = message[at++];
      if (code !== 0xff && at < received) message[length++] = 0;
    }
    return length;
  }
}
