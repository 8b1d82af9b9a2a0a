import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from "node:worker_threads";
import { JobError, receiveError, type SentError } from "../../base/errors.ts";
import { entryPoint } from "../../base/installation.ts";
import type { Piece } from "./decomposition.ts";
import { carryOut, type Order, type PieceWork } from "./piece-work.ts";

const START_MILLISECONDS = 120_000;

type Reply = { results: unknown[] } | { error: SentError };

/** A worker thread that is waited for, because solvers are called from code that does not yield. */
class Helper {
  readonly #port: MessagePort;
  readonly #replies = new Int32Array(new SharedArrayBuffer(4));
  #read = 0;

  constructor() {
    const { port1, port2 } = new MessageChannel();
    const workerData = { port: port2, replies: this.#replies };
    new Worker(entryPoint("src/sparse/domain/piece-thread.ts"), {
      workerData,
      transferList: [port2],
      execArgv: [],
    }).unref();
    this.#port = port1;
  }

  send(order: Order): void {
    this.#port.postMessage(order);
  }

  receive(): Reply {
    if (this.#read === 0) this.#next(START_MILLISECONDS);
    return this.#next(Infinity);
  }

  #next(milliseconds: number): Reply {
    // A late notice of the reply before this one may wake it too.
    while (Atomics.load(this.#replies, 0) === this.#read) {
      if (Atomics.wait(this.#replies, 0, this.#read, milliseconds) === "timed-out")
        throw new JobError("A solver's thread did not start. Set threads to 1.");
    }
    this.#read++;
    return receiveMessageOnPort(this.#port)?.message as Reply;
  }
}

const helpers: Helper[] = [];

/** Starts the threads that are missing, which takes a moment. They stay, and do not keep the process alive. */
export function startThreads(threads: number): void {
  while (helpers.length < threads - 1) helpers.push(new Helper());
}

/** Does a task on every piece, on so many threads with this one among them. The results are in the pieces' order. */
export function onPieces<Task extends keyof PieceWork>(
  pieces: readonly Piece[],
  threads: number,
  task: Task,
  details: Parameters<PieceWork[Task]>[1],
): ReturnType<PieceWork[Task]>[] {
  const lanes = Math.min(threads, pieces.length);
  startThreads(lanes);
  const orderFor = (lane: number): Order => ({ task, details, pieces: pieces.filter((_, k) => k % lanes === lane) });
  const busy = helpers.slice(0, lanes - 1);
  busy.forEach((helper, k) => helper.send(orderFor(k + 1)));
  let own: unknown[];
  let replies: Reply[];
  try {
    own = carryOut(orderFor(0));
  } finally {
    replies = busy.map((helper) => helper.receive());
  }
  const others = replies.map((reply) => {
    if ("error" in reply) throw receiveError(reply.error);
    return reply.results;
  });
  return pieces.map((_, k) => [own, ...others][k % lanes][Math.floor(k / lanes)] as ReturnType<PieceWork[Task]>);
}
