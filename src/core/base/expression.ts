import { InputError } from "./errors.ts";
import { suggest } from "./suggest.ts";

/** The value of an expression, for the values of its names in their order. */
export type Expression = (values: ArrayLike<number>) => number;

const MAX_LENGTH = 1000;
const TOKEN = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[\p{L}_][\p{L}\d_]*(?:\.[\p{L}_]+)*|\*\*|[<>=!]=|&&|\|\||\S/gu;
const OF_ONE = "sqrt exp log log10 sin cos tan sinh cosh tanh asin acos atan asinh acosh atanh abs sign".split(" ");
const OF_TWO = ["atan2", "min", "max"];
const COMPARISONS = ["<", "<=", ">", ">=", "==", "!="];
const SYNONYMS: Record<string, string> = { "&&": "and", "||": "or" };

/** Writes its result to the slot of its own position. `a` and `b` are earlier slots, or for "name" an index of the values. */
interface Step {
  readonly does: string;
  readonly a: number;
  readonly b: number;
}

/** An expression as a list of steps, so that the cycle can evaluate it: a fraction that a function returns may be boxed. */
export class CompiledExpression {
  readonly #steps: readonly Step[];
  readonly #slots: Float64Array;
  readonly #derivatives: Float64Array;

  /** `slots` has the constants in place. */
  constructor(steps: readonly Step[], slots: readonly number[]) {
    this.#steps = steps;
    this.#slots = Float64Array.from(slots);
    this.#derivatives = new Float64Array(slots.length);
  }

  /** Writes the value to `out[at]`. Allocates nothing. */
  // prettier-ignore
  evaluate(values: Float64Array, out: Float64Array, at: number): void {
    const x = this.#slots;
    for (let k = 0; k < x.length; k++) {
      const { does, a, b } = this.#steps[k];
      switch (does) {
        case "name": x[k] = values[a]; break;
        case "+": x[k] = x[a] + x[b]; break;
        case "-": x[k] = x[a] - x[b]; break;
        case "*": x[k] = x[a] * x[b]; break;
        case "/": x[k] = x[a] / x[b]; break;
        case "^": x[k] = x[a] ** x[b]; break;
        case "negate": x[k] = -x[a]; break;
        case "sqrt": x[k] = Math.sqrt(x[a]); break;
        case "exp": x[k] = Math.exp(x[a]); break;
        case "log": x[k] = Math.log(x[a]); break;
        case "log10": x[k] = Math.log10(x[a]); break;
        case "sin": x[k] = Math.sin(x[a]); break;
        case "cos": x[k] = Math.cos(x[a]); break;
        case "tan": x[k] = Math.tan(x[a]); break;
        case "tanh": x[k] = Math.tanh(x[a]); break;
        case "sinh": x[k] = Math.sinh(x[a]); break;
        case "cosh": x[k] = Math.cosh(x[a]); break;
        case "asin": x[k] = Math.asin(x[a]); break;
        case "acos": x[k] = Math.acos(x[a]); break;
        case "atan": x[k] = Math.atan(x[a]); break;
        case "asinh": x[k] = Math.asinh(x[a]); break;
        case "acosh": x[k] = Math.acosh(x[a]); break;
        case "atanh": x[k] = Math.atanh(x[a]); break;
        case "abs": x[k] = Math.abs(x[a]); break;
        case "sign": x[k] = Math.sign(x[a]); break;
        case "atan2": x[k] = Math.atan2(x[a], x[b]); break;
        case "min": x[k] = Math.min(x[a], x[b]); break;
        case "max": x[k] = Math.max(x[a], x[b]); break;
        case "<": x[k] = x[a] < x[b] ? 1 : 0; break;
        case "<=": x[k] = x[a] <= x[b] ? 1 : 0; break;
        case ">": x[k] = x[a] > x[b] ? 1 : 0; break;
        case ">=": x[k] = x[a] >= x[b] ? 1 : 0; break;
        case "==": x[k] = x[a] === x[b] ? 1 : 0; break;
        case "!=": x[k] = x[a] < x[b] || x[a] > x[b] ? 1 : 0; break;
        case "and": x[k] = x[a] && x[b] ? 1 : 0; break;
        case "or": x[k] = x[a] || x[b] ? 1 : 0; break;
        case "not": x[k] = x[a] === 0 ? 1 : 0; break;
      }
    }
    out[at] = x[x.length - 1];
  }

  /**
   * After `evaluate`: writes the exact derivative along `direction`, which has an entry for each name, to `out[at]`.
   * A jump counts as flat, and a kink takes the mean of its two sides. Allocates nothing.
   */
  // prettier-ignore
  differentiate(direction: Float64Array, out: Float64Array, at: number): void {
    const x = this.#slots, d = this.#derivatives;
    for (let k = 0; k < x.length; k++) {
      const { does, a, b } = this.#steps[k];
      d[k] = 0;
      // What does not move has no derivative, even where the rule would give 0 · ∞.
      if (does === "name") d[k] = direction[a];
      else if (d[a] !== 0 || d[b] !== 0) switch (does) {
        case "+": d[k] = d[a] + d[b]; break;
        case "-": d[k] = d[a] - d[b]; break;
        case "*": d[k] = d[a] * x[b] + x[a] * d[b]; break;
        case "/": d[k] = (d[a] - x[k] * d[b]) / x[b]; break;
        case "^": d[k] = (d[a] && x[b] && x[b] * x[a] ** (x[b] - 1) * d[a]) + (d[b] && x[k] * Math.log(x[a]) * d[b]); break;
        case "negate": d[k] = -d[a]; break;
        case "sqrt": d[k] = d[a] / (2 * x[k]); break;
        case "exp": d[k] = d[a] * x[k]; break;
        case "log": d[k] = d[a] / x[a]; break;
        case "log10": d[k] = d[a] / (x[a] * Math.LN10); break;
        case "sin": d[k] = d[a] * Math.cos(x[a]); break;
        case "cos": d[k] = -d[a] * Math.sin(x[a]); break;
        case "tan": d[k] = d[a] * (1 + x[k] * x[k]); break;
        case "tanh": d[k] = d[a] * (1 - x[k] * x[k]); break;
        case "sinh": d[k] = d[a] * Math.cosh(x[a]); break;
        case "cosh": d[k] = d[a] * Math.sinh(x[a]); break;
        case "asin": d[k] = d[a] / Math.sqrt(1 - x[a] * x[a]); break;
        case "acos": d[k] = -d[a] / Math.sqrt(1 - x[a] * x[a]); break;
        case "atan": d[k] = d[a] / (1 + x[a] * x[a]); break;
        case "asinh": d[k] = d[a] / Math.sqrt(x[a] * x[a] + 1); break;
        case "acosh": d[k] = d[a] / Math.sqrt(x[a] * x[a] - 1); break;
        case "atanh": d[k] = d[a] / (1 - x[a] * x[a]); break;
        case "abs": d[k] = d[a] * Math.sign(x[a]); break;
        case "atan2": d[k] = (x[b] * d[a] - x[a] * d[b]) / (x[a] * x[a] + x[b] * x[b]); break;
        case "min": case "max": d[k] = x[a] === x[b] ? (d[a] + d[b]) / 2 : x[k] === x[a] ? d[a] : d[b]; break;
      }
    }
    out[at] = d[x.length - 1];
  }

  /**
   * After `evaluate`: its value in another arithmetic, in which the name at `index` is `special`. What does not depend on
   * that name is `lifted` from the plain result. An operation on one value is given it twice.
   */
  fold<Value>(
    index: number,
    special: Value,
    lifted: (plain: number) => Value,
    operate: (does: string, a: Value, b: Value) => Value,
  ): Value {
    const values: (Value | undefined)[] = [];
    const at = (slot: number): Value => values[slot] ?? lifted(this.#slots[slot]);
    this.#steps.forEach(({ does, a, b }, k) => {
      if (does === "name") values[k] = a === index ? special : undefined;
      else if (does !== "constant" && (values[a] ?? values[b])) values[k] = operate(does, at(a), at(b));
    });
    return at(this.#steps.length - 1);
  }

  /** Whether it reads the name at this index. */
  uses(index: number): boolean {
    return this.#steps.some(({ does, a }) => does === "name" && a === index);
  }
}

/** @throws InputError that names the character at fault */
export function parseExpression(text: string, names: readonly string[]): Expression {
  const [compiled, out] = [compileExpression(text, names), new Float64Array(1)];
  // Once `evaluate` has met another kind of array, it boxes what it reads, in the cycle too.
  const copy = new Float64Array(names.length);
  return (values) => {
    for (let k = 0; k < copy.length; k++) copy[k] = values[k];
    compiled.evaluate(copy, out, 0);
    return out[0];
  };
}

/**
 * Parses arithmetic: numbers, `names`, pi, + − * / ^, brackets, functions, and comparisons with and, or and not, which give 0
 * or 1. Written here because the libraries for it also reach properties or run code.
 *
 * @param kind - what a name stands for, for a message
 * @throws InputError that names the character at fault
 */
export function compileExpression(text: string, names: readonly string[], kind = "a parameter"): CompiledExpression {
  if (text.length > MAX_LENGTH) throw new InputError(`The expression has over ${MAX_LENGTH} characters. Shorten it.`);
  const tokens = [...text.replaceAll("−", "-").matchAll(TOKEN)];
  let at = 0;
  const peek = (): string => tokens[at]?.[0] ?? "";
  const take = (token: string): boolean => peek() === token && ++at > 0;
  const unexpected = (wanted: string): InputError => {
    const found = at < tokens.length ? `"${peek()}" at character ${tokens[at].index + 1}` : "its end";
    const chained = wanted === "an operator" && COMPARISONS.includes(peek());
    const advice = chained
      ? "Join comparisons with and, as in 0 < x and x < 1."
      : peek() === "="
        ? "Compare with <, <=, >, >=, == or !=."
        : "Write arithmetic such as 2 * mass^2.";
    return new InputError(`In "${text}", expected ${wanted} but found ${found}. ${advice}`);
  };

  const steps: Step[] = [];
  const slots: number[] = [];
  const emit = (does: string, a = 0, b = a, constant = 0): number => {
    slots.push(constant);
    return steps.push({ does, a, b }) - 1;
  };

  function chain(symbols: string[], operand: () => number): number {
    let result = operand();
    for (let symbol; (symbol = symbols.find(take));) result = emit(SYNONYMS[symbol] ?? symbol, result, operand());
    return result;
  }
  const sum = (): number => chain(["+", "-"], () => chain(["*", "/"], signed));
  const whole = (): number => chain(["or", "||"], () => chain(["and", "&&"], comparison));

  function comparison(): number {
    if (!names.includes(peek()) && (take("not") || take("!"))) return emit("not", comparison());
    const left = sum();
    const symbol = COMPARISONS.find(take);
    return symbol ? emit(symbol, left, sum()) : left;
  }

  function signed(): number {
    if (take("+")) return signed();
    if (take("-")) return emit("negate", signed());
    const base = atom();
    return take("^") || take("**") ? emit("^", base, signed()) : base;
  }

  /** @param call - the function of two values whose arguments these are. `min` and `max` take more. */
  function bracketed(call?: string): number {
    if (!take("(")) throw unexpected('a number, a name or "("');
    let inside = whole();
    if (call && peek() !== ",") throw unexpected('","');
    for (let more = call !== undefined; more && take(","); more = call !== "atan2")
      inside = emit(call as string, inside, whole());
    if (!take(")")) throw unexpected('")"');
    return inside;
  }

  function atom(): number {
    const token = peek();
    if (!/^(\.?\d|[\p{L}_])/u.test(token)) return bracketed();
    at++;
    if (names.includes(token)) return emit("name", names.indexOf(token));
    const constant = token === "pi" ? Math.PI : /^[\d.]/.test(token) ? Number(token) : undefined;
    if (constant !== undefined) return emit("constant", 0, 0, constant);
    if (peek() !== "(") throw new InputError(`"${token}" is not ${kind}. ${suggest(token, names)}`);
    const functions = [...OF_ONE, ...OF_TWO];
    const call = functions.find((name) => name === token);
    if (!call) throw new InputError(`"${token}" is not a function. ${suggest(token, functions)}`);
    return OF_TWO.includes(call) ? bracketed(call) : emit(call, bracketed());
  }

  whole();
  if (at < tokens.length) throw unexpected("an operator");
  return new CompiledExpression(steps, slots);
}
