import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import * as avr from "avr8js";
import { folder, ROOT } from "../support/cli.ts";

export const ARDUINO = "/usr/share/arduino/hardware/arduino/avr";
const LIBRARY = path.join(ROOT, "firmware-bridge/firmware");
const RECEIVE_COMPLETE = 0x80;
const CLOCK = 16e6;

/** Builds a sketch with the flags of Arduino's own platform.txt. */
export function buildSketch(sketch, mcu, variant, defines = []) {
  const out = folder();
  const sources = (place) => fs.readdirSync(place).map((name) => path.join(place, name));
  const all = [...sources(`${ARDUINO}/cores/arduino`), ...sources(`${LIBRARY}/src`)];
  const flags = [
    ...[`-mmcu=${mcu}`, "-Os", "-flto", "-ffunction-sections", "-fdata-sections", `-DF_CPU=${CLOCK}L`, ...defines],
    ...["-DARDUINO=10819", "-DARDUINO_ARCH_AVR", "-DDECIMAL_DIG=__DECIMAL_DIG__"],
    ...[`-I${ARDUINO}/cores/arduino`, `-I${ARDUINO}/variants/${variant}`, `-I${LIBRARY}/src`],
  ];
  const run = (program, ...args) => execFileSync(program, args.flat(), { cwd: out, stdio: "pipe" });
  const cpp = ["-std=gnu++11", "-fpermissive", "-fno-exceptions", "-fno-threadsafe-statics"];
  const ending = (suffix) => all.filter((file) => file.endsWith(suffix));
  run("avr-gcc", "-c", flags, "-std=gnu11", ending(".c"));
  run("avr-g++", "-c", flags, cpp, ending(".cpp"));
  const objects = fs.readdirSync(out);
  run("avr-gcc-ar", "rcs", "core.a", objects);
  run(
    "avr-g++",
    "-c",
    flags,
    cpp,
    "-Wall",
    "-Werror",
    "-x",
    "c++",
    `${LIBRARY}/examples/${sketch}/${sketch}.ino`,
    "-o",
    "sketch.o",
  );
  run("avr-gcc", flags, "-Wl,--gc-sections", "sketch.o", "core.a", "-lm", "-o", "sketch.elf");
  run("avr-objcopy", "-O", "binary", "-R", ".eeprom", "sketch.elf", "sketch.bin");
  return fs.readFileSync(path.join(out, "sketch.bin"));
}

/** An ATmega328P that runs a binary, with the pins of the Uno sketch. */
export class Uno {
  /** Bytes on their way to the chip, and from it. */
  incoming = [];
  outgoing = [];
  #counts = 0;

  constructor(binary) {
    const flash = new Uint16Array(16_384);
    new Uint8Array(flash.buffer).set(binary);
    const cpu = (this.cpu = new avr.CPU(flash, 2048));
    this.portB = new avr.AVRIOPort(cpu, avr.portBConfig);
    this.portD = new avr.AVRIOPort(cpu, avr.portDConfig);
    this.usart = new avr.AVRUSART(cpu, avr.usart0Config, CLOCK);
    this.adc = new avr.AVRADC(cpu, avr.adcConfig);
    new avr.AVRTimer(cpu, avr.timer0Config);
    new avr.AVRTimer(cpu, avr.timer1Config);
    new avr.AVRWatchdog(cpu, avr.watchdogConfig, new avr.AVRClock(cpu, CLOCK));
    // avr8js forgets a received byte when either register is written, as they are for each byte sent. The chip does not.
    const { UCSRA, UCSRB } = avr.usart0Config;
    for (const register of [UCSRA, UCSRB]) {
      const write = cpu.writeHooks[register];
      cpu.writeHooks[register] = (...args) => {
        const received = cpu.data[UCSRA] & RECEIVE_COMPLETE;
        write(...args);
        if (received) cpu.setInterruptFlag(this.usart.RXC);
        return true;
      };
    }
    this.usart.onByteTransmit = (byte) => this.outgoing.push(byte);
  }

  get seconds() {
    return this.cpu.cycles / CLOCK;
  }

  get enabled() {
    return this.portD.pinState(7) === avr.PinState.High;
  }

  /** Runs for a while. Returns the mean of the PWM pin, with the sign of the direction pin. */
  run(seconds, counts = this.#counts) {
    const { cpu, portB, portD, usart } = this;
    const end = cpu.cycles + seconds * CLOCK;
    let [sum, samples] = [0, 0];
    while (cpu.cycles < end) {
      for (const next = cpu.cycles + 7; cpu.cycles < next; cpu.tick()) avr.avrInstruction(cpu);
      if (this.incoming.length > 0 && !usart.rxBusy && usart.writeByte(this.incoming[0]) !== false)
        this.incoming.shift();
      if (portB.pinState(1) === avr.PinState.High) sum += portB.pinState(0) === avr.PinState.High ? -1 : 1;
      if (++samples % 64 > 0 || counts === this.#counts) continue;
      this.#counts += Math.sign(counts - this.#counts);
      portD.setPin(2, [false, true, true, false][this.#counts & 3]);
      portD.setPin(3, [false, false, true, true][this.#counts & 3]);
    }
    return sum / samples;
  }
}
