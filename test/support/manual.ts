import fs from "node:fs";
import path from "node:path";
import { ROOT } from "./cli.ts";

/** The contents of a page's code blocks in one language. */
export function blocksOf(page: string, language: string) {
  const text = fs.readFileSync(path.join(ROOT, page), "utf8");
  return [...text.matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, "g"))].map((match) => match[1]);
}

/** The arguments of each romloop command that a page shows. */
export function commandsOf(page: string) {
  return blocksOf(page, "sh")
    .flatMap((block) => block.split("\n"))
    .flatMap((line) => /^(?:npx )?romloop ([^#]*)/.exec(line)?.[1] ?? [])
    .map((line) => line.match(/"[^"]*"|\S+/g).map((word) => word.replaceAll('"', "")));
}
