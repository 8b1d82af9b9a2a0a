import fs from "node:fs";
import { lockRig } from "../../firmware-bridge/lock.ts";
import { isPseudoTerminal } from "../../firmware-bridge/ports.ts";
import { openSerial, secondsPerByte, type LineSettings } from "../../firmware-bridge/serial-line.ts";
import { Emulator, type EmulatorObserver } from "../../hil/emulators/emulator.ts";
import { createPty } from "../../hil/emulators/pty.ts";
import { serveSocket } from "../../hil/emulators/socket-server.ts";
import { codeOf, InputError, JobError, messageOf } from "../core/base/errors.ts";
import { fileError } from "../core/base/files.ts";
import { undoOnFailure } from "../core/base/undo.ts";
import type { Opening } from "./driver.ts";
import { describeRig, driverOf } from "./open.ts";
import { checkPlant } from "./plants/check.ts";
import { createWiredPlant } from "./plants/create.ts";
import { purposeOf } from "./routes/locked.ts";

export interface FarEnd {
  emulator: Emulator;
  /** The port that it serves, as a path or a number. */
  port: string | number;
  /** Where that is, and how to reach it, in a sentence. */
  directions: string;
  close(): Promise<void>;
}

type Post = Omit<FarEnd, "emulator">;

const LOOPBACK = "127.0.0.1";

async function listen(
  emulator: Emulator,
  { setup }: Opening,
  config: { host: string; port: number },
  given: string | undefined,
): Promise<Post> {
  if (given !== undefined && !(/^\d+$/.test(given) && Number(given) <= 0xffff))
    throw new InputError(`--port is "${given}". For Modbus TCP give a number up to 65535, or 0 for any free port.`);
  const wanted = Number(given ?? config.port);
  // Modbus has no authentication, and the rig's `host` is the real device's address.
  const host = /^127(\.\d+){3}$|^::1$/.test(config.host) ? config.host : LOOPBACK;
  const server = await serveSocket(emulator, { host, port: wanted }).catch((error) => {
    const causes: Record<string, string> = { EADDRINUSE: "it is in use", EACCES: "only root may use it" };
    throw new JobError(
      `Cannot listen on ${host}:${wanted}: ${causes[codeOf(error) ?? ""] ?? messageOf(error)}. Choose another with --port.`,
    );
  });
  const { port } = server.address as { port: number };
  const sets = [
    ...([host, "localhost"].includes(config.host) ? [] : [`--set rigs.${setup.name}.host=${host}`]),
    ...(port === config.port ? [] : [`--set rigs.${setup.name}.port=${port}`]),
  ];
  const directions = `${host}:${port}. Run with: ${[`--rig ${setup.name}`, ...sets].join(" ")}`;
  return { port, directions, close: async () => server.close() };
}

async function serveExisting(
  emulator: Emulator,
  opening: Opening,
  port: string,
  settings: LineSettings,
): Promise<Post> {
  const lock = await lockRig(fs.realpathSync(port), `the emulator of ${purposeOf(opening)}`);
  const line = await openSerial(port, settings);
  emulator.serve(line);
  return {
    port,
    directions: `${port}. Connect the controller to its other end.`,
    close: () => line.close().finally(lock.release),
  };
}

/** @param link - a name to give the pseudo-terminal */
async function servePty(
  emulator: Emulator,
  opening: Opening,
  link: string | undefined,
  configured: boolean,
): Promise<Post> {
  const pty = await createPty();
  if (!pty)
    throw new JobError("No pseudo-terminal can be made here. Install koffi, or name a serial port with --port.");
  emulator.serve(pty.line);
  try {
    // What is left of an emulator that was killed leads nowhere.
    if (link && fs.lstatSync(link, { throwIfNoEntry: false })?.isSymbolicLink() && !fs.existsSync(link))
      fs.unlinkSync(link);
    if (link) fs.symlinkSync(pty.mortalPath, link);
  } catch (error) {
    await pty.line.close();
    throw fileError("write", link as string, error);
  }
  const port = link ?? pty.path;
  const { name } = opening.setup;
  return {
    port,
    directions: `${port}. Run with: --rig ${name}${configured ? "" : ` --set rigs.${name}.port=${port}`}`,
    async close() {
      if (link) fs.rmSync(link, { force: true });
      await pty.line.close();
    },
  };
}

/**
 * Plays the far end of a real rig with the experiment's plant.
 * @param port - a serial port to serve, a name for a new pseudo-terminal, or a TCP port
 */
export async function playFarEnd(
  opening: Opening,
  port: string | undefined,
  observer: EmulatorObserver,
): Promise<FarEnd> {
  const { setup, source } = opening;
  const { emulate } = await driverOf(setup);
  if (!emulate || !describeRig(setup).real)
    throw new InputError(`"${setup.name}" brings its own plant. With --rig, name one of the real rigs under \`rigs\`.`);
  const plant = await createWiredPlant(await checkPlant(opening), opening.tell);
  const far = await emulate(opening, plant);
  // A real port keeps its own pace.
  const existing = far.host === undefined && port !== undefined && fs.existsSync(port);
  const paced = !existing || isPseudoTerminal(fs.realpathSync(port));
  const wire = { secondsPerByte: far.line && paced ? secondsPerByte(far.line) : 0, checksummed: !far.line };
  const emulator = new Emulator(plant, far.createDevice, wire, observer);
  const stop = (): void => emulator.stop();
  const post = await undoOnFailure(stop, () => {
    if (far.host !== undefined) return listen(emulator, opening, far, port);
    if (existing) return serveExisting(emulator, opening, port, far.line);
    // Neither a name under /dev nor one that is in use is ever taken.
    const own = typeof far.port === "string" ? source.resolve(far.port) : undefined;
    const link = port ?? (own && !own.startsWith("/dev/") && !fs.existsSync(own) ? own : undefined);
    return servePty(emulator, opening, link, link !== undefined && link === own);
  });
  return { ...post, emulator, close: () => (stop(), post.close()) };
}
