// Writes the JSON Schemas and docs/reference.md from the schemas that check the files. With --check it only compares.
import fs from "node:fs";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { z } from "zod";
import { tablesOf } from "./reference-table.js";

const root = path.resolve(import.meta.dirname, "..");
/** @param {string} file */
const built = (file) => import(pathToFileURL(path.join(root, "dist", file)).href);

const schemas = {
  model: z.toJSONSchema((await built("rom-db/model-file.js")).modelSchema, { io: "input", target: "draft-7" }),
  experiment: z.toJSONSchema((await built("src/experiment/file/schema.js")).experimentSchema, {
    io: "input",
    target: "draft-7",
  }),
};
const tables = { model: tablesOf(schemas.model), experiment: tablesOf(schemas.experiment) };
const files = {
  "schemas/model.schema.json": JSON.stringify(schemas.model),
  "schemas/experiment.schema.json": JSON.stringify(schemas.experiment),
  "schemas/openapi.json": JSON.stringify((await built("src/telemetry/server/openapi.js")).describeApi()),
  "docs/reference.md": `# File reference

Every key of the two files, written from their schemas by \`npm run schemas\`. \`NAME\` is a name of yours, and \`[]\` an entry of a
list. For completion in an editor with YAML support, make this a file's first line:

\`\`\`yaml
# yaml-language-server: $schema=node_modules/romloop/schemas/experiment.schema.json
\`\`\`

## model.yaml

${tables.model.text}

## experiment.yaml

${tables.experiment.text}`,
};

for (const [name, text] of Object.entries(files)) {
  const file = path.join(root, name);
  if (!process.argv.includes("--check")) fs.writeFileSync(file, `${text}\n`);
  else if (!fs.existsSync(file) || fs.readFileSync(file, "utf8") !== `${text}\n`) {
    console.error(`${name} is out of date. Run: npm run schemas`);
    process.exitCode = 1;
  }
}

for (const [file, { unexplained }] of Object.entries(tables)) {
  if (unexplained.length === 0) continue;
  console.error(`These keys of ${file}.yaml have no meaning. Give each a description: ${unexplained.join(", ")}`);
  if (process.argv.includes("--check")) process.exitCode = 1;
}
