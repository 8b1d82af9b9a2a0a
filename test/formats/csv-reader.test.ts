import path from "node:path";
import { expect, it } from "vitest";
import { parseCsvTable, readCsvTable, textOf } from "../../src/core/formats/csv-reader.ts";
import { folder } from "../support/cli.ts";

const read = (content: string | Buffer) => readCsvTable(path.join(folder({ "a.csv": content }), "a.csv"));

it.each([
  ["plain", "t,y\n0,1.5\n0.5,-1200.25\n1,\n"],
  ["semicolons and decimal commas", "sep=;\r\nt;y;\r\n0;1,5;\r\n0,5;-1.200,25;\r\n1;;\r\n;;\r\n"],
  ["UTF-16 with tabs", Buffer.from("\ufefft\ty\r\n0\t1.5\r\n0.5\t−1200.25\r\n1\tNaN\r\n", "utf16le")],
  ["aligned with spaces", "#   t        y\n  0.0    1.5D0\n  0.5 -1200.25\n  1.0      nan\n"],
  ["quoted", '"t","y"\n"0","1,5"\n"0,5","-1200,25"\n"1","n/a"\n'],
  ["a title, notes and a total", "Rig 2, step test\nRate,2\n\nt,y\n0,1.5\n# paused\n0.5,-1200.25\n1,\nMean,3\n"],
  ["time stamps", "t,y\n2026-03-01T23:59:59.5Z,1.5\n2026-03-02T01:00:00+01:00,-1200.25\n2026-03-02T00:00:00.5Z,\n"],
  ["times of day past midnight", "t;y\n23:59:59,5;1,5\n00:00:00;-1200,25\n00:00:00,5;\n"],
])("reads a table: %s", (_, content) => {
  const { names, column } = read(content);
  expect([names.slice(0, 2), [...column(0)], [...column(1)]]).toEqual([
    ["t", "y"],
    [0, 0.5, 1],
    [1.5, -1200.25, NaN],
  ]);
});

it("joins a row of units to the names, and numbers columns that have none", () => {
  expect(read(Buffer.from("t,T\ns,°C\n0,1\n1,2\n", "latin1")).names).toEqual(["t (s)", "T (°C)"]);
  expect(read("0,1\n1,2\n").names).toEqual(["1", "2"]);
});

it.each([
  ["t,y\n0,1\n1,2\n2,oops\n3,4\n", /a\.csv:4: In the column "y", "oops" is not a finite number/],
  ["t;y\n0;1,234\n1;2,345\n", /a\.csv:2: .*may have a decimal comma/],
  ["t,y\n0,1\n1,2\n2,3,5\n", /a\.csv:4: This row has more cells/],
  ["t,y,z\n0,#DIV/0!,1\n1,2,3\n", /a\.csv:2: .*"#DIV\/0!" is not a finite number/],
  ["t,y\n", /no rows of numbers/],
])("refuses what it cannot be sure of (%#)", (content, message) => {
  expect(() => read(content).column(1)).toThrow(message);
});

it.each(["f\n1.5\n2.25\n", "Test 7\r\nf\r\n[Hz]\r\n1,5\r\n2,25\r\n", "name;f\nfirst bending;1,5\ntorsion;2,25\n"])(
  "reads one column of numbers from %j, if that is allowed",
  (text) => {
    const table = parseCsvTable(
      textOf(() => Buffer.from(text)),
      "modes.csv",
      true,
    );
    expect(table.names.at(-1)).toMatch(/^f( \(Hz\))?$/);
    expect([...table.column(table.names.length - 1)]).toEqual([1.5, 2.25]);
  },
);

it("a long table keeps its cells and its lines, also where quotes hold line ends", () => {
  const note = (k) => (k % 700 === 1 ? `"${"a remark\n".repeat(1500)}"` : k % 3 === 0 ? '5" pipe' : "");
  const text = `k,half,note\n${Array.from({ length: 3000 }, (_, k) => `${k},${k / 2},${note(k)}\n`).join("")}`;
  const table = parseCsvTable(text, "long.csv");
  expect([...table.column(1)]).toEqual(Array.from({ length: 3000 }, (_, k) => k / 2));
  expect(table.placeOf(2999).line).toBe(text.split("\n").length - 1);
  expect(() => parseCsvTable(`${text}1,2,"open`, "long.csv")).toThrow(/not valid CSV.*line 10502/);
});
