import fs from "node:fs";
import path from "node:path";

/**
 * A bundle holds copies of libraries, so their licences go with it. Vite's own `build.license` misses those of
 * socket.io, whose modules have a second package.json.
 * @param {string[]} files - the absolute paths of all that is in the bundle
 * @returns {string} Markdown
 */
export function licenceNotices(files) {
  const folders = files.flatMap(
    (file) => /^[^\0].*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? [],
  );
  const noticeOf = (/** @type {string} */ folder) => {
    const name = fs.readdirSync(folder).find((file) => /^licen[cs]e/i.test(file)) ?? "LICENSE";
    return `## ${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, name), "utf8")}`;
  };
  return [...new Set(folders)].sort().map(noticeOf).join("\n");
}
