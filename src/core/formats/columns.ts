import { InputError } from "../base/errors.ts";
import type { Progress } from "../base/progress.ts";
import { suggest } from "../base/suggest.ts";
import type { Table } from "./csv-reader.ts";
import { conversionOf, isUnit } from "./units.ts";

/** Single letters that end a heading are mostly labels, as in valve_b. These are units. */
const UNIT_LETTERS = /^[smhgNVACFK°%]$/;
/** Endings that the library of units would read, but that say which signal or part it is. */
const NO_UNITS = /^(re|im|ref|sp|arg|abs|mag|est|set|val|pv|op|cv|PV|MV|CV|max)$/;
const BRACKETED = /^(.+?)\s*(?:\[([^[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))$/;

interface Heading {
  readonly words: string[];
  readonly unit: string;
  /** The unit stands in brackets. An ending may be no unit at all. */
  readonly sure: boolean;
}

/** "Cart position [mm]" and "cart_position_mm" both have the words cart and position, and the unit mm. */
function parseHeading(heading: string): Heading {
  const bracketed = BRACKETED.exec(heading);
  if (bracketed)
    return { words: wordsOf(bracketed[1]), unit: (bracketed[2] ?? bracketed[3]).trim().replace(/^-$/, ""), sure: true };
  const [, name, ending = ""] = /^(.+?)(?:[_ /]|\s+in\s+)(rad[/_]s|m?m\/s\S*|[^_ /]+)$/.exec(heading) ?? [];
  const plausible = ending.length === 1 ? UNIT_LETTERS.test(ending) : !/^\d|^$/.test(ending) && !NO_UNITS.test(ending);
  return plausible && isUnit(ending)
    ? { words: wordsOf(name), unit: ending, sure: false }
    : { words: wordsOf(heading), unit: "", sure: false };
}

/** A heading less the brackets at its end. */
export function withoutUnit(heading: string): string {
  return BRACKETED.exec(heading)?.[1] ?? heading;
}

/** What the user says of a table, each as texts such as "force=F (N),time=1". */
export interface ColumnHints {
  /** Which column a signal has. */
  readonly map?: readonly string[];
  /** Which unit that is in, whatever its heading says. */
  readonly units?: readonly string[];
  /** The hints come from keys of a file, and not from flags. */
  readonly inFile?: boolean;
}

export function wordsOf(name: string): string[] {
  return (
    name
      .normalize("NFC")
      .replaceAll("dB", "db")
      .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
      .toLowerCase()
      .match(/[\p{L}\d]+/gu) ?? []
  );
}

/** Finds the columns of a table that hold what a fit needs, by --map or by their names. */
export class Columns {
  readonly table: Table;
  readonly file: string;
  readonly headings: Heading[];
  /** Each name's words, joined. */
  readonly #keys: string[];
  readonly #mapped = new Map<string, number>();
  /** The role of each column that has one. */
  readonly #taken = new Map<number, string>();
  readonly #units: Map<string, string>;
  readonly #inFile: boolean;
  readonly #progress: Progress;

  /** @param roles - the names that hints may be given for */
  constructor(table: Table, file: string, hints: ColumnHints, roles: readonly string[], progress: Progress) {
    this.table = table;
    this.file = file;
    this.headings = table.names.map((name, k) =>
      table.units ? { words: wordsOf(name), unit: table.units[k], sure: true } : parseHeading(name),
    );
    this.#keys = table.names.map((name) => wordsOf(name).join(""));
    this.#progress = progress;
    this.#inFile = hints.inFile ?? false;
    const assignments = (key: "map" | "units", example: string): [string, string][] =>
      (hints[key] ?? [])
        .flatMap((text) => text.split(/,(?=[^,=]*=)/))
        .map((assignment) => {
          const [role, value] = assignment.split(/=(.*)/s).map((part) => part.trim());
          const flag = hints.inFile ? key : `--${key}`;
          if (!value) throw new InputError(`${flag}: cannot read "${assignment}". Write ${example}.`);
          if (!roles.includes(role))
            throw new InputError(`${flag}: the model has no "${role}". ${suggest(role, roles)}`);
          return [role, value];
        });
    this.#units = new Map(assignments("units", "name=unit, such as time=min"));
    if (table.unlabelled) this.note(`Leaving out line ${table.unlabelled.line}, which looks like a row of totals.`);
    for (const [role, heading] of assignments("map", "name=column, such as force=F1")) {
      const numbered =
        /^[1-9]\d*$/.test(heading) && Number(heading) <= table.names.length ? Number(heading) - 1 : undefined;
      const index = this.#named(heading) ?? numbered;
      if (index === undefined)
        throw new InputError(`--map: there is no column "${heading}". ${suggest(heading, table.names)}`, { file });
      this.#mapped.set(role, index);
      this.#taken.set(index, role);
    }
  }

  isMapped(role: string): boolean {
    return this.#mapped.has(role);
  }

  /** The column that is mapped to `role`, or else the one called by it or by an alias, whatever the case and unit. */
  find(role: string, aliases: readonly string[] = []): number | undefined {
    let index = this.#mapped.get(role);
    for (const name of [role, ...aliases]) index ??= this.#named(name);
    if (index !== undefined) this.#taken.set(index, role);
    return index;
  }

  take(index: number, role: string): number {
    if (!this.#taken.has(index)) this.#taken.set(index, role);
    return index;
  }

  /** The only column still unused whose words pass the test. The choice is announced. */
  guess(what: string, fits: (words: string[], unit: string) => boolean, role = what): number | undefined {
    const found = [...this.headings.keys()].filter(
      (k) => !this.#taken.has(k) && fits(this.headings[k].words, this.headings[k].unit),
    );
    if (found.length !== 1) return undefined;
    this.#taken.set(found[0], role);
    this.note(`Taking the column "${this.table.names[found[0]]}" as ${what}.`);
    return found[0];
  }

  /** The unit of a column that has been found; empty if nothing gives one. */
  unitOf(index: number): string {
    const [role = "", { unit, sure }] = [this.#taken.get(index), this.headings[index]];
    // In a heading that is the signal's own name, an ending such as _mm is no unit.
    return this.#units.get(role) ?? (sure || this.table.names[index] !== role ? unit : "");
  }

  /**
   * A column's values in `unit`, if both have one.
   * @param scaleFree - its scale does not matter, so a unit that cannot be converted is no error
   * @throws InputError if its own unit cannot be read, or measures something else
   */
  values(index: number, unit: string, scaleFree = false): Float64Array {
    const [values, heading, own] = [this.table.column(index), this.table.names[index], this.unitOf(index)];
    if (own === "" || unit === "" || this.table.holdsClock?.(index)) return values;
    const conversion = conversionOf(own, unit);
    const role = this.#taken.get(index) ?? heading;
    if (typeof conversion !== "string") {
      const { factor, offset } = conversion;
      if (factor === 1 && offset === 0) return values;
      this.note(`Converting "${heading}" to ${unit}.`);
      return values.map((value) => value * factor + offset);
    }
    if (scaleFree) return values;
    const cause = conversion === "unknown" ? `"${own}" cannot be converted to that` : `${own} measures something else`;
    throw new InputError(
      `The column "${heading}" is in ${own}, and ${role} is in ${unit}: ${cause}. Mend the heading, or give the column's ` +
        `unit with ${this.#hint("units", role, "UNIT")}. With ${unit} for UNIT, the numbers are taken as they are.`,
      { file: this.file },
    );
  }

  /** The headings of the columns that nothing has asked for. */
  unused(): string[] {
    return this.table.names.filter((_, k) => !this.#taken.has(k));
  }

  note(text: string): void {
    this.#progress.note(text);
  }

  missing(what: string, role: string): InputError {
    const names = this.table.names.slice(0, 30).map((name) => `"${name}"`);
    return new InputError(
      `No column holds ${what}. Name one with ${this.#hint("map", role, "COLUMN")}, out of ${names.join(", ")}.`,
      {
        file: this.file,
      },
    );
  }

  #hint(key: "map" | "units", role: string, value: string): string {
    return this.#inFile ? `"${key}: { ${role}: ${value} }"` : `--${key} ${role}=${value}`;
  }

  #named(name: string): number | undefined {
    const { names } = this.table;
    const key = wordsOf(name).join("");
    const free = (k: number): boolean => !this.#taken.has(k) && key !== "";
    for (const matches of [
      (k: number) => names[k] === name,
      (k: number) => free(k) && this.#keys[k] === key,
      (k: number) => free(k) && this.headings[k].words.join("") === key,
    ]) {
      const found = [...names.keys()].filter(matches);
      if (found.length === 1) return found[0];
      if (found.length > 1) {
        throw new InputError(
          `The columns ${found.map((k) => k + 1).join(" and ")} both look like "${name}". Pick one by its number, with --map.`,
          { file: this.file },
        );
      }
    }
    return undefined;
  }
}
