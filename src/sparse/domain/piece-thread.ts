// The entry point of a thread that works on pieces.
import { workerData, type MessagePort } from "node:worker_threads";
import { sendError } from "../../base/errors.ts";
import { carryOut, type Order } from "./piece-work.ts";

const { port, replies } = workerData as { port: MessagePort; replies: Int32Array };

function reply(message: object): void {
  port.postMessage(message);
  Atomics.add(replies, 0, 1);
  Atomics.notify(replies, 0);
}

port.on("message", (order: Order) => {
  try {
    reply({ results: carryOut(order) });
  } catch (error) {
    reply({ error: sendError(error) });
  }
});
process.on("exit", () => reply({ error: { name: "JobError", message: "A solver's thread ended. Set threads to 1." } }));
reply({ results: [] });
