import { button } from "./dom.ts";

const KEY = "romloop-theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const colours = new Map<string, string>();
const listeners: (() => void)[] = [];

function apply(theme: string): void {
  document.documentElement.dataset.theme = theme;
  colours.clear();
  for (const listener of listeners) listener();
}

/** A colour of the style sheet, for a canvas. */
export function colour(name: string): string {
  const found = colours.get(name) ?? getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
  colours.set(name, found);
  return found;
}

export function onThemeChange(listener: () => void): void {
  listeners.push(listener);
}

/** Follows the system until it is pressed. */
export function themeButton(): HTMLElement {
  const systemTheme = (): string => (system.matches ? "dark" : "light");
  let memory: Storage | undefined;
  try {
    memory = localStorage;
  } catch {
    // A browser that blocks storage forgets the choice.
  }
  const follow = (): void => apply(memory?.getItem(KEY) ?? systemTheme());
  system.addEventListener("change", follow);
  follow();
  const flip = (): void => {
    const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
    if (theme === systemTheme()) memory?.removeItem(KEY);
    else memory?.setItem(KEY, theme);
    apply(theme);
  };
  return button("◐", flip, { class: "plain", "aria-label": "Light or dark", title: "Light or dark" });
}
