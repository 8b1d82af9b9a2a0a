// Joins the compiled files into dist/bundle, which is what ships. Every process and thread would otherwise load hundreds
// of files, and that takes longer than most commands' work.
import { build } from "esbuild";
import fs from "node:fs";
import path from "node:path";
import { licenceNotices } from "./licence-notices.js";

const dist = path.resolve(import.meta.dirname, "..", "dist");
const outdir = path.join(dist, "bundle");
/** They have files of their own beside their code. koffi's binary works only with the code of its own version. */
const NOT_BUNDLED = ["koffi", "serialport", "modbus-serial", "socket.io", "h5wasm", "@foxglove/wasm-zstd", "jiti"];

/** A thread, a process, a task or a controller is named by its source file, in a string: see `entryPoint`. */
function namedSources() {
  const files = fs.readdirSync(dist, { recursive: true, encoding: "utf8" });
  const code = files.filter((file) => /^(?!(bundle|dashboard)\b).*\.js$/.test(file));
  const named = code.flatMap((file) => [
    ...fs
      .readFileSync(path.join(dist, file), "utf8")
      .matchAll(/"((?:src|rom-db|controllers|hil|firmware-bridge)\/[\w/-]+)\.ts"/g),
  ]);
  return named.map(([, source]) => source).filter((source) => fs.existsSync(path.join(dist, "..", `${source}.ts`)));
}

/**
 * Users are handed matrices of the installed ml-matrix. It is required, because an import would first scan it for names.
 * @type {import("esbuild").Plugin}
 */
const requireMatrices = {
  name: "require-matrices",
  setup(bundler) {
    bundler.onResolve({ filter: /^ml-matrix$/ }, ({ path, namespace }) =>
      namespace === "required" ? { external: true } : { path, namespace: "required" },
    );
    bundler.onLoad({ filter: /./, namespace: "required" }, () => ({
      contents: 'module.exports = require("ml-matrix");',
    }));
  },
};

/**
 * Leaves out what every process would parse and none needs. Through its `z`, zod brings all its languages along, and
 * iconv-lite requires its tables of Asian scripts only when one is asked for.
 * @type {import("esbuild").Plugin}
 */
const leaveOutUnused = {
  name: "leave-out-unused",
  setup(bundler) {
    bundler.onLoad({ filter: /\.js$/, namespace: "file" }, ({ path: file }) => {
      if (!file.startsWith(dist)) return undefined;
      return { contents: fs.readFileSync(file, "utf8").replace('import { z } from "zod"', 'import * as z from "zod"') };
    });
    bundler.onResolve({ filter: /^\.\/tables\/.*\.json$/ }, ({ path: table, importer }) =>
      importer.includes("iconv-lite") ? { path: `iconv-lite/encodings/${table.slice(2)}`, external: true } : undefined,
    );
  },
};

fs.rmSync(outdir, { recursive: true, force: true });
const { metafile } = await build({
  entryPoints: [...new Set(["src/index", "src/cli/main", ...namedSources()])].map((name) =>
    path.join(dist, `${name}.js`),
  ),
  outbase: dist,
  outdir,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  external: NOT_BUNDLED,
  plugins: [requireMatrices, leaveOutUnused],
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module";\nconst require = requireFrom(import.meta.url);',
  },
  metafile: true,
  logLevel: "warning",
});
fs.writeFileSync(
  path.join(outdir, "licences.md"),
  licenceNotices(Object.keys(metafile.inputs).map((file) => path.resolve(file))),
);
