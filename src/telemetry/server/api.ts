// The HTTP interface. openapi.ts describes it.
import type { IncomingMessage, ServerResponse } from "node:http";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setImmediate as breathe, setTimeout as sleep } from "node:timers/promises";
import type { z } from "zod";
import { InputError, messageOf } from "../../core/base/errors.ts";
import type { Answer, Role } from "../messages.ts";
import type { Access } from "./access.ts";
import { Allowance } from "./allowance.ts";
import type { Desk, Reply } from "./desk.ts";
import { requestSchema } from "./gate.ts";
import { Leases, leaseSchema } from "./leases.ts";
import { addressSchema, describeApi } from "./openapi.ts";
import { MESSAGES_PER_SECOND, MOST_MESSAGE_BYTES } from "./site.ts";

/** A body that is too large is read on to here, because a client that is still sending would miss the answer. */
const MOST_DISCARDED_BYTES = 16 << 20;
/** A longer answer gives way after this many values, so that Stop does not wait for it. */
const SLICE_VALUES = 4000;
const MOST_LONG_ANSWERS = 4;
const STALLED_MS = 30_000;
/** A request that comes before the first cycle waits this long for it. */
const START_MS = 5000;
const HEADERS = {
  "Content-Type": "application/json; charset=utf-8",
  "Cache-Control": "no-store",
  "X-Content-Type-Options": "nosniff",
  "Cross-Origin-Resource-Policy": "same-origin",
};
const NO_TOKEN = 'It has no valid token. Send the one that romloop printed, as "Authorization: Bearer TOKEN".';
const STATUS_HEADERS: Record<number, object> = { 401: { "WWW-Authenticate": "Bearer" }, 429: { "Retry-After": "1" } };

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, cause: string) {
    super(cause);
    this.status = status;
  }
}

/** For all clients of one role, so that watchers cannot crowd the operator out. */
class Limits {
  readonly commands = new Allowance(MESSAGES_PER_SECOND.served);
  readonly reads = new Allowance(MESSAGES_PER_SECOND.heard);
  readonly leases = new Allowance(MESSAGES_PER_SECOND.heard);
  longAnswers = 0;

  take(kind: "commands" | "reads" | "leases"): void {
    if (!this[kind].take()) throw new Refusal(429, `There were too many ${kind} in a second. Send fewer.`);
  }
}

interface Call {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly query: URLSearchParams;
  readonly role: Role;
  readonly token: string | undefined;
}

export class Api {
  readonly #access: Access;
  readonly #desk: Desk;
  readonly #limits = { operator: new Limits(), watcher: new Limits() };
  readonly #leases: Leases;
  readonly #routes = new Map<string, [method: string, handle: (call: Call) => unknown]>([
    ["/api/state", ["GET", ({ response }) => this.#started().then(() => send(response, 200, this.#desk.status()))]],
    ["/api/signals", ["GET", (call) => this.#signals(call)]],
    ["/api/commands", ["POST", (call) => this.#command(call)]],
    ["/api/lease", ["POST", (call) => this.#lease(call)]],
    ["/api/openapi.json", ["GET", ({ response }) => send(response, 200, (this.#description ??= describeApi()))]],
  ]);
  #description: object | undefined;

  constructor(access: Access, desk: Desk) {
    this.#access = access;
    this.#desk = desk;
    this.#leases = new Leases((seconds) => {
      desk.stop(undefined, "for a lease");
      desk.parts.report(`A script has not renewed its lease within ${seconds} s.`);
    });
  }

  readonly answer = (request: IncomingMessage, response: ServerResponse): void =>
    void this.#route(request, response).catch((error: unknown) => {
      if (response.headersSent) return void response.destroy();
      const status = error instanceof Refusal ? error.status : error instanceof InputError ? 400 : 500;
      const cause = messageOf(error);
      send(response, status, request.method === "POST" ? this.#desk.refuse(cause) : { ok: false, text: cause });
    });

  async #route(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (!this.#access.admits(request.headers))
      throw new Refusal(
        403,
        "It comes from another origin, or names another host. Use the address that romloop printed.",
      );
    const token = /^Bearer +(\S+)$/i.exec(request.headers.authorization ?? "")?.[1];
    const role = this.#access.roleOf(token);
    if (!role) throw new Refusal(401, NO_TOKEN);
    const [path, query] = (request.url ?? "").split(/\?(.*)/s);
    const [method, handle] = this.#routes.get(path) ?? [];
    if (!method || !handle) throw new Refusal(404, "There is no such route. /api/openapi.json lists them.");
    if (request.method !== method) {
      response.setHeader("Allow", method);
      throw new Refusal(405, `${path} takes ${method} only.`);
    }
    if (method === "GET") this.#limits[role].take("reads");
    await handle({ request, response, query: new URLSearchParams(query), role, token });
  }

  async #started(): Promise<void> {
    const { feed } = this.#desk.parts;
    for (const since = performance.now(); !feed.started && performance.now() - since < START_MS; feed.catchUp())
      await sleep(10);
  }

  #requireOperator({ role, token }: Call): void {
    if (role === "operator") return;
    if (!this.#access.isWatchersToken(token)) throw new Refusal(401, NO_TOKEN);
    throw new Refusal(403, "This token allows only watching and Stop. Use the operator's.");
  }

  async #command(call: Call): Promise<void> {
    const { request, response, role } = call;
    const body = await bodyOf(request);
    if (body?.kind === "stop")
      return reply(response, this.#desk.stop(body.run, `from a script at ${request.socket.remoteAddress}`));
    this.#requireOperator(call);
    this.#limits[role].take("commands");
    const { run: _run, arming: _arming, ...rest } = body ?? {};
    // The kind first: a misspelt Stop has no `run`, and must not be told to add one.
    const order = parsed(requestSchema, body && rest);
    const { run, arming } = parsed(addressSchema, body);
    reply(response, await this.#desk.order(run, arming, order));
  }

  async #lease(call: Call): Promise<void> {
    const body = await bodyOf(call.request);
    this.#requireOperator(call);
    this.#limits[call.role].take("leases");
    const { run, seconds, lease } = parsed(leaseSchema, body);
    if (run !== this.#desk.parts.description.id) throw new Refusal(409, "It was meant for another run.");
    const answer = this.#leases.settle(seconds, lease);
    if (!answer.ok) throw new Refusal(409, answer.text);
    if (lease === undefined || seconds === 0) this.#desk.parts.report(answer.text);
    send(call.response, 200, answer);
  }

  async #signals({ response, query, role }: Call): Promise<void> {
    const stray = [...query.keys()].find((key) => key !== "names" && key !== "from");
    if (stray !== undefined) throw new Refusal(400, `"${stray}" is not asked for here. Give names and from.`);
    const from = query.get("from") ?? "0";
    if (from.trim() === "" || !Number.isFinite(Number(from)))
      throw new Refusal(400, "from is no number. Give the seconds since the run began.");
    const limits = this.#limits[role];
    if (limits.longAnswers >= MOST_LONG_ANSWERS) throw new Refusal(429, "Too many long answers are under way.");
    const names = query.has("names") ? query.getAll("names").flatMap((list) => list.split(",")) : undefined;
    const columns = Object.entries(this.#desk.signals(names, Number(from)));
    if (columns.length * columns[0][1].length <= SLICE_VALUES)
      return send(response, 200, Object.fromEntries(columns.map(([name, values]) => [name, [...values]])));
    limits.longAnswers++;
    response.writeHead(200, HEADERS).setTimeout(STALLED_MS, () => response.destroy());
    await pipeline(Readable.from(slicesOf(columns)), response).finally(() => limits.longAnswers--);
  }
}

function send(response: ServerResponse, status: number, body: object): void {
  const text = `${JSON.stringify(body)}\n`;
  response.writeHead(status, { ...HEADERS, ...STATUS_HEADERS[status], "Content-Length": Buffer.byteLength(text) });
  response.end(text);
}

function reply(response: ServerResponse, { ok, text, stale }: Reply): void {
  send(response, ok ? 200 : stale ? 409 : 422, { ok, text } satisfies Answer);
}

async function* slicesOf(columns: readonly [string, Float64Array][]): AsyncGenerator<string> {
  for (const [c, [name, values]] of columns.entries()) {
    yield `${c === 0 ? "{" : "],"}${JSON.stringify(name)}:[`;
    for (let at = 0; at < values.length; at += SLICE_VALUES) {
      yield (at === 0 ? "" : ",") + JSON.stringify([...values.subarray(at, at + SLICE_VALUES)]).slice(1, -1);
      await breathe();
    }
  }
  yield "]}\n";
}

/** Undefined unless it is a JSON object, whatever its Content-Type says: simple clients call every body a form. */
async function bodyOf(request: IncomingMessage): Promise<Record<string, unknown> | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  // Events are quicker than an iterator, and a command waits for this.
  await new Promise<void>((resolve, reject) =>
    request
      .on("error", reject)
      .on("end", resolve)
      .on("data", (chunk: Buffer) => {
        size += chunk.length;
        if (size <= MOST_MESSAGE_BYTES) chunks.push(chunk);
        if (size > MOST_DISCARDED_BYTES) request.destroy(new Error("It is far too long."));
      }),
  );
  if (size > MOST_MESSAGE_BYTES) throw new Refusal(413, `It has over ${MOST_MESSAGE_BYTES} bytes.`);
  try {
    const body = JSON.parse(Buffer.concat(chunks).toString());
    return typeof body === "object" && body !== null && !Array.isArray(body) ? body : undefined;
  } catch {
    return undefined;
  }
}

function parsed<Schema extends z.ZodType>(schema: Schema, body: object | undefined): z.output<Schema> {
  if (!body) throw new Refusal(400, "It is malformed. Send one JSON object.");
  const result = schema.safeParse(body);
  if (result.success) return result.data;
  const [{ path, message }] = result.error.issues;
  const cause = [...(path.length > 0 ? [path.join(".")] : []), message].join(": ");
  throw new Refusal(400, `It is malformed: ${cause.slice(0, 200)}. /api/openapi.json gives its form.`);
}
