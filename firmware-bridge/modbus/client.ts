import { EventEmitter } from "node:events";
import ModbusSerial from "modbus-serial";
import { LinkStatus } from "../../src/contracts/rig.ts";
import { DeviceFault } from "../polled/device.ts";
import { Patience } from "../polled/patience.ts";
import { dataBytes, isBit, type Block } from "./registers.ts";
import type { Transport } from "./transports.ts";

type Library = InstanceType<typeof ModbusSerial.default>;
// Its types describe an ES module, but it is a CommonJS one, whose export is the class itself.
const Library = ModbusSerial as unknown as new (port: object) => Library;

const READ_FUNCTIONS = { coil: 1, discrete: 2, holding: 3, input: 4 } as const;

const EXCEPTIONS: Record<number, string> = {
  1: "illegal function. Check the table, and for a write try the other `function`, 6 or 16",
  2: "illegal data address. Check the address, which counts from 0 here, and the table",
  3: "illegal data value. Check the scale, the limits and the type",
  4: "server device failure. See the device's own diagnostics",
  5: "acknowledge: it is still at work. Lower the rate",
  6: "server device busy. Lower the rate",
  8: "memory parity error. See the device's own diagnostics",
  10: "gateway path unavailable. Check the gateway's routes",
  11: "gateway target device failed to respond. Check `unit`, and the wiring behind the gateway",
};
/** These say that there is no answer this time, and not that the request is wrong. */
const PASSING_EXCEPTIONS = [5, 6, 11];

export type Span = Pick<Block, "unit" | "table" | "address" | "count">;

/** One request at a time. A request resolves to undefined if it is not answered, and throws if it is refused. */
export class ModbusClient {
  errors = 0;
  /** While the device is being greeted, it gets this many seconds to answer, and every exception counts. */
  greetingPatience: number | undefined;
  readonly #transport: Transport;
  readonly #patience: Patience;
  readonly #library: Library;
  #unanswered = (): void => undefined;

  constructor(transport: Transport, timeout: number) {
    this.#transport = transport;
    this.#patience = new Patience(timeout);
    const port = Object.assign(new EventEmitter(), {
      isOpen: true,
      open: (opened: () => void) => opened(),
      write: async (request: Buffer) => {
        const answer = await transport.exchange(request, this.greetingPatience ?? this.#patience.seconds);
        if (!answer) return this.#unanswered();
        this.#patience.answered(answer.took);
        port.emit("data", answer.reply);
      },
    });
    this.#library = new Library(port);
    this.#library.open(() => undefined);
  }

  async read(span: Span): Promise<number[] | undefined> {
    const ambiguous = (): boolean =>
      this.#transport.isAmbiguous(span.unit, READ_FUNCTIONS[span.table], dataBytes(span));
    if (ambiguous()) await this.#settle(span);
    return ambiguous() ? undefined : this.#read(span);
  }

  /** @returns whether the device confirmed it */
  async write(block: Block, values: number[]): Promise<boolean> {
    const library = this.#library;
    const { address, table, alone, count } = block;
    const reply = await this.#request<object>("write", block, () => {
      if (table === "holding")
        return alone ? library.writeRegister(address, values[0]) : library.writeRegisters(address, values);
      return count === 1
        ? library.writeCoil(address, values[0] === 1)
        : library.writeCoils(address, values.map(Boolean));
    });
    return reply !== undefined;
  }

  hurry(): void {
    if (this.#patience.cutShort()) this.#transport.abandon();
  }

  /** Asks for a reply of another length. Any answer to that, even a refusal, shows that no older reply is to come. */
  async #settle(span: Span): Promise<void> {
    const step = isBit(span) ? 8 : 1;
    await this.#read({ ...span, count: span.count + (span.count > step ? -step : step) }).catch(() => undefined);
  }

  async #read(span: Span): Promise<number[] | undefined> {
    const method = (
      {
        coil: "readCoils",
        discrete: "readDiscreteInputs",
        holding: "readHoldingRegisters",
        input: "readInputRegisters",
      } as const
    )[span.table];
    const reply = await this.#request<{ data: (number | boolean)[] }>("read", span, () =>
      this.#library[method](span.address, span.count),
    );
    return reply?.data.map(Number);
  }

  async #request<Reply>(verb: string, span: Span, send: () => Promise<Reply>): Promise<Reply | undefined> {
    this.#library.setID(span.unit);
    const reply = await new Promise<Reply | undefined>((resolve, reject) => {
      this.#unanswered = () => (this.#patience.missed(), resolve(undefined));
      send().then(resolve, ({ modbusCode: code }: { modbusCode?: number }) => {
        if (code === undefined || (PASSING_EXCEPTIONS.includes(code) && !this.greetingPatience))
          return resolve(undefined);
        const where = `${span.table} ${span.address}${span.count > 1 ? ` to ${span.address + span.count - 1}` : ""}`;
        const exception = `exception ${code.toString(16).toUpperCase().padStart(2, "0")}`;
        const meaning = EXCEPTIONS[code] ?? "which the standard does not define. See the device's manual";
        reject(
          new DeviceFault(
            LinkStatus.refused,
            `Unit ${span.unit} refuses to ${verb} ${where}: ${exception}, ${meaning}.`,
          ),
        );
      });
    });
    if (reply === undefined) this.errors++;
    return reply;
  }
}
