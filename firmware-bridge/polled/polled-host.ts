/// <reference lib="es2024.sharedmemory" />
import { setTimeout as sleep } from "node:timers/promises";
import { JobError, messageOf } from "../../src/core/base/errors.ts";
import { undoOnFailure } from "../../src/core/base/undo.ts";
import { LinkFigure, LinkStatus } from "../../src/core/contracts/rig.ts";
import {
  confirmPatience,
  describeLoss,
  longestSilence,
  samplingDelay,
  timeExchanges,
  type HostOptions,
  type Survey,
  type SurveyedHost,
} from "../host.ts";
import { connect, disconnect, type Connection, type ConnectionOptions } from "./connection.ts";
import { ALWAYS, DeviceFault, insistOnSafe, writeSafe, type Gate } from "./device.ts";
import { CommandAt, copyWhole, createPolledLink, Flag, type PolledLink } from "./exchange.ts";

export interface PolledOptions extends HostOptions, ConnectionOptions {}

/** For the first exchanges, and for a new connection at the end of a run. */
const OPENING_SECONDS = 2;
const RETRY_MS = 250;
const TEND_MS = 5;
const BEATS_PER_TIMEOUT = 10;
/** Each beat also looks at the line, so they keep coming however slow the loop is. */
const BEAT_SECONDS = { least: 0.005, most: 0.05 };

const seconds = (): number => performance.now() / 1000;

/** Runs a polled device on the main thread: after each cycle it writes, and shortly before the next one it reads. */
export class PolledHost implements SurveyedHost<PolledLink> {
  readonly link: PolledLink;
  readonly #options: PolledOptions;
  readonly #safe: Float64Array;
  readonly #command: Float64Array;
  readonly #beats: NodeJS.Timeout;
  readonly #ending = new AbortController();
  readonly #running: Gate = () => !this.#ending.signal.aborted;
  readonly #loop: Promise<void>;
  #connection: Connection;
  #trouble: string | undefined;
  #commandVersion = 0;
  /** When the latest command was seen, when the device last answered, and when it last confirmed a write. */
  #commandedAt = 0;
  #heardAt = 0;
  #confirmedAt = 0;
  #beatAt = 0;
  #readTime = 0;
  #arming = 0;
  #spentArming = 0;
  /** Whether the device may have an output other than the safe one. */
  #live = false;
  /** Whether the latest write was an armed one. */
  #driving = false;
  #interventions = 0;
  #earlierErrors = 0;
  /** See `PolledDevice.settlesAt`: this one is for the connections that were given up. */
  #settlesAt = 0;
  #making: Promise<boolean> | undefined;

  static async open(options: PolledOptions): Promise<PolledHost> {
    const host = new PolledHost(options, await connect(options, ALWAYS, true));
    const answers = async (tries: number, limit: number): Promise<boolean> =>
      (await host.survey(tries, limit)).roundTrips.length > 0;
    return undoOnFailure(host.close.bind(host), async () => {
      if ((await answers(3, OPENING_SECONDS)) || (await answers(5, Infinity))) return host;
      throw new JobError(`${options.route.label} does not answer every request. Check each signal's unit and address.`);
    });
  }

  private constructor(options: PolledOptions, connection: Connection) {
    const { reads, writes } = options.signals;
    this.#options = options;
    this.#connection = connection;
    this.link = createPolledLink(reads.length, writes.length);
    this.#safe = Float64Array.from(writes, (signal) => signal.safe);
    this.#command = new Float64Array(this.link.command.length);
    const { least, most } = BEAT_SECONDS;
    const beatInterval = Math.min(options.timeout / BEATS_PER_TIMEOUT, Math.max(options.period, least), most);
    this.#beats = setInterval(() => this.#beat(), 1000 * beatInterval);
    this.#loop = this.#run();
  }

  async survey(tries: number, limit: number): Promise<Survey> {
    const { device, name } = this.#connection;
    const readings = new Float64Array(this.#options.signals.reads.length).fill(NaN);
    const timed = await timeExchanges(tries, limit, async () => {
      const { errors } = device;
      const confirmed = await device.write(this.#safe, false, ALWAYS);
      await device.read(readings, ALWAYS);
      return confirmed && device.errors === errors;
    }).catch((error) => Promise.reject(new JobError(messageOf(error))));
    return { device: name, ...timed, readings: [...readings], namesChecked: false };
  }

  trouble(): string | undefined {
    return this.#trouble;
  }

  async #run(): Promise<void> {
    while (this.#running()) {
      try {
        const commanded = await this.#nextCommand();
        if (!this.#running() || !(commanded || this.#live || this.#driving)) continue;
        if (!this.#connection.line.alive || this.#isSilent()) await this.#reconnect();
        else if (commanded) await this.#exchange();
        else await this.#write();
      } catch (error) {
        const status = error instanceof DeviceFault ? error.status : LinkStatus.refused;
        this.#heardAt = seconds();
        this.#endArming(status, messageOf(error));
        if (status === LinkStatus.refused) this.#stand(status);
        await this.#write().catch(() => undefined);
      }
    }
  }

  #isSilent(): boolean {
    const { route, timeout } = this.#options;
    return route.reopens && this.#commandedAt - this.#heardAt > longestSilence(timeout);
  }

  /** @returns false if the cycle has sent nothing for a while */
  async #nextCommand(): Promise<boolean> {
    const { flags, command } = this.link;
    const { timeout } = this.#options;
    const patience = this.#connection.device.tend ? TEND_MS : (1000 * timeout) / BEATS_PER_TIMEOUT;
    for (;;) {
      const version = Atomics.load(flags, Flag.commandVersion);
      if (version !== this.#commandVersion && copyWhole(flags, Flag.commandVersion, command, this.#command)) {
        // The device only answers, so it is not silent while the cycle is.
        if (this.#commandVersion === 0 || !this.#connection.line.alive) this.#heardAt = seconds();
        else if (seconds() - this.#commandedAt > longestSilence(timeout)) this.#heardAt = seconds();
        this.#commandVersion = version;
        this.#commandedAt = seconds();
        return true;
      }
      if (this.#safeIsDue() && this.#arming === this.#spentArming) return false;
      await Atomics.waitAsync(flags, Flag.commandVersion, version, patience).value;
      if (!this.#running()) return false;
      if (Atomics.load(flags, Flag.commandVersion) !== version) continue;
      if (seconds() - this.#commandedAt > timeout) return false;
      await this.#connection.device.tend?.(() => this.#mayDrive());
    }
  }

  async #exchange(): Promise<void> {
    const { flags, report } = this.link;
    const { line, device, guardian } = this.#connection;
    const count = this.#options.signals.reads.length;
    await this.#write();
    const writeTime = seconds() - this.#commandedAt;
    const readAt = this.#commandedAt + samplingDelay(this.#options.period, this.#readTime);
    for (let rest; (rest = 1000 * (readAt - seconds())) >= 1 && this.#running();) {
      // The next cycle has come early, or this one was late.
      if (Atomics.load(flags, Flag.commandVersion) !== this.#commandVersion) break;
      await sleep(Math.min(rest, TEND_MS));
      await device.tend?.(() => this.#mayDrive());
    }

    const began = seconds();
    const readings = new Float64Array(count).fill(NaN);
    if (await device.read(readings, () => this.#running() && !this.#safeIsDue())) this.#heardAt = seconds();
    this.#readTime += 0.2 * (seconds() - began - this.#readTime);
    Atomics.add(flags, Flag.reportVersion, 1);
    report[LinkFigure.errors] = this.#earlierErrors + device.errors;
    report[LinkFigure.roundTrip] = writeTime + seconds() - began;
    readings.forEach((value, i) => {
      if (!Number.isFinite(value)) return;
      report[LinkFigure.count + i] = value;
      // The device has no clock, but it cannot have answered before it was asked.
      report[LinkFigure.count + count + i] = this.#command[CommandAt.time] + began - this.#commandedAt;
    });
    Atomics.add(flags, Flag.reportVersion, 1);
    if (line.alive && guardian?.healthy !== false) this.#stand(LinkStatus.ok);
  }

  async #write(): Promise<void> {
    const { device } = this.#connection;
    const arming = this.#command[CommandAt.arming];
    if (arming !== this.#arming) {
      this.#confirmedAt = this.#beatAt = seconds();
      // What ended the last arming does not explain a fault in this one.
      if (arming > this.#spentArming) this.#trouble = undefined;
    }
    this.#arming = arming;
    this.#driving = this.#mayDrive();
    if (!this.#driving) {
      if ((await writeSafe(device, this.#safe, this.#running, this.#settlesAt)) !== "confirmed") return;
      this.#live = false;
      return this.#reportConfirmation();
    }
    if (!this.#live) {
      this.#live = true;
      this.#beat();
    }
    const began = seconds();
    if (!(await device.write(this.#command.subarray(CommandAt.values), true, () => this.#mayDrive()))) return;
    this.#confirmedAt = began;
    this.#reportConfirmation();
  }

  /** At once, since the readings may not be due for most of a period. */
  #reportConfirmation(): void {
    const { flags, report } = this.link;
    Atomics.add(flags, Flag.reportVersion, 1);
    report[LinkFigure.confirmedAt] = this.#command[CommandAt.time];
    Atomics.add(flags, Flag.reportVersion, 1);
  }

  /** Asked before every armed request, because this process may have been suspended since the last one. */
  #mayDrive(): boolean {
    const { timeout } = this.#options;
    const { guardian } = this.#connection;
    if (this.#arming === 0 || this.#arming === this.#spentArming || !this.#running()) return false;
    const now = seconds();
    if (guardian?.healthy === false) this.#endArming(LinkStatus.guardianLost, undefined);
    else if (now - this.#commandedAt > timeout || now - this.#beatAt > timeout)
      this.#endArming(LinkStatus.watchdog, `The runtime was held up for longer than the timeout of ${timeout} s.`);
    else if (now - this.#confirmedAt > timeout)
      this.#endArming(LinkStatus.watchdog, `The device has confirmed no write for ${timeout} s. Check the link.`);
    return this.#arming !== this.#spentArming && this.#arming === this.link.command[CommandAt.arming];
  }

  #safeIsDue(): boolean {
    return this.#driving && !this.#mayDrive();
  }

  #beat(): void {
    const { line, guardian } = this.#connection;
    if (!line.alive && this.#running()) this.#lose();
    if (this.#safeIsDue()) this.#connection.device.hurry();
    this.#beatAt = seconds();
    if (!guardian) return;
    guardian.beat(this.#live);
    if (guardian.interventions > this.#interventions)
      this.#endArming(LinkStatus.watchdog, "The guardian missed the runtime's heartbeat, and stepped in.");
    this.#interventions = guardian.interventions;
    if (!guardian.healthy && line.alive) this.#stand(LinkStatus.guardianLost);
  }

  #endArming(status: LinkStatus, trouble: string | undefined): void {
    this.#spentArming = this.#arming;
    this.#trouble = trouble;
    Atomics.compareExchange(this.link.flags, Flag.event, LinkStatus.ok, status);
  }

  #stand(status: LinkStatus): void {
    Atomics.store(this.link.flags, Flag.standing, status);
  }

  #lose(): void {
    if (Atomics.load(this.link.flags, Flag.standing) === LinkStatus.lost) return;
    this.#endArming(LinkStatus.lost, describeLoss(this.#options.route));
    this.#stand(LinkStatus.lost);
  }

  #abandon(): Promise<void> {
    this.#settlesAt = Math.max(this.#settlesAt, this.#connection.device.settlesAt ?? 0);
    return disconnect(this.#connection, true);
  }

  /** Keeps trying to get the device back. It stays disarmed. */
  async #reconnect(): Promise<void> {
    const { route } = this.#options;
    this.#lose();
    this.#driving = false;
    await this.#abandon();
    while (this.#running()) {
      await sleep(RETRY_MS, undefined, { signal: this.#ending.signal }).catch(() => undefined);
      if (!this.#running() || !route.reopens) continue;
      const connection = await connect(this.#options, this.#running, true).catch(() => undefined);
      if (!connection) continue;
      this.#earlierErrors += this.#connection.device.errors;
      this.#connection = connection;
      this.#interventions = 0;
      this.#heardAt = seconds();
      this.#arming = this.link.command[CommandAt.arming];
      this.#endArming(LinkStatus.reset, undefined);
      return;
    }
  }

  async #takeOver(): Promise<void> {
    if (this.#running()) this.#connection.device.hurry();
    this.#ending.abort();
    this.#driving = false;
    Atomics.notify(this.link.flags, Flag.commandVersion);
    await this.#loop;
  }

  makeSafe(): Promise<boolean> {
    return (this.#making ??= this.#makeSafe().finally(() => (this.#making = undefined)));
  }

  async #makeSafe(): Promise<boolean> {
    const { route, timeout } = this.#options;
    const patience = confirmPatience(timeout);
    await this.#takeOver();
    if (!this.#connection.line.alive && route.reopens) {
      const deadline = seconds() + OPENING_SECONDS + patience;
      await this.#abandon();
      this.#connection = await connect(this.#options, () => seconds() < deadline, false).catch(() => this.#connection);
    }
    const { device, line } = this.#connection;
    const confirmed = await insistOnSafe(device, this.#safe, patience, () => line.alive, this.#settlesAt);
    if (confirmed) this.#live = false;
    this.#beat();
    return confirmed;
  }

  async close(): Promise<void> {
    await this.#takeOver();
    await this.#making;
    clearInterval(this.#beats);
    await disconnect(this.#connection, this.#live);
  }
}
