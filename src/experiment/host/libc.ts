import os from "node:os";

/** Calls a function of the C library, given its prototype. */
export interface Libc {
  call(prototype: string, ...args: unknown[]): number;
  /** The name of the last call's error, such as EPERM. */
  error(): string;
}

/** @returns undefined where this is not Linux with glibc, or the optional package koffi is not installed */
export async function loadLibc(): Promise<Libc | undefined> {
  if (process.platform !== "linux") return undefined;
  try {
    const { default: koffi } = await import("koffi");
    const library = koffi.load("libc.so.6");
    return {
      call: (prototype, ...args) => library.func(prototype)(...args),
      error: () => Object.entries(os.constants.errno).find(([, code]) => code === koffi.errno())?.[0] ?? "an error",
    };
  } catch {
    return undefined;
  }
}

/** What the host answered to one key of `host`. */
export interface Grant {
  readonly granted: boolean;
  readonly text: string;
}

/** @param attempt - returns why it failed and the next step, or undefined */
export async function ask(what: string, attempt: (libc: Libc) => string | undefined): Promise<Grant> {
  const libc = await loadLibc();
  const refusal = libc ? attempt(libc) : "it needs Linux with glibc, and the optional package koffi.";
  return { granted: !refusal, text: refusal ? `${what} was NOT granted: ${refusal}` : `${what} was granted.` };
}
