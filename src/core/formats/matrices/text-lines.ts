import { InputError, type Place } from "../../base/errors.ts";
import iconv from "iconv-lite";
import { encodingOf } from "../../base/files.ts";
import type { StoredFile } from "./stored-file.ts";

const MAX_LINE_LENGTH = 1 << 20;
/** Fortran may write its exponent with a D, or with no letter at all. */
const NUMBER = /^([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[ed]([+-]?\d+)|(?<=\.\d*)([+-]\d+))?$/i;

export function isNumber(word: string): boolean {
  return NUMBER.test(word);
}

/** Streams a text file, and words errors about the line last read. */
export class TextLines {
  readonly #lines: Generator<string[]>;
  readonly #file: StoredFile;
  #batch: string[] = [];
  #next = 0;
  #number = 0;

  /** Closes the file however `parse` ends. */
  static read<Result>(file: StoredFile, parse: (lines: TextLines) => Result): Result {
    const lines = new TextLines(file);
    try {
      return parse(lines);
    } finally {
      lines.#lines.return(undefined);
    }
  }

  private constructor(file: StoredFile) {
    this.#file = file;
    this.#lines = this.#split();
  }

  /** The next line with any text before the comment mark, or undefined at the end. */
  next(comment?: string): string | undefined {
    for (;;) {
      while (this.#next === this.#batch.length) {
        const { done, value } = this.#lines.next();
        if (done) return undefined;
        [this.#batch, this.#next] = [value, 0];
      }
      this.#number++;
      const line = this.#batch[this.#next++];
      const mark = comment === undefined ? -1 : line.indexOf(comment);
      const text = (mark < 0 ? line : line.slice(0, mark)).trimEnd();
      if (text !== "") return text;
    }
  }

  /** The words of that line; none at the end. */
  words(comment?: string): string[] {
    return this.next(comment)?.match(/\S+/g) ?? [];
  }

  get place(): Place {
    return { file: this.#file.path, line: this.#number };
  }

  error(cause: string): InputError {
    return new InputError(cause, this.place);
  }

  value(word: string): number {
    const plain = Number(word);
    // Number also takes "" and "0x1F".
    if (Number.isFinite(plain) && word !== "" && !(word[0] === "0" && word.length > 1 && /^0[box]/i.test(word)))
      return plain;
    if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(word))
      throw this.error(`The comma in "${word}" may mark decimals or thousands. Write it with a decimal point.`);
    const match = NUMBER.exec(word);
    const value = match ? Number(`${match[1].replace(",", ".")}e${match[2] ?? match[3] ?? 0}`) : NaN;
    if (Number.isFinite(value)) return value;
    throw this.error(`"${word.slice(0, 40)}" is not a finite number. Mend it, or export the matrix again.`);
  }

  whole(word: string, what: string, least: number, most: number): number {
    const value = this.value(word);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    throw this.error(`The ${what} is ${word}. It has to be a whole number from ${least} to ${most}.`);
  }

  *#split(): Generator<string[]> {
    const decoder = iconv.getDecoder(
      encodingOf(this.#file.head.subarray(0, 1 + this.#file.head.lastIndexOf(10) || undefined)),
    );
    let rest = "";
    for (const chunk of this.#file.chunks()) {
      const text = rest + decoder.write(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
      // A line end may lie across two chunks.
      let end = text.length;
      while (text[end - 1] === "\r") end--;
      const lines = text.slice(0, end).split(text.includes("\r") ? /\r{0,2}\n|\r/ : "\n");
      rest = lines.pop() + text.slice(end);
      yield lines;
      if (rest.length > MAX_LINE_LENGTH)
        throw this.error("The next line has over a million characters. Check that it is the right file.");
    }
    // Some DOS tools end a file with Ctrl-Z.
    yield (rest + (decoder.end() ?? "")).replace("\x1a", "").split(/\r{0,2}\n|\r/);
  }
}
