// Written here because modbus-serial's servers check no CRC, and cannot sit behind a paced wire with faults.
import {
  crc16,
  EXCEPTION,
  MAX_RTU_BYTES,
  rtuFrame,
  tcpFrame,
  tcpSplitter,
} from "../../firmware-bridge/modbus/framing.ts";
import { dataBytes, isBit, MOST, type Table } from "../../firmware-bridge/modbus/registers.ts";
import type { Delivery, Device, Scheduler } from "./device.ts";
import { Refusal, type ModbusBank } from "./modbus-bank.ts";

const TABLE_OF: Record<number, Table> = {
  1: "coil",
  2: "discrete",
  3: "holding",
  4: "input",
  5: "coil",
  6: "holding",
  15: "coil",
  16: "holding",
};
const COIL_ON = 0xff00;
const BROADCAST = 0;
/** What a TCP client sends to a server that is no gateway. */
const DIRECT_UNITS = [0, 255];
/** A pseudo-terminal does not keep the time between bytes, so only a long silence can end a frame. */
const RTU_SILENCE = 0.015;

/** @returns the data of the reply, or the exception's code */
function perform(bank: ModbusBank, unit: number, code: number, data: Buffer): Iterable<number> | number {
  const table = TABLE_OF[code];
  if (!table) return Refusal.function;
  if (data.length < 4 || (code <= 6 && data.length > 4)) return Refusal.value;
  const [address, count] = [data.readUInt16BE(0), data.readUInt16BE(2)];
  const bits = isBit({ table });
  if (code === 5 || code === 6) {
    if (bits && count !== 0 && count !== COIL_ON) return Refusal.value;
    return bank.write(unit, table, address, [bits ? count / COIL_ON : count]) ?? data;
  }
  const bytes = dataBytes({ table, count });
  if (count < 1 || count > MOST[code <= 4 ? "read" : "write"][bits ? "bits" : "registers"]) return Refusal.value;
  if (code > 4) {
    if (data[4] !== bytes || data.length !== 5 + bytes) return Refusal.value;
    const word = (i: number): number => (bits ? (data[5 + (i >> 3)] >> (i & 7)) & 1 : data.readUInt16BE(5 + 2 * i));
    return (
      bank.write(
        unit,
        table,
        address,
        Array.from({ length: count }, (_, i) => word(i)),
      ) ?? data.subarray(0, 4)
    );
  }
  const words = bank.read(unit, table, address, count);
  if (typeof words === "number") return words;
  const packed = Buffer.alloc(bytes);
  words.forEach((word, i) => (bits ? (packed[i >> 3] |= word << (i & 7)) : packed.writeUInt16BE(word, 2 * i)));
  return [bytes, ...packed];
}

function replyOf([unit, code]: Buffer, result: Iterable<number> | number): Buffer {
  return Buffer.from(typeof result === "number" ? [unit, code | EXCEPTION, result] : [unit, code, ...result]);
}

/** The length of the RTU request that starts these bytes. That of an unknown function is taken to be all of them. */
function requestLength(bytes: Buffer): number {
  if (bytes[1] === 15 || bytes[1] === 16) return 9 + (bytes[6] ?? 0);
  return TABLE_OF[bytes[1]] ? 8 : Math.max(4, bytes.length);
}

function device(bank: ModbusBank, connect: Device["connect"]): Device {
  return {
    get state() {
      return bank.state;
    },
    advanceTo: (now) => bank.advanceTo(now),
    restart: () => bank.restart(),
    connect,
  };
}

export function modbusTcpServer(bank: ModbusBank, mainUnit: number): Device {
  return device(bank, (send) => {
    let now = 0;
    const split = tcpSplitter((transaction, request) => {
      const unit = !bank.units.has(request[0]) && DIRECT_UNITS.includes(request[0]) ? mainUnit : request[0];
      const result = bank.units.has(unit) ? perform(bank, unit, request[1], request.subarray(2)) : Refusal.noSuchUnit;
      send(tcpFrame(transaction, replyOf(request, result)), now);
    });
    return (bytes, time) => ((now = time), split(bytes));
  });
}

/** @param gap - the seconds of silence by which a device knows that a request has ended */
export function modbusRtuServer(bank: ModbusBank, gap: number, byteTime: number, scheduler: Scheduler): Device {
  const answer = (request: Buffer, send: Delivery, time: number): void => {
    const [unit, code] = request;
    const data = request.subarray(2, -2);
    if (unit === BROADCAST) for (const each of bank.units) perform(bank, each, code, data);
    else if (bank.units.has(unit)) send(rtuFrame(replyOf(request, perform(bank, unit, code, data))), time);
  };
  return device(bank, (send) => {
    let held: Buffer = Buffer.alloc(0);
    let heardAt = 0;
    return (bytes, time) => {
      const silence = time - bytes.length * byteTime - heardAt;
      held = Buffer.concat(silence > Math.max(gap, RTU_SILENCE) ? [bytes] : [held, bytes]);
      heardAt = time;
      if (held.length < requestLength(held) && held.length <= MAX_RTU_BYTES) return;
      // Requests that piled up with no silence between them are one damaged frame, as they would be on a wire.
      const request = held;
      held = Buffer.alloc(0);
      if (request.length === requestLength(request) && crc16(request) === 0)
        scheduler.at(time + gap, (due) => answer(request, send, due));
    };
  });
}
