// Tables as labs have them. Each holds the step response of 1 / (2 s + 1), in the model's units.
import path from "node:path";
import { expect, it } from "vitest";
import { decodeText } from "../../src/core/base/files.ts";
import { parseCsvTable } from "../../src/core/formats/csv-reader.ts";
import { conversionOf } from "../../src/core/formats/units.ts";
import { fit, simulate } from "../../src/index.ts";
import { folder } from "../support/cli.ts";
import { columnsOf } from "../support/identification-trials.ts";
import { modalPlant, recordOf } from "../support/random-systems.ts";

const lagIn = (unit: string, longest = 10) => ({
  parameters: { k: { min: 0.1, max: 2000 }, tau: { min: 0.5, max: longest } },
  inputs: [{ name: "u", unit: "V" }],
  outputs: [{ name: "y", unit }],
  transfer: { y: { u: { num: ["k"], den: ["tau", 1] } } },
});
const rows = (write: (t: number, u: number, y: number) => unknown) =>
  Array.from({ length: 9 }, (_, t) => String(write(t, Math.sign(t), Math.max(0, 1 - Math.exp((1 - t) / 2))))).join(
    "\n",
  );
const fileOf = (content: string) => path.join(folder({ "a.csv": content }), "a.csv");
const plain = rows((...cells) => cells);

it.each([
  ["minutes", `time (mins),u,y\n${rows((t, u, y) => [t / 60, u, y])}`],
  ["capitals", `time,u,y (MM)\n${rows((t, u, y) => [t, u, 1000 * y])}`],
  ["inches", `time [sec],u,y (in)\n${rows((t, u, y) => [t, u, y / 0.0254])}`],
  ["Fahrenheit", `time,u,y (°F)\n${rows((t, u, y) => [t, u, 32 + 1.8 * y])}`, "°C"],
  ["labels from an Arduino", rows((t, u, y) => `time:${t},u:${u},y:${y}`)],
  ["its serial monitor", `08:00:00.000 -> time,u,y\n${rows((t, u, y) => `08:00:1${t}.000 -> ${[t, u, y]}`)}`],
  [
    "an oscilloscope",
    `Model,MSO2024\n\nSample Interval,1,\nProbe Attenuation,1,1\nVertical Scale,0.5,0.5\nLabel,,\nTIME,u,y\n${plain}`,
  ],
  [
    "LabVIEW",
    `LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t2\t\nSamples\t9\t9\nX0\t0\t0\nDelta_X\t1\t1\n***End_of_Header***\nX_Value\tu\ty\tComment\n${plain.replaceAll(",", "\t")}`,
  ],
])("reads %s", async (_, content, unit = "m") => {
  const { parameters, outputs } = await fit(lagIn(unit), { data: fileOf(content) });
  expect([parameters.k, parameters.tau, outputs.y.offset]).toEqual([1, 2, 0].map((value) => expect.closeTo(value, 4)));
});

it.each([
  ["hrs", "s", 3600],
  ["rpm", "rad/s", Math.PI / 30],
  ["g", "m/s²", 9.80665],
  ["psi", "kPa", 6.894757],
  ["Nm", "N·mm", 1000],
  ["l/min", "m^3/h", 0.06],
  ["kHz", "rad/s", 2000 * Math.PI],
  ["deg", "rad", Math.PI / 180],
])("converts %s to %s", (from, to, factor) => {
  expect(conversionOf(from, to).factor / factor).toBeCloseTo(1, 6);
});

it.each(["y (kg)", "y (blips)"])("refuses %s for metres, and takes the unit that it is told", async (heading) => {
  const data = fileOf(`time,u,${heading}\n${rows((t, u, y) => [t, u, 100 * y])}`);
  await expect(fit(lagIn("m"), { data })).rejects.toThrow(/--units y=UNIT/);
  expect((await fit(lagIn("m"), { data, units: { y: "cm" } })).parameters.k).toBeCloseTo(1, 4);
});

it("counts the days of dates, and asks about those that may be months", () => {
  const times = (...cells: string[]) => [...parseCsvTable(`t,y\n${cells.join(",1\n")},1`, "a.csv").column(0)];
  expect(times("24.12.2026 08:00", "26.12.2026 08:01")).toEqual([0, 172_860]);
  expect(times("12/24/2026 08:00", "12/25/2026 08:00")).toEqual([0, 86_400]);
  expect(() => times("01/03/2026 08:00", "02/03/2026 08:00")).toThrow(/a.csv:3.*day or its month first/);
});

it("decodes Windows-1252, and UTF-16 in both orders", () => {
  expect(decodeText(Uint8Array.of(0x41, 0x80, 0x96, 0xb0))).toBe("A€–°");
  for (const text of ["t,µ\n", "\ufefft,µ\n"])
    for (const bytes of [Buffer.from(text, "utf16le"), Buffer.from(text, "utf16le").swap16()])
      expect(decodeText(bytes)).toBe("t,µ\n");
});

it("converts a profile, and refuses its malformed last row", async () => {
  const model = { outputs: [{ name: "y", unit: "m" }], transfer: { y: { u: { num: [1], den: [1, 1] } } } };
  const run = (content: string) =>
    simulate({ model, rate: 10, duration: 3, reference: [{ profile: fileOf(content) }] });
  expect((await run("time,y (MM)\n0,0\n2,5\n")).signals["y.reference"].at(-1)).toBeCloseTo(0.005, 9);
  await expect(run("time,y\n0,0\n1,1\n2,O\n")).rejects.toThrow(/a.csv:4/);
});

it("fits an unstable plant and its dead time under feedback, and fails when nothing is explained", async () => {
  const model = {
    parameters: { pole: { min: 1, max: 10 }, late: { min: 0, max: 0.05 } },
    transfer: { y1: { u1: { num: [1], den: [1, "-pole"], delay: "late" } } },
  };
  const trial = { rows: 1500, step: 0.005, hold: 20, noise: 1e-3, gain: 20, seed: 1 };
  const data = columnsOf(
    recordOf(
      modalPlant(
        [
          [
            [5, 0],
            [1, 0],
          ],
        ],
        0.012,
      ),
      trial,
    ),
  );
  expect(await fit(model, { data })).toMatchObject({
    failed: false,
    parameters: { pole: expect.closeTo(5, 1), late: expect.closeTo(0.012, 3) },
  });
  const unrelated = { time: data.time, u: data.u1, y: data.time.map((t) => Math.sin(300 * t)) };
  expect((await fit(lagIn("m"), { data: unrelated })).failed).toBe(true);
});
