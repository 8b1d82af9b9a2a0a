import fs from "node:fs";
import path from "node:path";
import { blocksIn, commandsIn } from "../../scripts/manual-pages.js";
import { ROOT } from "./cli.ts";

/** The contents of a page's code blocks in one language. */
export function blocksOf(page: string, language: string) {
  const blocks = blocksIn(fs.readFileSync(path.join(ROOT, page), "utf8"));
  return blocks.filter((block) => block.language === language).map(({ content }) => content);
}

/** The arguments of each romloop command that a page shows. */
export function commandsOf(page: string) {
  return blocksOf(page, "sh")
    .flatMap(commandsIn)
    .flatMap(([program, ...args]) => (program === "romloop" ? [args] : []));
}
