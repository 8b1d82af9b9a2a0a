// Messages between a thread that may not yield and the process of its FMU, in memory that both have mapped. Even a bare
// socket would make a step take five times as long, so ours only wakes a side that sleeps, and tells of the other's end.
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { JobError } from "../base/errors.ts";
import type { Native, NativeFunction } from "./native.ts";

/** The two sides take turns, so the FMU's own words are answered too, with `heard`. */
export const Message = {
  ...{ open: 1, advance: 2, evaluate: 3, differentiate: 4, heard: 5 },
  ...{ done: 6, said: 7, failed: 8 },
} as const;
export const CLOSED = -1;
export const LATE = -2;

export const Side = { caller: 0, fmu: 1 } as const;
/** Of one message. Pages that are never touched cost nothing. */
const MOST_BYTES = 256 << 20;
/** Each side has a box with these words before its content. A short message then crosses between cores in one cache line. */
const Word = { count: 0, kind: 1, length: 2, asleep: 3 } as const;
const HEAD_BYTES = 16;
const BOX_BYTES = 4096 + MOST_BYTES;
const MAPPING = { readWrite: 3, shared: 1 };
const POLL_IN = 1;
/**
 * Waking a core takes longer than most steps, so an answer is awaited awake: at first by looking, then by giving way.
 * The looks are few, since they are all in vain whenever both sides are on one core.
 */
const LOOKS = 100;
const AWAKE_MS = 0.1;
/** A thread cannot be ended while it waits in C. */
const NAP_MS = 50;

/** Views outlive a channel, so its memory goes with the last of them. */
const mappings = new FinalizationRegistry<() => void>((unmap) => unmap());

/** @returns a descriptor of a file with no name, for both sides to map */
export function openSharedFile(): number {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "romloop-fmu-"));
  const fd = fs.openSync(path.join(folder, "channel"), "w+");
  fs.rmSync(folder, { recursive: true });
  fs.ftruncateSync(fd, 2 * BOX_BYTES);
  return fd;
}

function map({ koffi, libc }: Native, fd: number): ArrayBuffer {
  const mmap = libc("void *mmap(void *, size_t, int, int, int, long)");
  const address = mmap(null, 2 * BOX_BYTES, MAPPING.readWrite, MAPPING.shared, fd, 0);
  fs.closeSync(fd);
  if (BigInt.asIntN(64, koffi.address(address)) === -1n)
    throw new JobError(`No memory can be shared with an FMU's process. Check that ${os.tmpdir()} is on a local disk.`);
  const memory = koffi.view(address, 2 * BOX_BYTES);
  mappings.register(memory, libc("int munmap(void *, size_t)").bind(null, address, 2 * BOX_BYTES));
  return memory;
}

class Box {
  readonly words: Int32Array;
  readonly numbers: Float64Array;
  readonly bytes: Buffer;

  constructor(memory: ArrayBuffer, side: number) {
    this.words = new Int32Array(memory, side * BOX_BYTES, HEAD_BYTES / 4);
    this.numbers = new Float64Array(memory, side * BOX_BYTES + HEAD_BYTES, MOST_BYTES / 8);
    this.bytes = Buffer.from(memory, side * BOX_BYTES + HEAD_BYTES, MOST_BYTES);
  }
}

/** Each message is its kind, and numbers or text. */
export class Channel {
  readonly #incoming: Box;
  readonly #outgoing: Box;
  readonly #socket: number;
  readonly #poll: NativeFunction;
  readonly #read: NativeFunction;
  readonly #write: NativeFunction;
  readonly #giveWay: NativeFunction;
  /** A struct pollfd. */
  readonly #watched: Int32Array;
  readonly #bell = new Uint8Array(16);
  /** The count of the last message received. */
  #taken = 0;

  /** @param file - from `openSharedFile`. It is closed here. */
  constructor(native: Native, side: (typeof Side)[keyof typeof Side], socket: number, file: number) {
    const memory = map(native, file);
    [this.#incoming, this.#outgoing] = [new Box(memory, side), new Box(memory, 1 - side)];
    this.#socket = socket;
    this.#watched = Int32Array.of(socket, POLL_IN);
    this.#poll = native.libc("int poll(void *, unsigned long, int)");
    this.#read = native.libc("long read(int, void *, size_t)");
    this.#write = native.libc("long write(int, const void *, size_t)");
    this.#giveWay = native.libc("int sched_yield()");
  }

  /** Begins with the last numbers received. They hold until the next message is asked for. */
  get numbers(): Float64Array {
    return this.#incoming.numbers;
  }

  get text(): string {
    return this.#incoming.bytes.toString("utf8", 0, this.#incoming.words[Word.length]);
  }

  send(kind: number, content: Float64Array | string): void {
    const { words, numbers, bytes } = this.#outgoing;
    if (typeof content === "string") words[Word.length] = bytes.write(content);
    else if (content.byteLength <= MOST_BYTES) numbers.set(content);
    else throw new Error(`has a Jacobian of over ${MOST_BYTES >> 20} MB`);
    words[Word.kind] = kind;
    Atomics.add(words, Word.count, 1);
    if (Atomics.load(words, Word.asleep) !== 0) this.#write(this.#socket, this.#bell, 1);
  }

  /** @returns the message's kind, or CLOSED, or LATE */
  receive(seconds: number): number {
    const { words } = this.#incoming;
    for (let look = 0; look < LOOKS && !this.#hasMessage(); look++);
    if (!this.#hasMessage()) {
      const trouble = this.#await(seconds);
      Atomics.store(words, Word.asleep, 0);
      if (!this.#hasMessage()) return trouble;
    }
    this.#taken = words[Word.count];
    return words[Word.kind];
  }

  #hasMessage(): boolean {
    return Atomics.load(this.#incoming.words, Word.count) !== this.#taken;
  }

  /** @returns why there is no message, if there is none */
  #await(seconds: number): number {
    const { words } = this.#incoming;
    for (let began = performance.now(), waited = 0; waited < 1000 * seconds; waited = performance.now() - began) {
      // The flag goes up before the last look, so that the sender either is seen or rings.
      if (waited >= AWAKE_MS) Atomics.store(words, Word.asleep, 1);
      if (this.#hasMessage()) break;
      if (waited < AWAKE_MS) this.#giveWay();
      else if (this.#poll(this.#watched, 1, NAP_MS) > 0 && this.#read(this.#socket, this.#bell, this.#bell.length) <= 0)
        return CLOSED;
    }
    return LATE;
  }
}
