import {
  decodePoint,
  encodePoint,
  isBit,
  rangeOf,
  widthOf,
  type Point,
  type RegisterMap,
  type Table,
} from "../../firmware-bridge/modbus/registers.ts";
import { rawOf, Scaler } from "../../firmware-bridge/scaling.ts";
import type { WiredPlant } from "../wired-plant.ts";

export const Refusal = { function: 1, address: 2, value: 3, failure: 4, noSuchUnit: 11 } as const;

const keyOf = (unit: number, table: Table, address: number): string => `${unit} ${table} ${address}`;

function keysOf(point: Point): string[] {
  return Array.from({ length: widthOf(point) }, (_, i) => keyOf(point.unit, point.table, point.address + i));
}

/**
 * A plant's signals as registers. Its watchdog goes by the heartbeat's register, and then holds until that has been 0.
 * With no such register it goes by any write, and the next write ends it, as in most remote I/O.
 */
export class ModbusBank {
  state: "safe" | "driven" | "watchdog" | "stop-input" = "safe";
  readonly units: Set<number>;
  readonly #plant: WiredPlant;
  readonly #map: RegisterMap;
  readonly #timeout: number;
  readonly #readScaler: Scaler;
  readonly #writeScaler: Scaler;
  readonly #safeWords: number[][];
  /** The registers and coils that can be written. */
  readonly #stored = new Map<string, number>();
  readonly #now = new Float64Array(1);
  readonly #deadline = Float64Array.of(Infinity);
  #beat = 0;
  #latched = false;

  /** @param timeout - of the watchdog; Infinity for none */
  constructor(plant: WiredPlant, map: RegisterMap, timeout: number) {
    this.#plant = plant;
    this.#map = map;
    this.#timeout = timeout;
    this.#readScaler = new Scaler(map.reads);
    this.#writeScaler = new Scaler(map.writes);
    this.#safeWords = map.writes.map((point, i) => encodePoint(point, rawOf(plant.signals.writes[i].safe, point)));
    this.units = new Set([...map.reads, ...map.writes, map.heartbeat ?? []].flat().map((point) => point.unit));
    this.#fallBack("safe");
  }

  advanceTo(now: Float64Array): void {
    this.#now[0] = now[0];
    if (now[0] > this.#deadline[0]) {
      this.#plant.advanceTo(this.#deadline);
      this.#trip("watchdog");
    }
    this.#plant.advanceTo(now);
    if (this.state === "driven" && this.#plant.schedule.has("stop-input")) this.#trip("stop-input");
  }

  restart(): void {
    this.#trip("safe");
  }

  /** @returns the registers or bits, or the exception's code */
  read(unit: number, table: Table, address: number, count: number): number[] | number {
    const readings = new Float64Array(this.#map.reads.length);
    const cells = new Map(this.#stored);
    this.#plant.sample(readings);
    this.#map.reads.forEach((point, i) => {
      this.#readScaler.toRaw(readings, i);
      const words = wordsOf(point, readings[i]);
      keysOf(point).forEach((key, k) => this.#stored.has(key) || cells.set(key, words?.[k] ?? NaN));
    });
    const words = Array.from({ length: count }, (_, i) => cells.get(keyOf(unit, table, address + i)));
    if (words.includes(undefined)) return Refusal.address;
    return words.includes(NaN) ? Refusal.failure : (words as number[]);
  }

  /** @returns the exception's code, if it is refused */
  write(unit: number, table: Table, address: number, words: number[]): number | undefined {
    const { heartbeat, writes } = this.#map;
    const keys = words.map((_, i) => keyOf(unit, table, address + i));
    if (!keys.every((key) => this.#stored.has(key))) return Refusal.address;
    keys.forEach((key, i) => this.#stored.set(key, words[i]));
    const beat = heartbeat ? this.#wordsAt(heartbeat)[0] : 0;
    if (heartbeat && keys.includes(keysOf(heartbeat)[0]) && beat === 0) this.#latched = false;
    if (this.#latched || this.#plant.schedule.has("stop-input")) return void this.#fallBack(this.state);

    const held = writes.map((point) => this.#wordsAt(point));
    const driven = heartbeat ? beat !== 0 : held.join() !== this.#safeWords.join();
    if (driven && (!heartbeat || beat !== this.#beat)) this.#deadline[0] = this.#now[0] + this.#timeout;
    this.#beat = beat;
    if (driven || this.state !== "watchdog") this.state = driven ? "driven" : "safe";
    if (!driven) {
      this.#deadline[0] = Infinity;
      return void this.#plant.writeSafe();
    }
    this.#plant.schedule.begin(this.#now);
    const { written, signals } = this.#plant;
    writes.forEach((point, i) => {
      written[i] = decodePoint(point, held[i], 0);
      this.#writeScaler.fromRaw(written, i);
      if (!Number.isFinite(written[i])) written[i] = signals.writes[i].safe;
    });
    return undefined;
  }

  #wordsAt(point: Point): number[] {
    return keysOf(point).map((key) => this.#stored.get(key) as number);
  }

  #trip(state: ModbusBank["state"]): void {
    this.#latched = this.#map.heartbeat !== undefined;
    this.#fallBack(state);
  }

  #fallBack(state: ModbusBank["state"]): void {
    const { writes, heartbeat } = this.#map;
    this.state = state;
    this.#deadline[0] = Infinity;
    this.#beat = 0;
    this.#plant.writeSafe();
    writes.forEach((point, i) => keysOf(point).forEach((key, k) => this.#stored.set(key, this.#safeWords[i][k])));
    if (heartbeat) this.#stored.set(keysOf(heartbeat)[0], 0);
  }
}

/** @returns undefined for a dead sensor whose register has no way to say so */
function wordsOf(point: Point, raw: number): number[] | undefined {
  const [min, max] = rangeOf(point);
  const span = max - min + 1;
  if (!Number.isNaN(raw)) return encodePoint(point, point.wrap && raw < min ? raw + 2 ** point.wrap : raw);
  const [code] = point.invalid;
  if (point.type === "float32" && !isBit(point)) return encodePoint(point, code ?? NaN);
  return code === undefined
    ? undefined
    : encodePoint(point, code > max ? code - span : code < min ? code + span : code);
}
