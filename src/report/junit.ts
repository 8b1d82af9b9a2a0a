export interface TestCase {
  readonly name: string;
  /** Why it failed; none if it passed. */
  readonly failures: readonly string[];
}

/** Text for an attribute or an element. XML 1.0 cannot hold control characters at all. */
function escaped(text: string): string {
  return text
    .replace(/[<>&"'\n]/g, (character) => `&#${character.charCodeAt(0)};`)
    .replace(/[\p{Cc}\ufffe\uffff]/gu, " ");
}

/** One suite in the JUnit XML that CI servers read. */
export function junitXml(suite: string, cases: readonly TestCase[]): string {
  const counts = `tests="${cases.length}" failures="${cases.filter(({ failures }) => failures.length > 0).length}" errors="0"`;
  const lines = cases.map(({ name, failures }) => {
    const failure =
      failures.length === 0
        ? ""
        : `<failure message="${escaped(failures[0])}">${escaped(failures.join("\n"))}</failure>`;
    return `    <testcase classname="${escaped(suite)}" name="${escaped(name)}">${failure}</testcase>`;
  });
  const open = [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${counts}>`,
    `  <testsuite name="${escaped(suite)}" ${counts}>`,
  ];
  return [...open, ...lines, "  </testsuite>", "</testsuites>", ""].join("\n");
}
