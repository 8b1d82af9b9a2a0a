// Reads the code blocks of the manual, for the script that renews their outputs and for the tests that run them.

/**
 * @param {string} text - a page
 * @returns {{ language: string, content: string, from: number, to: number }[]} with the content's place in the page
 */
export function blocksIn(text) {
  return [...text.matchAll(/^```(\w+)\n([^]*?)^```$/gm)].map(({ 1: language, 2: content, index }) => {
    const from = text.indexOf("\n", index) + 1;
    return { language, content, from, to: from + content.length };
  });
}

/**
 * @param {string} block - lines of a shell
 * @returns {string[][]} the words of each that runs romloop or changes the folder
 */
export function commandsIn(block) {
  return block
    .split("\n")
    .flatMap((line) => /^(?:romloop|cd) [^#]*/.exec(line) ?? [])
    .map((line) => [...line.matchAll(/"[^"]*"|\S+/g)].map(([word]) => word.replaceAll('"', "")));
}
