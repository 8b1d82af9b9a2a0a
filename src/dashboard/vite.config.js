import fs from "node:fs";
import path from "node:path";

/**
 * The bundle holds copies of uPlot and socket.io's client, so their licences go with it. Vite's own `build.license`
 * misses those of socket.io, whose modules have a second package.json.
 * @type {import("vite").Plugin}
 */
const licences = {
  name: "licences",
  generateBundle() {
    const folders = [...this.getModuleIds()].flatMap(
      (id) => /^[^\0].*\/node_modules\/(@[^/]+\/)?[^/]+/.exec(id)?.[0] ?? [],
    );
    const notices = [...new Set(folders)]
      .sort()
      .map((folder) => `## ${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, "LICENSE"), "utf8")}`);
    this.emitFile({ type: "asset", fileName: "licences.md", source: notices.join("\n") });
  },
};

export default { plugins: [licences] };
