import { setTimeout as sleep } from "node:timers/promises";
import { chromium, type Browser, type BrowserContextOptions, type Page } from "playwright-core";
import { io } from "socket.io-client";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { start } from "../support/cli.ts";
import { findProgram, lacks } from "../support/needs.ts";

const executablePath =
  process.env.ROMLOOP_CHROMIUM ?? ["chromium", "chromium-browser", "google-chrome"].map(findProgram).find(Boolean);
export const lacksChromium = lacks("Chromium", executablePath !== undefined);
export const PATIENT = { timeout: 60_000 };
/** What a page is told when it, or its command, was too slow. */
const LAPSED = /not renewed in time|too old|waited too long|Not sent: there is no connection/;

const QUIET_FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** One Chromium for the file. A test fails if its page throws, breaks its own policy, or asks another server. */
export function useChromium() {
  let browser: Browser;
  beforeAll(async () => {
    if (!lacksChromium) browser = await chromium.launch({ executablePath, args: QUIET_FLAGS });
  });
  afterAll(() => browser?.close());
  return async (link: string, options: BrowserContextOptions = {}) => {
    const page = await browser.newPage({ viewport: { width: 1200, height: 800 }, ...options });
    const troubles: string[] = [];
    page.setDefaultTimeout(PATIENT.timeout);
    page.on("pageerror", (error) => troubles.push(error.message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && troubles.push(message.text()));
    page.on(
      "request",
      (request) => new URL(request.url()).origin === new URL(link).origin || troubles.push(request.url()),
    );
    onTestFinished(async () => {
      await page.context().close();
      expect(troubles).toEqual([]);
    });
    await page.goto(link);
    return page;
  };
}

/** Starts a command that serves a page, on a free port unless it says otherwise. */
export async function serve(args: string[], options = {}) {
  const process = start([...args, ...(args.includes("--listen") ? [] : ["--listen", "0"]), "--json"], options);
  const [link] = await process.printed(/https?:\/\/\S+#token=[\w-]+(?=\n)/);
  const end = async () => {
    process.child.kill("SIGINT");
    const ended = await process.ended;
    return { ...ended, json: JSON.parse(ended.stdout) };
  };
  return { ...process, link, end };
}

/** Connects as a page does. Rejects if the server turns it away. */
export async function connect(link: string, options = {}) {
  const { origin, hash } = new URL(link);
  const token = new URLSearchParams(hash.slice(1)).get("token") ?? "";
  const socket = io(origin, {
    transports: ["websocket"],
    auth: { token },
    reconnection: false,
    forceNew: true,
    ...options,
  });
  onTestFinished(() => void socket.close());
  let hello, frame;
  socket.on("hello", (given) => (hello = given));
  await new Promise((resolve, reject) => {
    // A client that is refused closes by itself, before it gives the cause.
    socket.io.on(
      "close",
      (reason) => reason !== "forced close" && reject(new Error(`Closed before the first frame: ${reason}`)),
    );
    socket.on("connect_error", reject).on("frame", (given) => given.rows.length > 0 && resolve((frame = given)));
  });
  const { id, columns } = hello.run.description;
  const shown = columns
    .slice(
      0,
      columns.findIndex(({ kind }) => kind === "record"),
    )
    .map(({ name }) => name);
  const envelope = (request: object) => ({ run: id, arming: frame.arming, stamp: frame.stamp, request });
  return {
    socket,
    hello,
    envelope,
    state: () => frame.state,
    valueOf: (name: string): number =>
      frame.rows.readDoubleLE(frame.rows.length - 8 * (shown.length - shown.indexOf(name))),
    /** In answer to a fresh frame, as on a page that is live. One that a busy machine lets lapse is sent again. */
    async command(request: object, changes = {}) {
      for (let tries = 1; ; tries++) {
        await new Promise((resolve) => socket.once("frame", resolve));
        const answer = await socket.emitWithAck("command", { ...envelope(request), ...changes });
        if (tries === 5 || !/too old|waited too long/.test(answer.text)) return answer;
      }
    },
  };
}

export function seesState(page: Page, state: string) {
  return expect.poll(() => page.getByRole("status", { name: "State" }).textContent(), PATIENT).toBe(state);
}

export function seesAnswer(page: Page, answer: RegExp) {
  return expect.poll(() => page.getByRole("status", { name: "Answer" }).textContent(), PATIENT).toMatch(answer);
}

/**
 * Holds a jog's button until `seen` has passed. A busy machine can keep the page from renewing the jog in time. The page
 * says so, and the button is pressed again, as a person would.
 */
export async function whileJogging(page: Page, button: { down(); up() }, seen: () => Promise<unknown>) {
  const lapse = page.getByRole("status", { name: "Answer" }).filter({ hasText: LAPSED });
  await button.down();
  let holding = true;
  const look = async () => {
    try {
      await seen();
    } finally {
      holding = false;
    }
  };
  const pressAgain = async () => {
    while (holding) {
      if ((await lapse.count()) > 0) await button.up().then(button.down);
      await sleep(100);
    }
  };
  await Promise.all([look(), pressAgain()]);
  await button.up();
}

export function seesJogVerdicts(page: Page, verdicts: string[]) {
  const shown = page.getByRole("region", { name: "Jog" }).locator("th b");
  return expect.poll(() => shown.allTextContents(), PATIENT).toEqual(verdicts);
}

export function spaceBar({ keyboard }: Page) {
  return { down: () => keyboard.down("Space"), up: () => keyboard.up("Space") };
}

export function press(page: Page, name: string) {
  return page.getByRole("button", { name, exact: true }).click();
}

export async function enter(page: Page, field: string, text: string) {
  await page.getByRole("textbox", { name: field, exact: true }).fill(text);
  await page.keyboard.press("Enter");
}

export async function download(page: Page, name: string) {
  const [saved] = await Promise.all([page.waitForEvent("download"), press(page, name)]);
  return saved.path();
}

/** The value in a plot's legend, or NaN. */
export async function reading(page: Page, signal: string, line: string) {
  const text = await page
    .locator(`[data-signal="${signal}"] button`, { hasText: line })
    .first()
    .locator("b")
    .textContent();
  return Number((text || "NaN").replace("−", "-"));
}

export function pixels(page: Page, signal: string) {
  return page.locator(`[data-signal="${signal}"] canvas`).evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL());
}
