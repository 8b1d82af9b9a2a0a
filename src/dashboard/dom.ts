// All text goes into the page as text nodes, never as markup.

type Child = Node | string | false | undefined;
type Attributes = Record<string, string | number | boolean | undefined>;

function fill<T extends Element>(element: T, attributes: Attributes, children: Child[]): T {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...children.filter((child) => child !== false && child !== undefined));
  return element;
}

export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function button(text: string, press: () => void, attributes: Attributes = {}): HTMLButtonElement {
  const made = el("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", press);
  return made;
}

export function card(title: string, name: string, ...children: Child[]): HTMLElement {
  return el("section", { class: `card ${name}`, "aria-label": title }, el("h2", {}, title), ...children);
}

/** Each row's first cell is its heading. */
export function table(head: readonly Child[], rows: readonly (readonly Child[])[]): HTMLTableElement {
  const line = ([first, ...rest]: readonly Child[]): HTMLElement =>
    el("tr", {}, el("th", { scope: "row" }, first), ...rest.map((cell) => el("td", {}, cell)));
  const heading = el("tr", {}, ...head.map((cell) => el("th", { scope: "col" }, cell)));
  return el("table", {}, head.length > 0 && el("thead", {}, heading), el("tbody", {}, ...rows.map(line)));
}

/** Leaves equal text alone, so that it is neither laid out nor announced again. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}
