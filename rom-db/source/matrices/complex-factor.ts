import { InputError, type KeyPath } from "../../../src/core/base/errors.ts";
import { compileExpression, type CompiledExpression } from "../../../src/core/base/expression.ts";
import type { YamlFile } from "../../../src/core/base/yaml-file.ts";
import type { Parameter } from "../../../src/core/contracts/signals.ts";
import { minus, over, plus, real, squareRoot, times } from "../../../src/core/linalg/complex.ts";
import { magnitude, type Complex } from "../../../src/core/linalg/eigenvalues.ts";
import { atPoint } from "../../database/parameters.ts";

export const I: Complex = { re: 0, im: 1 };
const MOST_PRODUCTS = 16;

const exp = ({ re, im }: Complex): Complex => ({ re: Math.exp(re) * Math.cos(im), im: Math.exp(re) * Math.sin(im) });
const log = (z: Complex): Complex => ({ re: Math.log(magnitude(z)), im: Math.atan2(z.im + 0, z.re) });

const OPERATIONS: Record<string, ((a: Complex, b: Complex) => Complex) | undefined> = {
  "+": plus,
  "-": minus,
  "*": times,
  "/": over,
  "^": (a, b) =>
    b.im === 0 && Number.isInteger(b.re) && b.re >= 0 && b.re <= MOST_PRODUCTS
      ? new Array<Complex>(b.re).fill(a).reduce(times, real(1))
      : exp(times(b, log(a))),
  negate: (a) => minus(real(0), a),
  sqrt: squareRoot,
  exp,
  log,
  abs: (a) => real(magnitude(a)),
};

/** A factor that has the imaginary unit in it; undefined for any other. A parameter called i takes the unit's place. */
export function readComplexFactor(
  yaml: YamlFile,
  keys: KeyPath,
  written: number | string,
  parameters: readonly Parameter[],
): ((point: ArrayLike<number>) => Complex) | undefined {
  const names = parameters.map(({ name }) => name);
  const has = (letter: string): boolean =>
    !names.includes(letter) && new RegExp(`(?<![\\p{L}_])${letter}(?![\\p{L}\\d_])`, "u").test(String(written));
  if (names.includes("i") || !(has("i") || has("j"))) return undefined;
  let compiled: CompiledExpression;
  try {
    compiled = compileExpression(String(written), [...names, "i"]);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw yaml.error(
      keys,
      /\di/.test(String(written)) || has("j") ? `${error.message} An imaginary number is 0.02 * i.` : error.message,
    );
  }
  if (!compiled.uses(names.length)) return undefined;
  return (point) => {
    compiled.evaluate(Float64Array.from([...Array.from(point), 0]), new Float64Array(1), 0);
    const value = compiled.fold(names.length, I, real, (does, a, b) => {
      const result = OPERATIONS[does]?.(a, b);
      if (result) return result;
      throw yaml.error(keys, `${does} takes no complex number. With i, use + - * / ^, sqrt, exp, log and abs.`);
    });
    if (Number.isFinite(magnitude(value))) return value;
    throw yaml.error(
      keys,
      `This is not finite${atPoint(parameters, point)}. Mend it, or narrow the parameters' ranges.`,
    );
  };
}
