import path from "node:path";
import { createRequire } from "node:module";
import type * as Jiti from "jiti";
import { InputError, messageOf, type KeyPath } from "../../../../src/core/base/errors.ts";
import { compileExpression, type CompiledExpression } from "../../../../src/core/base/expression.ts";
import { suggest } from "../../../../src/core/base/suggest.ts";
import type { YamlFile } from "../../../../src/core/base/yaml-file.ts";
import type { EquationsModule } from "../../../../src/core/contracts/plant.ts";
import {
  ExpressionEquations,
  FunctionEquations,
  type Equations,
} from "../../../../src/core/model/equations/equations.ts";
import type { ModelSpec } from "../../model-schema.ts";

type Spec = NonNullable<ModelSpec["equations"]>;
type Named = Record<string, number>;

/** The names of the equations' variables and results, in their order. */
export interface Names {
  readonly states: readonly string[];
  readonly inputs: readonly string[];
  readonly parameters: readonly string[];
  readonly outputs: readonly string[];
}

/** Every key has to be one of `names`. */
function checkKeys(yaml: YamlFile, keys: KeyPath, given: object, names: readonly string[], kind: string): void {
  const stray = Object.keys(given).find((name) => !names.includes(name));
  if (stray) throw yaml.error([...keys, stray], `"${stray}" is not ${kind}. ${suggest(stray, names)}`);
}

export function equationsOfArithmetic(
  yaml: YamlFile,
  spec: Spec,
  { states, inputs, parameters, outputs }: Names,
): Equations {
  const { let: lets = {}, rates = {}, outputs: given = {} } = spec;
  const known = [...states, ...inputs, ...parameters];
  const compile = (keys: KeyPath, text: string | number): CompiledExpression => {
    try {
      return compileExpression(String(text), known, "a state, an input, a parameter or an earlier `let`");
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const later = Object.keys(lets).find(
        (name) => name !== keys[1] && error.message.startsWith(`"${name}" is not a state`),
      );
      throw yaml.error(
        ["equations", ...keys],
        later ? `"${later}" is defined further down. Move it up.` : error.message,
      );
    }
  };
  checkKeys(yaml, ["equations", "rates"], rates, states, "a state");
  checkKeys(yaml, ["equations", "outputs"], given, outputs, "among the outputs");
  const shared = Object.entries(lets).map(([name, text]) => {
    if (known.includes(name))
      throw yaml.error(["equations", "let", name], `The name "${name}" is taken. Choose another.`);
    const compiled = compile(["let", name], text);
    known.push(name);
    return compiled;
  });
  const results = [
    ...states.map((name) => ["rates", name, Object.hasOwn(rates, name) ? rates[name] : undefined] as const),
    ...outputs.map(
      (name) =>
        ["outputs", name, Object.hasOwn(given, name) ? given[name] : known.find((one) => one === name)] as const,
    ),
  ].map(([key, name, text]) => {
    if (text === undefined) throw yaml.error(["equations", key], `There is none for ${name}. Add it.`);
    return compile([key, name], text);
  });
  return new ExpressionEquations(
    { n: states.length, m: inputs.length, parameters: parameters.length },
    shared,
    results,
  );
}

/** @param sizes - per state and input */
export function equationsOfModule(yaml: YamlFile, file: string, names: Names, sizes: Float64Array): Equations {
  const refuse = (cause: string): Error =>
    yaml.error(["equations", "module"], `${path.basename(file)} ${cause}. See docs/nonlinear.md.`);
  let module: Partial<EquationsModule> & { default?: Partial<EquationsModule> };
  // Loaded only here, as it takes longer than reading a model.
  const { createJiti }: typeof Jiti = createRequire(import.meta.url)("jiti");
  try {
    module = createJiti(import.meta.url, { fsCache: false, moduleCache: false })(file);
  } catch (error) {
    throw refuse(`cannot be loaded: ${messageOf(error).split("\n")[0]}`);
  }
  const { rates, outputs = (x: Named) => x } = typeof module.rates === "function" ? module : (module.default ?? {});
  if (typeof rates !== "function" || typeof outputs !== "function")
    throw refuse("does not export the functions rates and outputs");
  const groups = [names.states, names.inputs, names.parameters];
  const evaluate = (variables: Float64Array, results: Float64Array): void => {
    let [read, written] = [0, 0];
    const [x, u, p] = groups.map((group): Named => Object.fromEntries(group.map((name) => [name, variables[read++]])));
    for (const [what, find, wanted] of [
      ["rates", rates, names.states],
      ["outputs", outputs, names.outputs],
    ] as const) {
      let found: Named | undefined;
      try {
        found = find(x, u, p);
      } catch (error) {
        throw refuse(`threw in ${what}: ${messageOf(error)}`);
      }
      for (const name of wanted) {
        if (typeof found?.[name] !== "number") throw refuse(`returned no number for ${name} from ${what}`);
        results[written++] = found[name];
      }
    }
  };
  return new FunctionEquations(
    { n: names.states.length, m: names.inputs.length, p: names.outputs.length },
    evaluate,
    sizes,
  );
}
