const STYLE = `
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; max-width: 900px; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.4rem; }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; white-space: pre-line; padding: 0.2rem 1.5rem 0.2rem 0; border-bottom: 1px solid #dde2e8; }
figure { margin: 1.5rem 0; }
figcaption b { margin-right: 1rem; }
figcaption span { margin-right: 0.8rem; white-space: nowrap; }
figure > svg { width: 100%; height: auto; font-size: 12px; }`;

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The first row is the heading. */
export function htmlTable(rows: readonly (readonly string[])[]): string {
  const cells = (row: readonly string[], tag: string): string =>
    row.map((cell) => `<${tag}>${escapeHtml(cell)}</${tag}>`).join("");
  return `<table>${rows.map((row, k) => `<tr>${cells(row, k === 0 ? "th" : "td")}</tr>`).join("\n")}</table>`;
}

export function htmlHeading(text: string): string {
  return `<h2>${escapeHtml(text)}</h2>`;
}

export function htmlParagraph(text: string): string {
  return `<p>${escapeHtml(text)}</p>`;
}

/** One page that needs no other file, no network and no script. `sections` are HTML. */
export function htmlPage(title: string, sections: readonly string[]): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
<h1>${escapeHtml(title)}</h1>
${sections.join("\n")}
</html>
`;
}
