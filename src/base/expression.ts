import { InputError } from "./errors.ts";
import { suggest } from "./suggest.ts";

/** The value of an expression, for the values of its names in their order. */
export type Expression = (values: ArrayLike<number>) => number;

const MAX_LENGTH = 1000;
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[\p{L}_][\p{L}\d_]*|\*\*|\S/gu;
const FUNCTIONS = new Map(
  (["sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh", "abs"] as const).map((name) => [
    name as string,
    Math[name],
  ]),
);
const OPERATORS: Record<string, (a: number, b: number) => number> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
};

/**
 * Parses arithmetic: numbers, `names`, pi, + − * / ^, brackets and a few functions. Written here because the
 * libraries for it also reach properties or run code.
 *
 * @throws InputError that names the character at fault
 */
export function parseExpression(text: string, names: readonly string[]): Expression {
  if (text.length > MAX_LENGTH) throw new InputError(`The expression has over ${MAX_LENGTH} characters. Shorten it.`);
  const tokens = [...text.replaceAll("−", "-").matchAll(TOKEN)];
  let at = 0;
  const peek = (): string => tokens[at]?.[0] ?? "";
  const take = (token: string): boolean => peek() === token && ++at > 0;
  const unexpected = (wanted: string): InputError => {
    const found = at < tokens.length ? `"${peek()}" at character ${tokens[at].index + 1}` : "its end";
    return new InputError(`In "${text}", expected ${wanted} but found ${found}. Write arithmetic such as 2 * mass^2.`);
  };

  function chain(symbols: string[], operand: () => Expression): Expression {
    let result = operand();
    while (symbols.includes(peek())) {
      const [left, operate, right] = [result, OPERATORS[tokens[at++][0]], operand()];
      result = (values) => operate(left(values), right(values));
    }
    return result;
  }
  const sum = (): Expression => chain(["+", "-"], () => chain(["*", "/"], signed));

  function signed(): Expression {
    if (take("+")) return signed();
    if (take("-")) {
      const operand = signed();
      return (values) => -operand(values);
    }
    const base = atom();
    if (!take("^") && !take("**")) return base;
    const exponent = signed();
    return (values) => base(values) ** exponent(values);
  }

  function bracketed(): Expression {
    if (!take("(")) throw unexpected('a number, a name or "("');
    const inside = sum();
    if (!take(")")) throw unexpected('")"');
    return inside;
  }

  function atom(): Expression {
    const token = peek();
    if (!/^(\.?\d|[\p{L}_])/u.test(token)) return bracketed();
    at++;
    const index = names.indexOf(token);
    if (index >= 0) return (values) => values[index];
    const constant = token === "pi" ? Math.PI : /^[\d.]/.test(token) ? Number(token) : undefined;
    if (constant !== undefined) return () => constant;
    if (peek() !== "(") throw new InputError(`"${token}" is not a parameter. ${suggest(token, names)}`);
    const call = FUNCTIONS.get(token);
    if (!call) throw new InputError(`"${token}" is not a function. ${suggest(token, [...FUNCTIONS.keys()])}`);
    const argument = bracketed();
    return (values) => call(argument(values));
  }

  const expression = sum();
  if (at < tokens.length) throw unexpected("an operator");
  return expression;
}
