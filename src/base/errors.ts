/** Where in a file something is wrong. Lines and columns count from 1. */
export interface Place {
  file: string;
  line?: number;
  column?: number;
}

/** Bad input or usage: exit status 2. The message gives the cause and the next step. */
export class InputError extends Error {
  override readonly name = "InputError";

  constructor(message: string, place?: Place) {
    super(place ? `${describePlace(place)}: ${message}` : message);
  }
}

/** The job ran and failed: exit status 1. The message gives the cause and the next step. */
export class JobError extends Error {
  override readonly name = "JobError";
}

export function describePlace({ file, line, column }: Place): string {
  return [file, line, column].filter((part) => part !== undefined).join(":");
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as ENOENT. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** An error as it crosses to another thread or process, where classes do not survive. */
export interface SentError {
  name: string;
  message: string;
}

export function sendError(error: unknown): SentError {
  return { name: error instanceof Error ? error.name : "Error", message: messageOf(error) };
}

export function receiveError({ name, message }: SentError): Error {
  if (name === "InputError") return new InputError(message);
  return name === "JobError" ? new JobError(message) : new Error(message);
}
