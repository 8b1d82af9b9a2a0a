// A schema as the manual's tables: one for each key at the top that has keys of its own, with each key explained once.

/** @typedef {import("zod/v4/core").JSONSchema.JSONSchema} Schema */
/**
 * @typedef {object} Key
 * @property {Set<string>} types
 * @property {Map<string, Set<string>>} notes - each with the `type`s to which it applies
 * @property {Set<string>} variants - the `type`s under which the key stands
 * @property {Map<string, Key>} inner - by `.name`, `.NAME` or `[]`
 */

/** @returns {Key} */
const newKey = () => ({ types: new Set(), notes: new Map(), variants: new Set(), inner: new Map() });
/** @param {string} text */
const code = (text) => `\`${text}\``;

/**
 * @param {Schema} schema
 * @returns {string[]}
 */
function typesOf({ const: only, enum: choices, type }) {
  const values = (choices ?? (only === undefined ? [] : [only])).map(String);
  // A choice that is also taken in capitals is listed once.
  const listed = values.filter((value) => value === value.toLowerCase() || !values.includes(value.toLowerCase()));
  if (listed.length > 0) return listed.map(code);
  return [type ?? []]
    .flat()
    .flatMap((one) => (one === "null" ? [] : [{ array: "list", object: "map" }[String(one)] ?? one]));
}

/**
 * The branches of a union share their keys.
 * @param {Schema} schema
 * @param {Key} key
 */
function gather(schema, key, variant = "", step = "") {
  const tag = schema.properties?.type;
  if (typeof tag === "object" && !variant) variant = typesOf(tag).join(", ");
  key.variants.add(variant);
  for (const type of typesOf(schema)) key.types.add(type);
  const plain = schema.default !== undefined && typeof schema.default !== "object" && schema.default !== "";
  const fallback = plain && `Default: ${code(String(schema.default))}.`;
  const note = [schema.description?.replace(/\.?$/, "."), fallback].filter(Boolean).join(" ");
  if (step === ".type") key.notes.set("The kind, which decides what other keys it takes.", new Set([""]));
  if (note) key.notes.set(note, (key.notes.get(note) ?? new Set()).add(step === ".type" ? "" : variant));
  for (const branch of schema.anyOf ?? schema.oneOf ?? []) gather(branch, key, variant);
  const named = Object.entries(schema.properties ?? {}).map(([name, one]) => ({ next: `.${name}`, one }));
  const entries = [
    { next: ".NAME", one: schema.additionalProperties },
    { next: "[]", one: schema.items },
  ];
  for (const { next, one } of [...named, ...entries]) {
    if (typeof one !== "object" || Array.isArray(one)) continue;
    const inner = key.inner.get(next) ?? newKey();
    key.inner.set(next, inner);
    gather(one, inner, variant, next);
  }
}

/**
 * A note names its `type`s only if it is for fewer than the key above is.
 * @param {Key} key
 * @param {Key} above
 */
function meaningOf({ notes }, above) {
  const all = [...above.variants].filter(Boolean);
  const isGeneral = (/** @type {Set<string>} */ some) =>
    some.has("") || (all.length > 0 && all.every((one) => some.has(one)));
  return [...notes].map(([note, variants]) => (isGeneral(variants) ? note : `${[...variants].join(", ")}: ${note}`));
}

/**
 * Alike for keys that take and mean the same.
 * @param {Key} key
 * @returns {string}
 */
function likenessOf({ types, notes, inner }) {
  return JSON.stringify([[...types], [...notes.keys()], [...inner].map(([step, one]) => [step, likenessOf(one)])]);
}

/**
 * A key that stands in several places is explained in the highest, and there among the fewest others.
 * @param {Key} top
 * @returns {Map<string, string>}
 */
function homesOf(top) {
  const homes = new Map();
  for (let level = [...top.inner]; level.length > 0;) {
    level.sort(([, a], [, b]) => a.inner.size - b.inner.size);
    level = level.flatMap(([path, key]) =>
      [...key.inner].flatMap(([step, one]) => {
        if (homes.has(step + likenessOf(one))) return [];
        homes.set(step + likenessOf(one), path);
        return [/** @type {[string, Key]} */ ([path + step, one])];
      }),
    );
  }
  return homes;
}

/**
 * @param {Key} key
 * @param {string} path
 * @param {string[]} meaning
 * @param {Map<string, string>} explained - by name and likeness: under which key each one stands
 * @param {Set<string>} said
 * @returns {[path: string, takes: string, meaning: string[]][]}
 */
function rowsOf(key, path, meaning, explained, said) {
  /** @type {Map<string, string[]>} */
  const repeated = new Map();
  const rows = [...key.inner].flatMap(([step, one]) => {
    const isEntry = step === "[]" || step === ".NAME";
    const likeness = step + likenessOf(one);
    const where = explained.get(likeness);
    if (where !== undefined && where !== path && path !== "" && (!isEntry || one.inner.size > 0)) {
      repeated.set(where, [...(repeated.get(where) ?? []), isEntry ? "its entries" : code(step.slice(1))]);
      return [];
    }
    // What one branch of a union is, such as a matrix's file, is said where that branch is first met.
    const own = meaningOf(one, key).filter((note, k) => k === 0 || !said.has(note));
    for (const note of own) said.add(note);
    const inner = rowsOf(one, path + step, own, explained, said);
    // An entry that says nothing for itself leaves its remarks to its list or map.
    if (isEntry && one.notes.size === 0) meaning.push(...(inner.shift()?.[2] ?? []));
    return inner;
  });
  for (const [where, names] of repeated) {
    const which = names.length === key.inner.size && names.length > 3 ? "all its keys" : names.join(", ");
    meaning.push(`As in ${code(where.slice(1))}: ${which}.`);
  }
  return [[path.slice(1), [...key.types].join(", "), meaning], ...rows];
}

/**
 * @param {Schema} schema
 * @returns {{ text: string, unexplained: string[] }}
 */
export function tablesOf(schema) {
  const top = newKey();
  gather(schema, top);
  const rows = rowsOf(top, "", [], homesOf(top), new Set()).slice(1);
  /** @type {Map<string, typeof rows>} */
  const groups = new Map([["", []]]);
  for (const row of rows) {
    const [head] = row[0].split(/[.[]/);
    const group = rows.some(([path]) => path !== head && path.split(/[.[]/)[0] === head) ? head : "";
    groups.set(group, [...(groups.get(group) ?? []), row]);
  }
  const tables = [...groups].map(([head, own]) =>
    [
      ...(head ? [`### ${code(head)}`, ""] : []),
      "| Key | Takes | Meaning |",
      "| --- | --- | --- |",
      ...own.map(
        ([path, takes, meaning]) => `| ${code(path)} | ${takes} | ${meaning.join("<br>").replaceAll("|", "\\|")} |`,
      ),
    ].join("\n"),
  );
  const unexplained = rows.filter(([, , meaning]) => meaning.every((note) => /^(`.*: )?(Default:|As in )/.test(note)));
  return { text: tables.join("\n\n"), unexplained: unexplained.map(([path]) => path) };
}
