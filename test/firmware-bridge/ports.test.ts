import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { lockRig } from "../../firmware-bridge/lock.ts";
import { listLinuxPorts, matchPort } from "../../firmware-bridge/ports.ts";
import { FrameDecoder } from "../../firmware-bridge/protocol/frames.ts";
import { explainOpenFailure, openSerial } from "../../firmware-bridge/serial-line.ts";
import { createPty } from "../../hil/emulators/pty.ts";
import { describePorts } from "../../src/jobs/ports.ts";
import { craneSetup, operate } from "../rigs/support.ts";
import { folder } from "../support/cli.ts";
import { frameOf } from "./messages.ts";

/** Linux's records of an Uno, an FTDI adapter, a UART that is not fitted, and a console. */
function sysfs() {
  const root = folder();
  for (const [file, text] of Object.entries({
    "usb/1-1/idVendor": "2341\n",
    "usb/1-1/idProduct": "0043\n",
    "usb/1-1/serial": "85036\n",
    "usb/1-1/1-1:1.0/uevent": "",
    "usb/1-2/idVendor": "0403\n",
    "usb/1-2/idProduct": "6001\n",
    "usb/1-2/manufacturer": "FTDI\n",
    "usb/1-2/1-2:1.0/ttyUSB0/latency_timer": "16\n",
    "class/tty/ttyACM0/dev": "",
    "class/tty/ttyUSB0/dev": "",
    "class/tty/ttyS1/type": "0\n",
    "class/tty/ttyS1/device/uevent": "",
    "class/tty/tty1/dev": "",
  })) {
    fs.mkdirSync(path.dirname(`${root}/${file}`), { recursive: true });
    fs.writeFileSync(`${root}/${file}`, text);
  }
  fs.symlinkSync(`${root}/usb/1-1/1-1:1.0`, `${root}/class/tty/ttyACM0/device`);
  fs.symlinkSync(`${root}/usb/1-2/1-2:1.0/ttyUSB0`, `${root}/class/tty/ttyUSB0/device`);
  return root;
}

async function terminal() {
  const pty = await createPty();
  onTestFinished(() => pty.line.close());
  return pty;
}

test("ports are listed with their USB identity, and found by it", () => {
  const ports = listLinuxPorts(sysfs());
  expect(ports.map((port) => port.path)).toEqual(["/dev/ttyACM0", "/dev/ttyUSB0"]);
  expect(describePorts(ports)).toContain('/dev/ttyACM0  port: { vendor: "2341", product: "0043", serial: "85036" }');
  expect(describePorts(ports)).toMatch(/ttyUSB0 holds replies back for 16 ms.*echo 1 \| sudo tee .*latency_timer/);
  expect(matchPort({ vendor: "0403" }, ports)).toBe("/dev/ttyUSB0");
  expect(() => matchPort({ serial: "1" }, ports)).toThrow(/No serial port has serial 1/);
  expect(() => matchPort({}, ports)).toThrow(/ttyACM0 and \/dev\/ttyUSB0/);
});

test("each failure to open a port names its cure", async () => {
  const { path: port } = await terminal();
  const first = await openSerial(port, { baud: 9600 });
  onTestFinished(() => first.close());
  await expect(openSerial(port, { baud: 9600 })).rejects.toThrow(/another program has it open.*fuser/);
  await expect(openSerial(`${folder()}/none`, { baud: 9600 })).rejects.toThrow(/no such port.*romloop ports/);
  await expect(openSerial(folder(), { baud: 9600 })).rejects.toThrow(/not a serial port/);
  expect(explainOpenFailure(port, `Error: Permission denied, cannot open ${port}`)).toMatch(/usermod -aG dialout/);
});

test("a lock names its holder, and is free once released", async () => {
  const identity = folder();
  const lock = await lockRig(identity, "the first");
  await expect(lockRig(identity, "the second")).rejects.toThrow(`is in use by process ${process.pid} (the first)`);
  lock.release();
  (await lockRig(identity, "the third")).release();
});

test("the handshake refuses another version of the protocol", async () => {
  const { line, path: port } = await terminal();
  const decoder = new FrameDecoder();
  line.listen((bytes) =>
    bytes.forEach((byte) => decoder.push(byte) && line.write(frameOf([0x81, decoder.message[1], 2]))),
  );
  await expect(operate(craneSetup({ name: "lab", config: { type: "serial", port } }))).rejects.toThrow(
    /speaks version 2/,
  );
});
