import fs from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.ts";

const PERMISSIVE = ["MIT", "ISC", "0BSD", "BSD-2-Clause", "BSD-3-Clause", "Apache-2.0"];
/** Its LICENSE.txt has NIST's notice and HDF5's, both of which ask only to be kept. */
const OWN_TERMS = ["node_modules/h5wasm"];

test("all that is installed with romloop has a licence that goes with MIT", () => {
  const { packages } = JSON.parse(fs.readFileSync(path.join(ROOT, "package-lock.json"), "utf8"));
  const others = Object.keys(packages).filter(
    (name) => !packages[name].dev && !PERMISSIVE.includes(packages[name].license),
  );
  expect(others).toEqual(OWN_TERMS);
});

test.each([
  ["dashboard", ["uplot", "socket.io-client"]],
  ["bundle", ["zod", "yaml", "commander"]],
])("dist/%s comes with the licences of what is in it", (bundle, names) => {
  const notices = fs.readFileSync(path.join(ROOT, "dist", bundle, "licences.md"), "utf8");
  for (const name of names) expect(notices).toMatch(new RegExp(`## ${name}\\n[^#]*Copyright`));
});
